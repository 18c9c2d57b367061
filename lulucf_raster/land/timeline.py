"""Land by year, with its clocks.

Each year's land is a table of states with their expected areas. Land that reaches the same state by different
change years is merged, so the table does not grow with the combinations of those years.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from .. import limits
from ..arrays import Array, group_rows, ratio
from ..errors import InputError
from .flows import Flows, Moves, pair_up
from .legend import ACTIVITIES, AR, CATEGORIES, FM, OTHER, D, Legend

State = dict[str, Array]
_EMPTY = 1e-12  # of a parcel's largest area: rounding left over when all of it has moved
_USES = ("use", "opening_use", "converted_from", "soil_use", "soil_from", "kyoto_from", "kyoto_to", "from", "to")
_CATEGORIES = {"category": "use", "opening_category": "opening_use", "from_category": "converted_from"}
_CATEGORIES |= {"soil_from_category": "soil_from", "kyoto_to_category": "kyoto_to"}
NO_YES = ["no", "yes"]


@dataclass(frozen=True)
class Rules:
    legend: Legend
    conversion_years: list[int]  # for each category
    kyoto_base_year: int
    forest_management: bool = False


class YearArea(NamedTuple):
    year: int
    area_ha: float


@dataclass(frozen=True)
class Land:
    """All states of all years, in year order. A change counts for the whole of its year.

    ================== =================================================================================
    opening_use        the use on 1 January; `use` is the use on 31 December. Likewise `opening_class`
    years_converted    1 in the year of a change of category, 0 once the conversion period is over
    converted_from     the use before that change while the land is converted, otherwise the opening use
    from, to           the uses of this year's change; in a year without one, `converted_from` and `use`
    previous_use       the use before the latest change of use, which the map `period` starting then gave
    soil_years         1 in the year that `soil_use` changed from `soil_from`; 0 if it never has
    forest_age         1 in the year of planting; 0 for woods older than the record, and for open land
    kyoto              the activity; `kyoto_from` and `kyoto_to` are the uses of the change that began it
    ================== =================================================================================

    `opening_age`, `opening_converted` and `opening_soil_years` are last year's values, in a year of change only.
    """

    rules: Rules
    flows: Flows
    state: State
    area_ha: Array
    starts: list[int]  # the first row of each year, and the number of rows
    inherit: list[csr_array]  # for each year: the part of each row that comes from each of last year's rows

    def __len__(self) -> int:
        return len(self.area_ha)

    def rows(self, year: int) -> slice:
        index = year - self.flows.years.start
        return slice(self.starts[index], self.starts[index + 1])

    @property
    def by_year(self) -> list[slice]:
        return [slice(*ends) for ends in pairwise(self.starts)]

    @cached_property
    def reclassed_on_same_soil(self) -> bool:
        """Whether some land changes its class without a change of `soil_use`."""
        return bool(((self.state["land_class"] != self.state["opening_class"]) & (self.state["soil_years"] != 1)).any())

    def largest(self, states: Array, years: range) -> YearArea | None:
        """The year in which these states hold most land, the latest on a tie; None if they never hold any."""
        area_ha = np.bincount(self.state["year"][states], self.area_ha[states], years.stop)[years.start : years.stop]
        at = len(years) - 1 - int(area_ha[::-1].round(6).argmax())
        return YearArea(years[at], area_ha[at]) if area_ha[at] > 0 else None

    def leading_to(self, states: Array) -> Array:
        """These states, and all that their land has been in before."""
        found, years = states.copy(), self.by_year
        for index in range(len(years) - 1, 0, -1):
            found[years[index - 1]] |= found[years[index]] @ self.inherit[index] > 0
        return found

    def column(self, name: str) -> Array:
        if name in self.state:
            return self.state[name]
        if name in self.flows.traits:
            return self.flows.traits[name].codes[self.state["parcel"]]
        if name in self.flows.attributes:
            return self.flows.attributes[name].codes[self.state["land_class"]]
        legend, state = self.rules.legend, self.state
        if name in _CATEGORIES:
            return legend.category[self.column(_CATEGORIES[name])]
        match name:
            case "converted":
                return (state["years_converted"] > 0).view(np.int8)
            case "changed":
                return (state["use"] != state["opening_use"]).view(np.int8)
            case "from":
                return np.where(self.column("changed"), state["opening_use"], state["converted_from"])
            case "to":
                return state["use"]
            case "soil_use":
                return legend.soil_use[state["use"]]
            case "soil_from":
                return legend.soil_use[legend.use_of_class[state["soil_from_class"]]]
        raise KeyError(name)

    def words(self, name: str) -> list[str] | None:
        """What a column's numbers stand for; None if this land has no such column of texts."""
        if own := self.flows.traits.get(name) or self.flows.attributes.get(name):
            return own.words
        if name in ("land_class", "opening_class", "soil_from_class"):
            return [land_class.name for land_class in self.rules.legend.classes]
        return fixed_words(self.rules.legend).get(name)


def fixed_words(legend: Legend) -> dict[str, list[str]]:
    """The text columns that all land has."""
    words = dict.fromkeys(_USES, legend.use_names) | dict.fromkeys(_CATEGORIES, list(CATEGORIES))
    return (
        words
        | dict.fromkeys(("kyoto", "opening_kyoto"), list(ACTIVITIES))
        | dict.fromkeys(("converted", "changed"), NO_YES)
    )


def simulate(flows: Flows, rules: Rules) -> Land:
    parcel = np.flatnonzero(flows.opening_ha)
    area_ha, largest_ha = flows.opening_ha[parcel], flows.opening_ha.copy()
    land_class, zero = flows.land_class[parcel].astype(np.int16), np.zeros(len(parcel), np.int16)
    use = rules.legend.use_of_class[land_class]
    state: State = {"parcel": parcel.astype(np.int32), "land_class": land_class, "soil_from_class": land_class}
    state |= dict.fromkeys(("use", "previous_use", "converted_from", "kyoto_from", "kyoto_to"), use)
    state |= dict.fromkeys(("years_converted", "soil_years", "forest_age", "period"), zero)
    state["kyoto"] = _unchanged_status(use, rules)
    states, areas, inherit = [], [], []
    for year, moves in zip(flows.years, flows.moves):
        parent, target, piece_ha, period = _pieces(state["parcel"], area_ha, moves, largest_ha)
        old = {name: column[parent] for name, column in state.items()}
        pieces = _one_year_on(old, flows.land_class[target].astype(np.int16), period, year, rules)
        pieces["parcel"] = target.astype(np.int32)
        row, first = group_rows([pieces["parcel"], *pieces.values()])
        area_ha = np.bincount(row, piece_ha)
        inherit.append(csr_array((piece_ha / area_ha[row], (row, parent)), (len(first), len(state["use"]))))
        state = {name: column[first] for name, column in pieces.items()}
        states.append({"year": np.full(len(first), year, np.int16), **state})
        areas.append(area_ha)
        if sum(map(len, areas)) > limits.LAND_STATES:
            raise InputError(
                "the timeline",
                f"by {year} it passes the limit of {limits.LAND_STATES:,} states.",
                "use fewer layer classes or years, or run the area in parts.",
            )
    joined = {name: np.concatenate([year.pop(name) for year in states]) for name in list(states[0])}
    return Land(rules, flows, joined, np.concatenate(areas), np.cumsum([0, *map(len, areas)]).tolist(), inherit)


class _Pieces(NamedTuple):
    row: Array
    new_parcel: Array
    area_ha: Array
    period: Array


def _pieces(parcel: Array, area_ha: Array, moves: Moves, largest_ha: Array) -> _Pieces:
    """Cut each row into what stays and what moves."""
    held_ha = np.bincount(parcel, area_ha, len(largest_ha))
    np.maximum(largest_ha, held_ha, out=largest_ha)
    left_ha = held_ha - np.bincount(moves.source, moves.area_ha, len(held_ha))
    stays_ha = area_ha * ratio(np.where(left_ha > _EMPTY * largest_ha, left_ha, 0), held_ha)[parcel]
    move, row = pair_up(moves.source, parcel)
    piece_ha = np.append(stays_ha, area_ha[row] * ratio(moves.area_ha, held_ha[moves.source])[move])
    some = piece_ha > 0
    return _Pieces(
        np.append(np.arange(len(parcel)), row)[some],
        np.append(parcel, moves.target[move])[some],
        piece_ha[some],
        np.append(np.zeros(len(parcel)), moves.period[move])[some].astype(np.int16),
    )


def _unchanged_status(use: Array, rules: Rules) -> Array:
    return np.where(rules.legend.kyoto_forest[use] & rules.forest_management, FM, OTHER).astype(np.int8)


def _one_year_on(old: State, land_class: Array, period: Array, year: int, rules: Rules) -> State:
    legend, was = rules.legend, old["use"]
    use = legend.use_of_class[land_class]
    changed = use != was

    def tick(clock: Array, restart: Array) -> Array:
        return np.where(restart, 1, clock + (clock > 0)).astype(np.int16)

    new_category = legend.category[use] != legend.category[was]
    years_converted = tick(old["years_converted"], new_category)
    years_converted[years_converted > np.array(rules.conversion_years)[legend.category[use]]] = 0
    new_soil = legend.soil_use[use] != legend.soil_use[was]

    is_forest, was_forest = legend.kyoto_forest[use], legend.kyoto_forest[was]
    kyoto = _unchanged_status(use, rules)
    if year >= rules.kyoto_base_year:
        kyoto[is_forest & (~was_forest | (old["kyoto"] == AR))] = AR
        kyoto[(was_forest & ~is_forest) | (old["kyoto"] == D)] = D  # once D, always D
    reported, began = (kyoto == AR) | (kyoto == D), kyoto != old["kyoto"]
    return {
        "use": use,
        "opening_use": was,
        "land_class": land_class,
        "opening_class": old["land_class"],
        "previous_use": np.where(changed, was, old["previous_use"]),
        "period": np.where(changed, period, old["period"]),
        "opening_converted": ((old["years_converted"] > 0) & changed).view(np.int8),
        "opening_soil_years": old["soil_years"] * new_soil,
        "years_converted": years_converted,
        "converted_from": np.where(years_converted > 1, old["converted_from"], was),
        "soil_years": tick(old["soil_years"], new_soil),
        "soil_from_class": np.where(new_soil, old["land_class"], old["soil_from_class"]),
        "forest_age": tick(old["forest_age"], ~legend.wooded[was]) * legend.wooded[use],
        "opening_age": old["forest_age"] * changed,
        "kyoto": kyoto,
        "opening_kyoto": old["kyoto"],
        "kyoto_from": np.where(reported, np.where(began, was, old["kyoto_from"]), use),
        "kyoto_to": np.where(reported & ~began, old["kyoto_to"], use),
    }
