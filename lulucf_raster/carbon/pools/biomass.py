"""Living biomass: growth, harvest, clearing, and crops and grass at a conversion."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...land.changes import has_value
from ..factors import Factors
from ..land import Land
from ..statements import Flux, Notation, Statement, Stock
from ..terms import Term, choose, named, positive_part, proportion
from .base import ABOVE, BELOW, RATE, SHARE, STOCK, pool_model

TREES = Stock(ABOVE, "trees"), Stock(BELOW, "trees")
HERBS = Stock(ABOVE, "crops and grass"), Stock(BELOW, "crops and grass")
DEAD_WOOD = Stock("dead_wood", "forest")
MEAN_STOCK_RULE = "clearing takes the mean stock, whatever stands"
_OLDER = {"young_forest_years": "yr", "forest_growth": RATE, "forest_above_ground_share": SHARE}
_YOUNG = {"young_growth": RATE, "young_growth_slope": "t C/ha/yr2", "young_above_ground_share": SHARE}


def _above_and_below(stocks: tuple[Stock, Stock], whole: Term, above_share: Term) -> list[tuple[Stock, Term]]:
    return [(stocks[0], whole * above_share), (stocks[1], whole * (1 - above_share))]


def _is_young(land: Land, f: Factors) -> Array:
    return (land.forest_age > 0) & (land.forest_age <= f.number("young_forest_years"))


def managed_woods(land: Land, f: Factors) -> Array:
    """Woods that arose on record stand on managed land, whatever their use (IPCC 2006, 3.2)."""
    managed = np.array([use.managed for use in f.method.uses.values()])
    return land.legend.wooded[land.use] & (managed[land.use] | (land.forest_age > 0))


def as_it_stands(name: str, land: Land, f: Factors, where: Array) -> Term:
    """A factor in t/ha. If it derives from mature biomass, woods that arose on record have it of their own stock."""
    mature, dry_t_ha, new = "forest_above_ground_biomass", f(name, where), where & (land.forest_age > 0)
    if raster := f.method.factors[name].by_cell:
        gaps = where & (land.key(has_value(name)) == 0)
        if gaps.any():
            return choose(gaps, as_it_stands(raster.gaps, land, f, gaps), dry_t_ha)
    derives, clearing_does = (mature in f.method.with_operands([each], gaps=False) for each in (name, "forest_biomass"))
    if derives and not clearing_does:
        f.warn_of(where, f"has '{name}' from '{mature}', and not from your 'forest_biomass'. Give the former instead.")
    if not derives or not new.any():
        return dry_t_ha
    standing_t_ha = positive_part("standing above-ground carbon", TREES[0].opening) / f("carbon_fraction", new)
    return choose(new, standing_t_ha * proportion(dry_t_ha, f(mature, new)), dry_t_ha)


def was_planted(land: Land, f: Factors) -> Array:
    """Whether the woods of 1 January are new: planted since the Kyoto base year, or without Kyoto, on record."""
    kyoto = f.method.kyoto
    return land.planted_in >= (kyoto.base_year if kyoto.activities else 0)


@pool_model(["use", "opening_use", "old_use"], {"open_land_biomass": STOCK, "open_land_above_ground_share": SHARE})
def open_land_biomass(land: Land, f: Factors) -> Iterator[Statement]:
    """Crops and grass are lost on leaving a category and gained on entering, in that year (Arets et al. 2013, 5.4)."""
    name, share = "open_land_biomass", "open_land_above_ground_share"
    converted = land.legend.category[land.use] != land.legend.category[land.opening_use]
    was_open, is_open = ~land.was_wooded, ~land.legend.wooded[land.use]

    left, entered = converted & was_open, converted & is_open
    for stock, lost in _above_and_below(HERBS, f(name, left, land.old_use), f.share(share, left, land.old_use)):
        yield Flux(stock, "loss", -lost, left)
    for stock, gained in _above_and_below(HERBS, f(name, entered), f.share(share, entered)):
        yield Flux(stock, "gain", gained, entered)

    for stock, held in _above_and_below(HERBS, f.on_first_day(name, was_open), f.on_first_day(share, was_open)):
        yield stock.starts_at(choose(was_open, held, 0))
    varies = f.changing_keys(name) + f.changing_keys(share)
    drift = f"crops and grass vary by {varies[0]}, but only a conversion is reported" if varies else None
    within_category = (land.use != land.opening_use) & ~converted
    for stock, held in _above_and_below(HERBS, f.if_given(name, is_open), f.if_given(share, is_open)):
        yield stock.ends_at(choose(is_open, held, 0), ~within_category, drift)
        yield stock.ends_at(choose(is_open, held, 0), within_category, "a change within a category is not reported")


@pool_model(["use", "forest_age"], _OLDER | _YOUNG, ["young_growth", "young_growth_slope"])
def forest_growth(land: Land, f: Factors) -> Iterator[Statement]:
    """Young woods grow at slope x age or at one rate, older woods at the mean rate (Arets et al. 2013, Annex 4)."""
    young = _is_young(land, f)
    older = managed_woods(land, f) & ~young
    if f.has("young_growth_slope"):
        young_tc_ha = f("young_growth_slope", young) * named("age", land.forest_age)
    else:
        young_tc_ha = f("young_growth", young)
    for stock, gained in _above_and_below(TREES, young_tc_ha, f.share("young_above_ground_share", young)):
        yield Flux(stock, "gain", gained, young)
    # Old growth may shrink (IPCC 2019, Table 4.9). The central value decides the column, for all draws.
    # A raster's cells have no plain part, so they are netted under gains, whatever their sign.
    shrinks = older & np.less(f.undrawn.quiet.if_given("forest_growth").plain, 0)
    for stock, grown in _above_and_below(TREES, f("forest_growth", older), f.share("forest_above_ground_share", older)):
        yield Flux(stock, "gain", choose(shrinks, 0, grown), older)
        if shrinks.any():
            yield Flux(stock, "loss", grown, shrinks)


@pool_model(["use", "forest_age"], _OLDER | {"forest_net_gain": RATE, "dead_wood_gain": RATE}, ["dead_wood_gain"])
def forest_harvest(land: Land, f: Factors, optional: bool = False) -> Iterator[Statement]:
    """Older forest loses what separates its growth from its net gain (Arets et al. 2013, 5.1.2 and 6.1.1).

    The net gain includes dead wood, which is shown apart only where its own rate is known. With `optional`, a project
    need not give the net gain.
    """
    if optional and not f.has_all_of("forest_net_gain"):
        return
    older = land.legend.kyoto_forest[land.use] & managed_woods(land, f) & ~_is_young(land, f)
    loss_tc_ha = f("forest_growth", older) - f("forest_net_gain", older)
    if f.has("dead_wood_gain"):
        loss_tc_ha += f("dead_wood_gain", older)
        yield Flux(DEAD_WOOD, "net", f("dead_wood_gain", older), older)
    elif "dead_wood_gain" in f.method.factors:
        yield Notation(DEAD_WOOD.pool, "IE", older)
    for stock, lost in _above_and_below(TREES, loss_tc_ha, f.share("forest_above_ground_share", older)):
        yield Flux(stock, "loss", -lost, older)


@pool_model(
    ["use", "opening_use", "opening_age", "old_use"], {"forest_biomass": STOCK, "forest_above_ground_share": SHARE}
)
def forest_clearing(land: Land, f: Factors, built_up: bool = False) -> Iterator[Statement]:
    """Clearing loses that year's mean stock (Arets et al. 2013, 5.2; IPCC 2006, equation 2.16).

    With `built_up`, new woods lose what stands (Arets et al. 2013, 11.3.2).
    """
    name, share = "forest_biomass", "forest_above_ground_share"
    was_wooded, cleared = land.was_wooded, land.cleared
    new = cleared & was_planted(land, f) & built_up
    old = cleared & ~new
    for stock, mean in _above_and_below(TREES, f(name, old, land.old_use), f.share(share, old, land.old_use)):
        yield Flux(stock, "loss", -mean, old)
        yield stock.ends_at(0, old, MEAN_STOCK_RULE)
    for stock in TREES:
        yield Flux(stock, "loss", -stock.opening, new)
        yield stock.ends_at(0, new)
    for stock, mean in _above_and_below(TREES, f.on_first_day(name, was_wooded), f.on_first_day(share, was_wooded)):
        yield stock.starts_at(choose(was_wooded, mean, 0))
