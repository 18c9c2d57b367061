"""The years after the data, and scenarios."""

import pytest

import lulucf_raster as lr
from tests.helpers import FOREST, GRASS, HEATH, TOWN, TREES, history_project, matrix_project, pick, write

ROUTES = pytest.mark.parametrize("project", [history_project, matrix_project])


@ROUTES
@pytest.mark.parametrize("recoded", [GRASS, 11, HEATH])
def test_recoding_within_a_use_leaves_land_for_the_real_conversions(tmp_path, project, recoded):
    rows = [[GRASS, GRASS, 150], [GRASS, recoded, 5000], [GRASS, TOWN, 500]]
    result = lr.run(project(tmp_path, rows, [1995, 1999], dates=(1990, 1995)))
    assert result.convention.query("category == '5.E.2'")["area_kha"].tolist() == pytest.approx([0.1] * 5)
    assert result.warnings == []


@ROUTES
def test_a_projection_takes_land_of_the_same_class_first(tmp_path, project):
    """Grassland on peat is drained and heath is not, so the emission shows which of them was built on."""
    rows = [[GRASS, GRASS, 10, 150], [HEATH, HEATH, 10, 1000], [GRASS, TOWN, 10, 500]]
    result = lr.run(project(tmp_path, rows, [1995, 1996], dates=(1990, 1995), layers=["lowering_mm"]))
    peat = result.stock_changes.query("regime == 'convention' and pool == 'organic_soil'")
    assert peat.groupby("year")["stock_change_gg_c"].sum().tolist() == pytest.approx([-50 * 6.16 / 1000, 0])
    assert pick(result.convention, "area_kha", year=1996, category="5.E.2") == pytest.approx(0.1)


@ROUTES
@pytest.mark.parametrize(
    ("conversion", "ar_kha", "d_kha"),
    [
        ({"to": "Forest Land", "ha_per_year": 1000}, 2.0, 1.32),
        ({"from": "Forest Land", "scale": 0}, 1.1, 1.3),
        ({"from": "Forest Land", "to": "Forest Land", "scale": 0}, 1.1, 1.22),
    ],
)
def test_a_category_means_what_enters_or_leaves_it(tmp_path, project, conversion, ar_kha, d_kha):
    rows = [
        [GRASS, GRASS, 9e4],
        [FOREST, FOREST, 9e4],
        [GRASS, FOREST, 1000],
        [FOREST, TREES, 1000],
        [FOREST, TOWN, 200],
    ]
    scenarios = {"s": {"conversions": [conversion]}}
    table = lr.run(project(tmp_path, rows, [1990, 2000], dates=(1990, 2000), scenarios=scenarios)).scenarios
    assert [pick(table, "area_kha", year=2000, category=name) for name in ("AR", "D")] == pytest.approx([ar_kha, d_kha])


@ROUTES
def test_a_scenarios_amounts_replace_only_their_own_years_and_zones(tmp_path, project):
    header = "year,zone,limestone_t\n"
    lime = write(
        tmp_path / "a.csv", header + "".join(f"{year},{zone},1000\n" for year in (1995, 2000) for zone in "ab")
    )
    scenarios = {"s": {"activity": write(tmp_path / "b.csv", header + "1995,a,0\n2000,a,0\n2050,a,1\n")}}
    rows = [[GRASS, GRASS, zone, 10] for zone in "ab"]
    result = lr.run(project(tmp_path, rows, [1995, 2000], (1990, 2000), ["zone"], activity=lime, scenarios=scenarios))
    assert [pick(result.scenarios, "co2_gg", year=year) for year in (1995, 2000)] == pytest.approx([0.88, 0.44])
    assert result.warnings == [
        "Scenario 's': its amounts of 'limestone_t' before 2000 are not used; from_year sets its start.",
        "Scenario 's': these inputs acted on no land: 'limestone_t' for year 2050.",
    ]


def test_a_scenarios_amounts_by_zone_move_no_conversion(tmp_path):
    rows = [[GRASS, TOWN, "a", 1000], [GRASS, GRASS, "a", 10], [GRASS, GRASS, "b", 990]]
    scenarios = {"s": {"activity": write(tmp_path / "b.csv", "year,zone,limestone_t\n2000,b,1\n")}}
    result = lr.run(history_project(tmp_path, rows, [2000, 2000], (1990, 2000), ["zone"], scenarios=scenarios))
    assert pick(result.scenarios, "area_kha", category="5.E.2") == pytest.approx(0.1)


def test_a_scenario_may_stop_all_planting_and_then_name_one(tmp_path):
    only_on_grass = [{"to": "Forest Land", "scale": 0}, {"from": "Grassland", "to": "Forest Land", "ha_per_year": 30}]
    rows = [[10, 10, 1000], [20, 20, 1000], [10, 40, 100], [20, 40, 50]]
    more = {"dates": (1990, 2000), "scenarios": {"a": {"conversions": only_on_grass}}}
    result = lr.run(history_project(tmp_path, rows, [2000, 2000], **more))
    assert result.scenarios.query("category == 'AR'")["area_kha"].sum() == pytest.approx(0.18)
