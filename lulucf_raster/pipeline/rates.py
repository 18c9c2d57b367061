"""`lulucf rates`: yearly probabilities, calibrated if there are statistics, and the changes that they project."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .. import limits
from ..arrays import Array, ratio
from ..errors import InputError, choose_from
from ..files.tables import normal, read_table
from ..files.text import locate, recording
from ..land.markov import Calibration, calibrate, project, yearly_root
from ..notes import collecting
from .folder import output_folder
from .matrices import new_record, write_tables


def _read_matrix(name: str) -> tuple[list[str], Array]:
    table = read_table(locate(name), ["from"], {"from_class": "from"})
    names = table.text("from")
    table.refuse_duplicates(map(normal, names), "class")
    if {normal(each) for each in names} != set(table.cells) - {"from"} or normal("total") in table:
        raise InputError(name, "its rows and columns are not the same classes.", "give a square table without totals.")
    return names, np.column_stack([table.number(normal(each), 0, least=0) for each in names])


def _read_areas(name: str, names: list[str], first_year: int) -> Array:
    table = read_table(locate(name), ["year", "class", "area_ha"])
    index, years = {normal(each): at for at, each in enumerate(names)}, table.integer("year") - first_year
    table.refuse_duplicates(zip((years + first_year).tolist(), map(normal, table.text("class"))), "row")
    observed_ha = np.full((limits.YEARS, len(names)), np.nan)
    for row, (year, text, ha) in enumerate(zip(years, table.text("class"), table.number("area_ha", least=0))):
        if normal(text) not in index:
            raise table.error(row, f"the matrix has no class '{text}'.", choose_from(text, names))
        if not 0 <= year < limits.YEARS:
            raise table.error(
                row, f"the year {year + first_year} is out of reach.", f"give years from {first_year} on."
            )
        observed_ha[year, index[normal(text)]] = ha
    return observed_ha[: years.max() + 1]


def yearly_rates(
    matrix: str, from_year: int, to_year: int, until: int | None, areas: str | None, area_error: float | None,
    prior_spread: float, steps: int, seed: int, out: str, overwrite: bool,
) -> pd.DataFrame:  # fmt: skip
    until = to_year - 1 if until is None else until
    if not (from_year < to_year and 0 <= until - from_year < limits.YEARS):
        raise InputError("the years", "they are not in order.", "give --from-year before --to-year and --until.")
    if areas and not (area_error and area_error > 0 and prior_spread > 0):
        raise InputError(
            "--areas", "calibration needs a positive --area-error and --prior-spread.", "give the error in ha."
        )
    with collecting() as warnings, recording() as read, output_folder(out, overwrite, "rates.json") as folder:
        names, area_ha = _read_matrix(matrix)
        opening_ha = area_ha.sum(axis=1)
        yearly = yearly_root(ratio(area_ha, opening_ha[:, None]) + np.diag(opening_ha == 0), to_year - from_year)
        pairs = pd.DataFrame({"from_class": np.repeat(names, len(names)), "to_class": np.tile(names, len(names))})
        table = pairs.assign(probability=yearly.ravel())
        if areas and area_error:
            draws = calibrate(
                yearly,
                opening_ha,
                Calibration(_read_areas(areas, names, from_year), area_error, prior_spread, steps, seed),
            )
            low, high = np.percentile(draws, [2.5, 97.5], axis=0)
            prior, yearly = yearly, draws.mean(axis=0)
            table = pairs.assign(probability=yearly.ravel(), low=low.ravel(), high=high.ravel(), prior=prior.ravel())
        held_ha = project(opening_ha, yearly, until - from_year)
        changes = [
            pairs.assign(year=year, area_ha=(ha[:, None] * yearly).ravel())
            for year, ha in enumerate(held_ha, from_year)
        ]
        write_tables(
            folder, {"probabilities": table, "yearly_changes": pd.concat(changes)[["year", *pairs.columns, "area_ha"]]}
        )
        inputs = [{"role": "file", "path": path, "sha256": digest} for path, digest in read.items()]
        settings = {
            "years": [from_year, to_year, until],
            "area_error": area_error,
            "prior_spread": prior_spread,
            "steps": steps,
            "seed": seed,
        }
        folder.publish(new_record("rates", warnings, inputs=inputs, options=settings))
    return table
