"""stocks.csv, and the balance of each pool in it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from ..carbon.carry import PerHectare
from ..carbon.inventory import Inventory, OnLandUnits
from ..carbon.stocks import ROUNDING_TC_HA, PoolStocks
from ..carbon.sums import Groups, Sums
from .account import GG, STOCK_POOLS, Account, category, key_column, placed
from .tables import in_order, stacked

AMOUNTS = ("opening_gg_c", "stock_change_gg_c", "created_by_rule_gg_c", "closing_gg_c")
_POOLS = (*STOCK_POOLS, "biomass", "wood_products")  # listed even where only their fluxes are known


@dataclass(frozen=True)
class Stocks:
    table: pd.DataFrame
    rules: pd.DataFrame  # regime, pool, rule, created_gg_c: for the whole area, over all inventory years
    unexplained_tc_ha: dict[str, float]  # by pool, where some land must reach a known stock
    lowest_tc_ha: dict[str, float]


def stocks(inventory: Inventory, accounts: Mapping[str, Account]) -> Stocks:
    parts, rules, unexplained, lowest = {}, [], dict[str, float](), dict[str, float]()
    nothing, everywhere = PerHectare(np.zeros((1, len(inventory.timeline)))), np.ones(len(inventory.timeline), bool)
    for regime, account in accounts.items():
        known = PoolStocks(inventory, regime)
        carbon = [estimate for estimate in inventory.of(regime) if estimate.gas == "CO2"]
        moved = [estimate.flux.pool for estimate in carbon]
        pools = [pool for pool in _POOLS if pool in moved or pool in known.pools]
        pools += [pool for pool in known.pools if pool in moved and pool not in _POOLS]
        line = inventory.timeline.column("kyoto") * inventory.under_kyoto if regime == "kyoto" else inventory.own_line
        groups = Groups(inventory, {"line": line})
        found = [groups.sums([])]
        for pool in pools:
            own = [estimate for estimate in carbon if estimate.flux.pool == pool]
            estimated = reduce(np.logical_or, (estimate.applies() for estimate in own), ~everywhere)
            change = OnLandUnits(sum((estimate.on() for estimate in own), nothing), estimated)
            if pool not in known.pools:
                unknown = OnLandUnits(nothing, everywhere)
                found.append(groups.sums([unknown, change, unknown, unknown]))
                continue
            stock = known.of(pool)
            opening, closing = (
                OnLandUnits(stock.opening, stock.opening_unknown),
                OnLandUnits(stock.closing, stock.closing_unknown),
            )
            found.append(groups.sums([opening, change, OnLandUnits(stock.created, ~stock.opening_unknown), closing]))
            rules += [(regime, pool, rule, t / GG) for rule, t in stock.created_t.items() if abs(t) > ROUNDING_TC_HA]
            lowest[pool] = min(lowest.get(pool, 0), stock.lowest_tc_ha)
            if stock.unexplained_tc_ha is not None:
                unexplained[pool] = max(unexplained.get(pool, 0), stock.unexplained_tc_ha)
            del stock, opening, closing, change
        tonnes, estimated = np.hstack([each.tonnes for each in found]), np.hstack([each.estimated for each in found])
        sums = Sums(groups.labels, groups.area_ha, tonnes, estimated)
        parts[regime] = _rows(inventory, regime, account, pools, sums, set(known.pools))
    by_rule = pd.DataFrame(rules, columns=["regime", "pool", "rule", "created_gg_c"])
    return Stocks(stacked(parts), by_rule, unexplained, lowest)


def _rows(
    inventory: Inventory, regime: str, account: Account, pools: list[str], sums: Sums, known: set[str]
) -> pd.DataFrame:
    """`sums` has the four of AMOUNTS for each pool. The two stocks are marked where they are not known."""
    kept = np.flatnonzero((sums.labels["line"] > 0) | (regime != "kyoto"))
    land = (
        placed(sums, inventory)
        .assign(line=category(sums.labels["line"], account.areas["line"].cat.categories))
        .take(kept)
    )
    with_areas, shape = land.merge(account.grid(), how="left"), (len(kept), len(pools), len(AMOUNTS))
    gg, marked = sums.tonnes[kept].reshape(shape) / GG, sums.estimated[kept].reshape(shape)
    given = marked ^ np.array([True, False, False, True])
    given[:, :, 2] &= np.isin(pools, list(known))
    gg, keys = np.where(given, gg, np.nan), np.where(given, "", "NE")
    for at, pool in enumerate(pools):
        keys[:, at, 1] = account.notation(with_areas, gg[:, at, 1], pool)
    table = land.take(np.repeat(np.arange(len(kept)), len(pools)))
    table["pool"] = category(np.tile(np.arange(len(pools)), len(kept)), pools)
    for at, name in enumerate(AMOUNTS):
        table[name], table[f"{name}_notation"] = gg[:, :, at].ravel(), key_column(keys[:, :, at].ravel())
    return in_order(table, [*account.place, "line", "pool"])
