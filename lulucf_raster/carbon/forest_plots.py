"""From inventory plots and national harvest to forest rates (Arets et al. 2013, chapters 5 and 6, Annex 1)."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from ..arrays import Array, ratio
from ..errors import InputError, listing
from ..files.settings import Settings
from ..files.tables import Table, normal
from ..files.text import locate
from ..notes import warn
from .allometry import diameter_cm, equations, height_share, rows_for
from .schema import FactorRow, File, Method
from .tally import Constants

_MEASURED = ("recording_year", "regeneration_year", "volume_m3_ha", "increment_m3_ha_yr", "height_m", "trees_ha")
_DEAD = ("standing_dead_m3_ha", "lying_dead_m3_ha")
_SPECIES = (
    "volume_a",
    "volume_b",
    "volume_c",
    "height_c7",
    "height_c8",
    "wood_density_kg_m3",
    "standing_dead_years",
    "lying_dead_years",
)
COMPLETE, VOLUME_ONLY, CLEAR_CUT, NO_DATA = range(4)
# A factor of the method, and the column of the model's result that replaces it.
_REPLACES = {
    "forest_growth": "growth_tc_ha_yr",
    "forest_net_gain": "net_gain_tc_ha_yr",
    "dead_wood_gain": "dead_wood_gain_tc_ha_yr",
    "forest_biomass": "biomass_tc_ha",
    "forest_dead_wood": "dead_wood_tc_ha",
    "forest_above_ground_share": "above_ground_share",
    "young_growth_slope": "young_growth_slope_tc_ha_yr2",
}


class PlotSettings(Settings):
    plots: File
    species: File
    harvest: File
    allometry: str | None = None  # in place of the method's table
    source: str = Field("the project's inventory plots", description="shown as the source of the rates")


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
    above: Any
    below: Any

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


def _categories(plots: Table, measured: dict[str, Array]) -> Array:
    """Section 5.1.2: how much is known of each plot."""
    has_volume = ~np.isnan(measured["volume_m3_ha"]) & ~np.isnan(measured["increment_m3_ha_yr"])
    age = measured["recording_year"] - measured["regeneration_year"]
    for row in np.flatnonzero(age < 0)[:1]:
        raise plots.error(row, "the plot is recorded before its regeneration.", "correct the two years.")
    sized = (age > 0) & (measured["height_m"] > 0) & (measured["trees_ha"] > 0) & (measured["volume_m3_ha"] > 0)
    marks = [normal(text) for text in plots.text("clear_cut", "no")]
    for row in (row for row, mark in enumerate(marks) if mark not in ("yes", "no", "true", "false", "1", "0")):
        raise plots.error(row, f"'clear_cut' is '{marks[row]}'.", "write yes or no.")
    named = np.array(plots.text("species", "")) != ""
    return np.select(
        [has_volume & sized & named, has_volume, np.isin(marks, ["yes", "true", "1"])],
        [COMPLETE, VOLUME_ONLY, CLEAR_CUT],
        NO_DATA,
    )


def _young_slope(plots: Table, species: Table, measured: dict[str, Array], chosen: Array, constant: Constants) -> float:
    """Annex 4: a line through the origin, fitted to one mean growth rate for each age of young plots."""
    age, increment = measured["recording_year"] - measured["regeneration_year"], measured["increment_m3_ha_yr"]
    young = chosen & (age > 0) & (age <= constant("young_forest_years")) & ~np.isnan(increment)
    rows = np.flatnonzero(young & (np.array(plots.text("species", "")) != ""))
    age, increment, area_ha = age[rows], increment[rows], plots.number("area_ha")[rows]
    density_kg_m3 = species.number("wood_density_kg_m3")[rows_for(species, plots, rows)]
    expansion = constant("young_biomass_expansion") / constant("young_above_ground_share")
    growth_tc_ha = increment * density_kg_m3 / 1000 * expansion * constant("plot_carbon_fraction")
    ages = np.unique(age)
    means = np.array([np.average(growth_tc_ha[age == each], weights=area_ha[age == each]) for each in ages])
    return float(ages @ means / (ages @ ages)) if len(ages) else np.nan


def run_plot_model(
    settings: PlotSettings, folder: Path, allometry: Path, years: range, constant: Constants
) -> pd.DataFrame:
    """One row a year. Each inventory is grown on from its `start_year` until the next one takes over."""
    plots = settings.plots.read(folder, ["start_year", "area_ha", "species", *_MEASURED])
    plots.refuse_other_columns(["plot", "start_year", "area_ha", "species", *_MEASURED, *_DEAD, "clear_cut", "note"])
    species = settings.species.read(folder, ["species", *_SPECIES])
    harvest = settings.harvest.read(folder, ["year", "roundwood_m3"])
    harvest.refuse_duplicates(harvest.integer("year").tolist(), "year")
    roundwood_m3 = dict(zip(harvest.integer("year").tolist(), harvest.number("roundwood_m3", least=0)))
    start, area_ha = plots.integer("start_year"), plots.number("area_ha", least=1e-9)
    if "plot" in plots:
        plots.refuse_duplicates(zip(start.tolist(), plots.text("plot")), "plot")
    measured = {name: plots.number(name, np.nan, least=0) for name in _MEASURED}
    dead_m3_ha, category = (
        np.array([plots.number(name, np.nan, least=0) for name in _DEAD]),
        _categories(plots, measured),
    )
    if lacking := int(np.isnan(dead_m3_ha[:, category == COMPLETE]).any(axis=0).sum()):
        warn(f"{plots.where}: {lacking} plots lack a dead wood volume, and start with none.")
    if start.min() > years[0]:
        raise InputError(
            plots.where,
            f"its first inventory starts in {start.min()}, after {years[0]}.",
            "give an earlier start_year.",
        )
    if absent := [year for year in range(start.min(), years.stop) if year not in roundwood_m3]:
        raise InputError(harvest.where, f"it has no harvest for {listing(absent)}.", "add those years.")
    results, starts = [], np.unique(start).tolist()
    for first, stop in zip(starts, [*starts[1:], years.stop]):
        of = [(start == first) & (category == kind) for kind in range(4)]
        rows = np.flatnonzero(of[COMPLETE])
        if not len(rows):
            raise InputError(
                plots.where, f"no plot of {first} has complete data.", f"fill in species, {listing(_MEASURED)}."
            )
        own = {
            name: species.number(name, least=-np.inf if name in ("volume_b", "volume_c") else 1e-9)[
                rows_for(species, plots, rows)
            ]
            for name in _SPECIES
        }
        m = {name: values[rows] for name, values in measured.items()}
        age = m["recording_year"] - m["regeneration_year"]
        site_index_m = m["height_m"] / height_share(age, own["height_c7"], own["height_c8"])
        stands = _Stands(
            area_ha[rows], age, m["volume_m3_ha"], m["increment_m3_ha_yr"], m["trees_ha"], site_index_m,
            np.nan_to_num(dead_m3_ha[:, rows]), own, *equations(allometry, plots, rows),
        )  # fmt: skip
        slope = _young_slope(plots, species, measured, start == first, constant)
        # Sections 5.1.2 and 6.1.1: plots with volumes only follow the complete ones by increment or by volume,
        # clear-cuts add area alone, and plots without data take the mean of all those.
        with_data_ha, all_ha = area_ha[(start == first) & ~of[NO_DATA]].sum(), area_ha[start == first].sum()
        by_increment, by_volume = (
            (1 + ratio(*((measured[name] * area_ha)[of[kind]].sum() for kind in (VOLUME_ONLY, COMPLETE))))
            / with_data_ha
            for name in ("increment_m3_ha_yr", "volume_m3_ha")
        )
        for year in range(first, min(stop, years.stop)):
            felled_m3 = roundwood_m3[year] * constant("overbark_per_underbark") * constant("felled_per_roundwood")
            tc = stands.grow(felled_m3, constant, year)
            growth, loss, dead = tc["growth"] * by_increment, tc["harvest"] / all_ha, tc["dead_wood_gain"] * by_volume
            stocks = tc["biomass"] * by_volume, tc["dead_wood"] * by_volume, tc["above_ground"] / tc["biomass"]
            net, change = growth - loss + dead, tc["stock_change"] * by_volume
            results.append(
                (year, first, all_ha, *map(float, (growth, loss, dead, net, *stocks, slope, change, net - change)))
            )
    columns = [
        "year",
        "inventory",
        "represented_ha",
        "growth_tc_ha_yr",
        "harvest_loss_tc_ha_yr",
        "dead_wood_gain_tc_ha_yr",
    ]
    columns += ["net_gain_tc_ha_yr", *list(_REPLACES.values())[3:], "stock_change_tc_ha_yr", "created_by_rule_tc_ha_yr"]
    spare = {
        "the plots of": [
            first for first, stop in zip(starts, [*starts[1:], np.inf]) if first > years[-1] or stop <= years[0]
        ],
        "the harvest of": [year for year in roundwood_m3 if not starts[0] <= year <= years[-1]],
        "the species": [
            name for name in species.text("species") if normal(name) not in set(map(normal, plots.text("species", "")))
        ],
    }
    constant.tally.idle += [f"{what} {listing(rows)}" for what, rows in spare.items() if rows]
    return pd.DataFrame(results, columns=columns)


def with_plot_model(
    constant: Constants,
    settings: PlotSettings,
    project: Path,
    method_folder: Path,
    years: range,
    own_factors: Container[str],
) -> tuple[Method, dict[str, pd.DataFrame]]:
    """The method with the plot model's rates in place of its own, and the model's table."""
    method = constant.method
    constant("plot_mortality")  # fails early for a method without the plot model
    allometry = (
        locate(settings.allometry, project.parent) if settings.allometry else locate("allometry.csv", method_folder)
    )
    table, own = run_plot_model(settings, project.parent, allometry, years, constant), dict(method.factors)
    for name, column in _REPLACES.items():
        if name in own_factors:
            continue
        if table[column].isna().any():
            warn(f"An inventory has no young plots with an increment, so '{name}' stays as the method has it.")
            continue
        rows = [FactorRow(keys=[str(year)], value=value) for year, value in zip(table["year"], table[column])]
        update = {"by": ["year"], "rows": rows, "assumed": False, "source": f"the plot model on {settings.source}"}
        own[name] = own[name].model_copy(update=update | {"between_years": "linear"})
    return method.changed(factors=own), {"forest_plots": table}
