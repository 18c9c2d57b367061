"""Polygons as they come: invalid, in other longitudes, under odd paths and without an encoding."""

import json

import geopandas
import numpy as np
import pytest
import shapely
from affine import Affine

import lulucf_raster as lr
from tests.helpers import X0, Y0, raster
from tests.raster.test_polygons import box, polygons, zone_cells


@pytest.fixture
def maps(tmp_path):
    return dict.fromkeys((1990, 2004), raster(tmp_path / "land.tif", np.ones((20, 40))))


def overlay(maps, zones):
    return lr.overlay(maps, zones=zones, zone_field="name")


@pytest.mark.parametrize("crs", [28992, 4326])
@pytest.mark.parametrize(
    ("shape", "cells"),
    [
        (shapely.Polygon([(X0, Y0), (X0 + 1000, Y0 - 500), (X0 + 1000, Y0), (X0, Y0 - 500)]), 400),
        (shapely.MultiPolygon([box(0, 0, 20, 10), box(10, 0, 30, 10)]), 300),
        (shapely.MultiPolygon([box(0, 0, 20, 20), box(5, 5, 10, 10)]), 400),
    ],
    ids=["bow-tie", "overlapping parts", "nested parts"],
)
def test_invalid_polygons_keep_their_area_and_are_named(maps, shape, cells, crs):
    result = overlay(maps, polygons([shape], name=["peat"]).to_crs(crs))
    assert zone_cells(result)["peat"] == cells
    assert "repaired" in result.warnings[0] and "peat (" in result.warnings[0]


def test_a_collection_counts_all_its_polygons(maps):
    parts = [shapely.MultiPolygon([box(0, 0, 5, 5), box(10, 0, 15, 5)]), box(3, 0, 7, 5), shapely.Point(X0, Y0)]
    assert zone_cells(overlay(maps, polygons([shapely.GeometryCollection(parts)], name=["a"])))["a"] == 60


def test_an_open_ring_is_closed(maps, tmp_path):
    content = json.loads(polygons([box(0, 0, 10, 20), box(10, 0, 40, 20)], name=["open", "shut"]).to_json())
    content["features"][0]["geometry"]["coordinates"][0].pop()
    (file := tmp_path / "zones.geojson").write_text(json.dumps(content))
    result = overlay(maps, file)
    assert zone_cells(result) == {"open": 200, "shut": 600} and result.warnings[0].endswith("closing it: open.")


@pytest.mark.parametrize("name", ["!GIS/z.gpkg", "a#b?%20/z!;1.shp"])
def test_odd_characters_in_a_path(maps, tmp_path, name):
    (file := tmp_path / name).parent.mkdir()
    polygons([box(0, 0, 40, 20)], name=["a"]).to_file(tmp_path / f"plain{file.suffix}")
    for part in tmp_path.glob("plain.*"):
        part.rename(file.with_suffix(part.suffix))
    assert zone_cells(overlay(maps, file)) == {"a": 800}
    with pytest.raises(lr.InputError, match="with the fields name"):
        lr.overlay(maps, zones=file)


@pytest.mark.parametrize(("encoding", "warned"), [("utf-8", False), ("cp1252", True)])
def test_a_shapefile_without_its_cpg(maps, tmp_path, encoding, warned):
    polygons([box(0, 0, 40, 20)], name=["Fryslân"]).to_file(tmp_path / "z.shp", encoding=encoding)
    (tmp_path / "z.cpg").unlink()
    result = overlay(maps, tmp_path / "z.shp")
    assert zone_cells(result) == {"Fryslân": 800} and bool(result.warnings) == warned


def test_field_values_are_named_as_they_were_typed(maps):
    halves = [box(0, 0, 20, 20), box(20, 0, 40, 20)]
    assert zone_cells(overlay(maps, polygons(halves, name=np.float32([0.1, 2])))) == {"0.1": 400, "2": 400}
    assert "'ZUID' and 'Zuid.'" in overlay(maps, polygons(halves, name=["Zuid.", "ZUID"])).warnings[0]


@pytest.mark.parametrize("crs", [4326, 4269])
@pytest.mark.parametrize(("map_west", "west"), [(-180, 200), (-180, 160), (0, -100), (0, -20), (0, 160)])
def test_longitudes_in_either_convention(tmp_path, map_west, west, crs):
    globe = raster(
        tmp_path / "g.tif", np.ones((18, 36)), transform=Affine(10, 0, map_west, 0, -10, 90), crs="EPSG:4326"
    )
    zones = geopandas.GeoDataFrame({"name": ["a"]}, geometry=[shapely.box(west, 0, west + 40, 30)], crs=crs)
    assert zone_cells(overlay({1990: globe, 2000: globe}, zones))["a"] == 12


def test_polygons_across_180_degrees_in_another_crs(tmp_path):
    mercator = Affine(1e5, 0, -2e7, 0, -1e5, 5e5)  # from 179.7 to 170.7 degrees west
    land = raster(tmp_path / "m.tif", np.ones((10, 10)), transform=mercator, crs="EPSG:3857")
    zones = geopandas.GeoDataFrame({"name": ["a"]}, geometry=[shapely.box(170, -10, 200, 10)], crs=4326)
    assert zone_cells(overlay({1990: land, 2000: land}, zones)) == {"a": 100}
    land = raster(tmp_path / "d.tif", np.ones((4, 4)), transform=Affine(1, 0, 178, 0, -1, 2), crs="EPSG:4326")
    zones = geopandas.GeoDataFrame({"name": ["a"]}, geometry=[shapely.box(5e5, -3e5, 1.2e6, 3e5)], crs=32660)
    assert zone_cells(overlay({1990: land, 2000: land}, zones)) == {"a": 16}
