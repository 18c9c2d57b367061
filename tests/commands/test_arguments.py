"""The API refuses a value of the wrong type, and takes every fair spelling of a right one."""

import numpy as np
import pyproj
import pytest
import rioxarray

import lulucf_raster as lr
from tests.helpers import cli, counts, raster, write


@pytest.fixture
def maps(tmp_path):
    return dict.fromkeys((1990, 2000), raster(tmp_path / "a.tif", [[10, 10], [1, 20]], crs=None))


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("align", "no"),
        ("overwrite", "False"),
        ("report", 2),
        ("workers", 1.5),
        ("workers", True),
        ("tile_size", "16"),
        ("nodata", True),
        ("nodata", [0, "255"]),
        ("crs", 28992.5),
        ("layers", ["soil.tif"]),
        ("zone_field", 1),
        ("scheduler", 8786),
        ("out", 1),
        ("maps", 2011),
    ],
)
def test_overlay_refuses_the_wrong_type(maps, key, value):
    with pytest.raises(lr.InputError, match=f"^{key}: cannot be"):
        lr.overlay(**{"maps": maps, key: value})


@pytest.mark.parametrize(("key", "value"), [("band", True), ("band", "1"), ("band", 0), ("nodata", np.True_)])
def test_a_map_refuses_the_wrong_type(maps, key, value):
    with pytest.raises(lr.InputError, match=f"'{key}' of the map of 2000: cannot be"):
        lr.overlay(maps | {2000: {"path": maps[2000], key: value}})


@pytest.mark.parametrize(
    ("function", "key", "value"),
    [
        (lr.run, "maps", 2011),
        (lr.run, "maps", "2011"),
        (lr.run, "draws", True),
        (lr.run, "seed", 0.5),
        (lr.run, "pool_maps", "no"),
        (lr.explain, "at", (1, 2, 3)),
        (lr.explain, "year", "2011"),
    ],
)
def test_other_functions_refuse_the_wrong_type(function, key, value):
    with pytest.raises(lr.InputError, match=f"^{key}: cannot be"):
        function("unread", **{key: value})


def test_no_argument_is_dropped(maps):
    with pytest.raises(lr.InputError, match="two for 1990"):
        lr.overlay(maps | {"1990": maps[1990]})
    with pytest.raises(lr.InputError, match="zone_field: there are no zones"):
        lr.overlay(maps, zone_field="name")


@pytest.mark.parametrize("crs", [np.int32(28992), pyproj.CRS(28992)], ids=["code", "object"])
def test_numpy_values_paths_and_tuples_are_taken(maps, tmp_path, crs):
    given = {np.int64(1990): {"path": maps[1990], "band": np.uint8(1)}, "2000": str(maps[2000])}
    options = {"nodata": (np.uint8(1), 255.0), "align": np.False_, "workers": np.int64(1), "overwrite": 1}
    assert counts(lr.overlay(given, tmp_path / "out", crs=crs, **options)) == {(10, 10): 2, (20, 20): 1}


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning:rioxarray")
def test_an_xarray_dataset_is_a_map_and_no_dict_of_keys(maps):
    dataset = rioxarray.open_rasterio(maps[1990]).to_dataset(name="cover")
    assert counts(lr.overlay(maps | {2000: dataset}, crs=28992)) == {(10, 10): 2, (1, 1): 1, (20, 20): 1}


def test_rates_say_that_an_area_error_needs_areas(tmp_path):
    matrix = write(tmp_path / "m.csv", "from,a,b\na,900,100\nb,0,500\n")
    done = cli("rates", matrix, "--from-year", 2000, "--to-year", 2005, "--area-error", 5, "--out", tmp_path / "out")
    assert done.exit_code == 0 and "--area-error is not used" in done.stderr
