"""The maps and layers that `overlay` and `init` take as arguments."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from .. import limits
from ..errors import InputError, Problems, choose_from
from ..files.text import locate
from ..raster.layer import Source
from ..raster.stack import ZONE, Request
from . import arguments

_SOURCE_KEYS: dict[str, Callable[[str, object], object]] = {
    "band": arguments.whole,
    "nodata": arguments.nodata,
    "crs": arguments.crs,
    "grid_m": arguments.number,
    **dict.fromkeys(("variable", "resampling", "field", "layer", "sql"), arguments.text),
}


def _source(where: str, given: object, nodata: tuple[float, ...], field: str | None = None) -> Source:
    block = {"field": field} | (dict(given) if isinstance(given, dict) else {"path": given})
    origin = block.pop("path", None)
    for key in block.keys() - _SOURCE_KEYS.keys():
        raise InputError(where, f"unknown key '{key}'.", choose_from(key, ["path", *_SOURCE_KEYS]))
    keys: dict[str, Any] = {
        key: _SOURCE_KEYS[key](f"'{key}' of {where}", value) for key, value in block.items() if value is not None
    }
    if keys.get("band", 1) < 1:
        raise InputError(f"'band' of {where}", f"cannot be {keys['band']}.", "count the bands from 1.")
    if (origin is None) == ("grid_m" not in keys):
        raise InputError(where, "it needs either a path or a grid_m.", "give a path, or for zones a grid_m.")
    if "nodata" not in block and "field" not in keys:
        keys["nodata"] = nodata
    if isinstance(origin, str | os.PathLike):
        return Source(arguments.path(where, origin), **keys)
    return Source(array=origin, **keys)


def build_request(
    maps: object, layers: object, zones: object, nodata: object, crs: object, align: object, zone_field: object = None
) -> Request:
    """From the loose arguments of the API."""
    values, dated = arguments.nodata("nodata", nodata), {}
    for year, given in arguments.mapping("maps", maps, '{1990: "lu_1990.tif"}').items():
        if not str(year).isdecimal() or not limits.FIRST_YEAR <= int(year) <= limits.LAST_YEAR:
            raise InputError(
                "the maps", f"{year!r} is not a year.", f"date each from {limits.FIRST_YEAR} to {limits.LAST_YEAR}."
            )
        if int(year) in dated:
            raise InputError("the maps", f"there are two for {year}.", "give each year once.")
        dated[int(year)] = _source(f"the map of {year}", given, values)
    named = {} if layers is None else arguments.mapping("layers", layers, '{"soil": "soil.tif"}')
    sources = {
        arguments.text("a layer's name", name): _source(f"the layer '{name}'", given, values)
        for name, given in named.items()
    }
    field = arguments.text_or_none("zone_field", zone_field)
    if zones is not None:
        if ZONE in sources:
            raise InputError("the zones", f"there is a layer named '{ZONE}' too.", "keep one of them.")
        sources[ZONE] = _source("the zones", zones, values, field)
    if field and (zones is None or sources[ZONE].field != field):
        raise InputError("zone_field", "there are no zones, or they name another field.", "remove it.")
    return Request(dated, sources, arguments.crs("crs", crs), arguments.flag("align", align))


def located(request: Request, problems: Problems) -> Request | None:
    """The request with the files that exist. The others become problems."""

    def find(sources: Mapping[Any, Source]) -> dict[Any, Source]:
        found = {}
        for key, source in sources.items():
            with problems.catch():
                found[key] = replace(source, path=str(locate(source.path))) if source.path else source
        return found

    request = replace(request, maps=find(request.maps), layers=find(request.layers))
    return request if request.maps else None
