"""`lulucf rates`: yearly probabilities, calibrated if there are statistics, and the changes that they project."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from .. import limits
from ..arrays import Array, ratio
from ..errors import InputError, choose_from, listing
from ..files.folder import output_folder, write_tables
from ..files.tables import read_table
from ..files.text import locate, recording
from ..land.markov import Calibration, calibrate, project, yearly_root
from ..names import normal
from ..notes import collecting, warn
from ..project.matrices.opening import warn_of_missing_diagonal
from ..project.matrices.overlaps import refuse_duplicates
from ..project.matrices.rows import Period, has_unchanged_land, place
from ..project.matrices.square import refuse_empty_diagonal
from ..project.matrices.tables import MatrixFile, read_matrix
from ..project.matrices.totals import refuse_total_class, warn_of_total_zone
from ..runs.record import file_inputs, new_record


def _read_matrix(name: str, period: Period) -> tuple[list[str], Array]:
    """The classes, and the hectares between them in one period, over all zones."""
    matrix = read_matrix(MatrixFile(path=name, from_year=period.start, to_year=period.end), Path(), ())
    spelling: dict[str, str] = {}
    for text in (*(row.from_class for row in matrix.rows), *(row.to_class for row in matrix.rows)):
        spelling.setdefault(normal(text), text)
    matrix = matrix.respelled({text: spelling[normal(text)] for text in matrix.classes})
    refuse_duplicates(matrix)
    refuse_total_class(matrix)
    refuse_empty_diagonal(matrix.rows, [matrix.where] if matrix.square else [])
    if matrix.keys and not matrix.from_maps:
        warn_of_total_zone(matrix.rows, 0)
    rows = [row for row in matrix.rows if row.period == period]
    for unit in sorted({row.unit for row in matrix.rows} - {row.unit for row in rows}):
        periods = listing(sorted({row.period for row in matrix.rows if row.unit == unit}))
        raise InputError(
            matrix.where, f"it has no rows for {period}{place(unit)}.", f"give the years of one of these: {periods}."
        )
    if unmapped_ha := sum(row.area_ha for row in rows if "nodata" in row.conversion):
        warn(f"{matrix.where}: {unmapped_ha:,.2f} ha is nodata on one of the two dates, and is left out.")
    rows = [row for row in rows if "nodata" not in row.conversion]
    if not has_unchanged_land(rows):
        raise InputError(
            matrix.where, "it has changes only, so their probabilities are unknown.", "fill in the diagonal."
        )
    warn_of_missing_diagonal([] if matrix.from_maps else rows)
    used = {text for row in rows for text in row.conversion}
    names = [text for text in spelling.values() if text in used]
    if matrix.square and (rowless := sorted(used - {row.from_class for row in rows})):
        raise InputError(matrix.where, f"the column {listing(rowless)} has no row.", "add the row, with 0 for no land.")
    area_ha = np.zeros((len(names), len(names)))
    for row in rows:
        area_ha[names.index(row.from_class), names.index(row.to_class)] += row.area_ha
    return names, area_ha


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
        if area_error is not None and not areas:
            warn("--area-error is not used, as there are no --areas to calibrate against.")
        names, area_ha = _read_matrix(matrix, Period(from_year, to_year))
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
        settings = {
            "years": [from_year, to_year, until],
            "area_error": area_error,
            "prior_spread": prior_spread,
            "steps": steps,
            "seed": seed,
        }
        folder.publish(new_record("rates", warnings, inputs=file_inputs(read), options=settings))
    return table
