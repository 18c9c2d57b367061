"""True cell areas, on the ellipsoid where the projection distorts them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .grid import Grid, Tile

NOMINAL_ERROR = 0.005
WGS84_AXES_M = (6378137.0, 6356752.314245179)
_LATTICE = 257


class Weights(NamedTuple):
    """A tile's cell areas, as the running total from the grid's left edge, so that a run of cells needs two values.

    Before column c of a row it is `totals[row, k] + values[row, k] * own[c] + values[row, k + 1] * following[c]`,
    with k = `knot[c]`.
    """

    totals: Array
    values: Array
    knot: Array
    own: Array
    following: Array

    def of_cells(self) -> Array:
        k = self.knot
        return np.diff(self.totals[:, k] + self.values[:, k] * self.own + self.values[:, k + 1] * self.following)


NO_WEIGHTS = Weights(np.empty((0, 0)), np.empty((0, 0)), np.empty(0, np.int64), np.empty(0), np.empty(0))


@dataclass(frozen=True)
class CellArea:
    """A cell's area is `ha`, times its weight when the area varies."""

    ha: float
    rule: str
    weight_at: tuple[Array, Array, Array] | None = None  # rows, columns, and the weights at those cells' centres

    @cached_property
    def _totals(self) -> Array:
        assert self.weight_at
        _, cols, lattice = self.weight_at
        between = (lattice[:, :-1] + lattice[:, 1:]) / 2 * np.diff(cols)
        return np.cumsum(np.column_stack([np.zeros(len(lattice)), between]), axis=1)

    def weights(self, tile: Tile) -> Weights:
        """Interpolated from a lattice over the whole grid, so that tiling cannot change a value."""
        if self.weight_at is None:
            return NO_WEIGHTS
        rows, cols, lattice = self.weight_at
        above, down = _between(rows, np.arange(tile.row, tile.row + tile.rows))
        knot, across = _between(cols, np.arange(tile.col, tile.col + tile.cols + 1) - 0.5)
        near, down, span = slice(knot[0], knot[-1] + 2), down[:, None], np.diff(cols)[knot]
        totals, values = (
            np.ascontiguousarray(at[above, near] * (1 - down) + at[above + 1, near] * down)
            for at in (self._totals, lattice)
        )
        return Weights(totals, values, knot - knot[0], span * across * (1 - across / 2), span * across**2 / 2)


def _between(knots: Array, places: Array) -> tuple[Array, Array]:
    """The knot before each place, and how far it lies towards the next."""
    before = np.clip(np.searchsorted(knots, places, "right") - 1, 0, len(knots) - 2)
    return before, (places - knots[before]) / np.diff(knots)[before]


def cell_area(grid: Grid, where: str) -> CellArea:
    import pyproj

    crs = pyproj.CRS.from_wkt(grid.wkt)
    t = grid.transform
    nominal_m2 = abs(t.determinant) * grid.metres_per_unit**2
    if crs.geodetic_crs is None or crs.ellipsoid is None:
        return CellArea(nominal_m2 / 1e4, "nominal (a local grid)")
    axes = crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre
    axes = WGS84_AXES_M if axes[0] == axes[1] else axes  # spherical projections are fed WGS 84 latitudes
    # The degrees of a rotated pole are no true latitudes and longitudes.
    rotated = crs.is_geographic and crs.is_derived
    true_angles = (crs.source_crs if rotated else None) or crs.geodetic_crs
    radians = true_angles.axis_info[0].unit_conversion_factor
    every_row, first_col = np.arange(grid.rows), np.zeros(1)
    if crs.is_geographic:
        latitude = (t.f + t.e * np.arange(grid.rows + 1)) * radians
        if np.abs(latitude).max() > np.pi / 2 + abs(t.e) * radians:
            raise InputError(where, "its CRS is in degrees, but its coordinates are not.", "state the right CRS.")
        if not (t.b or t.d or rotated):
            band_m2 = np.abs(np.diff(area_from_equator(latitude, *axes))) * abs(t.a) * radians
            return _varying(every_row, first_col, band_m2[:, None])
    to_angles = pyproj.Transformer.from_crs(crs, true_angles, always_xy=True)

    def measure(rows: Array, cols: Array) -> Array:
        col, row = np.meshgrid(cols + 0.5, rows + 0.5)
        with np.errstate(invalid="ignore"):
            east, west, south, north = (
                _geocentric(np.array(to_angles.transform(*grid.xy(col + dx, row + dy))) * radians, *axes)
                for dx, dy in ((0.5, 0), (-0.5, 0), (0, 0.5), (0, -0.5))
            )
            return np.linalg.norm(np.cross(east - west, south - north), axis=-1)

    def knots(size: int, most: int) -> Array:
        return np.linspace(0, size - 1, min(size, most))

    probe = measure(knots(grid.rows, 9), knots(grid.cols, 9))
    if not np.isfinite(probe).any():
        raise InputError(where, "its coordinates lie outside its CRS.", "state the right CRS.")
    if not rotated and np.nanmax(np.abs(nominal_m2 / probe - 1)) < NOMINAL_ERROR:
        return CellArea(nominal_m2 / 1e4, "nominal")
    if np.allclose(probe, probe[:, :1], rtol=1e-7):
        return _varying(every_row, first_col, measure(every_row, first_col))
    rows, cols = knots(grid.rows, _LATTICE), knots(grid.cols, _LATTICE)
    return _varying(rows, cols, measure(rows, cols))


def _varying(rows: Array, cols: Array, area_m2: Array) -> CellArea:
    off_earth = ~np.isfinite(area_m2)
    if off_earth.any():  # the corners of a world map
        from scipy.ndimage import distance_transform_edt

        area_m2 = area_m2[tuple(distance_transform_edt(off_earth, return_distances=False, return_indices=True))]
    if len(rows) == 1:  # interpolation needs two knots each way
        rows, area_m2 = np.arange(2), area_m2.repeat(2, axis=0)
    if len(cols) == 1:
        cols, area_m2 = np.array([0, 1 << 20]), area_m2.repeat(2, axis=1)
    largest = float(area_m2.max())
    return CellArea(largest / 1e4, "ellipsoidal", (rows, cols, area_m2 / largest))


def area_from_equator(latitude: Array, a: float, b: float) -> Array:
    """Square metres between the equator and a latitude, for each radian of longitude."""
    e, sine = np.sqrt(1 - (b / a) ** 2), np.sin(np.clip(latitude, -np.pi / 2, np.pi / 2))
    return b * b / 2 * (sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e)


def _geocentric(angles: Array, a: float, b: float) -> Array:
    lon, lat = angles
    normal = a * a / np.hypot(a * np.cos(lat), b * np.sin(lat))
    ring = normal * np.cos(lat)
    return np.stack([ring * np.cos(lon), ring * np.sin(lon), normal * (b / a) ** 2 * np.sin(lat)], axis=-1)
