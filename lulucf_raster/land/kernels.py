"""Compiled loops that follow histories through the land units.

A piece is the part of one history that is in one land unit. Pieces are in the order of their histories, and their
stocks are by (stock, piece).
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..raster.compiling import kernel

_BLOCK = 256  # pieces; their stocks stay in the fastest cache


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


@kernel
def apply_equations(
    stocks: Array, row: Array, unit: Array, soil_carbon: Array, case: Array, numbers: Array, terms: Array, least: float
) -> None:
    """Each of `terms` is (stock, source, column): that stock becomes the sum of its sources times their `numbers`.

    Source -1 is a constant, and -2 the history's soil carbon. `numbers` is by (column, case), and `case` by land unit.
    A sum that is not above `least` becomes zero.
    """
    new, its_case = np.empty((len(stocks), _BLOCK)), np.empty(_BLOCK, np.uint32)
    written = np.unique(terms[:, 0])
    for start in range(0, len(unit), _BLOCK):
        size = min(_BLOCK, len(unit) - start)
        for i in range(size):
            its_case[i] = case[np.uint32(unit[start + i])]
        for stock in written:
            new[stock, :size] = 0
        for term in range(len(terms)):
            total, source, own = new[terms[term, 0]], terms[term, 1], numbers[terms[term, 2]]
            if source == -1:
                for i in range(size):
                    total[i] += own[its_case[i]]
            elif source == -2:
                for i in range(size):
                    total[i] += own[its_case[i]] * soil_carbon[row[start + i]]
            else:
                values = stocks[source, start : start + size]
                for i in range(size):
                    total[i] += own[its_case[i]] * values[i]
        for stock in written:
            values, total = stocks[stock, start : start + size], new[stock]
            for i in range(size):
                values[i] = total[i] if total[i] > least else 0.0


@kernel
def add_by_zone(
    pieces: tuple[Array, Array, Array, Array],
    area_ha: Array,
    zone: Array,
    starts: Array,
    unit_at: Array,
    sums: Array,
    scratch: Array,
) -> None:
    """Add each piece's stocks in tonnes, and its hectares, to the row of `sums` for its zone and land unit.

    Histories are in the order of their zones. A zone's rows start at `starts`, and `unit_at` has their land units.
    `scratch` has a row of zeros for each land unit, and is left so. Only rows that get land are touched.
    """
    (row, unit, share, stocks), last, start = pieces, len(pieces[3]), 0
    weight, totals, columns = np.empty(len(row)), scratch.reshape(-1), np.uint32(scratch.shape[1])
    while start < len(row):
        its_zone, stop = zone[row[start]], start
        while stop < len(row) and zone[np.uint32(row[stop])] == its_zone:
            weight[stop] = share[stop] * area_ha[np.uint32(row[stop])]
            stop += 1
        units, hectares = unit[start:stop], weight[start:stop]
        for column in range(last + 1):
            total = totals[column:]
            if column < last:
                values = stocks[column, start:stop]
                for i in range(len(units)):
                    total[np.uint32(units[i]) * columns] += hectares[i] * values[i]
            else:
                for i in range(len(units)):
                    total[np.uint32(units[i]) * columns] += hectares[i]
        for at in range(starts[its_zone], starts[its_zone + 1]):
            own = np.uint32(unit_at[at])
            if scratch[own, last] > 0:
                for column in range(last + 1):
                    sums[at, column] += scratch[own, column]
                    scratch[own, column] = 0
        start = stop
