"""Resampling against areas from shapely, and longitudes in any convention."""

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from affine import Affine

import lulucf_raster as lr
from lulucf_raster.raster.layer import Source
from lulucf_raster.raster.request import Request
from lulucf_raster.raster.stack import build_stack
from tests.helpers import RD, X0, Y0, counts, naive_counts, raster
from tests.raster.test_grids import geodesic_ha

RANDOM = np.random.default_rng(0)
SIDE = 10
LON, LAT = pyproj.Transformer.from_crs(28992, 4326, always_xy=True).transform(X0, Y0)


def warped(first, other, name="k", resampling=None):
    """The cells of `other` on the grid of `first`."""
    request = Request({1990: Source(str(first))}, {name: Source(str(other), resampling=resampling)}, align=True)
    stack = build_stack(request)
    layer = next(iter(stack.measured.values()), None) or stack.classes[name]
    cells = np.empty((stack.grid.rows, stack.grid.cols), layer.dtype)
    with layer.open() as read:
        read(stack.grid.whole, cells)
    return cells


def areas_by_class(cells, transform, crs):
    """The share of each class in each cell of the RD grid. Class 0 is nodata, and what the source does not cover."""

    def boxes(t, shape):
        row, col = np.indices(shape).reshape(2, -1)
        unit = shapely.box(col, row, col + 1, row + 1)
        return shapely.transform(unit, lambda xy: xy @ [[t.a, t.d], [t.b, t.e]] + [t.c, t.f])

    to_source = pyproj.Transformer.from_crs(28992, crs, always_xy=True)
    targets = shapely.segmentize(boxes(RD, (SIDE, SIDE)), 5)
    targets = shapely.transform(targets, lambda xy: np.column_stack(to_source.transform(*xy.T)))
    sources = boxes(transform, cells.shape)
    target, source = shapely.STRtree(sources).query(targets)
    shares = np.zeros((SIDE * SIDE, 4))
    inside = shapely.area(shapely.intersection(targets[target], sources[source])) / shapely.area(targets[target])
    np.add.at(shares, (target, cells.ravel()[source]), inside)
    shares[:, 0] = 1 - shares[:, 1:].sum(axis=1)
    return shares.reshape(SIDE, SIDE, 4)


@pytest.mark.parametrize(
    ("transform", "crs"),
    [
        (Affine(10, 0, X0, 0, -10, Y0), 28992),
        (Affine(7, 0, X0 + 13, 0, -16, Y0 + 3), 28992),
        (Affine(9, 0, X0 - 4, 0, 9, Y0 - 260), 28992),  # south up
        (Affine(9, 4, X0 - 60, 4, -9, Y0 - 20), 28992),  # turned
        (Affine(0.00013, 0, LON - 0.0002, 0, -0.00009, LAT + 0.0001), 4326),
    ],
)
def test_majority_and_average_go_by_area_with_nodata(tmp_path, transform, crs):
    cells = RANDOM.integers(0, 4, (30, 30))
    first = raster(tmp_path / "first.tif", np.ones((SIDE, SIDE)))
    fine = raster(tmp_path / "fine.tif", cells, nodata=0, transform=transform, crs=f"EPSG:{crs}")
    shares, slack = areas_by_class(cells, transform, crs), 1e-6 if crs == 28992 else 1e-3
    chosen = np.take_along_axis(shares, warped(first, fine)[..., None], axis=2)[..., 0]
    assert (chosen > shares.max(axis=2) - slack).all()
    means, valued = warped(first, fine, "soil_carbon"), shares[..., 0] < 0.5 - slack
    assert means[valued] == pytest.approx((shares[valued] @ np.arange(4)) / (1 - shares[valued, 0]), abs=slack)
    assert np.isnan(means[shares[..., 0] > 0.5 + slack]).all()


@pytest.mark.parametrize("south_up", [False, True])
def test_a_tie_goes_to_what_comes_first_from_the_north_west(tmp_path, south_up):
    cells = np.array([[3, 1, 1, 3, 0, 2, 2, 0], [1, 3, 3, 1, 2, 0, 0, 2]])
    transform = Affine(12.5, 0, X0, 0, 12.5, Y0 - 25) if south_up else Affine(12.5, 0, X0, 0, -12.5, Y0)
    first = raster(tmp_path / "first.tif", np.ones((1, 4)))
    fine = raster(tmp_path / "fine.tif", cells[::-1] if south_up else cells, nodata=0, transform=transform)
    assert warped(first, fine).tolist() == [[3, 1, 0, 2]]
    np.testing.assert_equal(warped(first, fine, "soil_carbon"), [[2, 2, np.nan, 2]])


def test_majority_does_not_depend_on_tiles_or_on_how_much_is_read_at_once(tmp_path, monkeypatch):
    fine = RANDOM.integers(1, 3, (9, 1590))
    expected = np.where((fine == 1).reshape(3, 3, 530, 3).sum(axis=(1, 3)) > 4, 1, 2)
    maps = {
        1990: raster(tmp_path / "a.tif", expected),
        2000: raster(tmp_path / "b.tif", fine, transform=Affine(25 / 3, 0, X0, 0, -25 / 3, Y0)),
    }
    result = lr.overlay(maps, align=True)
    assert counts(result) == naive_counts(expected, expected)
    assert any("a.tif: this first map" in warning and "hides change" in warning for warning in result.warnings)
    monkeypatch.setattr("lulucf_raster.raster.warping._CELLS_AT_ONCE", 500)
    assert counts(lr.overlay(maps, align=True, tile_size=77)) == counts(result)


@pytest.mark.parametrize(("degrees", "how"), [(0.25, "majority"), (1, "nearest")])
def test_the_choice_of_majority_follows_cell_sizes_and_not_extents(tmp_path, degrees, how):
    first = raster(tmp_path / "a.tif", np.ones((3, 3)), transform=Affine(60_000, 0, 50_000, 0, -60_000, 550_000))
    cells, transform = np.ones((int(180 / degrees), int(360 / degrees))), Affine(degrees, 0, -180, 0, -degrees, 90)
    world = raster(tmp_path / "world.tif", cells, transform=transform, crs="EPSG:4326")
    result = lr.overlay({1990: first, 2000: first}, layers={"k": world}, align=True)
    assert result.record["grid"]["warped"] == {"k": how} and counts(result) == {(1, 1, 1): 9}


def world(path, west, degrees=10):
    """Each cell holds the tens of degrees east of Greenwich."""
    longitude = west + degrees * (np.arange(round(360 / degrees)) + 0.5)
    cells = np.tile(longitude % 360 // 10, (round(180 / degrees), 1))
    return raster(path, cells, transform=Affine(degrees, 0, west, 0, -degrees, 90), crs="EPSG:4326")


@pytest.mark.parametrize(("first", "second"), [(0, -180), (-180, 0), (-180, 20), (-360, 0)])
@pytest.mark.parametrize("degrees", [10, 2.5])
def test_world_maps_in_two_conventions_are_one_world(tmp_path, first, second, degrees):
    maps = {1990: world(tmp_path / "a.tif", first), 2000: world(tmp_path / "b.tif", second, degrees)}
    result = lr.overlay(maps, align=degrees != 10)
    assert counts(result) == {(code, code): 18 for code in range(36)}
    assert result.histories["area_ha"].sum() == pytest.approx(51.0066e9, rel=1e-5)


@pytest.mark.parametrize("resampling", ["nearest", "majority"])
@pytest.mark.parametrize("west", [-180, 0])
@pytest.mark.parametrize("meridian", [0, -100, 180])
def test_a_projected_map_finds_a_world_layer_across_any_seam(tmp_path, resampling, west, meridian):
    crs = f"+proj=tmerc +lon_0={meridian} +datum=WGS84"
    first = raster(tmp_path / "a.tif", np.ones((20, 20)), transform=Affine(100, 0, -1000, 0, -100, 5e6), crs=crs)
    east = meridian % 360 // 10
    cells = warped(first, world(tmp_path / "world.tif", west), resampling=resampling)
    assert cells.tolist() == [[(east - 1) % 36] * 10 + [east] * 10] * 20


def test_a_cell_across_the_edge_of_a_projected_world_map_takes_a_value_from_beside_it(tmp_path):
    first = raster(tmp_path / "a.tif", np.ones((3, 9)), transform=Affine(1, 0, 175.5, 0, -1, 2), crs="EPSG:4326")
    half = 20_037_508.342789244
    cells = np.tile([5] + [9] * 34 + [5], (2, 1))
    mercator = raster(tmp_path / "b.tif", cells, transform=Affine(half / 18, 0, -half, 0, -1e6, 1e6), crs="EPSG:3857")
    assert (warped(first, mercator, resampling="majority") == 5).all()


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("+proj=eqearth +lon_0=10 +datum=WGS84", Affine(1000, 0, 0, 0, -1000, 6e6)),
        (
            "+proj=ob_tran +o_proj=longlat +o_lon_p=0 +o_lat_p=39.25 +lon_0=18 +datum=WGS84",
            Affine(0.01, 0, -8, 0, -0.01, 2),
        ),
    ],
)
def test_a_crs_without_geotiff_keys_gives_true_areas_and_stays_in_the_maps(tmp_path, crs, transform):
    file = raster(tmp_path / "a.tif", np.full((4, 4), 10), transform=transform, crs=crs)
    project = {"method": "nl-2013", "years": [1990, 1990], "land_use": {1990: file, 2000: file}}
    result = lr.run(project, tmp_path / "out", maps=[1990])
    assert result.histories["area_ha"].sum() == pytest.approx(geodesic_ha(crs, transform, (0, 4), (0, 4)), rel=1e-4)
    for name in ("flux_1990", "change"):
        with rasterio.open(tmp_path / "out" / "maps" / f"{name}.tif") as written:
            assert written.transform == transform
            same = pyproj.Transformer.from_crs(written.crs.to_wkt(), crs, always_xy=True)
        assert same.transform(transform.c, transform.f) == pytest.approx((transform.c, transform.f), abs=1e-3)
