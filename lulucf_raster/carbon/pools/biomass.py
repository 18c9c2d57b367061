"""Living biomass: growth, harvest, clearing, and crops and grass at a conversion."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ..factors import Factors
from ..terms import Term, named
from ..view import View
from .base import RATE, SHARE, STOCK, Flux, above_and_below, pool_model

_GROWTH = {
    "young_forest_years": "yr",
    "young_growth": RATE,
    "young_growth_slope": "t C/ha/yr2",
    "young_above_ground_share": SHARE,
    "forest_growth": RATE,
    "forest_above_ground_share": SHARE,
}
_EITHER = ("young_growth", "young_growth_slope")


def _is_young(age: Array, f: Factors) -> Array:
    return (age > 0) & (age <= f.number("young_forest_years"))


def _young_growth(age: Array, where: Array, f: Factors, **keys: Array) -> Term:
    if f.has("young_growth_slope"):
        return f("young_growth_slope", where, **keys) * named("age", age)
    return f("young_growth", where, **keys)


def planted_since_base_year(land: View) -> Array:
    """Whether the woods that stood on 1 January were planted in or after the Kyoto base year."""
    return (land.opening_age > 0) & (land.year - land.opening_age >= land.land.rules.kyoto_base_year)


@pool_model(["use", "opening_use"], {"open_land_biomass": STOCK, "open_land_above_ground_share": SHARE})
def open_land_biomass(land: View, f: Factors) -> Iterator[Flux]:
    """Crops and grass are lost on leaving a category and gained on entering, in that year (Arets et al. 2013, 5.4)."""
    converted = land.legend.category[land.use] != land.legend.category[land.opening_use]
    for part, use in (("loss", land.opening_use), ("gain", land.use)):
        where = converted & ~land.legend.wooded[use]
        stock_tc_ha = f("open_land_biomass", where, use=use)
        above = f("open_land_above_ground_share", where, use=use)
        yield from above_and_below(part, stock_tc_ha if part == "gain" else -stock_tc_ha, above, where)


@pool_model(["use", "forest_age"], _GROWTH, _EITHER)
def forest_growth(land: View, f: Factors) -> Iterator[Flux]:
    """Young woods grow at slope x age or at one rate, older woods at the mean rate (Arets et al. 2013, Annex 4)."""
    young = _is_young(land.forest_age, f)
    older = land.legend.wooded[land.use] & ~young
    yield from above_and_below(
        "gain", _young_growth(land.forest_age, young, f), f("young_above_ground_share", young), young
    )
    yield from above_and_below("gain", f("forest_growth", older), f("forest_above_ground_share", older), older)


@pool_model(
    ["use", "forest_age"],
    {**_GROWTH, "forest_net_gain": RATE, "dead_wood_gain": RATE},
    (*_EITHER, "dead_wood_gain"),
)
def forest_harvest(land: View, f: Factors) -> Iterator[Flux]:
    """Older forest loses what separates its growth from its net gain (Arets et al. 2013, 5.1.2 and 6.1.1).

    The net gain includes dead wood, which is shown apart only where its own rate is known.
    """
    older = land.legend.kyoto_forest[land.use] & ~_is_young(land.forest_age, f)
    loss_tc_ha = f("forest_growth", older) - f("forest_net_gain", older)
    if f.has("dead_wood_gain"):
        loss_tc_ha += f("dead_wood_gain", older)
        yield Flux("dead_wood", "net", f("dead_wood_gain", older), older)
    yield from above_and_below("loss", -loss_tc_ha, f("forest_above_ground_share", older), older)


@pool_model(["use", "opening_use", "opening_age"], {**_GROWTH, "forest_biomass": STOCK}, _EITHER)
def forest_clearing(land: View, f: Factors, built_up: bool = False) -> Iterator[Flux]:
    """Clearing loses that year's mean stock (Arets et al. 2013, 5.2).

    With `built_up`, woods planted since the base year lose what they have grown (11.3.2).
    """
    cleared = land.legend.wooded[land.opening_use] & ~land.legend.wooded[land.use]
    new = cleared & planted_since_base_year(land) & built_up
    old, was = cleared & ~new, land.opening_use
    yield from above_and_below(
        "loss", -f("forest_biomass", old, use=was), f("forest_above_ground_share", old, use=was), old
    )
    if not new.any():
        return
    # One entry for each cleared row and each year that it grew.
    row = np.repeat(np.flatnonzero(new), land.opening_age[new])
    age = np.concatenate([np.arange(1, years + 1) for years in land.opening_age[new]])
    then = {name: column[row] for name, column in land.columns.items()}
    then |= {"use": was[row], "year": (land.year - land.opening_age)[row] + age - 1}
    young = _is_young(age, f)
    grown = zip(
        above_and_below("", _young_growth(age, young, f, **then), f("young_above_ground_share", young, **then), young),
        above_and_below("", f("forest_growth", ~young, **then), f("forest_above_ground_share", ~young, **then), ~young),
    )
    for early, late in grown:
        built_up_tc_ha = np.bincount(row, np.where(young, early.rate.value, late.rate.value), len(land))
        yield Flux(early.pool, "loss", -named("growth since planting", built_up_tc_ha), new)
