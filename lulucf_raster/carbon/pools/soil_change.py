"""Equation 2.25 (IPCC 2006): the yearly change is (SOC_0 - SOC_(0-T)) / D, with SOC_(0-T) the stock that stands.

Three rules add to it, each in a function of its own: soil that was never known, the set-aside rule, and factors by
year.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ..land import Keys
from ..statements import Memory, Statement
from ..terms import Term, choose, named, positive_part
from .soil_levels import SOIL, Levels, as_measured

YEARLY_CHANGE = Memory("last year's change in soil carbon")
HELD_BACK = Memory("gain left for a second transition")
_UNKNOWN = Memory("share of the soil that is not known yet")
_NO_KNOWN_SOIL = "land that had no known soil starts at its new use's stock"


def whole_change(levels: Levels) -> Term:
    """SOC_0 - SOC_(0-T), in the year of a change, for the share of the soil that is known."""
    change_tc_ha = levels.target - SOIL.opening
    if not levels.restarts.any():
        return change_tc_ha
    before = levels.table_before(levels.just_changed)
    return change_tc_ha - _UNKNOWN.last_year * (choose(levels.own_level, levels.final, levels.kept * before) - before)


def first_transition(levels: Levels) -> Term:
    """The rate that a change sets for D years."""
    change_tc_ha = whole_change(levels) - held_back(levels) if levels.in_two_stages else whole_change(levels)
    since_tc_ha = choose(levels.moving, YEARLY_CHANGE.last_year, 0)
    return choose(levels.just_changed, change_tc_ha / levels.f.period("soil_transition_years"), since_tc_ha)


def yearly_change(levels: Levels, first_tc_ha: Term) -> Term:
    """The first transition, the second one of the set-aside rule, and that of factors by year."""
    land, years, rate_tc_ha = levels.land, levels.f.period("soil_transition_years"), first_tc_ha
    if levels.in_two_stages:
        second = levels.own_level & (land.soil_years > levels.years) & (land.soil_years <= 2 * levels.years)
        rate_tc_ha = choose(second, HELD_BACK.last_year / years, rate_tc_ha)
    if levels.by_year:
        where, change_tc_ha = _change_in_factors(levels)
        rate_tc_ha = choose(where, rate_tc_ha + change_tc_ha / years, rate_tc_ha)
    return rate_tc_ha


def unknown_soil(levels: Levels, rate_tc_ha: Term) -> Iterator[Statement]:
    """Land that leaves water has no known soil, so it has none to lose or to build on.

    None of it is known after one year, and all after D; that is assumed, not in the Guidelines. The rest is put at the
    stock of its use, without a flux.
    """
    land, f, restarts, changed = levels.land, levels.f, levels.restarts, levels.just_changed
    if not restarts.any():
        return
    # With a soil_carbon layer the share carries the cell's scale, as a term cannot multiply the two.
    whole = as_measured(named("all of the soil", 1.0), land, f, levels.mineral)
    now = levels.table_now(restarts | changed)
    moved_tc_ha = SOIL.opening + rate_tc_ha + _UNKNOWN.last_year * (now - levels.table_before(changed))
    yield SOIL.ends_at(
        choose(restarts, whole * now, choose(changed, moved_tc_ha, 0)), restarts | changed, _NO_KNOWN_SOIL
    )
    left = choose(restarts, whole, _UNKNOWN.last_year - whole / max(levels.years - 1, 1))
    yield _UNKNOWN.remember(positive_part("share still unknown", choose(levels.mineral, left, 0)))


def held_back(levels: Levels) -> Term:
    """The set-aside rule (IPCC 2019, 6.3.3.2): the part of a gain that waits for a second transition.

    In the first, former cropland gains no more than lies between its old use and the set-aside stock.
    """
    if levels.held_back is not None:
        return levels.held_back
    land, f, where = levels.land, levels.f, levels.own_level & levels.just_changed
    now, before = _across_the_conversion(levels)
    first = f("soil_stock", where, levels.keys(now, "while converted", levels.since, 1))
    if (where & np.greater(first.value, levels.final.value)).any():
        f.refuse("soil_stock", "it is higher on converted land than later.", "give it without 'converted'.")
    slowed = where & np.less(first.value, levels.final.value)
    old = f.if_given("soil_stock", slowed, levels.keys(before, "at the change", levels.since))
    most_tc_ha = as_measured(choose(np.greater(first.value, old.value), first - old, 0), land, f, slowed)
    rest_tc_ha = positive_part("gain beyond the set-aside stock", choose(slowed, whole_change(levels) - most_tc_ha, 0))
    levels.held_back = choose(levels.just_changed, rest_tc_ha, choose(levels.changed, HELD_BACK.last_year, 0))
    return levels.held_back


def _across_the_conversion(levels: Levels) -> tuple[Keys, Keys]:
    """The land now and before. A change of management on converted land still counts from the use that it came from."""
    land, now, before = levels.land, levels.land.soil_now.columns, levels.land.soil_before.columns
    within = (land.converted == 1) & (now["category"] == before["category"])
    use = np.where(within, land.legend.soil_use[land.converted_from], before["use"])
    origin = {"from": use, "soil_from": use, "soil_from_category": land.legend.category[use]}
    old = {"use": use, "to": use, "soil_use": use, "category": land.legend.category[use]}
    return Keys("soil since conversion", {**now, **origin}), Keys("soil before conversion", {**before, **origin, **old})


def _change_in_factors(levels: Levels) -> tuple[Array, Term]:
    """Where a use's SOC follows factors by year, and how far it has moved in the last D years of that use."""
    land, f, years = levels.land, levels.f, int(levels.years)
    where = levels.mineral & ~levels.lacks_now & f.lacks("soil_stock_kept", land.soil_now)
    start = land.year - years
    now = f("soil_stock", where, levels.keys(land.soil_now, "this year", land.year))
    then = f("soil_stock", where, levels.keys(land.soil_now, f"up to {years} ago", np.maximum(levels.since, start)))
    earlier = f.if_given("soil_stock", False, levels.keys(land.soil_now, f"{years} ago", start))
    f.warn_of(
        where & (land.soil_years == 0) & (np.abs(earlier.value - then.value) > 1e-9),
        "has soil factors that change before the record of the land begins. Those changes are left out; "
        f"set backcast_years = {years} to count them.",
    )
    return where, now - then
