"""An overlay with a legend, and its square workbook."""

import openpyxl

import lulucf_raster as lr
from tests.helpers import raster, write


def test_a_legends_names_colours_and_nodata(tmp_path):
    maps = {2000: raster(tmp_path / "a.tif", [[1, 1, 1, 9]]), 2010: raster(tmp_path / "b.tif", [[1, 2, 9, 9]])}
    legend = write(tmp_path / "l.csv", "code,name,colour,class\n1,=<b>Sea,0064C8,\n9,Cloud,,nodata\n")
    result = lr.overlay(maps, tmp_path / "o", legend=legend, report=True)
    assert any("lacks the codes 2," in warning for warning in result.warnings)
    assert set(result.transitions["from_name"]) == {"=<b>Sea"}
    page = (tmp_path / "o" / "report.html").read_text()
    assert 'background:#0064c8"></i>=&lt;b&gt;Sea' in page
    sheet, cell_ha = openpyxl.load_workbook(tmp_path / "o" / "matrices.xlsx")["2000-2010"], 0.0625
    assert list(sheet.iter_rows(min_row=3, values_only=True)) == [
        (None, "nodata", "1 =<b>Sea", "2", "Total"),
        ("nodata", None, None, None, 0),
        ("1 =<b>Sea", cell_ha, cell_ha, cell_ha, 3 * cell_ha),
        ("2", None, None, None, 0),
        ("Total", cell_ha, cell_ha, cell_ha, 3 * cell_ha),
    ]
