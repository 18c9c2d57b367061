"""A project with a labelled sample, against the same land written out by hand."""

import numpy as np
import pandas as pd
import pytest
import rasterio

import lulucf_raster as lr
from lulucf_raster.carbon.monte_carlo.sampler import Sampler
from lulucf_raster.commands.compute import compute
from lulucf_raster.errors import Problems
from lulucf_raster.land import estimated
from lulucf_raster.project.inputs import open_project
from tests.helpers import CROP as C
from tests.helpers import FOREST as F
from tests.helpers import GRASS as G
from tests.helpers import HEATH, TOWN, X0, Y0, check, history_project, matrix_project, pick, raster, write

DATES = (1990, 2000, 2005, 2010)
# The sample is of 2000 to 2005. Each row: four maps, soil, zone, hectares.
MAPPED = [
    (F, F, F, F, 3, "a", 600),
    (F, F, F, G, 7, "b", 200),
    (G, F, C, C, 3, "a", 100),
    (HEATH, HEATH, G, G, 7, "b", 50),
]
STRATA = "stratum,from_year,to_year,from_class,to_class,area_ha\n"
STRATA += f"woods,2000,2005,{F},{F},800\ncleared,2000,2005,Kyoto forest,Cropland,100\nopen,2000,2005,{G},{G},50\n"
LABELS = {"woods": [(F, F)] * 9 + [(F, TOWN)], "cleared": [(F, C)] * 2 + [(F, F), (C, C)], "open": [(G, G)] * 2}
BY_HAND = [
    (F, F, F, F, 3, "a", 540),
    (F, F, TOWN, TOWN, 3, "a", 60),  # a change that no map shows, and which is not undone in 2010
    (F, F, F, G, 7, "b", 180),
    (F, F, TOWN, G, 7, "b", 20),
    (G, F, C, C, 3, "a", 50),
    (G, F, F, F, 3, "a", 25),
    (G, C, C, C, 3, "a", 25),
    MAPPED[3],
]


def sample_files(folder, labels=LABELS, strata=STRATA, years=(2000, 2005)):
    rows = [(name, *point) for name, points in labels.items() for point in points]
    pd.DataFrame(rows, columns=["stratum", *(f"reference_{y}" for y in years)]).to_csv(folder / "p.csv")
    return {"points": folder / "p.csv", "strata": write(folder / "s.csv", strata)}


def project(folder, rows=MAPPED, dates=DATES, **more):
    return history_project(folder, rows, [1999, 2011], dates, ("soil", "zone"), **more)


def same_figures(one, other, *names):
    for name in names:
        pd.testing.assert_frame_equal(one.tables[name], other.tables[name], atol=1e-9)


def test_the_inventory_is_that_of_the_land_cut_by_hand(tmp_path, monkeypatch):
    monkeypatch.setattr(estimated, "BATCH_ROWS", 3)
    more = {"backcast_years": 5, "scenarios": {"stop": {"conversions": [{"from": "Forest Land", "scale": 0.5}]}}}
    by_hand, mapped = (lr.run(project(tmp_path, rows, **more)) for rows in (BY_HAND, MAPPED))
    given = project(tmp_path, sample=sample_files(tmp_path), **more)
    result = lr.run(given)
    same_figures(result, by_hand, "convention", "kyoto", "stocks", "scenarios")
    same_figures(result, mapped, "histories", "transitions")
    assert check(result, "changes_match_sample")["status"] == "pass"

    areas = result.estimated_areas.set_index(["from_year", "from", "to"])
    found = areas.loc[(2000, "Kyoto forest", "Settlements")]
    assert found[["mapped_ha", "area_ha", "standard_error_ha"]].tolist() == pytest.approx([0, 80, 80])
    assert areas.loc[(2005, "Kyoto forest", "Grassland"), ["basis", "area_ha"]].tolist() == ["maps", 180]
    assert any("does not cover 1990 to 2000, 2005 to 2010" in warning for warning in result.warnings)
    for column, alone in (("mapped_co2e_gg", mapped), ("co2e_gg", result)):
        assert pick(result.map_error, column, category="D") == pytest.approx(pick(alone.kyoto, "co2e_gg", activity="D"))


def test_many_dates_are_labelled_one_by_one(tmp_path):
    dates, years = range(1990, 1998), range(1992, 1996)
    rows = [(F, F, F, C, F, F, F, G, 3, "a", 30), (G, C, F, F, F, F, C, C, 7, "b", 10)]
    labels = {"all": [(F, F, F, F), (F, G, C, C)]}
    by_hand = [(F, F, F, F, F, F, F, G, 3, "a", 15), (F, F, F, G, C, C, C, G, 3, "a", 15)]
    by_hand += [(G, C, F, F, F, F, C, C, 7, "b", 5), (G, C, F, G, C, C, C, C, 7, "b", 5)]
    sample = sample_files(tmp_path, labels, STRATA.split()[0] + f"\nall,1992,1995,{F},{F},40", years)
    result = lr.run(project(tmp_path, rows, dates, sample=sample) | {"years": [1990, 1996]})
    same_figures(result, lr.run(project(tmp_path, by_hand, dates) | {"years": [1990, 1996]}), "convention", "stocks")


@pytest.mark.parametrize("backcast_years", [0, 4])
def test_a_draw_is_the_inventory_of_a_sample_with_those_shares(tmp_path, backcast_years):
    def inventory(labels):
        rows = [(F, F, 3, "a", 600), (F, F, 7, "b", 200), (F, C, 3, "a", 100), (G, G, 7, "b", 50), (C, C, 3, "a", 900)]
        sample = sample_files(tmp_path, labels | {"crops": [(C, C)] * 2}, STRATA + f"crops,2000,2005,{C},{C},900\n")
        given = project(tmp_path, rows, (2000, 2005), sample=sample, backcast_years=backcast_years)
        opened, land = open_project(given | {"years": [2000, 2008]}, Problems())
        return compute(opened.parameters, land).inventory

    first, other = inventory(LABELS), inventory({name: points + points[-1:] for name, points in LABELS.items()})
    sampler, shares = Sampler(first), [each.maps.land.sample.outcomes[1] for each in (first, other)]
    drawn, exact = sampler.result([], shares[1] / shares[0]), Sampler(other).result([])
    moved = np.abs(exact - sampler.result([])).max(axis=1, keepdims=True)
    assert (np.abs(drawn - exact) < 0.02 * moved).all()
    assert backcast_years or np.allclose(drawn[:5], exact[:5])  # only what is repeated beyond the maps is approximate

    sampled, timeline = sampler.areas.sampled, first.timeline
    draws = np.array(list(sampled.draws(4000, 0)))
    area_ha = timeline.area_ha * sampled.multipliers(draws[0])[sampled.of_unit]
    assert [area_ha[rows].sum() for rows in timeline.by_year] == pytest.approx([1850] * len(timeline.by_year))
    error = np.sqrt(shares[0] * (1 - shares[0]) / np.array([9, 9, 3, 3, 3, 1, 1]))
    assert (draws * shares[0]).std(axis=0) == pytest.approx(error, rel=0.05)
    assert not [variable for variable in sampler.variables if variable.is_area]


def test_flux_maps_sum_to_the_estimate_and_a_cell_explains_itself(tmp_path):
    rng = np.random.default_rng(0)
    cells, carbon = rng.choice([F, C, G], (2, 12, 12)), rng.choice([50, 80, np.nan], (12, 12))
    given = {
        "method": "nl-2013",
        "years": [2000, 2001],
        "land_use": {year: raster(tmp_path / f"{year}.tif", own) for year, own in zip((2000, 2002), cells)},
        "layers": {"soil_carbon": raster(tmp_path / "soc.tif", carbon, "float32")},
    }
    drawn = lr.sample(lr.overlay(given["land_use"], tmp_path / "overlay").out, tmp_path / "s", min_points=3, points=40)
    labels = rng.choice(["Forest", "Forest to Cropland", "20 to 101"], 40)
    drawn.sample.assign(reference_class=labels).to_csv(tmp_path / "labelled.csv")
    given["sample"] = {"points": tmp_path / "labelled.csv", "strata": tmp_path / "s" / "strata.csv"}
    result = lr.run(given, tmp_path / "run", maps=[2001], draws=5)
    with rasterio.open(result.out / "maps" / "flux_2001.tif") as file:
        flux = file.read(1)
    assert flux.sum() * 0.0625 / 1000 == pytest.approx(pick(result.convention, "co2_gg", year=2001), rel=1e-5)
    row, col = np.argwhere(np.isnan(carbon))[0]
    told = lr.explain(result.out, at=(X0 + 25 * col + 1, Y0 - 25 * row - 1))
    assert float(told.split("On the flux map: ")[1].split()[0]) == pytest.approx(flux[row, col], rel=1e-4)
    assert "This is the figure in kyoto.csv" in lr.explain(result.out, category="D")
    assert "areas from the sample" in result.uncertainty_inputs["input"].tolist()
    assert "40 points in 9 strata" in (result.out / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"strata": STRATA.replace("800", "780")}, "other land: 'Kyoto forest' is 780.00 ha in its strata, but 800.00"),
        ({"strata": STRATA.replace("2005", "2010"), "years": (2000, 2010)}, "no labels for 2005"),
        ({"strata": STRATA.replace("2005", "2006"), "years": (2000, 2006)}, "2006, for which the project has no map"),
        ({"years": (2005, 2010)}, "its period is 2000 to 2005, but the sample's is 2005 to 2010"),
        ({"strata": "stratum,area_ha\nwoods,800\ncleared,100\nopen,50"}, "nothing says which of the project's land"),
        ({"labels": LABELS | {"open": [(G, G), (G, "Forest Land")]}}, "'Forest Land' in 'reference_2005'"),
        ({"labels": LABELS | {"open": [(G, G), (G, "")]}}, "unlabelled, as in 'reference_2005'"),
        ({"labels": LABELS | {"open": [(G, G)]}}, "fewer than two points"),
    ],
)
def test_what_the_sample_cannot_support_is_refused(tmp_path, files, message):
    with pytest.raises(lr.InputError, match=message):
        lr.check(project(tmp_path, sample=sample_files(tmp_path, **files)))


def test_two_samples_and_matrices_are_refused(tmp_path):
    sample = sample_files(tmp_path)
    with pytest.raises(lr.InputError, match="two would give two areas for the same land"):
        lr.check(project(tmp_path, sample=[sample, sample]))
    with pytest.raises(lr.InputError, match="cannot correct matrices"):
        lr.check(matrix_project(tmp_path, [(F, C, 1)], [1990, 1991], sample=sample))


def test_a_stratum_of_several_changes_moves_only_its_surplus(tmp_path):
    rows = [(F, F, 3, "a", 100), (C, C, 7, "b", 100), (F, C, 3, "a", 50)]
    strata = STRATA.splitlines()[0] + "".join(f"\nall,2000,2005,{a},{b},{ha}" for a, b, *_, ha in rows)
    more_cleared = [(F, F, 3, "a", 50), rows[1], (F, C, 3, "a", 100)]
    for points, expected in (([(F, F), (C, C)] * 2 + [(F, C)], rows), ([(C, C), (F, C)] * 2 + [(F, F)], more_cleared)):
        given = {"dates": (2000, 2005), "layers": ("soil", "zone")}
        by_hand = lr.run(history_project(tmp_path, expected, [2000, 2001], **given))
        sample = sample_files(tmp_path, {"all": points}, strata)
        result = lr.run(history_project(tmp_path, rows, [2000, 2001], sample=sample, **given))
        same_figures(result, by_hand, "convention", "stocks")
        assert any("hold several mapped changes" in warning for warning in result.warnings)


def test_accuracy_refuses_another_period_and_a_misnamed_stratum(tmp_path):
    strata = write(tmp_path / "s.csv", "stratum,from_year,to_year,area_ha\nA,2005,2010,10\n")
    for header, message in (
        ("map_2000,map_2005", "the sample's is 2000 to 2005"),
        ("x,stratum_id", "not 'stratum_id'"),
    ):
        points = write(tmp_path / "p.csv", f"map_class,reference_class,{header}\nA,A,A,A\nA,A,A,A\n")
        with pytest.raises(lr.InputError, match=message):
            lr.accuracy(points, strata)
