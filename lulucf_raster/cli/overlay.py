"""`lulucf overlay` and `lulucf init`, which take maps on the command line."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from .. import api
from . import options
from .printing import say
from .rasters import pairs, raster_arguments, raster_options


@click.command()
@raster_options
@options.legend
@options.min_years
@click.option("--report", is_flag=True, help="Also write report.html.")
@options.batch
def overlay(**given: Any) -> None:
    """Transition matrices from dated maps, for any legend.

    A file may be FILE:BAND or FILE:VARIABLE, and polygons FILE:FIELD. 2001-2016=FILE takes one band a year, and a FILE
    alone the years that it states. Tiles are a folder or a quoted pattern. A zip file is read like a folder.
    """
    passed = {
        key: given[key]
        for key in ("out", "legend", "min_years", "report", "workers", "tile_size", "scheduler", "overwrite")
    }
    result = api.overlay(**raster_arguments(given), **passed)
    found = result.record["histories"]
    size = f"{found['cells']:,} cells ({found['area_ha']:,.0f} ha) in {found['rows']:,} histories"
    say(f"{size}. Written to {given['out']}.")


@click.command()
@raster_options
@options.legend
@click.option("--class-column", metavar="NAME", help="The column of the attribute table that gives the class.")
@click.option("--method", default="nl-2013", show_default=True, help="A built-in method, or the path of your own.")
@options.min_years
@click.option("--everywhere", multiple=True, metavar="LAYER=CLASS", help="One class for all land. Repeatable.")
@click.option("--out", default=".", metavar="DIR", help="Where to write. Default: here.")
@options.verbosity
def init(**given: Any) -> None:
    """Write a project file and a legend template for some maps.

    A file is given as for `lulucf overlay`: see its --help.
    """
    from ..commands.arguments import min_years_or_none
    from ..commands.init import start_project
    from ..commands.rasters import build_request
    from ..tiles.compute import Compute

    folder = Path(given["out"])
    request = build_request(**raster_arguments(given))
    steps = start_project(
        request,
        given["method"],
        pairs(given["everywhere"], "LAYER=CLASS"),
        folder,
        Compute(),
        min_years_or_none(given["min_years"]),
        given["legend"],
        given["class_column"],
    )
    say(steps)
