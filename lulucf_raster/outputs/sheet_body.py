"""A worksheet that takes a table's body whole.

XlsxWriter spends a second on the 70,000 cells of an inventory. So the body's rows are put into the file's XML here,
and all else, with the styles and the escaping of texts, is left to the library.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cache

from xlsxwriter.format import Format
from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet

Column = Iterable[tuple[float | str, Format]]  # an empty text is a blank cell


class BodySheet(Worksheet):
    body = ""  # until it is in the file

    def write_body(self, top: int, columns: Sequence[Column], heights: Mapping[int, float]) -> None:
        """These are the last rows of the sheet. `heights` are in points, for those of them that need one."""
        number_of = cache(Format._get_xf_index)

        @cache
        def text_cell(text: str, style: Format) -> str:
            if not text:
                return f's="{number_of(style)}"/>'
            self.write_string(top, 0, text)  # never a formula; the library cuts it to length and numbers it
            return f's="{number_of(style)}" t="s"><v>{self.table[top].pop(0).string}</v></c>'

        def cells(letter: str, column: Column) -> list[str]:
            return [
                f'<c r="{letter}{row}" {text_cell(value, style)}'
                if isinstance(value, str)
                else f'<c r="{letter}{row}" s="{number_of(style)}"><v>{value:.16G}</v></c>'
                for row, (value, style) in enumerate(column, top + 1)
            ]

        rows = list(zip(*(cells(xl_col_to_name(at), column) for at, column in enumerate(columns))))
        high = {row: f' ht="{points:g}" customHeight="1"' for row, points in heights.items()}
        self.body = "".join(
            f'<row r="{top + 1 + row}"{high.get(row, "")}>{"".join(own)}</row>' for row, own in enumerate(rows)
        )
        if rows:
            self._check_dimensions(top + len(rows) - 1, len(columns) - 1)

    def _write_rows(self) -> None:
        self.dim_rowmax = max(row for row, cells in self.table.items() if cells)  # spares a search of the body's rows
        super()._write_rows()
        self.fh.write(self.body)
        self.body = ""
