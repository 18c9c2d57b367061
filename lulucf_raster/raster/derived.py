"""Layers computed from another layer as it is read."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .area import CellArea
from .grid import Grid, Tile
from .layer import Layer, Read, Wrapper, cells_of
from .measures import Range

_WIDEST_MARGIN = 1024
_ROUNDING = 1e-6


class Continuous(Layer):
    """Measurements as float32, with the file's scale and offset applied and NaN for nodata."""

    def __init__(self, inner: Layer, scaling: tuple[float, float], allowed: Range) -> None:
        self.inner, self.scaling, self.allowed = inner, scaling, allowed
        self.where, self.block = inner.where, inner.block
        self.dtype, self.fill = np.dtype("f4"), np.nan

    @contextmanager
    def open(self) -> Iterator[Read]:
        inner = self.inner
        numbers = None if inner.labels is None else np.array(inner.labels, float)
        with inner.open() as read_inner:

            def read(tile: Tile, out: Array) -> None:
                cells = out if inner.dtype == self.dtype else np.empty(out.shape, inner.dtype)
                read_inner(tile, cells)
                missing = inner.is_nodata(cells)
                if numbers is not None:
                    out[...] = numbers[np.where(missing, 0, inner.codes(cells))]
                elif self.scaling != (1.0, 0.0):
                    stored = self.allowed.flagged(np.where(missing, 0, cells))
                    out[...] = stored.astype(np.result_type(cells, 1.0)) * self.scaling[0] + self.scaling[1]
                elif cells is not out:
                    out[...] = np.where(missing, 0, cells)
                np.copyto(out, np.nan, where=missing)

            yield read


class Classified(Layer):
    """A layer of measurements as classes from 1 on, with 0 for nodata."""

    def __init__(self, inner: Continuous) -> None:
        self.inner, self.where, self.block = inner, inner.where, inner.block
        self.dtype, self.fill = np.dtype("u1"), 0

    @abstractmethod
    def classify(self, measured: Array, out: Array) -> None:
        """Fill `out` with each cell's class."""

    @contextmanager
    def open(self) -> Iterator[Read]:
        with self.inner.open() as read_inner:
            yield lambda tile, out: self.classify(cells_of(self.inner, read_inner, tile), out)


class Binned(Classified):
    """One class more for each threshold reached or passed."""

    def __init__(self, inner: Continuous, at_least: Sequence[float], more_than: Sequence[float]) -> None:
        super().__init__(inner)
        self.at_least, self.more_than = at_least, more_than

    def classify(self, measured: Array, out: Array) -> None:
        out[...] = ~np.isnan(measured)
        for passed in [*(measured >= t for t in self.at_least), *(measured > t for t in self.more_than)]:
            out += passed


@dataclass(frozen=True)
class ForestRule:
    """Which woods count as forest. Cells of `codes` that fail get `small_code`."""

    codes: tuple[int, ...]
    small_code: int
    min_area_ha: float
    min_width_m: float
    must_exceed_area: bool = False
    connectivity: int = 4


def _squares(rule: ForestRule, grid: Grid, area: CellArea, rows: range) -> Array:
    """For each row, the rows and columns of cells that span the minimum width."""
    sides_m = np.tile(grid.cell_m, (len(rows), 1))
    if area.weight_at is not None:
        true_m2 = 1e4 * area.ha * area.weights(Tile(rows.start, grid.cols // 2, len(rows), 1)).of_cells()
        if grid.turn_cols:
            _, latitude = grid.xy(np.zeros(1), np.array(rows) + 0.5)
            sides_m[:, 0] = abs(grid.transform.e) * (111_133 - 560 * np.cos(2 * np.radians(latitude)))
            sides_m[:, 1] = true_m2[:, 0] / sides_m[:, 0]
        else:
            sides_m *= np.sqrt(true_m2 / math.prod(grid.cell_m))
    return np.maximum(1, np.ceil(rule.min_width_m / sides_m - _ROUNDING)).astype(int)


def forest_margin(rule: ForestRule, grid: Grid, area: CellArea) -> int:
    """A patch is at least one square thick, so one that crosses this many cells is large enough within them.

    That is why tiles need not be stitched.
    """
    smallest_ha = area.ha * (1 if area.weight_at is None else area.weight_at[2].min())
    squares = _squares(rule, grid, area, range(grid.rows))
    return math.ceil((rule.min_area_ha / smallest_ha + 1) / squares.min()) + 2 * int(squares.max())


class ForestSplit(Wrapper):
    """A land-use map with its forest class split by minimum area and width.

    A cell is wide enough if it lies in a square of forest cells that spans the minimum width. Such cells form
    patches, and a patch of the minimum area is forest.
    """

    def __init__(self, inner: Layer, rule: ForestRule, grid: Grid, area: CellArea) -> None:
        super().__init__(inner)
        self.rule, self.grid, self.area = rule, grid, area
        self.dtype = np.result_type(inner.dtype, np.min_scalar_type(rule.small_code))
        if rule.small_code in (inner.fill, *inner.nodata):
            raise InputError(inner.where, f"{rule.small_code} is its nodata value.", "choose another small_code.")
        self.margin = forest_margin(rule, grid, area)
        if self.margin > _WIDEST_MARGIN:
            raise InputError(
                inner.where,
                f"a minimum area of {rule.min_area_ha:g} ha is too large for these cells and this minimum width.",
                "check that the area is in hectares, or use coarser maps or a study area.",
            )

    @contextmanager
    def open(self) -> Iterator[Read]:
        from scipy import ndimage

        neighbours = ndimage.generate_binary_structure(2, self.rule.connectivity // 4)
        with self.inner.open() as read_inner:

            def read(tile: Tile, out: Array) -> None:
                wide = tile.padded(self.margin).clip(self.grid.whole)
                assert wide
                cells = cells_of(self.inner, read_inner, wide)
                core = tile.inside(wide)
                out[...] = cells[core]
                wood = np.logical_or.reduce([cells == code for code in self.rule.codes])
                if wood[core].any():
                    patch, _ = ndimage.label(self._wide_enough(wood, wide), neighbours)
                    weights = None if self.area.weight_at is None else self.area.weights(wide).of_cells()[wood]
                    excess = np.bincount(patch[wood], weights) - self.rule.min_area_ha / self.area.ha
                    large = excess > (_ROUNDING if self.rule.must_exceed_area else -_ROUNDING)
                    large[0] = False
                    here = wood[core]
                    out[here] = np.where(large[patch[core][here]], out[here], self.rule.small_code)

            yield read

    def _wide_enough(self, wood: Array, tile: Tile) -> Array:
        squares = _squares(self.rule, self.grid, self.area, range(tile.row, tile.row + tile.rows))
        found = np.empty_like(wood)
        for square in np.unique(squares, axis=0):
            rows = (squares == square).all(axis=1)
            found[rows] = _in_a_square(wood, square)[rows]
        return found


def _in_a_square(mask: Array, square: Sequence[int]) -> Array:
    """Morphological opening by shifted slices, which is several times faster than ndimage's."""
    mask = mask.copy()
    for view, side in zip((mask, mask.T), square):
        for _ in range(side - 1):
            view[:-1] &= view[1:]
            view[-1] = False
    for view, side in zip((mask, mask.T), square):
        for _ in range(side - 1):
            view[1:] |= view[:-1]
    return mask
