"""Maps as they are published: in tiles, archives and NetCDF, as polygons, or as tree cover and loss."""

import gzip
import json
import tarfile
import zipfile

import geopandas
import numpy as np
import pytest
import xarray as xr
from affine import Affine
from pyproj import Geod
from shapely import Polygon, box

import lulucf_raster as lr
from lulucf_raster.commands.rasters import build_request
from lulucf_raster.errors import Problems
from lulucf_raster.project.inputs import open_project
from lulucf_raster.raster.reading.glance import glance
from lulucf_raster.raster.request import Request
from tests.helpers import X0, Y0, cli, counts, naive_counts, raster, shifted, write

OLD, NEW = np.random.default_rng(0).integers(1, 4, (2, 6, 8))
WEST = box(X0, Y0 - 150, X0 + 100, Y0)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    raster("old.tif", OLD)
    raster("new.tif", NEW)
    (tmp_path / "t").mkdir()
    raster("t/west.tif", NEW[:, :3])
    raster("t/east.tif", NEW[::-1, 3:], "int16", transform=Affine(25, 0, X0 + 75, 0, 25, Y0 - 150))
    write(tmp_path / "t" / "readme.txt", "no map")


def frame(*shapes, crs=28992, **fields):
    return geopandas.GeoDataFrame(fields, geometry=list(shapes), crs=crs)


@pytest.mark.parametrize(
    "given",
    [
        *("t", "t/*.tif", "t/*", ["t/west.tif", "t/east.tif"], "t.zip", "t.zip/in/*.tif", "t.tar.gz"),
        *("new.tif.gz", "/vsigzip/new.tif.gz", "/vsizip/t.zip/in", "zip://n.zip!new.tif", "nested.zip/n.zip/new.tif"),
    ],
    ids=str,
)
def test_tiles_and_archives(tmp_path, given):
    packed = {"t.zip": {"t/west.tif": "in/w.tif", "t/east.tif": "in/e.tif"}, "n.zip": {"new.tif": "new.tif"}}
    for name, members in (packed | {"nested.zip": {"n.zip": "n.zip"}}).items():
        with zipfile.ZipFile(name, "w") as archive:
            for path, member in members.items():
                archive.write(path, member)
    with tarfile.open("t.tar.gz", "w:gz") as archive:
        archive.add("t")
    (tmp_path / "new.tif.gz").write_bytes(gzip.compress((tmp_path / "new.tif").read_bytes()))
    result = lr.overlay({1990: "old.tif", 2000: given}, tile_size=4)
    assert (counts(result), result.warnings) == (naive_counts(OLD, NEW), [])
    assert all(row["sha256"] for row in result.record["inputs"])


def test_tiles_that_disagree_are_refused_unless_a_list_gives_their_order():
    with pytest.raises(lr.InputError, match="overlaps another tile and differs"):
        lr.overlay({1990: "old.tif", 2000: "*.tif"})
    result = lr.overlay({1990: "old.tif", 2000: ["new.tif", "old.tif"]})
    assert counts(result) == naive_counts(OLD, NEW) and "its tiles overlap" in result.warnings[0]
    with pytest.raises(lr.InputError, match="none matches it"):
        lr.overlay({1990: "old.tif", 2000: "t/*.img"})


def test_tiles_on_two_grids():
    raster("t/west.tif", NEW[:, :3].repeat(2, 0).repeat(2, 1), transform=Affine(12.5, 0, X0, 0, -12.5, Y0))
    with pytest.raises(lr.InputError, match="its grid differs"):
        lr.overlay({1990: "t", 2000: "old.tif"})
    assert counts(lr.overlay({1990: "t", 2000: "old.tif"}, align=True)) == naive_counts(NEW, OLD)


def test_nothing_outside_a_study_area_is_read_or_judged(tmp_path):
    raster("t/far.tif", [[1.5]], "float32", transform=shifted(500))
    triangle = Polygon([(X0, Y0), (X0 + 140, Y0), (X0, Y0 - 140)])
    inside = np.add.outer(np.arange(6), np.arange(8)) <= 4
    raster("old.tif", np.where(inside, OLD, 0.5), "float32")
    result = lr.overlay({1990: "old.tif", 2000: "t"}, study_area=frame(triangle).to_crs(4326), tile_size=2)
    assert (counts(result), result.warnings) == (naive_counts(OLD[inside], NEW[inside]), [])
    assert not any("far.tif" in (row["path"] or "") for row in result.record["inputs"])


def test_a_study_area_across_the_date_line_of_a_world_in_tiles():
    for name, west, code in (("a", -180, 1), ("b", -60, 2), ("c", 60, 3)):
        raster(f"t/{name}_w.tif", np.full((18, 12), code), crs="EPSG:4326", transform=Affine(10, 0, west, 0, -10, 90))
    maps = dict.fromkeys((1990, 2000), "t/*_w.tif")
    result = lr.overlay(maps, study_area=frame(box(170, 0, 200, 10), crs=4326))
    assert (counts(result), result.warnings) == ({(1, 1): 2, (3, 3): 1}, [])


def test_land_that_no_map_covers_is_named_in_hectares():
    maps, half_out = {1990: "old.tif", 2000: "new.tif"}, box(X0 - 100, Y0 - 100, X0 + 100, Y0)
    (warning,) = lr.overlay(maps, study_area=frame(half_out)).warnings
    assert "the study area (1.00 of 2.00 ha)" in warning
    zones = frame(half_out, box(X0 + 100, Y0 - 150, X0 + 200, Y0), name=["A", "B"])
    assert "part of A (1.00 of 2.00 ha). " in lr.overlay(maps, zones=zones, zone_field="name").warnings[0]
    with pytest.raises(lr.InputError, match="does not overlap the maps"):
        lr.overlay(maps, study_area=frame(box(0, 0, 10, 10)))


@pytest.mark.parametrize(("forest", "crop"), [(40, 20), ("wood", "field")])
def test_maps_as_polygons(tmp_path, forest, crop):
    frame(box(X0, Y0 - 400, X0 + 400, Y0), use=[forest]).to_file("a.gpkg")
    halves = box(X0, Y0 - 100, X0 + 400, Y0), box(X0, Y0 - 400, X0 + 400, Y0 - 100)
    frame(*halves, use=[crop, forest]).to_crs(4326).to_file("b.gpkg")
    maps = {1990: {"path": "a.gpkg", "field": "use"}, 2000: {"path": "b.gpkg", "field": "use"}}
    assert counts(lr.overlay(maps, cell_size=100)) == {(forest, crop): 4, (forest, forest): 12}
    assert cli("init", "1990=a.gpkg:use", "2000=b.gpkg:use", "--out", "p").exit_code == 0
    legend = (tmp_path / "p" / "legend.csv").read_text().splitlines()
    assert [(row.split(",")[0], row.split(",")[-1]) for row in legend[1:]] == [(str(crop), "4"), (str(forest), "12")]


def test_the_cell_size_shows_change_that_a_coarse_first_map_hides():
    maps = {1990: raster("coarse.tif", np.ones((3, 4)), transform=Affine(50, 0, X0, 0, -50, Y0)), 2000: "new.tif"}
    assert "--cell-size 25 " in lr.overlay(maps, align=True).warnings[1]
    assert counts(lr.overlay(maps, cell_size=25)) == naive_counts(np.ones_like(NEW), NEW)
    assert counts(lr.overlay(maps, cell_size=5)) == {key: 25 * n for key, n in naive_counts(0 * NEW + 1, NEW).items()}


@pytest.mark.parametrize("described", [True, False])
def test_netcdf_with_unsigned_bytes_and_its_own_years(described):
    """Without attributes on its axes, GDAL finds no grid."""
    axes = {
        name: (name, values, {"standard_name": f"projection_{name}_coordinate", "units": "m"} if described else {})
        for name, values in (("y", Y0 - 12.5 - 25 * np.arange(6)), ("x", X0 + 12.5 + 25 * np.arange(8)))
    }
    cells = np.uint8([OLD * 70, NEW * 70]).view("i1")
    axes["time"] = np.array(["1990-01-01", "2000-01-01"], "M8[ns]")
    xr.DataArray(cells, axes, ("time", "y", "x"), "cover", {"_Unsigned": "true"}).to_netcdf("m.nc")
    result = lr.overlay("m.nc", layers={"k": "new.tif"}, crs="EPSG:28992")
    assert counts(result) == naive_counts(OLD * 70, NEW * 70, NEW)
    project = {"method": "nl-2013", "years": [1990, 1999], "land_use": "m.nc", "crs": "EPSG:28992"}
    assert open_project(project, Problems())[1].years == [1990, 2000]
    with pytest.raises(lr.InputError, match="neither a time axis nor its name"):
        lr.overlay("old.tif")


def test_a_year_of_loss_shows_on_the_next_first_of_january():
    cover = {"path": raster("cover.tif", [[9, 10, 80, 80, 80, 80]]), "min_cover": 10}
    loss = {"path": raster("loss.tif", [[1, 0, 1, 2002, 9, 255]], "uint16", 255), "years": [2001, 2002]}
    assert counts(lr.overlay({2000: cover}, loss=loss)) == {
        (1, 1, 1, 1): 1,
        (2, 2, 2, 2): 2,
        (2, 2, 999, 999): 1,
        (2, 2, 2, 999): 1,
        (2, None, None, None): 1,
    }
    with pytest.raises(lr.InputError, match="do not follow on the last map"):
        lr.overlay({1990: cover}, loss=loss)
    with pytest.raises(lr.InputError, match="200, which is no year of loss"):
        lr.overlay({2000: cover}, loss=loss | {"path": raster("wrong.tif", [[200]])})
    with pytest.raises(lr.InputError, match="no tree cover in percent"):
        lr.overlay({2000: cover | {"path": "wrong.tif"}}, loss=loss)


@pytest.mark.parametrize("water", [200, -1])
def test_averaging_does_not_hide_a_code_that_is_no_tree_cover(water):
    file = raster("c.tif", [[water, 5, 100, 100], [5, 5, 100, 100]], "int16")
    with pytest.raises(lr.InputError, match="no tree cover in percent"):
        lr.overlay(dict.fromkeys((1990, 2000), {"path": file, "min_cover": 30}), cell_size=50)
    stated = dict.fromkeys((1990, 2000), {"path": file, "min_cover": 30, "nodata": water})
    assert counts(lr.overlay(stated, cell_size=50)) == {(1, 1): 1, (2, 2): 1}


def test_the_record_names_a_layer_of_which_only_a_later_tile_is_warped():
    raster("off.tif", NEW[:, 3:], transform=Affine(25, 0, X0 + 80, 0, -25, Y0))
    result = lr.overlay({1990: "old.tif", 2000: ["t/west.tif", "off.tif"]}, align=True)
    assert result.record["grid"]["warped"] == {"lu_2000": "nearest"}


def test_a_minimum_area_in_degrees_takes_in_the_wood_beyond_the_study_area():
    cell_ha = abs(Geod(ellps="WGS84").geometry_area_perimeter(box(0, 60, 0.001, 60.001))[0]) / 1e4
    file = raster("c.tif", [[50, 50, 0, 50, 50, 50]], crs="EPSG:4326", transform=Affine(0.001, 0, 0, 0, -0.001, 60.001))
    maps = dict.fromkeys((1990, 2000), {"path": file, "min_cover": 10})
    site = frame(box(0, 60, 0.004, 60.001), crs=4326)
    assert counts(lr.overlay(maps, min_area=2.99 * cell_ha, study_area=site)) == {(1, 1): 3, (2, 2): 1}
    assert counts(lr.overlay(maps, min_area=3.01 * cell_ha)) == {(1, 1): 6}


def test_init_and_the_record_keep_every_option(tmp_path):
    frame(WEST).to_file("site.gpkg")
    options = ("--study-area", "site.gpkg", "--cell-size", 25, "--min-cover", 2, "--min-area", 0.1)
    more = ("--loss", "2001-2002=old.tif", "--method", "ipcc-tier1", "--everywhere", "climate=Tropical wet")
    assert cli("init", "2000=t/*.tif", *options, *more, "--out", "p").exit_code == 0
    project, _ = open_project("p/project.toml", Problems())
    loss = {"path": "old.tif", "years": [2001, 2002]}
    asked = build_request({2000: {"path": "t/*.tif", "min_cover": 2}}, *[None] * 6, "site.gpkg", 25, loss, 0.1)
    record = json.loads(json.dumps(asked.to_record()))
    assert json.loads(json.dumps(project.request.to_record())) | {"groups": {}} == record
    assert project.file.everywhere == {"climate": "Tropical wet"}
    assert Request.from_record(record).to_record() == asked.to_record()
    assert "has no class 'Wet'" in cli("init", "2000=t", *more[2:5], "climate=Wet", "--out", "q").stderr


def test_the_record_of_the_first_release():
    sources = {"lu_1990": {"path": "a.tif", "nodata": [0]}, "zone": {"grid_m": 5000}}
    request = Request.from_record({"sources": sources, "crs": None, "align": True, "forest": None, "binned": {}})
    assert (request.maps[1990].nodata, request.layers["zone"].grid_m, request.align) == ((0,), 5000, True)


@pytest.mark.parametrize("options", [{}, {"bigtiff": "yes"}, {"endianness": "big"}])
def test_a_glance_at_a_tile_holds_it(options):
    key, grid = glance(raster("a.tif", OLD, **options))
    assert (grid.transform, grid.rows, grid.cols) == (shifted(-1, -1), 8, 10)
    assert glance("new.tif")[0] == key != glance(raster("b.tif", OLD, crs="EPSG:3035"))[0]
