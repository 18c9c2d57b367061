"""Options that several commands share."""

from __future__ import annotations

import logging
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from .. import limits
from ..errors import InputError
from ..notes import log, show_bar

_EXAMPLES = {
    "YEAR=FILE": "1990=lu_1990.tif",
    "NAME=FILE": "soil=soil.tif",
    "FIRST-LAST=FILE": "2001-2023=lossyear.tif",
    "LAYER=CLASS": '"climate=Tropical wet"',
}
Decorator = Callable[[Any], Any]


def _together(*decorators: Decorator) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


class _Stderr(logging.Handler):
    """Looks stderr up for each line, as the progress bar replaces it while it runs."""

    def emit(self, record: logging.LogRecord) -> None:
        level = "warning: " if record.levelno >= logging.WARNING else ""
        stamp = "" if sys.stderr.isatty() else logging.Formatter().formatTime(record, "%Y-%m-%d %H:%M:%S ")
        print(stamp + level + record.getMessage(), file=sys.stderr, flush=True)


def _set_verbosity(context: click.Context, option: click.Parameter, given: bool) -> None:
    context.meta[str(option.name)] = given
    log.handlers, log.propagate = [_Stderr()], False
    log.setLevel(
        logging.DEBUG if context.meta.get("verbose") else logging.WARNING if context.meta.get("quiet") else logging.INFO
    )
    show_bar.set(sys.stderr.isatty() and log.level == logging.INFO)


def say(text: str) -> None:
    """Print a summary, unless -q was given."""
    if not click.get_current_context().meta.get("quiet"):
        click.echo(text)


verbosity = _together(
    click.option(
        "-q", "--quiet", is_flag=True, expose_value=False, callback=_set_verbosity, help="Warnings and errors only."
    ),
    click.option("-v", "--verbose", is_flag=True, expose_value=False, callback=_set_verbosity, help="Log every tile."),
)
overwrite = click.option("--overwrite", is_flag=True, help="Replace an earlier result. Other files in the folder stay.")
batch = _together(
    click.option("--out", required=True, metavar="DIR", help="The output folder."),
    click.option("--workers", type=int, metavar="N", help="Threads. Default: the cores that this job was given."),
    click.option("--tile-size", type=int, metavar="CELLS", help="A tile's side. Default: follow the files' blocks."),
    click.option("--scheduler", metavar="ADDRESS", help="Run the tiles on this dask.distributed scheduler."),
    overwrite,
    verbosity,
)
min_years = click.option(
    "--min-years",
    type=int,
    metavar="N",
    help="Drop flicker: land that is back in its class in under N years never left.",
)
legend = click.option(
    "--legend", metavar="NAME|FILE", help="A legend file, or a product such as esa-worldcover, mapbiomas or corine."
)
rasters = _together(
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


def raster_arguments(given: dict[str, Any]) -> dict[str, Any]:
    """The options of `rasters` as arguments of the API."""
    maps, layers = _maps(given["maps"], given["min_cover"]), {}
    for name, text in pairs(given["layers"], "NAME=FILE"):
        if name in layers or name == "zone":
            raise InputError(text, f"the name '{name}' is taken.", "give each layer a name of its own.")
        layers[name] = _file(text, True)
    if (
        given["zones"]
        and given["zone_grid"] is not None
        or (given["zone_field"] or given["zone_layer"])
        and not given["zones"]
    ):
        raise InputError(
            "zones", "the options do not fit together.", "give --zones FILE with its --zone-field, or --zone-grid."
        )
    zones = (
        {"grid_m": given["zone_grid"]}
        if given["zone_grid"] is not None
        else given["zones"] and _file(given["zones"], True)
    )
    try:
        nodata = [int(text) if re.fullmatch(r"-?\d+", text) else float(text) for text in given["nodata"]]
    except ValueError:
        raise InputError(
            "--nodata", "it is not a number.", "give the value that the cells hold, such as 255."
        ) from None
    zones = zones and zones | {key: given[f"zone_{key}"] for key in ("field", "layer") if given[f"zone_{key}"]}
    return {
        "maps": maps,
        "layers": layers,
        "zones": zones,
        "nodata": nodata,
        "crs": given["crs"],
        "align": given["align"],
        "study_area": given["study_area"] and _study_area(given["study_area"]),
        "cell_size": given["cell_size"],
        "loss": given["loss"] and _loss(given["loss"]),
        "min_area": given["min_area"],
    }


def columns(rows: Sequence[Sequence[object]], text_columns: int = 1) -> str:
    """Rows as aligned text: the first `text_columns` to the left, the others to the right."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if at < text_columns else cell.rjust(width)
            for at, (cell, width) in enumerate(zip(row, widths))
        ).rstrip()
        for row in cells
    )


def figure(value: float, key: str = "") -> str:
    return f"{value + 0.0:,.2f}" if value == value else key
