"""`lulucf explain`."""

from __future__ import annotations

from typing import Any

import click

from .. import api


@click.command()
@click.argument("folder", metavar="RUN")
@click.option("--category", metavar="NAME", help="A category such as 5.A.2, or AR, D or FM.")
@click.option("--at", nargs=2, type=float, metavar="X Y", help="A coordinate, in the maps' CRS.")
@click.option("--crs", metavar="CRS", help="The coordinate's CRS, if it is another. EPSG:4326 takes longitude first.")
@click.option("--year", type=int, help="Default: the last.")
@click.option("--zone", metavar="NAME", help="One zone's part of the category.")
@click.option("--top", default=5, type=click.IntRange(1), show_default=True, help="Terms to list for each flux.")
def explain(**given: Any) -> None:
    """Show the working behind a category or a cell."""
    click.echo(api.explain(**given))
