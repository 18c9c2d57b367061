"""Stored runs, of this release and of earlier ones."""

import shutil

import pandas as pd
import rasterio

import lulucf_raster as lr
from tests.helpers import ROOT


def test_a_stored_run_opens_as_it_was_returned(sample_run):
    stored = lr.open_run(sample_run.out)
    assert stored.tables.keys() == sample_run.tables.keys()
    for name, table in sample_run.tables.items():
        pd.testing.assert_frame_equal(stored.tables[name], table, check_dtype=False, rtol=1e-10)


def test_a_run_from_maps_in_format_1_still_opens(tmp_path):
    stored = shutil.copytree(ROOT / "tests" / "format_1" / "from_maps", tmp_path / "stored")
    record = stored / "run" / "run.json"
    record.write_text(record.read_text("utf-8").replace("/data/stored", stored.as_posix()), "utf-8")
    old, new = lr.open_run(stored / "run"), lr.run(stored / "project.toml", tmp_path / "again", maps=[2008])
    pd.testing.assert_frame_equal(old.histories, new.histories, check_dtype=False)
    assert lr.compare(old.out, new.out).recalculation["difference_co2e_gg"].abs().max() < 1e-9
    assert "This is the figure" in lr.explain(old.out, category="5.B.2", zone="2")
    with rasterio.open(old.out / "maps" / "flux_2008.tif") as flux:
        at, value = flux.xy(0, 1), flux.read(1)[0, 1]
    assert f"On the flux map: {value:.6g}" in lr.explain(old.out, at=at, year=2008)


def test_what_was_stored_in_format_1_still_opens(tmp_path):
    """tests/format_1 has a project, method, history table and run of release 0.1.0. Never edit it."""
    stored = shutil.copytree(ROOT / "tests" / "format_1", tmp_path / "stored")
    again = lr.run(stored / "project.toml", tmp_path / "again")
    assert lr.compare(stored / "run", again.out).recalculation["difference_co2e_gg"].abs().max() < 1e-9
    assert "This is the figure" in lr.explain(stored / "run", category="D")
    assert lr.run(stored / "project.toml", stored / "run", overwrite=True).convention.equals(again.convention)
