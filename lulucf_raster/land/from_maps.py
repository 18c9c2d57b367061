"""Flows from histories. A change between two maps is equally likely in each year of the period."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Array, group_rows, ratio
from .flows import Dimension, Flows, Moves, RateChange, future_areas, kinds_of_class, pair_up, warn_of_cap


@dataclass(frozen=True)
class MappedLand:
    """Histories in a method's terms."""

    dates: list[int]
    classes: Array  # (history, date)
    area_ha: Array
    site: dict[str, Dimension]  # from the layers
    derived: dict[str, Dimension]  # also fixed in time, but no part of "the same soil"
    use_of_class: Array
    attributes: dict[str, Dimension]  # of each class


def fill_gaps(classes: Array, dates: list[int]) -> Array:
    """Give a date without a class (-1) the class of the nearest date with one; the earlier, on a tie."""
    filled = classes.copy()
    for index, date in enumerate(dates):
        gaps = np.flatnonzero(filled[:, index] < 0)
        for other in sorted(range(len(dates)), key=lambda i: (abs(dates[i] - date), i)):
            filled[gaps, index] = classes[gaps, other]
            gaps = gaps[filled[gaps, index] < 0]
    return filled


class _Parcels:
    """A tree of pasts: histories that agree up to a date share their parcels up to that date."""

    def __init__(self) -> None:
        self.kind: list[Array] = []
        self.stratum: list[Array] = []
        self.count = 0

    def branch(self, parent: Array, kind: Array, stratum: Array) -> tuple[Array, Array]:
        """A new parcel for each distinct parent and kind. Returns each row's parcel, and one row of each."""
        group, first = group_rows([parent, kind])
        self.kind.append(kind[first])
        self.stratum.append(stratum[first])
        self.count += len(first)
        return group + self.count - len(first), first


def flows_from_maps(land: MappedLand, last_year: int, changes: Sequence[RateChange] = ()) -> Flows:
    dates, traits = land.dates, land.site | land.derived
    site, _ = group_rows([trait.codes for trait in traits.values()], len(land.area_ha))
    stratum, history = group_rows([site, *land.classes.T])
    area_ha = np.bincount(stratum, land.area_ha)
    kind_of_class, class_of_kind = kinds_of_class(land.use_of_class, land.attributes)
    kinds, everyone = kind_of_class[land.classes[history]], np.arange(len(history))
    parcels = _Parcels()

    def moved(source: Array, kind: Array, strata: Array, ha: Array) -> tuple[Array, Moves]:
        target, first = parcels.branch(source, kind, strata)
        return target, Moves(source[first], target[first], np.bincount(target - (parcels.count - len(first)), ha))

    on_date = [parcels.branch(site[history], kinds[:, 0], everyone)[0]]
    moves: list[Moves] = []
    for period, length in enumerate(np.diff(dates)):
        who = np.flatnonzero(kinds[:, period] != kinds[:, period + 1])
        on_date.append(on_date[-1].copy())
        on_date[-1][who], yearly = moved(on_date[-2][who], kinds[who, period + 1], who, area_ha[who] / length)
        moves += [yearly] * length
    later: list[tuple[Array, Array, Array]] = []  # for each year after the last map: stratum, parcel, part
    for who, to_class, part in _after_last_map(land, history, area_ha, last_year, changes):
        real = kind_of_class[to_class] != kinds[who, -1]
        who, part = who[real], part[real]
        target, yearly = moved(on_date[-1][who], kind_of_class[to_class[real]], who, area_ha[who] * part)
        later.append((who, target, part))
        moves.append(yearly)

    def shares(year: int) -> csr_array:
        if year < dates[-1]:
            period = int(np.searchsorted(dates, year, "right")) - 1
            done = (year + 1 - dates[period]) / (dates[period + 1] - dates[period])
            start, left = on_date[period], [(everyone, on_date[period + 1], np.full(len(everyone), done))]
        else:
            start, left = on_date[-1], later[: year + 1 - dates[-1]]
        who, parcel, part = (np.concatenate(column) for column in zip(*left))
        stays = np.maximum(0, 1 - np.bincount(who, part, len(everyone)))
        entries = np.append(part, stays), (np.append(who, everyone), np.append(parcel, start))
        return csr_array(entries, (len(everyone), parcels.count))

    its_class, its_history = class_of_kind[np.concatenate(parcels.kind)], history[np.concatenate(parcels.stratum)]
    return Flows(
        range(dates[0], last_year + 1),
        land.use_of_class[its_class],
        {name: trait.take(its_history) for name, trait in traits.items()}
        | {name: attribute.take(its_class) for name, attribute in land.attributes.items()},
        np.bincount(on_date[0], area_ha, parcels.count),
        moves[: last_year + 1 - dates[0]],
        stratum,
        shares,
    )


def _after_last_map(
    land: MappedLand, history: Array, area_ha: Array, last_year: int, changes: Sequence[RateChange]
) -> list[tuple[Array, Array, Array]]:
    """Each year, history (a, b, c) takes its yearly area again from (a, b, b) on the same site, while that lasts.

    Returns for each year: the strata that give land, the class it goes to, and the part of the stratum given.
    """
    classes, years = land.classes[history], range(land.dates[-1], last_year + 1)
    if len(land.dates) == 1:
        return [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)) for _ in years]
    family, first = group_rows([*(trait.codes[history] for trait in land.site.values()), *classes.T[:-1]])
    stayed = classes[:, -1] == classes[:, -2]
    givers, takers = np.flatnonzero(stayed), np.flatnonzero(~stayed)
    stock_ha = np.bincount(family[givers], area_ha[givers], len(first))
    taker, giver = pair_up(family[takers], family[givers])
    yearly_ha = area_ha[takers] / (land.dates[-1] - land.dates[-2])
    from_use, to_use = land.use_of_class[classes[takers, -2:].T]
    left_ha, given, short_ha, converted_ha = stock_ha.astype(float), [], {}, 0.0
    for year in years:
        wanted_ha = future_areas(year, yearly_ha, from_use, to_use, changes)
        demand_ha = np.bincount(family[takers], wanted_ha, len(first))
        taken_ha = wanted_ha * np.minimum(1, ratio(left_ha, demand_ha))[family[takers]]
        left_ha = np.maximum(0, left_ha - demand_ha)
        short_ha[year] = (wanted_ha - taken_ha)[from_use != to_use].sum()
        converted_ha += wanted_ha[from_use != to_use].sum()
        part = ratio(taken_ha, stock_ha[family[takers]])[taker]
        given.append((givers[giver][part > 0], classes[takers[taker], -1][part > 0], part[part > 0]))
    warn_of_cap(short_ha, converted_ha)
    return given
