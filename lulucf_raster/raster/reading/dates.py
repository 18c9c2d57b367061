"""The years that a raster gives its own bands, by their names or by a time axis."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np
from rasterio.io import DatasetReader

from ... import limits

_YEAR_OR_DAY = re.compile(r"(?<!\d)(\d{4})(?:[01]\d[0-3]\d)?(?!\d)")
_AXIS_TAG = re.compile(r"NETCDF_DIM_(.+)|DIM_(.+)_VALUE")  # the second is Zarr's
_SINCE = re.compile(r"\s*(year|month)s? since (\d+)(?:-(\d+))?", re.IGNORECASE)
_AXIS_OF_YEARS = re.compile("year|time|date", re.IGNORECASE)


@dataclass(frozen=True)
class OwnDate:
    years: tuple[int, ...]  # a name such as cover_2000_2001 has several
    evidence: str  # for messages


def date_in_name(name: str | None) -> OwnDate | None:
    found = map(int, _YEAR_OR_DAY.findall(name or ""))
    years = tuple(year for year in found if limits.FIRST_YEAR <= year <= limits.LAST_YEAR)
    return OwnDate(years, f"its band is named '{name}'") if years else None


def date_on_axis(axis: str, value: object, units: str = "", calendar: str = "standard") -> OwnDate | None:
    """From a date, a number of `units` such as days since 1970, or a plain year."""
    if hasattr(value, "year"):
        year = value.year
    elif " since " in units:
        year = _year_since(float(str(value)), units, calendar)
    else:
        named = date_in_name(str(value).partition(".")[0]) if _AXIS_OF_YEARS.search(axis) else None
        year = named and named.years[0]
    return OwnDate((year,), f"its '{axis}' axis says {year}") if year else None


def band_date(file: DatasetReader, band: int) -> OwnDate | None:
    own, general = file.tags(band), file.tags()
    for key, value in own.items():
        if match := _AXIS_TAG.fullmatch(key):
            axis = match[1] or match[2]
            units = general.get(f"{axis}#units") or own.get(f"DIM_{axis}_UNIT", "")
            if date := date_on_axis(axis, value, units, general.get(f"{axis}#calendar", "standard")):
                return date
    return date_in_name(file.descriptions[band - 1])


def _year_since(amount: float, units: str, calendar: str) -> int | None:
    import netCDF4

    try:
        if match := _SINCE.match(units):  # num2date knows no years or months, as their length varies
            months = int(match[3] or 1) - 1 + amount * (12 if match[1].lower() == "year" else 1)
            return int(match[2]) + math.floor(months / 12)
        return int(np.asarray(netCDF4.num2date([amount], units, calendar))[0].year)
    except (ValueError, OverflowError, AttributeError):
        return None
