"""Reading the plot model's tables, and putting its rates in place of the method's."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from ..arrays import Array
from ..carbon.constants import Constants
from ..carbon.forest_plots.allometry import Equation
from ..carbon.forest_plots.model import CLEAR_CUT, COMPLETE, NO_DATA, VOLUME_ONLY, Plots, yearly_rates
from ..errors import InputError, choose_from, listing
from ..files.settings import Settings
from ..files.tables import Table, read_table
from ..files.text import locate
from ..methods.schema import FactorRow, File, Method
from ..names import normal
from ..notes import warn

if TYPE_CHECKING:
    import pandas as pd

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
_SIGNED = ("volume_b", "volume_c")
_TERMS = ("intercept_kg", "coefficient", "diameter_power", "height_power")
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


def _categories(plots: Table, measured: dict[str, Array]) -> Array:
    """Section 5.1.2: how much is known of each plot."""
    has_volume = ~np.isnan(measured["volume_m3_ha"]) & ~np.isnan(measured["increment_m3_ha_yr"])
    age = measured["recording_year"] - measured["regeneration_year"]
    for row in np.flatnonzero(age < 0)[:1]:
        raise plots.error(row, "the plot is recorded before its regeneration.", "correct the two years.")
    sized = (age > 0) & (measured["height_m"] > 0) & (measured["trees_ha"] > 0) & (measured["volume_m3_ha"] > 0)
    named = np.array(plots.text("species", "")) != ""
    return np.select(
        [has_volume & sized & named, has_volume, np.array(plots.flags("clear_cut"))],
        [COMPLETE, VOLUME_ONLY, CLEAR_CUT],
        NO_DATA,
    )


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
    table, own = _run_on_tables(settings, project.parent, allometry, years, constant), dict(method.factors)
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


def _run_on_tables(
    settings: PlotSettings, folder: Path, allometry: Path, years: range, constant: Constants
) -> pd.DataFrame:
    """One row a year. Each inventory is grown on from its `start_year` until the next one takes over."""
    import pandas as pd

    plots = settings.plots.read(folder, ["start_year", "area_ha", "species", *_MEASURED])
    plots.refuse_other_columns(["plot", "start_year", "area_ha", "species", *_MEASURED, *_DEAD, "clear_cut", "note"])
    species = settings.species.read(folder, ["species", *_SPECIES])
    inventories = list(_inventories(plots, species, allometry, constant))
    starts = [each.start_year for each in inventories]
    if starts[0] > years[0]:
        cause = f"its first inventory starts in {starts[0]}, after {years[0]}."
        raise InputError(plots.where, cause, "give an earlier start_year.")
    roundwood_m3 = _harvest(settings.harvest.read(folder, ["year", "roundwood_m3"]), range(starts[0], years.stop))
    stops = [*starts[1:], max(starts[-1], years.stop)]
    planted = set(map(normal, plots.text("species", "")))
    spare: dict[str, Sequence[object]] = {
        "the plots of": [first for first, stop in zip(starts, stops) if first > years[-1] or stop <= years[0]],
        "the harvest of": [year for year in roundwood_m3 if not starts[0] <= year <= years[-1]],
        "the species": [name for name in species.text("species") if normal(name) not in planted],
    }
    constant.tally.idle += [f"{what} {listing(rows)}" for what, rows in spare.items() if rows]
    return pd.DataFrame(
        rates
        for inventory, stop in zip(inventories, stops)
        for rates in yearly_rates(inventory, roundwood_m3, min(stop, years.stop), constant)
    )


def _harvest(table: Table, years: range) -> dict[int, float]:
    given = table.integer("year").tolist()
    table.refuse_duplicates(given, "year")
    if absent := [year for year in years if year not in given]:
        raise InputError(table.where, f"it has no harvest for {listing(absent)}.", "add those years.")
    return dict(zip(given, table.number("roundwood_m3", least=0)))


def _inventories(plots: Table, species: Table, allometry: Path, constant: Constants) -> Iterator[Plots]:
    start, area_ha = plots.integer("start_year"), plots.number("area_ha", least=1e-9)
    if "plot" in plots:
        plots.refuse_duplicates(zip(start.tolist(), plots.text("plot")), "plot")
    measured = {name: plots.number(name, np.nan, least=0) for name in _MEASURED}
    dead_m3_ha = np.array([plots.number(name, np.nan, least=0) for name in _DEAD])
    category, age = _categories(plots, measured), measured["recording_year"] - measured["regeneration_year"]
    if lacking := int(np.isnan(dead_m3_ha[:, category == COMPLETE]).any(axis=0).sum()):
        warn(f"{plots.where}: {lacking} plots lack a dead wood volume, and start with none.")
    traits = {name: species.number(name, least=-np.inf if name in _SIGNED else 1e-9) for name in _SPECIES}
    young = (age > 0) & (age <= constant("young_forest_years")) & ~np.isnan(measured["increment_m3_ha_yr"])
    young &= np.array(plots.text("species", "")) != ""
    young_density_kg_m3 = np.full(len(plots), np.nan)
    young_density_kg_m3[young] = traits["wood_density_kg_m3"][_rows_for(species, plots, np.flatnonzero(young))]
    for year in np.unique(start).tolist():
        own = start == year
        complete = np.flatnonzero(own & (category == COMPLETE))
        if not len(complete):
            fix = f"fill in species, {listing(_MEASURED)}."
            raise InputError(plots.where, f"no plot of {year} has complete data.", fix)
        its_species = _rows_for(species, plots, complete)
        above, below = equations(allometry, plots, complete)
        yield Plots(
            start_year=year,
            category=category[own],
            area_ha=area_ha[own],
            age=age[own],
            volume_m3_ha=measured["volume_m3_ha"][own],
            increment_m3_ha_yr=measured["increment_m3_ha_yr"][own],
            height_m=measured["height_m"][own],
            trees_ha=measured["trees_ha"][own],
            dead_m3_ha=dead_m3_ha[:, own],
            young_density_kg_m3=young_density_kg_m3[own],
            species={name: values[its_species] for name, values in traits.items()},
            above=above,
            below=below,
        )


def _rows_for(species: Table, wanted: Table, rows: Array, part: str | None = None) -> Array:
    """The row of `species` for each of these rows of `wanted`."""
    parts = species.text("part") if part else [None] * len(species)
    names = species.text("species")
    species.refuse_duplicates(zip(map(normal, names), parts), "species")
    index = {normal(name): row for row, (name, kind) in enumerate(zip(names, parts)) if kind == part}
    given = wanted.text("species", "")
    for row in rows:
        if normal(given[row]) not in index:
            raise wanted.error(
                row, f"{species.where} has no species '{given[row]}'.", choose_from(given[row], dict.fromkeys(names))
            )
    return np.array([index[normal(given[row])] for row in rows], int)


def equations(path: Path, plots: Table, rows: Array) -> tuple[Equation, Equation]:
    """The above-ground and below-ground equation of each plot."""
    table = read_table(path, ["species", "part", *_TERMS])
    above, below = (
        Equation(*(table.number(name)[_rows_for(table, plots, rows, part)] for name in _TERMS))
        for part in ("above", "below")
    )
    return above, below
