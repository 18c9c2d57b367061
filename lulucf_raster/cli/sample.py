"""`lulucf sample` and `lulucf accuracy`."""

from __future__ import annotations

from typing import Any

import click

from .. import api
from . import options
from .printing import columns, figure, say


@click.command()
@click.argument("folder")
@click.option("--from-year", type=int, metavar="YEAR", help="The map that the period starts with. Default: the first.")
@click.option("--to-year", type=int, metavar="YEAR", help="The map that it ends with. Default: the last.")
@click.option(
    "--target-error", type=float, metavar="PERCENT", help="Half the 95% interval of the area of change. Default: 20."
)
@click.option("--points", type=int, metavar="N", help="This many points, in place of a target.")
@click.option("--expected-accuracy", default=0.8, show_default=True, help="The share of mapped change that is real.")
@click.option("--min-points", default=30, show_default=True, help="The least in a stratum.")
@click.option("--max-strata", default=20, show_default=True, help="Past this, the smallest classes are pooled.")
@click.option("--seed", default=0, metavar="S", help="The seed of the sample. Default: 0.")
@options.batch
def sample(**given: Any) -> None:
    """Draw a stratified random sample of cells, to be labelled with what they really are.

    FOLDER is what `lulucf run` or `lulucf overlay` wrote. The strata are the changes that its maps show.
    """
    result = api.sample(**given)
    points, error = result.sample["stratum"].value_counts(), result.record["expected_error_percent"]
    areas = result.strata.groupby("stratum", sort=False)["area_ha"].sum()
    rows = [["Stratum", "ha", "Points"], *([name, figure(ha), points[name]] for name, ha in areas.items())]
    dated = [name for name in result.sample if name.startswith("reference_") and name[-1].isdigit()]
    say(
        f"{columns(rows)}\n\n{points.sum():,} points."
        + ("" if error is None else f" They should give the area of change to within {error:.0f}% (95% interval).")
        + f"\nWritten to {given['out']}. In sample.csv or sample.gpkg, fill in {dated[0]} to {dated[-1]}."
    )


@click.command()
@click.argument("sample")
@click.option("--strata", required=True, metavar="FILE", help="A table with stratum and area_ha.")
@click.option("--class", "classes", multiple=True, metavar="NAME", help="A label that is on no map. Repeatable.")
@click.option("--out", required=True, metavar="DIR", help="The output folder.")
@options.overwrite
@options.verbosity
def accuracy(**given: Any) -> None:
    """A map's accuracy, and areas that allow for its errors, from a labelled sample.

    SAMPLE is a table or GeoPackage with map_class, reference_class and, if it differs from the map class, stratum.
    """
    from ..sampling.estimators import Z95

    result = api.accuracy(**given)
    users, producers, (overall,) = (
        [
            f"{row.accuracy:.2f} +/- {Z95 * row.standard_error:.2f}" if row.accuracy == row.accuracy else ""
            for row in part.itertuples()
        ]
        for _, part in result.accuracy.groupby("measure", sort=False)
    )
    rows = [["Class", "Mapped ha", "Estimated ha", "+/-", "User's", "Producer's"]]
    for row, *accuracies in zip(result.estimated_areas.to_dict("records"), users, producers):
        amounts = row["mapped_ha"], row["area_ha"], Z95 * row["standard_error_ha"]
        rows.append([row["class"], *map(figure, amounts), *accuracies])
    say(f"{columns(rows)}\n\nOverall accuracy: {overall}. Intervals are 95%.\nWritten to {given['out']}.")
