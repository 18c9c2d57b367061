"""`min_years`, and maps that stand for their whole year."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lulucf_raster as lr
from lulucf_raster.histories.kernels import drop_flicker
from tests.helpers import (
    CROP,
    FOREST,
    GRASS,
    HEATH,
    SHARED,
    TOWN,
    carbon_t,
    check,
    history_project,
    matrix_project,
    needs_real_data,
    pick,
    raster,
    run_histories,
    write,
)


def steady(classes, years, min_years):
    """The rule, in the words of the manual."""
    seen, kept = [(year, each) for year, each in zip(years, classes) if each >= 0], {}
    for index, (year, now) in enumerate(seen):
        held = kept[seen[index - 1][0]] if index else now
        gone = year
        for earlier, its_class in reversed(seen[:index]):
            if its_class == held:
                break
            gone = earlier
        kept[year] = held if any(c == held and later - gone < min_years for later, c in seen[index:]) else now
    return [kept.get(year, -1) for year in years]


@given(st.lists(st.tuples(st.integers(-1, 2), st.integers(1, 3)), min_size=1, max_size=12), st.integers(1, 6))
def test_the_rule(maps, min_years):
    classes, years = np.array([[each] for each, _ in maps], np.int8), np.cumsum([gap for _, gap in maps])
    expected = steady(classes[:, 0].tolist(), years.tolist(), min_years)
    drop_flicker(classes, classes.copy(), years, min_years)
    assert classes[:, 0].tolist() == expected


def test_a_run_judges_by_land_use_and_says_what_it_removed(tmp_path):
    rows = [
        [FOREST, CROP, FOREST, FOREST, FOREST, 10],  # back after one year
        [FOREST, CROP, CROP, FOREST, FOREST, 5],  # after two, which is not less than two
        [GRASS, TOWN, HEATH, HEATH, HEATH, 2],  # in another class of its use
        [FOREST, FOREST, FOREST, FOREST, CROP, 1],
    ]
    more = {"years": [2005, 2008], "dates": range(2005, 2010)}
    flickering, result = run_histories(tmp_path, rows, **more), run_histories(tmp_path, rows, min_years=2, **more)
    assert pick(result.kyoto, "area_kha", year=2008, activity="D") == pytest.approx(0.006)
    assert pick(result.transitions, "area_ha", from_year=2005, to_year=2006, to_class=[CROP, TOWN]) == 5
    assert pick(result.flicker, "removed_ha", from_="Kyoto forest") == 10 and len(result.histories) == 4
    told = "12.00 ha of land. Over all periods, that removed 24.00 of 35.00 ha of change, and 10.00 of 16.00 ha of cl"
    assert any(told in each for each in result.warnings)
    assert "67% of Kyoto forest to Cropland (10 ha)" in check(flickering, "back_and_forth")["detail"]


def test_flicker_beside_nodata_counts_and_the_last_years_are_provisional(tmp_path):
    rows = [
        [FOREST, "", CROP, "", FOREST, FOREST, 1],
        [FOREST, "", CROP, CROP, CROP, CROP, 2],
        [*[FOREST] * 5, CROP, 4],
    ]
    told = " ".join(run_histories(tmp_path, rows, [2005, 2009], dates=range(2005, 2011), min_years=3).warnings)
    assert "1.00 of 7.00 ha of clearing" in told and "map of 2009 on" in told and "4.00 ha of clearing are kept" in told


def test_the_warning_leads_with_what_moves_most_carbon(tmp_path):
    rows = [[GRASS, CROP, GRASS, 100], [FOREST, CROP, FOREST, 20]]
    detail = check(run_histories(tmp_path, rows, [2005, 2006], dates=(2005, 2006, 2007)), "back_and_forth")["detail"]
    assert detail.index("Kyoto forest to") < detail.index("Grassland to") < detail.index("min_years")


def test_dates_with_legends_of_their_own(tmp_path):
    cells = {2005: [[1, 1]], 2006: [[1, 2]], 2007: [[1, 1]]}
    maps = {year: {"path": raster(tmp_path / f"{year}.tif", each)} for year, each in cells.items()}
    maps[2006]["legend"] = write(tmp_path / "other.csv", f"code,class\n1,{CROP}\n2,{FOREST}\n")
    project = {"method": "nl-2013", "years": [2005, 2006], "land_use": maps, "min_years": 2}
    result = lr.run(project | {"legend": write(tmp_path / "legend.csv", f"code,class\n1,{FOREST}\n")})
    assert result.class_areas.query("year == 2006")["class"].tolist() == [2] and result.flicker["kept_ha"].sum() == 0


def test_a_map_may_stand_for_its_whole_year(tmp_path):
    more = {"dates": (2020, 2021, 2022), "whole_year_maps": True}
    result = run_histories(tmp_path, [[FOREST, FOREST, CROP, 10]], [2021, 2022], **more)
    assert result.kyoto.query("activity == 'D'")["area_kha"].tolist() == [0, 0.01]
    assert carbon_t(result, year=2022, pool="litter") == pytest.approx(-10 * 35.95)
    from_matrices = lr.run(matrix_project(tmp_path, [[FOREST, FOREST, CROP, 10]], [2021, 2022], **more))
    assert from_matrices.kyoto["area_kha"].tolist() == result.kyoto["area_kha"].tolist()
    with pytest.raises(lr.InputError, match="start in 2021 or later, as each map stands for its whole year"):
        lr.run(history_project(tmp_path, [[FOREST, FOREST, CROP, 10]], [2020, 2022], **more))
    with pytest.raises(lr.InputError, match="'min_years' has no effect on matrices"):
        lr.run(matrix_project(tmp_path, [[FOREST, CROP, 10]], [1990, 1990], min_years=2))


@needs_real_data
def test_an_overlay_of_real_flicker(tmp_path):
    maps = {int(file.stem[-4:]): file for file in sorted((SHARED / "itanhanga_modis" / "annual").glob("*.tif"))}
    result = lr.overlay(maps, tmp_path / "out", min_years=3, report=True)
    mapped = result.histories
    kept = np.array(
        [steady(row, list(maps), 3) for row in mapped.iloc[:, :16].replace("nodata", -1).to_numpy().tolist()]
    )
    cleared = ((kept[:, :-1] == 4) & (kept[:, 1:] != 4) & (kept[:, 1:] >= 0)).sum(axis=1) @ mapped["area_ha"]
    assert pick(result.flicker, "kept_ha", from_="4") == pytest.approx(cleared)
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert all(text in page for text in ("Change by year", "Number of changes", "summed over the 15 periods"))
