"""Each check fails when it should."""

import dataclasses

import numpy as np
import pytest

import lulucf_raster as lr
from lulucf_raster.accounts import bridge
from lulucf_raster.accounts.roll_up import roll_up
from lulucf_raster.carbon.pools import MODELS
from lulucf_raster.cells import write_maps
from lulucf_raster.checks.audit import audit
from lulucf_raster.commands.compute import compute
from lulucf_raster.errors import Problems
from lulucf_raster.project.histories import read_histories
from lulucf_raster.project.load import load_project
from tests.helpers import CROP, FOREST, GRASS, TOWN, TREES, WATER, cli, history_project, raster, run_histories, write

ROWS = [
    [FOREST, CROP, 9, "a", 140],
    [CROP, FOREST, 7, "b", 280],
    [FOREST, FOREST, 9, "b", 900],
    [TREES, FOREST, 7, "a", 14],
    [CROP, CROP, 7, "a", 900],
]


@pytest.fixture
def project(tmp_path):
    return history_project(tmp_path, ROWS, [1990, 2012], layers=["soil", "zone"])


@pytest.fixture
def computed(project, tmp_path):
    loaded = load_project(project, Problems())
    return compute(loaded.parameters, read_histories(loaded.file.histories, tmp_path))


def failing(computed, rolled):
    return {check.check for check in audit(rolled, computed.inventory, computed.places) if check.status == "fail"}


@pytest.mark.parametrize(
    ("table", "rows", "column", "checks"),
    [
        ("convention", "year == 2000 and category == '5.B.1'", "area_kha", {"area_conserved", "zones_sum_to_nation"}),
        ("convention", "year == 2000 and category == '5.A.1'", "co2e_gg", {"zones_sum_to_nation"}),
        ("annual_changes", "year == 1995", "area_kha", {"closing_is_opening"}),
        ("annual_changes", "year > 0", "area_kha", {"areas_match_maps"}),
        ("convention", "year == 2000", "co2_gg", {"stocks_sum_to_co2"}),
        (
            "stocks",
            "year == 2000 and pool == 'dead_wood'",
            "closing_gg_c",
            {"stock_balance_dead_wood", "stocks_sum_to_co2"},
        ),
        ("stocks", "pool == 'litter'", "created_by_rule_gg_c", {"stock_balance_litter", "stocks_sum_to_co2"}),
        ("kyoto_areas", "year == 2000", "area_kha", {"kyoto_closing_is_opening"}),
        ("bridge", "year == 2000", "area_kha", {"bridge_closes_area"}),
        ("bridge", "term == 'on land in both: mineral soil'", "co2e_gg", {"bridge_closes_emissions"}),
    ],
)
def test_a_figure_that_is_off_by_a_thousandth(computed, table, rows, column, checks):
    rolled = roll_up(computed.inventory)
    assert failing(computed, rolled) == set()
    rolled.tables[table].loc[rolled.tables[table].eval(rows), column] *= 1.001
    assert failing(computed, rolled) == checks


def test_a_flux_that_the_stocks_do_not_show(computed):
    rolled = roll_up(computed.inventory)
    fluxes = rolled.accounts["convention"].fluxes
    fluxes.loc[fluxes.eval("year == 2000 and pool == 'litter'"), "stock_gg_c"] *= 1.001
    assert failing(computed, rolled) == {"stock_balance_litter"}


def test_land_that_leaves_d(computed):
    rolled = roll_up(computed.inventory)
    moves = rolled.tables["kyoto_areas"]
    moves.loc[moves.eval("year == 2012 and from_activity == 'D'"), "to_activity"] = "AR"
    assert failing(computed, rolled) == {"d_never_shrinks"}


def test_a_bridge_that_lacks_a_term_does_not_close(computed, monkeypatch):
    groups = bridge._groups(computed.inventory)
    del groups["AR"][2]["trees outside forest that became forest"]
    monkeypatch.setattr(bridge, "_groups", lambda _: groups)
    assert failing(computed, roll_up(computed.inventory)) == {"bridge_closes_area", "bridge_closes_emissions"}


@pytest.mark.parametrize(
    ("name", "flow", "failed"),
    [
        ("mineral_soil_linear", "net", {"soil_carbon_conserved", "stock_balance_mineral_soil"}),
        ("open_land_biomass", "gain", {"stock_balance_above_ground_biomass", "stock_balance_below_ground_biomass"}),
    ],
)
def test_a_model_that_leaks_carbon_fails_the_run(project, monkeypatch, tmp_path, name, flow, failed):
    model = MODELS[name]

    def leaking(land, f):
        for said in model.function(land, f):
            yield dataclasses.replace(said, rate=said.rate * 0.99) if getattr(said, "part", "") == flow else said

    monkeypatch.setitem(MODELS, name, dataclasses.replace(model, function=leaking))
    with pytest.raises(lr.LulucfError, match="failed its own checks"):
        lr.run(project, tmp_path / "out")
    assert set(lr.open_run(tmp_path / "out").checks.query("status == 'fail'")["check"]) == failed | {
        "stocks_sum_to_co2"
    }
    assert "do not use these figures" in (tmp_path / "out" / "report.html").read_text()


def test_a_map_that_does_not_sum_to_its_table_gives_exit_1(monkeypatch, tmp_path):
    raster(tmp_path / "a.tif", [[FOREST, CROP, CROP]])
    project = write(tmp_path / "project.toml", 'method = "nl-2013"\nyears = [2000, 2000]\nland_use.2000 = "a.tif"\n')
    cells_of = write_maps.cells_of
    monkeypatch.setattr(write_maps, "cells_of", lambda *given: cells_of(*given[:-1], np.roll(given[-1], 1)))
    done = cli("run", project, "--maps", 2000, "--out", tmp_path / "out")
    assert done.exit_code == 1 and "maps_sum_to_tables" in done.stderr


@pytest.mark.parametrize(
    ("rows", "warned"),
    [
        ([[GRASS, TOWN, TOWN, 140], [GRASS, GRASS, TOWN, 50]], []),
        (
            [[GRASS, CROP, GRASS, 50], [GRASS, CROP, CROP, 90], [CROP, GRASS, GRASS, 140], [GRASS, GRASS, CROP, 50]],
            ["back_and_forth"],
        ),
        ([[GRASS, WATER, WATER, 140], [GRASS, GRASS, WATER, 500]], ["rate_jump"]),
    ],
)
def test_plausibility(tmp_path, rows, warned):
    checks = run_histories(
        tmp_path, [*rows, [GRASS, GRASS, GRASS, 5000]], [1990, 1990], dates=(1990, 2004, 2009)
    ).checks
    assert checks.query("status == 'warning'")["check"].tolist() == warned
