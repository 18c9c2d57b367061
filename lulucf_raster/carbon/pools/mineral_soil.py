"""Soil carbon after a change of land use, and the N2O that its loss sets free."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...land.legend import CATEGORIES
from ...raster.measures import SOIL_CARBON
from ..factors import Factors
from ..land import Land
from ..statements import Flux, Memory, Notation, Statement
from ..terms import Term, choose, named, positive_part
from .base import SHARE, STOCK, pool_model
from .nitrogen import LEACHING, leaching_n2o
from .soil_change import (
    HELD_BACK,
    YEARLY_CHANGE,
    first_transition,
    held_back,
    unknown_soil,
    whole_change,
    yearly_change,
)
from .soil_levels import KEPT_WITHOUT_STOCK, REFERENCE, SOIL, Levels, as_measured

_CROPLAND = CATEGORIES.index("Cropland")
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
    "converted",
    "converted_from",
]
_LINEAR = {"soil_stock": STOCK, "soil_transition_years": "yr", "soil_stock_kept": SHARE, SOIL_CARBON: SHARE}
_LINEAR |= {KEPT_WITHOUT_STOCK: SHARE, REFERENCE: ""}
_OPTIONAL = ["soil_stock_kept", SOIL_CARBON, KEPT_WITHOUT_STOCK, REFERENCE]
_N2O = {"soil_carbon_to_nitrogen": "t C/t N", "n2o_per_nitrogen": "t N2O-N/t N"}
_DISTURBED_AREA = "disturbed_area_ha", named("hectare", 1.0)


def _nitrogen(lost_tc_ha: Term, land: Land, where: Array, f: Factors) -> Term:
    """The t N/ha that a loss of soil carbon sets free (IPCC 2003, equation 3.3.15; IPCC 2006, equation 11.8)."""
    return lost_tc_ha / f("soil_carbon_to_nitrogen", where, land.soil_change)


def _n2o(lost_tc_ha: Term, land: Land, where: Array, f: Factors) -> Term:
    """The t N2O/ha from that nitrogen (IPCC 2003, equation 3.3.14; IPCC 2006, equation 11.1)."""
    return _nitrogen(lost_tc_ha, land, where, f) * f("n2o_per_nitrogen", where, land.soil_change) * 44 / 28


@pool_model(_READS, _LINEAR, _OPTIONAL, dated=False)
def mineral_soil_linear(land: Land, f: Factors) -> Iterator[Statement]:
    """After a change the stock moves in a straight line, from where it stands, to its target.

    Arets et al. 2013, 10.2.1 and Annex 5; IPCC 2006, equation 2.25. `Levels` has its stocks, and `soil_change.py` its
    rates.
    """
    if not land.has("soil"):
        return
    levels = Levels(land, f)
    levels.refuse_what_cannot_be_followed()
    first_tc_ha = first_transition(levels)
    rate_tc_ha = yearly_change(levels, first_tc_ha)
    yield SOIL.starts_at(choose(levels.mineral, levels.first_stock(), 0))
    yield Flux(SOIL, "net", rate_tc_ha, levels.mineral & ~levels.not_estimated)
    yield YEARLY_CHANGE.remember(first_tc_ha)
    reached_tc_ha = levels.target
    if levels.in_two_stages:
        yield HELD_BACK.remember(later_tc_ha := held_back(levels))
        reached_tc_ha = reached_tc_ha - later_tc_ha
    yield from unknown_soil(levels, rate_tc_ha)
    arrived = levels.own_level & (land.soil_years == np.floor(levels.years)) & (not levels.by_year)
    yield SOIL.ends_at(choose(arrived, reached_tc_ha, 0), arrived)
    if levels.not_estimated.any():
        cause = (
            "Its old or new use, or its climate and soil, has no soil stock, so a change soon after counts only in part"
        )
        fix = "give soil_land_use_factor or soil_reference_stock for it"
        f.warn_of(levels.not_estimated, f"has changed use, and its mineral soil is NE. {cause}; {fix}.")
        yield Notation(SOIL.pool, "NE", levels.not_estimated)


@pool_model([*_READS, "category"], _LINEAR | _N2O | LEACHING, [*_OPTIONAL, *LEACHING], dated=False)
def mineralisation_n2o(land: Land, f: Factors, cropland_in_agriculture: bool = False) -> Iterator[Statement]:
    """N2O from the carbon that `mineral_soil_linear` loses. Soil that gains gives none (IPCC 2006, equation 11.8).

    With `cropland_in_agriculture`, that of Cropland remaining Cropland is left to the agriculture sector.
    """
    if not land.has("soil"):
        return
    levels = Levels(land, f)
    if levels.by_year:
        where = levels.mineral & ~levels.not_estimated
        lost_tc_ha = positive_part("loss of soil carbon", -yearly_change(levels, first_transition(levels)))
    else:
        where = levels.moving
        fall_tc_ha = positive_part("fall from the stock to its target", -whole_change(levels))
        lost_tc_ha = choose(
            levels.just_changed,
            fall_tc_ha / f.period("soil_transition_years"),
            choose(where, _YEARLY_LOSS.last_year, 0),
        )
        yield _YEARLY_LOSS.remember(lost_tc_ha)
    if cropland_in_agriculture:
        farmed = where & (land.category == _CROPLAND) & (land.converted == 0)
        yield Notation("soil_disturbance", "IE", farmed, "N2O")
        where = where & ~farmed
    yield Flux("soil_disturbance", "net", _n2o(lost_tc_ha, land, where, f), where, "N2O", activity=_DISTURBED_AREA)
    yield from leaching_n2o("mineralisation", _nitrogen(lost_tc_ha, land, where, f), where, f)


@pool_model(_READS, _LINEAR | _N2O, _OPTIONAL, dated=False)
def soil_disturbance_n2o(land: Land, f: Factors) -> Iterator[Statement]:
    """N2O at the rate between the two uses' stocks, whatever the soil holds (Arets et al. 2013, 10.4.3)."""
    if not land.has("soil"):
        return
    moving = (land.organic == 0) & (land.soil_years > 0) & (land.soil_years <= f.period("soil_transition_years").value)
    where = f.chosen & moving
    fall_tc_ha = f("soil_stock", where, land.soil_before) - f("soil_stock", where, land.soil_now)
    fall_tc_ha = as_measured(positive_part("fall in soil_stock", fall_tc_ha), land, f, where)
    lost_tc_ha = fall_tc_ha / f.period("soil_transition_years")
    yield Flux("soil_disturbance", "net", _n2o(lost_tc_ha, land, where, f), where, "N2O", activity=_DISTURBED_AREA)


@pool_model(
    ["soil_use", "soil_years", "soil_now"],
    {"soil_stock_change": STOCK, "soil_loss_years": "yr", "soil_gain_years": "yr", **_N2O},
    list(_N2O),
    dated=False,
    tells_causes_apart=True,
)
def soil_exponential(land: Land, f: Factors, n2o: bool = False, earlier_changes: bool = True) -> Iterator[Statement]:
    """Each change adds k (Cf - C0) exp(-k t), whatever happens to the land later (Thomson and van Oijen 2007, 1.2.2).

    The `years` are the time to 99% of the change, so k = ln(100) / years. With `n2o`, the model gives the N2O
    from the losses (6.2) in place of the carbon. Without `earlier_changes`, a change counts only if it was made on
    land that the pool is `only` for.
    """
    just_changed, changed = land.soil_years == 1, land.soil_years > 0
    if not earlier_changes:
        just_changed = just_changed & f.chosen
    if f.cause:
        just_changed = just_changed & f.cause.happens(land)
    change_tc_ha = f("soil_stock_change", just_changed, land.soil_now)
    # A draw must give the same fluxes as the central values do, so those say what is a loss.
    sign = np.sign(f.undrawn.quiet("soil_stock_change", of=land.soil_now).value)
    if f.cause and just_changed.any() and not sign[just_changed].any() and not n2o:  # nothing to remember
        yield Flux("mineral_soil", "gain", choose(just_changed, change_tc_ha, 0), changed)
        return
    for part in ["loss"] if n2o else ["loss", "gain"]:
        starts = just_changed & ((sign < 0) == (part == "loss"))
        if f.cause and not starts.any():
            continue
        earlier = Memory(f"earlier changes still to come ({f.cause.name + ', ' if f.cause else ''}{part})")
        k = named("k", np.log(100) / f(f"soil_{part}_years", changed).value)
        to_come_tc_ha = choose(starts, change_tc_ha, 0) + named("exp(-k)", np.exp(-k.value)) * earlier.last_year
        yield earlier.remember(choose(changed, to_come_tc_ha, 0))
        if n2o:
            yield Flux("soil_disturbance", "net", _n2o(-k * to_come_tc_ha, land, changed, f), changed, "N2O")
        else:
            yield Flux("mineral_soil", part, k * to_come_tc_ha, changed)
