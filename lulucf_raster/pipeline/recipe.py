"""Every parameter of an inventory. With the histories or matrices it is all that is needed to compute it again."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from pydantic import Field, model_validator

from ..carbon.classify import LinesBorder, classify, units_of
from ..carbon.ledger import Ledger
from ..carbon.overrides import overlaid
from ..carbon.schema import Factor, Method
from ..carbon.surveys import classify_survey
from ..errors import InputError, choose_from
from ..files.settings import Settings
from ..histories.table import ZONE, Histories
from ..land.flows import RateChange
from ..land.from_maps import MappedLand, flows_from_maps
from ..land.from_matrices import flows_from_matrices
from ..land.legend import CATEGORIES
from ..land.survey import CLASS_COLUMNS, Survey
from ..land.timeline import simulate
from ..notes import warn


class Conversion(Settings):
    """Future conversions from and to a land use or category; either end may be left open."""

    from_: str | None = Field(None, alias="from")
    to: str | None = None
    scale: float | None = Field(None, ge=0)
    ha_per_year: float | None = Field(None, ge=0)

    @model_validator(mode="after")
    def _one_amount(self) -> Conversion:
        if (self.scale is None) == (self.ha_per_year is None):
            raise ValueError("give either scale or ha_per_year")
        return self


class Scenario(Settings):
    from_year: int | None = None
    conversions: list[Conversion] = []
    activity: dict[str, Factor] = {}


class Recipe(Settings):
    title: str = ""
    years: tuple[int, int]
    method: Method
    legends: dict[str, dict[str, int]] = {}  # by column; land_use serves the maps that have none of their own
    class_names: dict[str, dict[str, str]] = {}
    successive_changes: Literal["oldest-first", "proportional"] = "oldest-first"
    scenarios: dict[str, Scenario] = {}

    def legends_for(self, columns: list[str]) -> dict[str, dict[str, int]]:
        general = dict.fromkeys(columns, self.legends["land_use"]) if "land_use" in self.legends else {}
        return general | self.legends


@dataclass(frozen=True)
class Inventory:
    ledger: Ledger
    mapped: MappedLand | None  # None for matrices


def compute(
    recipe: Recipe, land: Histories | Survey, scenario: str | None = None, border: LinesBorder | None = None
) -> Inventory:
    """Timeline and pool models."""
    method, (first, last) = recipe.method, recipe.years
    start, future = land.years[0], first_projected_year(land)
    if first < start:
        raise InputError(
            "years",
            f"the inventory starts in {first}, but the land is known from {start} on.",
            f"start in {start} or later.",
        )
    if method.kyoto.activities and start > method.kyoto.base_year:
        warn(f"The land is known from {start} on, so AR and D count from then, not from {method.kyoto.base_year}.")
    changes = []
    if scenario is not None:
        amounts = scenario_activity(recipe.scenarios[scenario], future)
        method = method.changed(
            activity=method.activity | {n: overlaid(method.activity[n], a, n) for n, a in amounts.items()}
        )
        changes = _rate_changes(recipe, scenario, future)
    mapped = None
    if isinstance(land, Histories):
        mapped = classify(land, method, recipe.legends_for([f"lu_{year}" for year in land.years]), border)
        if ZONE in mapped.site and not recipe.method.varies_by(ZONE):  # a scenario's amounts must not move conversions
            site = {name: layer for name, layer in mapped.site.items() if name != ZONE}
            mapped = replace(mapped, site=site, derived=mapped.derived | {ZONE: mapped.site[ZONE]})
        flows, units = flows_from_maps(mapped, last, changes), units_of(land, mapped.soil_carbon_fill)
    else:
        oldest_first = recipe.successive_changes == "oldest-first"
        surveyed, sites = classify_survey(land, method, recipe.legends_for(list(CLASS_COLUMNS)), oldest_first)
        flows, units = flows_from_matrices(surveyed, last, changes), units_of(sites)
    return Inventory(Ledger(method, simulate(flows, method.rules), units, range(first, last + 1)), mapped)


def first_projected_year(land: Histories | Survey) -> int:
    return land.years[-1] if isinstance(land, Histories) else land.years.stop


def scenario_activity(scenario: Scenario, future: int) -> dict[str, Factor]:
    """A scenario's amounts for the years from its start. The past stays as it was."""
    start = scenario.from_year or future
    return {
        name: amounts.model_copy(
            update={"rows": [row for row in amounts.rows if int(row.keys[amounts.by.index("year")]) >= start]}
        )
        for name, amounts in scenario.activity.items()
    }


def _rate_changes(recipe: Recipe, name: str, future: int) -> list[RateChange]:
    scenario, legend, where = recipe.scenarios[name], recipe.method.rules.legend, f"scenario '{name}'"
    from_year = scenario.from_year or future
    if scenario.conversions and not future <= from_year <= recipe.years[1]:
        cause = (
            f"it starts in {from_year}, but only the years from {future} "
            f"on are projected, and the last is {recipe.years[1]}."
        )
        raise InputError(where, cause, "let it start within those years, or extend `years`.")

    def uses(word: str | None) -> np.ndarray:
        found = np.ones(len(legend.uses), bool) if word is None else legend.find_uses(word)
        if not found.any():
            raise InputError(
                where, f"'{word}' is no land use or category.", choose_from(word, {*legend.use_names, *CATEGORIES})
            )
        return found

    def named(conversion: Conversion) -> np.ndarray:
        """An open end is all other land, so that `to` alone means what enters and `from` alone what leaves."""
        before, after = uses(conversion.from_), uses(conversion.to)
        if conversion.from_ is None and conversion.to is not None:
            before = ~after
        if conversion.to is None and conversion.from_ is not None:
            after = ~before
        return np.outer(before, after) & ~np.eye(len(before), dtype=bool)

    return [
        RateChange(where, from_year, named(c), 1.0 if c.scale is None else c.scale, c.ha_per_year)
        for c in scenario.conversions
    ]
