"""The maps and layers that `overlay` and `init` take as arguments."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from .. import limits
from ..errors import InputError, Problems, choose_from
from ..names import ZONE
from ..raster.derived import ForestRule
from ..raster.layer import Source
from ..raster.request import Request
from ..raster.series import maps_by_year
from ..raster.tree_cover import CLEARED, FOREST, NOT_FOREST, Loss
from . import arguments

Key = TypeVar("Key")
_SOURCE_KEYS: dict[str, Callable[[str, object], object]] = {
    "band": arguments.whole,
    "nodata": arguments.numbers,
    "crs": arguments.crs,
    "grid_m": arguments.number,
    "min_cover": arguments.number,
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
    if not 0 < keys.get("min_cover", 100) <= 100:
        raise InputError(f"'min_cover' of {where}", f"cannot be {keys['min_cover']}.", "give a percentage above 0.")
    if (origin is None) == ("grid_m" not in keys):
        raise InputError(where, "it needs either a path or a grid_m.", "give a path, or for zones a grid_m.")
    if "nodata" not in block and "field" not in keys:
        keys["nodata"] = nodata
    if isinstance(origin, str | os.PathLike):
        return Source(arguments.path(where, origin), **keys)
    if isinstance(origin, list | tuple) and origin:
        first, *more = (arguments.path(where, each) for each in origin)
        return Source(first, more_paths=tuple(more), **keys)
    return Source(array=origin, **keys)


def _year(where: str, year: object) -> int:
    if not str(year).isdecimal() or not limits.FIRST_YEAR <= int(str(year)) <= limits.LAST_YEAR:
        raise InputError(
            where, f"{year!r} is not a year.", f"date each from {limits.FIRST_YEAR} to {limits.LAST_YEAR}."
        )
    return int(str(year))


def _maps(maps: object, nodata: tuple[float, ...], crs: str | None) -> dict[int, Source]:
    if isinstance(maps, str | os.PathLike) or hasattr(maps, "dims") or (isinstance(maps, dict) and "path" in maps):
        return maps_by_year(_source("maps", maps, nodata).located(), crs)
    dated = {}
    for key, given in arguments.mapping("maps", maps, '{1990: "lu_1990.tif"}').items():
        if (year := _year("the maps", key)) in dated:
            raise InputError("the maps", f"there are two for {year}.", "give each year once.")
        dated[year] = _source(f"the map of {year}", given, nodata)
    return dated


def _loss(given: object) -> Loss:
    block = dict(arguments.mapping("loss", given, '{"path": "loss.tif", "years": [2001, 2023]}'))
    years = [_year("loss", year) for year in arguments.years("'years' of loss", block.pop("years", None))]
    if len(years) != 2:
        raise InputError("'years' of loss", f"cannot be {years}.", "give the first year and the last.")
    code = arguments.whole("'code' of loss", block.pop("code", CLEARED))
    of = tuple(
        arguments.whole("'of' of loss", each) for each in arguments.numbers("'of' of loss", block.pop("of", None))
    )
    return Loss(_source("loss", block, ()), years[0], years[1], code, of)


def _small_woods(min_area: object, maps: Mapping[int, Source]) -> ForestRule:
    if any(source.min_cover is None for source in maps.values()):
        fix = "give --min-cover too. For maps of classes, use [forest_definition] in a project file."
        raise InputError("min_area", "it acts on the forest of tree-cover maps.", fix)
    return ForestRule((FOREST,), NOT_FOREST, arguments.positive("min_area", min_area), min_width_m=0)


def build_request(
    maps: object,
    layers: object,
    zones: object,
    nodata: object,
    crs: object,
    align: object,
    zone_field: object = None,
    study_area: object = None,
    cell_size: object = None,
    loss: object = None,
    min_area: object = None,
) -> Request:
    """From the loose arguments of the API."""
    values, crs = arguments.numbers("nodata", nodata), arguments.crs("crs", crs)
    dated = _maps(maps, values, crs)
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
    request = Request(
        dated,
        sources,
        crs,
        arguments.flag("align", align),
        forest=None if min_area is None else _small_woods(min_area, dated),
        study_area=None if study_area is None else _source("study_area", study_area, ()),
        cell_size_m=None if cell_size is None else arguments.positive("cell_size", cell_size),
    )
    return request.with_loss(_loss(loss)) if loss is not None and dated else request


def located(request: Request, problems: Problems) -> Request | None:
    """The request with the files that exist. The others become problems."""

    def find(sources: Mapping[Key, Source]) -> dict[Key, Source]:
        found = {}
        for key, source in sources.items():
            with problems.catch():
                found[key] = source.located()
        return found

    maps, layers = find(request.maps), find(request.layers)
    with problems.catch():
        study_area = request.study_area and request.study_area.located()
        loss = request.loss and replace(request.loss, source=request.loss.source.located())
        if maps and (not loss or loss.base_year in maps):
            return replace(request, maps=maps, layers=layers, study_area=study_area, loss=loss)
    return None
