"""The overlay's one pass: a count for each tile, and a merge."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from .. import limits
from ..arrays import Array, sum_groups
from ..errors import InputError
from ..histories.table import ZONE
from ..notes import log
from ..raster.grid import Grid, Tile
from ..raster.stack import Stack
from ..tiles.compute import Compute
from ..tiles.run import run_tiles
from .checkpoint import WHOLE, Checkpoint
from .reader import key_type, open_runs, unpack
from .sums import Sum

PREVIEW_SIDE = 640
_MERGE_AFTER_ROWS = 200_000


def preview_step(grid: Grid) -> int:
    return math.ceil(max(grid.rows, grid.cols) / PREVIEW_SIDE)


def sums_in_use(stack: Stack) -> list[Sum]:
    weight = [] if stack.area.weight_at is None else [Sum.WEIGHT]
    return [Sum.CELLS, *weight, *([Sum.CARBON, Sum.CARBON_WEIGHT, Sum.BAD_CARBON] if stack.carbon else [])]


class Tally:
    """Raw keys with their sums, and the key of every so-many-th cell as a preview."""

    def __init__(self, stack: Stack) -> None:
        self.stack = stack
        words, step = key_type(stack).itemsize // 8, preview_step(stack.grid)
        self.keys, self.sums = np.empty((0, words), np.uint64), np.empty((0, len(sums_in_use(stack))), np.int64)
        shape = (-(-stack.grid.rows // step), -(-stack.grid.cols // step))
        self.preview, self.previewed = np.zeros((*shape, words), np.uint64), np.zeros(shape, bool)
        self._waiting: list[tuple[Array, Array]] = []
        self._waiting_rows = 0

    def add(self, counted: list[Array]) -> None:
        if not counted:
            return
        keys, sums, corner, sample = counted
        where = tuple(slice(start, start + size) for start, size in zip(corner, sample.shape))
        self.preview[where], self.previewed[where] = sample, True
        self._waiting.append((keys, sums))
        self._waiting_rows += len(keys)
        if self._waiting_rows > min(max(_MERGE_AFTER_ROWS, len(self.keys)), limits.HISTORIES - len(self.keys)):
            self.merge()
        elif len(self._waiting) == 1 and len(keys) > limits.CODES_PER_LAYER:
            self._refuse_excess(keys)  # early, for a layer that is no class map at all

    def merge(self) -> None:
        from .kernels import label_keys

        keys, sums = (np.concatenate(parts) for parts in zip((self.keys, self.sums), *self._waiting))
        self._waiting, self._waiting_rows = [], 0
        ids, self.keys = label_keys(np.ascontiguousarray(keys.T))
        self.sums = sum_groups(ids, sums, len(self.keys))
        self._refuse_excess(self.keys)

    def _refuse_excess(self, keys: Array) -> None:
        values, layers = unpack(self.stack, keys), self.stack.classes
        too_many = len(keys) > limits.HISTORIES
        counts = {
            name: len(np.unique(values[name]))
            for name, layer in layers.items()
            if too_many or (layer.dtype.itemsize > 1 and layer.labels is None)
        }
        for name, count in counts.items():
            most = limits.ZONES if name == ZONE else limits.CODES_PER_LAYER
            if count > most and layers[name].labels is None:
                layers[name].codes(values[name])  # fractions have a message of their own
                raise InputError(
                    layers[name].where,
                    f"it has over {most:,} distinct values, the limit for a class layer.",
                    "if it is a measurement such as elevation, group it into classes first.",
                )
        if too_many:
            name = max(counts, key=counts.__getitem__)
            raise InputError(
                layers[name].where,
                f"with its {counts[name]:,} classes the overlay passes the limit of {limits.HISTORIES:,} histories.",
                "merge classes, leave out a layer or date, or run the area in parts.",
            )


@contextmanager
def _counter(stack: Stack) -> Iterator[Callable[[Tile], list[Array]]]:
    step, record, columns = preview_step(stack.grid), key_type(stack), sums_in_use(stack)
    with open_runs(stack) as read:

        def count_tile(tile: Tile) -> list[Array]:
            runs = read(tile)
            if runs is None:
                return []
            top, left = -runs.tile.row % step, -runs.tile.col % step
            shape = (len(range(top, runs.tile.rows, step)), len(range(left, runs.tile.cols, step)))
            sample = np.zeros((*shape, record.itemsize // 8), np.uint64)
            for name, cells in runs.cells.items():
                sample.view(record)[name][..., 0] = cells[top::step, left::step]
            corner = np.array([runs.tile.row + top, runs.tile.col + left]) // step
            return [runs.keys, runs.sums()[:, columns], corner, sample]

        yield count_tile


def count(stack: Stack, compute: Compute, stem: Path | None = None) -> Tally:
    """Count every tile. `stem` names the files that keep the work; it must change whenever the result could."""
    tally, shape = Tally(stack), stack.tile_shape(compute.tile_size)
    tiles = {tile: number for number, tile in enumerate(stack.grid.tiles(*shape))}
    if stem is None:
        run_tiles("overlay", partial(_counter, stack), list(tiles), lambda _, counted: tally.add(counted), compute)
        tally.merge()
        return tally
    whole, journal = Checkpoint(stem.with_suffix(".whole")), Checkpoint(stem.with_suffix(".{}x{}".format(*shape)))
    for _, arrays in whole.records():
        log.info("overlay: the maps are unchanged, so the earlier overlay is reused")
        tally.keys, tally.sums, tally.preview, tally.previewed = arrays
        return tally
    done = set()
    for number, counted in journal.records():
        done.add(number)
        tally.add(counted)
    if done:
        log.info("overlay: resuming with %d of %d tiles already done", len(done), len(tiles))

    def receive(tile: Tile, counted: list[Array]) -> None:
        tally.add(counted)
        journal.append(tiles[tile], counted)

    run_tiles("overlay", partial(_counter, stack), [t for t, n in tiles.items() if n not in done], receive, compute)
    tally.merge()
    whole.append(WHOLE, [tally.keys, tally.sums, tally.preview, tally.previewed])
    journal.path.unlink(missing_ok=True)
    return tally
