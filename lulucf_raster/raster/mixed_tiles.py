"""Noticing tiles that are not of one product and one date."""

from __future__ import annotations

from collections.abc import Sequence

from ..errors import InputError, listing
from ..notes import warn
from .layer import Source
from .placing import touches
from .reading.dates import date_in_name
from .reading.header import Dataset


def check_names(source: Source, paths: Sequence[str]) -> None:
    """Only a warning, as a number in a name may be a tile's and no year."""
    by_years = {date.years: path for path in reversed(paths) if (date := date_in_name(path))}
    if len(by_years) > 1:
        warn(
            f"{source}: its tiles seem named for different years, and all count as one date: "
            f"{listing(sorted(by_years.values()))}. If so, use a pattern that fits one year."
        )


def check_dates(tiles: Sequence[Dataset]) -> None:
    """Tiles are joined by band number, so that must mean one date in all."""
    first = next((tile for tile in tiles if tile.date), tiles[0])
    fix = "give tiles with the same dates in the same order, or name each year's band or files."
    for tile in tiles:
        if tile.date and first.date and tile.date.years != first.date.years:
            cause = f"{tile.date.evidence}, but for {first.source} {first.date.evidence}."
            raise InputError(tile.source, cause, fix)
        by_number = tile.source.band == first.source.band and not (tile.date and first.date)
        if by_number and tile.source.band and tile.bands != first.bands:
            cause = f"it has {tile.bands} band(s) and {first.source} has {first.bands}, so their dates may differ."
            raise InputError(tile.source, cause, fix)


def check_grids(groups: Sequence[Sequence[Dataset]]) -> None:
    """Tiles of two UTM zones may overlap. A second grid on the same land in one CRS is another product."""
    for other, *_ in groups[1:]:
        for tile in (tile for tile in groups[0] if tile.grid.wkt == other.grid.wkt):
            shared = touches(other.grid, tile.grid)
            if shared and 2 * shared.rows * shared.cols > tile.grid.rows * tile.grid.cols:
                cause = f"it covers the land of {tile.source} on another grid, so one may be a quality layer."
                raise InputError(other.source, cause, "use a pattern that fits one product, or list the tiles.")
