"""Which coordinate reference system a layer is in."""

from __future__ import annotations

import re

from rasterio.crs import CRS
from rasterio.errors import CRSError

from ...errors import InputError
from ..layer import Source

_LOCAL_CRS = re.compile(r"LOCAL_CS|ENGCRS")
_UNDEFINED_CRS = re.compile(r'GEO\w+\["[^"]*undefined', re.IGNORECASE)  # a GeoPackage must name some CRS


def is_local(wkt: str) -> bool:
    """Whether a CRS has no place on the Earth. GDAL and GIS programs write such a one when they know none."""
    return bool(_LOCAL_CRS.match(wkt))


def no_crs(source: Source) -> InputError:
    return InputError(
        source,
        "it has no coordinate reference system.",
        'state it, such as --crs EPSG:28992, or crs = "EPSG:28992" in the project file.',
    )


def stated_crs(source: Source, own: CRS | str | None, crs_if_none: str | None) -> str:
    """The WKT to use: what the user states for this layer, else the file's own, else the user's general one."""
    if source.crs:
        return _wkt(source, source.crs)
    if own and not is_local(wkt := _wkt(source, own)) and not _UNDEFINED_CRS.match(wkt):
        return wkt
    if not crs_if_none:
        raise no_crs(source)
    return _wkt(source, crs_if_none)


def raster_crs(source: Source, own: CRS | None, crs_if_none: str | None) -> str:
    """As `stated_crs`, but a local CRS is the last resort: rasters that all share it still give hectares."""
    local = own.to_wkt() if own and is_local(own.to_wkt()) else None
    return stated_crs(source, own, crs_if_none or local)


def _wkt(source: Source, given: CRS | str) -> str:
    try:
        return CRS.from_user_input(given).to_wkt()
    except (CRSError, ValueError):
        raise InputError(source, f"'{given}' is not a known CRS.", "give a code such as EPSG:28992, or WKT.") from None
