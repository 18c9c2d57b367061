"""stocks.csv, and the balance of each pool in it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import repeat

import numpy as np
import pandas as pd

from ..carbon.carry import PerHectare
from ..carbon.inventory import Inventory, OnLandUnits
from ..carbon.stocks import ROUNDING_TC_HA, PoolStocks
from ..carbon.sums import Groups, Sums
from .account import GG, STOCK_POOLS, Account, Accounts
from .frames import Columns, category, key_column, placed, rows_of
from .tables import stacked

AMOUNTS = ("opening_gg_c", "stock_change_gg_c", "created_by_rule_gg_c", "closing_gg_c")
_POOLS = (*STOCK_POOLS, "biomass", "wood_products")  # listed even where only their fluxes are known


@dataclass(frozen=True)
class Stocks:
    table: pd.DataFrame
    rules: pd.DataFrame  # regime, pool, rule, created_gg_c: for the whole area, over all inventory years
    unexplained_tc_ha: dict[str, float]  # by pool, where some land must reach a known stock
    lowest_tc_ha: dict[str, float]


@dataclass
class RegimeStocks:
    """One regime's stocks, summed by zone, year and line."""

    pools: list[str]
    known: list[str]  # those of which some model knows a stock
    sums: list[Sums]  # the areas, and then the four of AMOUNTS for each pool
    created_t: dict[tuple[str, str], float] = field(default_factory=dict)  # by pool and rule
    unexplained_tc_ha: dict[str, float] = field(default_factory=dict)
    lowest_tc_ha: dict[str, float] = field(default_factory=dict)


def sum_stocks(inventory: Inventory, regime: str) -> RegimeStocks:
    nothing, everywhere = PerHectare(np.zeros((1, len(inventory.timeline)))), np.ones(len(inventory.timeline), bool)
    known = PoolStocks(inventory, regime)
    carbon = [estimate for estimate in inventory.of(regime) if estimate.gas == "CO2"]
    moved = [estimate.flux.pool for estimate in carbon]
    pools = [pool for pool in _POOLS if pool in moved or pool in known.pools]
    pools += [pool for pool in known.pools if pool in moved and pool not in _POOLS]
    line = inventory.timeline.column("kyoto") * inventory.under_kyoto if regime == "kyoto" else inventory.own_line
    groups = Groups(inventory, {"line": line})
    found = RegimeStocks(pools, known.pools, [groups.sums([])])
    for pool in pools:
        own = [estimate for estimate in carbon if estimate.flux.pool == pool]
        change = inventory.together(own, repeat(1.0))
        if pool not in known.pools:
            unknown = OnLandUnits(nothing, everywhere)
            found.sums.append(groups.sums([unknown, change, unknown, unknown]))
            continue
        stock = known.of(pool)
        opening = OnLandUnits(stock.opening, stock.opening_unknown)
        closing = OnLandUnits(stock.closing, stock.closing_unknown)
        found.sums.append(groups.sums([opening, change, OnLandUnits(stock.created, ~stock.opening_unknown), closing]))
        found.created_t |= {(pool, rule): t for rule, t in stock.created_t.items() if abs(t) > ROUNDING_TC_HA}
        found.lowest_tc_ha[pool] = stock.lowest_tc_ha
        if stock.unexplained_tc_ha is not None:
            found.unexplained_tc_ha[pool] = stock.unexplained_tc_ha
        del stock, opening, closing, change
    return found


def stocks(inventory: Inventory, accounts: Accounts, summed: Mapping[str, RegimeStocks]) -> Stocks:
    parts, rules, unexplained, lowest = {}, [], dict[str, float](), dict[str, float]()
    for regime, own in summed.items():
        tonnes, estimated = np.hstack([s.tonnes for s in own.sums]), np.hstack([s.estimated for s in own.sums])
        sums = replace(own.sums[0], tonnes=tonnes, estimated=estimated)
        parts[regime] = _rows(inventory, regime, accounts[regime], own.pools, sums, set(own.known))
        rules += [(regime, pool, rule, t / GG) for (pool, rule), t in own.created_t.items()]
        lowest |= {pool: min(lowest.get(pool, 0), tc_ha) for pool, tc_ha in own.lowest_tc_ha.items()}
        unexplained |= {pool: max(unexplained.get(pool, 0), tc_ha) for pool, tc_ha in own.unexplained_tc_ha.items()}
    by_rule = pd.DataFrame(rules, columns=["regime", "pool", "rule", "created_gg_c"])
    return Stocks(stacked(parts), by_rule, unexplained, lowest)


def _rows(
    inventory: Inventory, regime: str, account: Account, pools: list[str], sums: Sums, known: set[str]
) -> Columns:
    """`sums` has the four of AMOUNTS for each pool. The two stocks are marked where they are not known."""
    kept = np.lexsort([sums.labels[name] for name in ("line", "year", "zone")])
    kept = kept[(sums.labels["line"][kept] > 0) | (regime != "kyoto")]
    line = category(sums.labels["line"], account.areas["line"].cat.categories)
    land = rows_of(placed(sums.labels, inventory.zones) | {"line": line}, kept)
    with_areas, shape = account.with_areas(land), (len(kept), len(pools), len(AMOUNTS))
    gg, marked = sums.tonnes[kept].reshape(shape) / GG, sums.estimated[kept].reshape(shape)
    given = marked ^ np.array([True, False, False, True])
    given[:, :, 2] &= np.isin(pools, list(known))
    gg, keys = np.where(given, gg, np.nan), np.where(given, "", "NE")
    for at, pool in enumerate(pools):
        keys[:, at, 1] = account.notation(with_areas, gg[:, at, 1], pool)
    table = rows_of(land, np.repeat(np.arange(len(kept)), len(pools)))
    all_pools = list(dict.fromkeys([*_POOLS, *pools]))  # so that both regimes sort alike
    table["pool"] = category(np.tile([all_pools.index(pool) for pool in pools], len(kept)).astype(int), all_pools)
    for at, name in enumerate(AMOUNTS):
        table[name], table[f"{name}_notation"] = gg[:, :, at].ravel(), key_column(keys[:, :, at].ravel())
    return table
