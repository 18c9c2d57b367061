"""The text of the project file that `init` writes."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..errors import listing
from ..methods.load import find_method
from ..methods.schema import Method
from ..raster.layer import Source
from ..raster.stack import ZONE, Request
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
    if list(given) == ["path"]:
        return _value(given["path"])
    return "{ " + ", ".join(f"{key} = {_value(value)}" for key, value in given.items()) + " }"


def _option_lines(request: Request, folder: Path) -> Iterator[str]:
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
        rule = vars(request.forest)
        yield "forest_definition = { " + ", ".join(f"{key} = {_value(value)}" for key, value in rule.items()) + " }"


def project_text(request: Request, years: list[int], method: Method, choices: Choices, folder: Path) -> str:
    shown, shared, everywhere = choices.method_name, choices.shared_legend, choices.everywhere
    if Path(shown).exists():
        shown = _relative(find_method(shown, Path()), folder)
        shown = shown if Path(shown).is_absolute() else f"./{shown}"
    first, last = (year + choices.whole_year_maps for year in (years[0], max(years[0], years[-1] - 1)))
    lines = [
        "# Paths are relative to this file. `lulucf check` lists every problem; `lulucf run` computes.",
        "format_version = 1",
        f"method = {json.dumps(shown, ensure_ascii=False)}  # `lulucf methods` lists the others",
        (f"years = [{first}, {last}]  # first and last inventory year; later years are extrapolated"),
        f"# In the legend, give each code a class: {listing(method.rules.legend.use_names, 20)}.",
        f'legend = "{SHARED}"' if shared else "# The maps' codes differ by date, so each has its own legend.",
        f"crs = {json.dumps(request.crs)}" if request.crs else '# crs = "EPSG:28992"  # for files that have none',
        "align = true" if request.align else "# align = true  # warp layers that are on another grid",
        f"zones = {_toml(request.layers[ZONE], folder)}"
        if ZONE in request.layers
        else '# zones = { path = "provinces.gpkg", field = "name" }  # or { grid_m = 20000 }',
        *_option_lines(request, folder),
        f"min_years = {choices.min_years}"
        if choices.min_years
        else "# min_years = 3  # drop flicker: land that is back sooner never left",
        *(
            []
            if request.loss
            else [
                "# " * (not choices.whole_year_maps) + "whole_year_maps = true  # if each map stands for its whole year"
            ]
        ),
        *(
            [f'# activity = "activity.csv"  # year, and any of: {listing(method.activity, 20)}']
            if method.activity
            else []
        ),
        f"\n[land_use]  # {'year' if choices.whole_year_maps else 'map date (1 January)'} = file",
        *(
            f"{year} = {_toml(request.maps[year], folder, legend=None if shared else dated_legend(year))}"
            for year in years
            if not (request.loss and year in request.loss.dates)
        ),
        "\n[layers]",
        *(f"{name} = {_toml(source, folder)}" for name, source in request.layers.items() if name != ZONE),
        *(
            f'# {name} = "{name}.tif"  # {"required: " if spec.required else ""}{spec.about}'
            for name, spec in method.layers.items()
            if name not in request.layers and name not in everywhere
        ),
        *(
            ["\n[everywhere]  # one class for all land, in place of a layer"]
            if everywhere or choices.lacking_layers
            else []
        ),
        *(f"{name} = {_value(text)}" for name, text in everywhere.items()),
        *(
            f'# {name} = ""  # {listing(method.layers[name].classes.values(), 30) or "a whole number"}'
            for name in choices.lacking_layers
        ),
    ]
    for name, factor in method.factors.items():
        if not factor.rows and not factor.formula:
            lines += [
                f"\n# [factors.{name}]  # {factor.unit}: {factor.about}",
                '# value =  # a number; or table = "file.csv"',
                '# source = ""',
            ]
    return "\n".join(lines) + "\n"
