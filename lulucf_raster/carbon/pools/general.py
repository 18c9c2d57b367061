"""Models for any flux that is one factor times an area or an amount. The method names the factor."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ..factors import Factors
from ..land import Land
from ..statements import Flux, Notation, Statement, Stock
from ..terms import choose
from .base import STOCK, Options, Units, pool_model
from .biomass import MEAN_STOCK_RULE


def per_hectare_units(options: Options) -> Units:
    return {options["factor"]: f"t {options.get('gas', 'C')}/ha/yr"}


@pool_model([], per_hectare_units)
def per_hectare(
    land: Land, f: Factors, factor: str, pool: str, part: str = "net", gas: str = "C", lost: bool = False
) -> Iterator[Statement]:
    """A rate on all the land that the pool's `only` selects. With `lost`, a positive factor is a loss of carbon."""
    rate = f(factor, f.chosen)
    yield Flux(pool, part, -rate if lost else rate, f.chosen, gas)


@pool_model([], lambda options: {options[key]: "" for key in ("activity", "factor") if key in options})
def per_amount(
    land: Land,
    f: Factors,
    activity: str,
    pool: str,
    share_over: Mapping[str, list[str]],
    factor: str | None = None,
    part: str = "net",
    gas: str = "C",
    lost: bool = False,
    gives_amount: bool = True,
) -> Iterator[Statement]:
    """Activity data times a factor in tonnes of the gas per unit, at the mean rate of the land in `share_over`."""
    given = f.per_hectare(activity, land.matches(share_over))
    where = f.chosen & given.has_data
    rate = given.amount * f(factor, where) if factor else given.amount
    amount = (activity, given.amount) if gives_amount else None  # a pool has one kind of amount in the tables
    yield Flux(pool, part, -rate if lost else rate, where, gas, fixed_total=True, activity=amount)
    yield from given.notations(pool, gas=gas)


@pool_model([], {})
def not_estimated(land: Land, f: Factors, pool: str) -> Iterator[Statement]:
    """The land that the pool's `only` selects has a flux which the method leaves out."""
    yield Notation(pool, "NE", f.chosen)


@pool_model(["use", "opening_use", "old_use"], lambda options: {options["factor"]: STOCK})
def forest_stock(land: Land, f: Factors, factor: str, pool: str) -> Iterator[Statement]:
    """A stock for the fluxes above to act on: woods start with the factor, and open land holds none."""
    stock = Stock(pool)
    yield stock.starts_at(choose(land.was_wooded, f.on_first_day(factor, land.was_wooded), 0))
    yield stock.ends_at(0, land.cleared, MEAN_STOCK_RULE)


@pool_model(["use", "opening_use", "old_use"], lambda options: {options["factor"]: STOCK}, dated=False)
def stock_difference(land: Land, f: Factors, factor: str, pool: str) -> Iterator[Statement]:
    """Land holds the stock of its use, so a change of use moves the whole difference (IPCC 2006, equation 2.5)."""
    stock, now_tc_ha, before_tc_ha = Stock(pool), f(factor), f(factor, f.chosen, land.old_use)
    for key in set(f.changing_keys(factor)):
        f.refuse(factor, f"it varies by {key}, but a stock moves only at a change of use.", "give one for each use.")
    yield stock.starts_at(before_tc_ha)
    yield Flux(stock, "net", now_tc_ha - before_tc_ha, f.chosen)
    yield stock.ends_at(now_tc_ha, f.chosen)
