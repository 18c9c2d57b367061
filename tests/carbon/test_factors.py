"""Which row of a factor serves which land, and what is said of the rows that serve none."""

import numpy as np
import pytest

import lulucf_raster as lr
from tests.helpers import (
    BIOMASS,
    CROP,
    FOREST,
    GRASS,
    HEATH,
    TOWN,
    TREES,
    carbon_t,
    check,
    cli,
    history_project,
    matrix_project,
    pick,
    run_histories,
    tier1_project,
    write,
)

YEAR = {"years": [1990, 1990], "dates": (1990, 1991)}
ZONED = YEAR | {"layers": ["zone"]}


def table(folder, text, **more):
    return {"table": write(folder / "f.csv", text), **more}


@pytest.mark.parametrize(
    ("by", "values"),
    [
        ("use", {"Grassland": 6.8, "*": 0}),
        ("category", {"Grassland": 6.8, "*": 0}),
        ("soil_use", {"Grassland": 6.8, "*": 0}),
        ("drained", {"yes": 6.8, "no": 0}),
    ],
)
def test_what_the_old_use_held_is_looked_up_with_the_old_use(tmp_path, by, values):
    result = run_histories(
        tmp_path, [[GRASS, TOWN, 100]], **YEAR, factors={"open_land_biomass": {"by": by, "values": values}}
    )
    assert carbon_t(result, pool=BIOMASS) == pytest.approx(-680)


@pytest.mark.parametrize(("by", "young", "old"), [("converted", "yes", "no"), ("kyoto", "AR", "other")])
def test_cleared_forest_has_last_years_status(tmp_path, by, young, old):
    rows = [[CROP, FOREST, TOWN, 1], [FOREST, FOREST, TOWN, 10]]
    factors = {"forest_biomass": {"by": by, "values": {young: 3, old: 100}}}
    result = run_histories(tmp_path, rows, [1991, 1991], dates=(1990, 1991, 1992), factors=factors)
    assert carbon_t(result, pool=BIOMASS) == pytest.approx(-1003)


def test_tier_1_soil_by_category(tmp_path):
    factors = {"soil_land_use_factor": {"by": "category", "values": {"Forest Land": 1, "Cropland": 0.69}}}
    result = lr.run(tier1_project(tmp_path, [[1, 2, 2, 100]], [1990, 2009], factors, dates=(1990, 1991, 2010)))
    assert carbon_t(result, pool="mineral_soil") == pytest.approx(-2945)
    assert 1000 * result.convention["n2o_gg"].sum() == pytest.approx(2945 / 15 * 0.01 * 44 / 28)


def test_factors_by_from_and_to(tmp_path):
    factors = {
        "forest_biomass": table(
            tmp_path, "from,to,value\nForest Land,Settlements,90\nTrees outside forest,Settlements,20\n*,*,50\n"
        )
    }
    rows = [[FOREST, TOWN, 1], [TREES, TOWN, 10], [FOREST, 70, 100]]
    assert carbon_t(run_histories(tmp_path, rows, **YEAR, factors=factors), pool=BIOMASS) == pytest.approx(-5290)
    factors = {"young_above_ground_growth": {"by": "from", "values": {"Cropland": 10, "Other Land": 2}}}
    result = lr.run(tier1_project(tmp_path, [[2, 1, 1], [6, 1, 10]], [1995, 1995], factors, dates=(1990, 1991)))
    assert carbon_t(result, pool="above_ground_biomass") == pytest.approx(30 * 0.47)


def test_added_rows_win_over_the_methods(tmp_path):
    factors = {"soil_reference_stock": {"add": True, "by": "zone", "values": {"North": 200}}}
    result = lr.run(tier1_project(tmp_path, [[3, 2, "North", 100], [3, 2, "South", 100]], factors=factors, **ZONED))
    changes = [carbon_t(result, pool="mineral_soil", zone=zone) for zone in ("North", "South")]
    assert changes == pytest.approx(np.array([200, 95]) * 100 * -0.31 / 20)


@pytest.mark.parametrize(
    ("text", "add", "north", "south"),
    [
        ("year,zone,value\n1990,North,200\n2000,North,300\n", True, 250, 67.1),
        ("zone,value\nNorth,200\n", True, 200, 67.1),
        ("year,value\n1994,200\n1996,200\n", True, 67.1, 67.1),  # the method's own year stays
        ("year,value\n1995,200\n", True, 200, 200),
        ("year,zone,value\n1990,North,200\n2000,North,300\n1995,*,10\n", False, 250, 10),
    ],
)
def test_land_follows_one_series_of_years(tmp_path, text, add, north, south):
    rows, factors = (
        [[FOREST, TOWN, zone, 10] for zone in ("North", "South")],
        {"forest_biomass": table(tmp_path, text, add=add)},
    )
    result = run_histories(tmp_path, rows, [1995, 1995], dates=(1990, 2000), layers=["zone"], factors=factors)
    lost = [-carbon_t(result, pool=BIOMASS, zone=zone, category="5.E.2") for zone in ("North", "South")]
    assert lost == pytest.approx([north, south])


@pytest.mark.parametrize("key", ["north-holland", "NORTH HOLLAND", "North Holland.", "Nórth Holland", "NorthHolland"])
@pytest.mark.parametrize("kind", ["factors", "activity"])
def test_a_near_miss_is_refused(tmp_path, key, kind):
    given = {
        "factors": {"forest_biomass": {"by": "zone", "values": {key: 200, "*": 50}}},
        "activity": write(tmp_path / "a.csv", f"year,zone,burnt_forest_ha\n1990,{key},1\n"),
    }
    with pytest.raises(lr.InputError, match="but the land has 'North Holland'"):
        run_histories(tmp_path, [[FOREST, FOREST, "North Holland", 100]], **ZONED, **{kind: given[kind]})


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("young_above_ground_growth", "age,value\n1,1\n10,10\n", "varies by age, which the model"),
        ("soil_input_factor", "converted,value\nyes,1\nno,0.9\n", "'soil_input_factor': it varies by converted"),
        ("soil_transition_years", "value\n20.5\n", "give a whole number of years"),
        ("open_land_above_ground_share", "value\n2\n", "give a fraction from 0 to 1"),
        ("forest_losses", "value\n50\n", "by 1992 the losses take more above_ground_biomass than stands"),
        (
            "forest_litter",
            "zone,use,value\nA,*,1\n*,Forest,2\n",
            "zone A and for use Forest both fit|Forest and for zone A",
        ),
    ],
)
def test_what_the_model_cannot_honour_is_refused(tmp_path, name, text, message):
    rows = [[2, 2, "A", 100], [3, 2, "A", 100], [6, 1, "A", 1], [1, 1, "A", 1]]
    with pytest.raises(lr.InputError, match=message):
        lr.run(tier1_project(tmp_path, rows, [1990, 2005], {name: table(tmp_path, text)}, layers=["zone"]))


def test_a_soil_stock_by_class_is_refused_only_where_land_changes_its_class(tmp_path):
    factors = {"soil_stock": {"by": "drained", "values": {"yes": 50, "no": 90}}}
    result = run_histories(tmp_path, [[FOREST, GRASS, 2, 1]], **YEAR, layers=["soil"], factors=factors)
    assert carbon_t(result, "kyoto", pool="mineral_soil") == pytest.approx(-2)
    with pytest.raises(lr.InputError, match="varies by drained"):
        run_histories(tmp_path, [[HEATH, GRASS, 2, 1]], **YEAR, layers=["soil"], factors=factors)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"factors": {"forest_biomass": {"value": 1, "by": "zone"}}}, "said to vary by zone"),
        ({"factors": {"forest_biomass": {"add": True}}}, "but no numbers"),
        ({"factors": {"open_land_biomass": {"values": {"Grassland": 1, "grassland": 2}}}}, "two values for the use"),
        ({"factors": {"limestone_t": {"value": 1}}}, "is data, not a factor"),
        ({"reference_map": 2050}, "no map for reference_map = 2050"),
    ],
)
def test_settings_that_could_not_act_are_refused(tmp_path, given, message):
    with pytest.raises(lr.InputError, match=message):
        run_histories(tmp_path, [[FOREST, TOWN, 1]], **YEAR, **given)
    with pytest.raises(lr.InputError, match="reference_map has no effect on matrices"):
        lr.run(matrix_project(tmp_path, [[FOREST, FOREST, 1]], **YEAR, reference_map=1990))


def test_more_fire_than_forest_is_refused(tmp_path):
    activity = write(tmp_path / "a.csv", "year,burnt_forest_ha\n1990,1000\n")
    with pytest.raises(lr.InputError, match="a.csv: 'burnt_forest_ha' is 1,000 for 1990, but .* only 10.00 ha"):
        run_histories(tmp_path, [[FOREST, FOREST, 10], [GRASS, GRASS, 5000]], **YEAR, activity=activity)


def test_national_tables_run_on_one_province_and_name_what_they_spare(tmp_path):
    activity = write(
        tmp_path / "a.csv", "year,zone,burnt_forest_ha\n1990,North,1\n1990,South,500\n1991,North,1\n1992,North,1\n"
    )
    factors = {
        "forest_biomass": {"by": "zone", "values": {"Nroth": 200, "South": 70, "*": 50}},
        "soil_stock": {"value": 9},
    }
    project = history_project(
        tmp_path,
        [[FOREST, FOREST, "North", "x", 100]],
        factors=factors,
        activity=activity,
        **YEAR,
        layers=["zone", "owner"],
    )
    result = lr.run(project)
    assert carbon_t(result, pool="fire") == pytest.approx(-0.45 * (50 + 28.97 + 0.45))
    assert (
        result.warnings
        == lr.check(project)
        == [
            "These inputs acted on no land: 'forest_biomass' for zone Nroth (is it 'North'?), South; 'soil_stock'; "
            "'burnt_forest_ha' for year 1991 to 1992 and for zone South; "
            "the column 'owner', as nl-2013 has no such layer."
        ]
    )
    row = check(result, "inputs_used")
    assert (row["status"], row["value"]) == ("warning", 4) and "Nroth" in row["detail"]


@pytest.mark.parametrize(
    ("rows", "layers", "factors", "named"),
    [
        ([[1, 2, 7, 1]], ["management"], {}, "the layer 'management'"),
        ([[1, 2, 7, 1]], ["management"], {"soil_input_factor": {"by": "management", "values": {"7": 1}}}, None),
        ([[1, 2, 1]], [], {"soil_input_factor": {"by": "management", "values": {"7": 2, "*": 1}}}, "for management 7"),
        ([[1, 2, 1]], [], {"forest_biomass": {"value": 90}}, "'forest_above_ground_biomass'"),
        ([[1, 2, 1]], [], {"drained_organic_soil_loss": {"formula": "2 * 3"}}, "'drained_organic_soil_loss'"),
    ],
)
def test_layers_and_shadowed_factors_are_tallied(tmp_path, rows, layers, factors, named):
    rows = [*rows, *([first, 1, *rows[0][2:]] for first in (1, 2))]
    result = lr.run(tier1_project(tmp_path, rows, factors=factors, layers=layers, **YEAR))
    assert len(result.warnings) == bool(named) and (not named or named in result.warnings[0])


def test_soil_carbon_that_a_method_cannot_use_is_named(tmp_path):
    result = run_histories(tmp_path, [[FOREST, CROP, 80, 1]], **YEAR, layers=["soil_carbon_tc_ha"], method="nl-2001")
    assert result.warnings == ["These inputs acted on no land: the layer 'soil_carbon'."]


def test_a_soil_stock_that_only_kyoto_reports_needs_kyoto_land(tmp_path):
    factors = {"soil_stock": {"add": True, "by": "use", "values": {"Cropland": 10}}}
    for first, warnings in ((FOREST, 0), (GRASS, 1)):
        result = run_histories(tmp_path, [[first, CROP, 2, 1]], **YEAR, layers=["soil"], factors=factors)
        assert len(result.warnings) == warnings


def test_spare_codes_of_a_legend_are_listed_in_the_checks(tmp_path):
    legend = write(tmp_path / "l.csv", "code,class\n1,Forest\n2,Cropland\n3,Water\n")
    result = run_histories(tmp_path, [[1, 2, 1]], **YEAR, legend=legend)
    assert check(result, "legends_used")["detail"].endswith("land_use: 3") and not result.warnings


def test_one_amount_in_several_tables(tmp_path):
    files = [write(tmp_path / f"{year}.csv", f"year,limestone_t\n{year},1000\n") for year in (1990, 1991)]
    result = run_histories(tmp_path, [[CROP, CROP, 1]], [1990, 1991], activity=files)
    assert pick(result.convention, "co2_gg") == pytest.approx(0.88)
    with pytest.raises(lr.InputError, match="in another activity table too"):
        run_histories(tmp_path, [[CROP, CROP, 1]], [1990, 1991], activity=files[:1] * 2)


def test_a_copy_of_tier_1_with_the_dutch_n2o_rule_is_upgraded(tmp_path):
    cli("methods", "ipcc-tier1", "--copy", tmp_path / "mine")
    file = tmp_path / "mine" / "method.toml"
    write(file, file.read_text().replace("mineralisation_n2o", "soil_disturbance_n2o"))
    project = tier1_project(tmp_path, [[2, 3, 2, 100]], [1990, 2015], dates=(1990, 1991, 1992))
    assert 1000 * lr.run(project | {"method": file}).convention["n2o_gg"].sum() == pytest.approx(0.0647, abs=5e-5)


def test_a_factor_of_soil_n2o_by_from_and_to_holds_for_the_whole_transition(tmp_path):
    table = write(tmp_path / "cn.csv", "from,to,value\nKyoto forest,Cropland,30\n*,*,15\n")
    more = {"dates": (1990, 1991, 2020), "layers": ["soil"], "factors": {"soil_carbon_to_nitrogen": {"table": table}}}
    result = lr.run(history_project(tmp_path, [[40, 20, 20, 2, 100]], [1990, 2010], **more))
    assert result.convention["n2o_gg"].sum() * 1000 == pytest.approx(2800 / 30 * 0.0125 * 44 / 28)
