"""Rasters on the common grid: shifted by whole cells, or warped when the user allows it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .grid import Grid, Placement, Tile, footprint
from .header import Dataset
from .layer import Layer, Read, read_in_chunks, with_spare_value

RESAMPLING = {"nearest": "nearest", "majority": "mode", "average": "average"}
_MOST_CELLS_PER_WARP = 1 << 24


class Shifted(Layer):
    """A raster whose cells coincide with the grid's."""

    def __init__(self, dataset: Dataset, placement: Placement, covers_grid: bool = False) -> None:
        self.dataset, self.placement = dataset, placement
        self.where, self.block, self.nodata = str(dataset.source), dataset.block, dataset.nodata
        self.stated_nodata = bool(dataset.nodata or dataset.masked or dataset.dtype.kind == "f")
        if dataset.nodata:
            self.dtype, self.fill = dataset.dtype, dataset.nodata[0]
        elif covers_grid and not dataset.masked:
            self.dtype, self.fill = dataset.dtype, None
        else:
            self.dtype, self.fill = with_spare_value(dataset.dtype)

    @contextmanager
    def open(self) -> Iterator[Read]:
        placed, flipped = self.placement.tile, self.placement.flipped
        with self.dataset.open() as fetch:

            def read(tile: Tile, out: Array) -> None:
                part = tile.clip(placed)
                if part != tile:
                    out[...] = self.fill
                if part is None:
                    return
                row = part.row - placed.row
                stored = Tile(placed.rows - row - part.rows if flipped else row, part.col - placed.col, *part[2:])
                target = out[part.inside(tile)]
                cells = np.empty(target.shape, self.dtype) if flipped else target
                hidden = fetch(stored, cells)
                if hidden is not None:
                    cells[hidden] = self.fill
                if flipped:
                    target[...] = cells[::-1]

            yield read


class Warped(Layer):
    """A raster resampled to the grid as it is read."""

    def __init__(self, dataset: Dataset, grid: Grid, resampling: str) -> None:
        self.stored = Shifted(dataset, Placement(dataset.grid.whole, False, 0, 0))
        self.grid, self.resampling = grid, resampling
        self.where, self.stated_nodata = self.stored.where, self.stored.stated_nodata
        self.dtype, self.fill = self.stored.dtype, self.stored.fill
        self.nodata = self.stored.nodata
        if resampling == "average":
            self.dtype, self.fill, self.nodata = np.dtype("f4"), np.nan, ()

    @contextmanager
    def open(self) -> Iterator[Read]:
        with self.stored.open() as read:
            yield read_in_chunks(lambda chunk: self._warp(read, chunk))

    def _warp(self, read: Read, chunk: Tile) -> Array:
        from rasterio.warp import Resampling, reproject

        native, target = self.stored.dataset.grid, self.grid.crop(chunk)
        out = np.full((chunk.rows, chunk.cols), self.fill, self.dtype)
        near = footprint(target, native)
        needed = near and Tile(near.row - 2, near.col - 2, near.rows + 4, near.cols + 4).clip(native.whole)
        if not needed:
            return out
        if needed.rows * needed.cols > _MOST_CELLS_PER_WARP:  # a much finer source: bound the memory
            if chunk.rows == 1:
                raise InputError(self.where, "its cells are too fine to warp to this grid.", "aggregate it first.")
            for part in chunk.split(chunk.rows // 2, chunk.cols // 2):
                out[part.inside(chunk)] = self._warp(read, part)
            return out
        cells = np.empty((needed.rows, needed.cols), self.stored.dtype)
        read(needed, cells)
        missing = self.stored.is_nodata(cells)
        # Classes are warped as small indices: GDAL passes values through floats, which large codes do not survive.
        if self.resampling == "average":
            values, source, nodata = None, np.where(missing, np.nan, cells).astype("f4"), np.nan
        else:
            values = np.append(np.unique(cells[~missing]), np.array(self.fill, self.dtype))
            nodata = len(values) - 1
            source = np.where(missing, nodata, np.searchsorted(values[:-1], cells)).astype("i4")
        warped = np.full(out.shape, nodata, source.dtype)
        reproject(
            source,
            warped,
            src_transform=native.crop(needed).transform,
            src_crs=native.crs,
            dst_transform=target.transform,
            dst_crs=target.crs,
            src_nodata=nodata,
            dst_nodata=nodata,
            resampling=Resampling[RESAMPLING[self.resampling]],
        )
        return warped if values is None else values[warped]
