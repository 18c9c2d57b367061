"""`lulucf init`: a project file and a legend to fill in, from what the maps hold."""

from __future__ import annotations

import csv
import io
import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import NODATA
from ..cells.overlay import run_overlay
from ..errors import InputError, Problems, choose_from, listing
from ..files.folder import write_new
from ..files.write import guard
from ..histories.batches import HistorySet
from ..land.legend import Legend
from ..methods.load import find_method
from ..methods.schema import Method
from ..notes import warn
from ..project.classify import layer_code
from ..project.method import read_method
from ..raster.layer import Source
from ..raster.reading.attribute_tables import Names, disagreements, map_names
from ..raster.stack import ZONE, Request, Stack, open_stack
from ..raster.tree_cover import Loss
from ..tiles.compute import Compute
from .rasters import located

_LEGEND = "legend.csv"
_SHARE_OF_CLASSES = 0.75


@dataclass(frozen=True)
class Started:
    """What the user has to look at next."""

    legends: list[Path]
    open_codes: list[str]  # those whose class is still to be filled in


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


def _everywhere(pairs: Sequence[tuple[str, str]], request: Request, method: Method) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, text in pairs:
        where, spec = f"--everywhere {name}={text}", method.layers.get(name)
        if spec is None:
            raise InputError(where, f"{method.name} has no layer '{name}'.", choose_from(name, method.layers))
        if name in found or name in request.layers:
            raise InputError(where, f"'{name}' is given twice.", "keep one of them.")
        if layer_code(text, spec) is None:
            raise InputError(where, f"'{name}' has no class '{text}'.", choose_from(text, spec.classes.values()))
        found[name] = text
    return found


def _codes(histories: HistorySet, years: list[int]) -> list[int]:
    return np.setdiff1d(np.concatenate([histories.on_date[year].land_use(year) for year in years]), [NODATA]).tolist()


def _shown(histories: HistorySet, years: list[int], code: int) -> str:
    """A code as a legend has it: for polygons with a text field, the text."""
    labels = histories.places.labels.get(f"lu_{years[0]}")
    return labels[code] if labels else str(code)


def _are_the_methods_codes(codes: list[int], legend: Legend) -> bool:
    """Many products count in ones or tens, so only most of an irregular set of codes is more than coincidence."""
    own = {land_class.code for land_class in legend.classes}
    irregular = [code for code in codes if code > len(own) + 9 and code % 10]
    return set(codes) <= own and len(codes) >= _SHARE_OF_CLASSES * len(own) and len(irregular) > 1


def _classes_by_name(names: Names, legend: Legend) -> Names:
    found = {code: legend.find_class(name) for code, name in names.items() if name[0].isalpha()}
    return {code: legend.classes[index].name for code, index in found.items() if index is not None}


def _legend_text(histories: HistorySet, years: list[int], names: Names, classes: Names, note: str) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["code", "name", "class", *(f"area_{year}_ha" for year in years), *(["note"] if note else [])])
    for code in _codes(histories, years):
        maps = ((year, histories.on_date[year]) for year in years)
        areas = (round(own.area_ha[own.land_use(year) == code].sum()) for year, own in maps)
        row = [
            guard(_shown(histories, years, code)) if histories.places.labels.get(f"lu_{years[0]}") else code,
            guard(names.get(code, "")),
            guard(classes.get(code, "")),
            *areas,
        ]
        writer.writerow([*row, note] if note else row)
    return text.getvalue()


def _legends(
    stack: Stack, histories: HistorySet, method: Method, loss: Loss | None
) -> tuple[dict[str, str], list[str]]:
    """The text of each legend file, and the codes without a class. Dates share one unless their tables disagree."""
    legend, years, codes = method.rules.legend, histories.years, _codes(histories, histories.years)
    by_year = {year: {code: name for code, name in map_names(stack, year).items() if code in codes} for year in years}
    kinds = {stack.classes[f"lu_{year}"].labels is None for year in years}  # of codes: numbers, or texts
    if differing := disagreements(by_year):
        warn(f"The maps' attribute tables disagree, so each date gets its own legend: {listing(differing)}.")
        served = {_dated_legend(year): [year] for year in years}
    elif len(kinds) > 1:
        served = {_dated_legend(year): [year] for year in years}
    else:
        served = {_LEGEND: years}
    guessed = not any(by_year.values()) and _are_the_methods_codes(codes, legend)
    if guessed:
        warn(f"The classes are a guess from the codes, which match those of {method.name}. Check each in {_LEGEND}.")
    texts, open_codes = {}, list[str]()
    for file, its_years in served.items():
        names = {code: name for year in its_years for code, name in by_year[year].items()}
        classes = {c.code: c.name for c in legend.classes} if guessed else _classes_by_name(names, legend)
        names = ({loss.code: "Cleared"} if loss else {}) | names
        texts[file] = _legend_text(histories, its_years, names, classes, "a guess from the code" if guessed else "")
        lacking = (code for code in _codes(histories, its_years) if code not in classes)
        open_codes += (_shown(histories, its_years, code) for code in lacking)
    return texts, list(dict.fromkeys(open_codes))


def _dated_legend(year: int) -> str:
    return f"legend_{year}.csv"


def _refuse_existing(paths: list[Path], problems: Problems) -> None:
    for path in paths:
        if path.exists():
            problems.add(InputError(path, "it exists already.", "move it, or choose another folder."))


def start_project(
    request: Request,
    method_name: str,
    constants: Sequence[tuple[str, str]],
    folder: Path,
    how: Compute,
    min_years: int | None,
) -> Started:
    """Write project.toml and its legends."""
    method_path, problems = find_method(method_name, Path()), Problems()
    method = read_method(method_path)
    _refuse_existing([folder / "project.toml", folder / _LEGEND], problems)
    everywhere = {}
    with problems.catch():
        everywhere = _everywhere(constants, request, method)
    found = located(request, problems)
    stack = open_stack(found, problems)
    problems.raise_any()
    assert found and stack
    histories, legend = run_overlay(found, stack, how, None).overlay.histories, method.rules.legend
    legends, open_codes = _legends(stack, histories, method, found.loss)
    _refuse_existing([folder / name for name in legends], problems)
    problems.raise_any()
    shown = method_name
    if Path(method_name).exists():
        shown = _relative(method_path, folder)
        shown = shown if Path(shown).is_absolute() else f"./{shown}"
    shared = _LEGEND in legends
    lines = [
        "# Paths are relative to this file. `lulucf check` lists every problem; `lulucf run` computes.",
        "format_version = 1",
        f"method = {json.dumps(shown, ensure_ascii=False)}  # `lulucf methods` lists the others",
        (
            f"years = [{histories.years[0]}, {max(histories.years[0], histories.years[-1] - 1)}] "
            " # first and last inventory year; later years are extrapolated"
        ),
        f"# In the legend, give each code a class: {listing(legend.use_names, 20)}.",
        f'legend = "{_LEGEND}"' if shared else "# The maps' codes differ by date, so each has its own legend.",
        f"crs = {json.dumps(found.crs)}" if found.crs else '# crs = "EPSG:28992"  # for files that have none',
        "align = true" if found.align else "# align = true  # warp layers that are on another grid",
        f"zones = {_toml(found.layers[ZONE], folder)}"
        if ZONE in found.layers
        else '# zones = { path = "provinces.gpkg", field = "name" }  # or { grid_m = 20000 }',
        *_option_lines(found, folder),
        f"min_years = {min_years}"
        if min_years
        else "# min_years = 3  # drop flicker: land that is back sooner never left",
        *(
            []
            if found.loss
            else ["# whole_year_maps = true  # if each map stands for its whole year, as in yearly products"]
        ),
        *(
            [f'# activity = "activity.csv"  # year, and any of: {listing(method.activity, 20)}']
            if method.activity
            else []
        ),
        "\n[land_use]  # map date (1 January) = file",
        *(
            f"{year} = {_toml(found.maps[year], folder, legend=None if shared else _dated_legend(year))}"
            for year in histories.years
            if not (found.loss and year in found.loss.dates)
        ),
        "\n[layers]",
        *(f"{name} = {_toml(source, folder)}" for name, source in found.layers.items() if name != ZONE),
        *(
            f'# {name} = "{name}.tif"  # {"required: " if spec.required else ""}{spec.about}'
            for name, spec in method.layers.items()
            if name not in found.layers and name not in everywhere
        ),
        *(["\n[everywhere]"] if everywhere else []),
        *(f"{name} = {_value(text)}" for name, text in everywhere.items()),
    ]
    for name, factor in method.factors.items():
        if not factor.rows and not factor.formula:
            lines += [
                f"\n# [factors.{name}]  # {factor.unit}: {factor.about}",
                '# value = 0  # or table = "file.csv"',
                '# source = ""',
            ]
    for name, text in legends.items():
        write_new(folder / name, text)
    write_new(folder / "project.toml", "\n".join(lines) + "\n")
    return Started([folder / name for name in legends], open_codes)
