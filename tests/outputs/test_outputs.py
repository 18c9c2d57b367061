"""Maps, the workbook, and results in Python."""

import shutil
import subprocess
from xml.etree import ElementTree

import dask.array
import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio
import xarray as xr
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st
from rio_cogeo.cogeo import cog_validate

import lulucf_raster as lr
from lulucf_raster.cells import cog
from tests.helpers import CROP, FOREST, GRASS, RD, pick, raster


def map_gg(path, cell_ha=0.0625):
    with rasterio.open(path) as file:
        return (file.read(1, masked=True).astype(float) * cell_ha).sum() / 1000


def test_each_flux_map_sums_to_its_table(sample_run):
    maps, stocks = sample_run.out / "maps", sample_run.stock_changes.query("year == 2011 and category != '5.G'")
    assert map_gg(maps / "flux_2011.tif") == pytest.approx(
        pick(sample_run.convention.query("category != '5.G'"), "co2_gg", year=2011), rel=1e-6
    )
    assert map_gg(maps / "kyoto_flux_2011.tif") == pytest.approx(pick(sample_run.kyoto, "co2_gg", year=2011), rel=1e-5)
    for (regime, pool), change in (
        stocks.groupby(["regime", "pool"])["stock_change_gg_c"].sum(min_count=1).dropna().items()
    ):
        assert map_gg(maps / f"{'kyoto_' * (regime == 'kyoto')}flux_2011_{pool}.tif") == pytest.approx(
            -change * 44 / 12, rel=1e-5
        )


@settings(max_examples=5)
@given(seed=st.integers(0, 99), year=st.integers(1990, 2015))
def test_maps_of_random_histories_sum_to_their_tables(seed, year, tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("maps"), np.random.default_rng(seed)
    maps = {
        date: raster(folder / f"{date}.tif", random.choice([0, 10, 14, 20, 40, 101], (20, 30)), nodata=0)
        for date in (1990, 1997, 2009)
    }
    layers = {"lowering_mm": raster(folder / "peat.tif", random.choice([0, 8], (20, 30)))}
    result = lr.run(
        {"method": "nl-2013", "years": [year, year], "land_use": maps, "layers": layers}, folder / "out", maps=[year]
    )
    assert map_gg(folder / "out" / "maps" / f"flux_{year}.tif") == pytest.approx(
        result.convention["co2_gg"].sum(), rel=1e-5
    )


def test_a_map_in_degrees_and_cells_with_their_own_soil_carbon(tmp_path):
    grid = {"transform": Affine(0.5, 0, 5, 0, -10, 70), "crs": "EPSG:4326"}
    maps = {
        year: raster(tmp_path / f"{year}.tif", [[code]] * 3, **grid) for year, code in ((1990, FOREST), (1991, CROP))
    }
    layers = {
        "soil": raster(tmp_path / "s.tif", [[9]] * 3, **grid),
        "soil_carbon": raster(tmp_path / "c.tif", [[70], [140], [np.nan]], "float32", **grid),
    }
    result = lr.run(
        {"method": "nl-2013", "years": [1995, 1995], "land_use": maps, "layers": layers},
        tmp_path / "out",
        maps=[1995],
        kyoto_maps=True,
    )
    mean = result.histories["soil_carbon_tc_ha"][0]
    assert result.flux_map(1995, "kyoto", "mineral_soil").values.ravel() == pytest.approx(
        np.array([70, 140, mean]) / 140 * 2.9 * 44 / 12
    )
    assert result.checks.set_index("check").loc["maps_sum_to_tables", "status"] == "pass"


@pytest.mark.parametrize("big", [False, True])
def test_maps_are_valid_cloud_optimized_geotiffs(tmp_path, monkeypatch, big):
    monkeypatch.setattr(cog, "CLASSIC_TIFF_BYTES", 0 if big else cog.CLASSIC_TIFF_BYTES)
    before = np.zeros((1100, 2300), "u1")
    before[600:, 300:1500] = np.random.default_rng(0).choice([FOREST, GRASS], (500, 1200))
    maps = {
        1990: raster(tmp_path / "a.tif", before, nodata=0),
        2000: raster(tmp_path / "b.tif", np.where(before, GRASS, 0), nodata=0),
    }
    lr.run({"method": "nl-2013", "years": [1990, 1999], "land_use": maps}, tmp_path / "out", maps=[1990], tile_size=600)
    for name in ("flux_1990", "change", "ard"):
        path = tmp_path / "out" / "maps" / f"{name}.tif"
        assert cog_validate(path, strict=True, quiet=True) == (True, [], []) and path.read_bytes()[2:3] == (
            b"+" if big else b"*"
        )
        with rasterio.open(path) as file, rasterio.open(path, overview_level=1) as small:
            assert (file.crs.to_epsg(), file.transform, file.overviews(1)) == (28992, RD, [2, 4, 8])
            assert (
                file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
                and (file.read_masks(1) > 0).tolist() == (before > 0).tolist()
            )
            assert (small.read(1) == file.read(1)[::4, ::4]).all()
            if name == "flux_1990":
                assert (file.units[0], file.nodata, file.compression.name) == ("t CO2/ha/yr", -9999, "deflate")
            else:
                assert (file.read(1)[before == FOREST] == {"change": 13, "ard": 2}[name]).all()


def test_class_maps_have_colours_names_and_styles(sample_run):
    from lulucf_raster.raster.layer import Source
    from lulucf_raster.raster.reading.attribute_tables import attribute_names

    maps = sample_run.out / "maps"
    assert attribute_names(Source(str(maps / "change.tif")))[12] == "Forest Land to Cropland"
    with rasterio.open(maps / "ard.tif") as file:
        assert file.colormap(1)[2] == (0xCC, 0x33, 0x11, 255)
        assert (file.read(1) == 2).sum() / 16_000 == pytest.approx(
            pick(sample_run.kyoto, "area_kha", year=2008, activity="D")
        )
    assert [entry.get("label") for entry in ElementTree.parse(maps / "ard.qml").iter("paletteEntry")][
        2
    ] == "Deforestation"
    assert len(list(ElementTree.parse(maps / "flux_2011.qml").iter("item"))) == 7


def test_zone_totals_as_a_geopackage(sample_run):
    zones = geopandas.read_file(sample_run.out / "zones.gpkg", layer="zones")
    assert zones.crs.to_epsg() == 28992 and zones.area.sum() == 20_000 * 16_000
    assert zones["co2e_gg"].sum() == pytest.approx(pick(sample_run.convention, "co2e_gg", year=2011))
    assert len(geopandas.read_file(sample_run.out / "zones.gpkg", layer="zone_years")) == 5 * 22


def test_results_are_labelled_xarray_objects_that_save_to_netcdf(sample_run, tmp_path):
    sample_run.to_xarray().to_netcdf(tmp_path / "run.nc")
    with xr.open_dataset(tmp_path / "run.nc") as data:
        expected = pick(sample_run.convention, "co2_gg", year=2011, category="5.B.2", zone="River")
        assert data["co2_gg"].sel(year=2011, category="5.B.2", zone="River") == pytest.approx(expected)
        assert data["kyoto_co2e_gg"].units == "Gg CO2e" and data["transition_area_ha"].sel(
            period="1990-2004"
        ).sum() == pytest.approx(31_430, abs=10)
        assert data["kyoto_stock_change_gg_c"].sel(activity="AR", pool="litter").isnull().all()


def test_flux_maps_are_lazy_and_georeferenced(sample_run, tmp_path):
    lazy = sample_run.flux_map(2011)
    with rasterio.open(sample_run.out / "maps" / "flux_2011.tif") as file:
        assert isinstance(lazy.data, dask.array.Array) and (lazy.rio.crs, lazy.rio.transform()) == (
            file.crs,
            file.transform,
        )
        assert np.array_equal(lazy.values, file.read(1, masked=True).filled(np.nan), equal_nan=True)
    lazy.to_netcdf(tmp_path / "flux.nc")
    with pytest.raises(lr.InputError, match="did you mean 'litter'"):
        sample_run.flux_map(2011, pool="liter")


def test_the_workbook_has_real_numbers_units_and_keys(national):
    book = openpyxl.load_workbook(national.out / "inventory.xlsx")
    assert {
        "Table 5",
        "5.A",
        "5.F",
        "5(III)",
        "5(V)",
        "NIR-1",
        "NIR-2",
        "5(KP-I)A.1.1",
        "5(KP-I)A.2",
        "5(KP-II)5",
        "Bridge",
    } <= set(book.sheetnames)
    units, labels, *rows = list(book["Table 5"].values)[3:]
    rows = {row[1]: dict(zip(labels, row)) for row in rows if row[0] == 2011}
    assert "Gg" in units and rows["5.B.2"]["CO2"] == pytest.approx(164.70, rel=0.003) and rows["5.D.1"]["CO2"] == "NE"
    assert rows["5"]["CO2e"] == pytest.approx(pick(national.convention, "co2e_gg", year=2011))
    assert not any(cell.data_type == "f" for sheet in book for row in sheet.iter_rows() for cell in row)


@pytest.fixture(scope="module")
def hostile(sample, tmp_path_factory):
    folder = shutil.copytree(sample.parent, tmp_path_factory.mktemp("hostile") / "p")
    zones = (
        (folder / "zones.geojson")
        .read_text()
        .replace('"Coast"', '"=1+1"')
        .replace('"River"', '"<script>alert(1)</script>"')
    )
    (folder / "zones.geojson").write_text(zones)
    text = (folder / "project.toml").read_text().replace("Synthetic sample landscape", "=2+2 <img src=x>")
    text = text.replace("[1990, 2011]", "[1990, 1992]")
    (folder / "project.toml").write_text(text)
    return lr.run(folder, folder / "run").out


def test_a_users_text_stays_text(hostile):
    book = openpyxl.load_workbook(hostile / "inventory.xlsx")
    assert {(cell.value, cell.data_type) for cell in book["Zones"]["A"]} >= {
        ("=1+1", "s"),
        ("<script>alert(1)</script>", "s"),
    }
    page = (hostile / "report.html").read_text()
    assert "<script" not in page and "<img src=x" not in page and "&lt;script&gt;alert(1)" in page
    assert not any(
        line.startswith("=") or ",=" in line
        for file in hostile.rglob("*.csv")
        for line in file.read_text().splitlines()
    )
    assert "=1+1" in set(lr.open_run(hostile).convention["zone"])


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_opens_the_workbook_and_runs_no_formula_of_a_csv(hostile, tmp_path):
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    files = [hostile / "inventory.xlsx", hostile / "kyoto.csv"]
    subprocess.run(
        ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path, *files],
        check=True,
        capture_output=True,
    )
    assert "=1+1" in set(pd.read_excel(tmp_path / "inventory.xlsx", "Zones", header=4)["Zone"])
    assert "'=1+1" in set(pd.read_excel(tmp_path / "kyoto.xlsx")["zone"])
