"""Layers computed from another layer as it is read."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .area import CellArea
from .grid import Grid, Tile
from .layer import Layer, Read

_WIDEST_MARGIN = 1024
_ROUNDING = 1e-6


class Continuous(Layer):
    """Measurements as float32, with the file's scale and offset applied and NaN for nodata."""

    def __init__(self, inner: Layer, scaling: tuple[float, float] = (1.0, 0.0)) -> None:
        self.inner, self.scaling = inner, scaling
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
                    out[...] = np.where(missing, 0, cells) * self.scaling[0] + self.scaling[1]
                elif cells is not out:
                    out[...] = np.where(missing, 0, cells)
                np.copyto(out, np.nan, where=missing)

            yield read


class Binned(Layer):
    """Measurements as classes 1, 2, ...: one class more for each threshold reached or passed."""

    def __init__(self, inner: Continuous, at_least: Sequence[float], more_than: Sequence[float]) -> None:
        self.inner, self.at_least, self.more_than = inner, at_least, more_than
        self.where, self.block = inner.where, inner.block
        self.dtype, self.fill = np.dtype("u1"), 0

    @contextmanager
    def open(self) -> Iterator[Read]:
        with self.inner.open() as read_inner:

            def read(tile: Tile, out: Array) -> None:
                cells = np.empty(out.shape, "f4")
                read_inner(tile, cells)
                out[...] = ~np.isnan(cells)
                for passed in [*(cells >= t for t in self.at_least), *(cells > t for t in self.more_than)]:
                    out += passed

            yield read


@dataclass(frozen=True)
class ForestRule:
    """Which woods count as forest. Cells of `codes` that fail get `small_code`."""

    codes: tuple[int, ...]
    small_code: int
    min_area_ha: float
    min_width_m: float
    must_exceed_area: bool = False
    connectivity: int = 4


class ForestSplit(Layer):
    """A land-use map with its forest class split by minimum area and width.

    A cell is wide enough if it lies in a square of forest cells that spans the minimum width. Such cells form
    patches, and a patch of the minimum area is forest.
    """

    def __init__(self, inner: Layer, rule: ForestRule, grid: Grid, area: CellArea) -> None:
        if area.weight_at is not None:
            raise InputError(
                inner.where,
                "the forest definition needs cells of one true size, and these vary.",
                "reproject the maps to a national or equal-area grid.",
            )
        self.inner, self.rule, self.whole = inner, rule, grid.whole
        self.where, self.block, self.stated_nodata = inner.where, inner.block, inner.stated_nodata
        self.fill, self.nodata = inner.fill, inner.nodata
        self.dtype = np.result_type(inner.dtype, np.min_scalar_type(rule.small_code))
        if rule.small_code in (inner.fill, *inner.nodata):
            raise InputError(inner.where, f"{rule.small_code} is its nodata value.", "choose another small_code.")
        self.square = [max(1, math.ceil(rule.min_width_m / side - _ROUNDING)) for side in grid.cell_m]
        cells = rule.min_area_ha / area.ha
        self.min_cells = math.floor(cells + _ROUNDING) + 1 if rule.must_exceed_area else math.ceil(cells - _ROUNDING)
        # A patch is at least one square thick, so one that crosses this margin is large enough within it.
        # That is why tiles need not be stitched.
        self.margin = math.ceil(self.min_cells / min(self.square)) + 2 * max(self.square)
        if self.margin > _WIDEST_MARGIN:
            raise InputError(
                inner.where,
                f"a minimum area of {self.min_cells:,} cells is too large for this minimum width.",
                "check that the area is in hectares, or use coarser maps.",
            )

    @contextmanager
    def open(self) -> Iterator[Read]:
        from scipy import ndimage

        neighbours = ndimage.generate_binary_structure(2, self.rule.connectivity // 4)
        with self.inner.open() as read_inner:

            def read(tile: Tile, out: Array) -> None:
                m = self.margin
                wide = Tile(tile.row - m, tile.col - m, tile.rows + 2 * m, tile.cols + 2 * m).clip(self.whole)
                assert wide
                cells = np.empty((wide.rows, wide.cols), self.inner.dtype)
                read_inner(wide, cells)
                core = tile.inside(wide)
                out[...] = cells[core]
                wood = np.logical_or.reduce([cells == code for code in self.rule.codes])
                if wood[core].any():
                    patch, _ = ndimage.label(_in_a_square(wood, self.square), neighbours)
                    large = np.bincount(patch[wood]) >= self.min_cells
                    large[0] = False
                    here = wood[core]
                    out[here] = np.where(large[patch[core][here]], out[here], self.rule.small_code)

            yield read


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
