"""An overlay is reused only where every file behind it is known, and run.json claims no more than is known."""

import logging
import os
import shutil
import zipfile
from pathlib import Path

import geopandas
import numpy as np
import pytest
import rasterio.shutil
import shapely

import lulucf_raster as lr
from tests.helpers import X0, Y0, counts, raster, write
from tests.raster.vrts import vrt

ONES = np.ones((4, 4))


def converted(folder, code, name, driver, bands=1):
    shutil.rmtree(folder / name, ignore_errors=True)
    rasterio.shutil.copy(raster(folder / "plain.tif", [ONES * code] * bands), folder / name, driver=driver)
    return folder / name


def nested_vrts(folder, code):
    raster(folder / "tile.tif", ONES * code)
    return vrt(folder / "outer.vrt", vrt(folder / "inner.vrt", "tile.tif").name)


def vrt_of_variable(folder, code):
    converted(folder, code, "two.nc", "netCDF", bands=2)
    return vrt(folder / "variable.vrt", 'NETCDF:"two.nc":Band2')


def raw_vrt(folder, code):
    (folder / "cells.bin").write_bytes(bytes([code] * 16))
    return vrt(folder / "raw.vrt", "cells.bin", raw=True)


def vrt_of_zarr(folder, code):
    return vrt(folder / "zarr.vrt", converted(folder, code, "m.zarr", "Zarr").name)


def vrt_of_archive(folder, code):
    with zipfile.ZipFile(archive := folder / "maps.zip", "w") as file:
        file.write(raster(folder / "tile.tif", ONES * code), "tile.tif")
    os.utime(archive, (code, code))  # GDAL keeps an archive's listing while its time stays the same
    return vrt(folder / "zip.vrt", f"/vsizip/{archive}/tile.tif")


@pytest.mark.parametrize(
    ("make", "known"),
    [
        (nested_vrts, {"outer.vrt", "inner.vrt", "tile.tif"}),
        (vrt_of_variable, {"variable.vrt", "two.nc"}),
        (raw_vrt, {"raw.vrt", "cells.bin"}),
        (vrt_of_zarr, None),
        (vrt_of_archive, None),
        (lambda folder, code: converted(folder, code, "m.zarr", "Zarr"), None),
        (lambda folder, code: converted(folder, code, "m.mrf", "MRF"), None),
    ],
)
def test_a_changed_raster_never_gives_the_old_result(tmp_path, caplog, make, known):
    first = raster(tmp_path / "first.tif", ONES)
    for code in (2, 3):
        maps = {1990: first, 2000: make(tmp_path, code)}
        assert counts(lr.overlay(maps, tmp_path / "out", overwrite=True)) == {(1, code): 16}
    with caplog.at_level(logging.INFO, "lulucf_raster"):
        result = lr.overlay(maps, tmp_path / "out", overwrite=True)
    rows = [row for row in result.record["inputs"] if row["role"] == "lu_2000"]
    assert result.warnings == []
    if known:
        assert {Path(row["path"]).name for row in rows if row["sha256"]} == known and len(rows) == len(known)
        assert "is reused" in caplog.text
    else:
        assert rows[0]["sha256"] is None and rows[0]["incomplete"] in caplog.text and "is reused" not in caplog.text


def halves(names):
    strips = [shapely.box(X0 + 50 * at, Y0 - 100, X0 + 50 * at + 50, Y0) for at in (0, 1)]
    return geopandas.GeoDataFrame({"id": ["p", "q"], "name": list(names)}, geometry=strips, crs=28992)


def capital_sidecars(folder, names):
    halves(names).to_file(folder / "z.shp")
    (folder / "z.dbf").replace(folder / "z.DBF")
    return {"path": folder / "z.shp"}


def folder_of_shapes(folder, names):
    (folder / "shapes").mkdir(exist_ok=True)
    halves(names).to_file(folder / "shapes" / "z.shp")
    return {"path": folder / "shapes"}


def ogr_vrt(folder, names):
    halves(names).to_file(folder / "z.gpkg")
    layer = '<OGRVRTLayer name="z"><SrcDataSource relativeToVRT="1">z.gpkg</SrcDataSource></OGRVRTLayer>'
    return {"path": write(folder / "z.vrt", f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")}


def sql_join(folder, names):
    halves("xx")[["id", "geometry"]].to_file(folder / "z.shp")
    key = write(folder / "key.csv", "id,name\np,{}\nq,{}\n".format(*names))
    return {"path": folder / "z.shp", "sql": f"SELECT key.name AS name FROM z JOIN '{key}'.key ON z.id = key.id"}


@pytest.mark.parametrize(
    ("make", "known"), [(capital_sidecars, True), (folder_of_shapes, True), (ogr_vrt, False), (sql_join, False)]
)
def test_changed_polygons_never_give_the_old_result(tmp_path, make, known):
    maps = dict.fromkeys((1990, 2000), raster(tmp_path / "map.tif", [[1, 1, 2, 2]] * 4))
    for west, east in ("AB", "BA"):
        zones = make(tmp_path, west + east) | {"field": "name"}
        result = lr.overlay(maps, tmp_path / "out", zones=zones, overwrite=True)
        assert counts(result) == {(1, 1, west): 8, (2, 2, east): 8}
    rows = [row for row in result.record["inputs"] if row["role"] == "zone"]
    assert any("incomplete" in row for row in rows) != known
    assert not known or any(row["path"].lower().endswith(".dbf") and row["sha256"] for row in rows)
