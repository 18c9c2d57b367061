"""One table as one sheet of a workbook."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from itertools import groupby, repeat

import pandas as pd
import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from ..accounts.labels import heading
from ..errors import LulucfError
from ..notes import warn
from .sheet_body import BodySheet, Column

_MOST_ROWS = 1_000_000
_HEADER_ROW = 3


def _cell(value: object, is_empty: bool, key: object) -> float | str:
    """A number, or else text. An empty value shows its notation key."""
    if is_empty:
        return key if isinstance(key, str) else ""
    return value if isinstance(value, int | float) and abs(value) < 1e15 else str(value)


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
        columns = [column for column in table.columns if not str(column).endswith("notation")]
        self._header(sheet, [heading(column) for column in columns])
        table, labels, body = table.iloc[:_MOST_ROWS], 0, list[Column]()
        for at, column in enumerate(columns):
            values, numeric = table[column].tolist(), table[column].dtype.kind == "f"
            keys = table.get(f"{column}_notation", table.get("notation") if numeric else None)
            widest = max((len(str(value)) for value in set(values[:2000])), default=0) if not numeric else 0
            longest_word = max(map(len, heading(column)[0].split()), default=0)
            sheet.set_column(at, at, min(max(11.5 if numeric else 8, widest + 2, longest_word + 2), 70))
            labels += not numeric and labels == at
            shown = "#,##0.0000" if re.search("ch4|n2o|tc_ha|share|emission", str(column)) else "#,##0.00"
            look = (
                {"num_format": "0.0E+00" if name == "Checks" else shown, "align": "right"}
                if numeric
                else {"align": "left", "indent": 1, "text_wrap": widest > 70}
            )
            styles = [self.style(valign="top", **look), self.style(bold=True, bg_color="#e8efe9", top=1, **look)]
            cells = map(_cell, values, table[column].isna().tolist(), repeat("") if keys is None else keys.tolist())
            body.append(zip(cells, [styles[is_bold] for is_bold in bold] or repeat(styles[0])))
        sheet.write_body(_HEADER_ROW + 2, body)
        sheet.freeze_panes(_HEADER_ROW + 2, min(labels, 4) if len(columns) > 8 else 0)
        sheet.autofilter(_HEADER_ROW + 1, 0, _HEADER_ROW + 1 + len(table), len(columns) - 1)
        sheet.set_landscape()
        sheet.set_paper(9)
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(_HEADER_ROW, _HEADER_ROW + 1)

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
