"""Zones, and layers given as polygons."""

import shutil

import geopandas
import numpy as np
import pytest
import shapely

import lulucf_raster as lr
from tests.helpers import CROP, GRASS, X0, Y0, carbon_t, cli, counts, raster, write


def box(left, top, right, bottom):
    """In cells."""
    return shapely.box(X0 + 25 * left, Y0 - 25 * bottom, X0 + 25 * right, Y0 - 25 * top)


def polygons(shapes, **fields):
    return geopandas.GeoDataFrame(fields, geometry=shapes, crs="EPSG:28992")


@pytest.fixture
def maps(tmp_path):
    return dict.fromkeys((1990, 2004), raster(tmp_path / "land.tif", np.full((20, 30), GRASS)))


def zone_cells(result):
    return result.transitions.groupby("zone")["cells"].sum().to_dict()


@pytest.mark.parametrize(("suffix", "crs"), [("gpkg", 28992), ("shp", 28992), ("geojson", 4326), ("fgb", 3035)])
def test_zones_from_any_format_and_crs(maps, tmp_path, suffix, crs):
    zones = polygons(
        [box(0, 0, 10.4, 20), box(10.4, 0, 20.6, 10), box(10.4, 10, 20.6, 20)], name=["west", "Fryslân", "Fryslân"]
    )
    zones.to_crs(crs).to_file(file := tmp_path / f"zones.{suffix}")
    result = lr.overlay(maps, zones=file, zone_field="name", tile_size=7)
    assert zone_cells(result) == {"west": 200, "Fryslân": 220, "outside": 180}
    assert "in no zone (180 cells, 11.25 ha)" in result.warnings[0]


def test_rasterising_follows_cell_centres_across_chunks(tmp_path):
    land = raster(tmp_path / "land.tif", np.ones((700, 900)))
    ring = shapely.Point(X0 + 12_000, Y0 - 11_000).buffer(6000).difference(box(400, 400, 600, 520))
    x, y = np.meshgrid(X0 + 25 * (np.arange(900) + 0.5), Y0 - 25 * (np.arange(700) + 0.5))
    result = lr.overlay({1990: land, 2000: land}, zones=polygons([ring], id=[7.0]), zone_field="id", tile_size=300)
    assert zone_cells(result)["7"] == shapely.contains_xy(ring, x, y).sum()


def test_a_border_through_cell_centres_is_no_overlap_and_no_gap(maps):
    zones = polygons([box(0, 0, 30, 5.5), box(0, 5.5, 7.5, 20), box(7.5, 5.5, 30, 20)], name=list("abc"))
    result = lr.overlay(maps, zones=zones, zone_field="name")
    assert sum(zone_cells(result).values()) == 600 and result.warnings == []


def test_overlaps_count_once_and_empty_zones_are_reported(maps):
    zones = polygons(
        [box(0, 0, 20, 20), box(15, 0, 30, 20), box(1.1, 1.1, 1.2, 1.2), box(90, 0, 99, 9)],
        name=["a", "b", "speck", "far"],
    )
    result = lr.overlay(maps, zones=zones, zone_field="name")
    assert zone_cells(result) == {"a": 400, "b": 200}
    assert "a with b (6.25 ha)" in result.warnings[0] and "far, speck" in result.warnings[2]
    assert "far (5.06 of 5.06 ha)" in result.warnings[1]


def test_zones_from_a_raster_and_from_a_grid(maps, tmp_path):
    zones = raster(tmp_path / "zones.tif", np.repeat([[5, 12, 0]], 10, axis=1).repeat(20, axis=0), nodata=0)
    assert zone_cells(lr.overlay(maps, zones=zones)) == {"5": 200, "12": 200, "outside": 200}
    cli("overlay", *(f"{year}={file}" for year, file in maps.items()), "--zone-grid", 500, "--out", tmp_path / "out")
    assert zone_cells(lr.open_run(tmp_path / "out")) == {"E150000_N459500": 400, "E150500_N459500": 200}


def test_polygon_problems_name_the_fix(maps, tmp_path):
    polygons([box(0, 0, 9, 9)], name=["a"]).to_file(file := tmp_path / "zones.shp")
    for options, message in (({}, "with the fields name"), ({"zone_field": "naam"}, "did you mean 'name'")):
        with pytest.raises(lr.InputError, match=message):
            lr.overlay(maps, zones=file, **options)
    file.with_suffix(".prj").unlink()
    with pytest.raises(lr.InputError, match="no coordinate reference system"):
        lr.overlay(maps, zones=file, zone_field="name")
    assert zone_cells(lr.overlay(maps, zones=file, zone_field="name", crs="EPSG:28992"))["a"] == 81


def test_every_table_splits_by_zone_and_sums_to_the_whole(sample, sample_run, tmp_path):
    lines = [line for line in sample.read_text().splitlines() if not line.startswith("zones")]
    whole = lr.run(write(shutil.copytree(sample.parent, tmp_path / "p") / "project.toml", "\n".join(lines)))
    for name, table in whole.tables.items():
        if name not in ("checks", "key_categories"):
            zoned = sample_run.tables[name]
            amounts = [column for column in table if column.endswith(("_gg", "_gg_c", "area_ha", "_kha", "cells"))]
            keys = [c for c in table if c not in amounts and not c.endswith(("notation", "_tc_ha"))]
            gap = zoned.groupby(keys)[amounts].sum().sub(table.groupby(keys)[amounts].sum(), fill_value=0)
            assert zoned["zone"].nunique() == 5 and gap.abs().to_numpy().max() < 1e-6, name


def test_soil_and_peat_as_polygons(maps, tmp_path):
    soils = polygons(
        [box(0, 0, 10, 20), box(10, 0, 30, 20)],
        unit=["Vs", "Hn21"],
        name=["peat soil", "Podzol soil"],
        mm=[8, 0],
        soc=[200.5, 80],
    )
    soils.to_file(file := tmp_path / "soil.gpkg")
    legend = write(tmp_path / "soil.csv", "code,class\nVs,11\nHn21,Podzol soil\n")
    for soil in ({"field": "name"}, {"field": "unit", "legend": legend}):
        layers = {
            "soil": {"path": file, **soil},
            "lowering_mm": {"path": file, "field": "mm"},
            "soil_carbon": {"path": file, "field": "soc"},
        }
        result = lr.run({"method": "nl-2013", "years": [1990, 1990], "land_use": maps, "layers": layers})
        assert carbon_t(result, pool="organic_soil") == pytest.approx(-12.5 * 8 * 0.616)
        assert result.histories["soil_carbon_tc_ha"].tolist() == [200.5, 80]
    cli(
        "overlay",
        *(f"{year}={map}" for year, map in maps.items()),
        "--layer",
        f"soil={file}:unit",
        "--out",
        tmp_path / "out",
    )
    assert counts(lr.open_run(tmp_path / "out")) == {(10, 10, "Vs"): 200, (10, 10, "Hn21"): 400}


def test_lowering_from_top_layer_and_groundwater(tmp_path):
    """Table 8.1, with the drainage classes of Annex 5: under 80 cm, 80 to 120 cm, over 120 cm."""
    land = raster(tmp_path / "land.tif", np.full((5, 4), CROP))
    top = raster(tmp_path / "top.tif", np.arange(5)[:, None].repeat(4, axis=1))
    depth = raster(tmp_path / "depth.tif", [[79.5, 80, 120, 120.5]] * 5, "float32")
    project = {"method": "nl-2013", "years": [1990, 1990], "land_use": {1990: land, 2004: land}}
    result = lr.run(project | {"layers": {"peat_top": top, "groundwater_cm": depth}})
    covered, bare = [3, 8, 8, 13], [6, 12, 12, 18]
    expected_t = np.array([[0] * 4, covered, bare, covered, covered]) * 0.616 * 44 / 12
    assert result.flux_map(1990).values == pytest.approx(expected_t, rel=1e-6)
