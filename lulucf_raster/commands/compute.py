"""From a project's land and parameters to its fluxes: the steps that `run`, `check` and `explain` share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from .. import limits
from ..accounts.roll_up import scenario_table
from ..carbon.inventory import Inventory
from ..carbon.pools import MODELS
from ..carbon.pools.soil_levels import tells_gain_from_loss
from ..cells.overlay import RecordedOverlay, run_overlay
from ..cells.remarks import report_gaps
from ..checks.inputs import unused_scenario_rows
from ..errors import InputError
from ..histories.batches import HistorySet
from ..histories.table import Histories
from ..land.backcast import carried_back
from ..land.estimated import without_outcomes
from ..land.from_maps import changes_from_maps
from ..land.from_matrices import changes_from_matrices
from ..land.survey import CLASS_COLUMNS, Survey
from ..land.timeline import Rules, fixed_words, simulate
from ..methods.schema import Method
from ..names import ZONE
from ..notes import collecting, warn
from ..project.classify import LinesBorder, classify
from ..project.classify_matrices import classify_survey
from ..project.factors import overlaid
from ..project.inputs import LandInput
from ..project.load import Project
from ..project.parameters import Parameters
from ..project.sample import with_sample
from ..project.scenarios import known_years, rate_changes, scenario_activity
from ..raster.stack import Stack
from ..tiles.compute import Compute


@dataclass(frozen=True)
class Computed:
    inventory: Inventory
    places: Histories  # the input's area for each combination of layers and zone


def read_land(
    project: Project, opened: LandInput, how: Compute, cache: Path | None
) -> tuple[HistorySet | Survey, RecordedOverlay | None]:
    """The land as tables, and the overlay that made them if the project has maps."""
    if isinstance(opened, Stack):
        assert project.request
        recorded = run_overlay(project.request, opened, how, cache)
        return recorded.overlay.histories, recorded
    if isinstance(opened, HistorySet):
        report_gaps(opened)
    return opened, None


def scenario_tables(parameters: Parameters, land: HistorySet | Survey) -> dict[str, pd.DataFrame]:
    """They need no second overlay."""
    parts = []
    for name in parameters.scenarios:
        with collecting(silent=True) as own:
            inventory = compute(parameters, land, name, for_draws=False).inventory
            parts.append(scenario_table(name, inventory))
            unused_scenario_rows(name, parameters, land, inventory)
        for warning in own:
            warn(warning, f"Scenario '{name}': ")
    return {"scenarios": pd.concat(parts)} if parts else {}


def compute(
    parameters: Parameters,
    land: HistorySet | Survey,
    scenario: str | None = None,
    border: LinesBorder | None = None,
    for_draws: bool = True,
) -> Computed:
    """Timeline and pool models."""
    method, (first, last) = parameters.method, parameters.years
    known = known_years(land, parameters)
    start, future = known.start, known.stop
    if first < start:
        raise InputError(
            "years",
            f"the inventory starts in {first}, but the land is known from {start} on.",
            f"start in {start} or later"
            + (", as each map stands for its whole year." if parameters.whole_year_maps else "."),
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
    rules, maps = _rules(method), None
    if parameters.backcast_years:  # an assumed change is no AR or D
        rules = replace(
            rules, backcast_years=parameters.backcast_years, kyoto_base_year=max(start, rules.kyoto_base_year)
        )
    if isinstance(land, HistorySet):
        histories, mapped = land, classify(land, parameters, method, border)
        if parameters.sample:
            histories, estimated = with_sample(histories, mapped, parameters.sample)
            mapped = estimated if for_draws else without_outcomes(estimated)
        found = changes_from_maps(histories, mapped, rules, last, rates)
        changes, site, places, maps = found.changes, found.land.site, land.places, (histories, found)
    else:
        oldest_first = parameters.successive_changes == "oldest-first"
        surveyed, places = classify_survey(land, method, parameters.legends_for(list(CLASS_COLUMNS)), oldest_first)
        changes, site = changes_from_matrices(replace(surveyed, first_year=start), last, rates), surveyed.site
    if rules.backcast_years:
        if not known:
            raise InputError("backcast_years", "one map has no rates to carry back.", "give two maps, or remove it.")
        changes = carried_back(
            changes, rules, [name for name in site if name != ZONE or parameters.method.varies_by(ZONE)]
        )
    return Computed(Inventory(method, simulate(changes, rules), range(first, last + 1), maps), places)


def _rules(method: Method) -> Rules:
    """Telling land apart multiplies the land units, so it is left out where nothing asks for it."""
    read = [name for pool in method.pools for name in MODELS[pool.model].reads]
    asked = [
        name
        for name in fixed_words(method.rules.legend)
        if "kyoto" in name and (name in read or method.varies_by(name))
    ]
    rules = replace(method.rules, soils_apart=tells_gain_from_loss(method))
    return rules if method.kyoto.activities or asked else replace(rules, kyoto_base_year=limits.LAST_YEAR + 1)
