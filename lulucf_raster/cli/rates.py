"""`lulucf rates`."""

from __future__ import annotations

from typing import Any

import click

from . import options
from .printing import columns, say


@click.command()
@click.argument("matrix")
@click.option("--from-year", type=int, required=True, help="The date of the matrix's rows.")
@click.option("--to-year", type=int, required=True, help="The date of its columns.")
@click.option("--until", type=int, metavar="YEAR", help="Project the yearly changes through this year.")
@click.option("--areas", metavar="FILE", help="Calibrate against these statistics: year, class, area_ha.")
@click.option("--area-error", type=float, metavar="HA", help="The standard deviation of those statistics.")
@click.option(
    "--prior-spread",
    default=0.3,
    show_default=True,
    help="The standard deviation of a rate's logarithm before calibration.",
)
@click.option("--steps", default=4000, type=click.IntRange(100), show_default=True, help="Steps of the sampler.")
@click.option("--seed", default=0, type=click.IntRange(0), metavar="S", help="The sampler's seed. Default: 0.")
@click.option("--out", required=True, metavar="DIR", help="The output folder.")
@options.overwrite
@options.verbosity
def rates(**given: Any) -> None:
    """Yearly transition probabilities from one period's matrix, and the changes that they project.

    MATRIX is a table of hectares with a column `from` and a column for each class that land goes to, or a run's
    transitions.csv.
    """
    from ..commands.rates import yearly_rates

    table = yearly_rates(**given)
    square = table.pivot(index="from_class", columns="to_class", values="probability")
    names = table["from_class"].unique().tolist()
    rows = [[name, *(f"{value:.4f}" for value in square.loc[name, names])] for name in names]
    say(columns([["from \\ to", *names], *rows]) + f"\nWritten to {given['out']}.")
