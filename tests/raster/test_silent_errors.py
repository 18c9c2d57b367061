"""Downloads that could give a wrong area without a word."""

import geopandas
import numpy as np
import pytest
import rasterio
import xarray as xr
from affine import Affine
from shapely import box

import lulucf_raster as lr
from lulucf_raster.raster.polygon_maps import outline
from tests.helpers import X0, Y0, cli, raster

ONES = np.ones((4, 4), int)
MAPS = {2000: "map.tif", 2010: "map.tif"}
LOSS = {"path": "map.tif", "years": [2001, 2001]}


def cells(size, east=0):
    return Affine(size, 0, X0 + east, 0, -size, Y0)


def strips(*spans, **fields):
    shapes = [box(X0 + west, Y0 - 100, X0 + east, Y0) for west, east in spans]
    return geopandas.GeoDataFrame(fields, geometry=shapes, crs=28992)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    raster("map.tif", ONES)


def test_tiles_of_other_dates_are_refused():
    for at, year in enumerate((2000, 2005)):
        raster(f"t{at}.tif", ONES, transform=cells(25, 100 * at))
        with rasterio.open(f"t{at}.tif", "r+") as file:
            file.descriptions = [f"class_{year}"]
    with pytest.raises(lr.InputError, match=r"t1\.tif.*class_2005.*t0\.tif"):
        lr.overlay({2000: "t?.tif", 2010: "map.tif"})


def test_tiles_named_for_other_years_are_named(caplog):
    raster("t_2000.tif", ONES)
    raster("t_2001.tif", ONES, transform=cells(25, 100))
    lr.overlay({2000: "t_*.tif", 2010: "map.tif"})
    assert "named for different years" in caplog.text


def test_a_quality_layer_is_no_tile():
    raster("map_quality.tif", ONES[:2, :2], transform=cells(50))
    with pytest.raises(lr.InputError, match="quality layer"):
        lr.overlay({2000: "map*.tif", 2010: "map.tif"}, align=True)


def test_a_finer_loss_needs_a_cell_size():
    raster("base.tif", ONES[:2, :2], transform=cells(50))
    with pytest.raises(lr.InputError, match="--cell-size 25"):
        lr.overlay({2000: "base.tif"}, loss=LOSS, align=True)


@pytest.mark.parametrize(("span", "said"), [((-25, 100), "(0.25 of 1.25 ha)"), ((15, 60), "(0.25 ha for 0.45)")])
def test_a_study_area_that_is_not_counted_whole(span, said, caplog):
    lr.overlay(MAPS, study_area=strips(span))
    assert said in caplog.text


def test_uncovered_zones_within_a_study_area(caplog):
    zones = strips((-100, 50), (50, 900), (900, 1000), name=["a", "b", "c"])
    lr.overlay(MAPS, study_area=strips((0, 200)), zones=zones, zone_field="name")
    assert "part of b (1.00 of 1.50 ha)." in caplog.text


def test_doubtful_tree_cover(caplog):
    lr.overlay({2000: {"path": "map.tif", "min_cover": 30, "nodata": 0}}, loss=LOSS)
    assert "land without trees" in caplog.text
    assert "fraction of 1, give 0.3" in caplog.text


def test_polygons_across_the_date_line_go_round_once():
    grid = outline(geopandas.GeoDataFrame(geometry=[box(179, 0, 180, 1), box(-180, 0, -179, 1)], crs=4326), 500)
    assert grid.cols == pytest.approx(grid.turn_cols, abs=1e-6)


def test_init_refuses_yearly_maps_with_a_loss(tmp_path):
    cli("init", "1999=map.tif", "2000=map.tif", "--legend", "mapbiomas", "--loss", "2001-2001=map.tif")
    assert not (tmp_path / "project.toml").exists()


def test_init_gives_cleared_corine_land_a_code_and_a_class(tmp_path):
    cli("init", "2000=map.tif", "--legend", "corine", "--loss", "2001-2001=map.tif", "--method", "ipcc-tier1")
    (row,) = (row for row in (tmp_path / "legend.csv").read_text().splitlines() if row.startswith("9999,"))
    assert "Grassland,yes" in row


def test_a_netcdf_file_a_year_in_plain_degrees(caplog):
    for year, code in ((2005, 5), (2010, 7)):
        axes = {"time": [year], "lat": 10.05 + np.arange(4) / 10, "lon": 5.05 + np.arange(4) / 10}
        xr.Dataset({"lc": (tuple(axes), code * ONES[None].astype("u1"))}, axes).to_netcdf(f"y{code}.nc")
    found = lr.overlay({"path": "y*.nc", "variable": "lc"}).histories
    assert found[["lu_2005", "lu_2010"]].to_numpy().tolist() == [[5, 7]]
    assert "WGS 84" in caplog.text


def test_polygon_tiles_get_a_true_message():
    for at in (0, 1):
        strips((50 * at, 50 * at + 50), n=[1]).to_file(f"p{at}.gpkg")
    with pytest.raises(lr.InputError, match="several files"):
        lr.overlay({2000: {"path": "p?.gpkg", "field": "n"}, 2010: "map.tif"})
