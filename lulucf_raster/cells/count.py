"""The overlay's one pass: a count for each tile, and a merge."""

from __future__ import annotations

import math
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .. import limits
from ..arrays import Array
from ..errors import InputError
from ..histories.batches import BATCH_ROWS
from ..names import ZONE
from ..notes import log
from ..raster.grid import Grid, Tile
from ..raster.layer import Layer
from ..raster.stack import Stack
from ..tiles.compute import Compute
from ..tiles.run import run_tiles
from .checkpoint import WHOLE, Checkpoint
from .reader import key_type, open_runs, sum_columns, unpack

if TYPE_CHECKING:
    from ..histories.numbering import AtLeast

PREVIEW_SIDE = 640


def preview_step(grid: Grid) -> int:
    return math.ceil(max(grid.rows, grid.cols) / PREVIEW_SIDE)


class Counted(NamedTuple):
    keys: Array
    sums: Array


class _Overflow(Exception):
    """There are too many keys to hold, and no journal of the default tiles to read them from."""


class Tally:
    """Raw keys with their sums, and the key of every so-many-th cell as a preview.

    Past the limit of histories the keys are no longer merged, and stay in the journal, tile by tile.
    """

    def __init__(self, stack: Stack, journal: Checkpoint | None = None) -> None:
        from ..histories.numbering import Totals

        self.stack, self.journal = stack, journal
        words, step = key_type(stack).itemsize // 8, preview_step(stack.grid)
        self.totals: Totals | None = Totals(sum_columns(stack), np.int64, words)
        shape = (-(-stack.grid.rows // step), -(-stack.grid.cols // step))
        self.preview, self.previewed = np.zeros((*shape, words), np.uint64), np.zeros(shape, bool)
        self._rows_by_tile: dict[int, int] = {}
        self._next_look = limits.CODES_PER_LAYER
        self._nothing = Counted(self.totals.numbering.keys, self.totals.sums)
        self._at_least: AtLeast | None = None
        self._waiting: list[int] = []

    def add(self, number: int, counted: list[Array]) -> None:
        from ..histories.numbering import AtLeast

        if not counted:
            return
        keys, sums, corner, sample = counted
        where = tuple(slice(start, start + size) for start, size in zip(corner, sample.shape))
        self.preview[where], self.previewed[where] = sample, True
        self._rows_by_tile[number] = len(keys)
        if self.totals is None:
            return
        if self._at_least:
            self._waiting.append(number)
            if self._at_least.add(keys) > limits.HISTORIES:
                self.totals = None
            return
        self._merge(keys, sums)
        # Merging millions of keys is slow, and wasted if the limit is passed. So they wait until that is known.
        if self.totals and self.journal and len(self.totals.numbering) > limits.HISTORIES // 16:
            self._at_least = AtLeast(limits.HISTORIES)
            self._at_least.add(self.totals.numbering.keys)

    def finish(self) -> None:
        """Call this once every tile is in the journal."""
        while self.totals is not None and self._waiting:
            self._merge(*self._read([self._waiting.pop()]))
        self._at_least = None

    def _merge(self, keys: Array, sums: Array) -> None:
        assert self.totals
        self.totals.add(keys, sums)
        if (count := len(self.totals.numbering)) > self._next_look:  # early, for a layer that is no class map at all
            values, self._next_look = unpack(self.stack, self.totals.numbering.keys[:200_000]), 4 * count
            for name, layer in self.stack.classes.items():
                if layer.dtype.itemsize > 1:
                    refuse_excess(name, layer, np.unique(values[name]))
        if count > limits.HISTORIES:
            self.totals = None
            if self.journal is None:
                raise _Overflow

    def parts(self) -> list[Callable[[], Counted]]:
        """Readers of all the keys, in an order that does not depend on the workers."""
        if (totals := self.totals) is not None:
            return [lambda: Counted(totals.numbering.keys, totals.sums)]
        groups: list[list[int]] = [[]]
        for number in sorted(self._rows_by_tile):
            if sum(self._rows_by_tile[each] for each in groups[-1]) >= BATCH_ROWS * 0.8:
                groups.append([])
            groups[-1].append(number)
        return [partial(self._read, numbers) for numbers in groups]

    def _read(self, numbers: list[int]) -> Counted:
        assert self.journal
        return Counted(*self.journal.read(numbers, [self._rows_by_tile[number] for number in numbers], self._nothing))


def refuse_excess(name: str, layer: Layer, values: Array) -> None:
    """`values` are distinct."""
    most = limits.ZONES if name == ZONE else limits.CODES_PER_LAYER
    if len(values) > most and layer.labels is None:
        layer.codes(values)  # fractions have a message of their own
        raise InputError(
            layer.where,
            f"it has over {most:,} distinct values, the limit for a class layer.",
            "if it is a measurement such as elevation, group it into classes first.",
        )


@contextmanager
def _counter(stack: Stack) -> Iterator[Callable[[Tile], list[Array]]]:
    step, record = preview_step(stack.grid), key_type(stack)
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
            return [runs.keys, runs.sums(), corner, sample]

        yield count_tile


def count(stack: Stack, compute: Compute, stem: Path | None = None) -> Tally:
    """Count every tile. `stem` names the files that keep the work; it must change whenever the result could."""
    try:
        return _count(stack, compute, stem)
    except _Overflow:
        # The order of adding up then follows the tiles, so only the default tiles give the same last digit.
        log.info("overlay: over %s histories, so it starts again with the default tiles", f"{limits.HISTORIES:,}")
    if stem:
        return _count(stack, replace(compute, tile_size=None), stem)
    folder = Path(tempfile.mkdtemp(prefix="lulucf-"))
    try:
        tally = _count(stack, replace(compute, tile_size=None), folder / "tiles")
    except BaseException:
        shutil.rmtree(folder)
        raise
    weakref.finalize(tally, shutil.rmtree, folder, ignore_errors=True)
    return tally


def _count(stack: Stack, compute: Compute, stem: Path | None) -> Tally:
    shape = stack.tile_shape(compute.tile_size)
    tiles = {tile: number for number, tile in enumerate(stack.grid.tiles(*shape))}
    if stem is None:
        tally = Tally(stack)
        run_tiles(
            "overlay", partial(_counter, stack), list(tiles), lambda t, found: tally.add(tiles[t], found), compute
        )
        return tally
    whole, journal = Checkpoint(stem.with_suffix(".whole")), Checkpoint(stem.with_suffix(".{}x{}".format(*shape)))
    tally = Tally(stack, journal if shape == stack.tile_shape() else None)
    for _, (keys, sums, tally.preview, tally.previewed) in whole.records():
        log.info("overlay: the maps are unchanged, so the earlier overlay is reused")
        assert tally.totals
        tally.totals.add(keys, sums)
        return tally
    done = set()
    for number, counted in journal.records():
        done.add(number)
        tally.add(number, counted)
    if len(done) == len(tiles):
        log.info("overlay: the maps are unchanged, so the earlier overlay is reused")
    elif done:
        log.info("overlay: resuming with %d of %d tiles already done", len(done), len(tiles))

    def receive(tile: Tile, counted: list[Array]) -> None:
        tally.add(tiles[tile], counted)
        journal.append(tiles[tile], counted)

    run_tiles("overlay", partial(_counter, stack), [t for t, n in tiles.items() if n not in done], receive, compute)
    tally.finish()
    if tally.totals is not None:
        whole.append(WHOLE, [tally.totals.numbering.keys, tally.totals.sums, tally.preview, tally.previewed])
        journal.path.unlink(missing_ok=True)
    return tally
