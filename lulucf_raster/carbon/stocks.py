"""The stock of each pool on every land unit, and what the fluxes do not account for."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .carry import PerHectare, Said, holds, stock_of
from .inventory import Inventory
from .pools.base import ABOVE, BELOW
from .statements import EndsAt, Flux, StartsAt, Stock

ROUNDING_TC_HA = 1e-6
_LEFT_OUT = "the method reports some fluxes only on part of the land"
_LIVING = (ABOVE, BELOW, "biomass")


@dataclass
class PoolStock:
    """One pool in one regime. Amounts are t C/ha, and zero where the stock is not known."""

    opening: PerHectare
    created: PerHectare  # by a rule of the source; negative where it destroys carbon
    closing: PerHectare
    opening_unknown: Array
    closing_unknown: Array
    created_t: dict[str, float] = field(default_factory=dict)  # by rule, over the reported years and land
    unexplained_tc_ha: float | None = None  # the widest gap between the fluxes and a stock that must be reached
    lowest_tc_ha: float = 0.0


class PoolStocks:
    """Every pool of which some model knows a stock. They are large, so each is worked out when it is asked for."""

    def __init__(self, inventory: Inventory, regime: str) -> None:
        self.inventory, self.regime, self._said = inventory, regime, inventory.said(regime, with_memo_stocks=False)
        self._stated = dict.fromkeys(each.stock for _, each in self._said if isinstance(each, StartsAt | EndsAt))
        self.pools = list(dict.fromkeys(stock.pool for stock in self._stated))

    def of(self, pool: str) -> PoolStock:
        size = len(self.inventory.timeline)
        moved = dict.fromkeys(stock_of(each) for _, each in self._said if isinstance(each, Flux) and each.gas == "C")
        nothing = PerHectare(np.zeros((1, size)))
        total = PoolStock(nothing, nothing, nothing, *np.zeros((2, size), bool))
        for stock in (stock for stock in self._stated | moved if stock.pool == pool):
            _add(total, stock, stock in self._stated, self._said, self.inventory, self.regime)
        lowest_tc_ha = _lowest(pool, total.closing, total.closing_unknown, self.inventory, self.regime)
        total.lowest_tc_ha = min(total.lowest_tc_ha, lowest_tc_ha)
        return total


def _lowest(pool: str, closing: PerHectare, unknown: Array, inventory: Inventory, regime: str) -> float:
    left_tc_ha = np.where(inventory.counted(regime) & ~unknown, inventory.lineage.whole(closing.parts), 0)
    if pool in _LIVING and (lacking := left_tc_ha < -ROUNDING_TC_HA).any():
        cause = f"by {inventory.timeline.units['year'][lacking.argmax()]} the losses take more {pool} than stands."
        raise InputError(f"method {inventory.method.name}", cause, "check the harvest against the growth.")
    return left_tc_ha.min()


def _add(total: PoolStock, stock: Stock, is_stated: bool, said: list[Said], inventory: Inventory, regime: str) -> None:
    """Add one part of a pool. A part that no model states holds just what its fluxes have brought.

    On open land they act on crops or grass that were there before, so the stock is then not known.
    """
    lineage, timeline = inventory.lineage, inventory.timeline
    carrier = inventory.carrier(regime, [(said[0].land, stock.opening)], said)
    on, its_land = carrier.land_of(stock), carrier.about[stock][0].land
    linear = partial(carrier.linear, on=on)
    opening = linear(its_land, stock.opening)
    moved_on_open_land = None
    if not is_stated:
        moved_on_open_land = np.zeros(len(timeline), bool)
        for land, flux in carrier.about[stock] if stock.pool in _LIVING else ():
            if isinstance(flux, Flux):
                moves = sum(np.abs(part) for part in flux.rate.parts()) != 0
                moved_on_open_land |= (flux.where & moves).take(land.row)
        moved_on_open_land &= ~timeline.rules.legend.wooded[timeline.units["use"]]
    opening_unknown, closing_unknown = carrier.unknown_stock(stock, moved_on_open_land)
    counted_ha = timeline.area_ha * inventory.counted(regime)
    closing, left_out, filtered = opening, [], False

    def create(rule: str, amount: PerHectare) -> None:
        total.created += amount
        total.created_t[rule] = total.created_t.get(rule, 0) + (lineage.whole(amount.parts) * counted_ha).sum()

    for pool in (pool for pool in inventory.pools if regime in pool.regimes and not pool.is_memo):
        for flux in inventory.statements[pool]:
            if isinstance(flux, Flux) and flux.gas == "C" and stock_of(flux) == stock and flux.where.any():
                filtered |= not pool.chosen[flux.where].all()
                moving = pool.as_it_moves_stocks(flux)
                assert isinstance(moving, Flux)
                closing += linear(pool.land, flux.rate, moving.where)
                if (unreported := moving.where & ~pool.chosen).any():
                    left_out.append(linear(pool.land, flux.rate, unreported))
    if left_out:
        create(_LEFT_OUT, carrier.on_units(sum(left_out[1:], left_out[0])))
    for land, end in carrier.about[stock]:
        if isinstance(end, EndsAt) and (rows := holds(end)[on.rows_of[land]]).any():
            gap = (linear(land, end.value, end.where) + closing * -1) * rows
            closing += gap
            if end.rule or filtered:
                create(end.rule or _LEFT_OUT, carrier.on_units(gap) * ~opening_unknown)
            elif (checked := rows.take(on.row) & ~opening_unknown).any():
                widest = np.abs(lineage.whole(gap.given(carrier.unknowns)) * checked).max()
                total.unexplained_tc_ha = max(total.unexplained_tc_ha or 0.0, widest)
    closed = carrier.on_units(closing)
    if is_stated:
        total.lowest_tc_ha = min(total.lowest_tc_ha, _lowest(stock.pool, closed, closing_unknown, inventory, regime))
    total.opening += carrier.on_units(opening)
    total.closing += closed
    total.opening_unknown |= opening_unknown
    total.closing_unknown |= closing_unknown
