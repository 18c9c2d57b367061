"""`lulucf run` and `lulucf check`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from .. import api
from ..runs.result import Result
from . import options
from .printing import columns, figure, say

if TYPE_CHECKING:
    from pandas import DataFrame


@click.command()
@click.argument("project")
@click.option(
    "--maps",
    multiple=True,
    type=int,
    metavar="YEAR",
    help="Write this year's flux map, with the change and ARD maps. Repeatable.",
)
@click.option("--pool-maps", is_flag=True, help="Also a flux map for each pool.")
@click.option("--kyoto-maps", is_flag=True, help="Also flux maps for Kyoto.")
@click.option(
    "--stock-maps",
    multiple=True,
    type=int,
    metavar="YEAR",
    help="Write the carbon stocks of 1 January of this year, in total and by pool. Repeatable.",
)
@click.option("--crt", multiple=True, type=int, metavar="YEAR", help="Write this year's CRT workbook. Repeatable.")
@click.option("--draws", default=0, metavar="N", help="Monte Carlo draws, for uncertainty.csv.")
@click.option("--seed", default=0, metavar="S", help="The seed of the draws. Default: 0.")
@options.batch
def run(**given: Any) -> None:
    """Compute a project's inventory: tables, workbook, report and maps."""
    say(summary(api.run(**given)) + f"\nWritten to {given['out']}. Start with report.html or inventory.xlsx.")


def summary(result: Result) -> str:
    from ..accounts.labels import joint_key, line_title

    parameters = result.record["parameters"]
    years = list(dict.fromkeys(parameters["years"]))
    rows: list[list[str]] = [["", "", f"kha {years[-1]}", *(f"Gg CO2e {year}" for year in years)]]

    def add(code: str, title: str, part: DataFrame) -> None:
        by_year = [part[part["year"] == year] for year in years]
        emitted = (figure(rows["co2e_gg"].sum(min_count=1), joint_key(rows["notation"])) for rows in by_year)
        rows.append([code, title, figure(by_year[-1]["area_kha"].sum(min_count=1)), *emitted])

    convention = result.convention[result.convention["year"].isin(years)]
    for code, part in convention.groupby(convention["category"].str[:3]):
        add(code, line_title(code), part)
    add("", "Convention total", convention)
    for code, part in result.kyoto.groupby("activity") if "kyoto" in dir(result) else ():
        add(code, line_title(code), part)
    passed, warnings = (result.checks["status"] == "pass").sum(), len(result.warnings)
    heading = f"{parameters['title'] or 'Computed'} (method {parameters['method']['name']})"
    return (
        f"\n{heading}\n\n{columns(rows, 2)}\n\nEmissions are positive. "
        f"{passed} checks passed; {warnings} warning{'s' * (warnings != 1)}."
    )


@click.command()
@click.argument("project")
@options.verbosity
def check(project: str) -> None:
    """List every input problem of a project at once. Writes nothing."""
    warnings = len(api.check(project))
    say(f"{project}: no problems, {warnings} warning{'s' * (warnings != 1)}.")
