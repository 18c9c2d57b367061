"""Which rows of a factor's table serve each row of land.

The rows that differ only in year (or age) form a series. Land takes the whole of one series: one that the project
added before one of the method, and then the one with the fewest `*`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, group_rows, ratio
from ..methods.schema import ANY, NUMBER_KEYS, Factor

_NO_SUCH_WORD, _SPAN = -1, 1 << 16  # years and ages lie below _SPAN


class Found(NamedTuple):
    """For each row of land. Table rows are -1 where there is none."""

    below: Array  # the table row at or before its year
    above: Array  # the table row after it
    part: Array  # how far the year lies from the one to the other
    beyond: Array  # whether the year lies outside the series
    rival: Array  # a row with another value that fits just as well

    def values(self, table: Array, missing: float) -> Array:
        table = np.append(table, missing)
        if not self.part.any():
            return table[self.below]
        return table[self.below] * (1 - self.part) + table[self.above] * self.part

    def take(self, rows: Array) -> Found:
        return Found(*(column[rows] for column in self))


def series_key(factor: Factor) -> str | None:
    """The column that a series runs along. Years that are not interpolated are keys like any other."""
    if "age" in factor.by:
        return "age"
    return "year" if "year" in factor.by and factor.between_years != "none" else None


def find_rows(factor: Factor, land: Mapping[str, Array], words: Mapping[str, Sequence[str]], size: int) -> Found:
    """`land` has a column of codes for each of the factor's keys, and `words` says what the codes stand for."""
    case, first = group_rows([land[key] for key in factor.by], size)
    land, along = {key: land[key][first] for key in factor.by}, series_key(factor)
    table = np.array([row.value for row in factor.rows])
    best, best_rank = _nothing(len(first)), np.full(len(first), -1)
    for (rank, named, _), rows in sorted(_patterns(factor, along).items(), reverse=True):
        own = {key: _codes(factor, rows, key, words) for key in factor.by}
        series, _ = group_rows([np.append(own[key], land[key]) for key in named], len(rows) + len(first))
        places = (own[along], land[along]) if along and own[along].min() >= 0 else None
        found = _along_series(np.array(rows), series[: len(rows)], series[len(rows) :], places, factor.between_years)
        fits = np.isin(series[len(rows) :], series[: len(rows)])
        tied = fits & (best_rank == rank) & (found.values(table, np.inf) != best.values(table, np.inf))
        best.rival[tied] = found.below[tied]
        wins = fits & (best_rank < 0)
        for column, new in zip(best, found):
            column[wins] = new[wins]
        best_rank[wins] = rank
    return best.take(case)


def _nothing(size: int) -> Found:
    return Found(np.full(size, -1), np.full(size, -1), np.zeros(size), np.zeros(size, bool), np.full(size, -1))


def _patterns(factor: Factor, along: str | None) -> dict[tuple[int, tuple[str, ...], bool], list[int]]:
    """The table's rows by their rank, the columns in which they name a value, and whether they hold for all years."""
    series = defaultdict(list)
    for index, row in enumerate(factor.rows):
        named = tuple((key, text) for key, text in zip(factor.by, row.keys) if key != along and text != ANY)
        series[named].append(index)
    patterns: defaultdict[tuple[int, tuple[str, ...], bool], list[int]] = defaultdict(list)
    for named, rows in series.items():
        added = all(factor.rows[index].added for index in rows)
        constant = along is not None and factor.rows[rows[0]].keys[factor.by.index(along)] == ANY
        keys = tuple(key for key, _ in named)
        patterns[len(named) + added * (len(factor.by) + 1), keys, constant] += rows
    return patterns


def _codes(factor: Factor, rows: list[int], key: str, words: Mapping[str, Sequence[str]]) -> Array:
    texts = [factor.rows[index].keys[factor.by.index(key)] for index in rows]
    if key in NUMBER_KEYS:
        return np.array([_NO_SUCH_WORD if text == ANY else min(int(text), _SPAN - 1) for text in texts])
    codes = {word: code for code, word in enumerate(words[key])}
    return np.array([codes.get(text, _NO_SUCH_WORD) for text in texts])


def _along_series(rows: Array, series: Array, wanted: Array, places: tuple[Array, Array] | None, between: str) -> Found:
    """Within the series that each row of land wants: the table rows on either side of its year or age."""
    own_place, place = places or (0, np.zeros(len(wanted), int))
    order = np.argsort(series * _SPAN + own_place)
    rows, line, at = rows[order], (series * _SPAN + own_place)[order], wanted * _SPAN + place
    start, stop = np.searchsorted(line, wanted * _SPAN), np.searchsorted(line, (wanted + 1) * _SPAN)
    before, after = np.searchsorted(line, at, "right") - 1, np.searchsorted(line, at)
    beyond = (before < start) | (after >= stop)
    before, after = (np.clip(ends, start, stop - 1).clip(0, len(line) - 1) for ends in (before, after))
    part = ratio(at - line[before], line[after] - line[before]) * (between == "linear")
    below = np.where((line[before] == at) | (between != "none"), rows[before], -1)
    return Found(below, np.where(part > 0, rows[after], below), part, beyond, np.full(len(wanted), -1))
