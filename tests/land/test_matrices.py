"""Matrices in place of maps, scenarios, and yearly probabilities."""

import numpy as np
import pandas as pd
import pytest

import lulucf_raster as lr
from lulucf_raster.examples import DATA
from lulucf_raster.land.markov import Calibration, calibrate, project, yearly_root
from lulucf_raster.notes import collecting
from tests.helpers import CROP, FOREST, GRASS, cli, history_project, pick, run_histories, write

HEADER = "from_year,to_year,from_class,to_class,area_ha\n"


def run(tmp_path, matrices, years=(1990, 2008), opening=None, **more):
    files = {"matrices": write(tmp_path / "m.csv", matrices)} | (
        {"opening_areas": write(tmp_path / "o.csv", opening)} if opening else {}
    )
    return lr.run({"method": "nl-2013", "years": years, **files, **more})


def test_one_matrix_gives_what_its_histories_give(tmp_path):
    rows = [[FOREST, CROP, 140], [CROP, FOREST, 280], [FOREST, FOREST, 900], [CROP, CROP, 900], [GRASS, GRASS, 50]]
    expected = run_histories(tmp_path, rows, [1990, 2008])
    square = write(tmp_path / "square.csv", "from,40,Cropland,10\n40,900,140,\nCropland,280,900,\n10,,,50\n")
    long = run(tmp_path, HEADER + "".join(f"1990,2004,{a},{b},{ha}\n" for a, b, ha in rows))
    for result in (
        long,
        lr.run(
            {
                "method": "nl-2013",
                "years": [1990, 2008],
                "matrices": {"path": str(square), "from_year": 1990, "to_year": 2004},
            }
        ),
    ):
        for name in ("convention", "kyoto"):
            pd.testing.assert_frame_equal(result.tables[name], expected.tables[name])


def test_a_runs_transitions_serve_as_matrices_by_zone(sample_run):
    result = lr.run({"method": "nl-2013", "years": [1990, 2008], "matrices": sample_run.out / "transitions.csv"})
    ours, mapped = (
        r.annual_changes.query("year == 2008").groupby(["zone", "to"])["area_kha"].sum() for r in (result, sample_run)
    )
    assert np.allclose(ours, mapped)


@pytest.mark.parametrize(("assumption", "ar_ha"), [("oldest-first", 100), ("proportional", 100 - 50 * 100 / 500)])
def test_the_assumption_about_successive_changes(tmp_path, assumption, ar_ha):
    changes = "year,from,to,area_ha\n1990,Cropland,Forest,100\n1991,Forest,Settlements,50\n"
    result = run(
        tmp_path, changes, (1990, 1991), "class,area_ha\nForest,400\nCropland,600\n", successive_changes=assumption
    )
    assert result.kyoto.query("year == 1991")["area_kha"].tolist() == pytest.approx([ar_ha / 1000, 0.05])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1990,2000,40,20,10\n", "give opening_areas"),
        ("1990,2000,40,40,10\n2001,2009,40,40,10\n", "leave a gap"),
        ("1990,2000,40,40,10\n1995,2009,40,40,10\n", "overlap"),
        ("1990,2000,40,40,10\n2000,2009,40,20,90\n", "in 2001, 10.00 ha leaves Kyoto forest, which has only 0.00 ha"),
        ("1990,2009,40,40,10\n1990,2009,40,40,10\n", "line 3: duplicate"),
        ("1990,2009,40,40,10\n1990,2009,40,Jungle,10\n", "lacks the code Jungle"),
    ],
)
def test_bad_matrices(tmp_path, rows, message):
    with pytest.raises(lr.InputError, match=message):
        run(tmp_path, HEADER + rows)


def test_matrices_that_disagree_are_reported(tmp_path):
    result = run(tmp_path, HEADER + "1990,2000,40,40,100\n2000,2009,40,40,90\n")
    assert "disagree" in result.warnings[0] and "by 10 ha" in result.warnings[0]


@pytest.mark.parametrize("route", ["histories", "matrices"])
def test_scenarios_change_rates_planting_and_activity_data(tmp_path, route):
    rows = [[FOREST, CROP, 140], [CROP, FOREST, 280], [FOREST, FOREST, 900], [CROP, CROP, 900]]
    base = history_project(
        tmp_path, rows, [1990, 2007], activity=write(tmp_path / "a.csv", "year,limestone_t\n2005,100\n2007,100\n")
    )
    if route == "matrices":
        base["matrices"] = write(
            base.pop("histories"), HEADER + "".join(f"1990,2004,{a},{b},{ha}\n" for a, b, ha in rows)
        )
    low = {
        "from_year": 2006,
        "conversions": [{"from": "Forest Land", "scale": 0}, {"to": "Kyoto forest", "ha_per_year": 50}],
    }
    high = {
        "conversions": [{"to": "Cropland", "scale": 2}],
        "activity": write(tmp_path / "b.csv", "year,limestone_t\n2007,300\n"),
    }
    result = lr.run(base | {"scenarios": {"low": low, "mid": {}, "high": high}}, tmp_path / "out")

    def by_scenario(column, **wanted):
        return [pick(result.scenarios, column, scenario=name, **wanted) for name in ("low", "mid", "high")]

    assert by_scenario("area_kha", year=2007, category="D") == pytest.approx([0.16, 0.18, 0.22])
    assert by_scenario("area_kha", year=2007, category="AR") == pytest.approx([0.42, 0.36, 0.36])
    assert by_scenario("co2_gg", year=[2005, 2007], category="5.G") == pytest.approx([0.088, 0.088, 0.176])
    assert by_scenario("co2e_gg", year=2003, regime="convention") == pytest.approx(
        [pick(result.convention, "co2e_gg", year=2003)] * 3
    )
    assert 'id="scenarios"' in (tmp_path / "out" / "report.html").read_text()
    for wrong, message in (
        ({"from_year": 2000}, "only the years from 2004"),
        ({"conversions": [{"to": "Wetlands", "scale": 2}]}, "no such conversion"),
    ):
        with pytest.raises(lr.InputError, match=message):
            lr.run(base | {"scenarios": {"low": low | wrong}})


def test_table_16_3_from_table_16_1_and_a_projection(tmp_path):
    arguments = ["--from-year", 1990, "--to-year", 1998, "--until", 2010, "--out", tmp_path / "rates"]
    assert cli("rates", DATA / "uk-2007" / "england_1990_1998.csv", *arguments).exit_code == 0
    printed = [
        [0.9854, 0.0135, 0.0007, 0.0004, 0],
        [0.0123, 0.9845, 0.0017, 0.0016, 0],
        [0.0001, 0.0068, 0.9922, 0.0009, 0],
        [0.0004, 0.0025, 0.0015, 0.9957, 0],
        [0, 0, 0, 0, 1],
    ]
    assert pd.read_csv(tmp_path / "rates" / "probabilities.csv")["probability"].tolist() == pytest.approx(
        np.ravel(printed), abs=5e-5
    )
    legend = write(
        tmp_path / "l.csv", "code,class\nBroadleaves,40\nCropland,20\nGrassland,10\nSettlements,101\nOther Land,90\n"
    )
    result = lr.run(
        {
            "method": "nl-2013",
            "years": [1990, 2010],
            "matrices": tmp_path / "rates" / "yearly_changes.csv",
            "legend": legend,
        }
    )
    assert pick(result.annual_changes, "area_kha", year=1997, to="Cropland") == pytest.approx(4565.399)  # Table 16-1


@pytest.mark.parametrize(
    ("period", "worst"),
    [([[0.7, 0.3, 0], [0, 0.7, 0.3], [0, 0, 1]], 0.05), ([[0.2, 0.8], [0.8, 0.2]], 0.31)],
    ids=["negative", "complex"],
)
def test_a_root_that_is_no_probability_matrix(period, worst):
    with collecting() as warnings:
        root = yearly_root(np.array(period), 8)
    assert root.min() >= 0 and np.allclose(root.sum(axis=1), 1) and "no 8-year root" in warnings[0]
    assert np.abs(np.linalg.matrix_power(root, 8) - period).max() < worst


def test_calibration_recovers_a_known_matrix():
    """Three free rates, so that areas alone can identify them; the prior is off by 40% and more."""
    true = np.array([[0.92, 0.08, 0], [0, 0.95, 0.05], [0.02, 0, 0.98]])
    prior = np.array([[0.95, 0.05, 0], [0, 0.925, 0.075], [0.03, 0, 0.97]])
    opening = np.array([8000.0, 1500, 500])
    observed = project(opening, true, 30) + np.random.default_rng(0).normal(0, 30, (31, 3))
    observed[5:8] = np.nan
    draws, again = (calibrate(prior, opening, Calibration(observed, 30, 0.5, steps=800, seed=3)) for _ in range(2))
    low, high = np.percentile(draws, [0.5, 99.5], axis=0)
    assert np.abs(draws.mean(axis=0) - true).max() < 0.002 and ((low <= true) & (true <= high)).all()
    assert np.allclose(draws.sum(axis=2), 1) and (high - low).max() < 0.01 and (draws == again).all()


def test_calibration_from_the_command_line(tmp_path):
    matrix = write(tmp_path / "m.csv", "from,a,b\na,900,100\nb,0,500\n")
    areas = write(
        tmp_path / "a.csv", "year,class,area_ha\n" + "".join(f"{2000 + t},a,{1000 * 0.97**t:.1f}\n" for t in range(15))
    )
    cli(
        "rates",
        matrix,
        "--from-year",
        2000,
        "--to-year",
        2005,
        "--areas",
        areas,
        "--area-error",
        5,
        "--steps",
        400,
        "--out",
        tmp_path / "out",
    )
    row = pd.read_csv(tmp_path / "out" / "probabilities.csv").iloc[1]
    assert row["low"] < 0.03 < row["high"] and row["prior"] == pytest.approx(1 - 0.9**0.2)
