"""The common grid, and how each raster comes to lie on it: as it is, warped, or not at all."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from affine import Affine

from ..errors import InputError, choose_from
from ..notes import warn
from .grid import ROUNDING_NOISE_CELLS, SAME_GRID_CELLS, Grid, Placement, Tile, around, footprint, place
from .layer import Layer
from .measures import Range
from .reading.header import Dataset
from .shifted import Shifted
from .warping import Groups, Warped

_SAME_SIZE = 0.01
_FINER = 2.001  # a source is finer if over two of its cells fit in one of the grid's


def with_cell_size(grids: Sequence[Grid], cell_size_m: float) -> Grid:
    """The first of these that has cells of about this size, or else the first with its cells changed to it."""
    for grid in grids:
        if all(math.isclose(side, cell_size_m, rel_tol=_SAME_SIZE) for side in grid.cell_m):
            return grid
    first = grids[0].north_up()
    t, (down, across) = first.transform, (cell_size_m / side for side in first.cell_m)
    rows, cols = (max(1, math.ceil(size - SAME_GRID_CELLS)) for size in (first.rows / down, first.cols / across))
    return Grid(first.wkt, Affine(t.a * across, t.b * down, t.c, t.d * across, t.e * down, t.f), rows, cols)


def common_grid(first: Grid, where: object, rasters: Sequence[Grid], outlines: Sequence[Grid], align: bool) -> Grid:
    """The first grid, grown to hold all `outlines`, and the `rasters` that overlap it and can be put on it."""
    first = first.north_up()
    if first.turn_cols and (repeated := math.floor(first.cols - first.turn_cols + SAME_GRID_CELLS)) > 0:
        warn(f"{where}: its last {repeated} column(s) lie on its first, once round the Earth, and are left out.")
        first = first.crop(Tile(0, 0, first.rows, first.cols - repeated))
    tiles = [first.whole, *filter(None, (footprint(grid, first) for grid in outlines))]
    for grid in rasters:
        placed = place(grid, first)
        tile = placed.tile if placed and placed.miss < SAME_GRID_CELLS else align and footprint(grid, first)
        if tile and tile.clip(first.whole):
            tiles.append(tile)
    whole = around(tiles)
    if first.turn_cols:  # growing past once round the Earth would count land twice
        turn = max(round(first.turn_cols), first.cols)
        left = max(whole.col, first.cols - turn)
        whole = whole._replace(col=left, cols=min(whole.col + whole.cols - left, turn))
    return first.crop(whole)


def touches(other: Grid, grid: Grid) -> Tile | None:
    """The cells of the grid that the other may cover."""
    # A world map has no footprint in a national CRS, so the grid is also sought on the other.
    return _overlap(other, grid) or (_overlap(grid, other) and grid.whole)


def on_grid(
    dataset: Dataset, grid: Grid, first: str, align: bool, warn_if_finer: bool, groups: Groups, numbers: Range | None
) -> Layer:
    """`first` is what sets the grid. A raster of `numbers` in some range is averaged; any other holds classes."""
    source, placed = dataset.source, place(dataset.grid, grid)
    if placed and placed.miss < SAME_GRID_CELLS and not _seam_is_off(placed.tile, grid):
        if not placed.tile.clip(grid.whole):
            raise apart(source, first)
        if placed.miss > ROUNDING_NOISE_CELLS:
            warn(f"{source}: up to {_offsets(placed, grid)} off {first}; taken as the same grid.")
        if source.resampling:
            warn(f"{source}: 'resampling' has no effect, as it lies on the grid and is not warped. Remove it.")
        return Shifted(dataset, placed, placed.tile.clip(grid.whole) == grid.whole)
    shared = touches(dataset.grid, grid)
    if not shared:
        raise apart(source, first)
    if not align:
        sizes = ["{1:.6g} x {0:.6g} m".format(*g.cell_m) for g in (dataset.grid, grid)]
        raise InputError(
            source,
            f"its grid differs from that of {first}: "
            + (f"its corners are up to {_offsets(placed, grid)} off; " if placed else "")
            + f"cells are {sizes[0]} against {sizes[1]}"
            + ("." if dataset.grid.crs == grid.crs else ", and the CRS differs."),
            "add --align (align = true in a project file) to warp it to that grid.",
        )
    ratio = _cells_in_one(dataset.grid, grid, shared)
    options = ["average", "nearest"] if numbers else ["majority", "nearest"]
    resampling = source.resampling or (options[0] if numbers or ratio > _FINER else "nearest")
    if resampling not in options:
        raise InputError(source, f"it cannot be resampled by '{resampling}'.", choose_from(resampling, options))
    risk = "mixes values" if resampling == "average" else "can add false change"
    warn(f"{source}: warped to the grid of {first} by {resampling}. Resampling {risk} at edges.")
    if warn_if_finer and ratio > _FINER:
        warn(
            f"{first}: this first map sets the grid, and is coarser than {source}, with {ratio:,.1f} of its "
            "cells in one. That hides change in patches smaller than a coarse cell. To keep it, add "
            f"--cell-size {dataset.grid.cell_m[0]:.4g} (cell_size in a project file)."
        )
    return Warped(dataset, grid, resampling, groups, numbers)


def check_loss_cells(loss: Dataset, grid: Grid, chosen: bool) -> None:
    """Clearings are small and scattered, so coarser cells lose them. `chosen` is whether the user asked for those."""
    shared = touches(loss.grid, grid)
    if shared and (ratio := _cells_in_one(loss.grid, grid, shared)) > _FINER:
        cause = f"{ratio:,.1f} of its cells fit in one of the grid's, which loses clearings smaller than that."
        fix = f"--cell-size {loss.grid.cell_m[0]:.4g} (cell_size in a project file)."
        if not chosen:
            raise InputError(loss.source, cause, f"add {fix}")
        warn(f"{loss.source}: {cause} To keep them, use {fix}")


def apart(source: object, first: object) -> InputError:
    fix = "check that it is the right file, and its CRS."
    return InputError(source, f"it does not overlap {first}.", fix)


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
