"""One table as one sheet of a workbook."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from itertools import groupby

import pandas as pd
import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from ..accounts.labels import heading
from ..notes import warn

_MOST_ROWS = 1_000_000
_HEADER_ROW = 3


class Sheets:
    def __init__(self, stream: io.BytesIO) -> None:
        self.book = xlsxwriter.Workbook(stream, {"in_memory": True})
        self._formats: dict[str, Format] = {}

    def style(self, **properties: object) -> Format:
        key = repr(properties)
        if key not in self._formats:
            self._formats[key] = self.book.add_format({"font_name": "Arial", "font_size": 9, **properties})
        return self._formats[key]

    def sheet(self, name: str, title: str, note: str, table: pd.DataFrame, bold: Sequence[bool] = ()) -> None:
        """A table under a title. A `notation` column fills the empty cells of the column that it belongs to."""
        sheet = self.book.add_worksheet(name)
        sheet.write_string(0, 0, title, self.style(bold=True, font_size=13))
        if len(table) > _MOST_ROWS:
            note = (
                f"ONLY THE FIRST {_MOST_ROWS:,} OF {len(table):,} ROWS fit in a sheet; the CSV files have all. {note}"
            )
            warn(f"inventory.xlsx: the sheet '{name}' holds only the first {_MOST_ROWS:,} of {len(table):,} rows.")
        sheet.write_string(1, 0, note, self.style(font_color="#555555"))
        columns = [column for column in table.columns if not str(column).endswith("notation")]
        self._header(sheet, [heading(column) for column in columns])
        table, labels = table.iloc[:_MOST_ROWS], 0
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
            for row, (value, key) in enumerate(zip(values, [""] * len(values) if keys is None else keys.tolist())):
                style = styles[bool(len(bold) and bold[row])]
                # Always by type: `write` would turn a user's "=1+1" into a formula.
                if isinstance(value, int | float) and value == value and abs(value) < 1e15:
                    sheet.write_number(_HEADER_ROW + 2 + row, at, value, style)
                elif text := (key if pd.isna(value) else str(value)):
                    sheet.write_string(_HEADER_ROW + 2 + row, at, text if isinstance(text, str) else "", style)
                else:
                    sheet.write_blank(_HEADER_ROW + 2 + row, at, None, style)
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
