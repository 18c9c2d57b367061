"""The timeline and the pools against a brute-force simulation, and against hand calculations."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import lulucf_raster as lr
from tests import brute_force
from tests.helpers import (
    CROP,
    FOREST,
    GRASS,
    HEATH,
    TOWN,
    TREES,
    WATER,
    carbon_t,
    history_project,
    pick,
    run_histories,
    write,
)

CODES = st.sampled_from([40, 40, 40, 14, 20, 20, 10, 11, 30, 70, 101, 90])
SITES = st.sampled_from([(2, 0), (7, 0), (9, 0), (11, 8)])


@st.composite
def cases(draw):
    gaps = draw(st.lists(st.integers(1, 7), min_size=1, max_size=4))
    dates = np.cumsum([draw(st.sampled_from([1986, 1990, 1997])), *gaps]).tolist()
    histories = {}
    for _ in range(draw(st.integers(1, 3))):
        codes, site = tuple(draw(CODES) for _ in dates), draw(SITES)
        histories[(codes, *site)] = draw(st.integers(1, 500))
        if draw(st.booleans()):
            histories[((*codes[:-1], codes[-2]), *site)] = draw(st.integers(1, 500))
    return histories, dates, dates[-1] + draw(st.sampled_from([-1, 2, 24])), draw(st.sampled_from([None, 55.0]))


def as_totals(result):
    found = {}
    for row in result.stock_changes.dropna(subset="stock_change_gg_c").itertuples():
        key = row.regime, row.year, row.category, "biomass" if "biomass" in row.pool else row.pool
        found[key] = found.get(key, 0) + 1000 * row.stock_change_gg_c
    for regime in ("convention", "kyoto"):
        for year, line, area_kha, n2o_gg in (
            result.tables[regime].iloc[:, [0, 1, 2, 5]].fillna(0).itertuples(index=False)
        ):
            found[regime, year, line, "area"], found[regime, year, line, "n2o"] = 1000 * area_kha, 1000 * n2o_gg
    return found


@settings(max_examples=20)
@given(case=cases())
@example(
    case=(
        {((20, 40, 14, 40, 20), 9, 0): 100, ((20, 40, 14, 40, 40), 9, 0): 30},
        [1990, 1994, 1999, 2004, 2007],
        2030,
        None,
    )
)
@example(
    case=(
        {((90, 40, 101, 70, 10), 2, 0): 64, ((10, 40, 40, 40, 101), 2, 0): 9},
        [1986, 1993, 2004, 2011, 2018],
        2020,
        55.0,
    )
)
def test_equals_brute_force_over_explicit_change_years(case, tmp_path_factory):
    histories, dates, last_year, measured = case
    carbon = [] if measured is None else [measured]
    rows = [[*codes, soil, lowering, *carbon, ha] for (codes, soil, lowering), ha in histories.items()]
    layers = ["soil", "lowering_mm", "soil_carbon_tc_ha"][: 2 + len(carbon)]
    result = run_histories(tmp_path_factory.mktemp("case"), rows, [dates[0], last_year], dates=dates, layers=layers)
    found, expected = as_totals(result), brute_force.simulate(histories, dates, last_year, measured)
    for key in found.keys() | expected.keys():
        assert found.get(key, 0) == pytest.approx(expected.get(key, 0), rel=1e-9, abs=1e-8), key
    assert np.allclose(result.convention.groupby("year")["area_kha"].sum(), sum(histories.values()) / 1000)
    assert (np.diff(result.kyoto.query("activity == 'D'")["area_kha"]) >= -1e-12).all()


def test_clearing_by_hand(tmp_path):
    result = run_histories(tmp_path, [[FOREST, CROP, 1400]], [1990, 1991])
    assert carbon_t(result, year=1990, category="5.B.2") == pytest.approx(100 * (5 - 60.4 - 28.97 - 0.45))
    assert carbon_t(result, year=1990, category="5.B.2", flow="gain", pool="below_ground_biomass") == pytest.approx(250)
    assert pick(result.convention, "area_kha", year=1991, category="5.B.1") == pytest.approx(0.1)
    assert pick(result.kyoto, "area_kha", year=1991, activity="D") == pytest.approx(0.2)


def test_young_forest_by_hand(tmp_path):
    result = run_histories(tmp_path, [[GRASS, FOREST, 1400]], [1990, 2001])
    gain = carbon_t(result, year=2001, category="5.A.2", flow="gain", pool="above_ground_biomass")
    assert gain == pytest.approx(100 * 0.30 * sum(range(1, 13)) * 0.69)
    assert carbon_t(result, year=2001, flow="loss", pool="below_ground_biomass") == pytest.approx(-100 * 6.8 * 0.8)


def test_a_change_within_a_use_is_no_conversion(tmp_path):
    result = run_histories(tmp_path, [[GRASS, HEATH, 140]], [1990, 1995])
    assert pick(result.convention, "area_kha", category="5.C.2") == 0
    assert np.isnan(carbon_t(result))


def test_running_out_of_land_is_capped_with_a_warning(tmp_path):
    result = run_histories(tmp_path, [[GRASS, TOWN, 1400], [GRASS, GRASS, 150]], [2003, 2006])
    assert result.convention.query("category == '5.E.2'")["area_kha"].tolist() == pytest.approx([0.1, 0.1, 0.05, 0])
    assert any("capped, 150.00 ha short" in warning for warning in result.warnings)


def test_fire_and_lime_by_hand(tmp_path):
    activity = write(tmp_path / "a.csv", "year,burnt_forest_ha,limestone_t,dolomite_t\n1990,10,1000,2000\n1991,10,,\n")
    rows = [
        [FOREST, FOREST, 500],
        [TREES, TREES, 350],
        [WATER, FOREST, 1400],
        [FOREST, CROP, 70 * 1],
        [GRASS, GRASS, 995],
    ]
    result = run_histories(tmp_path, rows, [1990, 1991], activity=activity)
    burnt_tc, lime_t = 10 * 0.45 * (60.4 + 28.97 + 0.45), 440 + 954
    assert carbon_t(result, year=1990, category="5.A.1", pool="fire") == pytest.approx(-burnt_tc)
    assert carbon_t(result, "kyoto", year=1990, category="AR", pool="fire") == pytest.approx(-burnt_tc * 100 / 1015)
    assert pick(result.convention, "ch4_gg", year=1990) == pytest.approx(burnt_tc * 0.012 * 16 / 12 / 1000)
    assert pick(result.convention, "n2o_gg", year=1990) == pytest.approx(burnt_tc * 0.01 * 0.007 * 44 / 28 / 1000)
    assert pick(result.convention, "co2_gg", year=1990, category="5.G") == pytest.approx(lime_t / 1000)
    assert carbon_t(result, "kyoto", year=1990, pool="lime") == pytest.approx(-lime_t * 12 / 44 * 5 / 1000)
    without = result.convention.query("year == 1991 and category == '5.G'").iloc[0]
    assert np.isnan(without["co2_gg"]) and without["notation"] == "NE"


def test_what_is_not_estimated_is_never_zero(tmp_path):
    result = run_histories(tmp_path, [[FOREST, CROP, 140], [WATER, WATER, 10]], [1990, 1990])
    keys = result.convention.set_index("category")["notation"]
    assert (keys["5.D.1"], keys["5.E.1"], keys["5.G"], keys["5.B.2"]) == ("NE", "NO", "NE", "")
    soils = result.stock_changes.query("regime == 'kyoto' and pool in ('mineral_soil', 'organic_soil')")
    assert len(soils) == 2 and soils["stock_change_gg_c"].isna().all() and (soils["notation"] == "NE").all()
    for table in (result.convention, result.kyoto):
        for gas, key in (("co2_gg", "notation"), ("ch4_gg", "ch4_gg_notation"), ("n2o_gg", "n2o_gg_notation")):
            assert (table[gas].isna() == table[key].isin(["NE", "NO", "IE", "NA"])).all()


def test_nodata_keeps_the_nearest_class_and_drops_no_land(tmp_path):
    rows = [
        [FOREST, "nodata", CROP, 7, 0, 140],
        ["nodata", GRASS, GRASS, "nodata", "nodata", 60],
        [CROP, CROP, CROP, 11, "", 5],
    ]
    result = run_histories(tmp_path, rows, [1990, 2008], dates=(1990, 2004, 2009), layers=["soil", "lowering_mm"])
    assert np.allclose(result.convention.groupby("year")["area_kha"].sum(), 0.205)
    assert pick(result.kyoto, "area_kha", year=2003, activity="D") == pytest.approx(0.14)  # 2009 is nearer than 1990
    text = " ".join(result.warnings)
    assert (
        "140.00 ha" in text
        and "(60.00 ha) counts as 'Not determined'" in text
        and "5.00 ha of peat has no lowering" in text
    )


def test_many_maps_cost_little(tmp_path):
    """Forty changes have 5^40 combinations of years; the states of a year stay in the hundreds."""
    from lulucf_raster.commands.compute import compute
    from lulucf_raster.errors import Problems
    from lulucf_raster.project.histories import read_histories
    from lulucf_raster.project.load import load_project

    dates = list(range(1990, 2195, 5))
    codes = [[FOREST, TREES, CROP, GRASS, TOWN][index % 5] for index in range(len(dates))]
    project = load_project(
        history_project(tmp_path, [[*codes, 7, 10]], [1990, 2190], dates=dates, layers=["soil"]), Problems()
    )
    land = compute(project.parameters, read_histories(project.file.histories, tmp_path)).inventory.timeline
    assert max(rows.stop - rows.start for rows in land.by_year) < 200


def test_zones_do_not_change_the_nation(tmp_path):
    """Land that is converted after the last map may come from another zone than it did before."""
    rows = [[FOREST, CROP, "a", 1400], [FOREST, FOREST, "a", 50], [FOREST, FOREST, "b", 950]]
    zoned = run_histories(tmp_path, rows, [1990, 2008], layers=["zone"])
    whole = run_histories(tmp_path, [[FOREST, CROP, 1400], [FOREST, FOREST, 1000]], [1990, 2008])
    assert pick(zoned.convention, "co2e_gg", year=2008) == pytest.approx(pick(whole.convention, "co2e_gg", year=2008))
    assert pick(zoned.kyoto, "area_kha", year=2004, zone="b") == pytest.approx(0.095)


def test_an_inventory_cannot_start_before_the_first_map(tmp_path):
    with pytest.raises(lr.InputError, match="known from 1990"):
        run_histories(tmp_path, [[FOREST, CROP, 1]], [1985, 1995])
