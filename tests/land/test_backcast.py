"""The first period's rates, carried back."""

import pandas as pd
import pytest

import lulucf_raster as lr
from lulucf_raster.land import from_maps
from tests.helpers import carbon_t, history_project, matrix_project, pick, tier1_project
from tests.land.test_many_dates import zoned_project


@pytest.mark.parametrize("project", [history_project, matrix_project])
def test_by_hand(tmp_path, project):
    """10 ha of grassland a year become cropland, so 200 ha are under conversion in every year."""
    rows = [[3, 2, 100], [3, 3, 500], [2, 2, 1000]]
    more = {"project": project, "dates": (2000, 2010), "backcast_years": 20}
    result = lr.run(tier1_project(tmp_path, rows, [2000, 2005], **more))
    assert result.convention.query("category == '4.B.2'")["area_kha"].tolist() == pytest.approx([0.2] * 6)
    assert carbon_t(result, year=2000, pool="mineral_soil") == pytest.approx(-200 * 95 * 0.31 / 20)
    assert pick(result.convention, "area_kha", year=2000, category=["4.B.1", "4.B.2"]) == pytest.approx(1.01)


def test_it_is_capped_by_the_first_map(tmp_path):
    rows = [[3, 2, 100], [2, 2, 50], [3, 5, 10]]
    result = lr.run(tier1_project(tmp_path, rows, [2000, 2000], dates=(2000, 2010), backcast_years=20))
    assert pick(result.convention, "area_kha", category="4.B.2") == pytest.approx((19 * 2.5 + 10) / 1000)
    assert any("170.00 ha short of 220.00 ha" in each for each in result.warnings)


def test_many_dates_give_what_every_past_gives(tmp_path, monkeypatch):
    project = zoned_project(tmp_path, "nl-2013", "yearly") | {"backcast_years": 3}
    merged = lr.run(project)
    monkeypatch.setattr(from_maps, "FEW_DATES", 99)
    apart = lr.run(project)
    for name in ("stock_changes", "stocks", "other_gases"):
        pd.testing.assert_frame_equal(merged.tables[name], apart.tables[name], rtol=1e-9, atol=1e-11, obj=name)
