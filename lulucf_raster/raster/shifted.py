"""A raster on the common grid, shifted by whole cells."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..arrays import Array
from .grid import Placement, Tile
from .layer import Layer, Read, with_spare_value
from .reading.header import Dataset


class Shifted(Layer):
    """A raster whose cells coincide with the grid's."""

    def __init__(self, dataset: Dataset, placement: Placement, covers_grid: bool = False) -> None:
        self.dataset, self.placement = dataset, placement
        self.turn_cols = dataset.grid.turn_cols
        self.where, self.block, self.nodata = str(dataset.source), dataset.block, dataset.nodata
        self.stated_nodata = dataset.states_nodata
        if dataset.nodata:
            self.dtype, self.fill = dataset.dtype, dataset.nodata[0]
        elif covers_grid and not dataset.masked:
            self.dtype, self.fill = dataset.dtype, None
        else:
            self.dtype, self.fill = with_spare_value(dataset.dtype)

    def copies(self, tile: Tile) -> list[Tile]:
        """Where the raster lies on a tile. In degrees it comes back each turn of the Earth; its own place is last."""
        placed, turn = self.placement.tile, self.turn_cols
        shifts = [0]
        if turn:
            first = math.ceil((tile.col - placed.col - placed.cols) / turn)
            turns = range(first, math.floor((tile.col + tile.cols - placed.col) / turn) + 1)
            shifts = sorted((round(count * turn) for count in turns), key=abs, reverse=True)
        moved = (placed._replace(col=placed.col + shift) for shift in shifts)
        return [copy for copy in moved if copy.clip(tile)]

    @contextmanager
    def open(self) -> Iterator[Read]:
        flipped = self.placement.flipped
        with self.dataset.open() as fetch:

            def read_part(part: Tile, placed: Tile, target: Array) -> None:
                row = part.row - placed.row
                stored = Tile(placed.rows - row - part.rows if flipped else row, part.col - placed.col, *part[2:])
                cells = np.empty(target.shape, self.dtype) if flipped else target
                hidden = fetch(stored, cells)
                if hidden is not None:
                    cells[hidden] = self.fill
                if flipped:
                    target[...] = cells[::-1]

            def read(tile: Tile, out: Array) -> None:
                if tile.clip(self.placement.tile) != tile:
                    out[...] = self.fill
                for placed in self.copies(tile):
                    part = tile.clip(placed)
                    assert part
                    read_part(part, placed, out[part.inside(tile)])

            yield read
