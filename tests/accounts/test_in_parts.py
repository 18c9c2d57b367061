"""With many zones the tables are made a few years, or a few zones, at a time."""

import pandas as pd

import lulucf_raster as lr
from lulucf_raster.accounts import account, roll_up
from lulucf_raster.carbon import sums
from tests.helpers import CROP, FOREST, GRASS, TREES, history_project

ROWS = [
    [FOREST, CROP, 9, "a", 140],
    [CROP, FOREST, 7, "b", 280],
    [FOREST, FOREST, 9, "b", 900],
    [TREES, FOREST, 7, "c", 14],
    [GRASS, GRASS, 9, "d", 70],
    [CROP, CROP, 7, "a", 900],
]


def test_the_parts_make_the_same_files_and_tables(tmp_path, monkeypatch):
    project = history_project(tmp_path, ROWS, [1990, 2012], layers=["soil", "zone"])
    whole = lr.run(project, out=tmp_path / "whole")
    expected = whole.stock_changes
    monkeypatch.setattr(sums, "_GROUPS_AT_ONCE", 40)
    monkeypatch.setattr(account, "_ROWS_AT_ONCE", 50)
    monkeypatch.setattr(roll_up, "_MANY_ZONES", 1)
    parts = lr.run(project, out=tmp_path / "parts")
    files = [name for name in whole.record["files"] if name.endswith(".csv")]
    assert {"stock_changes.csv", "bridge.csv"} < set(files)
    for name in files:
        assert (tmp_path / "parts" / name).read_text() == (tmp_path / "whole" / name).read_text(), name
    pd.testing.assert_frame_equal(parts.stock_changes, expected)
    assert len(expected) == len(pd.read_csv(tmp_path / "parts" / "stock_changes.csv"))
    assert expected["year"].dtype == "int64"
    expected.loc[0, "stock_change_gg_c"] = 1  # a result's tables are the user's to change
    assert whole.stock_changes["stock_change_gg_c"][0] == 1
