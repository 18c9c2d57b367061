"""The common grid, and how each raster comes to lie on it: as it is, warped, or not at all."""

from __future__ import annotations

import math

import numpy as np

from .. import limits
from ..errors import InputError, choose_from
from ..notes import warn
from .grid import ROUNDING_NOISE_CELLS, SAME_GRID_CELLS, Grid, Placement, Tile, footprint, place
from .layer import Layer
from .reading.header import Dataset
from .shifted import Shifted
from .warping import Groups, Warped

_FINER = 2.001  # a source is finer if over two of its cells fit in one of the grid's


def common_grid(maps: list[Dataset], align: bool) -> Grid:
    first = maps[0].grid.north_up()
    if first.turn_cols and (repeated := math.floor(first.cols - first.turn_cols + SAME_GRID_CELLS)) > 0:
        warn(
            f"{maps[0].source}: its last {repeated} column(s) lie on its first, once round the Earth, and are left out."
        )
        first = first.crop(Tile(0, 0, first.rows, first.cols - repeated))
    tiles = [first.whole]
    for dataset in maps[1:]:
        placed = place(dataset.grid, first)
        tile = placed.tile if placed and placed.miss < SAME_GRID_CELLS else align and footprint(dataset.grid, first)
        if tile and tile.clip(first.whole):
            tiles.append(tile)
    top, left = min(t.row for t in tiles), min(t.col for t in tiles)
    bottom, right = max(t.row + t.rows for t in tiles), max(t.col + t.cols for t in tiles)
    if first.turn_cols:  # growing past once round the Earth would count land twice
        turn = max(round(first.turn_cols), first.cols)
        left = max(left, first.cols - turn)
        right = min(right, left + turn)
    grid = first.crop(Tile(top, left, bottom - top, right - left))
    if grid.rows * grid.cols > limits.CELLS:
        raise InputError(maps[0].source, f"the maps span over {limits.CELLS:.0e} cells.", "run the area in parts.")
    return grid


def on_grid(
    dataset: Dataset, grid: Grid, first: Dataset, align: bool, measured: bool, is_map: bool, groups: Groups = ()
) -> Layer:
    source, placed = dataset.source, place(dataset.grid, grid)
    if placed and placed.miss < SAME_GRID_CELLS and not _seam_is_off(placed.tile, grid):
        if not placed.tile.clip(grid.whole):
            raise _apart(dataset, first)
        if placed.miss > ROUNDING_NOISE_CELLS:
            warn(f"{source}: up to {_offsets(placed, grid)} off {first.source}; taken as the same grid.")
        if source.resampling:
            warn(f"{source}: 'resampling' has no effect, as it lies on the grid and is not warped. Remove it.")
        return Shifted(dataset, placed, placed.tile.clip(grid.whole) == grid.whole)
    # A world map has no footprint in a national CRS, so the grid is also sought on the source.
    shared = _overlap(dataset.grid, grid) or (_overlap(grid, dataset.grid) and grid.whole)
    if not shared:
        raise _apart(dataset, first)
    if not align:
        sizes = ["{1:.6g} x {0:.6g} m".format(*g.cell_m) for g in (dataset.grid, grid)]
        raise InputError(
            source,
            f"its grid differs from that of {first.source}: "
            + (f"its corners are up to {_offsets(placed, grid)} off; " if placed else "")
            + f"cells are {sizes[0]} against {sizes[1]}"
            + ("." if dataset.grid.crs == grid.crs else ", and the CRS differs."),
            "add --align (align = true in a project file) to warp it to that grid.",
        )
    ratio = _cells_in_one(dataset.grid, grid, shared)
    allowed = ["average", "nearest"] if measured else ["majority", "nearest"]
    resampling = source.resampling or (allowed[0] if measured or ratio > _FINER else "nearest")
    if resampling not in allowed:
        raise InputError(source, f"it cannot be resampled by '{resampling}'.", choose_from(resampling, allowed))
    warn(f"{source}: warped to the grid of {first.source} by {resampling}. Resampling can add false change at edges.")
    if is_map and ratio > _FINER:
        warn(
            f"{first.source}: this first map sets the grid, and is coarser than {source}, with {ratio:,.1f} of its "
            "cells in one. That hides change in patches smaller than a coarse cell. To keep it, resample the first "
            "map to the finer grid."
        )
    return Warped(dataset, grid, resampling, groups)


def _apart(dataset: Dataset, first: Dataset) -> InputError:
    fix = "check that it is the right file, and its CRS."
    return InputError(dataset.source, f"it does not overlap {first.source}.", fix)


def _seam_is_off(tile: Tile, grid: Grid) -> bool:
    """Whether a part of a raster lies a turn of the Earth away, and that is no whole number of cells."""
    turn = grid.turn_cols
    if not turn or abs(turn - round(turn)) < SAME_GRID_CELLS:
        return False
    on_the_east = tile.col + tile.cols < grid.cols and tile.col + turn < grid.cols - 1
    on_the_west = tile.col > 0 and tile.col + tile.cols - turn > 1
    return on_the_east or on_the_west


def _overlap(other: Grid, on: Grid) -> Tile | None:
    tile = footprint(other, on)
    return tile and Tile(tile.row, tile.col, max(tile.rows, 1), max(tile.cols, 1)).clip(on.whole)


def _cells_in_one(source: Grid, grid: Grid, shared: Tile) -> float:
    """How many source cells fit in one of the grid's: the median over the part that they share."""
    spread = np.linspace(0.1, 0.9, 5)
    col, row = np.meshgrid(shared.col + shared.cols * spread, shared.row + shared.rows * spread)
    x, y = source.position(grid, np.array([col, col + 0.1, col]), np.array([row, row, row + 0.1]))
    with np.errstate(invalid="ignore"):
        ratios = 100 * np.abs((x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0]))
    ratios = ratios[np.isfinite(ratios)]
    return float(np.median(ratios)) if ratios.size else 1.0


def _offsets(placed: Placement, grid: Grid) -> str:
    height_m, width_m = grid.cell_m
    return f"{placed.miss_cols * width_m:,.2f} m east-west and {placed.miss_rows * height_m:,.2f} m north-south"
