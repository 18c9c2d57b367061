"""What a raster says of itself is heeded: masks, scales, length, variables, CRS, dates and colours."""

import os

import geopandas
import netCDF4
import numpy as np
import pytest
import rasterio
import rasterio.shutil
import rioxarray
import shapely
import xarray as xr
from rasterio.enums import ColorInterp

import lulucf_raster as lr
from tests.helpers import X0, Y0, cli, counts, raster, write
from tests.raster.vrts import vrt

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning:rioxarray")
ONES = np.ones((4, 4))
NORTH = np.repeat([[1], [1], [0], [0]], 4, axis=1)
BOX = geopandas.GeoDataFrame({"name": ["A"]}, geometry=[shapely.box(X0, Y0 - 100, X0 + 100, Y0)], crs=28992)
LOCAL = 'LOCAL_CS["unnamed",UNIT["metre",1]]'


@pytest.fixture
def maps(tmp_path):
    return dict.fromkeys((1990, 2000), raster(tmp_path / "map.tif", ONES))


def changed(path, **attributes):
    with rasterio.open(path, "r+") as file:
        for name, value in attributes.items():
            setattr(file, name, value)
    return path


def netcdf(path, variables, form="NETCDF4", days=None):
    """Variables on the maps' grid, by their paths in the file."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        for name, cells in variables.items():
            group = file.createGroup(name.split("/")[0]) if "/" in name else file
            for dim, values in (("y", Y0 - 12.5 - 25 * np.arange(4)), ("x", X0 + 12.5 + 25 * np.arange(4))):
                group.createDimension(dim, 4)
                axis = group.createVariable(dim, "f8", (dim,))
                axis.setncatts({"standard_name": f"projection_{dim}_coordinate", "units": "m", "axis": dim.upper()})
                axis[:] = values
            if days:
                group.createDimension("time", None)
                group.createVariable("time", "f8", ("time",)).units = "days since 2000-01-01"
                group["time"][:] = days
            group.createVariable(name.split("/")[-1], "i2", ("time", "y", "x") if days else ("y", "x"))[:] = cells
    return path


@pytest.mark.parametrize("dtype", ["uint8", "int16", "float32"])
def test_an_alpha_band_hides_cells_of_any_type(maps, tmp_path, dtype):
    file = raster(tmp_path / "clip.tif", [100 * NORTH, 255 * NORTH], dtype, alpha="YES")
    row = lr.overlay(maps, layers={"soil_carbon": file}).histories.iloc[0]
    assert (row["soil_carbon_tc_ha"], row["soil_carbon_area_ha"]) == (100, 0.5)


def test_the_fourth_date_of_a_stack_is_no_mask(tmp_path):
    stack = raster(tmp_path / "stack.tif", [ONES, ONES, ONES, NORTH])
    changed(stack, colorinterp=[ColorInterp.red, ColorInterp.green, ColorInterp.blue, ColorInterp.alpha])
    result = lr.overlay({2000 + band: {"path": stack, "band": band} for band in (1, 2, 3, 4)})
    assert counts(result) == {(1, 1, 1, 1): 8, (1, 1, 1, 0): 8}
    for fourth, cells in ((NORTH, 16), (255 * NORTH, 8)):  # a date that is not used, and a true mask
        stack = raster(tmp_path / f"{cells}.tif", [ONES, ONES, ONES, fourth])
        result = lr.overlay({2000 + band: {"path": stack, "band": band} for band in (1, 2)})
        assert counts(result) == {(1, 1): cells} and "band 4 is marked as alpha" in result.warnings[0]


@pytest.mark.parametrize(("dtype", "tag"), [("int64", 2**63 - 1), ("int64", 2 - 2**63), ("uint64", 2**64 - 1)])
def test_a_nodata_tag_of_64_bits_keeps_its_digits(maps, tmp_path, dtype, tag):
    file = raster(tmp_path / "wide.tif", [[7] * 4] * 2 + [[tag] * 4] * 2, dtype)
    band = f'<PAMRasterBand band="1"><NoDataValue>{tag}</NoDataValue></PAMRasterBand>'
    write(tmp_path / "wide.tif.aux.xml", f"<PAMDataset>{band}</PAMDataset>")
    assert counts(lr.overlay(maps, layers={"k": file})) == {(1, 1, 7): 8, (1, 1, None): 8}


@pytest.mark.filterwarnings("ignore:Scales differ")
def test_the_scale_of_an_xarray_object_is_applied_once(maps, tmp_path):
    def stock(layer):
        return lr.overlay(maps, layers={"soil_carbon": layer}).histories["soil_carbon_tc_ha"][0]

    two = changed(raster(tmp_path / "two.tif", [1000 * ONES] * 2, "int16"), scales=[0.1, 0.01])
    assert stock({"path": rioxarray.open_rasterio(two), "band": 1}) == pytest.approx(100)
    assert stock(rioxarray.open_rasterio(two).sel(band=2)) == pytest.approx(10)
    with pytest.raises(lr.InputError, match="which band"):
        stock(rioxarray.open_rasterio(two).sel(band=2, drop=True))
    one = changed(raster(tmp_path / "one.tif", 1000 * ONES, "int16", nodata=-1), scales=[0.1])
    for options in ({}, {"masked": True}, {"mask_and_scale": True}):
        assert stock(rioxarray.open_rasterio(one, **options)) == pytest.approx(100)
    with xr.set_options(keep_attrs=True), pytest.raises(lr.InputError, match="may have been applied already"):
        stock(rioxarray.open_rasterio(one, masked=True) * 0.1)


def lose_last_byte(path):
    os.truncate(path, path.stat().st_size - 1)


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("days", [None, [0, 10]])
def test_classic_netcdf_without_its_last_byte_is_refused(maps, tmp_path, form, days):
    file = netcdf(tmp_path / "m.nc", {"cover": [ONES] * 2 if days else ONES}, form, days)

    def overlay(given):
        return lr.overlay(maps | {2000: {"path": given, "band": 1}}, crs="EPSG:28992")

    with xr.open_dataarray(file) as array:
        forms = [array.load()] if form.endswith("DATA") else [array.load(), file]  # not every GDAL reads the former
    assert all(counts(overlay(given)) == {(1, 1): 16} for given in forms)
    lose_last_byte(file)
    for given in forms:
        with pytest.raises(lr.InputError, match="m.nc: it is truncated"):
            overlay(given)


@pytest.mark.parametrize("driver", ["ENVI", "EHdr", "PCRaster", "PCIDSK", None])
def test_a_short_file_behind_vrts_is_refused(maps, tmp_path, driver):
    file = tmp_path / "cells.bil"
    if driver:
        rasterio.shutil.copy(raster(tmp_path / "whole.tif", ONES, nodata=255), file, driver=driver)
    else:
        file.write_bytes(bytes([1] * 16))
    given = maps | {2000: vrt(tmp_path / "outer.vrt", vrt(tmp_path / "inner.vrt", file.name, raw=not driver).name)}
    assert counts(lr.overlay(given)) == {(1, 1): 16}
    lose_last_byte(file)
    with pytest.raises(lr.InputError, match="cells.bil: it is truncated"):
        lr.overlay(given)


def test_variables_of_one_name_in_two_groups(maps, tmp_path):
    (folder := tmp_path / ("a!b #c" if os.name == "nt" else "a:b!c #d")).mkdir()
    file = netcdf(folder / "g.nc", {"observed/cover": ONES, "scenario/cover": 2 * ONES})
    with pytest.raises(lr.InputError, match="ambiguous, as it holds observed/cover, scenario/cover"):
        lr.overlay(maps | {2000: {"path": file, "variable": "cover"}}, crs="EPSG:28992")
    given = (f"1990={file}:observed/cover", f"2000={file}:/scenario/cover")
    done = cli("overlay", *given, "--crs", "EPSG:28992", "--out", tmp_path / "out")
    assert done.exit_code == 0, done.stderr
    assert counts(lr.open_run(tmp_path / "out")) == {(1, 2): 16}


def test_a_placeholder_crs_is_none(maps, tmp_path):
    local = raster(tmp_path / "local.tif", ONES, crs=LOCAL)
    assert counts(lr.overlay(maps | {2000: local}, crs="EPSG:28992")) == {(1, 1): 16}
    assert lr.overlay({1990: local, 2000: local}).histories["area_ha"].sum() == 1
    for given, zones in ((maps | {2000: local}, None), ({1990: local, 2000: local}, {"path": BOX, "field": "name"})):
        with pytest.raises(lr.InputError, match="local.tif: it has no coordinate reference system"):
            lr.overlay(given, zones=zones)
    undefined = 'GEOGCS["Undefined geographic SRS",DATUM["unknown",SPHEROID["unknown",6378137,298.257223563]],'
    undefined += 'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]'
    for placeholder in (LOCAL, undefined):
        zones = {"path": BOX.set_crs(placeholder, allow_override=True), "field": "name"}
        assert counts(lr.overlay(maps, zones=zones, crs="EPSG:28992")) == {(1, 1, "A"): 16}
        with pytest.raises(lr.InputError, match="no coordinate reference system"):
            lr.overlay(maps, zones=zones)


def test_bands_are_found_by_name_and_their_years_are_checked(tmp_path):
    stack = changed(raster(tmp_path / "s.tif", [2 * ONES, ONES]), descriptions=("cover_2001", "2000"))
    assert cli("overlay", f"2000={stack}:2000", f"2001={stack}:cover_2001", "--out", tmp_path / "a").exit_code == 0
    assert counts(lr.open_run(tmp_path / "a")) == {(1, 2): 16} and not lr.open_run(tmp_path / "a").warnings
    for given in (stack, rioxarray.open_rasterio(stack)):
        warnings = lr.overlay({2000: {"path": given, "band": 1}, 2001: {"path": given, "band": 2}}).warnings
        assert "given as the map of 2000, but its band is named 'cover_2001'" in warnings[0] and len(warnings) == 2


def test_years_are_checked_against_a_time_axis(tmp_path):
    file = netcdf(tmp_path / "m.nc", {"cover": [ONES, ONES]}, days=[0, 1900])  # 2000, and March 2005
    with xr.open_dataarray(file) as decoded, xr.open_dataarray(file, decode_times=False) as plain:
        for given in (file, decoded, plain, plain.rename(time="year").assign_coords(year=[2000, 2005])):
            maps = {2000: {"path": given, "band": 1}, 2001: {"path": given, "band": 2}}
            (warning,) = lr.overlay(maps, crs="EPSG:28992").warnings
            assert "given as the map of 2001" in warning and "axis says 2005" in warning


def test_a_picture_is_refused_but_a_stack_of_three_dates_is_not(maps, tmp_path):
    picture = raster(tmp_path / "picture.tif", [30 * ONES, 100 * ONES, 200 * NORTH], photometric="RGB")
    with pytest.raises(lr.InputError, match="picture.tif.*a picture and not a class map"):
        lr.overlay(maps | {2000: picture})
    first_band = lr.overlay(maps | {2000: {"path": picture, "band": 1}})  # or class, confidence and count
    assert counts(first_band) == {(1, 30): 16} and "If it is a picture" in first_band.warnings[0]
    stack = raster(tmp_path / "stack.tif", [ONES, ONES, 2 - NORTH], photometric="RGB")
    assert lr.overlay({1990: {"path": stack, "band": 1}, 2000: {"path": stack, "band": 2}}).warnings == []
    assert "If it is a picture" in lr.overlay(maps | {2000: {"path": stack, "band": 2}}).warnings[0]


def test_a_key_that_cannot_act_is_named(maps):
    with pytest.raises(lr.InputError, match="'field' cannot act on a land-use map"):
        lr.overlay(maps | {2000: {"path": maps[2000], "field": "code"}})
    for key, zones in {
        "band": {"path": BOX, "field": "name", "band": 1},
        "sql": {"path": BOX, "field": "name", "sql": "SELECT * FROM zones"},
        "field": {"grid_m": 1000, "field": "name"},
        "resampling": {"path": maps[2000], "resampling": "majority"},
        "variable": {"path": rioxarray.open_rasterio(maps[2000]), "variable": "cover"},
    }.items():
        (warning,) = lr.overlay(maps, zones=zones).warnings
        assert f"'{key}' has no effect" in warning
