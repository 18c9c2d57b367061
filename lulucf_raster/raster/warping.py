"""A raster on another grid, resampled as it is read."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ..arrays import NODATA, Array
from ..errors import InputError
from .grid import Grid, Placement, Tile
from .layer import CHUNK, Layer, Read, cells_of, read_in_chunks
from .measures import Range
from .reading.header import Dataset
from .shifted import Shifted

Groups = Sequence[Sequence[int]]  # codes that mean one land use, or one class of a layer
_CELLS_AT_ONCE = 1 << 21
_MOST_CELLS_IN_ONE = 1 << 24
_KNOT_STEP = 8
_POSITION_ERROR = 0.001  # in cells of the finer grid
_ON_THE_LINE = 1e-9  # a centre on the line between two source cells takes the eastern or southern one
_TORN = 20  # a cell this many times the usual size lies across the edge of a world map, or on a pole


class Warped(Layer):
    def __init__(self, dataset: Dataset, grid: Grid, resampling: str, groups: Groups, allowed: Range | None) -> None:
        """A majority counts each of the `groups` together. A mean must not hide a value that is not `allowed`."""
        self.native = dataset.grid.north_up()  # so that a tie falls the same way however the rows are stored
        self.stored = Shifted(dataset, Placement(self.native.whole, self.native != dataset.grid, 0, 0))
        self.grid, self.resampling, self.allowed = grid, resampling, allowed
        self.group_of = {code: group[0] for group in groups for code in group}
        self.where, self.stated_nodata = self.stored.where, self.stored.stated_nodata
        self.dtype, self.fill = self.stored.dtype, self.stored.fill
        self.nodata = self.stored.nodata
        if resampling == "average":
            self.dtype, self.fill, self.nodata = np.dtype("f4"), np.nan, ()

    @contextmanager
    def open(self) -> Iterator[Read]:
        with self.stored.open() as read:
            yield read_in_chunks(lambda chunk: self._warp(read, chunk))

    def _warp(self, read: Read, chunk: Tile) -> Array:
        out = np.full((CHUNK, CHUNK), self.fill, self.dtype)
        if tile := chunk.clip(self.grid.whole):
            part = out[tile.inside(chunk)]
            if self.resampling == "nearest":
                self._nearest(read, _positions(self.native, self.grid, tile, 0.5), part)
            else:
                corners = _positions(self.native, self.grid, Tile(tile.row, tile.col, tile.rows + 1, tile.cols + 1), 0)
                self._by_area(read, corners, _torn(corners), part)
        return out

    def _nearest(self, read: Read, centres: Array, out: Array) -> None:
        placed = np.isfinite(centres).all(axis=0)
        window = self._window(centres)
        if window is None:
            return
        if window.rows * window.cols > _CELLS_AT_ONCE:
            for rows, cols in _halves(out.shape):
                self._nearest(read, centres[:, rows, cols], out[rows, cols])
            return
        col, row = (np.floor(axis[placed] + _ON_THE_LINE).astype(np.int64) for axis in centres)
        cells = cells_of(self.stored, read, window)[row - window.row, col - window.col]
        out[placed] = np.where(self.stored.is_nodata(cells), np.array(self.fill, self.dtype), cells)

    def _by_area(self, read: Read, corners: Array, torn: Array, out: Array) -> None:
        window = self._window(corners)
        if window is None:
            return
        if torn.all():  # such a cell has no outline in the source, so a corner stands for it
            self._nearest(read, corners[:, :-1, :-1], out)
        elif out.size > 1 and (torn.any() or window.rows * window.cols > _CELLS_AT_ONCE):
            for rows, cols in _halves(out.shape):
                around = corners[:, rows.start : rows.stop + 1, cols.start : cols.stop + 1]
                self._by_area(read, around, torn[rows, cols], out[rows, cols])
        elif window.rows * window.cols > _MOST_CELLS_IN_ONE:
            raise InputError(self.where, "its cells are too fine to warp to this grid.", "aggregate it first.")
        else:
            cells = cells_of(self.stored, read, window)
            out[...] = self._reduce(cells, corners[0] - window.col, corners[1] - window.row)

    def _reduce(self, cells: Array, x: Array, y: Array) -> Array:
        from .resampling import average, majority

        shape = (x.shape[0] - 1, x.shape[1] - 1)
        if self.resampling == "average":
            means = np.empty(shape, "f4")
            values = np.where(self.stored.is_nodata(cells), np.nan, cells).astype("f4")
            average(self.allowed.flagged(values) if self.allowed else values, x, y, means)
            return means
        codes = np.empty(shape, np.int64)
        fine = groups = self.stored.codes(cells)
        if self.group_of:
            known, first = np.array(sorted(self.group_of.items())).T
            at = np.searchsorted(known, fine).clip(max=len(known) - 1)
            groups = np.where(known[at] == fine, first[at], fine)
        majority(fine, groups, x, y, codes)
        return np.where(codes == NODATA, np.array(self.fill, self.dtype), codes.astype(self.dtype))

    def _window(self, points: Array) -> Tile | None:
        """The source cells around some points. None if they all lie beside the source."""
        if not np.isfinite(points).all():
            points = points[:, np.isfinite(points).all(axis=0)]
        if not points.size:
            return None
        left, top = (math.floor(axis.min()) for axis in points)
        right, bottom = (math.floor(axis.max() + _ON_THE_LINE) + 1 for axis in points)
        window = Tile(top, left, bottom - top, right - left)
        return window if self.stored.copies(window) else None


def _halves(shape: tuple[int, ...]) -> list[tuple[slice, slice]]:
    rows, cols = shape
    if rows >= cols:
        return [(slice(0, rows // 2), slice(0, cols)), (slice(rows // 2, rows), slice(0, cols))]
    return [(slice(0, rows), slice(0, cols // 2)), (slice(0, rows), slice(cols // 2, cols))]


def _torn(corners: Array) -> Array:
    with np.errstate(invalid="ignore"):
        size = np.abs(corners[:, 1:, 1:] - corners[:, :-1, :-1]) + np.abs(corners[:, 1:, :-1] - corners[:, :-1, 1:])
    size = size[0] + size[1]
    finite = size[np.isfinite(size)]
    usual = np.median(finite[:: 1 + finite.size // 1000]) if finite.size else 0
    return ~(size <= _TORN * usual)


def _positions(source: Grid, grid: Grid, tile: Tile, within: float) -> Array:
    """The source's column and row at one point of each of a tile's cells, `within` cells from its north-west corner.

    PROJ is slow, so points are interpolated between knots, unless the points halfway between those prove that wrong.
    """

    def exactly(cols: Array, rows: Array) -> Array:
        return np.array(source.position(grid, *np.meshgrid(tile.col + within + cols, tile.row + within + rows)))

    cols, rows = np.arange(tile.cols), np.arange(tile.rows)
    if source.wkt == grid.wkt or min(tile.rows, tile.cols) <= _KNOT_STEP:
        return exactly(cols, rows)
    halves = [2 * math.ceil(size / _KNOT_STEP) for size in (tile.cols, tile.rows)]
    probes = exactly(np.linspace(0, tile.cols - 1, halves[0] + 1), np.linspace(0, tile.rows - 1, halves[1] + 1))
    if np.isfinite(probes).all():
        cell = np.hypot(*(probes[:, 0, 1] - probes[:, 0, 0])) * halves[0] / (tile.cols - 1)
        error = np.abs(_stretched(probes[:, ::2, ::2], *probes.shape[1:]) - probes).max()
        if error < _POSITION_ERROR * min(1, cell):
            return _stretched(probes, tile.rows, tile.cols)
    return exactly(cols, rows)


def _stretched(knots: Array, rows: int, cols: int) -> Array:
    """Bilinear interpolation to so many points between the same outer knots."""
    for axis, size in ((2, cols), (1, rows)):
        at = np.linspace(0, knots.shape[axis] - 1, size)
        before = np.minimum(at.astype(int), knots.shape[axis] - 2)
        share = at - before if axis == 2 else (at - before)[:, None]
        knots = knots.take(before, axis) + np.diff(knots, axis=axis).take(before, axis) * share
    return knots
