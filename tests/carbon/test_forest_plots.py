"""The plot model against plots worked by hand, with the equations as the report prints them."""

from math import exp, log

import pytest

import lulucf_raster as lr
from lulucf_raster.files.tables import Table
from lulucf_raster.methods.load import BUILT_IN
from lulucf_raster.project.forest_plots import equations
from tests.helpers import CROP, FOREST, carbon_t, run_histories, write

D, H = 30, 20
BIRCH_ROOTS, OAK_ROOTS, SPRUCE_ROOTS = (
    0.0607 * D**2.6748 * H**-0.561,
    -1.551 + 0.099 * D**2,
    0.0239 * (D**2 * H) ** 0.8408,
)
OAK, SPRUCE = (0.41354 * D**2.14, OAK_ROOTS), (0.0533 * (D**2 * H) ** 0.8955, SPRUCE_ROOTS)
BIRCH, PINE = (
    (0.00029 * (D * 10) ** 2.50038, BIRCH_ROOTS),
    (0.0217 * (D**2 * H) ** 0.9817, 0.0144 * (D**2 * H) ** 0.8569),
)
PRINTED = {
    "Acer spp": BIRCH,
    "Alnus spp": (0.00309 * (D * 10) ** 2.022126, BIRCH_ROOTS),
    "Betula spp": BIRCH,
    "Fagus sylvatica": (0.0798 * D**2.601, exp(-3.8219) * D**2.5382),
    "Fraxinus excelsior": OAK,
    "Larix spp": SPRUCE,
    "Picea spp": SPRUCE,
    "Pinus other": PINE,
    "Pinus sylvestris": PINE,
    "Populus spp": (0.0208 * (D**2 * H) ** 0.9856, 0.0145 * (D**2 * H) ** 0.8749),
    "Pseudotsuga menziesii": (0.111 * D**2.397, SPRUCE_ROOTS),
    "Quercus spp": OAK,
    "Coniferous other": SPRUCE,
    "Broadleaved other": OAK,
}
HEADER = (
    "start_year,area_ha,species,recording_year,regeneration_year,volume_m3_ha,"
    "increment_m3_ha_yr,height_m,trees_ha,standing_dead_m3_ha,lying_dead_m3_ha,clear_cut\n"
)
RIPE, THIN = (
    "1990,100,Quercus spp,1990,1910,320,6,24,400,4,6,no\n",
    "1990,300,Quercus spp,1990,1940,150,8,18,900,0,0,no\n",
)
FELLED = 1.136 * 1.06


@pytest.mark.parametrize("species", PRINTED)
def test_allometry(species):
    above, below = equations(BUILT_IN / "nl-2013" / "allometry.csv", Table("", {"species": [species]}, [2]), [0])
    assert (above.mass_kg(D, H)[0], below.mass_kg(D, H)[0]) == pytest.approx(PRINTED[species], rel=1e-8)


def oak_kg(volume, trees, height):
    diameter = exp((log(1000 * volume / trees) - 0.86 * log(height) + 2.86) / 2)
    return 0.41354 * diameter**2.14 - 1.551 + 0.099 * diameter**2


def taller(height, age):
    return height * ((1 - exp(-0.03 * (age + 1))) / (1 - exp(-0.03 * age))) ** 1.3


def stock_tc(volume, trees, height):
    return oak_kg(volume, trees, height) * trees / 2000


def growth_tc(volume, increment, trees, height, age):
    return (
        (oak_kg(volume + increment, trees * 0.996, taller(height, age)) - oak_kg(volume, trees, height)) * trees / 2000
    )


@pytest.fixture
def run(tmp_path):
    def with_plots(plots, roundwood=1000):
        species = (
            "species,volume_a,volume_b,volume_c,height_c7,height_c8,"
            "wood_density_kg_m3,standing_dead_years,lying_dead_years\n"
        )
        files = {
            "plots": write(tmp_path / "plots.csv", HEADER + plots),
            "species": write(tmp_path / "species.csv", species + "Quercus spp,2,0.86,-2.86,0.03,1.3,600,10,20\n"),
            "harvest": write(tmp_path / "harvest.csv", f"year,roundwood_m3\n1990,{roundwood}\n1991,0\n"),
        }
        return run_histories(tmp_path, [[FOREST, FOREST, 990], [FOREST, CROP, 140]], [1990, 1991], forest_plots=files)

    return with_plots


def test_two_plots_by_hand_and_their_use_in_a_run(run):
    result = run(RIPE + THIN)
    first, second = result.forest_plots.to_dict("records")
    ripe, thin = stock_tc(320, 400, 24), stock_tc(150, 900, 18)
    cut = 1000 * FELLED / (100 * 320)  # only the plot with over 300 m3/ha is cut
    growth = (100 * growth_tc(320, 6, 400, 24, 80) + 300 * growth_tc(150, 8, 900, 18, 50)) / 400
    dead_wood = 0.004 * (ripe + 3 * thin) / 4 - (4 / 10 + 6 / 20 + 0.2 * 10) * 300 / 2000 / 4
    expected = {
        "biomass_tc_ha": (ripe + 3 * thin) / 4,
        "growth_tc_ha_yr": growth,
        "harvest_loss_tc_ha_yr": cut * ripe / 4,
    }
    expected |= {"dead_wood_gain_tc_ha_yr": dead_wood, "dead_wood_tc_ha": 10 * 300 / 2000 / 4}
    assert {name: first[name] for name in expected} == pytest.approx(expected)
    grown = stock_tc(326 - cut * 320, 400 * 0.996 * (1 - cut), taller(24, 80)) + 3 * stock_tc(
        158, 900 * 0.996, taller(18, 50)
    )
    assert (second["biomass_tc_ha"], second["dead_wood_tc_ha"]) == pytest.approx(
        (grown / 4, first["dead_wood_tc_ha"] + dead_wood)
    )
    assert carbon_t(result, year=1990, category="5.A.1") == pytest.approx(1120 * (growth - cut * ripe / 4 + dead_wood))
    assert carbon_t(result, year=1990, category="5.A.1", pool="dead_wood") == pytest.approx(1120 * dead_wood)
    assert carbon_t(result, year=1990, category="5.B.2") == pytest.approx(
        10 * (5 - first["biomass_tc_ha"] - 28.97 - 0.375)
    )


def test_old_plots_are_cut_whatever_their_volume(run):
    old = run(THIN.replace("1940", "1870")).forest_plots.iloc[0]
    assert old["harvest_loss_tc_ha_yr"] == pytest.approx(1000 * FELLED / (300 * 150) * stock_tc(150, 900, 18))
    with pytest.raises(lr.InputError, match="the plots that may be cut hold 0 m3"):
        run(THIN)


def test_the_three_missing_data_categories(run):
    alone = run(RIPE).forest_plots.iloc[0]
    mixed = run(RIPE + "1990,50,,,,160,3,,,,,no\n1990,10,,,,,,,,,,yes\n1990,40,,,,,,,,,,no\n").forest_plots.iloc[0]
    scaled = (1 + 50 * 3 / (100 * 6)) * (1 + 40 / 160) * 100 / 200  # volume is in the same proportion as increment
    for name in ("growth_tc_ha_yr", "dead_wood_gain_tc_ha_yr", "biomass_tc_ha"):
        assert mixed[name] == pytest.approx(alone[name] * scaled)
    assert mixed["harvest_loss_tc_ha_yr"] == pytest.approx(alone["harvest_loss_tc_ha_yr"] / 2)


def test_young_growth_is_regressed_on_one_mean_for_each_age(run):
    young = "".join(
        f"1990,1,Quercus spp,1990,{1990 - age},10,{increment},,,,,no\n"
        for age, increment in ((5, 2), (5, 4), (5, 3), (20, 10), (21, 99))
    )
    slope = (5 * 3 + 20 * 10) / (5**2 + 20**2) * 0.6 * 1.2 / 0.69 * 0.5
    assert run(RIPE + young).forest_plots["young_growth_slope_tc_ha_yr2"][0] == pytest.approx(slope)


def test_a_later_inventory_takes_over(run):
    assert run(RIPE + THIN.replace("1990,300", "1991,300")).forest_plots["biomass_tc_ha"][1] == pytest.approx(
        stock_tc(150, 900, 18)
    )


def test_an_unknown_species_names_its_line(run):
    with pytest.raises(lr.InputError, match="(?s)plots.csv, line 3.*did you mean 'Quercus spp'"):
        run(RIPE + THIN.replace("Quercus spp", "Querkus spp"))


def test_the_example_is_labelled_synthetic(tmp_path):
    result = lr.run(lr.example("forest-plots", tmp_path / "p"))
    assert "synthetic" in result.record["parameters"]["method"]["factors"]["forest_growth"]["source"]
    assert result.forest_plots["biomass_tc_ha"].between(50, 110).all()
