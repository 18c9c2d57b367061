"""Lining grids up, and true hectares."""

import numpy as np
import pyproj
import pytest
from affine import Affine
from rasterio.crs import CRS

import lulucf_raster as lr
from tests.helpers import X0, Y0, counts, naive_counts, raster, shifted

CELLS = np.random.default_rng(0).integers(1, 5, (30, 40))
SAME = naive_counts(CELLS, CELLS)
RD_PROJ = (
    "+proj=sterea +lat_0=52.1561605555556 +lon_0=5.38763888888889 +k={} +x_0=155000 +y_0=463000 +ellps=bessel +units=m"
)


@pytest.fixture
def pair(tmp_path):
    def overlay(cells=CELLS, align=False, tile_size=None, **other):
        maps = {1990: raster(tmp_path / "a.tif", CELLS), 2000: raster(tmp_path / "b.tif", cells, **other)}
        return lr.overlay(maps, align=align, tile_size=tile_size)

    return overlay


def test_rounding_noise_is_silent_and_a_small_offset_gets_a_note(pair):
    assert pair(transform=shifted(1e-7)).warnings == []
    result = pair(transform=shifted(0.04, -0.02))
    assert counts(result) == SAME and "1.00 m east-west and 0.50 m north-south" in result.warnings[0]


@pytest.mark.parametrize(
    ("transform", "offsets"),
    [
        (shifted(0.06), "1.50 m east-west"),
        (shifted(3.5, 0.2), "12.50 m east-west and 5.00 m"),
        (Affine(25.1, 0, X0, 0, -25, Y0), "4.00 m"),
    ],
)
def test_other_grids_are_refused_with_their_offsets(pair, transform, offsets):
    with pytest.raises(lr.InputError, match=f"(?s)b.tif.*{offsets}.*--align"):
        pair(transform=transform)


def test_whole_cell_offsets_and_other_extents_keep_all_land(pair):
    first, second = np.full((2, 33, 42), None)
    first[:30, 2:], second[3:, :40] = CELLS, CELLS
    expected = naive_counts(first, second)
    del expected[None, None]
    assert counts(pair(transform=shifted(-2, 3), tile_size=7)) == expected


def test_south_up(pair, tmp_path):
    south_up = Affine(25, 0, X0, 0, 25, Y0 - 25 * 30)
    assert counts(pair(CELLS[::-1], transform=south_up, tile_size=7)) == SAME
    assert counts(lr.overlay({1990: tmp_path / "b.tif", 2000: tmp_path / "a.tif"})) == SAME


@pytest.mark.parametrize(
    "crs",
    [
        CRS.from_wkt(pyproj.CRS("EPSG:28992").to_wkt("WKT1_ESRI")),
        RD_PROJ.format("0.9999079"),
        RD_PROJ.format("0.999908"),
        RD_PROJ.format("0.9999079") + " +towgs84=565.417,50.3319,465.552,-0.398957,0.343988,-1.8774,4.0725",
        "EPSG:7415",
    ],
)
def test_spellings_of_one_crs(pair, crs):
    assert counts(pair(crs=crs)) == SAME


def test_the_same_numbers_in_another_crs_are_refused(pair):
    with pytest.raises(lr.InputError, match="does not overlap"):
        pair(crs="EPSG:27700")


def test_a_missing_crs_must_be_stated(pair, tmp_path):
    with pytest.raises(lr.InputError, match="(?s)b.tif: it has no coordinate reference system.*--crs"):
        pair(crs=None)
    assert counts(lr.overlay({1990: tmp_path / "a.tif", 2000: tmp_path / "b.tif"}, crs="EPSG:28992")) == SAME


def test_align_takes_the_nearest_cell_and_is_recorded(pair):
    result = pair(transform=shifted(0.3, -0.3), align=True)
    assert counts(result) == SAME and result.record["grid"]["warped"] == {"lu_2000": "nearest"}


def test_align_at_half_a_cell_does_not_depend_on_the_tiling(pair):
    results = [counts(pair(transform=shifted(0.5, 0.5), align=True, tile_size=size)) for size in (None, 7, 13)]
    assert results[0] == results[1] == results[2]


def test_align_takes_the_majority_of_finer_classes_and_the_mean_of_stocks(pair, tmp_path):
    fine, fifth = np.kron(CELLS, np.ones((5, 5), int)), Affine(5, 0, X0, 0, -5, Y0)
    fine[2::5, 2::5] = 9  # the centre, which nearest neighbour would take
    assert counts(pair(fine, transform=fifth, align=True)) == SAME
    carbon = raster(tmp_path / "soc.tif", fine * 25, "int16", transform=fifth)
    result = lr.overlay(
        {1990: tmp_path / "a.tif", 2000: tmp_path / "a.tif"}, layers={"soil_carbon": carbon}, align=True
    )
    assert result.histories["soil_carbon_tc_ha"].tolist() == pytest.approx([24 * code + 9 for code in (1, 2, 3, 4)])


def test_align_from_another_crs(pair):
    lon, lat = pyproj.Transformer.from_crs(28992, 4326, always_xy=True).transform(X0, Y0)
    result = pair(
        np.full((50, 50), 7), transform=Affine(0.001, 0, lon - 0.01, 0, -0.001, lat + 0.01), crs="EPSG:4326", align=True
    )
    assert {key: n for key, n in counts(result).items() if key[0]} == naive_counts(CELLS, np.full(CELLS.shape, 7))


def geodesic_ha(crs, transform, rows, cols):
    """The area inside a block of cells' outline, from pyproj."""
    steps = np.linspace(0, 1, 2000)
    col = np.concatenate([steps, steps * 0 + 1, 1 - steps, steps * 0]) * (cols[1] - cols[0]) + cols[0]
    row = np.concatenate([steps * 0, steps, steps * 0 + 1, 1 - steps]) * (rows[1] - rows[0]) + rows[0]
    x, y = transform.c + transform.a * col, transform.f + transform.e * row
    return (
        abs(
            pyproj.Geod(ellps="WGS84").polygon_area_perimeter(
                *pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
            )[0]
        )
        / 1e4
    )


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("EPSG:4326", Affine(0.1, 0, 3, 0, -0.25, 70)),
        ("EPSG:3857", Affine(5000, 0, 400_000, 0, -5000, 7_100_000)),
        ("EPSG:32631", Affine(2000, 0, 1_300_000, 0, -2000, 6_000_000)),  # far outside its zone
        ("EPSG:3413", Affine(5000, 0, -100_000, 0, -5000, 50_000)),  # around the pole
    ],
)
def test_distorted_cells_get_their_ellipsoidal_area(tmp_path, crs, transform):
    cells = np.ones((60, 80))
    cells[30:, 50:] = 2
    file = raster(tmp_path / "a.tif", cells, transform=transform, crs=crs)
    carbon = {"soil_carbon": raster(tmp_path / "c.tif", cells * 50, "float32", transform=transform, crs=crs)}
    result, tiled = (lr.overlay({1990: file, 2000: file}, layers=carbon, tile_size=size) for size in (None, 11))
    corner = geodesic_ha(crs, transform, (30, 60), (50, 80))
    assert result.histories["area_ha"].tolist() == pytest.approx(
        [geodesic_ha(crs, transform, (0, 60), (0, 80)) - corner, corner], rel=1e-5
    )
    assert result.histories["soil_carbon_tc_ha"].tolist() == pytest.approx([50, 100], rel=1e-5)
    assert result.histories.equals(tiled.histories) and result.record["grid"]["cell_area"] == "ellipsoidal"


@pytest.mark.parametrize(
    ("crs", "transform", "cell_ha"),
    [
        ("EPSG:28992", Affine(20, 0, X0, 0, -30, Y0), 0.06),
        ("EPSG:2249", Affine(100, 0, 700_000, 0, -100, 2_950_000), (100 * 1200 / 3937) ** 2 / 1e4),  # US survey feet
    ],
)
def test_national_grids_keep_their_nominal_area(tmp_path, crs, transform, cell_ha):
    file = raster(tmp_path / "a.tif", np.ones((10, 10)), transform=transform, crs=crs)
    assert lr.overlay({1990: file, 2000: file}).histories["area_ha"][0] == pytest.approx(100 * cell_ha, rel=1e-12)


def test_metres_labelled_as_degrees_are_refused(tmp_path):
    file = raster(tmp_path / "a.tif", CELLS, crs="EPSG:4326")
    with pytest.raises(lr.InputError, match="CRS is in degrees, but its coordinates are not"):
        lr.overlay({1990: file, 2000: file})
