"""Dating the bands of a raster by its own time axis or band names."""

from __future__ import annotations

from dataclasses import replace

from ..errors import InputError
from ..notes import collecting
from .layer import Source
from .mosaic import open_tiles
from .reading.opening import raster_paths


def maps_by_year(source: Source, crs_if_none: str | None) -> dict[int, Source]:
    """From one raster, from tiles that share their dates, or from files of different years."""
    paths = raster_paths(source) if source.path else []

    def dated(path: str) -> dict[int, int]:
        return _bands_by_year(replace(source, path=path, more_paths=()), crs_if_none)

    bands = _bands_by_year(source, crs_if_none)
    # A stack's tiles are compared as they are opened, so that a site need not open them all.
    if len(paths) < 2 or len(bands) > 1 or dated(paths[-1]) == bands:
        return {year: replace(source, band=band) for year, band in bands.items()}
    found: dict[int, Source] = {}
    for path in paths:
        for year, band in dated(path).items():
            if year in found:
                fix = "give each year its own pattern: YEAR=PATTERN on the command line, or under [land_use]."
                raise InputError(source, f"{found[year].path} and {path} are both of {year}.", fix)
            found[year] = replace(source, path=path, more_paths=(), band=band)
    return found


def _bands_by_year(source: Source, crs_if_none: str | None) -> dict[int, int]:
    fix = "give each map with its year: YEAR=FILE:BAND on the command line, or by year under [land_use]."
    if source.path:
        source = replace(source, path=raster_paths(source)[0], more_paths=())
    found: dict[int, int] = {}
    with collecting(silent=True):  # the overlay will give any warnings
        count = open_tiles(replace(source, band=source.band or 1), crs_if_none).bands
        for band in [source.band] if source.band else range(1, count + 1):
            date = open_tiles(replace(source, band=band), crs_if_none).date
            if date is None or len(set(date.years)) > 1:
                raise InputError(source, f"neither a time axis nor its name gives band {band} one year.", fix)
            if found.setdefault(year := date.years[0], band) != band:
                raise InputError(source, f"bands {found[year]} and {band} are both of {year}.", fix)
    return found
