"""A notation key says only what the land bears out, and NE is never a zero."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import lulucf_raster as lr
from tests.helpers import CROP, FOREST, GRASS, ROOT, TREES, cli, history_project, run_histories, write

PEAT = {"dates": (1990, 2004, 2009), "layers": ["soil", "lowering_mm"]}


def key(result, category, year, column="notation"):
    return result.convention.set_index(["category", "year"]).loc[(category, year), column]


def pool_keys(result, pool, query):
    return set(result.stock_changes.query(f"regime == 'convention' and pool == '{pool}' and {query}")["notation"])


@pytest.mark.parametrize("method", ["nl-2013", ROOT / "tests" / "format_1" / "method"])
@pytest.mark.parametrize(
    ("rows", "expected", "warned"),
    [
        ([[CROP, CROP, CROP, 11, 12, 100]], "IE", False),
        ([[FOREST, FOREST, CROP, 11, 12, 100]], "NE", True),
        ([[FOREST, FOREST, CROP, 11, 12, 100], [CROP, CROP, CROP, 11, 12, 50]], "NE", True),
        ([[CROP, CROP, CROP, 11, "", 100]], "NE", False),
        ([[CROP, CROP, CROP, 7, 0, 100]], "NE", False),
    ],
)
def test_peat_is_included_elsewhere_only_if_it_is(tmp_path, method, rows, expected, warned):
    result = run_histories(tmp_path, rows, [2009, 2009], method=method, **PEAT)
    assert key(result, "5.B.1", 2009) == expected
    assert pool_keys(result, "organic_soil", "category == '5.B.1'") == {"NO" if rows[0][3] == 7 else expected}
    assert any(text.startswith("100.00 ha of peat is Cropland") for text in result.warnings) == warned


def test_keys_and_the_workbook_are_the_same_with_and_without_zones(tmp_path):
    """Peat whose emission is filed elsewhere, beside mineral soil that has none; and Other Land on both soils."""
    rows = [[90, 90, 90, 7, 0, "a", 9], [90, 90, 90, 11, 8, "b", 9], [CROP, CROP, CROP, 11, 12, "b", 100]]
    rows += [[CROP, CROP, CROP, 7, 0, "c", 100], [FOREST, GRASS, GRASS, 7, 0, "c", 5], [CROP, 90, 90, 11, 8, "d", 5]]
    sheets = []
    for layers, own in ((["zone"], rows), ([], [[*row[:5], row[6]] for row in rows])):
        (folder := tmp_path / str(len(layers))).mkdir()
        more = PEAT | {"layers": PEAT["layers"] + layers, "scenarios": {"same": {}}}
        result = lr.run(history_project(folder, own, [2008, 2009], **more), folder / "run")
        book = openpyxl.load_workbook(result.out / "inventory.xlsx", read_only=True)
        names = ("Summary", "Scenarios", "Stocks", "Class areas", "Bridge")
        sheets.append(
            [[round(x, 9) if isinstance(x, float) else x for x in row] for n in names for row in book[n].values]
        )
    assert sheets[0] == sheets[1]
    assert (key(result, "5.B.1", 2009), key(result, "5.F.1", 2009)) == ("NE", "NE")


def test_no_of_one_source_does_not_hide_what_is_not_estimated(tmp_path):
    """No fire data are given. Peat extraction lies on mineral soil, beside peat that nothing estimates."""
    activity = write(tmp_path / "a.csv", "year,synthetic_nitrogen_t,extracted_peat_t\n2000,NO,NO\n")
    rows = write(tmp_path / "h.csv", "lu_2000,lu_2001,soil,area_ha\n1,1,1,100\n2,2,7,9\n3,180,1,100\n3,4,7,50\n")
    everywhere = {"climate": "Cool temperate moist", "ecozone": "Temperate oceanic forest", "continent": "Europe"}
    project = {"method": "ipcc-2019", "years": [2000, 2000], "histories": rows, "activity": activity}
    result = lr.run(project | {"everywhere": everywhere})
    assert key(result, "4.A.1", 2000, "n2o_gg_notation") == "NE"
    peat = result.stocks.query("category == '4.D.2' and pool == 'organic_soil'")
    assert peat["stock_change_gg_c_notation"].tolist() == ["NE"]


def test_fire_and_dead_wood_are_included_elsewhere_only_if_they_are(tmp_path):
    rows = [[GRASS, FOREST, 100], [FOREST, FOREST, 100], [TREES, TREES, 10]]
    result = run_histories(
        tmp_path, rows, [1990, 1991], activity=write(tmp_path / "a.csv", "year,burnt_forest_ha\n1990,1\n")
    )
    assert [key(result, "5.A.2", year, "ch4_gg_notation") for year in (1990, 1991)] == ["IE", "NE"]
    found = [
        pool_keys(result, "dead_wood", f"category == '5.A.1' and to == '{use}'")
        for use in ("Kyoto forest", "Trees outside forest")
    ]
    assert found == [{"IE"}, {"NE"}]


@pytest.mark.parametrize("other_land", [[], [[CROP, FOREST, TREES, 1]], [[FOREST, CROP, CROP, 1]]])
def test_a_key_does_not_depend_on_other_land(tmp_path, other_land):
    rows = [[GRASS, FOREST, FOREST, 100], [GRASS, CROP, CROP, 100], *other_land]
    result = run_histories(tmp_path, rows, [1990, 2004], dates=(1990, 2000, 2005))
    assert pool_keys(result, "litter", "category == '5.A.2' and `from` == 'Grassland'") == {"NE"}
    assert pool_keys(result, "litter", "category == '5.B.2' and `from` == 'Grassland'") == {"NO"}


@pytest.mark.parametrize(("cell", "expected"), [("NO", "NO"), ("ne", "NE"), ("n/a", "NA"), ("IE", "IE"), ("", "NE")])
def test_activity_data_may_hold_a_key(tmp_path, cell, expected):
    activity = write(tmp_path / "a.csv", f"year,limestone_t,burnt_forest_ha\n1990,{cell},{cell}\n1991,1000.5,1\n")
    project = history_project(tmp_path, [[CROP, CROP, 10], [FOREST, FOREST, 10]], [1990, 1991], activity=activity)
    result = lr.run(project, tmp_path / "run")
    fire = pd.read_csv(result.out / "tables" / "5_V.csv", keep_default_na=False).set_index(["category", "year"])
    assert (key(result, "5.G", 1990), fire.loc[("5.A.1", 1990), "ch4_gg_notation"]) == (expected, expected)
    assert np.isnan(key(result, "5.G", 1990, "co2_gg")) and key(result, "5.G", 1991, "co2_gg") == pytest.approx(0.44022)
    trend = result.key_categories.query("assessment == 'trend' and category == '5.G'").iloc[0]
    assert (trend["key"] == "NE") == np.isnan(trend["share"]) == (expected == "NE")
    assert any("do not cover the same sources" in text for text in result.warnings) == (expected == "NE")


def test_what_is_not_estimated_is_in_no_difference(tmp_path):
    project = history_project(tmp_path, [[GRASS, GRASS, 100], [FOREST, FOREST, 100]], [1990, 1995])
    lr.run(project, tmp_path / "old")
    lime = write(tmp_path / "a.csv", "year,limestone_t\n1995,1000\n")
    result = lr.run(project | {"activity": lime}, tmp_path / "new", draws=20)
    row = lr.compare(tmp_path / "old", tmp_path / "new").recalculation.query("category == '5.G' and year == 1995")
    assert row["difference_co2e_gg"].isna().all() and row["old_notation"].tolist() == ["NE"]
    trend = result.uncertainty.query("quantity == 'trend' and year == 1995 and regime == 'convention'").set_index(
        "category"
    )
    assert trend.loc["total", "central_co2e_gg"] == pytest.approx(-100 * 0.005 * 44 / 12 / 1000)
    assert (
        trend.loc["5.G", "notation"] == "NE"
        and "without 5.G (NE in one year)" in (tmp_path / "new" / "report.html").read_text()
    )
    published = "figure,table,select,column,published,allowed\nlime,convention,year=1990; category=5.G,co2_gg,0,1\n"
    assert cli("validate", tmp_path / "new", write(tmp_path / "p.csv", published)).exit_code == 1


def test_a_zone_without_a_figure_is_not_estimated_in_the_workbook(tmp_path):
    project = history_project(
        tmp_path, [[70, 70, "lake", 10], [FOREST, FOREST, "wood", 10]], [1990, 1990], layers=["zone"]
    )
    rows = list(openpyxl.load_workbook(lr.run(project, tmp_path / "out").out / "inventory.xlsx")["Zones"].values)
    lake = dict(zip(rows[4], rows[5]))
    assert (lake["CO2e"], lake["AR CO2e"]) == ("NE", "NO")


def test_a_sheet_that_is_cut_short_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("lulucf_raster.outputs.sheet._MOST_ROWS", 30)
    rows = [[CROP, CROP, f"z{zone}", 1] for zone in range(40)]
    result = lr.run(history_project(tmp_path, rows, [1990, 1990], layers=["zone"]), tmp_path / "out")
    assert "FIRST 30 OF 40 ROWS" in openpyxl.load_workbook(result.out / "inventory.xlsx")["Zones"]["A2"].value
    assert any("'Zones' holds only the first 30" in text for text in result.warnings)


def test_a_zone_that_lacks_an_amount_in_one_end_year_is_named(tmp_path):
    lime = write(tmp_path / "a.csv", "year,zone,limestone_t\n1990,N,10\n1991,N,10\n1991,S,300\n")
    rows = [[20, 20, "N", 100], [20, 20, "S", 300]]
    result = lr.run(history_project(tmp_path, rows, [1990, 1991], layers=["zone"], activity=lime))
    assert any("Not estimated: 'limestone_t' in 1990 for S" in warning for warning in result.warnings)


def test_forest_that_grows_again_on_d_land_is_not_said_not_to_occur(tmp_path):
    more = {"method": "nl-2001", "dates": (1990, 1991, 1993, 1994)}
    result = lr.run(history_project(tmp_path, [[40, 10, 10, 40, 100]], [1992, 1993], **more))
    assert result.kyoto.query("activity == 'D'")["notation"].tolist() == ["NO", "NE"]
