"""Adding amounts up: by zone, year and any labels, or over chosen land."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, compact, group_rows
from ..histories.batches import Batch
from ..histories.families import matches
from ..land.cohorts import FEW_DATES
from ..land.follow import Follower, Pieces, a_few_at_a_time
from ..land.mapped import Rows
from .carry import PerHectare
from .inventory import Amount, Inventory

_GROUPS_AT_ONCE = 10_000


@dataclass(frozen=True)
class Sums:
    """Groups of land, as `labels` with zone and year, and for each amount its total and whether it applies."""

    labels: dict[str, Array]
    area_ha: Array
    tonnes: Array  # by (group, amount)
    estimated: Array  # whether the amount applies to any of the land


class _YearGroups:
    """One year's land in groups of one zone and line.

    A zone has the same part of every land unit of a cohort. So a cohort's land under one line, a pair, is summed first.
    """

    def __init__(self, inventory: Inventory, year: int, labels: Mapping[str, Array]) -> None:
        timeline, held = inventory.timeline, inventory.timeline.changes.in_year(year)
        self.rows, self.deviations = timeline.rows(year), inventory.deviations.get(year)
        cohort, self.part = timeline.units["cohort"][self.rows], timeline.part_of_cohort[self.rows]
        line, line_row = group_rows([column[self.rows] for column in labels.values()], len(cohort))
        pair, pair_row = group_rows([np.cumsum(np.diff(cohort, prepend=0) > 0), line])
        at, its_pair = matches(held.cohort, cohort[pair_row])
        zone, its_line = held.zone[at], line[pair_row][its_pair]
        group, first = group_rows([zone, its_line])
        self.pair, self.zone = pair.astype(np.int32), zone[first]
        unit, named = line_row[its_line[first]] + self.rows.start, {"year": timeline.units["year"], **labels}
        self.labels = {"zone": self.zone} | {name: column[unit] for name, column in named.items()}
        self.group, self.its_pair, self.pairs = group.astype(np.int32), its_pair.astype(np.int32), len(pair_row)
        self.held_ha, self.measured = held.area_ha[at], [total[at] for total in held.measured]
        self.area_ha = self._in_groups(self.held_ha, self.part)
        if apart := self.deviations:
            keys = self.zone.astype(np.int64) * len(line_row) + its_line[first]
            own = apart.zone.astype(np.int64) * len(line_row) + line[apart.unit]
            self.group_of_deviation = _places(own, keys).astype(np.int32)

    def _in_groups(self, held: Array, of_units: Array) -> Array:
        return np.bincount(self.group, held * np.bincount(self.pair, of_units)[self.its_pair])

    def sums(self, amounts: Sequence[Amount]) -> Sums:
        from .kernels import add_amount, add_pairs

        own_rows = compact(np.arange(len(self.pair)), len(self.pair))
        per_ha, applies = np.zeros((len(amounts), self.pairs)), np.zeros((len(amounts), self.pairs), bool)
        tonnes, estimated = np.zeros((len(self.zone), len(amounts))), np.zeros((len(self.zone), len(amounts)), bool)
        for index, (own, where, row) in enumerate(amount.by_row(self.rows) for amount in amounts):
            row, plain = own_rows if row is None else row, np.require(own.parts[0], float, ["C", "W"])
            where = np.require(where, bool, ["C", "W"])
            add_amount(self.pair, self.part, row, plain, where, per_ha[index], applies[index])
            for totals, slope in zip(self.measured, own.parts[1:]):
                tonnes[:, index] += self._in_groups(totals, self.part * slope[row])
            if own.per and (apart := self.deviations):
                above = sum(numbers.take(apart.unit) * apart.tonnes[:, stock] for stock, numbers in own.per.items())
                tonnes[:, index] += np.bincount(self.group_of_deviation, above, len(self.zone))
        add_pairs(self.group, self.its_pair, self.held_ha, per_ha.T.copy(), applies.T.copy(), tonnes, estimated)
        return Sums(self.labels, self.area_ha, tonnes, estimated)


class Groups:
    """The land by zone, year and `labels`, ready for any amounts."""

    def __init__(self, inventory: Inventory, labels: Mapping[str, Array]) -> None:
        self._years = [_YearGroups(inventory, year, labels) for year in inventory.years]

    def sums(self, amounts: Sequence[Amount]) -> Sums:
        return _joined([own.sums(amounts) for own in self._years])


def add_up(inventory: Inventory, labels: Mapping[str, Array], amounts: Sequence[Amount]) -> Sums:
    return _joined(list(add_up_in_parts(inventory, labels, amounts)))


def add_up_in_parts(inventory: Inventory, labels: Mapping[str, Array], amounts: Sequence[Amount]) -> Iterator[Sums]:
    """A few years at a time. With many zones, the sums of all years would outweigh the tables that are made of them."""
    years: list[Sums] = []
    for year in inventory.years:
        years.append(_YearGroups(inventory, year, labels).sums(amounts))
        if year == inventory.years[-1] or sum(len(own.area_ha) for own in years) > _GROUPS_AT_ONCE:
            part, years = _joined(years), []
            yield part


def _joined(parts: Sequence[Sums]) -> Sums:
    labels = {name: np.concatenate([part.labels[name] for part in parts]) for name in parts[0].labels}
    return Sums(labels, *map(np.concatenate, zip(*((part.area_ha, part.tonnes, part.estimated) for part in parts))))


def _places(wanted: Array, known: Array) -> Array:
    """Where each wanted key is among the known ones, which are in order."""
    if known[-1] > 1 << 22:
        return np.searchsorted(known, wanted)
    place = np.zeros(known[-1] + 1, np.int64)
    place[known] = np.arange(len(known))
    return place[wanted]


@dataclass(frozen=True)
class Portion:
    """Some of one year's land: for each land unit its hectares, their measurements, and their stocks above its mean."""

    area_ha: Array
    measured: Array  # by (layer, land unit): value x hectares
    deviation_t: Array  # by (followed stock, land unit)

    def __mul__(self, chosen: Array | bool) -> Portion:
        return Portion(self.area_ha * chosen, self.measured * chosen, self.deviation_t * chosen)

    def tonnes(self, amount: PerHectare) -> Array:
        total = sum(part * held for part, held in zip(amount.parts, (self.area_ha, *self.measured)))
        return np.asarray(total + sum(numbers * self.deviation_t[stock] for stock, numbers in amount.per.items()))


def portion_of_zone(inventory: Inventory, year: int, zone: int | None) -> Portion:
    """Without a zone, all land."""
    timeline, held, rows = inventory.timeline, inventory.timeline.changes.in_year(year), inventory.timeline.rows(year)
    inside = np.flatnonzero((held.zone == zone) | (zone is None))
    at, unit = matches(held.cohort[inside], timeline.units["cohort"][rows])
    part = timeline.part_of_cohort[rows]
    held_ha = np.array(
        [np.bincount(unit, each[inside[at]], len(part)) * part for each in (held.area_ha, *held.measured)]
    )
    deviation_t = np.zeros((len(inventory.followed_means), len(part)))
    if inventory.deviations and zone is not None:
        own = inventory.deviations[year]
        deviation_t[:, own.unit[own.zone == zone]] = own.tonnes[own.zone == zone].T
    return Portion(held_ha[0], held_ha[1:], deviation_t)


@dataclass(frozen=True)
class OnHistories:
    """One year's amounts for a hectare of any history. It holds only what a worker needs for that."""

    follower: Follower
    year: int
    means: Array  # of the followed stocks

    @staticmethod
    def of(inventory: Inventory, year: int) -> OnHistories:
        return OnHistories(inventory.follower, year, inventory.followed_means[:, inventory.timeline.rows(year)].copy())

    def _held(self, measured: Array, pieces: Pieces) -> Portion:
        deviation_tc_ha = pieces.stocks - self.means[:, pieces.unit]
        return Portion(pieces.share, pieces.share * measured[:, pieces.row], pieces.share * deviation_tc_ha)

    def portion(self, rows: Rows) -> Portion:
        """A hectare of one history."""
        pieces = self.follower.in_year(rows, self.year)
        held, size = self._held(rows.measured, pieces), self.means.shape[1]
        measured, deviation_t = (
            np.array([np.bincount(pieces.unit, each, size) for each in own]).reshape(-1, size)
            for own in (held.measured, held.deviation_t)
        )
        return Portion(np.bincount(pieces.unit, held.area_ha, size), measured, deviation_t)

    def means_of(self, rows: Rows, amounts: Sequence[PerHectare]) -> list[Array]:
        """At each history's own means of the measured layers."""
        alike = first = np.arange(len(rows))
        if len(rows.classes) <= FEW_DATES and not len(self.means):  # many histories then differ only in zone
            alike, first = group_rows([rows.traits, *rows.classes])
        parts = [
            self._means_and_slopes(rows.take(some), amounts)
            for some in a_few_at_a_time(first, self.follower.stays_whole)
        ]
        plain, *slopes = np.concatenate(parts, axis=-1)[:, :, alike]
        return list(sum((slope * mean for slope, mean in zip(slopes, rows.measured)), plain))

    def _means_and_slopes(self, rows: Rows, amounts: Sequence[PerHectare]) -> Array:
        """By (part, amount, history): all but what is in proportion to a measured layer, and then those parts."""
        pieces = self.follower.in_year(rows, self.year)
        held, found = self._held(rows.measured[:0], pieces), np.zeros((1 + len(rows.measured), len(amounts), len(rows)))
        for index, own in enumerate(amount.take(pieces.unit) for amount in amounts):
            found[0, index] = np.bincount(pieces.row, held.tonnes(own), len(rows))
            for part in range(1, len(own.parts)):
                found[part, index] = np.bincount(pieces.row, pieces.share * own.parts[part], len(rows))
        return found

    def on_cells(self, batch: Batch, amounts: Sequence[PerHectare]) -> list[Array]:
        """In the form that `cells_of` takes."""
        rows = self.follower.land.rows(batch)
        means, slopes = np.array(self.means_of(rows, amounts)), []
        for one_more in np.eye(len(rows.measured)):
            slopes.append(self.means_of(replace(rows, measured=rows.measured + one_more[:, None]), amounts) - means)
        plain = means - sum(slope * mean for slope, mean in zip(slopes, rows.measured))
        return [np.array([*own, *rows.fill]) for own in zip(plain, *slopes)]
