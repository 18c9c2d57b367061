import numpy as np
import pytest

import lulucf_raster as lr
from lulucf_raster.carbon.monte_carlo.distributions import lopsided_multiplier, multiplier
from lulucf_raster.carbon.monte_carlo.sampler import Sampler
from lulucf_raster.commands.compute import compute
from lulucf_raster.errors import Problems
from lulucf_raster.project.inputs import open_project
from tests.helpers import (
    CROP,
    FOREST,
    GRASS,
    TOWN,
    TREES,
    check,
    history_project,
    matrix_project,
    run_histories,
    tier1_project,
    write,
)

CERTAIN = {"changed": {"percent": 0}, "unchanged": {"percent": 0}}


def normal(value, percent):
    return {"value": value, "uncertainty": {"percent": percent}}


def row(result, quantity, year, category="total", regime="convention"):
    return result.uncertainty.set_index(["quantity", "regime", "year", "category"]).loc[
        quantity, regime, year, category
    ]


def test_a_linear_case_agrees_with_ipcc_error_propagation(tmp_path):
    """100 ha a year lose 80, 30 and 10 t C/ha. Equation 3.2 adds the pools, and 3.1 multiplies by the area."""
    factors = {"forest_biomass": normal(80, 10), "forest_litter": normal(30, 20), "forest_dead_wood": normal(10, 30)}
    project = history_project(
        tmp_path, [[FOREST, TOWN, 1400]], [1990, 1991], factors=factors, area_uncertainty={"changed": {"percent": 6}}
    )
    result = lr.run(project, draws=1500, seed=1)
    found, central = row(result, "level", 1990, "5.E.2"), 100 * 120 * 44 / 12 / 1000
    squares = np.array([8, 6, 3, 0.06 * 120]) ** 2
    assert (found["central_co2e_gg"], found["mean_co2e_gg"]) == pytest.approx((central, central), rel=0.003)
    assert (found["high_co2e_gg"] - found["low_co2e_gg"]) / 2 / central == pytest.approx(
        np.sqrt(squares.sum()) / 120, rel=0.05
    )
    shares = result.uncertainty_inputs.set_index("input")["kyoto_variance_share"]
    assert shares[[*factors, "area of changed land"]].tolist() == pytest.approx(squares / squares.sum(), abs=0.005)


def test_a_factor_is_drawn_once_for_all_years_and_cells(tmp_path):
    rows = [[GRASS, GRASS, lowering, 100] for lowering in (3, 8, 12)]
    factors = {"peat_bulk_density": normal(140, 20), "peat_organic_matter": {"value": 0.8}}
    project = history_project(
        tmp_path, rows, [1990, 1995], layers=["lowering_mm"], factors=factors, area_uncertainty=CERTAIN
    )
    result = lr.run(project, draws=1500)
    level, trend = row(result, "level", 1995), row(result, "trend", 1995)
    assert level["high_co2e_gg"] / level["central_co2e_gg"] == pytest.approx(1.2, abs=0.015)
    assert (trend["low_co2e_gg"], trend["high_co2e_gg"]) == pytest.approx((0, 0), abs=1e-9)
    inputs = result.uncertainty_inputs.set_index("input")
    assert inputs.loc["peat_organic_matter", "distribution"] == "none" and "peat_organic_matter" in result.warnings[0]
    assert inputs.index[0] == "peat_bulk_density"


@pytest.mark.parametrize("distribution", ["normal", "lognormal", "uniform", "triangular"])
def test_draws_are_centred_and_never_negative(distribution):
    quantiles = (np.arange(20_000) + 0.5) / 20_000
    assert multiplier(distribution, 30, quantiles).mean() == pytest.approx(1, abs=1e-3)
    assert multiplier(distribution, 400, quantiles).min() >= 0


def test_the_seed_decides_the_draws_and_the_centre_is_the_inventory(tmp_path, sample_run):
    project = history_project(tmp_path, [[FOREST, CROP, 9, 1400]], [1990, 1992], layers=["soil"])
    one, same, other = (lr.run(project, draws=20, seed=seed).uncertainty for seed in (1, 1, 2))
    assert one.equals(same) and not one.equals(other)
    assert one.query("category == '5.G'")["mean_co2e_gg"].isna().all()
    for regime in ("convention", "kyoto"):
        centre = sample_run.uncertainty.query("quantity == 'level' and regime == @regime and category == 'total'")
        assert np.allclose(centre["central_co2e_gg"], sample_run.tables[regime].groupby("year")["co2e_gg"].sum())


def test_key_categories_by_hand(tmp_path):
    result = run_histories(
        tmp_path,
        [[GRASS, GRASS, 10, 1000], [FOREST, FOREST, 0, 1000], [CROP, CROP, 0, 5]],
        [1990, 2011],
        layers=["lowering_mm"],
    )
    table = result.key_categories.set_index(["assessment", "category"])
    peat, forest = 6.16, np.array([-1.70, -1.52])
    assert table.loc[("level", "5.C.1"), "share"] == pytest.approx(peat / (peat + 1.52))
    sector = 0.18 / (peat + forest[0])
    scores = np.array([1.70 * abs(0.18 / 1.70 - sector), peat * sector])  # IPCC 2006, volume 1, equation 4.2
    assert table.loc["trend"].loc[["5.A.1", "5.C.1"], "share"].tolist() == pytest.approx(scores / scores.sum())
    assert table.loc[("base_year_level", "5.C.1"), "share"] == pytest.approx(peat / (peat + 1.70))


YEAR = {"years": [1990, 1990], "dates": (1990, 1991)}
EXACT = {"uncertainty": {"percent": 0}}


def ends(result, category, year=1990, regime="convention", quantity="level"):
    """The interval's ends as multiples of the central figure."""
    found = row(result, quantity, year, category, regime)
    return [found[f"{end}_co2e_gg"] / found["central_co2e_gg"] for end in ("low", "high")]


def test_a_distribution_on_a_formula_replaces_those_of_its_operands(tmp_path):
    """Biomass is 117.5 of the 146.25 t C/ha that are lost."""
    factors = {"soil_reference_stock": EXACT, "forest_biomass": {"uncertainty": {"percent": 50}}}
    factors["forest_above_ground_biomass"] = normal(200, 90)
    result = lr.run(tier1_project(tmp_path, [[1, 6, 100]], factors=factors, **YEAR), draws=600)
    assert ends(result, "4.F.2") == pytest.approx([1 - 0.4, 1 + 0.4], abs=0.05)
    assert check(result, "distributions_used")["detail"].endswith("no flux: 'forest_above_ground_biomass'.")


def test_a_formula_is_drawn_apart_for_its_keys(tmp_path):
    factors = {"forest_above_ground_biomass": {"by": "zone", "values": {"*": 200}}}
    factors["forest_biomass"] = {"uncertainty": {"percent": 40, "per": ["zone"]}}
    factors |= dict.fromkeys(["forest_litter", "forest_dead_wood"], {"value": 0}) | {
        "soil_reference_stock": {"value": 0}
    }
    project = tier1_project(tmp_path, [[1, 6, zone, 1] for zone in "abcd"], factors=factors, layers=["zone"], **YEAR)
    assert ends(lr.run(project, draws=600), "4.F.2") == pytest.approx([0.8, 1.2], abs=0.03)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"add": True, "values": {"Grassland": 6.4}, "uncertainty": {"percent": 5}}, [0.95, 1.05]),
        ({"uncertainty": {"low_percent": 10, "high_percent": 30}}, [0.9, 1.3]),
        ({"table": "use,value,uncertainty_percent\nGrassland,6,10\nSettlements,0,\n"}, [0.9, 1.1]),
        (
            {"add": True, "table": "use,value,uncertainty_low_percent,uncertainty_high_percent\nGrassland,6,20,5\n"},
            [0.8, 1.05],
        ),
    ],
)
def test_added_rows_and_ranges_in_a_table(tmp_path, given, expected):
    given = given | ({"table": write(tmp_path / "f.csv", given["table"])} if "table" in given else {})
    project = history_project(
        tmp_path, [[GRASS, TOWN, 100]], factors={"open_land_biomass": given}, area_uncertainty=CERTAIN, **YEAR
    )
    assert ends(lr.run(project, draws=800), "5.E.2") == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("distribution", ["normal", "lognormal", "uniform", "triangular"])
def test_a_lopsided_range_has_its_ends(distribution):
    quantiles = np.array([0.025, 0.975] if "normal" in distribution else [1e-12, 1 - 1e-12])
    assert lopsided_multiplier(distribution, 50, 200, quantiles) == pytest.approx([0.5, 3], abs=1e-4)
    assert (np.diff(lopsided_multiplier(distribution, 50, 200, np.linspace(0.001, 0.999, 999))) > 0).all()


@pytest.mark.parametrize(("own", "spread"), [({}, 0.3), ({"soil_carbon": {"uncertainty": {"percent": 10}}}, 0.1)])
def test_the_soil_carbon_layer_takes_the_tables_distribution_or_its_own(tmp_path, own, spread):
    factors = {"soil_stock": {"uncertainty": {"percent": 30}}, "n2o_per_nitrogen": {"value": 0}} | own
    project = history_project(
        tmp_path,
        [[FOREST, GRASS, 2, 250, 100]],
        [1991, 1991],
        (1990, 1991),
        ["soil", "soil_carbon_tc_ha"],
        factors=factors,
        area_uncertainty=CERTAIN,
    )
    assert ends(lr.run(project, draws=600), "D", 1991, "kyoto") == pytest.approx(
        [1 - spread, 1 + spread], rel=spread / 5
    )


def test_a_change_within_a_category_is_changed_land(tmp_path):
    factors = dict.fromkeys(["forest_litter", "forest_dead_wood", "forest_growth"], EXACT)
    project = history_project(
        tmp_path, [[FOREST, TREES, 100]], factors=factors, area_uncertainty={"changed": {"percent": 50}}, **YEAR
    )
    assert ends(lr.run(project, draws=1000), "D", regime="kyoto") == pytest.approx([0.5, 1.5], abs=0.06)


@pytest.mark.parametrize("route", [history_project, matrix_project])
def test_each_map_period_has_area_errors_of_its_own(tmp_path, route):
    rows = [[GRASS, TOWN, TOWN, 100], [GRASS, GRASS, TOWN, 100]]
    result = lr.run(
        route(tmp_path, rows, [1990, 2005], (1990, 2000, 2010), factors={"open_land_biomass": EXACT}), draws=800
    )
    yearly_gg = 10 * 6.8 * 44 / 12 / 1000
    assert row(result, "trend", 2005, "5.E.2")["high_co2e_gg"] == pytest.approx(0.15 * 2**0.5 * yearly_gg, rel=0.12)
    assert row(result, "trend", 1999, "5.E.2")["high_co2e_gg"] == pytest.approx(0, abs=1e-12)


def test_an_interval_says_what_it_covers(tmp_path):
    """Of the gross flux in t C, 2350 - 2000 is growth less harvest, and 10 x (3.872 + 5.264) the net change of
    crops and grass above and below ground."""
    factors = {"carbon_fraction": normal(0.47, 2), "soil_reference_stock": {"value": 0}}
    project = tier1_project(tmp_path, [[1, 1, 1000], [3, 2, 10]], factors=factors, **YEAR)
    result = lr.run(project, tmp_path / "out", draws=50)
    assert row(result, "level", 1990)["covered_share"] == pytest.approx(91.36 / (91.36 + 350), rel=1e-4)
    assert [row(result, "level", 1990, name)["covered_share"] for name in ("4.A.1", "4.B.2")] == [0, 1]
    assert "cover only 20%" in result.warnings[-1]  # 20.7, rounded down as in the report
    page = (tmp_path / "out" / "report.html").read_text()
    assert "No interval: distributions cover 20% of the gross flux. Give one for older_above_ground_growth" in page
    assert (
        "95%: " not in page
        and "Give an uncertainty for older_above_ground_growth, forest_losses" in result.warnings[-1]
    )
    project["factors"] |= {"older_above_ground_growth": normal(4, 30), "forest_losses": normal(2, 30)}
    assert row(lr.run(project, tmp_path / "all", draws=50), "level", 1990)["covered_share"] == 1
    assert "covers 100% of the gross flux" in (tmp_path / "all" / "report.html").read_text()


def test_no_width_does_not_stand_for_unknown(tmp_path):
    project = history_project(
        tmp_path, [[CROP, CROP, 10]], activity=write(tmp_path / "a.csv", "year,limestone_t\n1990,1000\n"), **YEAR
    )
    lime = row(lr.run(project, draws=5), "level", 1990, "5.G")
    assert lime["central_co2e_gg"] == pytest.approx(0.44) and np.isnan(lime["low_co2e_gg"]) and lime["notation"] == "NE"
    project["factors"] = {"limestone_t": {"uncertainty": {"percent": 10}}}
    assert ends(lr.run(project, draws=800), "5.G") == pytest.approx([0.9, 1.1], abs=0.015)


def test_draws_carry_the_stock_that_clearing_takes(tmp_path):
    factors = {"young_above_ground_growth": normal(8, 30), "soil_reference_stock": {"value": 0}}
    factors |= dict.fromkeys(["forest_litter", "forest_dead_wood"], {"value": 0})
    project = tier1_project(tmp_path, [[6, 1, 1, 6, 1]], [1995, 1995], factors, dates=(1990, 1991, 1995, 1996))
    assert ends(lr.run(project, draws=400), "4.F.2", 1995) == pytest.approx([0.7, 1.3], abs=0.05)


def test_a_factor_that_cancels_out_of_the_net_covers_nothing(tmp_path):
    forest = [[FOREST, FOREST, 1000]]
    project = history_project(tmp_path, forest, [1995, 1995], factors={"forest_net_gain": {"value": 2.4}})
    assert row(lr.run(project, draws=5), "level", 1995)["covered_share"] == 0
    project = tier1_project(
        tmp_path, [[1, 1, 1000]], [1995, 1995], {"forest_net_gain": {"uncertainty": {"percent": 9}}}
    )
    assert row(lr.run(project, draws=5), "level", 1995)["covered_share"] == 1


def test_a_signed_factor_may_change_its_sign(tmp_path):
    more = {"factors": {"forest_net_gain": normal(0.1, 300)}, "area_uncertainty": CERTAIN}
    drawn = row(
        lr.run(history_project(tmp_path, [[FOREST, FOREST, 1e5]], [1990, 1990], **more), draws=300), "level", 1990
    )
    assert [drawn["low_co2e_gg"], drawn["high_co2e_gg"]] == pytest.approx([-146.7, 73.3], abs=20)


@pytest.mark.parametrize("period", [{"value": 20}, {"formula": "dead_matter_years"}])
def test_a_drawn_transition_period_also_spreads_a_change_in_management(tmp_path, period):
    """Cropland's 95 x 0.69 t C/ha rise by a tenth from 1995. A draw of 10.4 years completes that in 2004."""
    management = write(tmp_path / "f.csv", "year,value\n1990,1\n1994,1\n1995,1.1\n")
    factors = {
        "soil_management_factor": {"table": management},
        "soil_transition_years": period | {"uncertainty": {"distribution": "uniform", "percent": 50}},
    }
    project, land = open_project(tier1_project(tmp_path, [[2, 2, 1000]], [1990, 2020], factors), Problems())
    sampler = Sampler(compute(project.parameters, land).inventory)
    (drawn,) = (each for each in sampler.variables if each.input == "soil_transition_years")
    found_gg = sampler.result([(drawn, np.array([0.52]))]).sum(axis=1)
    assert found_gg == pytest.approx([0] * 5 + [-95 * 0.69 * 0.1 / 10 * 44 / 12] * 10 + [0] * 16)
