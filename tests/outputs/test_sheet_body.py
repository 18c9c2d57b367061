"""A table's body, written whole, against XlsxWriter's own cell by cell."""

import io

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

from lulucf_raster import LulucfError
from lulucf_raster.outputs.sheet import Sheets
from lulucf_raster.outputs.sheet_body import BodySheet

VALUES = [0.1 + 0.2, -1e-300, 12, 0.0, "=1+1", "{=A1}", " <a> & ", "é\x01_x0041_", "x" * 40_000, "", "NO", "NO", "007"]


def written(whole):
    with xlsxwriter.Workbook(stream := io.BytesIO(), {"in_memory": True}) as book:
        sheet, styles = (
            book.add_worksheet("s", BodySheet if whole else None),
            [book.add_format({"bold": b}) for b in (0, 1)],
        )
        sheet.write_string(0, 0, "Title")
        columns = [[(VALUES[(row + at) % 13], styles[row % 2]) for row in range(20)] for at in range(28)]
        if whole:
            sheet.write_body(2, columns, {})
        for at, column in enumerate([] if whole else columns):
            for row, (value, style) in enumerate(column, 2):
                write = (
                    sheet.write_number
                    if not isinstance(value, str)
                    else sheet.write_string
                    if value
                    else sheet.write_blank
                )
                write(row, at, value, style)
    sheet = openpyxl.load_workbook(stream, read_only=True)["s"]  # this reader trusts the stated size
    return [[(cell.value, cell.data_type, cell.font and cell.font.b) for cell in row] for row in sheet.rows]


def test_the_cells_are_those_that_the_library_writes():
    cells = written(whole=True)
    assert cells == written(whole=False)
    assert (len(cells), len(cells[2]), cells[2][4][:2]) == (22, 28, ("=1+1", "s"))


def test_a_library_that_skips_the_body_is_an_error(monkeypatch):
    monkeypatch.delattr(BodySheet, "_write_rows")
    book = Sheets(io.BytesIO())
    book.sheet("s", "Title", "", pd.DataFrame({"area_ha": [1.0]}))
    with pytest.raises(LulucfError, match="left out the tables' rows"):
        book.close()


def test_small_figures_and_long_texts_can_be_read():
    book = Sheets(stream := io.BytesIO())
    table = pd.DataFrame({"text": ["x " * 100, "y", "z"], "area_kha": [0.004, 0.005, 1e-17]})
    book.sheet("s", "Title", "", table)
    book.close()
    sheet = openpyxl.load_workbook(stream)["s"]
    assert [sheet.cell(row, 2).number_format for row in (6, 7, 8)] == ["0.0E+00", "#,##0.00", "#,##0.00"]
    assert [sheet.row_dimensions[row].height for row in (6, 7)] == [39, None]
