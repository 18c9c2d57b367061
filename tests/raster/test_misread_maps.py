"""Maps and polygons that a quick reading would put in the wrong place or class."""

import geopandas
import numpy as np
import pytest
import xarray as xr
from affine import Affine
from pyproj import Transformer
from shapely import box

import lulucf_raster as lr
from tests.helpers import CROP, FOREST, X0, Y0, cli, counts, raster, write

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning:rioxarray")
WOOD = np.full((4, 4), FOREST)


@pytest.mark.parametrize(
    ("crs", "lon", "lat", "belt"),
    [
        (28992, 5, 52, "north"),
        (32737, 38, -3, "tropics"),
        (32760, 179.999, -17, "tropics"),
        (3031, 0, -90, "south"),
        (3832, -32, 30, "north"),
    ],
)
def test_polygons_of_the_whole_world_on_a_projected_map(tmp_path, crs, lon, lat, belt):
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    file = raster(tmp_path / "a.tif", WOOD, crs=f"EPSG:{crs}", transform=Affine(100, 0, x - 200, 0, -100, y + 200))
    shapes = {
        "antipodes": box(lon - 188, max(-lat - 8, -90), lon - 172, min(-lat + 8, 90)),
        "south": box(-180, -90, 180, -23.5),
        "tropics": box(-180, -23.5, 180, 23.5),
        "north": box(-180, 23.5, 180, 90),
    }
    zones = geopandas.GeoDataFrame({"name": list(shapes)}, geometry=list(shapes.values()), crs=4326)
    assert counts(lr.overlay({1990: file, 2000: file}, zones=zones, zone_field="name")) == {(40, 40, belt): 16}


def test_the_majority_is_that_of_the_land_use(tmp_path):
    coarse = raster(tmp_path / "a.tif", [[FOREST]], transform=Affine(100, 0, X0, 0, -100, Y0))
    fine = raster(tmp_path / "b.tif", np.repeat([1, 2, 3], [4, 5, 7]).reshape(4, 4))
    legend = write(tmp_path / "l.csv", f"code,class\n1,{FOREST}\n2,{FOREST}\n3,{CROP}\n")
    land_use = {1990: coarse, 2000: {"path": fine, "legend": legend}}
    result = lr.run({"method": "nl-2013", "years": [1990, 1990], "align": True, "land_use": land_use})
    assert counts(result) == {(FOREST, 2): 1}


def test_netcdf_has_two_attributes_for_nodata(tmp_path):
    file, steps = raster(tmp_path / "a.tif", WOOD), 12.5 + 25 * np.arange(4)
    axes = {
        name: (name, values, {"standard_name": f"projection_{name}_coordinate", "units": "m"})
        for name, values in (("y", Y0 - steps), ("x", X0 + steps))
    }
    cells = np.repeat(np.int16([999, -1, 100, 100]), 4).reshape(4, 4)
    array = xr.DataArray(cells, axes, ("y", "x"), "v", {"_FillValue": np.int16(-1), "missing_value": np.int16(999)})
    array.to_netcdf(tmp_path / "c.nc")
    for given in (tmp_path / "c.nc", array):
        result = lr.overlay({1990: file, 2000: file}, layers={"soil_carbon": given}, crs="EPSG:28992")
        assert result.histories["soil_carbon_tc_ha"].tolist() == [100]


def test_a_meridian_that_a_world_grid_repeats_counts_once(tmp_path):
    file = raster(tmp_path / "a.tif", np.ones((18, 37)), crs="EPSG:4326", transform=Affine(10, 0, -185, 0, -10, 90))
    assert lr.overlay({1990: file, 2000: file}).histories["area_ha"].sum() == pytest.approx(51_006_562_172)


@pytest.mark.parametrize(("name", "driver"), [("a.tif", "GTiff"), ("a.img", "HFA"), ("a.bil", "EHdr")])
def test_init_writes_nothing_beside_the_maps(tmp_path, name, driver):
    file = raster(tmp_path / name, WOOD, driver=driver)
    before = set(tmp_path.iterdir())
    assert cli("init", f"1990={file}", "--out", tmp_path / "new").exit_code == 0
    assert set(tmp_path.iterdir()) - before == {tmp_path / "new"}
