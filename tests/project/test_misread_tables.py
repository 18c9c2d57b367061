"""Tables that say something else than a quick reading gives."""

import openpyxl
import pytest

import lulucf_raster as lr
from lulucf_raster.errors import Problems
from lulucf_raster.files.tables import read_table
from lulucf_raster.notes import collecting
from lulucf_raster.project.load import load_project
from lulucf_raster.project.matrices.tables import MatrixFile, read_matrix
from tests.helpers import cli, write


def workbook(path, *sheets, formats=()):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    for cell, number_format in formats:
        sheet[cell].number_format = number_format
    book.save(path)
    return path


def test_two_matrices_in_a_workbook_are_ambiguous_whatever_their_corners(tmp_path):
    body, file = [[40, 8, 2], [20, 0, 9]], MatrixFile(path="m.xlsx", from_year=1990, to_year=2000)
    workbook(tmp_path / "m.xlsx", [["from", 40, 20], *body], [[None, 40, 20], *body])
    with pytest.raises(lr.InputError, match="more than one sheet"):
        read_matrix(file, tmp_path, ())
    workbook(tmp_path / "m.xlsx", [["from", 40, 20], *body], [["class", "area_ha", "year"], [40, 10, 1990]])
    assert sum(row.area_ha for row in read_matrix(file, tmp_path, ()).rows) == 19


def test_a_cell_shown_as_a_percentage(tmp_path):
    rows = [["share", "uncertainty_percent"], [0.3, 0.07], [0.3, 30]]
    path = workbook(tmp_path / "f.xlsx", rows, formats=[("A2", "0%"), ("B2", "0.0%"), ("B3", '0"%"')])
    table = read_table(path, ["share"])
    assert (table.number("share").tolist(), table.number("uncertainty_percent").tolist()) == ([0.3, 0.3], [7, 30])


@pytest.mark.parametrize("notes", [('"approx', "x", '"measured"'), ("CBS", '"', '"')])
def test_stray_quotes_swallow_no_rows(tmp_path, notes):
    path = write(tmp_path / "a.csv", "year,t,note\n2004,1,{}\n2005,2,{}\n2006,3,{}\n".format(*notes))
    with pytest.raises(lr.InputError, match="joins the rows up to line 4"):
        read_table(path, ["year"])


def test_a_note_may_run_over_lines(tmp_path):
    path = write(tmp_path / "a.csv", 'year,t,note\n2004,1,"From CBS,\nrounded, twice, in 2005"\n2005,2,\n')
    assert read_table(path, ["year"]).number("t").tolist() == [1, 2]


def test_a_value_column_that_is_not_used_is_named(tmp_path):
    factors = {"forest_biomass": {"table": write(tmp_path / "f.csv", "value,forest_biomass\n50,1\n")}}
    with collecting() as warnings:
        load_project({"method": "nl-2013", "years": [1990, 1999], "matrices": "m", "factors": factors}, Problems())
    assert "'value' is not used" in warnings[0]


@pytest.mark.parametrize(("name", "status"), [("All", 0), ("Summe", 0), ("Razem", 2)])
def test_rates_count_no_totals(tmp_path, name, status):
    path = write(tmp_path / "m.csv", f"from,A,B,{name}\nA,900,100,1000\nB,50,950,1000\n{name},950,1050,2000\n")
    done = cli("rates", path, "--from-year", 2000, "--to-year", 2001, "--out", tmp_path / "o")
    assert done.exit_code == status
    if status:
        assert "is the sum of the other classes" in done.stderr
    else:
        assert "A,B,0.1\n" in (tmp_path / "o" / "probabilities.csv").read_text()
