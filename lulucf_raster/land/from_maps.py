"""LandChanges from histories. A change between two maps is equally likely in each year of the period."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Array, group_rows, ratio
from .changes import Conversions, Dimension, LandChanges, RateChange, first_alike, future_areas, pair_up, warn_of_cap
from .legend import Legend

_ROUNDING = 1e-12


@dataclass(frozen=True)
class MappedLand:
    """Histories in a method's terms."""

    dates: list[int]
    classes: Array  # (history, date)
    area_ha: Array
    site: dict[str, Dimension]  # from the layers
    derived: dict[str, Dimension]  # also fixed in time, but no part of "the same soil"
    legend: Legend
    attributes: dict[str, Dimension]  # of each class; none if they are read from a reference map
    soil_carbon_fill: Array | None = None  # t C/ha, for cells that the layer lacks

    @property
    def uses(self) -> Array:
        """By (history, date)."""
        return self.legend.use_of_class[self.classes]


class _Given(NamedTuple):
    """One projected year's changes: which strata give land, the class that it goes to, and the part given."""

    stratum: Array
    to_class: Array
    part: Array


def fill_gaps(classes: Array, dates: list[int]) -> Array:
    """Give a date without a class (-1) the class of the nearest date with one; the earlier, on a tie."""
    filled = classes.copy()
    for index, date in enumerate(dates):
        gaps = np.flatnonzero(filled[:, index] < 0)
        for other in sorted(range(len(dates)), key=lambda i: (abs(dates[i] - date), i)):
            filled[gaps, index] = classes[gaps, other]
            gaps = gaps[filled[gaps, index] < 0]
    return filled


class _Cohorts:
    """A tree of pasts: histories that agree up to a date share their cohorts up to that date."""

    def __init__(self) -> None:
        self.land_class: list[Array] = []
        self.stratum: list[Array] = []
        self.count = 0

    def branch(self, parent: Array, land_class: Array, stratum: Array) -> tuple[Array, Array]:
        """A new cohort for each distinct parent and class. Returns each row's cohort, and one row of each."""
        group, first = group_rows([parent, land_class])
        self.land_class.append(land_class[first])
        self.stratum.append(stratum[first])
        self.count += len(first)
        return group + self.count - len(first), first


def changes_from_maps(land: MappedLand, last_year: int, scenario: Sequence[RateChange] = ()) -> LandChanges:
    dates, traits, legend = land.dates, land.site | land.derived, land.legend
    site, _ = group_rows([trait.codes for trait in traits.values()], len(land.area_ha))
    classes = first_alike(legend.use_of_class, legend.attributes)[land.classes]
    stratum, history = group_rows([site, *classes.T])
    area_ha = np.bincount(stratum, land.area_ha)
    acting_class = first_alike(legend.use_of_class, land.attributes)
    acting_classes, everyone = acting_class[classes[history]], np.arange(len(history))
    cohorts = _Cohorts()

    def moved(source: Array, land_class: Array, strata: Array, ha: Array, period: int) -> tuple[Array, Conversions]:
        target, first = cohorts.branch(source, land_class, strata)
        moved_ha = np.bincount(target - (cohorts.count - len(first)), ha)
        return target, Conversions(source[first], target[first], moved_ha, np.full(len(first), period))

    on_date = [cohorts.branch(site[history], acting_classes[:, 0], everyone)[0]]
    conversions: list[Conversions] = []
    for at, length in enumerate(np.diff(dates)):
        who = np.flatnonzero(acting_classes[:, at] != acting_classes[:, at + 1])
        on_date.append(on_date[-1].copy())
        on_date[-1][who], yearly = moved(
            on_date[-2][who], acting_classes[who, at + 1], who, area_ha[who] / length, dates[at]
        )
        conversions += [yearly] * length
    later: list[tuple[Array, Array, Array]] = []  # for each year after the last map: stratum, cohort, part
    soil, _ = group_rows([trait.codes[history] for trait in land.site.values()], len(history))
    for who, to_class, part in _after_last_map(land, soil, classes[history], area_ha, last_year, scenario):
        target, yearly = moved(on_date[-1][who], acting_class[to_class], who, area_ha[who] * part, dates[-2:][0])
        later.append((who, target, part))
        conversions.append(yearly)

    def shares(year: int) -> csr_array:
        if year < dates[-1]:
            period = int(np.searchsorted(dates, year, "right")) - 1
            done = (year + 1 - dates[period]) / (dates[period + 1] - dates[period])
            start, left = on_date[period], [(everyone, on_date[period + 1], np.full(len(everyone), done))]
        else:
            start, left = on_date[-1], later[: year + 1 - dates[-1]]
        who, cohort, part = (np.concatenate(column) for column in zip(*left))
        stays = np.maximum(0, 1 - np.bincount(who, part, len(everyone)))
        entries = np.append(part, stays), (np.append(who, everyone), np.append(cohort, start))
        return csr_array(entries, (len(everyone), cohorts.count))

    its_history = history[np.concatenate(cohorts.stratum)]
    return LandChanges(
        range(dates[0], last_year + 1),
        np.concatenate(cohorts.land_class),
        {name: trait.take(its_history) for name, trait in traits.items()},
        land.attributes,
        np.bincount(on_date[0], area_ha, cohorts.count),
        conversions[: last_year + 1 - dates[0]],
        stratum,
        shares,
    )


def _after_last_map(
    land: MappedLand, soil: Array, classes: Array, area_ha: Array, last_year: int, scenario: Sequence[RateChange]
) -> list[_Given]:
    """Each year, history (a, b, c) takes its yearly area again from (a, b, b) on the same soil, while that lasts.

    Here a, b and c are land uses, so a change of class within a use neither goes on nor uses up land.
    """
    years = range(land.dates[-1], last_year + 1)
    if len(land.dates) == 1:
        return [_Given(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)) for _ in years]
    uses = land.legend.use_of_class[classes]
    converts = uses[:, -1] != uses[:, -2]
    takers, givers = np.flatnonzero(converts), np.flatnonzero(~converts)
    same_uses, _ = group_rows([soil, *uses.T[:-1]])
    same_classes, _ = group_rows([soil, *classes.T[:-1], np.where(converts, classes[:, -2], classes[:, -1])])
    yearly_ha = area_ha[takers] / (land.dates[-1] - land.dates[-2])
    left_ha, given, short_ha, converted_ha = area_ha[givers].astype(float), [], {}, 0.0

    def held_and_asked(family: Array, asked_ha: Array) -> tuple[Array, Array]:
        """For each taker: what its family has left, and what all of its family's takers ask."""
        held = np.bincount(family[givers], left_ha, len(family))
        return held[family[takers]], np.bincount(family[takers], asked_ha, len(family))[family[takers]]

    for year in years:
        wanted_ha = future_areas(year, yearly_ha, uses[takers, -2], uses[takers, -1], scenario)
        owed_ha = wanted_ha * np.minimum(1, ratio(*held_and_asked(same_uses, wanted_ha)))
        short_ha[year], converted_ha = (wanted_ha - owed_ha).sum(), converted_ha + wanted_ha.sum()
        parts = []
        for family in (same_classes, same_uses):  # land of the very same classes goes first
            held_ha, asked_ha = held_and_asked(family, owed_ha)
            taken_ha = owed_ha * np.minimum(1, ratio(held_ha, asked_ha))
            some = np.flatnonzero(taken_ha > _ROUNDING * wanted_ha)
            taker, giver = pair_up(family[takers[some]], family[givers])
            moved_ha = ratio(taken_ha, held_ha)[some[taker]] * left_ha[giver]
            left_ha = np.maximum(0, left_ha - np.bincount(giver, moved_ha, len(givers)))
            owed_ha = owed_ha - taken_ha
            real = moved_ha > 0
            giving = givers[giver[real]]
            parts.append(_Given(giving, classes[takers[some[taker[real]]], -1], moved_ha[real] / area_ha[giving]))
        given.append(_Given(*map(np.concatenate, zip(*parts))))
    remark = " It is drawn within each zone, as a factor or an amount varies by zone." if "zone" in land.site else ""
    warn_of_cap(short_ha, converted_ha, remark)
    return given
