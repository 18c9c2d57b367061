"""Square tables as people type them: a row for each class before, a column for each class after."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import InputError, listing
from ...files.settings import TableFile
from ...files.tables import MissingColumns, Table
from ...names import ZONE, code_text, is_total, normal
from ...notes import warn
from .columns import CLASS_ALIASES, REMARKS, units
from .rows import Matrix, Period, Row, Unit, has_unchanged_land, place, rounding_ha

_FROM = "from_class"
_NONE = ("-", "\u2013", "\u2014", "\u2212")
# What may stand in the corner. "To / From" may not, as that table is probably transposed.
_CORNER = re.compile(r"(from(_.*)?|class|land_use|category)?")
_PLAIN_WORDS = ("", "class", "classes", "land", "use", "cover", "category", "area", "in", "ha", "hectares")
_DIRECTION = re.compile(r"(from( rows?)?( to( col(umn)?s?)?)?)?")
_OTHER_UNIT = re.compile(
    r"\b([km]ha|km[2²]|sq\.? ?km|acres?|1[,. ]?000 ha|in (cells|pixels)|per ?cent)\b|%", re.IGNORECASE
)


def open_square(file: TableFile, folder: Path, period: Period, layers: Collection[str]) -> Table:
    """The table, with the column under its corner cell named from_class."""

    def name_corner(header: list[str]) -> list[str]:
        others = [at for at, name in enumerate(header) if name not in (ZONE, *layers, *REMARKS)]
        while len(others) > 1 and not header[others[0]] and not header[others[1]]:
            del others[0]  # empty columns to the left of the table
        if sum(bool(header[at]) for at in others[1:]) < 2:  # a title
            return header
        corner = others[0]
        if _CORNER.fullmatch(header[corner]) or header[corner] == f"{period.start}_{period.end}":
            return [*header[:corner], _FROM, *header[corner + 1 :]]
        return header

    try:
        table = file.read(folder, [_FROM], {"from": _FROM})
    except MissingColumns:
        return file.read(folder, [_FROM], CLASS_ALIASES, name_corner)
    classes = table.cells.keys() - {_FROM, ZONE, *layers, *REMARKS}
    # This raises if another sheet has these classes under another corner cell.
    file.read(folder, [_FROM], {"from": _FROM}, lambda row: name_corner(row) if len(classes & {*row}) > 1 else row)
    return table


@dataclass(frozen=True)
class _Cells:
    """A square table's numbers, with its totals still in."""

    table: Table
    units: list[Unit]
    from_classes: list[str]  # of each row
    to_classes: dict[str, str]  # by column
    area_ha: dict[str, Array]  # by column, and NaN where a cell is empty

    def amounts(self, rows: list[int], columns: list[str]) -> list[float]:
        return [float(np.nan_to_num(self.area_ha[column][row])) for row in rows for column in columns]


def read_square(table: Table, period: Period, layers: Collection[str]) -> Matrix:
    _check_corner(table, period)
    if table.unnamed:
        raise InputError(table.where, f"column {table.unnamed[0]} has no heading.", "give it its class, or remove it.")
    from_classes = table.codes(_FROM)
    spelling = {normal(name): name for name in from_classes}
    keys = sorted(name for name in table.cells if name in (ZONE, *layers) and name not in spelling)
    columns = [name for name in table.cells if name not in (_FROM, *keys, *REMARKS)]
    cells = _Cells(
        table,
        units(table, keys),
        from_classes,
        {name: spelling.get(name, code_text(table.headings[name])) for name in columns},
        {name: table.number(name, np.nan, least=0, zero_words=_NONE) for name in columns},
    )
    table.refuse_duplicates(((*unit, name) for unit, name in zip(cells.units, from_classes)), "row")
    class_rows = [row for row, name in enumerate(from_classes) if not is_total(name)]
    class_columns = [name for name in columns if not is_total(name)]
    if not class_rows or not class_columns:
        raise InputError(table.where, "it has no classes.", "give a row and a column for each.")
    _check_totals(cells, class_rows, class_columns)
    rows = [
        Row(
            table.where,
            table.lines[row],
            cells.units[row],
            period,
            from_classes[row],
            cells.to_classes[column],
            area_ha,
            blank=table.cells[column][row] in ("", *_NONE),
        )
        for column in class_columns
        for row, area_ha in zip(class_rows, cells.amounts(class_rows, [column]))
    ]
    return Matrix(table.where, keys, rows, square=True)


def _check_corner(table: Table, period: Period) -> None:
    """A corner cell or a title may state another unit, direction or year than the one that the table is read in."""
    corner = table.headings[_FROM]
    years = [int(year) for year in re.findall(r"(?<!\d)\d{4}(?!\d)", corner)]
    words = [word for word in normal(corner).split("_") if word not in (*_PLAIN_WORDS, *map(str, years))]
    if years != list(period)[: len(years)]:
        raise InputError(
            table.where,
            f"its corner cell says '{corner}', but its years are given as {period}.",
            "correct one of them.",
        )
    if "%" in corner or not _DIRECTION.fullmatch(" ".join(words)):
        raise InputError(
            table.where,
            f"its corner cell says '{corner}', which may mean another unit or direction.",
            "give hectares, with a row for each class before, and write 'from' in the corner.",
        )
    if unit := _OTHER_UNIT.search(table.title):
        warn(f"{table.where}: its title says '{unit[0]}', but its cells are read as hectares. Convert them if need be.")


def refuse_empty_diagonal(rows: Sequence[Row], square: Collection[str]) -> None:
    """Read as zero, an empty cell would lose that class's unchanged land. A table of changes has no such land.

    This takes the rows of all tables, as one matrix may be split over several. `square` names the square ones.
    """
    given = {row.cell for row in rows if row.on_diagonal and not row.blank}
    unchanged = [row for row in rows if row.table in square and has_unchanged_land([row])]
    tables, matrices = {row.table for row in unchanged}, {(row.unit, row.period) for row in unchanged}
    empty = [
        row
        for row in rows
        if row.table in square
        and (row.table in tables or (row.unit, row.period) in matrices)
        and row._replace(to_class=row.from_class).cell not in given
    ]
    if empty:
        names = listing(dict.fromkeys(f"{row.from_class} to {row.from_class}{place(row.unit)}" for row in empty))
        raise InputError(
            empty[0].where,
            f"the diagonal cell {names} is empty or missing, while others are filled in.",
            "give the area that stayed in that class, or 0. A dash will not do there.",
        )


def _check_totals(cells: _Cells, class_rows: list[int], class_columns: list[str]) -> None:
    def check(row: int, column: str, parts_ha: list[float], what: str) -> None:
        stated_ha = float(cells.area_ha[column][row])
        if not np.isnan(stated_ha) and abs(stated_ha - sum(parts_ha)) > rounding_ha([stated_ha, *parts_ha]):
            raise cells.table.error(
                row,
                f"the total of {what}{place(cells.units[row])} is {stated_ha:,.10g}, "
                f"but its cells add up to {sum(parts_ha):,.10g}.",
                "correct the cells or the total.",
            )

    total_columns = [column for column in cells.to_classes if column not in class_columns]
    for row, name in enumerate(cells.from_classes):
        if is_total(name):
            above = [other for other in class_rows if cells.units[other] == cells.units[row]]
            for column in class_columns:
                check(row, column, cells.amounts(above, [column]), f"the column {cells.to_classes[column]}")
            for column in total_columns:
                check(row, column, cells.amounts(above, class_columns), "the matrix")
        else:
            for column in total_columns:
                check(row, column, cells.amounts([row], class_columns), f"the row {name}")
