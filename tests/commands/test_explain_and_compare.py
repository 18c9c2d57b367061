"""explain and compare."""

import re

import pytest
import rasterio

import lulucf_raster as lr
from tests.helpers import CROP, FOREST, GRASS, cli, history_project, raster, shifted


@pytest.mark.parametrize(
    ("category", "zone"),
    [
        ("5.A.1", None),
        ("5.A.2", "River"),
        ("5.B.2", None),
        ("5.C.1", None),
        ("5.G", None),
        ("AR", None),
        ("D", "Coast"),
    ],
)
def test_the_working_reaches_the_figure_in_the_table(sample_run, category, zone):
    text = lr.explain(sample_run.out, category=category, year=2008, zone=zone)
    assert "This is the figure in" in text and "lu_1990" in text and "Factors" in text
    steps = re.findall(r"^  ([\d,.e+-]+) ha x \((.*)\) = ([\d,.e+-]+)   \[", text, re.MULTILINE)
    assert steps
    for area, arithmetic, product in steps:
        assert float(area.replace(",", "")) * eval(arithmetic.replace("x", "*")) == pytest.approx(
            float(product.replace(",", "")), rel=1e-4
        )


def test_a_cell_is_explained_as_the_flux_map_shows_it(sample_run):
    with (
        rasterio.open(sample_run.out / "maps" / "change.tif") as change,
        rasterio.open(sample_run.out / "maps" / "flux_2011.tif") as flux,
    ):
        row, col = (index[0] for index in (change.read(1) == 21).nonzero())
        (x, y), painted = change.xy(row, col), flux.read(1)[row, col]
    text = cli("explain", sample_run.out, "--at", x, y).stdout
    assert "lu_1990: 20 (Arable land: Cropland)" in text and "Arets et al. 2013, Annex 4" in text
    assert float(re.search(r"On the flux map: (\S+)", text)[1]) == pytest.approx(painted, rel=1e-5)
    assert "History" in lr.explain(sample_run.out, at=(5.0, 52.15), crs="EPSG:4326")
    for wrong in (
        ["--at", 0, 0],
        ["--at", 120_010, 469_990],
        ["--category", "5.X"],
        ["--category", "D", "--year", 1900],
        [],
    ):
        assert cli("explain", sample_run.out, *wrong).exit_code == 2


def test_a_cell_is_not_explained_from_a_map_that_has_changed(tmp_path):
    file = raster(tmp_path / "a.tif", [[FOREST]])
    lr.run({"method": "nl-2013", "years": [1990, 1990], "land_use": {1990: file}}, tmp_path / "out")
    raster(file, [[CROP]])
    with pytest.raises(lr.InputError, match="a.tif: it has changed"):
        lr.explain(tmp_path / "out", at=(150_010, 459_990))


def test_compare_shows_the_recalculation_and_its_cause(tmp_path):
    """The kind of correction in Table 9.2: the grassland stock was 5 where it should be 6.8 t C/ha."""
    project = history_project(tmp_path, [[101, GRASS, 960 * 14], [FOREST, FOREST, 100]], [1990, 1991])
    wrong = {"open_land_biomass": {"add": True, "by": "use", "values": {"Grassland": 5}}}
    lr.run(project | {"factors": wrong}, tmp_path / "old")
    lr.run(project, tmp_path / "new")
    result = lr.compare(tmp_path / "old", tmp_path / "new")
    changed = result.recalculation.query("year == 1990 and difference_co2e_gg.abs() > 0")
    assert changed["category"].tolist() == ["5.C.2"] and changed["difference_co2_gg"].iloc[0] == pytest.approx(
        238.94 - 245.32, abs=0.05
    )
    assert ["parameter", "factors.open_land_biomass[Grassland]", "5", "6.8"] in result.differences.to_numpy().tolist()
    history_project(tmp_path, [[101, GRASS, 1]], [1990, 1991])
    lr.run(project, tmp_path / "other")
    done = cli("compare", tmp_path / "new", tmp_path / "other", "--out", tmp_path / "tables")
    assert re.search(r"input +h.csv", done.stdout) and (tmp_path / "tables" / "recalculation.csv").exists()
    done = cli("compare", tmp_path / "new", tmp_path / "new", "--year", 2050)
    assert "are the same" in done.stdout and "neither run has the year 2050" in done.stderr


@pytest.mark.parametrize("changed", ["west", "east"])
def test_compare_sees_a_change_in_any_tile(tmp_path, changed):
    places = {"west": shifted(), "east": shifted(1)}
    tiles = [raster(tmp_path / f"{name}.tif", [[FOREST]], transform=place) for name, place in places.items()]
    project = {"method": "nl-2013", "years": [1990, 1990], "land_use": {1990: {"path": tiles}}}
    lr.run(project, tmp_path / "old")
    raster(tmp_path / f"{changed}.tif", [[CROP]], transform=places[changed])
    lr.run(project, tmp_path / "new")
    assert lr.compare(tmp_path / "old", tmp_path / "new").differences["name"].tolist() == ["lu_1990 (.tif)"]
