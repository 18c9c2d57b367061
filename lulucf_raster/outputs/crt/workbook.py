"""The tables as a workbook, with each figure in the column that it has in the UNFCCC's own."""

from __future__ import annotations

import io

from ...accounts.labels import NOTATION_KEYS
from ...accounts.roll_up import RollUp
from ..sheet import Sheets
from . import tables
from .figures import Figures

_HEADER_ROW = 7  # so that figures start in row 10, as they do there


def crt_workbook(rolled: RollUp, year: int) -> bytes:
    """The LULUCF sheets of the Common Reporting Tables, for the whole area."""
    account = rolled.accounts["convention"].national
    method = account.method
    figures, changes = Figures(account, year), rolled.tables["annual_changes"]
    sheets = [tables.summary(figures), tables.matrix(changes[changes["year"] == year], method)]
    sheets += tables.stock_changes(figures)
    sources = tables.nitrogen_inputs, tables.drainage, tables.mineralisation, tables.burning, tables.wood_products
    book = Sheets(stream := io.BytesIO())
    for sheet in (*sheets, *(source(figures) for source in sources)):
        _write(book, sheet, f"{year}; method {method.name}; warming potentials of {method.warming_potentials}")
    book.book.close()
    return stream.getvalue()


def _write(book: Sheets, table: tables.Sheet, note: str) -> None:
    sheet = book.book.add_worksheet(table.name)
    sheet.write_string(
        0, 1, f"{table.name.replace('Table', 'Table ')}: {table.title}", book.style(bold=True, font_size=12)
    )
    sheet.write_string(1, 1, note, book.style())
    sheet.write_string(2, 1, "; ".join(f"{key} {text}" for key, text in NOTATION_KEYS.items()), book.style())
    header = book.style(bold=True, bg_color="#d9d9d9", border=1, text_wrap=True, align="center", valign="vcenter")
    for at, texts in enumerate([("Category", ""), *table.lines[0][1]], 1):
        for below, text in enumerate(texts):
            sheet.write_string(_HEADER_ROW + below, at, text, header)
        sheet.set_column(at, at, {"Category": 56, "Subdivision": 24}.get(texts[0], 13))
    for row, (label, cells) in enumerate(table.lines, _HEADER_ROW + 2):
        depth = label.partition(" ")[0].count(".")
        sheet.write_string(row, 1, label, book.style(border=1, bold=depth < 3, indent=max(0, depth - 2)))
        for at, cell in enumerate(cells.values(), 2):
            if isinstance(cell, str):
                sheet.write_string(row, at, cell, book.style(border=1, align="right"))
            else:  # a small amount must not read as zero
                shown = "0.00E+00" if 0 < abs(cell) < 0.005 else "#,##0.00"
                sheet.write_number(row, at, cell, book.style(border=1, num_format=shown))
    sheet.set_column(0, 0, 2)
    for row in (_HEADER_ROW, _HEADER_ROW + 1):
        sheet.set_row(row, 38)
    sheet.freeze_panes(_HEADER_ROW + 2, 2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
