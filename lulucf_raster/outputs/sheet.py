"""One table as one sheet of a workbook."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from ..accounts.labels import heading
from ..arrays import Array
from ..errors import LulucfError
from ..notes import warn
from .sheet_body import BodySheet, Column

_MOST_ROWS = 1_000_000
_HEADER_ROW = 3
_WIDEST, _LETTERS_IN_A_LINE = 70, 75
_ROUNDING = 1e-9


def _decimals(column: str) -> int:
    return 4 if re.search("ch4|n2o|tc_ha|share|emission", column) else 2


def _cells(values: Array, keys: Array | None) -> list[float | str]:
    """Numbers, or else texts. An empty value shows its notation key."""
    cells = values.astype(object)
    if values.dtype.kind in "if":
        odd = np.flatnonzero(np.abs(values) >= 1e15)
    else:
        odd = np.flatnonzero([not isinstance(value, int | float) or abs(value) >= 1e15 for value in cells])
    cells[odd] = [str(value) for value in cells[odd]]
    empty = np.flatnonzero(pd.isna(values))
    cells[empty] = "" if keys is None else [key if isinstance(key, str) else "" for key in keys[empty]]
    return cells.tolist()


class Sheets:
    def __init__(self, stream: io.BytesIO) -> None:
        self.book = xlsxwriter.Workbook(stream, {"in_memory": True})
        self._formats: dict[str, Format] = {}

    def close(self) -> None:
        self.book.close()
        if any(getattr(sheet, "body", "") for sheet in self.book.worksheets()):
            raise LulucfError(f"XlsxWriter {xlsxwriter.__version__} left out the tables' rows. Install version 3.")

    def style(self, **properties: object) -> Format:
        key = repr(properties)
        if key not in self._formats:
            self._formats[key] = self.book.add_format({"font_name": "Arial", "font_size": 9, **properties})
        return self._formats[key]

    def sheet(self, name: str, title: str, note: str, table: pd.DataFrame, bold: Sequence[bool] = ()) -> None:
        """A table under a title. A `notation` column fills the empty cells of the column that it belongs to."""
        sheet = self.book.add_worksheet(name, BodySheet)
        sheet.write_string(0, 0, title, self.style(bold=True, font_size=13))
        if len(table) > _MOST_ROWS:
            note = (
                f"ONLY THE FIRST {_MOST_ROWS:,} OF {len(table):,} ROWS fit in a sheet; the CSV files have all. {note}"
            )
            warn(f"inventory.xlsx: the sheet '{name}' holds only the first {_MOST_ROWS:,} of {len(table):,} rows.")
        sheet.write_string(1, 0, note, self.style(font_color="#555555"))
        given = {str(column): np.asarray(values.array)[:_MOST_ROWS] for column, values in table.items()}
        columns = {column: values for column, values in given.items() if not column.endswith("notation")}
        self._header(sheet, [heading(column) for column in columns])
        rows = min(len(table), _MOST_ROWS)
        is_bold, labels, body, lines = np.array(bold or [False] * rows, int), 0, list[Column](), np.ones(rows, int)
        for at, (column, values) in enumerate(columns.items()):
            numeric, widest = values.dtype.kind == "f", 0
            cells = _cells(values, given.get(f"{column}_notation", given.get("notation") if numeric else None))
            if numeric:
                styles = self._of_numbers(values, None if name == "Checks" else _decimals(column), is_bold)
            else:
                widest = max((len(str(cell)) for cell in set(cells[:2000])), default=0)
                styles = self._plain_and_bold(align="left", indent=1, text_wrap=widest > _WIDEST)[is_bold]
            if widest > _WIDEST:  # LibreOffice does not fit rows to wrapped text
                lines = np.maximum(lines, [1 + len(str(cell)) // _LETTERS_IN_A_LINE for cell in cells])
            longest_word = max(map(len, heading(column)[0].split()), default=0)
            sheet.set_column(at, at, min(max(11.5 if numeric else 8, widest + 2, longest_word + 2), _WIDEST))
            labels += not numeric and labels == at
            body.append(zip(cells, styles.tolist()))
        heights = {row: min(409, 3 + 12 * lines[row]) for row in np.flatnonzero(lines > 1).tolist()}
        sheet.write_body(_HEADER_ROW + 2, body, heights)
        sheet.freeze_panes(_HEADER_ROW + 2, min(labels, 4) if len(columns) > 8 else 0)
        sheet.autofilter(_HEADER_ROW + 1, 0, _HEADER_ROW + 1 + rows, len(columns) - 1)
        sheet.set_landscape()
        sheet.set_paper(9)
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(_HEADER_ROW, _HEADER_ROW + 1)

    def _plain_and_bold(self, **look: object) -> Array:
        return np.array([self.style(valign="top", **look), self.style(bold=True, bg_color="#e8efe9", top=1, **look)])

    def _of_numbers(self, values: Array, decimals: int | None, is_bold: Array) -> Array:
        """Each number's style. One that would read as zero is shown with an exponent, as all are without `decimals`."""
        small = self._plain_and_bold(num_format="0.0E+00", align="right")[is_bold]
        if decimals is None:
            return small
        usual = self._plain_and_bold(num_format="#,##0." + "0" * decimals, align="right")[is_bold]
        return np.where((np.abs(values) > _ROUNDING) & (np.abs(values) < 0.5 / 10**decimals), small, usual)

    def _header(self, sheet: Worksheet, headings: list[tuple[str, str]]) -> None:
        style = self.style(
            bold=True,
            bg_color="#1d4a35",
            font_color="#ffffff",
            text_wrap=True,
            align="center",
            valign="vcenter",
            border=1,
            border_color="#ffffff",
        )
        at = 0
        for unit, group in groupby(headings, key=lambda pair: pair[1]):
            labels = [label for label, _ in group]
            if len(labels) > 1:
                sheet.merge_range(_HEADER_ROW, at, _HEADER_ROW, at + len(labels) - 1, "", style)
            sheet.write_string(_HEADER_ROW, at, unit, style)
            for label in labels:
                sheet.write_string(_HEADER_ROW + 1, at, label, style)
                at += 1
        sheet.set_row(_HEADER_ROW + 1, 40)
