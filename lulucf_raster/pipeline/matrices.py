"""`lulucf overlay`: matrices alone. It loads neither pandas nor a method, as start-up is much of its time."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, Problems, choose_from
from ..files.text import locate
from ..files.write import write_csv
from ..histories.plausibility import Check, plausibility
from ..histories.table import Columns, Histories
from ..histories.transitions import class_areas, transitions
from ..histories.workers import Compute
from ..notes import collecting, warn
from ..raster.attribute_tables import warn_of_codes_that_differ
from ..raster.layer import Source
from ..raster.stack import ZONE, Request, Stack, build_stack
from . import arguments
from .folder import OutputFolder, output_folder
from .overlaying import run_overlay, software
from .result import Result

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


def open_stack(request: Request | None, problems: Problems) -> Stack | None:
    with problems.catch():
        return build_stack(request) if request else None
    return None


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


def history_tables(histories: Histories, extra_ha: Columns | None = None) -> dict[str, Columns]:
    return {
        "histories": histories.columns(),
        "transitions": transitions(histories),
        "class_areas": class_areas(histories, extra_ha),
    }


def plausible(histories: Histories) -> list[Check]:
    checks = plausibility(histories)
    for check in checks:
        if check.status == "warning":
            warn(check.detail)
    return checks


def check_table(checks: Sequence[Check]) -> Columns:
    return {name: np.array([getattr(check, name) for check in checks]) for name in asdict(checks[0])}


def describe(request: Request, stack: Stack) -> dict[str, Any]:
    """The overlay's part of run.json."""
    sources = {
        name: {key: value for key, value in vars(source).items() if key != "array" and value not in (None, ())}
        if source.array is None
        else {}
        for name, source in request.sources.items()
    }
    for source in sources.values():
        source |= {"path": str(Path(source["path"]).resolve())} if "path" in source else {}
        source |= (
            {"nodata": [value for value in source["nodata"] if math.isfinite(value)]} if "nodata" in source else {}
        )
    options = {
        "crs": request.crs,
        "align": request.align,
        "forest": request.forest and asdict(request.forest),
        "binned": request.binned,
    }
    return {"grid": stack.describe(), "overlay": {"sources": sources, **options}}


def new_record(command: str, warnings: list[str], **content: Any) -> dict[str, Any]:
    created = datetime.now(UTC).isoformat(timespec="seconds")
    return {"command": command, "created": created, "software": software(), "warnings": warnings, **content}


def write_tables(folder: OutputFolder, tables: Mapping[str, Any]) -> None:
    for name, table in tables.items():
        write_csv(folder.path(f"{name}.csv"), table)


def overlay_maps(request: Request, out: str | Path | None, compute: Compute, overwrite: bool, report: bool) -> Result:
    if len(request.maps) < 2:
        raise InputError("the overlay", "it needs at least two maps.", "give each as YEAR=FILE.")
    with collecting() as warnings:
        problems = Problems()
        found = located(request, problems)
        stack = open_stack(found, problems)
        problems.raise_any()
        assert found and stack
        warn_of_codes_that_differ(stack, stack.years)
        with nullcontext() if out is None else output_folder(out, overwrite) as folder:
            done = run_overlay(found, stack, compute, folder.cache if folder else None)
            checks = plausible(done.overlay.histories)
            tables = history_tables(done.overlay.histories) | {"checks": check_table(checks)}
            record = new_record("overlay", warnings, inputs=done.inputs, **describe(found, stack))
            if folder:
                write_tables(folder, tables)
                if report:
                    from ..reporting.report import overlay_content, write_report

                    write_report(folder.path("report.html"), record, checks, overlay_content(done.overlay))
                record = folder.publish(record)
    return Result(tables, record, folder.out if folder else None)
