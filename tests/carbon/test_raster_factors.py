"""Factors from rasters, against a plain calculation for each cell."""

import numpy as np
import pandas as pd
import pytest
import rasterio
from affine import Affine

import lulucf_raster as lr
from lulucf_raster import limits

from ..helpers import (
    BIOMASS,
    CROP,
    FOREST,
    FOREST_FACTORS,
    X0,
    Y0,
    carbon_t,
    matrix_project,
    pick,
    raster,
    write,
)

F, C, HA, SHAPE = 1, 2, 0.0625, (12, 16)  # Tier 1's codes of forest and cropland
WHOLE_TREE = 1.25 * 0.47  # (1 + root to shoot) x carbon fraction
AGB, GROWTH = "forest_above_ground_biomass", "older_above_ground_growth"
TILED = {"tiled": True, "blockxsize": 16, "blockysize": 16}


def project(folder, maps, rasters, **more):
    values = FOREST_FACTORS | {"carbon_fraction": 0.47, "open_land_biomass": 0}
    factors = {name: {"value": value} for name, value in values.items()}
    for name, cells in rasters.items():
        file = raster(folder / f"{name}.tif", cells, "float32", **TILED)
        factors[name] = {"raster": {"path": file, "year": min(maps)}}
    return {
        "method": "ipcc-tier1",
        "years": [min(maps), max(maps) - 1],
        "land_use": {year: raster(folder / f"{year}.tif", cells, **TILED) for year, cells in maps.items()},
        "everywhere": {"climate": "Cool temperate moist", "soil": "High-activity clay"},
        "factors": factors,
        **more,
    }


def read(result, name):
    with rasterio.open(result.out / "maps" / f"{name}.tif") as file:
        return file.read(1, masked=True).filled(np.nan)


def warned(result, text):
    return [each for each in result.warnings if text in each]


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    """Biomass with gaps, growth, and losses that may be negative, beside soil carbon and zones."""
    folder, random = tmp_path_factory.mktemp("three"), np.random.default_rng(0)
    first = random.choice([F, C], SHAPE, p=[0.8, 0.2])
    cleared = (first == F) & (random.random(SHAPE) < 0.3)
    agb = random.integers(50, 200, SHAPE) + 150.0 * cleared
    agb[(random.random(SHAPE) < 0.1) | (first == C)] = np.nan
    growth, losses = random.integers(200, 600, SHAPE) / 100, random.integers(-100, 200, SHAPE) / 100
    zones = np.indices(SHAPE)[1] // 8 + 1
    given = project(
        folder,
        {2000: first, 2004: np.where(cleared, C, first)},
        {AGB: agb, GROWTH: growth, "forest_losses": losses},
        layers={"soil_carbon": raster(folder / "soc.tif", random.integers(40, 90, SHAPE), "float32")},
        zones=raster(folder / "zones.tif", zones),
    )
    given["factors"]["forest_losses"]["signed"] = True
    given["factors"][AGB]["value"] = 200
    result = lr.run(given, folder / "run", maps=[2001], pool_maps=True, stock_maps=[2000])
    for same_uses in (cleared, (first == F) & ~cleared):
        agb[same_uses & np.isnan(agb)] = np.nanmean(agb[same_uses])
    # In 2001 a quarter of the cleared land is cleared, and half of it is still forest.
    still_forest = np.where(cleared, 0.5, first == F)
    change_tc_ha = still_forest * (growth * WHOLE_TREE - losses) - np.where(cleared, agb, 0) * WHOLE_TREE / 4
    return given, result, {"change": change_tc_ha, "agb": np.nan_to_num(agb), "zones": zones, "cleared": cleared}


def test_each_cell_has_its_own_flux_and_stock(three):
    _, result, cells = three
    flux = sum(read(result, f"flux_2001_{pool}") for pool in BIOMASS[:2])
    assert flux == pytest.approx(cells["change"] * -44 / 12, rel=1e-5, abs=1e-4)
    for zone in (1, 2):
        expected_t = cells["change"][cells["zones"] == zone].sum() * HA
        assert carbon_t(result, year=2001, pool=BIOMASS, zone=str(zone)) == pytest.approx(expected_t, rel=1e-6)
    forest = cells["agb"] > 0
    assert read(result, f"stock_2000_{BIOMASS[0]}")[forest] == pytest.approx(cells["agb"][forest] * 0.47, rel=1e-5)
    assert warned(result, f"{AGB} is nodata on") and not warned(result, "is cleared from")
    assert warned(result, f"acted on no land: '{AGB} in gaps'")  # all forest has cells like it with a value


def test_a_cell_explains_itself(three):
    _, result, cells = three
    row, col = np.argwhere(cells["cleared"] & (cells["agb"] % 1 == 0))[0]
    told = lr.explain(result.out, at=(X0 + 25 * col + 1, Y0 - 25 * row - 1), year=2001)
    assert f"{AGB}: {cells['agb'][row, col]:g} t/ha\n" in told and f"by cell, from {AGB}.tif of 2000" in told
    assert f"-{cells['agb'][row, col]:g} x (1 + 0.25) x 0.47" in told
    on_the_map = float(told.split("On the flux map: ")[1].split()[0])
    assert on_the_map == pytest.approx(read(result, "flux_2001")[row, col], rel=1e-4)
    assert "This is the figure in convention.csv" in lr.explain(result.out, category="4.B.2")


def test_stored_histories_give_the_same_figures(three, tmp_path, monkeypatch):
    given, result, _ = three
    assert {f"{AGB}_t_ha", f"{AGB}_area_ha", "forest_losses_tc_ha_yr", "soil_carbon_tc_ha"} < set(result.histories)
    monkeypatch.setattr(limits, "HISTORIES", 4)
    past = lr.run(given, tmp_path / "past")
    monkeypatch.undo()
    assert lr.compare(result.out, past.out).differences.empty
    tables = {key: value for key, value in given.items() if key not in ("land_use", "layers", "zones")}
    for histories in (result.out / "histories.csv", past.out / "histories.nc"):
        again = lr.run(tables | {"histories": histories})
        pd.testing.assert_frame_equal(again.stock_changes, result.stock_changes, rtol=1e-8)
        assert warned(again, f"The raster of '{AGB}' is not read")
    plain = tables | {"factors": given["factors"] | {AGB: {"value": 200}}, "histories": result.out / "histories.csv"}
    assert warned(lr.run(plain), f"the histories' values of '{AGB}', as that factor names no raster")
    result.histories.drop(columns=[f"{AGB}_t_ha", f"{AGB}_area_ha"]).to_csv(tmp_path / "h.csv", index=False)
    with pytest.raises(lr.InputError, match=f"no column '{AGB}_t_ha'"):
        lr.run(tables | {"histories": tmp_path / "h.csv"})


def test_yearly_maps_with_woods_that_come_and_go(tmp_path):
    random, years = np.random.default_rng(1), range(2000, 2009)
    forest = np.logical_xor.accumulate(random.random((len(years), *SHAPE)) < [[[0.7]], *[[[0.2]]] * 8])
    forest[1] &= forest[0]  # no gains in the first year, which a backcast would make young forest of
    agb, young = random.integers(50, 300, SHAPE), random.integers(2, 12, SHAPE)
    maps = dict(zip(years, np.where(forest, F, C)))
    zones = np.indices(SHAPE)[0] // 6
    given = project(tmp_path, maps, {AGB: agb, "young_above_ground_growth": young}, backcast_years=3)
    given["factors"]["forest_losses"] = {"value": 0}
    result = lr.run(given | {"zones": raster(tmp_path / "z.tif", zones)})
    old, grown_t_ha = forest[0], np.zeros(SHAPE)
    for year, was, now in zip(years, forest, forest[1:]):
        lost_t_ha = (was & ~now) * np.where(old, agb, grown_t_ha)
        old = old & now
        gained_t_ha = now * np.where(old, 4, young)
        grown_t_ha, change_tc_ha = (grown_t_ha + gained_t_ha) * now, (gained_t_ha - lost_t_ha) * 0.47
        found_t = carbon_t(result, year=year, pool=BIOMASS[0], zone="1")
        assert found_t == pytest.approx(change_tc_ha[zones == 1].sum() * HA)
    flux = result.flux_map(2007, pool=BIOMASS[0]).to_numpy()
    assert flux == pytest.approx(change_tc_ha * -44 / 12, rel=1e-5, abs=1e-4)


def test_years_after_the_last_map_clear_the_forest_that_is_left(tmp_path):
    given = project(tmp_path, {2000: [[F, F, F]], 2002: [[C, F, F]]}, {AGB: [[300, 100, 60]]}, years=[2000, 2002])
    given["scenarios"] = {"none": {"conversions": [{"from": "Forest", "scale": 0}]}}
    result = lr.run(given)
    lost_t = [carbon_t(result, year=year, pool=BIOMASS, category="4.B.2") for year in (2001, 2002)]
    assert lost_t == pytest.approx(np.array([300, 80]) * -WHOLE_TREE * HA / 2)
    assert pick(result.scenarios, "co2e_gg", year=2001) == pytest.approx(pick(result.convention, "co2e_gg", year=2001))


def test_fire_burns_the_cells_of_old_forest_and_what_stands_in_new(tmp_path):
    activity = write(tmp_path / "a.csv", f"year,burnt_forest_ha\n2001,{HA}\n")
    maps = {2000: [[F, F, C]], 2001: [[F, F, F]], 2002: [[F, F, F]]}
    given = project(tmp_path, maps, {AGB: [[300, 100, 0]]}, activity=activity)
    given["factors"] |= {"forest_combustion": {"value": 0.5}, "fire_ch4": {"value": 5}}
    burnt_t = (300 + 100 + 8) * 0.5 * HA / 3
    assert pick(lr.run(given).convention, "ch4_gg", year=2001) * 1000 == pytest.approx(burnt_t * 5 / 1000)


def dutch(folder, agb, **factor):
    maps = {1990: [[FOREST] * 3], 1992: [[CROP, CROP, FOREST]]}
    return {
        "method": "nl-2013",
        "years": [1990, 1991],
        "land_use": {year: raster(folder / f"{year}.tif", cells) for year, cells in maps.items()},
        "factors": {"forest_biomass": {"raster": agb, **factor}},
    }


def lost_tc_ha(result):
    """On the two cleared cells, of which one is cleared in a year."""
    return -carbon_t(result, "kyoto", year=1990, pool=BIOMASS, flow="loss") / HA


def test_scaled_tiles_on_a_finer_grid_are_averaged(tmp_path):
    for name, left, cells in (("a", 0, [[100, 300]] * 2), ("b", 25, [[500, 700, 10, 10]] * 2)):
        raster(tmp_path / f"agb_{name}.tif", cells, "int16", -1, Affine(12.5, 0, X0 + left, 0, -12.5, Y0))
        with rasterio.open(tmp_path / f"agb_{name}.tif", "r+") as file:
            file.scales, file.offsets = [0.1], [5]
    result = lr.run(dutch(tmp_path, str(tmp_path / "agb_*.tif")) | {"align": True})
    assert lost_tc_ha(result) == pytest.approx((25 + 65) / 2)
    assert warned(result, "Give its year")


def test_land_without_any_value_takes_the_table(tmp_path):
    agb = raster(tmp_path / "agb.tif", [[np.nan, np.nan, 40]], "float32")
    result = lr.run(dutch(tmp_path, agb, value=70))
    assert lost_tc_ha(result) == pytest.approx(70)
    assert warned(result, "0.12 ha in 1990 needs 'forest_biomass', but no cell")
    given = project(tmp_path, {2000: [[F, F]], 2001: [[F, C]]}, {"forest_losses": [[np.nan, 1]]})
    with pytest.raises(lr.InputError, match=r"\[factors.forest_losses\] in the project file, as a value or a table"):
        lr.run(given)


def test_a_map_from_after_the_clearing_and_another_unit_are_named(tmp_path):
    agb = raster(tmp_path / "agb.tif", [[5, 5, 90]], "float32")
    for unit, year, warnings in (("Mg C ha-1", 1990, 0), ("Mg/ha", 1991, 1)):
        with rasterio.open(agb, "r+") as file:
            file.units = [unit]
        result = lr.run(dutch(tmp_path, {"path": agb, "year": year}))
        assert len(warned(result, "of 0.06 ha that is cleared from 1990 to 1990")) == warnings
        assert len(warned(result, "states the unit")) == warnings


def test_a_distribution_moves_every_cell(tmp_path):
    agb = raster(tmp_path / "agb.tif", [[100, 300, 50]], "float32")
    given = dutch(tmp_path, agb, uncertainty={"distribution": "uniform", "percent": 50})
    certain = {"uncertainty": {"percent": 0}}
    given["factors"] |= dict.fromkeys(("forest_litter", "forest_dead_wood", "open_land_biomass"), certain)
    given["area_uncertainty"] = {"changed": {"percent": 0}}
    result = lr.run(given, draws=60)
    low, high = (pick(result.uncertainty, end, year=1990, category="5.B.2") for end in ("low_co2e_gg", "high_co2e_gg"))
    assert (high - low) * 1000 == pytest.approx(0.95 * 200 * HA * 44 / 12, rel=0.15)
    assert not warned(result, "acted on no")


@pytest.mark.parametrize(
    ("name", "cells", "more", "message"),
    [
        (AGB, [[100, -9999]], {}, "1 cells are below 0 or above 9,000"),
        ("forest_losses", [[1, 255]], {}, "above 90, which is no forest losses rate"),
        (AGB, [[1, 1]], {AGB: {"unit": "t C/ha"}}, "convert it to t/ha"),
        ("forest_root_to_shoot", [[1, 1]], {}, "only a stock or a rate"),
        ("soil_reference_stock", [[1, 1]], {}, "give the map as the layer soil_carbon"),
        ("perennial_growth", [[1, 1]], {}, "perennial_crops compares it"),
        (AGB, [[1, 1]], {"forest_biomass": {"formula": f"{AGB} * {AGB}"}}, "multiplies it by another raster"),
        (AGB, [[1, 1]], {AGB: {"by_cell": {"file": "a", "gaps": "b"}}}, "by_cell"),
        (AGB, [[1, 1]], {"forest_biomass": {"formula": f"100 / {AGB}"}}, "forest_clearing divides by it"),
        (AGB, [[1, 1]], {"forest_biomass": {"formula": f"{AGB} - 50"}}, "can give less than nothing"),
    ],
)
def test_what_a_raster_cannot_give_is_refused(tmp_path, name, cells, more, message):
    given = project(tmp_path, {2000: [[F, F]], 2001: [[F, C]]}, {name: cells})
    for other, keys in more.items():
        given["factors"][other] = given["factors"].get(other, {}) | keys
    with pytest.raises(lr.InputError, match=message):
        lr.run(given)


def test_a_change_between_two_uses_is_refused(tmp_path):
    """One value for a cell would give a conversion and its reverse the same sign."""
    land_use = {year: raster(tmp_path / f"{year}.tif", [[1]]) for year in (1990, 1991)}
    factors = {"open_land_density_change": {"raster": raster(tmp_path / "d.tif", [[1]], "float32")}}
    with pytest.raises(lr.InputError, match="of two uses, and a cell has one value"):
        lr.run({"method": "uk-2007", "years": [1990, 1990], "land_use": land_use, "factors": factors})


def test_matrices_are_refused(tmp_path):
    factors = {"forest_biomass": {"raster": "agb.tif"}}
    with pytest.raises(lr.InputError, match="a matrix does not say which cells change"):
        lr.run(matrix_project(tmp_path, [[FOREST, CROP, 1]], [1990, 1991], factors=factors))


def test_woods_planted_after_the_map_are_cleared_as_a_gap(tmp_path):
    maps = {1990: [[CROP, FOREST]], 1991: [[FOREST, FOREST]], 1995: [[FOREST, FOREST]], 1996: [[CROP, CROP]]}
    agb = {"path": raster(tmp_path / "agb.tif", [[0, 40]], "float32"), "year": 1990}
    land_use = {year: raster(tmp_path / f"{year}.tif", cells) for year, cells in maps.items()}
    factors = {"forest_biomass": {"raster": agb, "value": 70}}
    result = lr.run({"method": "nl-2013", "years": [1995, 1995], "land_use": land_use, "factors": factors})
    assert carbon_t(result, pool=BIOMASS, flow="loss") == pytest.approx(-(70 + 40) * HA)
    assert warned(result, "planted after that map")


@pytest.mark.parametrize(
    ("cells", "dtype", "size", "scale"),
    [([[65535, *[9] * 29], *[[9] * 30] * 9], "uint16", 2.5, 1), ([[9, 32767, 9]], "int16", 25, 0.1)],
)
def test_untagged_nodata_cannot_hide_in_a_mean_or_behind_a_scale(tmp_path, cells, dtype, size, scale):
    agb = raster(tmp_path / "agb.tif", cells, dtype, None, Affine(size, 0, X0, 0, -size, Y0))
    with rasterio.open(agb, "r+") as file:
        file.scales = [scale]
    with pytest.raises(lr.InputError, match="state its nodata value"):
        lr.run(dutch(tmp_path, agb) | {"align": True})


def test_a_unit_and_a_scale_in_the_tags_are_named(tmp_path):
    with rasterio.open(agb := raster(tmp_path / "agb.tif", [[5, 5, 90]], "int16"), "r+") as file:
        file.update_tags(units="Mg/ha")
        file.update_tags(1, scale_factor="0.1")
    result = lr.run(dutch(tmp_path, agb))
    assert warned(result, "states the unit 'Mg/ha'") and warned(result, "scale_factor of 0.1")


def test_what_a_biomass_map_cannot_carry_is_named(tmp_path):
    activity = write(tmp_path / "a.csv", "year,wood_removals_m3,burnt_forest_ha\n2001,10,0.01\n")
    more = {"activity": activity, "zones": raster(tmp_path / "z.tif", [[1, 2, 2]]), "whole_year_maps": True}
    given = project(tmp_path, {2000: [[F, F, F]], 2001: [[F, F, C]]}, {"forest_biomass": [[0, 400, 0]]}, **more)
    given["factors"]["forest_biomass"]["raster"]["year"] = 2001
    given["factors"]["removals_expansion"] = {"value": 1}
    given["factors"]["forest_combustion"] = {"value": 0.5}
    result = lr.run(given | {"years": [2001, 2001]})
    for text in ("Use a map of 2000 or earlier", "growth between", "not from your 'forest_biomass'", "some land holds"):
        assert warned(result, text), text
