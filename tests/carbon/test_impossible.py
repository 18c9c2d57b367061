"""Amounts and factors that cannot be."""

import pytest

import lulucf_raster as lr
from tests.helpers import history_project, method_copy, tier1_project, write


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ({"carbon_fraction": {"value": 47}}, "47 t C/t, which cannot be"),
        ({"soil_input_factor": {"value": 111}}, "divide it by 100"),
        ({"forest_litter": {"formula": "forest_dead_wood - 10"}}, "less than nothing"),
    ],
)
def test_factors(tmp_path, factors, message):
    with pytest.raises(lr.InputError, match=message):
        lr.run(tier1_project(tmp_path, [[1, 2, 100]], [1990, 1990], factors))


def test_an_account_with_more_hectares_than_there_is_land(tmp_path):
    amounts = write(tmp_path / "a.csv", "year,replanted_ha\n" + "".join(f"{year},500\n" for year in range(1990, 1996)))
    with pytest.raises(lr.InputError, match="all land is only 100"):
        lr.run(history_project(tmp_path, [[40, 40, 100]], [1990, 1995], method="nl-2001", activity=amounts))


def test_two_areas_that_do_not_fit_on_their_land_together(tmp_path):
    fens = write(tmp_path / "a.csv", "year,thick_fen_ha,thin_fen_ha\n1990,90,90\n")
    more = {"method": "uk-2007", "layers": ["zone"], "activity": fens}
    with pytest.raises(lr.InputError, match="180% of the land"):
        lr.run(history_project(tmp_path, [[3, 3, "England", 100]], [1990, 1990], **more))


def test_a_loss_that_is_cleared_a_second_time(tmp_path):
    fuelwood = """
[[pools]]
model = "per_hectare"
only = { use = "Forest" }
options = { factor = "fuelwood", pool = "above_ground_biomass", lost = true }
[factors.fuelwood]
unit = "t C/ha/yr"
assumed = true
value = 1
"""
    project = tier1_project(tmp_path, [[6, 1, 1, 6, 100]], [1990, 2000], dates=(1990, 1991, 2000, 2001))
    with pytest.raises(lr.InputError, match="take more above_ground_biomass than stands"):
        lr.run(project | {"method": method_copy(tmp_path, "ipcc-tier1", added=fuelwood)})
