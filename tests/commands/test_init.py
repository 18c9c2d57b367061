"""What `lulucf init` takes a map's codes to mean."""

import os
import tomllib

import geopandas
import pandas as pd
import pytest
import shapely

import lulucf_raster as lr
from lulucf_raster.raster.layer import Source
from lulucf_raster.raster.reading.attribute_tables import attribute_names
from tests.helpers import ROOT, X0, Y0, cli, pick, raster, write


def with_table(path, cells, rows, code_field="Value", usage=0):
    fields = "".join(
        f"<FieldDefn index='{at}'><Name>{name}</Name><Type>{2 * at}</Type><Usage>{use}</Usage></FieldDefn>"
        for at, (name, use) in enumerate([(code_field, usage), ("Class", 0)])
    )
    body = "".join(f"<Row index='{at}'><F>{a}</F><F>{b}</F></Row>" for at, (a, b) in enumerate(rows.items()))
    table = f"<GDALRasterAttributeTable>{fields}{body}</GDALRasterAttributeTable>"
    raster(path, cells)
    write(path.with_suffix(".tif.aux.xml"), f"<PAMDataset><PAMRasterBand band='1'>{table}</PAMRasterBand></PAMDataset>")
    return path


def init(first, second, out):
    return cli("init", f"2000={first}", f"2010={second}", "--out", out)


def test_codes_that_differ_by_date_get_a_legend_each(tmp_path):
    first = with_table(tmp_path / "a.tif", [[1, 1, 1, 2]], {1: "Forest", 2: "Water"})
    second = with_table(tmp_path / "b.tif", [[2, 2, 2, 1]], {1: "Water", 2: "Forest"})
    assert "1 is Forest in 2000 but Water in 2010" in init(first, second, tmp_path).stderr
    assert pick(lr.run(tmp_path).convention, "area_kha", year=2009, category="5.A.1") == pytest.approx(3 / 16_000)
    assert "attribute tables disagree" in lr.overlay({2000: first, 2010: second}).warnings[0]


@pytest.mark.parametrize(
    ("field", "usage", "names"),
    [
        ("Klasse", 5, {5: "Forest", 7: "Water"}),
        ("Pixel Value", 0, {5: "Forest", 7: "Water"}),
        ("Histogram", 1, {0: "Forest", 1: "Water"}),
        ("Klasse", 0, {}),
    ],
)
def test_the_column_that_holds_the_codes(tmp_path, field, usage, names):
    path = with_table(tmp_path / "a.tif", [[5, 7]], {5: "Forest", 7: "Water"}, field, usage)
    assert attribute_names(Source(str(path))) == names


def test_codes_that_merely_coincide_get_no_class(tmp_path):
    land = raster(tmp_path / "a.tif", [[10, 11, 14, 20, 30, 40, 70, 80, 90]])
    assert "Give a class to the codes 10, 11" in init(land, land, tmp_path).stdout
    assert pd.read_csv(tmp_path / "legend.csv")["class"].isna().all()


def test_the_methods_own_codes_are_a_guess_and_another_drive_is_named_in_full(tmp_path, monkeypatch):
    def across_drives(*_):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    monkeypatch.setattr(os.path, "relpath", across_drives)
    land = ROOT / "sample_rasters" / "lu_1990.tif"
    assert "a guess from the codes" in init(land, land.with_name("lu_2004.tif"), tmp_path).stderr
    assert pd.read_csv(tmp_path / "legend.csv").set_index("code")["class"][40] == "Forest"
    assert tomllib.loads((tmp_path / "project.toml").read_text())["land_use"]["2000"] == land.resolve().as_posix()


def test_a_product_is_suggested_and_only_filled_in_when_named(tmp_path):
    maps = (
        f"2020={raster(tmp_path / 'a.tif', [[10, 10, 95, 80]])}",
        f"2021={raster(tmp_path / 'b.tif', [[40, 10, 30, 80]])}",
        "--method=ipcc-tier1",
    )
    said = cli("init", *maps, "--out", tmp_path / "blank").stdout
    assert all(words in said for words in ("fit esa-worldcover", "give climate", "give soil", "consider ecozone"))
    assert pd.read_csv(tmp_path / "blank" / "legend.csv")["class"].isna().all()
    assert "value = 0" not in (tmp_path / "blank" / "project.toml").read_text()

    site = ("climate=Tropical wet", "soil=Sandy", "ecozone=Tropical rain forest")
    cli("init", *maps, "--legend=esa-worldcover", *(f"--everywhere={each}" for each in site), "--out", tmp_path)
    project = tomllib.loads((tmp_path / "project.toml").read_text())
    assert (project["whole_year_maps"], project["years"]) == (True, [2021, 2021])
    result = lr.run(tmp_path, tmp_path / "run")
    page = (tmp_path / "run" / "report.html").read_text()
    cleared = result.convention.query("category in ['4.B.2', '4.C.2']")["co2e_gg"].sum()
    assert "Forest loss, 2021<b>0.125 " in page and "Forest cleared" in page
    assert float(page.split("from forest loss, 2021<b>")[1].split()[0]) == pytest.approx(cleared, rel=0.01)
    assert "95 Mangroves" in page and "50.0% of all change" in page


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        (".clr", "# remark\n1 0 100 0 255 Forest\r\n2 0 0 255 Water\n"),
        (
            ".qml",
            '<q><paletteEntry value="1" color="#006400" label="Forest"/><paletteEntry value="2" label="Water"/></q>',
        ),
    ],
)
def test_names_and_colours_from_a_style_file(tmp_path, suffix, text):
    land = raster(tmp_path / "a.tif", [[1, 2]])
    write(land.with_suffix(suffix), text)
    init(land, land, tmp_path)
    legend = pd.read_csv(tmp_path / "legend.csv")
    assert (legend["class"].tolist(), legend["colour"][0]) == (["Forest", "Water"], "#006400")


def test_the_class_from_a_column_of_each_dates_table(tmp_path):
    first = with_table(tmp_path / "a.tif", [[1, 1]], {1: "311"})
    second = with_table(tmp_path / "b.tif", [[1, 7]], {1: "211", 7: "311"})
    cli("init", f"2000={first}", f"2010={second}", "--legend=corine", "--class-column=Class", "--out", tmp_path)
    assert lr.run(tmp_path).transitions[["from_use", "to_use"]].to_numpy().tolist() == [
        ["Kyoto forest", "Cropland"],
        ["Kyoto forest", "Kyoto forest"],
    ]


def test_a_warning_is_given_once(tmp_path):
    land = raster(tmp_path / "a.tif", [[40, 20]])
    site = tmp_path / "site.gpkg"
    geopandas.GeoSeries([shapely.box(X0, Y0 - 25, X0 + 500, Y0)], crs=28992).to_file(site)
    done = cli("init", f"2000={land}", f"2010={land}", "--study-area", site, "--out", tmp_path)
    assert done.stderr.count("no map covers") == 1
