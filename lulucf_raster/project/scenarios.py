"""What a scenario changes: amounts, and the areas of future conversions."""

from __future__ import annotations

import numpy as np

from ..errors import InputError, choose_from
from ..histories.batches import HistorySet
from ..land.changes import RateChange
from ..land.legend import CATEGORIES
from ..land.survey import Survey
from ..methods.schema import Factor
from .parameters import Parameters, Scenario, ScenarioConversion


def known_years(land: HistorySet | Survey, parameters: Parameters) -> range:
    """Those whose changes the maps or matrices give. Later years are projected."""
    if isinstance(land, Survey):
        return range(*parameters.dates([land.years.start, land.years.stop]))
    dates = parameters.dates(land.years)
    return range(dates[0], dates[-1])


def scenario_activity(scenario: Scenario, future: int) -> dict[str, Factor]:
    """A scenario's amounts for the years from its start. The past stays as it was."""
    start = scenario.from_year or future
    return {
        name: amounts.model_copy(
            update={"rows": [row for row in amounts.rows if int(row.keys[amounts.by.index("year")]) >= start]}
        )
        for name, amounts in scenario.activity.items()
    }


def rate_changes(parameters: Parameters, name: str, future: int) -> list[RateChange]:
    scenario, legend, where = parameters.scenarios[name], parameters.method.rules.legend, f"scenario '{name}'"
    from_year = scenario.from_year or future
    if scenario.conversions and not future <= from_year <= parameters.years[1]:
        cause = (
            f"it starts in {from_year}, but only the years from {future} "
            f"on are projected, and the last is {parameters.years[1]}."
        )
        raise InputError(where, cause, "let it start within those years, or extend `years`.")

    def uses(word: str | None) -> np.ndarray:
        found = np.ones(len(legend.uses), bool) if word is None else legend.find_uses(word)
        if not found.any():
            raise InputError(
                where, f"'{word}' is no land use or category.", choose_from(word, {*legend.use_names, *CATEGORIES})
            )
        return found

    def named(conversion: ScenarioConversion) -> np.ndarray:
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
