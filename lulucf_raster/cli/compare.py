"""`lulucf compare` and `lulucf validate`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from .. import api
from ..errors import LulucfError
from . import options
from .printing import columns, figure

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_DIFFERENCES = 25


@click.command()
@click.argument("old")
@click.argument("new")
@click.option(
    "--year", "years", multiple=True, type=int, help="Years to print. Default: the first and last that both have."
)
@click.option("--out", metavar="DIR", help="Also write recalculation.csv, with every year, and differences.csv.")
@options.overwrite
def compare(old: str, new: str, years: tuple[int, ...], out: str | None, overwrite: bool) -> None:
    """The recalculation table of two runs, and what differs in their inputs."""
    result = api.compare(old, new)
    if out:
        from ..files.folder import output_folder, write_tables

        with output_folder(out, overwrite, "compare.json") as folder:
            write_tables(folder, result.tables)
            folder.publish(result.record)
    table, differences = result.recalculation, result.differences
    shared = table.loc[table["difference_co2e_gg"].notna(), "year"].tolist()
    for year in sorted(set(years) - set(table["year"])):
        click.echo(f"warning: neither run has the year {year}.", err=True)
    for year in years or sorted({min(shared), max(shared)} if shared else ()):
        heading = [f"{year}, Gg CO2e", "old", "new", "difference", "%"]
        click.echo(columns([heading, *_recalculated(table[table["year"] == year])]) + "\n")
    if differences.empty:
        click.echo("The inputs and parameters are the same.")
        return
    shown = [[cell[:48] for cell in row] for row in differences.head(_MOST_DIFFERENCES).to_numpy().tolist()]
    click.echo(columns([["What differs", "", "old", "new"], *shown], 4))
    if len(differences) > len(shown):
        click.echo(f"and {len(differences) - len(shown)} more; --out writes them all.")


def _recalculated(of_year: DataFrame) -> Iterator[list[str]]:
    for regime, part in of_year.groupby("regime"):
        for row in part.itertuples():
            old, new = figure(row.old_co2e_gg, row.old_notation), figure(row.new_co2e_gg, row.new_notation)
            yield [row.category, old, new, figure(row.difference_co2e_gg), figure(row.difference_percent)]
        sums = part[["old_co2e_gg", "new_co2e_gg", "difference_co2e_gg"]].sum(min_count=1)
        yield [f"{regime.capitalize()} total", *map(figure, sums), ""]


@click.command()
@click.argument("folder", metavar="RUN")
@click.argument("published")
def validate(folder: str, published: str) -> None:
    """Set a run against a table of published figures. Exits with 1 if one is outside its tolerance."""
    from ..commands.validate import against_published

    table = against_published(folder, published)
    rows = [["Figure", "Unit", "Kind", "Published", "Computed", "Gap", "Allowed", ""]]
    for name, group in table.groupby("figure", sort=False):
        worst = group.loc[(group["gap"].abs() / group["allowed"].fillna(1)).fillna(float("inf")).idxmax()]
        numbers = (
            f"{value + 0.0:,.{2 if abs(worst.published) >= 1 else 5}f}" if value == value else ""
            for value in worst[["published", "computed", "gap", "allowed"]]
        )
        label = f"{name} (worst of {len(group)})" if len(group) > 1 else name
        rows.append([label, worst.unit, worst.kind, *numbers, worst.verdict])
    click.echo(columns(rows, 3))
    click.echo("\nindependent: our model's result from the source's own inputs, and not used to make either.")
    click.echo(
        "derived: a sum or product of inputs. fitted: rests on an input or rule that was fitted to published results."
    )
    click.echo("Both show only that the arithmetic is right.")
    if (table["kind"] == "chosen").any():
        click.echo("chosen: no number was fitted, but a rule was adopted after it was seen to give these figures.")
        click.echo("The tolerance was set after that trial too, so they are no independent test.")
    click.echo("gap: shown without a tolerance; docs/validation.md says why.")
    if failing := int((table["verdict"] == "FAILS").sum()):
        raise LulucfError(f"{failing} of {len(table)} figures are outside their tolerance.")
