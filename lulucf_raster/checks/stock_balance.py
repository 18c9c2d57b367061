"""The balance of each pool in stocks.csv."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import pandas as pd

from ..accounts.frames import joined, total, total_columns
from ..accounts.stocks import Stocks
from ..carbon.inventory import CO2_PER_C
from ..carbon.stocks import ROUNDING_TC_HA
from ..notes import warn
from .check import Check, not_applicable
from .sums import RELATIVE, agree, by


def _as_the_stocks_show(table: pd.DataFrame) -> pd.DataFrame:
    """Closing less opening stock, less what a rule created; where a stock is not known, the fluxes."""
    shown = table["closing_gg_c"] - table["opening_gg_c"] - table["created_by_rule_gg_c"]
    return table.assign(stock_change_gg_c=shown.fillna(table["stock_change_gg_c"]))


def balances(found: Stocks, stock_changes: Iterable[pd.DataFrame], emissions: pd.DataFrame) -> Iterator[Check]:
    """`stock_changes` is that table in parts, and `emissions` has the rows of both regimes."""
    table, keys = _as_the_stocks_show(found.table), ["regime", "year"]
    by_pool = [*table.columns.intersection(["zone"]), *keys, "pool"]
    fluxes = pd.DataFrame(joined([total_columns(part, by_pool, ["stock_change_gg_c"]) for part in stock_changes]))
    limit = RELATIVE * max(1.0, by(table, keys, "closing_gg_c").abs().fillna(0).to_numpy().max(initial=0))
    listed = pd.MultiIndex.from_frame(total(table, ["regime", "pool"], []))
    without_stock = fluxes[~pd.MultiIndex.from_frame(fluxes[["regime", "pool"]]).isin(listed)]
    change = by(table, keys, "stock_change_gg_c").add(by(without_stock, keys, "stock_change_gg_c"), fill_value=0)
    what = "the stocks' changes and the lime, times -44/12, are the CO2 of each year"
    yield agree("stocks_sum_to_co2", change * -CO2_PER_C, by(emissions, keys, "co2_gg"), "Gg CO2", what, 4 * limit)
    for pool in (pool for pool in table["pool"].unique() if pool in found.lowest_tc_ha):
        yield _balance(pool, table[table["pool"] == pool], fluxes, found, limit)
    if (gap := found.unexplained_tc_ha.get("mineral_soil")) is None:
        yield not_applicable("soil_carbon_conserved", "no soil transition is completed within these years")
    else:
        what = "over a completed transition the yearly changes add up to the difference in stock"
        yield Check(
            "soil_carbon_conserved", "pass" if gap <= ROUNDING_TC_HA else "fail", gap, ROUNDING_TC_HA, "t C/ha", what
        )
    overdrawn = [pool for pool, tc_ha in found.lowest_tc_ha.items() if tc_ha < -ROUNDING_TC_HA]
    # With a factor by cell, a zone can fall below zero while the mean of its land unit does not.
    short = table.loc[table["closing_gg_c"] < -limit, "pool"].unique()
    overdrawn += [pool for pool in short if pool in found.lowest_tc_ha and pool not in overdrawn]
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
    if (gap := found.unexplained_tc_ha.get(pool, 0)) > ROUNDING_TC_HA:
        return Check(
            name, "fail", gap, ROUNDING_TC_HA, "t C/ha", "the fluxes do not lead to the stock that land must hold"
        )
    fluxes = stock_changes[(stock_changes["pool"] == pool) & stock_changes["regime"].isin(rows["regime"].unique())]
    # Land enters and leaves Kyoto's activities with its stock, so only the Convention's goes on from year to year.
    whole = rows[rows["regime"] == "convention"]
    whole = whole[~whole["year"].isin(whole.loc[whole["opening_gg_c"].isna() | whole["closing_gg_c"].isna(), "year"])]
    before = whole[(whole["year"] + 1).isin(whole["year"])].assign(year=lambda frame: frame["year"] + 1)
    after = whole[whole["year"].isin(before["year"])]
    shown = pd.concat(
        [by(rows, keys, "stock_change_gg_c"), by(after.assign(regime="carried on"), keys, "opening_gg_c")]
    )
    expected = pd.concat(
        [by(fluxes, keys, "stock_change_gg_c"), by(before.assign(regime="carried on"), keys, "closing_gg_c")]
    )
    return agree(name, shown, expected, "Gg C", what, limit)
