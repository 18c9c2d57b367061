"""Reading matrices: no row is lost and no area doubled, however the tables are typed or split."""

import random

import pandas as pd
import pytest

import lulucf_raster as lr
from lulucf_raster.errors import Problems
from lulucf_raster.files.settings import TableFile
from lulucf_raster.notes import collecting
from lulucf_raster.project.load import load_project
from lulucf_raster.project.matrices.read import read_survey
from lulucf_raster.project.matrices.tables import MatrixFile
from tests.helpers import cli, write

LONG = "from_year,to_year,from,to,area_ha\n"
ZONED = "zone," + LONG
YEARLY = "year,from,to,area_ha\n"
OPENING = "class,area_ha\n40,1000\n10,1000\n"
TWO_ZONES = "zone,class,area_ha\nA,40,1000\nB,10,1000\n"


@pytest.fixture(scope="module")
def parameters():
    return load_project({"method": "nl-2013", "years": [1990, 1999], "matrices": "m.csv"}, Problems()).parameters


@pytest.fixture
def read(tmp_path, parameters):
    """Opening areas, total changes and warnings. A table is its text, or a square one's with its years."""

    def read(*tables, opening=None):
        files = []
        for index, table in enumerate(tables):
            text, *years = [table] if isinstance(table, str) else table
            path = write(tmp_path / f"m{index}.csv", text)
            files.append(MatrixFile(path=path.name, **dict(zip(("from_year", "to_year"), years))))
        areas = opening and TableFile(path=write(tmp_path / "o.csv", opening).name)
        with collecting(silent=True) as warnings:
            read.survey = survey = read_survey(files, areas, tmp_path, parameters)
        return sums(survey.opening, [*survey.keys, "class"]), sums(survey.changes, ["from_class", "to_class"]), warnings

    return read


def sums(frame, by):
    found = frame.groupby(frame[by].agg(" ".join, axis=1))["area_ha"].sum()
    return found[found > 0].round(6).to_dict()


def test_zones_may_have_different_periods(read):
    rows = "A,1990,2000,40,101,100\nB,1990,1995,10,40,5\nB,1995,2000,10,40,10\n"
    assert read(ZONED + rows, opening=TWO_ZONES)[1:] == ({"40 101": 100, "10 40": 15}, [])
    assert read.survey.periods.to_numpy().tolist() == [["10", "40", 1990], ["10", "40", 1995], ["40", "101", 1990]]


@pytest.mark.parametrize("seed", range(12))
def test_splitting_and_reordering_change_nothing(read, seed):
    """Zone A has a first-to-last matrix too. Zone B ends early, so its 1 ha a year goes on."""
    rows = [
        *("A,1990,2000,40,40,900", "A,1990,2000,40,20,100", "A,1990,2000,20,20,50"),
        *("A,2000,2010,40,40,870", "A,2000,2010,40,10,30", "A,2000,2010,20,20,140", "A,2000,2010,20,40,10"),
        *("A,1990,2010,40,40,880", "A,1990,2010,40,20,90", "A,1990,2010,40,10,30", "A,1990,2010,20,20,50"),
        *("B,1990,2000,10,10,490", "B,1990,2000,10,101,10"),
    ]
    rng = random.Random(seed)
    rng.shuffle(rows)
    split_by = {0: lambda row: 0, 1: lambda row: row[0], 2: lambda row: row[2:11]}.get(seed, lambda _: rng.randrange(3))
    files = {}
    for row in rows:
        key = split_by(row)
        files[key] = files.get(key, ZONED) + row + "\n"
    opening, changes, warnings = read(*files.values())
    assert opening == {"A 40": 1000, "A 20": 50, "B 10": 500}
    assert changes == {"40 20": 100, "40 10": 30, "20 40": 10, "10 101": 20}
    assert any("in B, so its last yearly areas go on" in warning for warning in warnings)


def test_a_series_split_by_period_does_not_go_on_under_its_sequel(read):
    early, late = LONG + "1990,2000,40,20,100\n1990,2000,10,20,7\n", LONG + "2000,2010,40,20,50\n"
    assert read(late, early, opening=OPENING)[1:] == ({"40 20": 150, "10 20": 7}, [])


def test_a_zone_without_a_row_has_no_change_whichever_file_holds_it(read):
    a, b = "A,1990,1991,40,20,5\n", "B,1990,1991,10,20,1\nB,1991,1992,10,20,2\n"
    for tables in ([ZONED + a + b], [ZONED + a, ZONED + b]):
        assert read(*tables, opening=TWO_ZONES)[1] == {"40 20": 5, "10 20": 3}


@pytest.mark.parametrize(
    "clearing", [LONG + "1990,1993,40,20,3\n", YEARLY + "1990,40,20,1\n1991,40,20,1\n1992,40,20,1\n"]
)
def test_a_series_of_its_own_goes_on(read, clearing):
    _, changes, warnings = read(clearing, YEARLY + "1990,10,40,5\n", opening=OPENING)
    assert changes == {"40 20": 3, "10 40": 15} and "go on to 1992" in warnings[0]


def test_planting_goes_on_beside_a_series_that_is_split_by_period(read):
    early, late, planting = "1990,1992,10,40,20\n", "1992,1994,10,40,30\n", YEARLY + "1990,10,40,1\n1991,10,40,1\n"
    for tables in ([LONG + early + late], [LONG + early, LONG + late]):
        assert read(*tables, planting, opening=OPENING)[1] == {"10 40": 54}


def test_full_matrices_add_up_and_planting_comes_on_top(read):
    one, other = (LONG + f"1990,2000,40,40,{ha}\n1990,2000,40,101,100\n" for ha in (900, 4900))
    opening, changes, warnings = read(one, other)
    assert (opening, changes) == ({"40": 6000}, {"40 101": 200}) and "areas are added" in warnings[0]
    assert read(YEARLY + "1990,40,20,1\n", one)[0] == {"40": 1000}


def test_a_code_and_a_name_are_one_class(read):
    assert read(LONG + "1990,2000,40,Forest,900\n1990,2000,Forest,20,100\n") == ({"40": 1000}, {"40 20": 100}, [])


@pytest.mark.parametrize(
    "text",
    [
        "from,40,20,Total\n40,900,100,1000\n20,-,500,500\nTotal,900,600,1500\n",
        "Hectares\n,40,20\n40,900,100\n20,\u2013,500\n",
        "From / To;Forest;20;Total 1990;note\n40;900;100;1001;rounded\n20;;500;500;\n",
        "From 1990 (rows) / To 2000 (columns) in ha,40,20\n40,900,100\n20,0,500\n",
        ",,40,20\n,40,900,100\n,20,0,500\n",
        "1990 \\ 2000,40,20\n40,900,100\n20,0,500\n",
    ],
)
def test_square_tables_as_people_type_them(read, text):
    assert read((text, 1990, 2000)) == ({"40": 1000, "20": 500}, {"40 20": 100}, [])


def test_a_square_table_of_changes_and_one_with_layers(read):
    assert read(("from,40,10\n40,,7\n10,3,-\n", 1990, 2000), opening=OPENING)[1] == {"40 10": 7, "10 40": 3}
    assert read(("zone,soil,,40,10\nA,2,40,5,7\n", 1990, 2000))[0] == {"A 2 40": 12}


def test_a_square_table_split_by_column(read):
    halves = ("from,40\n40,900\n20,50\n", 1990, 2000), ("from,20\n40,100\n20,950\n", 1990, 2000)
    assert read(*halves) == ({"40": 1000, "20": 1000}, {"40 20": 100, "20 40": 50}, [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,40,20\n40,900,100\n", "the column 20 has no row"),
        ("Areas in kha\nfrom,40\n40,900\n", "its title says 'kha'"),
        (
            "zone,from,40,20\nA,40,9,1\nA,20,0,0\nB,40,80,3\nB,20,0,0\nUK,40,89,4\nUK,20,0,0\n",
            "the zone 'UK' is the sum",
        ),
    ],
)
def test_a_square_table_that_may_mean_something_else(read, text, message):
    (warning,) = read((text, 1990, 2000))[2]
    assert message in warning


@pytest.mark.parametrize(
    "corner", ["From / To (kha)", "from km2", "from (cells)", "from (%)", "From (columns) / To (rows)", "from 1980"]
)
def test_a_corner_cell_that_says_otherwise(read, corner):
    with pytest.raises(lr.InputError, match="its corner cell says"):
        read((f"{corner},40,20\n40,900,100\n20,0,500\n", 1990, 2000))


SQUARE = ("from,40,20\n40,900,100\n20,0,500\n", 1990, 2000)
FULL = LONG + "1990,2000,40,40,900\n1990,2000,40,20,100\n"


@pytest.mark.parametrize(
    ("tables", "opening", "message"),
    [
        ([("from,40,20\n40,900,100\n20,5,\n", 1990, 2000)], None, "line 3: the diagonal cell 20 to 20 is empty"),
        ([("from,40,20\n40,900,100\n10,5,5\n", 1990, 2000)], None, "cell 10 to 10 is empty or missing"),
        ([("from,40,20,Total\n40,900,100,1100\n", 1990, 2000)], None, "row 40 is 1,100, but its cells add up to 1,000"),
        ([("from,40,20\n40,900,100\nSum,900,110\n", 1990, 2000)], None, "column 20 is 110"),
        ([("from,40,,20\n40,900,7,100\n", 1990, 2000)], None, "column 3 has no heading"),
        ([("To / From,40,20\n40,900,100\n", 1990, 2000)], None, "no column 'from_class'"),
        ([("from,40,20\n40,-,100\n20,5,9\n", 1990, 2000)], None, "cell 40 to 40 is empty"),
        ([("zone,from,40,20\nA,40,9,1\nB,40,-,1\n", 1990, 2000)], None, "cell 40 to 40 in B is empty"),
        ([("zone,from,40,20\nA,40,9,1\nAll,40,9,1\n", 1990, 2000)], None, "zone 'All' would count"),
        ([SQUARE[0]], None, "square table needs its years"),
        ([SQUARE, SQUARE], None, "they overlap"),
        ([SQUARE, (SQUARE[0], 2001, 2005)], None, "leave a gap"),
        ([(FULL, 1990, 2004)], None, "the project file says 1990-2004"),
        (["year," + LONG + "1990,1990,2000,40,40,9\n"], None, "'year' and 'to_year' give different periods"),
        ([FULL + "1990,2000,Forest,Forest,900\n"], None, "line 4: duplicate"),
        ([LONG + "1990,2000,40,20,90\n1990,1995,40,20,5\n1995,2000,40,20,5\n"], OPENING, "overlap"),
        ([FULL, LONG + "1990,1995,40,40,70\n"], None, "overlap"),
        ([FULL], "class,area_ha\nForest,2000\n", "2,000.00 ha in 1990, which contradicts the 1,000.00 ha"),
        ([FULL], "year,class,area_ha\n2000,40,1000\n", "an area in 2000, but the changes start in 1990"),
        ([ZONED + "C,1990,2000,40,20,1\n"], TWO_ZONES, "no area for C"),
        ([ZONED + "A,1990,2000,40,40,9\n", ZONED + "B,1990,2000,40,20,1\n"], None, "changes only in B"),
        ([ZONED + "A,1990,2000,40,40,9\nAa,2000,2010,40,40,9\n"], None, "under two names"),
        ([ZONED + "A,1990,2000,40,40,9\nTotal,1990,2000,40,40,9\n"], None, "the zone 'Total'"),
        (["soil_carbon_tc_ha," + LONG + "300,1990,2000,40,40,9\n"], None, "'soil_carbon_tc_ha' cannot be used"),
        ([FULL], "class,area_ha,soil_carbon_tc_ha\n40,1000,300\n", "'soil_carbon_tc_ha' cannot be used"),
    ],
)
def test_refusals(read, tables, opening, message):
    with pytest.raises(lr.InputError, match=message):
        read(*tables, opening=opening)


@pytest.mark.parametrize(
    ("table", "opening", "message"),
    [
        (FULL + "1990,2000,10,20,5\n", None, "no row gives the unchanged land of 10"),
        (ZONED + "A,1990,1995,40,20,1\nB,1995,2000,10,20,1\n", TWO_ZONES, "ends with 1994 in A"),
        (FULL, "class,area_ha\n40,1005\n", "The opening area is used"),
        (LONG + "1990,2000,40,20,10\n1990,1995,40,20,4\n1995,2000,40,20,6\n", OPENING, "not counted again"),
        (ZONED + "A,1990,2000,40,40,9\nB,1995,2000,40,40,9\n", None, "unchanged until then: B (1995)"),
        ("cells,soil_carbon_tc_ha," + LONG + "1,300,1990,2000,40,40,9\n", None, "'soil_carbon_tc_ha' is not used"),
        (
            ZONED + "".join(f"{z},1990,2000,40,40,9\n" for z in ("Zuid", "ZÚID", "Zuid.")),
            None,
            "'Zuid' and 'Zuid.' and",
        ),
    ],
)
def test_warnings(read, table, opening, message):
    (warning,) = read(table, opening=opening)[2]
    assert message in warning


def test_a_file_named_twice_and_a_square_table_with_one_year(tmp_path):
    project, path = {"method": "nl-2013", "years": [1990, 1991]}, write(tmp_path / "m.csv", FULL)
    with pytest.raises(lr.InputError, match="named twice"):
        lr.check(project | {"matrices": [path, tmp_path / ".." / tmp_path.name / "m.csv"]})
    with pytest.raises(lr.InputError, match="both from_year and to_year"):
        lr.check(project | {"matrices": {"path": str(path), "from_year": 1990}})


def test_lookalike_zones_in_a_history_table(tmp_path):
    zones = ("Fryslân", "Fryslan", "1.11", "11.1", "E-500_N0", "E500_N0")
    path = write(tmp_path / "h.csv", "lu_1990,lu_2000,zone,area_ha\n" + "".join(f"10,10,{z},1\n" for z in zones))
    warnings = lr.check({"method": "nl-2013", "years": [1990, 1990], "histories": path})
    assert "kept apart: 'Fryslan' and 'Fryslân'. If" in warnings[0]


def test_rates_take_one_period_of_a_runs_transitions(tmp_path):
    rows = "A,2000,2001,1,1,60\nA,2000,2001,1,2,20\nB,2000,2001,1,1,20\nB,2000,2001,nodata,1,3\nA,2001,2005,1,2,60\n"
    arguments = ["rates", write(tmp_path / "t.csv", ZONED + rows), "--out", tmp_path / "out", "--from-year"]
    assert "no rows for 2001-2005 in B" in cli(*arguments, 2001, "--to-year", 2005).stderr
    assert "3.00 ha is nodata" in cli(*arguments, 2000, "--to-year", 2001).stderr
    assert pd.read_csv(tmp_path / "out" / "probabilities.csv")["probability"].tolist() == pytest.approx(
        [0.8, 0.2, 0, 1]
    )
