"""Reading one table of changes, by period, by year or square."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

import numpy as np
from pydantic import model_validator

from ... import limits
from ...errors import InputError
from ...files.folder import RUN_RECORD, own_files
from ...files.settings import TableFile
from ...files.tables import MissingColumns, Table
from ...files.text import locate
from ...land.survey import CLASS_COLUMNS
from ...names import ZONE
from .columns import CLASS_ALIASES, REMARKS, SOIL_CARBON_COLUMN, units
from .rows import Matrix, Period, Row
from .square import open_square, read_square

_COLUMNS = ("year", "from_year", "to_year", *CLASS_COLUMNS, "area_ha", "cells", SOIL_CARBON_COLUMN, *REMARKS)


class MatrixFile(TableFile):
    """With its two years, a square table: a row for each class before, a column for each class after."""

    from_year: int | None = None
    to_year: int | None = None

    @model_validator(mode="after")
    def _both_years(self) -> MatrixFile:
        if (self.from_year is None) != (self.to_year is None):
            raise ValueError("give a square table both from_year and to_year, and any other table neither")
        return self


def read_matrix(file: MatrixFile, folder: Path, layers: Collection[str]) -> Matrix:
    """A table in long form says itself when land changed; the `file`'s years serve one that does not."""
    period = None
    if file.from_year is not None and file.to_year is not None:
        period = _period(file.from_year, file.to_year, folder / file.path)
    try:
        table = file.read(folder, [*CLASS_COLUMNS, "area_ha"], CLASS_ALIASES)
    except MissingColumns as error:
        if period is None:
            where, cause, fix = error.args
            square = 'A square table needs its years: { path = "...", from_year = 1990, to_year = 2004 }.'
            raise InputError(where, cause, f"{fix} {square}") from None
        return read_square(open_square(file, folder, period, layers), period, layers)
    table.refuse_other_columns([ZONE, *layers, *_COLUMNS])
    keys = sorted(name for name in table.cells if name not in _COLUMNS)
    columns = (
        table.lines,
        units(table, keys),
        _periods(table, period),
        table.codes("from_class"),
        table.codes("to_class"),
        table.number("area_ha", least=0).tolist(),
    )
    path = locate(file.path, folder)
    return Matrix(
        table.where,
        keys,
        [Row(table.where, *cells) for cells in zip(*columns)],
        from_maps="cells" in table or path.name in (own_files(path.with_name(RUN_RECORD)) or []),
        has_soil_carbon=any(table.text(SOIL_CARBON_COLUMN, "")),
    )


def _period(start: int, end: int, where: object) -> Period:
    if not limits.FIRST_YEAR <= start < end <= limits.LAST_YEAR:
        raise InputError(
            where,
            f"{start} to {end} is no period.",
            f"give a from_year before the to_year, both from {limits.FIRST_YEAR} to {limits.LAST_YEAR}.",
        )
    return Period(start, end)


def _periods(table: Table, stated: Period | None) -> list[Period]:
    if "year" in table:
        starts = table.integer("year")
        ends = starts + 1
        for column, implied in (("from_year", starts), ("to_year", ends)):
            if column in table and (differs := table.integer(column) != implied).any():
                raise table.error(
                    int(np.argmax(differs)),
                    f"'year' and '{column}' give different periods.",
                    "keep either year, for one year's area, or from_year and to_year, for a whole period's.",
                )
    elif "from_year" in table and "to_year" in table:
        starts, ends = table.integer("from_year"), table.integer("to_year")
    elif stated and "from_year" not in table and "to_year" not in table:
        return [stated] * len(table)
    else:
        raise InputError(table.where, "it does not say when land changed.", "add year, or from_year and to_year.")
    return [_period(start, end, table.where) for start, end in zip(starts.tolist(), ends.tolist())]
