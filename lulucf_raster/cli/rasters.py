"""Maps and layers on the command line: their options, and those as arguments of the API."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from .. import limits
from ..errors import InputError
from .options import together

_EXAMPLES = {
    "YEAR=FILE": "1990=lu_1990.tif",
    "NAME=FILE": "soil=soil.tif",
    "FIRST-LAST=FILE": "2001-2023=lossyear.tif",
    "LAYER=CLASS": '"climate=Tropical wet"',
}
raster_options = together(
    click.argument("maps", nargs=-1, required=True, metavar="YEAR=FILE..."),
    click.option(
        "--layer", "layers", multiple=True, metavar="NAME=FILE", help="A class layer, or soil_carbon. Repeatable."
    ),
    click.option("--zones", metavar="FILE", help="Polygons or a raster to split every table by."),
    click.option("--zone-field", metavar="FIELD", help="The field that names the polygons."),
    click.option("--zone-layer", metavar="NAME", help="The layer, if the zones' file has several."),
    click.option("--zone-grid", type=float, metavar="METRES", help="Squares of this size as zones."),
    click.option(
        "--nodata", multiple=True, metavar="VALUE", help="A value that means nodata in every raster. Repeatable."
    ),
    click.option("--crs", metavar="CRS", help="The CRS of files that have none, such as EPSG:28992."),
    click.option("--align", is_flag=True, help="Warp layers that are on another grid."),
    click.option(
        "--study-area", metavar="FILE", help="Count only the land inside these polygons. FILE:LAYER names one."
    ),
    click.option(
        "--cell-size", type=float, metavar="METRES", help="Cells for polygon maps, or other than the first map's."
    ),
    click.option(
        "--min-cover", type=float, metavar="PERCENT", help="The maps are tree cover, and this much is forest."
    ),
    click.option("--min-area", type=float, metavar="HA", help="With --min-cover: smaller patches are no forest."),
    click.option("--loss", metavar="FIRST-LAST=FILE", help="Each cell's year of clearing, after the last map."),
)


def _file(text: str, is_layer: bool) -> dict[str, Any]:
    """FILE, or FILE:BAND by number or name, FILE:VARIABLE, FILE:VARIABLE:BAND or, for polygons, FILE:FIELD."""
    block: dict[str, Any] = {"path": text}
    while not Path(block["path"]).exists() and (match := re.fullmatch(r"(..+):([^:\\]+)", block["path"])):
        if "/" in match[2] and not Path(match[1]).exists():  # a folder, and not a variable in a group
            break
        block["path"] = match[1]
        if match[2].isdecimal():
            block["band"] = int(match[2])
        else:
            from ..raster.layer import Source
            from ..raster.polygons import is_vector, is_vector_map

            block["field" if (is_vector if is_layer else is_vector_map)(Source(match[1])) else "variable"] = match[2]
    return block


def pairs(arguments: Sequence[str], form: str) -> list[tuple[str, str]]:
    for argument in arguments:
        if not re.fullmatch("[^=]+=.+", argument):
            raise InputError(argument, f"it is not of the form {form}.", f"write it so, as in {_EXAMPLES[form]}.")
    return [(key, value) for key, _, value in (argument.partition("=") for argument in arguments)]


def _years(years: str, text: str) -> range:
    match = re.fullmatch(r"(\d{4})(?:-(\d{4}))?", years)
    if not match or not limits.FIRST_YEAR <= int(match[1]) <= int(match[2] or match[1]):
        raise InputError(
            f"{years}={text}", f"'{years}' is not a year.", "write YEAR=FILE, or FIRST-LAST=FILE for one band a year."
        )
    return range(int(match[1]), int(match[2] or match[1]) + 1)


def _maps(arguments: Sequence[str], min_cover: float | None) -> dict[Any, Any]:
    """By year, or one file that states its own years."""
    if len(arguments) == 1 and "=" not in arguments[0]:
        return _file(arguments[0], False) | {"min_cover": min_cover}
    maps: dict[int, dict[str, Any]] = {}
    for years, text in pairs(arguments, "YEAR=FILE"):
        for band, year in enumerate(_years(years, text)):
            if year in maps:
                raise InputError(
                    text, f"there is a map for {year} already.", "give each year once; tiles as a pattern."
                )
            block: dict[str, Any] = {**_file(text, False), "min_cover": min_cover}
            maps[year] = block
            if "-" in years:
                block["band"] = block.get("band", 1) + band
    return maps


def _loss(argument: str) -> dict[str, Any]:
    ((span, text),) = pairs([argument], "FIRST-LAST=FILE")
    years = _years(span, text)
    return _file(text, False) | {"years": [years[0], years[-1]]}


def _study_area(text: str) -> dict[str, Any]:
    return {"layer" if key == "field" else key: value for key, value in _file(text, True).items()}


def _layers(arguments: Sequence[str]) -> dict[str, Any]:
    layers = {}
    for name, text in pairs(arguments, "NAME=FILE"):
        if name in layers or name == "zone":
            raise InputError(text, f"the name '{name}' is taken.", "give each layer a name of its own.")
        layers[name] = _file(text, True)
    return layers


def _zones(file: str | None, grid_m: float | None, field: str | None, layer: str | None) -> dict[str, Any] | None:
    if (file and grid_m is not None) or (not file and (field or layer)):
        fix = "give --zones FILE with its --zone-field, or --zone-grid."
        raise InputError("zones", "the options do not fit together.", fix)
    if file:
        return _file(file, True) | {key: text for key, text in (("field", field), ("layer", layer)) if text}
    return None if grid_m is None else {"grid_m": grid_m}


def _nodata(text: str) -> float:
    try:
        return int(text) if re.fullmatch(r"-?\d+", text) else float(text)
    except ValueError:
        fix = "give the value that the cells hold, such as 255."
        raise InputError("--nodata", "it is not a number.", fix) from None


def raster_arguments(given: dict[str, Any]) -> dict[str, Any]:
    """The `raster_options` as arguments of the API."""
    return {
        "maps": _maps(given["maps"], given["min_cover"]),
        "layers": _layers(given["layers"]),
        "zones": _zones(given["zones"], given["zone_grid"], given["zone_field"], given["zone_layer"]),
        "nodata": [_nodata(text) for text in given["nodata"]],
        "crs": given["crs"],
        "align": given["align"],
        "study_area": given["study_area"] and _study_area(given["study_area"]),
        "cell_size": given["cell_size"],
        "loss": given["loss"] and _loss(given["loss"]),
        "min_area": given["min_area"],
    }
