"""Land-use maps that come as polygons."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING

import numpy as np
from affine import Affine

from .. import limits
from ..arrays import NODATA, Array
from ..errors import InputError
from ..names import code_text
from .grid import Grid, Tile
from .layer import Layer, Read, cells_of
from .polygons import Polygons
from .reading.polygon_fields import label

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_SIZES_M = (1, 2, 5, 10, 20, 50, 100)
_CELLS_ACROSS = 5000


def _is_code(text: str) -> bool:
    return code_text(text).removeprefix("-").isdecimal() and abs(int(code_text(text))) < 1 << 63


def shared_labels(frames: Iterable[GeoDataFrame]) -> list[str] | None:
    """The texts of all dates, so that one text has one code. None if they are whole numbers, and so codes already."""
    texts = sorted({label(value) for frame in frames for value in frame.iloc[:, 0].unique()})
    return None if all(map(_is_code, texts)) else texts


def default_cell_size_m(frame: GeoDataFrame) -> int:
    span_m = np.ptp(frame.total_bounds.reshape(2, 2), axis=0).max() * Grid.of_crs(frame.crs.to_wkt()).metres_per_unit
    return next((size for size in _SIZES_M if span_m / size <= _CELLS_ACROSS), _SIZES_M[-1])


def outline(frame: GeoDataFrame, cell_size_m: float) -> Grid:
    """The grid, on whole multiples of the cell size, that holds these polygons."""
    unit = Grid.of_crs(frame.crs.to_wkt())
    size = cell_size_m / unit.metres_per_unit
    west, south, east, north = frame.total_bounds / size
    left, top = math.floor(west), math.ceil(north)
    if unit.turn_cols and (math.ceil(east) - left) * size > unit.turn_cols:
        # Whole cells must go once round the Earth, or the last column would lie on the first.
        cols = max(1, round(unit.turn_cols / size))
        transform = Affine(unit.turn_cols / cols, 0, west * size, 0, -size, top * size)
        return Grid(unit.wkt, transform, top - math.floor(south), cols)
    return Grid(
        unit.wkt, Affine(size, 0, left * size, 0, -size, top * size), top - math.floor(south), math.ceil(east) - left
    )


class PolygonMap(Layer):
    """Polygons whose codes mean the same on every date."""

    def __init__(self, polygons: Polygons, labels: list[str] | None) -> None:
        if len(polygons.labels) > limits.CODES_PER_LAYER:
            cause = f"its field has over {limits.CODES_PER_LAYER:,} values, the limit for a class layer."
            raise InputError(polygons.where, cause, "name the field that holds the class.")
        self.polygons, self.labels = polygons, labels
        self.where, self.dtype, self.fill = polygons.where, polygons.dtype, polygons.fill
        self.code_of = np.array([labels.index(text) if labels else int(code_text(text)) for text in polygons.labels])

    def open(self) -> AbstractContextManager[Read]:
        return self.polygons.open()

    def codes(self, values: Array) -> Array:
        index = self.polygons.codes(values)
        return np.where(index == NODATA, NODATA, self.code_of[index.clip(0)])

    def remarks(self, values: Array, area_ha: Array) -> list[str]:
        return self.polygons.remarks(values, area_ha)


class _Decoded(Layer):
    def __init__(self, inner: PolygonMap) -> None:
        self.inner, self.where = inner, inner.where
        self.dtype, self.fill = np.dtype("i8"), NODATA

    @contextmanager
    def open(self) -> Iterator[Read]:
        with self.inner.open() as read_inner:

            def read(tile: Tile, out: Array) -> None:
                out[...] = self.inner.codes(cells_of(self.inner, read_inner, tile))

            yield read


def with_codes_in_cells(layer: Layer) -> Layer:
    """For the rules that change a map's codes, as the cells of polygons hold something else."""
    if layer.labels is not None:
        cause = "its classes are texts, and a forest definition or a year of loss works on codes."
        raise InputError(layer.where, cause, "name a field of whole numbers.")
    return _Decoded(layer) if isinstance(layer, PolygonMap) else layer
