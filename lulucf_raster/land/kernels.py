"""Compiled loops that follow histories through the land units.

A piece is the part of one history that is in one land unit. Pieces are in the order of their histories, and their
stocks are by (stock, piece).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from ..arrays import Array
from ..raster.compiling import kernel
from .changes import ROUNDING, Product


@kernel
def move_whole(unit: Array, share: Array, to_class: Array, leads_to: Array) -> None:
    """A year on, where each history is one piece and its class is certain."""
    for i in range(len(unit)):
        found = leads_to[np.uint32(unit[i]), to_class[i]]
        if found < 0:  # a crumb of land that the timeline has dropped
            found, share[i] = 0, 0.0
        unit[i] = found


@kernel
def move_parts(
    pieces: tuple[Array, Array, Array, Array],
    unmoved: Array,
    moves: tuple[Array, Array, Array],
    class_of_unit: Array,
    leads_to: Array,
    room: int,
    units: int,
) -> tuple[Array, Array, Array, Array]:
    """A year on, where part of a history changes. Pieces of a history that reach one land unit are merged.

    `unmoved` is each history's class before the change. `moves` has where each history's changes start, their
    classes, and the parts of its unmoved land that they take.
    """
    (row, unit, share, stocks), (starts, to_class, part) = pieces, moves
    new_row, new_unit, new_share = np.empty(room, np.int32), np.empty(room, np.int32), np.zeros(room)
    new_stocks, latest, count, first = np.zeros((len(stocks), room)), np.full(units, -1, np.int32), 0, 0
    for i in range(len(row)):
        own, its_class, left = row[i], class_of_unit[unit[i]], 1.0
        if i and own != row[i - 1]:
            first = count
        stop = starts[own + 1]
        for move in range(starts[own] if its_class == unmoved[own] else stop, stop + 1):
            taken = part[move] if move < stop else left
            left -= taken
            target = leads_to[unit[i], to_class[move] if move < stop else its_class]
            if target < 0 or share[i] == 0 or (move == stop and taken <= 1e-12):
                continue
            if latest[target] < first:
                latest[target], new_row[count], new_unit[count] = count, own, target
                count += 1
            new_share[latest[target]] += share[i] * taken
            for stock in range(len(stocks)):
                new_stocks[stock, latest[target]] += share[i] * taken * stocks[stock, i]
    return new_row[:count], new_unit[:count], new_share[:count], new_stocks[:, :count] / new_share[:count]


@cache
def year_step(stocks: int, never_negative: tuple[Product, ...], closing: tuple[Product, ...]) -> Callable[..., None]:
    """A year of some equations, compiled for just those, which makes it several times faster."""
    terms, first_closing = np.array([*never_negative, *closing]), len(never_negative)
    is_last = np.append(terms[1:, 0] != terms[:-1, 0], True)

    def step(
        pieces: tuple[Array, Array, Array, Array],
        start: int,
        stop: int,
        soil_carbon: Array,
        case: Array,
        numbers: Array,
        area_ha: Array,
        sums: Array,
        close: bool,
    ) -> None:
        """Complete the values of 1 January, add them to any `sums` by land unit, and `close` the year.

        `numbers` is by (case, column), and `case` by land unit. The last column of `sums` gets the hectares.
        """
        (row, unit, share, held), values = pieces, np.ones(stocks + 2)
        for i in range(np.uint64(start), np.uint64(stop)):
            own, history = np.uint32(unit[i]), np.uint32(row[i])
            its_case, total, values[stocks] = case[own], 0.0, soil_carbon[history]
            for stock in range(stocks):
                values[stock] = held[stock, i]
            for term in range(first_closing):
                total += numbers[its_case, terms[term, 2]] * values[terms[term, 1]]
                if is_last[term]:
                    values[terms[term, 0]] = held[terms[term, 0], i] = total if total > ROUNDING else 0.0
                    total = 0.0
            if len(sums):
                ha = share[i] * area_ha[history]
                for stock in range(stocks):
                    sums[own, stock] += ha * values[stock]
                sums[own, stocks] += ha
            if close:
                for term in range(first_closing, len(terms)):
                    total += numbers[its_case, terms[term, 2]] * values[terms[term, 1]]
                    if is_last[term]:
                        held[terms[term, 0], i], total = total, 0.0

    return kernel(step)


@kernel
def move_sums(by_unit: Array, unit_at: Array, sums: Array) -> None:
    """Empty `by_unit` into the rows of `sums`, whose land units are `unit_at`. Rows without land are not touched."""
    for at in range(len(unit_at)):
        own = np.uint32(unit_at[at])
        if by_unit[own, -1] > 0:
            for column in range(sums.shape[1]):
                sums[at, column] += by_unit[own, column]
                by_unit[own, column] = 0


@kernel
def changing(before: Array, after: Array, cohort: Array, zone: Array, classes: int, zones: int) -> tuple[Array, Array]:
    """The histories that change class, and for each one number for its cohort, new class and zone."""
    who, count = np.empty(len(before) + 1, np.int64), np.uint64(0)
    for row in range(len(before)):
        who[count] = row
        count += np.uint64(before[row] != after[row])
    keys = np.empty(count, np.int64)
    for i in range(len(keys)):
        at = np.uint64(who[i])
        keys[i] = (np.int64(cohort[at]) * classes + after[at]) * zones + zone[at]
    return who[:count], keys
