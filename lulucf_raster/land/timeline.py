"""Land by year, with its clocks.

Each year's land is a table of land units with their expected areas. Land that reaches the same land unit by different
change years is merged, so the table does not grow with the combinations of those years.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from .. import limits
from ..arrays import Array, group_rows, ratio
from ..errors import InputError
from .changes import Conversions, Held, LandChanges, pair_up
from .legend import ACTIVITIES, AR, CATEGORIES, FM, OTHER, D, Legend

LandUnits = dict[str, Array]
_EMPTY = 1e-12  # of a cohort's largest area: rounding left over when all of it has moved
_USES = ("use", "opening_use", "converted_from", "soil_use", "soil_from", "kyoto_from", "kyoto_to", "from", "to")
_CATEGORIES = {"category": "use", "opening_category": "opening_use", "from_category": "converted_from"}
_CATEGORIES |= {"soil_from_category": "soil_from", "kyoto_to_category": "kyoto_to"}
_IMPLIED = ("use", "opening_use", "land_class", "cohort")  # by a unit's cohort and its other columns
NO_YES = ["no", "yes"]


@dataclass(frozen=True)
class Rules:
    legend: Legend
    conversion_years: list[int]  # for each category
    kyoto_base_year: int
    forest_management: bool = False
    backcast_years: int = 0
    soils_apart: bool = True  # whether land that changes its soil is told apart by how long it had the old one
    even_aged: bool = False  # planted woods that change to another wooded use are felled and planted anew


class YearArea(NamedTuple):
    year: int
    area_ha: float


@dataclass(frozen=True)
class Timeline:
    """The land units of all years, in year order. A change counts for the whole of its year.

    ================== =================================================================================
    opening_use        the use on 1 January; `use` is the use on 31 December. Likewise `opening_class`
    changed            1 in the year of a change of use, else 0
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
    changes: LandChanges
    units: LandUnits
    area_ha: Array
    starts: list[int]  # the first row of each year, and the number of rows
    inherit: list[csr_array]  # for each year: the part of each row that comes from each of last year's rows

    def __len__(self) -> int:
        return len(self.area_ha)

    def rows(self, year: int) -> slice:
        index = year - self.changes.years.start
        return slice(self.starts[index], self.starts[index + 1])

    @property
    def by_year(self) -> list[slice]:
        return [slice(*ends) for ends in pairwise(self.starts)]

    @cached_property
    def reclassed_on_same_soil(self) -> bool:
        """Whether some land changes its class without a change of `soil_use`."""
        return bool(((self.units["land_class"] != self.units["opening_class"]) & (self.units["soil_years"] != 1)).any())

    @cached_property
    def merging(self) -> Array:
        """The land units that are about to be joined by land with another past."""
        joins, year = self.changes.joins, self.units["year"]
        if joins is None:
            return np.zeros(len(self), bool)
        arriving = joins != np.arange(len(joins))
        shared = arriving & (np.bincount(joins[arriving], minlength=len(joins))[joins] > 1)
        return shared[self.units["cohort"]] & np.isin(year + 1, self.changes.period_starts)

    @cached_property
    def part_of_cohort(self) -> Array:
        """The share of its cohort that each land unit is."""
        parts = []
        for rows in self.by_year:
            cohort = np.unique(self.units["cohort"][rows], return_inverse=True)[1]
            parts.append(self.area_ha[rows] / np.bincount(cohort, self.area_ha[rows])[cohort])
        return np.concatenate(parts)

    def largest(self, chosen: Array, years: range) -> YearArea | None:
        """The year in which these land units hold most land, the latest on a tie; None if they never hold any."""
        area_ha = np.bincount(self.units["year"][chosen], self.area_ha[chosen], years.stop)[years.start : years.stop]
        at = len(years) - 1 - int(area_ha[::-1].round(6).argmax())
        return YearArea(years[at], area_ha[at]) if area_ha[at] > 0 else None

    def leading_to(self, chosen: Array) -> Array:
        """These land units, and all that their land has been in before."""
        found, years = chosen.copy(), self.by_year
        for index in range(len(years) - 1, 0, -1):
            found[years[index - 1]] |= found[years[index]] @ self.inherit[index] > 0
        return found

    def following_from(self, chosen: Array) -> Array:
        """These land units, and all that their land is in later."""
        found = chosen.copy()
        for inherit, (before, now) in zip(self.inherit[1:], pairwise(self.by_year)):
            found[now] |= inherit @ found[before] > 0
        return found

    def column(self, name: str) -> Array:
        if name in self.units:
            return self.units[name]
        if name in self.changes.traits:
            return self.changes.traits[name].codes[self.units["cohort"]]
        if name in self.changes.attributes:
            return self.changes.attributes[name].codes[self.units["land_class"]]
        legend, units = self.rules.legend, self.units
        if name in _CATEGORIES:
            return legend.category[self.column(_CATEGORIES[name])]
        match name:
            case "converted":
                return (units["years_converted"] > 0).view(np.int8)
            case "changed":
                return (units["use"] != units["opening_use"]).view(np.int8)
            case "from":
                return np.where(self.column("changed"), units["opening_use"], units["converted_from"])
            case "to":
                return units["use"]
            case "soil_use":
                return legend.soil_use[units["use"]]
            case "soil_from":
                return legend.soil_use[legend.use_of_class[units["soil_from_class"]]]
        raise KeyError(name)

    def words(self, name: str) -> list[str] | None:
        """What a column's numbers stand for; None if this land has no such column of texts."""
        if own := self.changes.traits.get(name) or self.changes.attributes.get(name):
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


def simulate(changes: LandChanges, rules: Rules) -> Timeline:
    cohort = np.flatnonzero(changes.opening_ha)
    area_ha, largest_ha = changes.opening_ha[cohort], changes.opening_ha.copy()
    land_class, zero = changes.land_class[cohort].astype(np.int16), np.zeros(len(cohort), np.int16)
    use = rules.legend.use_of_class[land_class]
    units: LandUnits = {"cohort": cohort.astype(np.int32), "land_class": land_class, "soil_from_class": land_class}
    units |= dict.fromkeys(("use", "previous_use", "converted_from", "kyoto_from", "kyoto_to"), use)
    units |= dict.fromkeys(("years_converted", "soil_years", "forest_age", "period"), zero)
    units["kyoto"] = unchanged_status(use, rules)
    units_by_year, areas, inherit = [], [], []
    for year, conversions, held in zip(changes.years, changes.conversions, changes.held):
        cohort = (
            changes.joins[units["cohort"]]
            if changes.joins is not None and year in changes.period_starts
            else units["cohort"]
        )
        parent, target, piece_ha, period = _pieces(cohort, area_ha, conversions, held, largest_ha)
        old = {name: column[parent] for name, column in units.items()}
        pieces = _one_year_on(old, changes.land_class[target].astype(np.int16), period, year, rules)
        pieces["cohort"] = target.astype(np.int32)
        row, first = group_rows([target, *(own for name, own in pieces.items() if name not in _IMPLIED)])
        area_ha = np.bincount(row, piece_ha)
        places = row.astype(np.int32), parent.astype(np.int32)
        inherit.append(csr_array((piece_ha / area_ha[row], places), (len(first), len(units["use"]))))
        units = {name: column[first] for name, column in pieces.items()}
        units_by_year.append({"year": np.full(len(first), year, np.int16), **units})
        areas.append(area_ha)
        if sum(map(len, areas)) > limits.LAND_UNITS:
            raise InputError(
                "the timeline",
                f"by {year} it passes the limit of {limits.LAND_UNITS:,} land units.",
                "use fewer layer classes or years, or run the area in parts.",
            )
    joined = {name: np.concatenate([year.pop(name) for year in units_by_year]) for name in list(units_by_year[0])}
    return Timeline(rules, changes, joined, np.concatenate(areas), np.cumsum([0, *map(len, areas)]).tolist(), inherit)


class _Pieces(NamedTuple):
    row: Array
    new_cohort: Array
    area_ha: Array
    period: Array


def _pieces(cohort: Array, area_ha: Array, conversions: Conversions, held: Held, largest_ha: Array) -> _Pieces:
    """Cut each row into what stays and what moves."""
    own, cohort_of_row = np.unique(cohort, return_inverse=True)
    held_ha = np.bincount(cohort_of_row, area_ha)
    largest_ha[own] = np.maximum(largest_ha[own], held_ha)
    # What is left is given, and not found by subtraction, which would leave crumbs of land behind.
    left_ha = np.minimum(held_ha, np.bincount(held.cohort, held.area_ha, len(largest_ha))[own])
    stays_ha = area_ha * ratio(np.where(left_ha > _EMPTY * largest_ha[own], left_ha, 0), held_ha)[cohort_of_row]
    move, row = pair_up(conversions.source, cohort)
    piece_ha = np.append(stays_ha, area_ha[row] / held_ha[cohort_of_row[row]] * conversions.area_ha[move])
    some = piece_ha > 0
    return _Pieces(
        np.append(np.arange(len(cohort)), row)[some],
        np.append(cohort, conversions.target[move])[some],
        piece_ha[some],
        np.append(np.zeros(len(cohort)), conversions.period[move])[some].astype(np.int16),
    )


def unchanged_status(use: Array, rules: Rules) -> Array:
    return np.where(rules.legend.kyoto_forest[use] & rules.forest_management, FM, OTHER).astype(np.int8)


def _one_year_on(old: LandUnits, land_class: Array, period: Array, year: int, rules: Rules) -> LandUnits:
    legend, was = rules.legend, old["use"]
    use = legend.use_of_class[land_class]
    changed = use != was

    def tick(clock: Array, restart: Array) -> Array:
        return np.where(restart, 1, clock + (clock > 0)).astype(np.int16)

    new_category = legend.category[use] != legend.category[was]
    years_converted = tick(old["years_converted"], new_category)
    years_converted[years_converted > np.array(rules.conversion_years)[legend.category[use]]] = 0
    planted = ~legend.wooded[was] | (changed & (old["forest_age"] > 0) & rules.even_aged)
    new_soil = legend.soil_use[use] != legend.soil_use[was]

    return {
        "use": use,
        "opening_use": was,
        "land_class": land_class,
        "opening_class": old["land_class"],
        "previous_use": np.where(changed, was, old["previous_use"]),
        "period": np.where(changed, period, old["period"]),
        "opening_converted": ((old["years_converted"] > 0) & changed).view(np.int8),
        "opening_soil_years": old["soil_years"]
        * (new_soil & rules.soils_apart),  # keeps apart soils that gain and soils that lose
        "years_converted": years_converted,
        "converted_from": np.where(years_converted > 1, old["converted_from"], was),
        "soil_years": tick(old["soil_years"], new_soil),
        "soil_from_class": np.where(new_soil, old["land_class"], old["soil_from_class"]),
        "forest_age": tick(old["forest_age"], planted) * legend.wooded[use],
        "opening_age": old["forest_age"] * changed,
        "opening_kyoto": old["kyoto"],
        **kyoto_step(old, was, use, year >= rules.kyoto_base_year, rules),
    }


def kyoto_step(old: Mapping[str, Array], was: Array, use: Array, counts: bool, rules: Rules) -> LandUnits:
    """The activity after a year in which the use `was` became `use`. A change before the base year does not count."""
    is_forest, was_forest = rules.legend.kyoto_forest[use], rules.legend.kyoto_forest[was]
    kyoto = unchanged_status(use, rules)
    if counts:
        kyoto[is_forest & (~was_forest | (old["kyoto"] == AR))] = AR
        kyoto[(was_forest & ~is_forest) | (old["kyoto"] == D)] = D  # once D, always D
    reported, began = (kyoto == AR) | (kyoto == D), kyoto != old["kyoto"]
    return {
        "kyoto": kyoto,
        "kyoto_from": np.where(reported, np.where(began, was, old["kyoto_from"]), use),
        "kyoto_to": np.where(reported & ~began, old["kyoto_to"], use),
    }
