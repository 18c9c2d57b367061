"""Resampling by area. GDAL's own skips nodata, and differs between its versions on partly covered cells.

Each kernel takes a window of source cells, and the corners of the grid's cells as columns `x` and rows `y` of that
window. A cell is the quadrilateral between its corners, and each source cell counts by the area that lies inside it.
"""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array
from .compiling import inline, kernel

_NOISE = 1e-6  # as a share of a cell's area: smaller differences come from rounding the coordinates


@inline
def _bounds(values: Array, row: int, col: int) -> tuple[int, int]:
    a, b, c, d = values[row, col], values[row, col + 1], values[row + 1, col], values[row + 1, col + 1]
    first = math.floor(min(min(a, b), min(c, d)))
    return first, max(first + 1, math.ceil(max(max(a, b), max(c, d))))


@inline
def _is_uniform(cells: Array, top: int, bottom: int, left: int, right: int) -> bool:
    first = cells[top, left]
    for row in range(top, bottom):
        for col in range(left, right):
            if cells[row, col] != first and (first == first or cells[row, col] == cells[row, col]):
                return False
    return True


@inline
def _add_edge(steps: Array, x0: float, y0: float, x1: float, y1: float) -> None:
    """Add the signed area east of an edge, as steps that a running sum along each row turns into areas."""
    if y0 == y1:
        return
    sign, slope, last = 1.0 if y1 > y0 else -1.0, (x1 - x0) / (y1 - y0), steps.shape[1] - 2
    north, south = min(y0, y1), max(y0, y1)
    for row in range(int(north), math.ceil(south)):
        upper, lower = max(north, row), min(south, row + 1)
        xa, xb = x0 + (upper - y0) * slope, x0 + (lower - y0) * slope
        west, east = min(xa, xb), max(xa, xb)
        first_col, last_col = min(max(int(west), 0), last), min(max(int(east), 0), last)
        for col in range(first_col, last_col + 1):
            start, end = west if col == first_col else col, east if col == last_col else col + 1
            height = sign * (lower - upper) * (1.0 if first_col == last_col else (end - start) / (east - west))
            middle = (start + end) / 2 - col
            steps[row, col] += height * (1 - middle)
            steps[row, col + 1] += height * middle


@inline
def _shares(x: Array, y: Array, row: int, col: int, memory: Array) -> Array:
    """The share of one cell's area that lies in each source cell within its bounds."""
    (left, right), (top, bottom) = _bounds(x, row, col), _bounds(y, row, col)
    shares = memory[: (bottom - top) * (right - left + 1)].reshape(bottom - top, right - left + 1)
    shares[:] = 0
    r0, c0 = row + 1, col
    for r1, c1 in ((row, col), (row, col + 1), (row + 1, col + 1), (row + 1, col)):
        _add_edge(shares, x[r0, c0] - left, y[r0, c0] - top, x[r1, c1] - left, y[r1, c1] - top)
        r0, c0 = r1, c1
    total = 0.0
    for down in range(bottom - top):
        for across in range(right - left):
            shares[down, across + 1] += shares[down, across]
            total += shares[down, across]
    for at in range(shares.size):
        memory[at] /= total or 1.0
    return shares


@kernel
def majority(codes: Array, groups: Array, x: Array, y: Array, out: Array) -> None:
    """The largest code of the group with the most area. Nodata is a code too. Of equals, the one met first."""
    memory = np.empty(codes.size + len(codes))
    met, area = np.empty(codes.size, np.int64), np.empty(codes.size)
    group = np.empty(codes.size, np.int64)
    for row in range(out.shape[0]):
        for col in range(out.shape[1]):
            (left, right), (top, bottom) = _bounds(x, row, col), _bounds(y, row, col)
            out[row, col] = codes[top, left]
            if _is_uniform(codes, top, bottom, left, right):
                continue
            shares, count = _shares(x, y, row, col, memory), 0
            sliver = _NOISE / shares.size
            for down in range(bottom - top):
                for across in range(right - left):
                    if shares[down, across] <= sliver:
                        continue
                    code, at = codes[top + down, left + across], 0
                    while at < count and met[at] != code:
                        at += 1
                    if at == count:
                        met[at], group[at], area[at], count = code, groups[top + down, left + across], 0.0, count + 1
                    area[at] += shares[down, across]
            most, winner = 0.0, group[0]
            for at in range(count):
                together = 0.0
                for other in range(at, count):
                    together += area[other] if group[other] == group[at] else 0.0
                if together > most + _NOISE:
                    winner, most = group[at], together
            most = 0.0
            for at in range(count):
                if group[at] == winner and area[at] > most + _NOISE:
                    out[row, col], most = met[at], area[at]


@kernel
def average(values: Array, x: Array, y: Array, out: Array) -> None:
    """The mean over the area that has a value. NaN where NaN is the majority, with the same rule for a tie."""
    memory = np.empty(values.size + len(values))
    for row in range(out.shape[0]):
        for col in range(out.shape[1]):
            (left, right), (top, bottom) = _bounds(x, row, col), _bounds(y, row, col)
            out[row, col] = values[top, left]
            if _is_uniform(values, top, bottom, left, right):
                continue
            shares = _shares(x, y, row, col, memory)
            sliver = _NOISE / shares.size
            total, covered, lead = 0.0, 0.0, 0.0
            for down in range(bottom - top):
                for across in range(right - left):
                    share, value = shares[down, across], values[top + down, left + across]
                    if share <= sliver:
                        continue
                    if lead == 0:
                        lead = -_NOISE if math.isnan(value) else _NOISE
                    if not math.isnan(value):
                        total, covered = total + share * value, covered + share
            out[row, col] = total / covered if covered + lead > 0.5 else np.nan
