"""From a project's matrices and opening areas to one survey."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import pandas as pd

from ...errors import InputError, listing
from ...files.settings import TableFile
from ...files.text import locate
from ...land.survey import CLASS_COLUMNS, Survey
from ...names import ZONE, warn_of_lookalikes
from ...notes import warn
from ..parameters import Parameters
from .columns import SOIL_CARBON_COLUMN
from .opening import check_opening, compare_margins, opening_from_matrices, read_opening
from .overlaps import full_matrices, refuse_duplicates, report_repeats, without_summaries
from .rows import Matrix, Period, Row
from .series import last_periods_that_go_on, refuse_gaps
from .square import refuse_empty_diagonal
from .tables import MatrixFile, read_matrix
from .totals import refuse_total_class, warn_of_total_zone


def read_survey(
    files: Sequence[MatrixFile], opening_file: TableFile | None, folder: Path, parameters: Parameters
) -> Survey:
    """The tables' rows are pooled, so it does not matter which file holds a row."""
    where, layers, identify = (
        listing(folder / file.path for file in files),
        parameters.method.layers,
        _identifier(parameters),
    )
    tables = _read_each(files, folder, layers)
    if opening_file:
        first_year = min(row.period.start for table in tables for row in table.rows)
        tables.append(read_opening(opening_file, folder, layers, first_year))
    tables = _in_one_spelling(tables, identify)
    _check_tables(tables, where)
    keys, matrices = tables[0].keys, tables[: len(files)]
    refuse_empty_diagonal([row for matrix in matrices for row in matrix.rows], {m.where for m in matrices if m.square})
    rows = without_summaries(matrices)
    report_repeats(rows, matrices)
    full = full_matrices(rows)
    refuse_gaps(rows, full)
    if opening_file:
        check_opening(tables[-1], rows, full)
        opening = tables[-1].rows
    else:
        opening = opening_from_matrices(rows, full, matrices)
    compare_margins(full, where)
    areas = pd.DataFrame([(*r.unit, r.from_class, r.area_ha) for r in opening], columns=[*keys, "class", "area_ha"])
    starts = sorted({(*row.conversion, row.period.start) for row in rows if not row.on_diagonal})
    periods = pd.DataFrame(starts, columns=[*CLASS_COLUMNS, "from_year"])
    return Survey(where, _summed(areas), _yearly_changes(rows, full, keys), periods)


def _identifier(parameters: Parameters) -> Callable[[str], str]:
    """A function that gives a class's code and its names the same text. A project's legend has one spelling."""
    legend = parameters.method.rules.legend

    @cache
    def identify(text: str) -> str:
        index = None if "land_use" in parameters.legends else legend.find_class(text)
        return text if index is None else str(legend.classes[index].code)

    return identify


def _read_each(files: Sequence[MatrixFile], folder: Path, layers: Collection[str]) -> list[Matrix]:
    matrices: list[Matrix] = []
    for file in files:
        matrix = read_matrix(file, folder, layers)
        if file.from_year is not None and file.to_year is not None:
            stated = Period(file.from_year, file.to_year)
            for row in (row for row in matrix.rows if row.period != stated):
                raise InputError(
                    row.where,
                    f"it is for {row.period}, but the project file says {stated}.",
                    "leave from_year and to_year out of the project file.",
                )
        path = locate(file.path, folder)
        for other_file, other in zip(files, matrices):
            if path.samefile(locate(other_file.path, folder)) and _content(matrix) == _content(other):
                raise InputError(matrix.where, "it is named twice, which would double its areas.", "name it once.")
        if any(other.where == matrix.where for other in matrices):  # one square table may serve several periods
            where = f"{matrix.where} for {matrix.rows[0].period}"
            matrix = replace(matrix, where=where, rows=[row._replace(table=where) for row in matrix.rows])
        matrices.append(matrix)
    return matrices


def _content(matrix: Matrix) -> dict[Hashable, float]:
    """Tables in one file may differ by their sheet, or by the years that they are given."""
    return {row.cell: row.area_ha for row in matrix.rows}


def _in_one_spelling(tables: list[Matrix], identify: Callable[[str], str]) -> list[Matrix]:
    names = sorted({name for table in tables for name in table.classes})
    first: dict[str, str] = {}
    spelling = {name: first.setdefault(identify(name), name) for name in names}
    return tables if len(first) == len(names) else [table.respelled(spelling) for table in tables]


def _check_tables(tables: list[Matrix], where: str) -> None:
    keys = tables[0].keys
    for table in tables:
        refuse_duplicates(table)
        refuse_total_class(table)
        if odd := sorted(set(keys) ^ set(table.keys)):
            raise InputError(
                f"{tables[0].where}, {table.where}",
                f"the tables differ in these columns: {listing(odd)}.",
                "give each zone or layer column in all of them.",
            )
        if table.has_soil_carbon and not table.from_maps:
            raise InputError(
                table.where,
                f"'{SOIL_CARBON_COLUMN}' cannot be used, as a matrix does not say which soil changes twice.",
                "give a table of histories, which may have that column; or remove it to use the method's soil stocks.",
            )
        if table.has_soil_carbon:
            warn(
                f"{table.where}: '{SOIL_CARBON_COLUMN}' is not used, as a matrix does not say which soil changes "
                "twice. To use it, give the run's histories.csv instead."
            )
    if ZONE in keys:
        at = keys.index(ZONE)
        warn_of_lookalikes((row.unit[at] for table in tables for row in table.rows), where)
        warn_of_total_zone([row for table in tables if not table.from_maps for row in table.rows], at)


def _yearly_changes(rows: list[Row], full: list[Row], keys: list[str]) -> pd.DataFrame:
    """Each period's changes, spread evenly over its years. The diagonal stays as zeros, to mark the years."""
    going_on, last = last_periods_that_go_on(rows, set(full)), max(row.period.end for row in rows)
    records = []
    for row in rows:
        start, end = row.period
        yearly_ha = 0.0 if row.on_diagonal else row.area_ha / (end - start)
        years = range(start, last if (row.table, row.unit, row.period) in going_on else end)
        records.append((*row.unit, years, *row.conversion, yearly_ha))
    frame = pd.DataFrame(records, columns=[*keys, "year", *CLASS_COLUMNS, "area_ha"])
    return _summed(frame.explode("year").astype({"year": int}))


def _summed(frame: pd.DataFrame) -> pd.DataFrame:
    keys = sorted(frame.columns.drop("area_ha"), key=lambda name: name != ZONE)
    return frame.groupby(keys, as_index=False, sort=False)["area_ha"].sum()
