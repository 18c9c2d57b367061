"""Whether everything that a project gives has acted, and what its inventory leaves out."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from ..accounts.notation import warn_of_land_left_out
from ..carbon.inventory import Inventory
from ..errors import listing
from ..histories.batches import HistorySet
from ..land.survey import CLASS_COLUMNS, Survey
from ..names import ZONE
from ..notes import warn
from ..project.load import Project
from ..project.parameters import Parameters
from ..project.scenarios import known_years, scenario_activity
from .check import Check
from .unused_inputs import inputs_used, legends_used, unused_rows

_PLOT_MODEL_SHARE = 0.01  # of the largest net gain


def input_checks(
    project: Project, parameters: Parameters, land: HistorySet | Survey, inventory: Inventory
) -> list[Check]:
    """Call this after the accounts are drawn up, as those look up values too."""
    inventory.tally.update(project.tally)
    rule = project.request and project.request.forest
    if rule and isinstance(land, HistorySet) and not np.isin(land.codes, [*rule.codes, rule.small_code]).any():
        inventory.tally.idle.append(f"[forest_definition], as no map has the code {listing(rule.codes)}")
    layers = land.places.layers if isinstance(land, HistorySet) else [key for key in land.keys if key != ZONE]
    checks = [inputs_used(inventory, project.file.factors, layers)]
    if parameters.legends:
        checks.append(legends_used(parameters.legends, _codes_by_legend(parameters, land)))
    if "forest_plots" in project.tables:
        checks.append(_plot_model_balance(project.tables["forest_plots"]))
    warn_of_land_left_out(inventory)
    _warn_of_uneven_activity(inventory)
    return checks


def given_distributions(project: Project, inventory: Inventory) -> list[str]:
    """The inputs to which the project, and not the method, gives a distribution with some width."""
    own, areas = project.file.factors, project.file.area_uncertainty
    names = [
        name
        for name, factor in inventory.method.quantities.items()
        if (name in own and (spread := own[name].uncertainty) and spread.percent != 0)
        or ((name in own or name in inventory.method.activity) and any(row.has_range for row in factor.rows))
    ]
    return names + [f"area of {state} land" for state, spread in areas.items() if spread.percent != 0]


def unused_scenario_rows(name: str, parameters: Parameters, land: HistorySet | Survey, inventory: Inventory) -> None:
    """Warn of a scenario's amounts that lie before its start, or on no land."""
    scenario, future = parameters.scenarios[name], known_years(land, parameters).stop
    for key, amounts in scenario_activity(scenario, future).items():
        if len(amounts.rows) < len(scenario.activity[key].rows):
            warn(
                f"its amounts of '{key}' before {scenario.from_year or future} are not used; from_year sets its start."
            )
        if idle := unused_rows(key, inventory, inventory.method.activity[key], range(len(amounts.rows)), 8):
            warn(f"these inputs acted on no land: {idle}.")


def _codes_by_legend(parameters: Parameters, land: HistorySet | Survey) -> dict[str, set[str]]:
    columns: dict[str, Collection[object]]
    if isinstance(land, HistorySet):
        columns = {name: set(own.shown(name)) for own in (*land.on_date.values(), land.places) for name in own.codes}
    else:
        columns = {name: land.changes[name].unique() for name in CLASS_COLUMNS} | {
            "class": land.opening["class"].unique()
        }
    found: dict[str, set[str]] = {}
    for name, codes in columns.items():
        if name in parameters.legends or name.startswith("lu_") or isinstance(land, Survey):
            found.setdefault(name if name in parameters.legends else "land_use", set()).update(map(str, codes))
    return found


def _plot_model_balance(plots: pd.DataFrame) -> Check:
    """The source counts a dying tree as a gain of dead wood, and not as a loss of biomass (Annex 1, step 9)."""
    worst = plots.loc[plots["created_by_rule_tc_ha_yr"].abs().idxmax()]
    limit = _PLOT_MODEL_SHARE * plots["net_gain_tc_ha_yr"].abs().max()
    detail = (
        f"The plot model's net gain in {worst['year']:.0f} is {worst['net_gain_tc_ha_yr']:.3f} t C/ha, but its own "
        f"stocks change by {worst['stock_change_tc_ha_yr']:.3f}. That is the source's rule; see forest_plots.csv."
    )
    gap = abs(worst["created_by_rule_tc_ha_yr"])
    if gap > limit:
        warn(detail)
    return Check("plot_model_balance", "warning" if gap > limit else "pass", gap, limit, "t C/ha/yr", detail)


def _warn_of_uneven_activity(inventory: Inventory) -> None:
    ends, uneven = {inventory.years[0], inventory.years[-1]}, []
    for name, amounts in inventory.method.activity.items():
        at, series = amounts.by.index("year") if amounts.rows else 0, dict[tuple[str, ...], set[int]]()
        for row in (amounts.rows[index] for index in sorted(inventory.tally.rows.get(name, ()))):
            if row.notation != "NE":
                series.setdefault((*row.keys[:at], *row.keys[at + 1 :]), set()).add(int(row.keys[at]))
        for keys, given in series.items():
            if len(lacking := ends - given) == 1 < len(ends):
                uneven.append(f"'{name}' in {min(lacking)}" + "".join(f" for {key}" for key in keys if key))
    if uneven:
        warn(f"The first and last year's totals do not cover the same sources. Not estimated: {listing(uneven)}.")
