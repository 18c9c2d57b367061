import numpy as np
import pytest

import lulucf_raster as lr
from lulucf_raster.carbon.sampling import multiplier

from .helpers import CROP, FOREST, GRASS, TOWN, history_project, run_histories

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
    result = lr.run(project, draws=3000, seed=1)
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
    assert inputs.loc["peat_organic_matter", "distribution"] == "none" and "peat_organic_matter" in result.warnings[-1]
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
