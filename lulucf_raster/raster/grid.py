"""The grid as one immutable value, and how another grid lies on it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from affine import Affine
from rasterio.crs import CRS

from ..arrays import Array

SAME_GRID_CELLS = 0.05
ROUNDING_NOISE_CELLS = 1e-4
_METRES_PER_DEGREE = 111_320


class Tile(NamedTuple):
    """A rectangle of cells."""

    row: int
    col: int
    rows: int
    cols: int

    def clip(self, other: Tile) -> Tile | None:
        row, col = max(self.row, other.row), max(self.col, other.col)
        rows = min(self.row + self.rows, other.row + other.rows) - row
        cols = min(self.col + self.cols, other.col + other.cols) - col
        return Tile(row, col, rows, cols) if rows > 0 and cols > 0 else None

    def inside(self, outer: Tile) -> tuple[slice, slice]:
        """Where this tile lies in an array that holds `outer`."""
        row, col = self.row - outer.row, self.col - outer.col
        return slice(row, row + self.rows), slice(col, col + self.cols)

    def split(self, rows: int, cols: int) -> Iterator[Tile]:
        """The tiles of a lattice through cell (0, 0) that touch this one, whole and in reading order."""
        for row in range(self.row // rows * rows, self.row + self.rows, rows):
            for col in range(self.col // cols * cols, self.col + self.cols, cols):
                yield Tile(row, col, rows, cols)


@dataclass(frozen=True)
class Grid:
    wkt: str
    transform: Affine
    rows: int
    cols: int

    @property
    def crs(self) -> CRS:
        return CRS.from_wkt(self.wkt)

    @property
    def whole(self) -> Tile:
        return Tile(0, 0, self.rows, self.cols)

    @property
    def metres_per_unit(self) -> float:
        """For degrees, the length at the equator: good for messages, not for areas."""
        crs = self.crs
        return _METRES_PER_DEGREE if crs.is_geographic else crs.units_factor[1]

    @property
    def cell_m(self) -> tuple[float, float]:
        """A cell's height and width."""
        t, metres = self.transform, self.metres_per_unit
        return math.hypot(t.b, t.e) * metres, math.hypot(t.a, t.d) * metres

    def xy(self, col: Array, row: Array) -> tuple[Array, Array]:
        return apply(self.transform, col, row)

    def tiles(self, rows: int, cols: int) -> list[Tile]:
        return [part for tile in self.whole.split(rows, cols) if (part := tile.clip(self.whole))]

    def crop(self, tile: Tile) -> Grid:
        (x, y), t = apply(self.transform, np.array(tile.col), np.array(tile.row)), self.transform
        return replace(self, transform=Affine(t.a, t.b, float(x), t.d, t.e, float(y)), rows=tile.rows, cols=tile.cols)

    def north_up(self) -> Grid:
        t = self.transform
        if t.e <= 0 or t.b or t.d:
            return self
        return replace(self, transform=Affine(t.a, 0, t.c, 0, -t.e, t.f + t.e * self.rows))

    def locate(self, other: Grid, points: int = 3) -> tuple[Array, Array, Array, Array]:
        """A lattice of points over `other`: their column and row there, then their column and row here.

        One CRS has many spellings, so two are compared only by where they put these points.
        """
        col, row = (a.ravel() for a in np.meshgrid(*(np.linspace(0, n, points) for n in (other.cols, other.rows))))
        x, y = other.xy(col, row)
        if other.wkt != self.wkt:
            from pyproj import Transformer
            from pyproj.exceptions import ProjError

            try:
                x, y = Transformer.from_crs(other.wkt, self.wkt, always_xy=True).transform(x, y)
            except ProjError:
                x = y = np.full(len(col), np.nan)
        with np.errstate(invalid="ignore"):
            return col, row, *apply(~self.transform, x, y)


def apply(t: Affine, x: Array, y: Array) -> tuple[Array, Array]:
    return t.a * x + t.b * y + t.c, t.d * x + t.e * y + t.f


@dataclass(frozen=True)
class Placement:
    """The nearest whole-cell position of one grid on another, and how far its corners are from that."""

    tile: Tile
    flipped: bool
    miss_cols: float
    miss_rows: float

    @property
    def miss(self) -> float:
        return max(self.miss_cols, self.miss_rows)


def place(other: Grid, on: Grid) -> Placement | None:
    """None when `other` cannot be put in the CRS of `on` at all."""
    col, row, to_col, to_row = on.locate(other)
    if not np.isfinite([to_col, to_row]).all():
        return None
    flipped = bool(to_row[-1] < to_row[0])
    col_shift, row_shift = to_col - col, to_row - (other.rows - row if flipped else row)
    corner = int(np.argmax(row)) if flipped else 0
    left, top = round(col_shift[corner]), round(row_shift[corner])
    return Placement(
        Tile(top, left, other.rows, other.cols),
        flipped,
        float(np.abs(col_shift - left).max()),
        float(np.abs(row_shift - top).max()),
    )


def footprint(other: Grid, on: Grid) -> Tile | None:
    """The cells of `on` whose centres can lie inside `other`."""
    _, _, col, row = on.locate(other, points=33)
    good = np.isfinite(col) & np.isfinite(row)
    if not good.any():
        return None
    top, left = math.floor(row[good].min() + 0.5), math.floor(col[good].min() + 0.5)
    return Tile(top, left, math.floor(row[good].max() + 0.5) - top, math.floor(col[good].max() + 0.5) - left)
