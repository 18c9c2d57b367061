"""Square tables as people type them: a row for each class before, a column for each class after."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import InputError, listing
from ...files.settings import TableFile
from ...files.tables import MissingColumns, Table
from ...histories.table import ZONE
from ...names import code_text, is_total, normal
from .columns import CLASS_ALIASES, REMARKS, units
from .rows import Matrix, Period, Row, Unit, place, rounding_ha

_FROM = "from_class"
_NONE = ("-", "\u2013", "\u2014", "\u2212")
# What may stand in the corner. "To / From" may not, as that table is probably transposed.
_CORNER = re.compile(r"(from(_.*)?|class|land_use|category)?")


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
        return file.read(folder, [_FROM], {"from": _FROM})
    except MissingColumns:
        return file.read(folder, [_FROM], CLASS_ALIASES, name_corner)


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


def read_square(table: Table, period: Period, layers: Collection[str], identify: Callable[[str], str]) -> Matrix:
    """`identify` gives the same text for all spellings of a class."""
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
    _refuse_empty_diagonal(cells, class_rows, class_columns, identify)
    _check_totals(cells, class_rows, class_columns)
    rows = [
        Row(table.where, table.lines[row], cells.units[row], period, from_classes[row], cells.to_classes[column], ha)
        for column in class_columns
        for row, ha in zip(class_rows, cells.amounts(class_rows, [column]))
    ]
    return Matrix(table.where, keys, rows, square=True)


def _refuse_empty_diagonal(cells: _Cells, rows: list[int], columns: list[str], identify: Callable[[str], str]) -> None:
    """Read as zero, an empty cell would lose that class's unchanged land. A table of changes has no such land."""
    column_of = {identify(cells.to_classes[column]): column for column in columns}
    unchanged_ha = {}
    for row in rows:
        column = column_of.get(identify(cells.from_classes[row]))
        unchanged_ha[row] = np.nan if column is None else cells.area_ha[column][row]
    empty = [row for row, ha in unchanged_ha.items() if np.isnan(ha)]
    if empty and any(ha > 0 for ha in unchanged_ha.values()):
        names = listing(
            f"{cells.from_classes[row]} to {cells.from_classes[row]}{place(cells.units[row])}" for row in empty
        )
        raise cells.table.error(
            empty[0],
            f"the diagonal cell {names} is empty or missing, while others are filled in.",
            "give the area that stayed in that class, or 0.",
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
