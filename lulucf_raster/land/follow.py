"""Following single histories through the land units, each with stocks of its own."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, compact, group_rows
from ..histories.families import matches
from .changes import Product
from .from_maps import FromMaps, origin
from .mapped import Rows
from .timeline import Timeline

_ROWS_AT_ONCE = 1 << 16
_Sums = tuple[Array, Array]  # each land unit's row, and the rows


class Pieces(NamedTuple):
    """The part of each history that is in each land unit of one year."""

    row: Array
    unit: Array  # among those of the year
    share: Array
    stocks: Array  # by (stock, piece), on 1 January


@dataclass(frozen=True)
class Equations:
    """A year's step of some stocks, for a hectare of each land unit. `year_step` describes the arrays."""

    first_day: Array  # by (stock, part, land unit of the first year followed): plain, then for each measured layer
    case: Array
    numbers: Array
    never_negative: tuple[Product, ...]  # of the values that are worked out anew from the stocks of 1 January
    closing: tuple[Product, ...]  # of the stocks of 31 December


class ZoneSums(NamedTuple):
    """One year's stocks in tonnes, and then the hectares, for each zone's land in each land unit."""

    starts: Array  # the first row of each zone, and the number of rows
    unit: Array
    tonnes: Array


def first_followed(timeline: Timeline) -> int:
    """Among the timeline's years."""
    return max(0, timeline.rules.backcast_years - 1)


def a_few_at_a_time(rows: Array, whole: bool = False) -> list[Array]:
    """Unless it stays `whole`, a history can be in a hundred pieces."""
    return np.array_split(rows, max(1, -(-len(rows) // (_ROWS_AT_ONCE if whole else _ROWS_AT_ONCE // 8))))


class Follower:
    def __init__(self, timeline: Timeline, maps: FromMaps, equations: Equations | None) -> None:
        self.land, self.projection, self.origins = maps.land, maps.projection, maps.origins
        self.equations, self.years, self.rows = equations, timeline.changes.years, timeline.by_year
        classes = self.land.acting_classes
        self.start, self.opening = first_followed(timeline), np.flatnonzero(timeline.changes.opening_ha)
        # Before the first map all histories of a cohort fare alike, so they start in its land units of the year before.
        before = self.rows[self.start]
        self.before = (
            (timeline.units["cohort"][before], timeline.part_of_cohort[before])
            if timeline.rules.backcast_years
            else None
        )
        of_unit = np.searchsorted(classes, timeline.units["land_class"]).astype(np.int16)
        opening_class = np.searchsorted(classes, timeline.changes.land_class[self.opening]).astype(np.int16)
        self.class_of_unit = [opening_class, *(of_unit[rows] for rows in self.rows)]
        self.leads_to = []  # for each year: by (last year's land unit, class), this year's
        for inherit, its_class in zip(timeline.inherit, self.class_of_unit[1:]):
            child = np.repeat(np.arange(inherit.shape[0]), np.diff(inherit.indptr))
            leads_to = np.full((inherit.shape[1], len(classes)), -1, np.int32)
            leads_to[inherit.indices, its_class[child]] = child
            self.leads_to.append(compact(leads_to, max(map(len, self.class_of_unit))))

    @property
    def stays_whole(self) -> bool:
        return not self.before and self.land.dates[-1] - self.land.dates[0] < len(self.land.dates)

    def _years(self, rows: Rows, last_year: int) -> Iterator[tuple[int, Pieces, Callable[..., None]]]:
        """Each year's pieces, with the step that takes their stocks through it."""
        from .year_step import year_step

        equations = self.equations
        for index, pieces in enumerate(self._moved(rows, self._opening(rows), last_year), self.start):
            if equations and index == self.start:
                equations.first_day[:, 0].take(pieces.unit, axis=1, out=pieces.stocks, mode="clip")
                for part, values in enumerate(rows.measured, 1):
                    pieces.stocks[:] += equations.first_day[:, part].take(pieces.unit, axis=1) * values[pieces.row]

            def step(start: int, stop: int, sums: _Sums, close: bool, pieces: Pieces = pieces, at: int = index) -> None:
                if equations:
                    compiled = year_step(equations.never_negative, equations.closing)
                    of_units = equations.case[self.rows[at]], equations.numbers
                    compiled(tuple(pieces), start, stop, (rows.area_ha, rows.measured), of_units, sums, close)

            yield self.years[index], pieces, step

    def in_year(self, rows: Rows, year: int) -> Pieces:
        no_sums = np.full(max(map(len, self.class_of_unit)), -1, np.int32), np.empty((0, 0))
        for its_year, pieces, step in self._years(rows, year):
            step(0, len(pieces.row), no_sums, its_year < year)
        return pieces

    def add_to(self, sums: Sequence[ZoneSums], rows: Rows) -> None:
        """`sums` has every year that is followed, and the histories are in the order of their zones."""
        from .kernels import number_units

        sum_of_unit = np.zeros(max(map(len, self.class_of_unit)), np.int32)
        zones, first_rows = np.unique(rows.zone, return_index=True)
        first_rows = first_rows.astype(np.int32)
        for own, (_, pieces, step) in zip(sums, self._years(rows, self.years[-1])):
            starts = pieces.row.searchsorted(first_rows).tolist()
            for zone, start, stop in zip(zones, starts, [*starts[1:], len(pieces.row)]):
                number_units(own.unit[own.starts[zone] : own.starts[zone + 1]], own.starts[zone], sum_of_unit)
                step(start, stop, (sum_of_unit, own.tonnes), True)

    def _opening(self, rows: Rows) -> Pieces:
        own = origin(rows, self.land)
        kind, first = group_rows([own])  # there are few
        known, at = matches(own[first], self.origins[0])
        if self.before:
            of_known, unit = matches(self.origins[1][at], self.before[0])
            known, share = known[of_known], self.before[1][unit]
        else:
            unit, share = np.searchsorted(self.opening, self.origins[1][at]), np.ones(len(at))
        row, piece = matches(kind, known)
        unit, share = unit[piece], share[piece]
        stocks = np.zeros((len(self.equations.first_day) if self.equations else 0, len(row)))
        return Pieces(row.astype(np.int32), unit.astype(np.int32), share, stocks)

    def _moved(self, rows: Rows, pieces: Pieces, last_year: int) -> Iterator[Pieces]:
        from .kernels import move_whole

        dates, whole = self.land.dates, np.array_equal(pieces.row, np.arange(len(rows)))
        given, left = self.projection.of(rows) if last_year >= dates[-1] else None, np.ones(len(rows))
        if self.before:
            yield pieces
        for index, year in enumerate(range(dates[0], last_year + 1), dates[0] - self.years.start):
            date = bisect_right(dates, year) - 1
            if given is not None and year >= dates[-1]:
                who, _, to_class, part = (column[given.year == year] for column in given)
                pieces = self._in_parts(index, pieces, rows.acting[-1], who, to_class, np.minimum(1, part / left[who]))
                left = np.maximum(left - np.bincount(who, part, len(rows)), 1e-300)
            elif whole := whole and dates[date + 1] - dates[date] == 1:
                move_whole(pieces.unit, pieces.share, rows.acting[date + 1], self.leads_to[index])
            else:
                before, after = rows.acting[date : date + 2]
                who = np.flatnonzero(before != after)
                part = np.full(len(who), 1 / (dates[date + 1] - year))
                pieces = self._in_parts(index, pieces, before, who, after[who], part)
            yield pieces

    def _in_parts(self, index: int, pieces: Pieces, unmoved: Array, who: Array, to_class: Array, part: Array) -> Pieces:
        from .kernels import move_parts

        count = np.bincount(who, minlength=len(unmoved))
        moves = np.append(0, np.cumsum(count)), to_class.astype(np.int16), part
        room, units = len(pieces.row) + count[pieces.row].sum(), len(self.class_of_unit[index + 1])
        moved = move_parts(
            tuple(pieces), unmoved.astype(np.int16), moves, self.class_of_unit[index], self.leads_to[index], room, units
        )
        return Pieces(*moved)
