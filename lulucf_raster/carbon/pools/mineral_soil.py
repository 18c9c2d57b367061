"""Soil carbon after a change of land use, and the N2O that its loss sets free."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ..factors import Factors
from ..land import Land
from ..statements import Flux, Memory, Statement, Stock
from ..terms import SOIL_CARBON, Term, choose, named, positive_part
from .base import SHARE, STOCK, pool_model

SOIL = Stock("mineral_soil", "land use")
_YEARLY_CHANGE = Memory("last year's change in soil carbon")
_YEARLY_LOSS = Memory("last year's loss of soil carbon")
_READS = [
    "soil_use",
    "soil_years",
    "organic",
    "soil",
    "has_soil_carbon",
    "soil_now",
    "soil_before",
    "soil_on_first_map",
]
_LINEAR = {"soil_stock": STOCK, "soil_transition_years": "yr", "soil_stock_kept": SHARE, SOIL_CARBON: SHARE}
_OPTIONAL = ["soil_stock_kept", SOIL_CARBON]
_N2O = {"soil_carbon_to_nitrogen": "t C/t N", "n2o_per_nitrogen": "t N2O-N/t N"}
_DISTURBED_AREA = "disturbed_area_ha", named("hectare", 1.0)


def _n2o(carbon_lost: Term, land: Land, where: Array, f: Factors) -> Term:
    """IPCC 2003, equations 3.3.14 and 3.3.15; IPCC 2006, equations 11.1 and 11.8."""
    nitrogen = carbon_lost / f("soil_carbon_to_nitrogen", where, land.soil_change)
    return nitrogen * f("n2o_per_nitrogen", where, land.soil_change) * 44 / 28


def _as_measured(table_tc_ha: Term, land: Land, f: Factors, where: Array) -> Term:
    """With a soil_carbon layer, every use keeps its ratio to the cell's first use, unless that one holds nothing."""
    if not land.has("has_soil_carbon"):
        return table_tc_ha
    measured = where & (land.has_soil_carbon == 1)
    cell_tc_ha, first_tc_ha = f.soil_carbon_over("soil_stock", measured, land.soil_on_first_map)
    return choose(measured & (first_tc_ha.value > 0), table_tc_ha * cell_tc_ha / first_tc_ha, table_tc_ha)


def _first_stock(land: Land, f: Factors, where: Array) -> Term:
    table_tc_ha = f.if_given("soil_stock", where, land.soil_before)
    if not land.has("has_soil_carbon"):
        return table_tc_ha
    cell_tc_ha, first_tc_ha = f.soil_carbon_over("soil_stock", where, land.soil_on_first_map)
    scaled_tc_ha = _as_measured(table_tc_ha, land, f, where)
    return choose((land.has_soil_carbon == 1) & ~np.greater(first_tc_ha.value, 0), cell_tc_ha, scaled_tc_ha)


def _target(land: Land, f: Factors, changed: Array) -> tuple[Term, Array]:
    """The stock that changed land moves to, and where that is its new use's own."""
    kept = f.if_given("soil_stock_kept", changed, land.soil_now)
    own_level = changed & np.isnan(kept.value)
    level_tc_ha = _as_measured(f("soil_stock", own_level, land.soil_now), land, f, own_level)
    return choose(own_level, level_tc_ha, kept * SOIL.opening), own_level


@pool_model(_READS, _LINEAR, _OPTIONAL)
def mineral_soil_linear(land: Land, f: Factors) -> Iterator[Statement]:
    """After a change the stock moves in a straight line, from where it stands, to the new use's stock.

    A use with a `soil_stock_kept` aims for that share of where it stands instead
    (Arets et al. 2013, 10.2.1 and Annex 5; IPCC 2006, equation 2.25).
    """
    if not land.has("soil"):
        return
    years, mineral = f.whole_years("soil_transition_years"), land.organic == 0
    changed = mineral & (land.soil_years > 0)
    just_changed, moving = changed & (land.soil_years == 1), changed & (land.soil_years <= years)
    f("soil_stock", just_changed, land.soil_before)  # a stock that is left must be known
    first = mineral & land.first_year
    f.refuse_drift("soil_stock", [(mineral, land.soil_now), (first, land.soil_before)], _steady_keys(land))

    target_tc_ha, own_level = _target(land, f, changed)
    rate_tc_ha = choose(
        just_changed,
        (target_tc_ha - SOIL.opening) / f("soil_transition_years"),
        choose(moving, _YEARLY_CHANGE.last_year, 0),
    )
    yield SOIL.starts_at(choose(mineral, _first_stock(land, f, first), 0))
    yield Flux(SOIL, "net", rate_tc_ha, mineral)
    yield _YEARLY_CHANGE.remember(rate_tc_ha)
    yield SOIL.ends_at(choose(own_level, target_tc_ha, 0), own_level & (land.soil_years == np.floor(years)))


def _steady_keys(land: Land) -> list[str]:
    """Keys whose value changes only when a transition starts. A class's attributes may change without one."""
    attributes = [] if land.timeline.reclassed_on_same_soil else list(land.timeline.changes.attributes)
    return ["from", "to", "soil_from", "soil_from_category", *attributes]


@pool_model(_READS, _LINEAR | _N2O, _OPTIONAL)
def mineralisation_n2o(land: Land, f: Factors) -> Iterator[Statement]:
    """N2O from the carbon that `mineral_soil_linear` loses. Soil that gains gives none (IPCC 2006, equation 11.8)."""
    if not land.has("soil"):
        return
    moving = (land.organic == 0) & (land.soil_years > 0) & (land.soil_years <= f.number("soil_transition_years"))
    just_changed = moving & (land.soil_years == 1)
    target_tc_ha, _ = _target(land, f, just_changed)
    lost_tc_ha = choose(
        just_changed,
        positive_part("fall from the stock to its target", SOIL.opening - target_tc_ha) / f("soil_transition_years"),
        choose(moving, _YEARLY_LOSS.last_year, 0),
    )
    yield _YEARLY_LOSS.remember(lost_tc_ha)
    yield Flux("soil_disturbance", "net", _n2o(lost_tc_ha, land, moving, f), moving, "N2O", activity=_DISTURBED_AREA)


@pool_model(_READS, _LINEAR | _N2O, _OPTIONAL)
def soil_disturbance_n2o(land: Land, f: Factors) -> Iterator[Statement]:
    """N2O at the rate between the two uses' stocks, whatever the soil holds (Arets et al. 2013, 10.4.3)."""
    if not land.has("soil"):
        return
    moving = (land.organic == 0) & (land.soil_years > 0) & (land.soil_years <= f.number("soil_transition_years"))
    where = f.chosen & moving
    fall_tc_ha = f("soil_stock", where, land.soil_before) - f("soil_stock", where, land.soil_now)
    lost_tc_ha = _as_measured(positive_part("fall in soil_stock", fall_tc_ha), land, f, where) / f(
        "soil_transition_years"
    )
    yield Flux("soil_disturbance", "net", _n2o(lost_tc_ha, land, where, f), where, "N2O", activity=_DISTURBED_AREA)


@pool_model(
    ["soil_use", "soil_years", "soil_now"],
    {"soil_stock_change": STOCK, "soil_loss_years": "yr", "soil_gain_years": "yr", **_N2O},
    list(_N2O),
)
def soil_exponential(land: Land, f: Factors, n2o: bool = False) -> Iterator[Statement]:
    """Each change adds k (Cf - C0) exp(-k t), whatever happens to the land later (Thomson and van Oijen 2007, 1.2.2).

    The `years` are the time to 99% of the change, so k = ln(100) / years. With `n2o`, the model gives the N2O
    from the losses (6.2) in place of the carbon.
    """
    just_changed, changed = land.soil_years == 1, land.soil_years > 0
    change_tc_ha = f("soil_stock_change", just_changed, land.soil_now)
    falls = just_changed & np.less(change_tc_ha.value, 0)
    parts = {"loss": falls} if n2o else {"loss": falls, "gain": just_changed & ~falls}
    for part, starts in parts.items():
        earlier = Memory(f"earlier changes still to come ({part})")
        k = named("k", np.log(100) / f(f"soil_{part}_years", changed).value)
        to_come_tc_ha = choose(starts, change_tc_ha, 0) + named("exp(-k)", np.exp(-k.value)) * earlier.last_year
        yield earlier.remember(choose(changed, to_come_tc_ha, 0))
        if n2o:
            yield Flux("soil_disturbance", "net", _n2o(-k * to_come_tc_ha, land, changed, f), changed, "N2O")
        else:
            yield Flux("mineral_soil", part, k * to_come_tc_ha, changed)
