"""The count itself."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lulucf_raster as lr
from lulucf_raster import limits
from lulucf_raster.cells.count import Tally
from lulucf_raster.cells.decode import decode
from lulucf_raster.histories.transitions import sums_by_place, transitions
from lulucf_raster.raster.layer import Source
from lulucf_raster.raster.request import Request
from lulucf_raster.raster.stack import build_stack
from tests.helpers import cli, counts, files_of, naive_counts, raster

TYPES = ["uint8", "int8", "uint16", "int16", "uint32", "int32", "int64", "uint64", "float32", "float64"]


def patchy(random, shape, dtype):
    low, high = (
        (-(2**20), 2**20)
        if "float" in dtype
        else (max(np.iinfo(dtype).min, 1 - 2**63), min(np.iinfo(dtype).max, 2**63 - 1))
    )
    codes = np.array([low, high, *random.integers(low, high, 3).tolist()], dtype)
    size = random.integers(1, 9)
    return codes[random.integers(5, size=shape).repeat(size, axis=1)[:, : shape[1]]]


@settings(max_examples=40)
@given(
    types=st.lists(st.sampled_from(TYPES), min_size=2, max_size=6),
    shape=st.tuples(st.integers(1, 20), st.integers(1, 150)),
    tile_size=st.sampled_from([None, 7, 64]),
    seed=st.integers(0, 1000),
)
def test_kernel_equals_a_naive_count(types, shape, tile_size, seed, tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("maps"), np.random.default_rng(seed)
    arrays = [patchy(random, shape, dtype) for dtype in types]
    maps = {2000 + n: raster(folder / f"{n}.tif", cells, cells.dtype.name) for n, cells in enumerate(arrays)}
    assert counts(lr.overlay(maps, tile_size=tile_size)) == naive_counts(*arrays)


def test_sixteen_maps_of_sixteen_classes(tmp_path):
    arrays = np.random.default_rng(0).integers(16, size=(16, 150, 300))
    result = lr.overlay(
        {2000 + n: raster(tmp_path / f"{n}.tif", cells) for n, cells in enumerate(arrays)}, tile_size=100
    )
    assert counts(result) == naive_counts(*arrays)
    assert len(result.transitions.groupby(["from_year", "to_year"])) == 16


def test_sea_is_skipped_without_losing_land(tmp_path):
    random = np.random.default_rng(1)
    first, second, layer = np.full((3, 600, 1500), 255)
    first[10:20, 700:720], second[590, 1499], second[15, 255:257], layer = 1, 2, 3, random.integers(3, size=first.shape)
    tiled = {"tiled": True, "blockxsize": 256, "blockysize": 256, "nodata": 255, "sparse_ok": True}
    files = [raster(tmp_path / f"{n}.tif", cells, **tiled) for n, cells in enumerate((first, second, layer))]
    found = counts(lr.overlay(dict(zip((1990, 2000), files)), layers={"soil": files[2]}))
    expected = {
        tuple(None if code == 255 else code for code in key): n for key, n in naive_counts(first, second, layer).items()
    }
    assert found == {key: n for key, n in expected.items() if key[:2] != (None, None)}


def test_transitions_show_a_cell_that_one_date_lacks(tmp_path):
    cells = {1990: [[1, 1, 0, 0, 0]], 2000: [[1, 0, 2, 0, 0]], 2010: [[2, 2, 2, 2, 0]]}
    maps = [f"{year}={raster(tmp_path / f'{year}.tif', row, nodata=0)}" for year, row in cells.items()]
    assert cli("overlay", *maps, "--out", tmp_path / "out").exit_code == 0
    assert (tmp_path / "out" / "transitions.csv").read_text().splitlines() == [
        "from_year,to_year,from_class,to_class,cells,area_ha",
        "1990,2000,nodata,2,1,0.0625",
        "1990,2000,1,nodata,1,0.0625",
        "1990,2000,1,1,1,0.0625",
        "2000,2010,nodata,2,2,0.125",
        "2000,2010,1,2,1,0.0625",
        "2000,2010,2,2,1,0.0625",
        "1990,2010,nodata,2,2,0.125",
        "1990,2010,1,2,2,0.125",
    ]


def test_soil_carbon_is_averaged_over_the_cells_that_have_it(tmp_path):
    land = raster(tmp_path / "land.tif", [[1, 1, 1, 2, 0]], nodata=0)
    carbon = raster(tmp_path / "soc.tif", [[80.5, 100.25, -9999, np.nan, -5]], "float32", nodata=-9999)
    result = lr.overlay({1990: land, 2000: land}, layers={"soil_carbon": carbon})
    for table in (result.histories, result.transitions, result.class_areas.query("year == 1990")):
        assert table["soil_carbon_tc_ha"].tolist() == pytest.approx([90.375, np.nan], nan_ok=True)
    assert "soil_carbon is nodata on 0.12 ha" in result.warnings[-1]


def test_scaled_soil_carbon_and_impossible_stocks(tmp_path):
    import rasterio

    land, carbon = raster(tmp_path / "land.tif", [[1, 1]]), raster(tmp_path / "soc.tif", [[800, 1000]], "int16")
    with rasterio.open(carbon, "r+") as file:
        file.scales = [0.1]
    assert lr.overlay({1990: land, 2000: land}, layers={"soil_carbon": carbon}).histories["soil_carbon_tc_ha"][0] == 90
    with pytest.raises(lr.InputError, match="soc.tif: 1 cells are below 0"):
        lr.overlay({1990: land, 2000: land}, layers={"soil_carbon": raster(carbon, [[80, -9999]], "int16")})


def test_counts_beyond_32_bits_are_exact(tmp_path):
    """The merge and every later sum, fed with the counts of very large tiles."""
    source = Source(str(raster(tmp_path / "a.tif", [[1]])))
    tally, huge = Tally(build_stack(Request({1990: source, 2000: source}))), 2**52 + 1
    for cells in (2**32 - 1, 2**32 + 5, huge):
        tally.add(
            0, [np.array([[257]], np.uint64), np.array([[cells]]), np.zeros(2, int), np.zeros((0, 0, 1), np.uint64)]
        )
    histories = decode(tally).histories
    assert transitions(histories, sums_by_place(histories))["cells"].tolist() == [2**33 + 4 + huge]


def test_a_raster_of_more_than_2_to_the_32_cells(tmp_path):
    """A VRT without sources reads as zeros, so no such file has to be written."""
    side = 65_600
    vrt = tmp_path / "vast.vrt"
    vrt.write_text(
        f'<VRTDataset rasterXSize="{side}" rasterYSize="{side}"><SRS>EPSG:28992</SRS>'
        '<GeoTransform>100000, 1, 0, 500000, 0, -1</GeoTransform><VRTRasterBand dataType="Byte" band="1"/></VRTDataset>'
    )
    lr.overlay({1990: vrt, 2000: vrt}, tmp_path / "out")
    assert pd.read_csv(tmp_path / "out" / "transitions.csv")["cells"].tolist() == [side**2] and side**2 > 2**32


def test_tables_are_byte_identical_for_any_tiling(sample, tmp_path):
    results = []
    for tile_size, workers in ((None, 1), (100, 2), (333, 3)):
        lr.run(sample, tmp_path / f"{workers}", tile_size=tile_size, workers=workers)
        results.append(files_of(tmp_path / f"{workers}", "*.csv"))
    assert results[0] == results[1] == results[2] and len(results[0]) > 25


def test_an_elevation_model_is_refused(tmp_path):
    land, random = raster(tmp_path / "land.tif", np.ones((300, 300))), np.random.default_rng(0)
    for dtype, message in (("int16", "over 2,000 distinct values"), ("float32", "probably interpolated")):
        heights = raster(tmp_path / "dem.tif", random.uniform(0, 4000, (300, 300)), dtype)
        with pytest.raises(lr.InputError, match=f"dem.tif.*{message}"):
            lr.overlay({1990: land, 2000: land}, layers={"height": heights})


def test_limits_on_histories_and_maps(tmp_path, monkeypatch):
    noise = [raster(tmp_path / f"{n}.tif", np.random.default_rng(n).integers(20 + n, size=(99, 99))) for n in range(3)]
    with pytest.raises(lr.InputError, match="201 maps are over the limit of 200"):
        lr.overlay(dict.fromkeys(range(1900, 2101), noise[0]))
    monkeypatch.setattr(limits, "HISTORIES", 1000)
    with pytest.raises(lr.InputError, match="over 1,000 combinations"):
        lr.overlay(dict.fromkeys((1990, 2000), noise[0]), layers=dict(zip("abc", noise)))
