"""From a project's land and parameters to its fluxes: the steps that `run`, `check` and `explain` share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ..accounts.roll_up import scenario_table
from ..carbon.inventory import Inventory
from ..cells.decode import report_gaps
from ..cells.overlay import RecordedOverlay, run_overlay
from ..checks.inputs import unused_scenario_rows
from ..errors import InputError
from ..histories.table import ZONE, Histories
from ..land.from_maps import MappedLand, changes_from_maps
from ..land.from_matrices import changes_from_matrices
from ..land.survey import CLASS_COLUMNS, Survey
from ..land.timeline import simulate
from ..notes import collecting, warn
from ..project.classify import LinesBorder, classify, input_rows
from ..project.classify_matrices import classify_survey
from ..project.factors import overlaid
from ..project.inputs import LandInput
from ..project.load import Project
from ..project.parameters import Parameters
from ..project.scenarios import first_projected_year, rate_changes, scenario_activity
from ..raster.stack import Stack
from ..tiles.compute import Compute


@dataclass(frozen=True)
class Computed:
    inventory: Inventory
    mapped: MappedLand | None  # None for matrices


def read_land(
    project: Project, opened: LandInput, how: Compute, cache: Path | None
) -> tuple[Histories | Survey, RecordedOverlay | None]:
    """The land as tables, and the overlay that made them if the project has maps."""
    if isinstance(opened, Stack):
        assert project.request
        recorded = run_overlay(project.request, opened, how, cache)
        return recorded.overlay.histories, recorded
    if isinstance(opened, Histories):
        report_gaps(opened)
    return opened, None


def scenario_tables(parameters: Parameters, land: Histories | Survey) -> dict[str, pd.DataFrame]:
    """They need no second overlay."""
    parts = []
    for name in parameters.scenarios:
        with collecting(silent=True) as own:
            inventory = compute(parameters, land, name).inventory
            parts.append(scenario_table(name, inventory))
            unused_scenario_rows(name, parameters, land, inventory)
        for warning in own:
            warn(warning, f"Scenario '{name}': ")
    return {"scenarios": pd.concat(parts)} if parts else {}


def compute(
    parameters: Parameters, land: Histories | Survey, scenario: str | None = None, border: LinesBorder | None = None
) -> Computed:
    """Timeline and pool models."""
    method, (first, last) = parameters.method, parameters.years
    start, future = land.years[0], first_projected_year(land)
    if first < start:
        raise InputError(
            "years",
            f"the inventory starts in {first}, but the land is known from {start} on.",
            f"start in {start} or later.",
        )
    if method.kyoto.activities and start > method.kyoto.base_year:
        warn(f"The land is known from {start} on, so AR and D count from then, not from {method.kyoto.base_year}.")
    rates = []
    if scenario is not None:
        amounts = scenario_activity(parameters.scenarios[scenario], future)
        method = method.changed(
            activity=method.activity | {n: overlaid(method.activity[n], a, n) for n, a in amounts.items()}
        )
        rates = rate_changes(parameters, scenario, future)
    mapped = None
    if isinstance(land, Histories):
        mapped = classify(land, method, parameters.legends_for([f"lu_{year}" for year in land.years]), border)
        if ZONE in mapped.site and not parameters.method.varies_by(
            ZONE
        ):  # a scenario's amounts must not move conversions
            site = {name: layer for name, layer in mapped.site.items() if name != ZONE}
            mapped = replace(mapped, site=site, derived=mapped.derived | {ZONE: mapped.site[ZONE]})
        changes, given = changes_from_maps(mapped, last, rates), input_rows(land, mapped.soil_carbon_fill)
    else:
        oldest_first = parameters.successive_changes == "oldest-first"
        surveyed, sites = classify_survey(land, method, parameters.legends_for(list(CLASS_COLUMNS)), oldest_first)
        changes, given = changes_from_matrices(surveyed, last, rates), input_rows(sites)
    return Computed(Inventory(method, simulate(changes, method.rules), given, range(first, last + 1)), mapped)
