"""Real maps, with their published answers and their traps."""

import geopandas
import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import lulucf_raster as lr
from tests.helpers import SHARED, cli, counts, naive_counts, needs_real_data, pick, raster, write

pytestmark = needs_real_data
ITANHANGA = {year: SHARED / "itanhanga_modis" / "annual" / f"itanhanga_{year}.tif" for year in range(2001, 2017)}
BBG = {year: SHARED / "nl_bbg_100m" / f"bbg{year}_predominant.tif" for year in (2015, 2017, 2020)}


def legend(path, classes):
    return write(path, "code,class\n" + "".join(f"{code},{name}\n" for code, name in classes.items()))


@pytest.mark.parametrize(
    ("folder", "files", "expected", "one_date_only"),
    [
        ("plum_island", ["pie_1985.tif", "pie_1991.tif"], "expected_1985_1991_cells.csv", 0),
        ("molusce", ["init.tif", "final.tif"], "expected_cells.csv", 3),
    ],
)
def test_published_matrices(folder, files, expected, one_date_only):
    found = counts(lr.overlay({1985 + n: SHARED / folder / name for n, name in enumerate(files)}))
    matrix = pd.read_csv(SHARED / folder / expected, index_col=0).rename(columns=int).stack()
    assert {key: n for key, n in found.items() if None not in key} == matrix[matrix > 0].to_dict()
    assert sum(n for key, n in found.items() if None in key) == one_date_only


def test_itanhanga_in_both_forms_and_through_to_carbon(tmp_path):
    cli("overlay", f"2001-2016={SHARED / 'itanhanga_modis' / 'rasterItanhanga.tif'}", "--out", tmp_path / "bands")
    classes = dict.fromkeys(range(1, 17), "Cropland") | {
        1: "Trees outside forest",
        4: "Forest",
        15: "Water",
        16: "Water",
    }
    classes |= dict.fromkeys((5, 6, 7), "Grassland")
    project = {
        "method": "nl-2013",
        "years": [2001, 2016],
        "land_use": ITANHANGA,
        "legend": legend(tmp_path / "l.csv", classes),
    }
    result = lr.run(project, tmp_path / "run", maps=[2010])
    assert (tmp_path / "run" / "histories.csv").read_bytes() == (tmp_path / "bands" / "histories.csv").read_bytes()
    forest = np.array([rasterio.open(file).read(1) == 4 for file in ITANHANGA.values()])
    deforested_kha = (forest[:-1] & ~forest[1:]).any(axis=0).sum() * 231.656**2 / 1e7
    assert pick(result.kyoto, "area_kha", year=2015, activity="D") == pytest.approx(deforested_kha, rel=1e-5)


def test_corine_needs_align_at_100_m_only():
    def pair(size):
        return {2000 + year: SHARED / "corine_lausanne" / f"ls{size}_{year:02}.tif" for year in (6, 12)}

    assert lr.overlay(pair(250)).record["grid"]["warped"] == {}
    with pytest.raises(lr.InputError, match="(?s)m east-west.*--align"):
        lr.overlay(pair(100))
    found = counts(lr.overlay(pair(100), align=True))
    assert sum(n for (a, b), n in found.items() if a == b) > 0.8 * sum(found.values())


@pytest.mark.parametrize(
    "files",
    [
        ("differ_idrisi/W_RECLASS_71.rst", "differ_idrisi/W_RECLASS_99.rst"),
        ("new_guinea_cci/landcover2001s.tif", "new_guinea_cci/landcover2015s.tif"),
    ],
)
def test_sets_that_run_as_they_are(files):
    first, second = (rasterio.open(SHARED / name).read(1) for name in files)
    assert counts(lr.overlay({1971: SHARED / files[0], 1999: SHARED / files[1]})) == naive_counts(
        first[first > 0], second[first > 0]
    )


def test_new_guinea_under_tier_1_by_ecoregion(tmp_path):
    """Real maps with synthetic forest factors, so only the areas and the arithmetic are checked."""
    folder = SHARED / "new_guinea_cci"
    classes = {
        1: "Cropland",
        2: "Forest",
        3: "Grassland",
        5: "Settlements",
        6: "Grassland",
        7: "Other Land",
        9: "Wetlands",
    }
    project = {
        "method": "ipcc-tier1",
        "years": [2001, 2014],
        "land_use": {year: folder / f"landcover{year}.tif" for year in (2001, 2015)},
        "legend": legend(tmp_path / "l.csv", classes),
        "zones": {"path": folder / "ecoregions.gpkg", "field": "ECO_NAME"},
        "everywhere": {"climate": "Tropical wet", "soil": "Low-activity clay"},
    }
    with pytest.raises(lr.InputError, match="forest_root_to_shoot"):
        lr.check(project)
    forest = {"forest_above_ground_biomass": 300, "forest_root_to_shoot": 0.25, "young_above_ground_growth": 10}
    forest |= {"older_above_ground_growth": 2, "forest_losses": 1, "forest_litter": 2, "forest_dead_wood": 10}
    factors = {name: {"value": value} for name, value in forest.items()}
    factors["soil_land_use_factor"] = {"add": True, "by": "use", "values": {"Wetlands": 1, "Settlements": 0.8}}
    result = lr.run(project | {"factors": factors})
    before, after = (rasterio.open(file).read(1) for file in project["land_use"].values())
    cleared_ha = 9 * ((before == 2) & (after == 1)).sum()
    soil_gg_c = pick(
        result.stock_changes, "stock_change_gg_c", year=2014, category="4.B.2", from_="Forest", pool="mineral_soil"
    )
    assert soil_gg_c == pytest.approx(cleared_ha * 60 * (0.48 - 1) / 20 / 1000)
    assert result.convention["zone"].nunique() > 15


def test_the_netherlands_by_province(tmp_path):
    classes = dict.fromkeys((1, 2, 3, 6, 7), "Settlements") | {
        4: "Nature grassland",
        5: "Cropland",
        8: "Water",
        9: "Water",
    }
    zones = {"path": SHARED / "nl_provinces" / "NL_prov.shp", "field": "provincien"}
    result = lr.run(
        {
            "method": "nl-2013",
            "years": [2015, 2019],
            "land_use": BBG,
            "zones": zones,
            "legend": legend(tmp_path / "l.csv", classes),
        }
    )
    areas = result.convention.query("year == 2015").groupby("zone")["area_kha"].sum()
    assert len(areas) == 13 and areas["Utrecht"] == pytest.approx(145, rel=0.1)
    jump = result.checks.set_index("check").loc["rate_jump"]
    assert jump["status"] == "warning" and "Cropland to Grassland goes from 3,298 to 45,600" in jump["detail"]


def test_a_mask_without_a_crs_runs_with_the_option_that_is_named():
    layers = {"weak": SHARED / "nl_bbg_100m" / "TooWeakSoil.tif"}
    with pytest.raises(lr.InputError, match="--crs EPSG:28992"):
        lr.overlay(BBG, layers=layers)
    assert lr.overlay(BBG, layers=layers, crs="EPSG:28992").histories["weak"].nunique() == 2


def test_soil_codes_from_a_joined_table(tmp_path):
    import geopandas

    file = SHARED / "nl_soilmap_somers" / "bro_soilmap.gpkg"
    polygons = geopandas.read_file(file, layer="soilarea")
    left, bottom, right, top = polygons.total_bounds
    land = raster(
        tmp_path / "a.tif",
        np.ones((int(top - bottom) // 25 + 1, int(right - left) // 25 + 1)),
        transform=rasterio.Affine(25, 0, left, 0, -25, top),
    )
    sql = "SELECT a.*, u.soilunit_code FROM soilarea a JOIN soilarea_soilunit u USING (maparea_id)"
    table = lr.overlay(
        {1990: land, 2000: land}, layers={"soil": {"path": file, "sql": sql, "field": "soilunit_code"}}
    ).histories
    assert table.query("soil != 'nodata'")["area_ha"].sum() == pytest.approx(polygons.area.sum() / 1e4, rel=0.005)


def test_real_code_lists_are_read():
    from lulucf_raster.files.tables import read_table

    for file in (SHARED / "nl_provinces").glob("*.csv"):
        assert 10 in read_table(file, ["value", "description"]).integer("value")


def test_mapbiomas_as_published():
    folder = SHARED / "mapbiomas_maroaga"
    maps = {year: folder / f"MapBiomas_8_{year}.tif" for year in (2013, 2022)}
    areas = lr.overlay(maps, study_area=folder / "CavernaMaroaga.gpkg").class_areas
    found_km2 = [0.0009 * pick(areas, "cells", year=year, class_=3) for year in maps]
    assert found_km2 == pytest.approx([3754.7361, 3703.6962], abs=1e-4)


def test_modis_as_published():
    forest = [1, 2, 3, 4, 5, 8]  # with woody savanna
    changes = lr.overlay(
        {"path": SHARED / "modis_netcdf" / "MCD12Q1.006_500m_aid0001.nc", "variable": "LC_Type1"}
    ).transitions
    lost = changes[changes["from_class"].isin(forest) & ~changes["to_class"].isin(forest)]
    by_span = lost.groupby(lost["to_year"] - lost["from_year"])["area_ha"].sum()
    assert by_span.round().to_dict() == {1: 3061, 18: 636}
    with netCDF4.Dataset(path := SHARED / "modis_netcdf" / "LULC.nc") as file:
        cells = np.asarray(file["LULC"][:])
    assert counts(lr.overlay(path)) == naive_counts(*np.where(cells == -1, None, cells)[:, (cells != -1).any(axis=0)])


def test_hansen_as_published():
    folder, name = SHARED / "hansen_neiba", "Hansen_GFC-2023-v1.11_{}_20N_080W.tif"
    areas = lr.overlay(
        {2000: {"path": folder / name.format("treecover2000"), "min_cover": 10}},
        loss={"path": folder / name.format("lossyear"), "years": [2001, 2023]},
        min_area=1,
        study_area=folder / "gfw_sample.gpkg",
    ).class_areas
    forest_ha = {year: pick(areas, "area_ha", year=year, class_=2) for year in (2000, 2003, 2004)}
    on_a_sphere = 1.00535  # the published sums fit a sphere of the equator's radius, where cells at 18.7 N are larger
    assert forest_ha[2000] * on_a_sphere == pytest.approx(2057.33, abs=1)
    assert (forest_ha[2003] - forest_ha[2004]) * on_a_sphere == pytest.approx(33.9, abs=0.05)


def test_copernicus_as_published():
    folder = SHARED / "copernicus_neiba"
    maps, site = (
        {year: folder / f"W080N20_LC100_v3.0.1_{year}.tif" for year in (2015, 2019)},
        next(folder.glob("*.gpkg")),
    )
    inside = []
    for path in maps.values():
        with rasterio.open(path) as file:
            inside.append(file.read(1)[shapely.contains_xy(geopandas.read_file(site).geometry[0], *centres(file))])
    assert counts(lr.overlay(maps, study_area=site)) == naive_counts(*inside)


def centres(file):
    col, row = np.meshgrid(np.arange(file.width) + 0.5, np.arange(file.height) + 0.5)
    return file.transform.c + col * file.transform.a, file.transform.f + row * file.transform.e


def test_corine_polygons_as_published():
    maps = {2000 + n: {"path": SHARED / "corine_polygons" / f"CLC_{n}.shp", "field": "LABEL1"} for n in (12, 18)}
    changes = lr.overlay(maps).transitions.set_index(["from_class", "to_class"])["area_ha"]["Artificial surfaces"]
    assert changes[["Agricultural areas", "Forest and semi natural areas"]].tolist() == pytest.approx(
        [54.7, 11.2], abs=0.2
    )
