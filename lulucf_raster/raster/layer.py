"""What a user names as a layer, and what every layer offers once it lies on the grid."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import NODATA, Array
from ..errors import InputError
from ..files.patterns import locate_layer
from .grid import Tile

Read = Callable[[Tile, Array], None]
CHUNK = 512
FLOAT_NODATA = 1e38  # files spell -3.4e38 with any number of digits


@dataclass(frozen=True)
class Source:
    """A file or an xarray object, and what the user says about it."""

    path: str | None = None
    array: Any = None
    band: int | None = None
    variable: str | None = None
    nodata: tuple[float, ...] = ()
    crs: str | None = None
    resampling: str | None = None
    field: str | None = None
    layer: str | None = None
    sql: str | None = None
    grid_m: float | None = None
    more_paths: tuple[str, ...] = ()  # further tiles of a list
    min_cover: float | None = None  # the cells are tree cover in percent, and this much is forest

    def located(self, folder: Path = Path()) -> Source:
        """With paths that exist, given the folder that they are relative to."""
        if self.path is None:
            return self
        first, *more = (str(locate_layer(name, folder)) for name in (self.path, *self.more_paths))
        return replace(self, path=first, more_paths=tuple(more))

    def __str__(self) -> str:
        if self.grid_m:
            return f"the {self.grid_m:g} m grid"
        if self.path is None:
            name = getattr(self.array, "name", None)
            return f"the {type(self.array).__name__}" + (f" '{name}'" if isinstance(name, str) else "")
        return (
            self.path
            + (f" and {len(self.more_paths)} more" if self.more_paths else "")
            + (f", band {self.band}" if self.band else "")
        )


class Layer(ABC):
    """Cells on the common grid. Holds no open file, so it can be sent to another thread or machine."""

    where: str
    dtype: np.dtype
    fill: Any  # the value of a cell without data; None if every cell has data
    nodata: tuple[float, ...] = ()  # other values that mean the same
    block: tuple[int, int] = (CHUNK, CHUNK)  # rows and columns that are cheapest read together
    labels: list[str] | None = None  # set when codes stand for texts
    stated_nodata: bool = True

    @abstractmethod
    def open(self) -> AbstractContextManager[Read]:
        """A function, for one thread, that fills an array with a tile's cells."""

    def is_nodata(self, values: Array) -> Array:
        tests = [values == value for value in {self.fill, *self.nodata} - {None, np.nan}]
        tests += [~(np.abs(values) < FLOAT_NODATA)] if self.dtype.kind == "f" else []
        return reduce(np.logical_or, tests) if tests else np.zeros(values.shape, bool)

    def codes(self, values: Array) -> Array:
        """Cell values as class codes."""
        missing = self.is_nodata(values)
        present = np.where(missing, 0, values)
        if self.dtype.kind == "f" and (fraction := present[present != np.rint(present)]).size:
            raise InputError(
                self.where,
                f"it holds the class {fraction[0]:g}, not a whole number, so it was probably interpolated.",
                "resample class maps with nearest neighbour or majority, and check that this is a class map.",
            )
        if self.dtype.kind != "i" and (large := present[np.abs(present) > np.iinfo(np.int64).max]).size:
            raise InputError(self.where, f"the code {large[0]} is beyond 2^63.", "if it is nodata, state that.")
        return np.where(missing, NODATA, present.astype(np.int64))

    def remarks(self, values: Array, area_ha: Array) -> list[str]:
        """What the user should know, given the land under each cell value."""
        return []


class Wrapper(Layer):
    """A layer whose cells mean what those of another do."""

    def __init__(self, inner: Layer) -> None:
        self.inner, self.where, self.block, self.labels = inner, inner.where, inner.block, inner.labels
        self.dtype, self.fill, self.nodata = inner.dtype, inner.fill, inner.nodata
        self.stated_nodata = inner.stated_nodata

    def make_room_for_nodata(self) -> None:
        if self.fill is None:
            self.dtype, self.fill = with_spare_value(self.dtype)

    def codes(self, values: Array) -> Array:
        missing = self.is_nodata(values)
        return np.where(missing, NODATA, self.inner.codes(np.where(missing, 0, values)))

    def remarks(self, values: Array, area_ha: Array) -> list[str]:
        return self.inner.remarks(values, area_ha)


def cells_of(layer: Layer, read: Read, tile: Tile) -> Array:
    cells = np.empty((tile.rows, tile.cols), layer.dtype)
    read(tile, cells)
    return cells


def with_spare_value(dtype: np.dtype) -> tuple[np.dtype, float]:
    """A type that holds all of `dtype` and one more value, to mean nodata."""
    if dtype.kind == "f":
        return dtype, np.nan
    if dtype == np.uint64:
        return dtype, np.iinfo(dtype).max
    wider = np.dtype(f"i{min(8, dtype.itemsize * 2)}")
    return wider, np.iinfo(wider).min


def read_in_chunks(compute: Callable[[Tile], Array | float]) -> Read:
    """Read through fixed chunks, so that a tie at a cell centre falls the same way at every tile size."""
    last: dict[Tile, Array | float] = {}

    def read(tile: Tile, out: Array) -> None:
        for chunk in tile.split(CHUNK, CHUNK):
            if chunk not in last:
                last.clear()
                last[chunk] = compute(chunk)
            part = chunk.clip(tile)
            assert part
            out[part.inside(tile)] = np.broadcast_to(last[chunk], (CHUNK, CHUNK))[part.inside(chunk)]

    return read
