"""The polygons outside which nothing counts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..notes import warn
from .area import CellArea
from .coverage import Zones
from .grid import Grid, Tile, apply
from .layer import Layer, Read, Source, Wrapper, cells_of
from .polygon_shapes import in_grid_crs, repaired
from .reading.crs import stated_crs
from .reading.polygon_fields import are_polygons, read_frame
from .reading.polygon_files import Bounds
from .shared import Shared

_NAME = "the study area"


class StudyArea:
    def __init__(self, source: Source, crs_if_none: str | None, margin_m: float) -> None:
        """Maps are needed up to `margin_m` beyond it."""
        import geopandas
        import shapely

        frame = read_frame(source)
        if not isinstance(frame, geopandas.GeoDataFrame | geopandas.GeoSeries) or not are_polygons(frame).any():
            raise InputError(source, "it holds no polygon.", "give the study area as a polygon file or a GeoDataFrame.")
        self.source, self.margin_m = source, margin_m
        wkt = stated_crs(source, frame.crs and frame.crs.to_wkt(), crs_if_none)
        parts = frame.geometry[are_polygons(frame)].set_crs(wkt, allow_override=True)
        if not parts.is_valid.all():
            warn(f"{source}: invalid polygons were repaired, so that land inside any of their parts counts once.")
        whole = shapely.union_all(repaired(parts.to_numpy()))
        self.frame = geopandas.GeoDataFrame({"name": [_NAME]}, geometry=[whole], crs=wkt)
        self._bounds: dict[str, tuple[Bounds, float | None] | None] = {}

    def _in_crs(self, wkt: str) -> tuple[Bounds, float | None] | None:
        """Bounds with the margin, and a full turn if they are degrees. None if the area has no clear place there."""
        from pyproj import CRS, Transformer
        from pyproj.exceptions import ProjError

        if wkt not in self._bounds:
            self._bounds[wkt] = None
            with suppress(ProjError):
                own, transformer = self.frame.total_bounds, Transformer.from_crs(self.frame.crs, wkt, always_xy=True)
                west, south, east, north = transformer.transform_bounds(
                    own[0], own[1], own[2], own[3], 101, errcheck=True
                )
                unit = Grid.of_crs(CRS(wkt).to_wkt())
                east += unit.turn_cols if unit.turn_cols and east < west else 0
                pad = self.margin_m / unit.metres_per_unit + (east - west + north - south) / 1000
                if math.isfinite(pad):
                    self._bounds[wkt] = (west - pad, south - pad, east + pad, north + pad), unit.turn_cols
        return self._bounds[wkt]

    def bounds(self, crs: str) -> Bounds | None:
        """For a filter on a file. None in degrees, where the file may have another range of longitudes."""
        found = self._in_crs(crs)
        return found[0] if found and found[1] is None else None

    def may_touch(self, grid: Grid) -> bool:
        found = self._in_crs(grid.wkt)
        if found is None:
            return True
        (west, south, east, north), turn = found
        x, y = grid.xy(np.array([0, grid.cols] * 2), np.array([0, 0, grid.rows, grid.rows]))
        shifts = (-turn, 0, turn) if turn else (0,)
        return y.min() < north and y.max() > south and any(x.min() + s < east and x.max() + s > west for s in shifts)

    def window(self, grid: Grid) -> Tile:
        """The cells of the grid that hold the area."""
        import shapely

        points = shapely.get_coordinates(in_grid_crs(self.frame.geometry, [_NAME], grid, self.source))
        if len(points):
            col, row = apply(~grid.transform, *points.T)
            top, left = math.floor(row.min()), math.floor(col.min())
            if found := Tile(top, left, math.ceil(row.max()) - top, math.ceil(col.max()) - left).clip(grid.whole):
                return found
        raise InputError(self.source, "it does not overlap the maps.", "check that it is the right file, and its CRS.")

    def zone(self, grid: Grid, area: CellArea) -> Zones:
        return Zones(replace(self.source, field="name"), self.frame, grid, area)

    def cut(self, maps: dict[str, Layer], grid: Grid, area: CellArea) -> dict[str, Layer]:
        """The maps without what lies outside. No other layer counts where every map is blank."""
        zone = self.zone(grid, area)
        mask = Shared(zone)
        return {name: _Within(layer, zone, mask) for name, layer in maps.items()}


class _Within(Wrapper):
    def __init__(self, inner: Layer, zone: Zones, mask: Layer) -> None:
        super().__init__(inner)
        self.zone, self.mask = zone, mask
        self.make_room_for_nodata()

    @contextmanager
    def open(self) -> Iterator[Read]:
        with self.inner.open() as read_inner, self.mask.open() as read_mask:

            def read(tile: Tile, out: Array) -> None:
                inside = cells_of(self.mask, read_mask, tile) != self.mask.fill
                out[...] = self.fill
                if inside.any():
                    rows, cols = (np.flatnonzero(inside.any(axis=axis)).tolist() for axis in (1, 0))
                    part = Tile(tile.row + rows[0], tile.col + cols[0], rows[-1] - rows[0] + 1, cols[-1] - cols[0] + 1)
                    at = part.inside(tile)
                    np.copyto(out[at], cells_of(self.inner, read_inner, part), where=inside[at])

            yield read

    def remarks(self, values: Array, area_ha: Array) -> list[str]:
        on_area = self.zone.uncovered(area_ha.sum(keepdims=True)) or self.zone.miscounted(area_ha.sum())
        return [*super().remarks(values, area_ha), *on_area]
