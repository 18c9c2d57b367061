"""Every ordinary form of a map gives what the clean one gives."""

import struct

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import rioxarray
import xarray as xr

import lulucf_raster as lr
from tests.helpers import cli, counts, naive_counts, raster, write

RANDOM = np.random.default_rng(0)
BEFORE, AFTER = RANDOM.integers(1, 5, (2, 40, 50))
SEA = np.add.outer(np.arange(40), np.arange(50)) < 12
CLEAN = naive_counts(BEFORE[~SEA], AFTER[~SEA])


def with_sea(cells, value):
    return np.where(SEA, value, cells)


@pytest.fixture
def clean(tmp_path):
    return {
        year: raster(tmp_path / f"{year}.tif", with_sea(cells, 255), nodata=255)
        for year, cells in ((1990, BEFORE), (2000, AFTER))
    }


@pytest.mark.parametrize(
    ("driver", "suffix", "options"),
    [
        ("GTiff", "tiff", {"tiled": True, "blockxsize": 16, "blockysize": 16, "compress": "lzw"}),
        ("GTiff", "tiff", {"blockysize": 1, "endianness": "big"}),
        ("EHdr", "bil", {}),
        ("AAIGrid", "asc", {}),
        ("HFA", "img", {}),
        ("RST", "rst", {}),
        ("VRT", "vrt", {}),
        ("netCDF", "nc", {}),
        ("GPKG", "gpkg", {}),
    ],
)
def test_formats(clean, tmp_path, driver, suffix, options):
    source = raster(tmp_path / "source.tif", with_sea(AFTER, -1), "int16", nodata=-1)
    rasterio.shutil.copy(source, other := tmp_path / f"other.{suffix}", driver=driver, **options)
    assert counts(lr.overlay(clean | {2000: other}, tile_size=16)) == CLEAN


def test_esri_binary_grid_folder(tmp_path):
    """GDAL cannot write this format, so the test does: one uncompressed tile."""
    (grid := tmp_path / "landuse").mkdir()
    cells = np.arange(1024).reshape(4, 256) % 3
    header = bytearray(b"GRID1.2".ljust(308, b"\0"))
    struct.pack_into(">2i", header, 16, 1, 0)
    struct.pack_into(">4d5i", header, 256, 25, 25, 0, 0, 1, 1, 256, 1, 4)
    (grid / "hdr.adf").write_bytes(header)
    (grid / "dblbnd.adf").write_bytes(struct.pack(">4d", 150_000, 459_900, 156_400, 460_000))
    (grid / "sta.adf").write_bytes(struct.pack(">4d", 0, 2, 1, 1))
    tile = b"\x08\x00" + cells.astype("u1").tobytes()
    for name, body in (
        ("w001001.adf", struct.pack(">H", len(tile) // 2) + tile),
        ("w001001x.adf", struct.pack(">2i", 50, len(tile) // 2)),
    ):
        (grid / name).write_bytes(
            (b"\0\0\x27\x0a\xff\xff".ljust(24, b"\0") + struct.pack(">i", 50 + len(body) // 2)).ljust(100, b"\0") + body
        )
    result = lr.overlay({1990: grid, 2000: raster(tmp_path / "a.tif", cells)}, tmp_path / "out", crs="EPSG:28992")
    assert counts(result) == naive_counts(cells, cells)
    assert any(entry["path"].endswith("w001001.adf") and entry["sha256"] for entry in result.record["inputs"])


@pytest.mark.parametrize(
    ("dtype", "value", "tag"),
    [
        ("int8", -128, -128),
        ("int16", -9999, -9999),
        ("uint32", 2**32 - 1, 2**32 - 1),
        ("int64", -9999, -9999),
        ("float32", np.nan, None),
        ("float32", np.nan, np.nan),
        ("float32", -3.4e38, None),
        ("float32", -3.4028234663852886e38, -3.4e38),
        ("float32", -9999.9, -9999.9),
        ("float64", -1.7e308, -1.7e308),
    ],
)
def test_types_and_nodata(clean, tmp_path, dtype, value, tag):
    other = raster(tmp_path / "other.tif", with_sea(AFTER, value), dtype, nodata=tag)
    assert counts(lr.overlay(clean | {2000: other})) == CLEAN


@pytest.mark.parametrize("internal", [True, False])
def test_mask_band(clean, tmp_path, internal):
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=internal),
        rasterio.open(raster(tmp_path / "masked.tif", AFTER), "r+") as file,
    ):
        file.write_mask(~SEA)
    assert counts(lr.overlay(clean | {2000: tmp_path / "masked.tif"}, tile_size=16)) == CLEAN


def test_nodata_option_and_the_border_hint(tmp_path):
    cells = np.pad(np.full((8, 8), 10), 2)
    file = raster(tmp_path / "untagged.tif", cells)
    assert "code 0 lines the border" in lr.overlay({1990: file, 2000: file}).warnings[0]
    cli("overlay", f"1990={file}", f"2000={file}", "--nodata", 0, "--out", tmp_path / "out")
    assert counts(lr.open_run(tmp_path / "out")) == {(10, 10): 64}
    project = {"method": "nl-2013", "years": [1990, 1990], "land_use": {1990: file, 2000: file}}
    with pytest.raises(lr.InputError, match=r"(?s)lacks the code 0 \(80 cells.*may be nodata"):
        lr.run(project)
    assert lr.run(project | {"nodata": 0}).convention["area_kha"].sum() == pytest.approx(0.004)


def test_a_class_of_one_and_a_half_is_refused(clean, tmp_path):
    with pytest.raises(lr.InputError, match=r"(?s)half.tif.*1\.5.*interpolated.*nearest"):
        lr.overlay(clean | {2000: raster(tmp_path / "half.tif", np.where(AFTER == 2, 1.5, AFTER), "float32")})


def test_one_band_a_date(tmp_path):
    stack = raster(tmp_path / "stack.tif", [with_sea(BEFORE, 0), with_sea(AFTER, 0)], nodata=0)
    for name, maps in (("a", [f"1990={stack}:1", f"2000={stack}:2"]), ("b", [f"1990-1991={stack}"])):
        assert cli("overlay", *maps, "--out", tmp_path / name).exit_code == 0
        assert counts(lr.open_run(tmp_path / name)) == CLEAN
    for maps in ([f"1990={stack}", f"2000={stack}"], [f"1990-1992={stack}"]):
        refused = cli("overlay", *maps, "--out", tmp_path / "c")
        assert refused.exit_code == 2 and "it has 2 band(s)" in refused.stderr


def test_netcdf_variables(clean, tmp_path):
    arrays = {f"lu{year}": rioxarray.open_rasterio(file).squeeze("band", drop=True) for year, file in clean.items()}
    xr.Dataset(arrays).rio.write_crs("EPSG:28992").rio.write_coordinate_system().to_netcdf(both := tmp_path / "both.nc")
    assert cli("overlay", f"1990={both}:lu1990", f"2000={both}:lu2000", "--out", tmp_path / "out").exit_code == 0
    assert counts(lr.open_run(tmp_path / "out")) == CLEAN
    with pytest.raises(lr.InputError, match="several variables: lu1990, lu2000"):
        lr.overlay({1990: both, 2000: both})


@pytest.mark.parametrize(
    "change",
    [
        lambda array: array.load(),
        lambda array: array.chunk({"y": 7, "x": 13}),
        lambda array: array.squeeze("band").transpose("x", "y"),
        lambda array: array.isel(y=slice(None, None, -1)),
        lambda array: array.where(array != 255),
    ],
)
def test_xarray_objects_are_read_and_never_modified(clean, change):
    lazy, other = (
        rioxarray.open_rasterio(clean[1990], chunks={"y": 16, "x": 50}),
        change(rioxarray.open_rasterio(clean[2000])),
    )
    copy = other.copy(deep=True)
    assert counts(lr.overlay({1990: lazy, 2000: other}, tile_size=20)) == CLEAN
    xr.testing.assert_identical(other, copy)
    assert lazy.chunks is not None


def test_a_project_takes_xarray_objects(sample, sample_run):
    maps = {year: rioxarray.open_rasterio(sample.parent / f"lu_{year}.tif", chunks=200) for year in (1990, 2004, 2009)}
    result = lr.run({"method": "nl-2013", "years": [1990, 2008], "land_use": maps})
    areas = [run.kyoto.query("year == 2008").groupby("activity")["area_kha"].sum() for run in (result, sample_run)]
    assert np.allclose(*areas)


@pytest.mark.parametrize(
    ("driver", "suffix"),
    [("GTiff", "tif"), ("EHdr", "bil"), ("ENVI", "dat"), ("RST", "rst"), ("AAIGrid", "asc"), ("HFA", "img")],
)
def test_a_truncated_raster_is_an_error(tmp_path, driver, suffix):
    whole = raster(tmp_path / "whole.tif", RANDOM.integers(1, 9, (600, 600)))
    rasterio.shutil.copy(whole, cut := tmp_path / f"cut.{suffix}", driver=driver)
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size // 2])
    done = cli("overlay", f"1990={whole}", f"2000={cut}", "--crs", "EPSG:28992", "--out", tmp_path / "out")
    assert done.exit_code == 2 and f"cut.{suffix}" in done.stderr and not (tmp_path / "out").exists()


def test_a_vrt_whose_source_is_gone_is_an_error(clean, tmp_path):
    rasterio.shutil.copy(clean[2000], tmp_path / "mosaic.vrt", driver="VRT")
    clean[2000].unlink()
    with pytest.raises(lr.InputError, match="2000.tif"):
        lr.overlay(clean | {2000: tmp_path / "mosaic.vrt"})


def test_missing_and_unreadable_files_are_all_named(clean, tmp_path):
    text = write(tmp_path / "text.tif", "no raster")
    done = cli(
        "overlay", f"1990={tmp_path / '1991.tif'}", f"2000={text}", f"2010={clean[2000]}", "--out", tmp_path / "out"
    )
    assert (
        done.exit_code == 2 and "did you mean '1990.tif'" in done.stderr and "text.tif: cannot be opened" in done.stderr
    )
