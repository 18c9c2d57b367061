"""Making polygons valid, and putting them in the grid's CRS and range of longitudes."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from ..errors import InputError, listing
from ..notes import warn
from .area import WGS84_AXES_M, area_from_equator
from .grid import Grid

if TYPE_CHECKING:
    from geopandas import GeoSeries
    from pyproj import CRS, Transformer

_HAIR = 1e-8  # degrees
_MARGIN_DEGREES, _MARGIN_M = 5, 500_000  # kept around a grid, so that nearby zones stay whole in zones.gpkg


def in_grid_crs(polygons: GeoSeries, names: list[str], grid: Grid, where: object) -> Array:
    """Valid shapes in the grid's CRS. They are repaired first, as every later step would do it its own way."""
    import shapely
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    shapes, target = polygons.to_numpy(), CRS.from_wkt(grid.wkt)
    _refuse_infinite(shapes, where)
    invalid = np.flatnonzero(~shapely.is_valid(shapes))
    if len(invalid):
        faults = listing(f"{names[row]} ({shapely.is_valid_reason(shapes[row])})" for row in invalid)
        warn(f"{where}: invalid polygons were repaired, so that land inside any of their parts counts once: {faults}.")
    shapes = repaired(shapes)
    if not polygons.crs.equals(target) and not shapely.is_empty(shapes).all():
        try:
            shapes = _projected(_near(shapes, polygons.crs, grid), polygons.crs, target)
        except ProjError:
            raise InputError(
                where, f"its CRS ({polygons.crs.name}) cannot be converted to the maps'.", "state its real CRS."
            ) from None
        _refuse_infinite(shapes, where)
        shapes = repaired(shapes)
    if target.is_geographic:
        middle, _ = grid.xy(np.array(grid.cols / 2), np.array(grid.rows / 2))
        shapes = _wrapped(shapes, float(middle), _full_turn(target))
    return shapes


def _refuse_infinite(shapes: Array, where: object) -> None:
    import shapely

    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError(where, "its polygons cannot be put in the maps' CRS.", "check its CRS, or clip it first.")


def repaired(shapes: Array) -> Array:
    """The default method, by even and odd, would turn the overlap of two parts into a hole."""
    import shapely

    shapes, invalid = shapes.copy(), ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    for row in np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION):
        shapes[row] = _polygons_of(shapes[row])
    return shapes


def _polygons_of(shapes: Array) -> object:
    """One shape, without the lines and points that a collection or a cut may hold."""
    import shapely

    parts = shapely.get_parts(shapely.union_all(shapes))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


def _full_turn(crs: CRS) -> float:
    return round(math.tau / crs.axis_info[0].unit_conversion_factor, 6)


def _near(shapes: Array, crs: CRS, grid: Grid) -> Array:
    """Without what lies far from a projected grid, where its projection folds over or has no value."""
    import shapely
    from pyproj import Transformer

    turn = _full_turn(crs) if crs.is_geographic else None
    x, y = grid.xy(*np.meshgrid(np.linspace(0, grid.cols, 33), np.linspace(0, grid.rows, 33)))
    transformer = Transformer.from_crs(grid.wkt, crs, always_xy=True)
    east, north = transformer.transform(x, y)
    back_x, back_y = transformer.transform(east, north, direction="INVERSE")
    if grid.crs.is_geographic or not (np.hypot(back_x - x, back_y - y) * grid.metres_per_unit < 1000).all():
        return shapes  # a world map has no outline in that CRS
    margin = turn * _MARGIN_DEGREES / 360 if turn else _MARGIN_M / crs.axis_info[0].unit_conversion_factor
    if turn:
        east = east - turn * np.round((east - east[16, 16]) / turn)
        if np.ptp(east) > turn / 2:  # around a pole, or most of the world
            east = np.array([-turn / 2, turn / 2])
        shapes = _wrapped(shapes, (east.min() + east.max()) / 2, turn)
    window = shapely.box(east.min() - margin, north.min() - margin, east.max() + margin, north.max() + margin)
    shapes, beyond = shapes.copy(), ~shapely.covers(window, shapes)
    shapes[beyond] = shapely.intersection(shapes[beyond], window)
    return repaired(shapes)


def _central_meridian(crs: CRS) -> float:
    """In turns of the Earth."""
    parameters = crs.coordinate_operation.params if crs.is_projected and crs.coordinate_operation else []
    longitudes = (each for each in parameters if each.name.startswith("Longitude of"))
    return next((float(each.value) * each.unit_conversion_factor / math.tau for each in longitudes), 0.0)


def _cut_at_seam(shapes: Array, turn: float, target: CRS, transformer: Transformer) -> Array:
    """Opposite its central meridian a projection may tear, and put a point of that line on either side."""
    import shapely

    middle = round(_central_meridian(target) * turn, 9)
    shapes, ends = _wrapped(shapes, middle, turn), middle + np.array([-1, 1]) * (turn / 2 - _HAIR)
    x, _ = transformer.transform(ends, np.zeros(2))
    if target.is_projected and np.isfinite(x).all() and np.ptp(x) > _MARGIN_M:
        return shapely.transform(shapes, lambda xy: np.column_stack([xy[:, 0].clip(*ends), xy[:, 1]]))
    return shapes


def _projected(shapes: Array, source: CRS, target: CRS) -> Array:
    import shapely
    from pyproj import Transformer

    transformer = Transformer.from_crs(source, target, always_xy=True)
    if shapely.is_empty(shapes).all():
        return shapes
    extent = np.ptp(shapely.total_bounds(shapes).reshape(2, 2), axis=0).max()
    if source.is_geographic:
        shapes = _cut_at_seam(shapes, _full_turn(source), target, transformer)
    shapes = shapely.segmentize(shapes, extent / 500)  # a long straight edge is a curve in the other CRS
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    x, y = transformer.transform(*points.T)
    if target.is_geographic and np.isfinite(x).all():
        # PROJ would tear a polygon that crosses 180 degrees, so each stays on the side of its middle.
        west, south, east, north = shapely.bounds(shapes).T
        middle = np.nan_to_num(transformer.transform((west + east) / 2, (south + north) / 2)[0], posinf=0)
        turn = _full_turn(target)
        x = x - turn * np.round(np.round((x - middle[owner]) / turn, 6))
    return shapely.set_coordinates(shapes.copy(), np.column_stack([x, y]))


def _wrapped(shapes: Array, middle: float, turn: float) -> Array:
    """With all longitudes within half a turn of `middle`. A shape across that seam is cut there."""
    import shapely
    from shapely.affinity import translate

    west, _, east, _ = shapely.bounds(shapes).T
    outside = (west < middle - turn / 2) | (east > middle + turn / 2)
    are_longitudes = (west >= -1.5 * turn) & (east <= 1.5 * turn)  # others are refused or reported later
    window, shapes = shapely.box(middle - turn / 2, -turn, middle + turn / 2, turn), shapes.copy()
    for row in np.flatnonzero(outside & are_longitudes):
        copies = np.array([translate(shapes[row], turns * turn) for turns in range(-2, 3)])
        shapes[row] = _polygons_of(shapely.intersection(repaired(copies), window))
    return shapes


def true_areas_ha(shapes: Array, crs: CRS) -> Array:
    """On the ellipsoid, wherever on the Earth the shapes lie."""
    import shapely
    from pyproj import CRS

    shapes = repaired(shapes)
    if crs.ellipsoid is None:
        return shapely.area(shapes) * crs.axis_info[0].unit_conversion_factor ** 2 / 1e4
    if not crs.equals(degrees := CRS.from_epsg(4326), ignore_axis_order=True):
        shapes = _projected(shapes, crs, degrees)

    def equal_area(points: Array) -> Array:
        longitude, latitude = np.radians(points.T)
        return np.column_stack([longitude, area_from_equator(latitude, *WGS84_AXES_M)])

    finite = np.isfinite(shapely.bounds(shapes)).all(axis=1)
    shapes = np.where(finite, shapes, shapely.Polygon())
    return shapely.area(shapely.transform(shapely.segmentize(shapes, 0.1), equal_area)) / 1e4
