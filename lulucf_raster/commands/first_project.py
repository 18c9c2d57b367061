"""The text of the project file that `init` writes."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..errors import listing
from ..methods.load import find_method
from ..methods.schema import Method
from ..names import ZONE
from ..raster.layer import Source
from ..raster.request import Request
from .first_legend import SHARED, dated_legend


@dataclass(frozen=True)
class Choices:
    method_name: str
    everywhere: dict[str, str]
    lacking_layers: list[str]
    min_years: int | None
    whole_year_maps: bool
    shared_legend: bool


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on Windows, another drive
        return path.resolve().as_posix()


def _value(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _toml(source: Source, folder: Path, **more: object) -> str:
    given = {key: value for key, value in (vars(source) | more).items() if value not in (None, ())}
    if source.path:
        paths = [_relative(Path(path), folder) for path in (source.path, *source.more_paths)]
        given.pop("more_paths", None)
        given["path"] = paths if source.more_paths else paths[0]
    return _value(given["path"]) if list(given) == ["path"] else _inline(given)


def _inline(given: Mapping[str, object]) -> str:
    return "{ " + ", ".join(f"{key} = {_value(value)}" for key, value in given.items()) + " }"


def _method(name: str, folder: Path) -> str:
    if not Path(name).exists():
        return name
    path = _relative(find_method(name, Path()), folder)
    return path if Path(path).is_absolute() else f"./{path}"


def _heading(years: list[int], method: Method, choices: Choices, folder: Path) -> Iterator[str]:
    first, last = (year + choices.whole_year_maps for year in (years[0], max(years[0], years[-1] - 1)))
    yield "# Paths are relative to this file. `lulucf check` lists every problem; `lulucf run` computes."
    yield "format_version = 1"
    yield f"method = {_value(_method(choices.method_name, folder))}  # `lulucf methods` lists the others"
    yield f"years = [{first}, {last}]  # first and last inventory year; later years are extrapolated"
    yield f"# In the legend, give each code a class: {listing(map(_value, method.rules.legend.use_names), 20)}."
    if choices.shared_legend:
        yield f'legend = "{SHARED}"'
    else:
        yield "# The maps' codes differ by date, so each has its own legend."


def _options(request: Request, method: Method, choices: Choices, folder: Path) -> Iterator[str]:
    """Those that were not given stand as comments."""
    yield f"crs = {json.dumps(request.crs)}" if request.crs else '# crs = "EPSG:28992"  # for files that have none'
    yield "align = true" if request.align else "# align = true  # warp layers that are on another grid"
    if ZONE in request.layers:
        yield f"zones = {_toml(request.layers[ZONE], folder)}"
    else:
        yield '# zones = { path = "provinces.gpkg", field = "name" }  # or { grid_m = 20000 }'
    if request.study_area:
        yield f"study_area = {_toml(request.study_area, folder)}"
    else:
        yield '# study_area = "site.gpkg"  # count only the land inside these polygons'
    if request.cell_size_m:
        yield f"cell_size = {request.cell_size_m}  # metres"
    if loss := request.loss:
        years = loss.first_year, loss.last_year
        yield f"loss = {_toml(loss.source, folder, years=years, code=loss.code, of=loss.of)}"
    if request.forest:  # in full, as the method would fill in what is left out
        yield f"forest_definition = {_inline(vars(request.forest))}"
    if choices.min_years:
        yield f"min_years = {choices.min_years}"
    else:
        yield "# min_years = 3  # drop flicker: land that is back sooner never left"
    if not loss:
        yield "# " * (not choices.whole_year_maps) + "whole_year_maps = true  # if each map stands for its whole year"
    if method.activity:
        yield f'# activity = "activity.csv"  # year, and any of: {listing(method.activity, 20)}'


def _land_use(request: Request, years: list[int], choices: Choices, folder: Path) -> Iterator[str]:
    yield f"\n[land_use]  # {'year' if choices.whole_year_maps else 'map date (1 January)'} = file"
    for year in years:
        if not (request.loss and year in request.loss.dates):
            legend = None if choices.shared_legend else dated_legend(year)
            yield f"{year} = {_toml(request.maps[year], folder, legend=legend)}"


def _layers(request: Request, method: Method, choices: Choices, folder: Path) -> Iterator[str]:
    yield "\n[layers]"
    yield from (f"{name} = {_toml(source, folder)}" for name, source in request.layers.items() if name != ZONE)
    for name, spec in method.layers.items():
        if name not in request.layers and name not in choices.everywhere:
            yield f'# {name} = "{name}.tif"  # {"required: " if spec.required else ""}{spec.about}'
    if choices.everywhere or choices.lacking_layers:
        yield "\n[everywhere]  # one class for all land, in place of a layer"
    yield from (f"{name} = {_value(text)}" for name, text in choices.everywhere.items())
    for name in choices.lacking_layers:
        yield f'# {name} = ""  # {listing(map(_value, method.layers[name].classes.values()), 30) or "a whole number"}'


def _open_factors(method: Method) -> Iterator[str]:
    for name, factor in method.factors.items():
        if not factor.rows and not factor.formula:
            yield f"\n# [factors.{name}]  # {factor.unit}: {factor.about}"
            yield '# value =  # a number; or table = "file.csv"'
            yield '# source = ""'


def project_text(request: Request, years: list[int], method: Method, choices: Choices, folder: Path) -> str:
    lines = [
        *_heading(years, method, choices, folder),
        *_options(request, method, choices, folder),
        *_land_use(request, years, choices, folder),
        *_layers(request, method, choices, folder),
        *_open_factors(method),
    ]
    return "\n".join(lines) + "\n"
