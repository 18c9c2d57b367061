"""The grid as one immutable value, and how another grid lies on it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from affine import Affine
from rasterio.crs import CRS

from ..arrays import Array

if TYPE_CHECKING:
    from pyproj import Transformer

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

    def padded(self, cells: int) -> Tile:
        return Tile(self.row - cells, self.col - cells, self.rows + 2 * cells, self.cols + 2 * cells)

    def inside(self, outer: Tile) -> tuple[slice, slice]:
        """Where this tile lies in an array that holds `outer`."""
        row, col = self.row - outer.row, self.col - outer.col
        return slice(row, row + self.rows), slice(col, col + self.cols)

    def split(self, rows: int, cols: int) -> Iterator[Tile]:
        """The tiles of a lattice through cell (0, 0) that touch this one, whole and in reading order."""
        for row in range(self.row // rows * rows, self.row + self.rows, rows):
            for col in range(self.col // cols * cols, self.col + self.cols, cols):
                yield Tile(row, col, rows, cols)


def around(tiles: Sequence[Tile]) -> Tile:
    """The smallest tile that holds all of these."""
    top, left = min(t.row for t in tiles), min(t.col for t in tiles)
    return Tile(top, left, max(t.row + t.rows for t in tiles) - top, max(t.col + t.cols for t in tiles) - left)


class Lattice(NamedTuple):
    """Points on one grid, and their places on another."""

    col: Array
    row: Array
    to_col: Array
    to_row: Array


@dataclass(frozen=True)
class Grid:
    wkt: str
    transform: Affine
    rows: int
    cols: int

    @staticmethod
    def of_crs(wkt: str) -> Grid:
        """The grid whose columns and rows are the CRS's own coordinates."""
        return Grid(wkt, Affine.identity(), 1, 1)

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

    @property
    def turn_cols(self) -> float | None:
        """The columns in once round the Earth, if columns are longitudes."""
        turn, t = _turn(self.wkt), self.transform
        return turn / abs(t.a) if turn and not (t.b or t.d) else None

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

    def locate(self, other: Grid, points: int = 3) -> Lattice:
        """A lattice of points over `other`, and where they lie here.

        One CRS has many spellings, so two are compared only by where they put these points.
        """
        col, row = (a.ravel() for a in np.meshgrid(*(np.linspace(0, n, points) for n in (other.cols, other.rows))))
        return Lattice(col, row, *self.position(other, col, row))

    def position(self, other: Grid, col: Array, row: Array) -> tuple[Array, Array]:
        """The column and row here of points on `other`. They are not finite where a point has no place here.

        Longitudes have many conventions, so the points are kept together, on the turn of the Earth nearest this grid.
        """
        x, y = other.xy(col, row)
        turn = _turn(self.wkt)
        if other.wkt != self.wkt:
            transformer, own_x, own_turn = _transformer(other.wkt, self.wkt), x, _turn(other.wkt)
            x, y = transformer.transform(x, y) if transformer else np.full((2, *x.shape), np.nan)
            if turn:
                x = _unwrapped(x, own_x * turn / own_turn if own_turn else np.zeros(x.shape), turn)
        if turn and (found := x[np.isfinite(x)]).size:
            middle, _ = self.xy(np.array(self.cols / 2), np.array(self.rows / 2))
            x = x + turn * np.round((middle - (found.min() + found.max()) / 2) / turn)
        with np.errstate(invalid="ignore"):
            return apply(~self.transform, x, y)


@lru_cache
def _turn(wkt: str) -> float | None:
    """360 degrees in the unit of a geographic CRS."""
    crs = CRS.from_wkt(wkt)
    return round(math.tau / crs.units_factor[1], 6) if crs.is_geographic else None


@lru_cache
def _transformer(from_wkt: str, to_wkt: str) -> Transformer | None:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(from_wkt, to_wkt, always_xy=True)
    except ProjError:
        return None


def _unwrapped(longitude: Array, before: Array, turn: float) -> Array:
    """Longitudes without PROJ's jump at 180 degrees, given what they were `before` it, or else zeros."""
    moved = longitude - before
    found = moved[np.isfinite(moved)]
    if not found.size:
        return longitude
    middle = moved[tuple(size // 2 for size in moved.shape)]
    middle = middle if np.isfinite(middle) else found[found.size // 2]
    turns = np.nan_to_num(moved - middle, posinf=0, neginf=0) / turn
    return longitude - turn * np.round(turns * (1 - 1e-6))  # both edges of a world map stay where they are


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
