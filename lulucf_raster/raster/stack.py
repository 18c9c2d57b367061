"""Putting all of a job's layers on one grid, or saying why they do not fit."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, Problems
from ..names import ZONE
from .area import CellArea, cell_area
from .coverage import Zones
from .derived import Binned, Continuous, ForestSplit
from .grid import Grid
from .inputs import Inputs, choose_grid, open_inputs
from .layer import Layer
from .measures import Measure, Range
from .mosaic import FirstWithData, Mosaic
from .placing import apart, check_loss_cells, on_grid, touches
from .polygon_maps import PolygonMap, shared_labels, with_codes_in_cells
from .polygons import Polygons, Squares
from .reading.crs import is_local, no_crs
from .reading.header import Dataset
from .reading.origins import Origins, polygon_origins
from .reading.polygon_fields import read_field
from .request import LOSS, STUDY_AREA, Request
from .tree_cover import PERCENTAGES, TreeCover, after_loss, warn_if_bare_is_nodata
from .warping import Warped

_NO_AREA = CellArea(math.nan, "")  # so that the layers' own problems are still found
_TILE_CELLS = 1 << 20  # a tile of a few layers stays in the processor's cache
_STRIP_BYTES = 48 << 20


@dataclass(frozen=True)
class Stack:
    grid: Grid
    area: CellArea
    years: list[int]
    classes: dict[str, Layer]  # the maps first, in date order
    measured: dict[Measure, Layer]
    rasters: dict[str, Dataset]  # the headers of the layers that are rasters
    origins: dict[str, Origins]
    warped: dict[str, str]  # by layer: its resampling

    def tile_shape(self, size: int | None = None) -> tuple[int, int]:
        """Whole blocks of the files, so that no block is decoded twice."""
        layers = [*self.classes.values(), *self.measured.values()]
        cell_bytes = sum(layer.dtype.itemsize for layer in layers)
        cells = size * size if size else min(_TILE_CELLS, (16 << 20) // cell_bytes)
        blocks = [layer.block for layer in layers]
        tiled = [(r, c) for r, c in blocks if c < self.grid.cols and r * c <= 16 * _TILE_CELLS]
        rows = max((r for r, _ in tiled), default=min(blocks[0][0], 256))
        cols = max((c for _, c in tiled), default=1)
        if size and size < max(rows, cols if tiled else 256):
            return size, size
        if any(c >= self.grid.cols for _, c in blocks):
            cols = self.grid.cols
            rows = max(1, min(rows, _STRIP_BYTES // (cols * cell_bytes)))
        else:  # low, wide tiles follow a coast closely, so less sea is decoded
            cols *= max(1, (size or cells // max(rows, 512)) // cols)
        return rows * max(1, cells // (rows * cols)), cols

    def describe(self) -> dict[str, Any]:
        return {
            "crs": self.grid.wkt,
            "transform": list(self.grid.transform)[:6],
            "rows": self.grid.rows,
            "columns": self.grid.cols,
            "cell_area": self.area.rule,
            "warped": self.warped,
        }


def build_stack(request: Request) -> Stack:
    """Open and line up every layer."""
    _refuse_excess(request)
    problems, sources = Problems(), request.sources
    inputs = open_inputs(request, problems)
    with problems.catch():
        grid, where = choose_grid(request, inputs)
        builder = _Builder(request, inputs, grid, where)
        with problems.catch():
            builder.area = cell_area(grid, where)
        layers = builder.layers(problems)
    problems.raise_any()
    rasters, maps = dict(inputs.rasters), {name: layers.pop(name) for name in inputs.maps}
    origins = {
        name: rasters[name].origins if name in rasters else polygon_origins(sources[name]) for name in [*maps, *layers]
    }
    if loss := request.loss:
        base = inputs.maps[-1]
        dated = after_loss(with_codes_in_cells(maps[base]), layers.pop(LOSS), loss, sources[base].min_cover is not None)
        maps |= {f"lu_{year}": layer for year, layer in dated.items()}
    if inputs.study_area:
        maps = inputs.study_area.cut(maps, grid, builder.area)
        origins[STUDY_AREA] = polygon_origins(inputs.study_area.source)
    measured = {measure: layers.pop(measure.name) for measure in request.measures}
    return Stack(grid, builder.area, sorted(request.maps), maps | layers, measured, rasters, origins, builder.warped)


@dataclass
class _Builder:
    """Makes each input a layer on the grid."""

    request: Request
    inputs: Inputs
    grid: Grid
    where: str  # what sets the grid
    area: CellArea = _NO_AREA
    warped: dict[str, str] = field(default_factory=dict)

    def layers(self, problems: Problems) -> dict[str, Layer]:
        inputs, found = self.inputs, {}
        labels = shared_labels(inputs.polygon_maps.values())
        for name in self.request.sources:
            with problems.catch():
                if name in inputs.rasters:
                    found[name] = self._interpreted(name, self._raster(name))
                elif name in inputs.polygon_maps:
                    found[name] = self._interpreted(name, PolygonMap(self._polygon_map(name), labels))
                elif name in inputs.shapes:
                    found[name] = self._interpreted(name, self._shapes(name))
        return found

    def _raster(self, name: str) -> Layer:
        request, parts = self.request, [dataset := self.inputs.rasters[name]]
        if isinstance(dataset, Mosaic) and dataset.elsewhere:
            parts = [part for part in (dataset, *dataset.elsewhere) if touches(part.grid, self.grid)] or parts
        if name == LOSS:
            check_loss_cells(parts[0], self.grid, request.cell_size_m is not None)
        elif dataset.source.min_cover is not None:
            tiles = [tile for part in parts if isinstance(part, Mosaic) for tile in part.tiles]
            warn_if_bare_is_nodata(dataset.source, [*dataset.nodata, *(v for t in tiles for v in (t.fill, *t.nodata))])
        warn_if_finer = name in self.inputs.maps and request.cell_size_m is None
        groups, numbers = request.groups.get(name, ()), self._numbers(name)
        layers = [on_grid(part, self.grid, self.where, request.warps, warn_if_finer, groups, numbers) for part in parts]
        if warped := next((layer for layer in layers if isinstance(layer, Warped)), None):
            self.warped[name] = warped.resampling
        return layers[0] if len(layers) == 1 else FirstWithData(layers)

    def _numbers(self, name: str) -> Range | None:
        """What a layer of numbers may store. None for a layer of classes."""
        if measure := next((each for each in self.request.measures if each.name == name), None):
            allowed = Range(measure.least, measure.most)
        elif self.request.sources[name].min_cover is not None:
            allowed = PERCENTAGES
        else:
            return Range() if name in self.request.binned else None
        dataset = self.inputs.rasters.get(name)
        return allowed.as_stored(dataset.dtype, dataset.scaling) if dataset else allowed

    def _polygon_map(self, name: str) -> Polygons:
        import shapely

        layer = Polygons(self.request.sources[name], self.inputs.polygon_maps[name], self.grid)
        if not len(layer.tree.query(shapely.box(0, 0, self.grid.cols, self.grid.rows))):
            raise apart(layer.where, self.where)
        return layer

    def _shapes(self, name: str) -> Layer:
        from pyproj.exceptions import ProjError

        source, grid = self.request.sources[name], self.grid
        if source.grid_m is not None:
            return Squares(source, grid)
        frame = read_field(source, self.request.crs or (grid.wkt if is_local(grid.wkt) else None))
        try:
            if name == ZONE:
                site = self.inputs.study_area
                return Zones(source, frame, grid, self.area, site.zone(grid, self.area) if site else None)
            return Polygons(source, frame, grid)
        except InputError as error:
            # The polygons have a place on the Earth, and the maps have none.
            if is_local(grid.wkt) and isinstance(error.__context__, ProjError):
                raise no_crs(self.request.sources[self.inputs.maps[0]]) from None
            raise

    def _interpreted(self, name: str, layer: Layer) -> Layer:
        """With its scale, thresholds and forest definition."""
        request, source = self.request, self.request.sources[name]
        scaling = self.inputs.rasters[name].scaling if name in self.inputs.rasters else (1.0, 0.0)
        if numbers := self._numbers(name):
            layer = measured = Continuous(_numeric(layer), scaling, numbers)
            if name in request.binned:
                layer = Binned(measured, *request.binned[name])
            elif source.min_cover is not None:
                layer = TreeCover(measured, source.min_cover)
        elif scaling != (1.0, 0.0):
            raise InputError(source, "it has a scale or offset, so its cells are not classes.", "remove them.")
        if request.forest and name in self.inputs.maps and self.area.rule:
            return ForestSplit(with_codes_in_cells(layer), request.forest, self.grid, self.area)
        return layer


def _numeric(layer: Layer) -> Layer:
    try:
        np.array(layer.labels or [], float)
    except ValueError:
        raise InputError(layer.where, "its field holds text.", "name a field that holds the numbers.") from None
    return layer


def _refuse_excess(request: Request) -> None:
    for what, count, most in (("maps", len(request.maps), limits.MAPS), ("layers", len(request.layers), limits.LAYERS)):
        if count > most:
            raise InputError("the overlay", f"{count} {what} are over the limit of {most}.", f"use fewer {what}.")
    for name, source in request.layers.items():
        if (
            not name.isidentifier()
            or name != name.lower()
            or name.startswith(("lu_", "cells", "area_", "soil_carbon_"))
        ):
            raise InputError(
                source,
                f"'{name}' cannot name a layer.",
                "use lower-case letters, digits and _, and do not start with lu_, cells or area_.",
            )


def open_stack(request: Request | None, problems: Problems) -> Stack | None:
    with problems.catch():
        return build_stack(request) if request else None
    return None
