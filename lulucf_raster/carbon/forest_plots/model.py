"""From inventory plots and national harvest to forest rates (Arets et al. 2013, chapters 5 and 6, Annex 1)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array, ratio
from ...errors import InputError
from ..constants import Constants
from .allometry import Equation, diameter_cm, height_share

COMPLETE, VOLUME_ONLY, CLEAR_CUT, NO_DATA = range(4)


@dataclass(frozen=True)
class Plots:
    """One forest inventory. A value that was not measured is NaN."""

    start_year: int
    category: Array  # section 5.1.2: how much is known of each plot
    area_ha: Array
    age: Array
    volume_m3_ha: Array
    increment_m3_ha_yr: Array
    height_m: Array
    trees_ha: Array
    dead_m3_ha: Array  # standing, lying
    young_density_kg_m3: Array  # of the wood, on young plots with a species and an increment
    species: dict[str, Array]  # this and the equations: of the plots with complete data
    above: Equation
    below: Equation


class Rates(NamedTuple):
    """A row of forest_plots.csv."""

    year: int
    inventory: int
    represented_ha: float
    growth_tc_ha_yr: float
    harvest_loss_tc_ha_yr: float
    dead_wood_gain_tc_ha_yr: float
    net_gain_tc_ha_yr: float
    biomass_tc_ha: float
    dead_wood_tc_ha: float
    above_ground_share: float
    young_growth_slope_tc_ha_yr2: float
    stock_change_tc_ha_yr: float
    created_by_rule_tc_ha_yr: float


@dataclass
class _Stands:
    """The plots with complete data, as they stand at the start of a year."""

    area_ha: Array
    age: Array
    volume_m3_ha: Array
    increment_m3_ha_yr: Array
    trees_ha: Array
    site_index_m: Array
    dead_m3_ha: Array  # standing, lying
    species: dict[str, Array]
    above: Equation
    below: Equation

    def tree_kg(self, age: Array, volume_m3_ha: Array, trees_ha: Array) -> Array:
        """The mean tree's dry mass above and below ground (steps 3 to 7)."""
        s = self.species
        height_m = self.site_index_m * height_share(age, s["height_c7"], s["height_c8"])
        diameter = diameter_cm(volume_m3_ha / trees_ha, height_m, s["volume_a"], s["volume_b"], s["volume_c"])
        return np.array([self.above.mass_kg(diameter, height_m), self.below.mass_kg(diameter, height_m)])

    def grow(self, harvest_m3: float, constant: Constants, year: int) -> dict[str, float]:
        """Advance one year. Returns the year's fluxes and opening stocks, in t C over all these plots."""
        mortality, tc_kg = constant("plot_mortality"), constant("plot_carbon_fraction") / 1000
        now_kg = self.tree_kg(self.age, self.volume_m3_ha, self.trees_ha)
        next_volume, next_trees = self.volume_m3_ha + self.increment_m3_ha_yr, self.trees_ha * (1 - mortality)
        growth_kg_ha = (self.tree_kg(self.age + 1, next_volume, next_trees) - now_kg).sum(axis=0) * self.trees_ha
        biomass_kg_ha = now_kg.sum(axis=0) * self.trees_ha
        # Step 8, with the plots' areas, which the printed equation omits.
        ripe = (self.volume_m3_ha > constant("harvest_volume")) | (self.age > constant("harvest_age"))
        ripe_m3 = (self.area_ha * self.volume_m3_ha)[ripe].sum()
        if harvest_m3 and harvest_m3 >= ripe_m3:
            cause = (
                f"in {year} the harvest is {harvest_m3:,.0f} m3, but the plots that may be cut hold {ripe_m3:,.0f} m3."
            )
            raise InputError("the plot model", cause, "give the harvest of the area that the plots represent.")
        cut = ripe * ratio(harvest_m3, ripe_m3)
        # Step 10, with the volume that the printed removal term omits.
        density = self.species["wood_density_kg_m3"] * constant("dead_wood_density_share")
        longevity = np.array([self.species["standing_dead_years"], self.species["lying_dead_years"]])
        leaving_m3_ha = self.dead_m3_ha * np.minimum(1, 1 / longevity + constant("dead_wood_removal"))
        dying_kg_ha = biomass_kg_ha * mortality
        kg_ha = {
            "growth": growth_kg_ha,
            "harvest": cut * biomass_kg_ha,
            "dead_wood_gain": dying_kg_ha - leaving_m3_ha.sum(axis=0) * density,
            "biomass": biomass_kg_ha,
            "above_ground": now_kg[0] * self.trees_ha,
            "dead_wood": self.dead_m3_ha.sum(axis=0) * density,
        }
        self.dead_m3_ha = self.dead_m3_ha - leaving_m3_ha + np.array([dying_kg_ha / density, 0 * density])
        self.age, self.volume_m3_ha = self.age + 1, next_volume - cut * self.volume_m3_ha
        self.trees_ha = next_trees * (1 - cut)
        closing_kg_ha = self.tree_kg(self.age, self.volume_m3_ha, self.trees_ha).sum(axis=0) * self.trees_ha
        kg_ha["stock_change"] = (
            closing_kg_ha + self.dead_m3_ha.sum(axis=0) * density - biomass_kg_ha - kg_ha["dead_wood"]
        )
        return {name: float((values * self.area_ha).sum() * tc_kg) for name, values in kg_ha.items()}


def _young_slope(plots: Plots, constant: Constants) -> float:
    """Annex 4: a line through the origin, fitted to one mean growth rate for each age of young plots."""
    young = ~np.isnan(plots.young_density_kg_m3)
    age, area_ha = plots.age[young], plots.area_ha[young]
    expansion = constant("young_biomass_expansion") / constant("young_above_ground_share")
    stem_kg_ha = plots.increment_m3_ha_yr[young] * plots.young_density_kg_m3[young]
    growth_tc_ha = stem_kg_ha / 1000 * expansion * constant("plot_carbon_fraction")
    ages = np.unique(age)
    means = np.array([np.average(growth_tc_ha[age == each], weights=area_ha[age == each]) for each in ages])
    return float(ages @ means / (ages @ ages)) if len(ages) else np.nan


def _complete_stands(plots: Plots) -> _Stands:
    complete, species = plots.category == COMPLETE, plots.species
    age = plots.age[complete]
    return _Stands(
        area_ha=plots.area_ha[complete],
        age=age,
        volume_m3_ha=plots.volume_m3_ha[complete],
        increment_m3_ha_yr=plots.increment_m3_ha_yr[complete],
        trees_ha=plots.trees_ha[complete],
        site_index_m=plots.height_m[complete] / height_share(age, species["height_c7"], species["height_c8"]),
        dead_m3_ha=np.nan_to_num(plots.dead_m3_ha[:, complete]),
        species=species,
        above=plots.above,
        below=plots.below,
    )


def _scaled_up(plots: Plots, measure: Array) -> float:
    """From a total over the complete plots to a mean for each hectare of forest (sections 5.1.2 and 6.1.1).

    Plots with volumes only follow the complete ones by this measure, clear-cuts add area alone, and plots without
    data take the mean of all those.
    """
    volume_only, complete = (
        (measure * plots.area_ha)[plots.category == each].sum() for each in (VOLUME_ONLY, COMPLETE)
    )
    return float((1 + ratio(volume_only, complete)) / plots.area_ha[plots.category != NO_DATA].sum())


def yearly_rates(plots: Plots, roundwood_m3: Mapping[int, float], stop: int, constant: Constants) -> Iterator[Rates]:
    """Grow one inventory on from its `start_year`, up to the year before `stop`."""
    stands, all_ha, slope = _complete_stands(plots), plots.area_ha.sum(), _young_slope(plots, constant)
    by_increment, by_volume = _scaled_up(plots, plots.increment_m3_ha_yr), _scaled_up(plots, plots.volume_m3_ha)
    for year in range(plots.start_year, stop):
        felled_m3 = roundwood_m3[year] * constant("overbark_per_underbark") * constant("felled_per_roundwood")
        tc = stands.grow(felled_m3, constant, year)
        growth, loss, dead = tc["growth"] * by_increment, tc["harvest"] / all_ha, tc["dead_wood_gain"] * by_volume
        net_gain, stock_change = growth - loss + dead, tc["stock_change"] * by_volume
        yield Rates(
            year=year,
            inventory=plots.start_year,
            represented_ha=all_ha,
            growth_tc_ha_yr=growth,
            harvest_loss_tc_ha_yr=loss,
            dead_wood_gain_tc_ha_yr=dead,
            net_gain_tc_ha_yr=net_gain,
            biomass_tc_ha=tc["biomass"] * by_volume,
            dead_wood_tc_ha=tc["dead_wood"] * by_volume,
            above_ground_share=tc["above_ground"] / tc["biomass"],
            young_growth_slope_tc_ha_yr2=slope,
            stock_change_tc_ha_yr=stock_change,
            created_by_rule_tc_ha_yr=net_gain - stock_change,
        )
