"""With many dates, land with different pasts shares cohorts. That must change no figure."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lulucf_raster as lr
from lulucf_raster.land import from_maps
from tests import brute_force
from tests.helpers import history_project, run_histories, tier1_project, write
from tests.land.test_timeline import as_totals

GAPS = {"yearly": [1] * 13, "sparse": [2, 3, 2, 2, 3, 2], "mixed": [4, 3, 1, 1, 1, 1, 2, 1, 1]}


def flickering(random, codes, dates, count):
    """Each history moves among two or three classes, so that many end up with the same clocks."""
    choices = [random.choice(codes, size, replace=False) for size in (2, 2, 3)]
    return {tuple(random.choice(choices[row % 3], len(dates)).tolist()) for row in range(count)}


@pytest.mark.parametrize("spacing", GAPS)
@settings(max_examples=3)
@given(seed=st.integers(0, 999), start=st.sampled_from([1987, 1997]), beyond=st.sampled_from([2, -2]))
def test_equals_brute_force(spacing, seed, start, beyond, tmp_path_factory):
    random, dates = np.random.default_rng(seed), np.cumsum([start, *GAPS[spacing]]).tolist()
    codes = flickering(random, [40, 14, 20, 10, 30, 101, 70], dates, 30 if spacing == "yearly" else 12)
    codes |= {(*each[:-1], each[-2]) for each in sorted(codes)[::3]}
    histories = {(each, 9, 0): int(random.integers(1, 500)) for each in sorted(codes)}
    rows, last = [[*key[0], 9, 0, ha] for key, ha in histories.items()], dates[-1] + beyond
    more = {"dates": dates, "layers": ["soil", "lowering_mm"]}
    found = as_totals(run_histories(tmp_path_factory.mktemp("case"), rows, [start, last], **more))
    expected = brute_force.simulate(histories, dates, last)
    for key in found.keys() | expected.keys():
        assert found.get(key, 0) == pytest.approx(expected.get(key, 0), rel=1e-9, abs=1e-7), key


def zoned_project(folder, method, spacing):
    """In three zones, and each history with soil carbon of its own. Fire has a source but no stock."""
    random, dates = np.random.default_rng(1), np.cumsum([1988, *GAPS[spacing]]).tolist()
    codes = [1, 2, 3, 6] if method == "ipcc-tier1" else [40, 14, 20, 10]
    histories = sorted(flickering(random, codes, dates, 300))
    rows = [
        [*each, "abc"[row % 3], random.uniform(20, 150), random.integers(1, 99)] for row, each in enumerate(histories)
    ]
    more = {"years": [1988, dates[-1] + 1], "dates": dates, "layers": ["zone", "soil_carbon_tc_ha"]}
    if method == "ipcc-tier1":
        amounts = "year,burnt_forest_ha,burnt_grassland_ha,synthetic_nitrogen_t\n1995,5,3,2\n"
        return tier1_project(folder, rows, activity=write(folder / "a.csv", amounts), **more)
    amounts = write(folder / "a.csv", "year,burnt_forest_ha,limestone_t\n1995,5,90\n")
    return history_project(folder, rows, everywhere={"soil": "9"}, activity=amounts, **more)


@pytest.mark.parametrize(
    ("method", "spacing"), [("ipcc-tier1", "yearly"), ("ipcc-tier1", "mixed"), ("nl-2013", "sparse")]
)
def test_every_zone_has_what_its_own_pasts_give(tmp_path, monkeypatch, method, spacing):
    project = zoned_project(tmp_path, method, spacing)
    merged = lr.run(project, tmp_path / "run")
    assert "This is the figure" in lr.explain(merged.out, category=merged.convention["category"][3], zone="b")
    monkeypatch.setattr(from_maps, "FEW_DATES", 99)
    apart = lr.run(project)
    for name in apart.tables.keys() - {"checks", "key_categories"}:
        pd.testing.assert_frame_equal(merged.tables[name], apart.tables[name], rtol=1e-9, atol=1e-11, obj=name)


def test_draws_stay_close_to_those_of_every_past(tmp_path, monkeypatch):
    project = zoned_project(tmp_path, "ipcc-tier1", "yearly")
    project["area_uncertainty"] = {"changed": {"percent": 0}, "unchanged": {"percent": 0}}
    merged = lr.run(project, draws=30).uncertainty
    monkeypatch.setattr(from_maps, "FEW_DATES", 99)
    apart = lr.run(project, draws=30).uncertainty
    totals = apart.eval("category == 'total' and quantity == 'level'")
    width = (apart["high_co2e_gg"] - apart["low_co2e_gg"])[totals]
    for end in ("low_co2e_gg", "high_co2e_gg"):
        assert ((merged[end] - apart[end])[totals].abs() < 0.03 * width).all()
