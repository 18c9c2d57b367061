"""Putting all of a job's layers on one grid, or saying why they do not fit."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, Problems
from . import misuse
from .area import CellArea, cell_area
from .derived import Binned, Continuous, ForestRule, ForestSplit
from .grid import Grid
from .layer import Layer, Source
from .placing import common_grid, on_grid
from .polygons import Polygons, Squares, is_vector
from .reading.crs import is_local, no_crs
from .reading.header import Dataset
from .reading.origins import Origins, polygon_origins
from .reading.raster_files import inspect
from .warping import Groups

SOIL_CARBON, ZONE = "soil_carbon", "zone"
Thresholds = tuple[list[float], list[float]]
_TILE_CELLS = 1 << 20  # a tile of a few layers stays in the processor's cache
_STRIP_BYTES = 48 << 20


@dataclass(frozen=True)
class Request:
    """Everything that decides an overlay's result, apart from the content of the files."""

    maps: Mapping[int, Source]
    layers: Mapping[str, Source] = field(default_factory=dict)  # may hold soil_carbon and zone
    crs: str | None = None  # for layers that have none
    align: bool = False
    forest: ForestRule | None = None
    binned: Mapping[str, Thresholds] = field(default_factory=dict)
    groups: Mapping[str, Groups] = field(default_factory=dict)  # by layer, for a majority

    @property
    def sources(self) -> dict[str, Source]:
        return {**{f"lu_{year}": self.maps[year] for year in sorted(self.maps)}, **self.layers}


@dataclass(frozen=True)
class Stack:
    grid: Grid
    area: CellArea
    years: list[int]
    classes: dict[str, Layer]  # the maps first, in date order
    carbon: Layer | None
    rasters: dict[str, Dataset]  # the headers of the layers that are rasters
    origins: dict[str, Origins]
    warped: dict[str, str]

    def tile_shape(self, size: int | None = None) -> tuple[int, int]:
        """Whole blocks of the files, so that no block is decoded twice."""
        layers = [*self.classes.values(), *filter(None, [self.carbon])]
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
    """Open and line up every layer. The grid is the first map's, grown to hold the other maps."""
    _refuse_excess(request)
    problems, sources = Problems(), request.sources
    years = sorted(request.maps)
    map_names = list(sources)[: len(years)]
    datasets: dict[str, Dataset] = {}
    shapes = [name for name in request.layers if sources[name].grid_m is not None or is_vector(sources[name])]
    for name, source in sources.items():
        with problems.catch():
            misuse.check_keys(source, is_map=name in map_names, is_shapes=name in shapes)
            if name not in shapes:
                datasets[name] = inspect(source, request.crs)
    datasets = misuse.without_false_alpha(datasets)
    for dataset in datasets.values():
        misuse.check_picture(dataset, datasets.values())
    for year, name in zip(years, map_names):
        if name in datasets:
            misuse.check_year(datasets[name], year)
    maps = [datasets[name] for name in map_names if name in datasets]
    if not maps:
        problems.raise_any()
    local = [dataset.source for dataset in datasets.values() if is_local(dataset.grid.wkt)]
    if 0 < len(local) < len(datasets):
        for source in local:
            problems.add(no_crs(source))
        problems.raise_any()
    grid = common_grid(maps, request.align)
    area = CellArea(math.nan, "")
    with problems.catch():
        area = cell_area(grid, str(maps[0].source))
    layers: dict[str, Layer] = {}
    origins = {name: dataset.origins for name, dataset in datasets.items()}
    for name, source in sources.items():
        measured = name == SOIL_CARBON or name in request.binned
        with problems.catch():
            if name in shapes:
                layer = _shapes(source, grid, maps[0], request.crs)
                origins[name] = polygon_origins(source)
            elif name in datasets:
                layer = on_grid(
                    datasets[name],
                    grid,
                    maps[0],
                    request.align,
                    measured,
                    name in map_names,
                    request.groups.get(name, ()),
                )
            else:
                continue
            scaling = datasets[name].scaling if name in datasets else (1.0, 0.0)
            if measured:
                layer = Continuous(_numeric(layer), scaling)
            elif scaling != (1.0, 0.0):
                raise InputError(source, "it has a scale or offset, so its cells are not classes.", "remove them.")
            if isinstance(layer, Continuous) and name in request.binned:
                layer = Binned(layer, *request.binned[name])
            if request.forest and name in map_names and area.rule:
                layer = ForestSplit(layer, request.forest, grid, area)
            layers[name] = layer
    problems.raise_any()
    warped = {name: how for name, layer in layers.items() if (how := _resampling(layer))}
    carbon = layers.pop(SOIL_CARBON, None)
    return Stack(grid, area, years, layers, carbon, datasets, origins, warped)


def _shapes(source: Source, grid: Grid, first: Dataset, crs_if_none: str | None) -> Layer:
    from pyproj.exceptions import ProjError

    if source.grid_m is not None:
        return Squares(source, grid)
    if not is_local(grid.wkt):
        return Polygons(source, grid, crs_if_none)
    try:
        return Polygons(source, grid, crs_if_none or grid.wkt)
    except InputError as error:
        if isinstance(error.__context__, ProjError):  # the polygons have a place on the Earth, and the maps have none
            raise no_crs(first.source) from None
        raise


def _resampling(layer: Layer) -> str | None:
    return _resampling(layer.inner) if hasattr(layer, "inner") else getattr(layer, "resampling", None)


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
