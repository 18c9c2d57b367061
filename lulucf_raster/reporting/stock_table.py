"""stocks.csv, and the balance of each pool in it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from ..carbon.carry import add_parts
from ..carbon.ledger import CO2_PER_C, Amount, Ledger, OnStates
from ..carbon.stocks import pool_stocks
from ..histories.plausibility import Check
from ..notes import warn
from .books import GG, STOCK_POOLS, Book, category, placed
from .checks import RELATIVE, agree, by, not_applicable
from .tables import stacked

AMOUNTS = ("opening_gg_c", "stock_change_gg_c", "created_by_rule_gg_c", "closing_gg_c")
_POOLS = (*STOCK_POOLS, "biomass", "wood_products")  # listed even where only their fluxes are known
_ROUNDING_TC_HA = 1e-6


@dataclass(frozen=True)
class Stocks:
    table: pd.DataFrame
    rules: pd.DataFrame  # regime, pool, rule, created_gg_c: for the whole area, over all inventory years
    unexplained_tc_ha: dict[str, float]  # by pool, where some land must reach a known stock
    lowest_tc_ha: dict[str, float]


def stocks(ledger: Ledger, books: Mapping[str, Book]) -> Stocks:
    parts, rules, unexplained, lowest = {}, [], dict[str, float](), dict[str, float]()
    nothing, everywhere = np.zeros((1, len(ledger.land))), np.ones(len(ledger.land), bool)
    for regime, book in books.items():
        known, carbon = pool_stocks(ledger, regime), [entry for entry in ledger.of(regime) if entry.gas == "CO2"]
        moved = [entry.flux.pool for entry in carbon]
        pools = [pool for pool in _POOLS if pool in moved or pool in known]
        pools += [pool for pool in known if pool in moved and pool not in _POOLS]
        amounts: list[Amount] = []
        for pool in pools:
            own = [entry for entry in carbon if entry.flux.pool == pool]
            estimated = reduce(np.logical_or, (entry.applies() for entry in own), ~everywhere)
            change = OnStates(reduce(add_parts, (entry.parts() for entry in own), nothing), estimated)
            if (stock := known.get(pool)) is None:
                amounts += [OnStates(nothing, everywhere), change, *[OnStates(nothing, everywhere)] * 2]
                continue
            amounts += [
                OnStates(stock.opening, stock.opening_unknown),
                change,
                OnStates(stock.created, ~stock.opening_unknown),
                OnStates(stock.closing, stock.closing_unknown),
            ]
            rules += [(regime, pool, rule, t / GG) for rule, t in stock.created_t.items() if abs(t) > _ROUNDING_TC_HA]
            lowest[pool] = min(lowest.get(pool, 0), stock.lowest_tc_ha)
            if stock.unexplained_tc_ha is not None:
                unexplained[pool] = max(unexplained.get(pool, 0), stock.unexplained_tc_ha)
        parts[regime] = _rows(ledger, regime, book, pools, amounts, set(known))
    by_rule = pd.DataFrame(rules, columns=["regime", "pool", "rule", "created_gg_c"])
    return Stocks(stacked(parts), by_rule, unexplained, lowest)


def _rows(
    ledger: Ledger, regime: str, book: Book, pools: list[str], amounts: list[Amount], known: set[str]
) -> pd.DataFrame:
    """`amounts` has the four of AMOUNTS for each pool. The two stocks are marked where they are not known."""
    line = ledger.land.column("kyoto") * ledger.under_kyoto if regime == "kyoto" else ledger.own_line
    sums = ledger.sums({"line": line}, amounts)
    kept = np.flatnonzero((sums.labels["line"] > 0) | (regime != "kyoto"))
    land = placed(sums, ledger).assign(line=category(sums.labels["line"], book.areas["line"].cat.categories)).take(kept)
    with_areas, shape = land.merge(book.grid(), how="left"), (len(kept), len(pools), len(AMOUNTS))
    gg, marked = sums.tonnes[kept].reshape(shape) / GG, sums.estimated[kept].reshape(shape)
    given = marked ^ np.array([True, False, False, True])
    given[:, :, 2] &= np.isin(pools, list(known))
    gg, keys = np.where(given, gg, np.nan), np.where(given, "", "NE")
    for at, pool in enumerate(pools):
        keys[:, at, 1] = book.notation(with_areas, gg[:, at, 1], pool)
    table = land.take(np.repeat(np.arange(len(kept)), len(pools)))
    table["pool"] = category(np.tile(np.arange(len(pools)), len(kept)), pools)
    for at, name in enumerate(AMOUNTS):
        table[name], table[f"{name}_notation"] = gg[:, :, at].ravel(), keys[:, :, at].ravel()
    return table.sort_values([*book.place, "line", "pool"]).astype({"pool": str})


def _as_the_stocks_show(table: pd.DataFrame) -> pd.DataFrame:
    """Closing less opening stock, less what a rule created; where a stock is not known, the fluxes."""
    shown = table["closing_gg_c"] - table["opening_gg_c"] - table["created_by_rule_gg_c"]
    return table.assign(stock_change_gg_c=shown.fillna(table["stock_change_gg_c"]))


def balances(found: Stocks, stock_changes: pd.DataFrame, emissions: pd.DataFrame) -> Iterator[Check]:
    """`emissions` has the rows of both regimes."""
    table, keys = _as_the_stocks_show(found.table), ["regime", "year"]
    limit = RELATIVE * max(1.0, by(table, keys, "closing_gg_c").abs().fillna(0).to_numpy().max(initial=0))
    listed = pd.MultiIndex.from_frame(table[["regime", "pool"]].drop_duplicates())
    without_stock = stock_changes[~pd.MultiIndex.from_frame(stock_changes[["regime", "pool"]]).isin(listed)]
    change = by(pd.concat([table, without_stock]), keys, "stock_change_gg_c")
    what = "the stocks' changes and the lime, times -44/12, are the CO2 of each year"
    yield agree("stocks_sum_to_co2", change * -CO2_PER_C, by(emissions, keys, "co2_gg"), "Gg CO2", what, 4 * limit)
    for pool in (pool for pool in table["pool"].unique() if pool in found.lowest_tc_ha):
        yield _balance(pool, table[table["pool"] == pool], stock_changes, found, limit)
    if (gap := found.unexplained_tc_ha.get("mineral_soil")) is None:
        yield not_applicable("soil_carbon_conserved", "no soil transition is completed within these years")
    else:
        what = "over a completed transition the yearly changes add up to the difference in stock"
        yield Check(
            "soil_carbon_conserved", "pass" if gap <= _ROUNDING_TC_HA else "fail", gap, _ROUNDING_TC_HA, "t C/ha", what
        )
    overdrawn = [pool for pool, tc_ha in found.lowest_tc_ha.items() if tc_ha < -_ROUNDING_TC_HA]
    what = (
        f"The losses of {' and '.join(overdrawn)} are more than some land holds."
        if overdrawn
        else "no stock falls below zero"
    )
    if overdrawn:
        warn(what)
    lowest = min(found.lowest_tc_ha.values(), default=0.0)
    yield Check("stocks_not_negative", "warning" if overdrawn else "pass", lowest, 0.0, "t C/ha", what)


def _balance(pool: str, rows: pd.DataFrame, stock_changes: pd.DataFrame, found: Stocks, limit: float) -> Check:
    name, keys = f"stock_balance_{pool}", ["regime", "year"]
    what = "the opening stock and the fluxes lead to the closing stock, and to the next year's opening"
    for regime, own in found.rules[found.rules["pool"] == pool].groupby("regime"):
        what += f". {str(regime).capitalize()}: the source's rules create {own['created_gg_c'].sum():,.4g} Gg C"
    if (gap := found.unexplained_tc_ha.get(pool, 0)) > _ROUNDING_TC_HA:
        return Check(
            name, "fail", gap, _ROUNDING_TC_HA, "t C/ha", "the fluxes do not lead to the stock that land must hold"
        )
    fluxes = stock_changes[(stock_changes["pool"] == pool) & stock_changes["regime"].isin(rows["regime"].unique())]
    # Land enters and leaves Kyoto's activities with its stock, so only the Convention's goes on from year to year.
    whole = rows[rows["regime"] == "convention"]
    whole = whole[~whole["year"].isin(whole.loc[whole["opening_gg_c"].isna() | whole["closing_gg_c"].isna(), "year"])]
    before = whole[(whole["year"] + 1).isin(whole["year"])].assign(year=lambda frame: frame["year"] + 1)
    after = whole[whole["year"].isin(before["year"])]
    shown = pd.concat([by(rows, keys, "stock_change_gg_c"), by(after, ["year"], "opening_gg_c")])
    expected = pd.concat([by(fluxes, keys, "stock_change_gg_c"), by(before, ["year"], "closing_gg_c")])
    return agree(name, shown, expected, "Gg C", what, limit)
