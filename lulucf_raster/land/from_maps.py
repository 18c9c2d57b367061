"""Land changes from histories. A change between two maps is equally likely in each year of the period."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .. import limits
from ..arrays import Array, group_rows, sum_groups
from ..errors import InputError
from ..histories.batches import Batch, HistorySet
from ..histories.periods import PeriodSums, add_up
from .changes import Conversions, Held, LandChanges, RateChange
from .cohorts import FEW_DATES, NEVER, Cohorts
from .mapped import MappedLand, Rows
from .projection import Given, Projection, project
from .timeline import Rules

_ROUNDING = 1e-12


@dataclass(frozen=True)
class FromMaps:
    changes: LandChanges
    land: MappedLand
    projection: Projection
    origins: tuple[Array, Array]  # each `origin` of the histories, in order, and the cohort that it starts in
    by_use: PeriodSums


def origin(rows: Rows, land: MappedLand) -> Array:
    """One number for all that tells histories apart on the first map."""
    return rows.traits * len(land.acting_classes) + rows.acting[0]


class _Period:
    """The land that leaves each cohort for each class, in each zone."""

    def __init__(self, number: int, cohorts: Cohorts, land: MappedLand) -> None:
        from ..histories.numbering import Numbering, Totals

        self.number, self.cohorts, self.classes = number, cohorts, land.acting_classes
        self.zones = len(land.zone.words) if land.zone else 1
        self.leaving, self.target = Totals(1 + len(land.measures)), np.empty(0, np.int32)
        self._conversions, self._targets = Numbering(), np.empty(0, np.int32)  # the same without zones

    def key(self, cohort: Array, to_class: Array, zone: Array) -> Array:
        return (cohort.astype(np.int64) * len(self.classes) + to_class) * self.zones + zone

    def leave(self, keys: Array, amounts: Array) -> Array:
        """Returns the cohort that the land ends up in."""
        ids = self.leaving.add(keys, amounts)
        if len(new := self.leaving.numbering.keys[len(self.target) :, 0].view(np.int64)):
            conversion = self._conversions.add(new // self.zones)
            source, its_class = np.divmod(
                self._conversions.keys[len(self._targets) :, 0].view(np.int64), len(self.classes)
            )
            targets = self.cohorts.after(source, self.classes[its_class], self.number)
            self._targets = np.concatenate([self._targets, targets.astype(np.int32)])
            self.target = np.concatenate([self.target, self._targets[conversion]])
        return self.target.take(ids)


class _Counter:
    """Walks each history through its dates."""

    def __init__(self, land: MappedLand, rules: Rules, last_year: int) -> None:
        from ..histories.numbering import Numbering, Totals

        bounds = [*land.dates, *range(land.dates[-1] + 1, last_year + 2)]
        self.bounds = bounds[: np.searchsorted(bounds, last_year, "right") + 1]
        self.land, self.cohorts = land, Cohorts(rules, self.bounds, len(land.dates) <= FEW_DATES)
        self.periods = [_Period(number, self.cohorts, land) for number in range(len(self.bounds) - 1)]
        self.traits, self.opening, self.first_cohort = Numbering(), Numbering(), np.empty(0, np.int32)
        self.closing = Totals(1 + len(land.measures))

    def add(self, rows: Rows, given: Given) -> None:
        from .kernels import arrive, changing

        land, zones = self.land, self.periods[0].zones
        amounts, cohort = np.column_stack([rows.area_ha, *(rows.area_ha * rows.measured)]), self._start(rows)
        for period, before, after in zip(self.periods, rows.acting, rows.acting[1:]):
            who, kind, keys, sums = changing(before, after, cohort, rows.zone, amounts, len(period.classes), zones)
            arrive(who, kind, period.leave(keys, sums), cohort)
        for period in self.periods[len(land.dates) - 1 :]:
            who, _, to_class, part = (column[given.year == self.bounds[period.number]] for column in given)
            moved = amounts[who] * part[:, None]
            target = period.leave(period.key(cohort[who], to_class, rows.zone[who]), moved)
            self.closing.add(target.astype(np.int64) * zones + rows.zone[who], moved)
        left = 1 - np.bincount(given.giver, given.part, len(rows))
        stays = np.flatnonzero(left > _ROUNDING)
        self.closing.add(cohort[stays].astype(np.int64) * zones + rows.zone[stays], amounts[stays] * left[stays, None])
        if len(self.cohorts.table) > limits.LAND_UNITS:
            fix = "use fewer land uses, layer classes or dates, or run the area in parts."
            raise InputError("the timeline", f"it passes the limit of {limits.LAND_UNITS:,} cohorts.", fix)

    def _start(self, rows: Rows) -> Array:
        classes = self.land.acting_classes
        ids = self.opening.add(origin(rows, self.land))
        traits, first = np.divmod(self.opening.keys[len(self.first_cohort) :, 0].view(np.int64), len(classes))
        new = self.cohorts.opening(self.traits.add(traits), classes[first])
        self.first_cohort = np.append(self.first_cohort, new.astype(np.int32))
        return self.first_cohort[ids]


@dataclass(frozen=True)
class _Left:
    """A period's conversions, each with a cohort of its own for the land that has arrived so far."""

    source: Array
    arrival: Array
    joins: Array
    zone: Array  # this and the rest: for each conversion's part in one zone
    conversion: Array
    amounts: Array


def _left(period: _Period, first_arrival: int) -> _Left:
    key, zone = np.divmod(period.leaving.numbering.keys[:, 0].view(np.int64), period.zones)
    conversion, first = group_rows([*np.divmod(key, len(period.classes))])
    keys = key[first]
    source, arrival = keys // len(period.classes), np.arange(first_arrival, first_arrival + len(keys), dtype=np.int32)
    return _Left(
        source.astype(np.int32),
        arrival,
        period.target[first],
        zone.astype(np.int32),
        conversion.astype(np.int32),
        period.leaving.sums,
    )


def _held(counter: _Counter, left: list[_Left], zones: int, last_year: int) -> list[Held]:
    """On the first day and at each year's end. It works back from the last, so that no area is a difference."""
    from ..histories.numbering import Numbering

    pairs = Numbering()
    closing = pairs.add(counter.closing.numbering.keys)
    leaving = [pairs.add(own.source[own.conversion].astype(np.int64) * zones + own.zone) for own in left]
    cohort, zone = (each.astype(np.int32) for each in np.divmod(pairs.keys[:, 0].view(np.int64), zones))
    began, held = counter.cohorts.table["began"][cohort], []
    later = sum_groups(closing, counter.closing.sums, len(pairs))
    for number in reversed(range(len(left))):
        own, (start, stop) = left[number], counter.bounds[number : number + 2]
        going = sum_groups(leaving[number], own.amounts, len(pairs))
        for year in reversed(range(start, min(stop, last_year + 1))):
            staying = later + going * ((stop - 1 - year) / (stop - start))
            some = np.flatnonzero((staying[:, 0] > 0) & (began < number))
            area_ha, *measured = np.concatenate([staying[some], own.amounts * ((year + 1 - start) / (stop - start))]).T
            cohorts = np.append(cohort[some], own.arrival[own.conversion])
            held.append(Held(np.append(zone[some], own.zone), cohorts, area_ha, measured))
        later += going
    first = np.flatnonzero((later[:, 0] > 0) & (began == NEVER))
    area_ha, *measured = later[first].T
    return [Held(zone[first], cohort[first], area_ha, measured), *held[::-1]]


def changes_from_maps(
    histories: HistorySet, land: MappedLand, rules: Rules, last_year: int, scenario: Sequence[RateChange] = ()
) -> FromMaps:
    projection, counter = project(histories, land, last_year, scenario), _Counter(land, rules, last_year)

    def prepared(batch: Batch) -> tuple[Rows, Given, PeriodSums]:
        rows = land.rows(batch if batch.area_ha.all() else batch.take(batch.area_ha > 0))
        return rows, projection.of(rows), land.sums_by_use(land.uses_of(rows), rows.area_ha)

    def counted() -> Iterator[PeriodSums]:
        for rows, given, sums in histories.each(prepared):
            counter.add(rows, given)
            yield sums

    by_use = add_up(counted())
    origins = counter.opening.keys[:, 0].view(np.int64)
    order = np.argsort(origins)
    return FromMaps(
        _changes(counter, last_year), land, projection, (origins[order], counter.first_cohort[order]), by_use
    )


def _changes(counter: _Counter, last_year: int) -> LandChanges:
    land, table, zones = counter.land, counter.cohorts.table, counter.periods[0].zones
    left, conversions, count = [], [], len(table)
    for start, stop in zip(counter.bounds, counter.bounds[1:]):
        left.append(own := _left(counter.periods.pop(0), count))
        count += len(own.source)
        period = np.full(len(own.source), start if start < land.dates[-1] else land.dates[-2:][0], np.int16)
        yearly_ha = np.bincount(own.conversion, own.amounts[:, 0]) / (stop - start)
        conversions += [Conversions(own.source, own.arrival, yearly_ha, period)] * (stop - start)
    joins = np.concatenate([np.arange(len(table), dtype=np.int32), *(own.joins for own in left)])
    traits = land.traits(counter.traits.keys[:, 0].view(np.int64))
    years = range(land.dates[0], last_year + 1)
    opening, *held = _held(counter, left, zones, last_year)
    return LandChanges(
        years,
        table["land_class"][joins].astype(np.int16),
        {name: trait.take(table["traits"][joins]) for name, trait in traits.items()},
        land.attributes,
        opening,
        conversions[: len(years)],
        held,
        land.zone.words if land.zone else None,
        joins,
        counter.bounds,
        [measure.name for measure in land.measures],
    )
