"""Stocks on single dates, drawn up from the finished tables."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..carbon.constants import Constants
from .account import Accounts
from .frames import total
from .tables import Tables


def opening_stocks(constant: Constants, accounts: Accounts, tables: Tables) -> Tables:
    """Each land use's area and carbon stock on the first day (Brinkman et al. 2001, Table II)."""
    changes = tables["annual_changes"].rename(columns={"from": "use"})
    table = total(
        changes[changes["year"] == changes["year"].min()], [*accounts["convention"].place, "use"], ["area_kha"]
    )
    stock_tc_ha = [constant("land_stock", "t C/ha", use) for use in table["use"]]
    return {"opening_stocks": table.assign(stock_gg_c=table["area_kha"] * stock_tc_ha)}


def stocks_by_date(constant: Constants, accounts: Accounts, tables: Tables) -> Tables:
    """Each pool's stock on the first day, on each map's date and after the last year, and its change since the last."""
    account, stocks = accounts["convention"], tables["stocks"].query("regime == 'convention'")
    first, end = account.years.start, account.years.stop
    opening = stocks[stocks["year"] == first].assign(stock_gg_c=stocks["opening_gg_c"])
    closing = stocks.assign(year=stocks["year"] + 1, stock_gg_c=stocks["closing_gg_c"])
    rows = pd.concat([opening, closing[closing["year"].isin([*account.dates, end])]])
    keys = [*account.place, "pool"]
    table = total(rows.assign(unknown=rows["stock_gg_c"].isna()), keys, ["stock_gg_c", "unknown"])
    table["stock_gg_c"] = table["stock_gg_c"].mask(table.pop("unknown") > 0)
    table["stock_gg_c_notation"] = np.where(table["stock_gg_c"].isna(), "NE", "")
    change = table.groupby([key for key in keys if key != "year"], observed=True)["stock_gg_c"].diff()
    change = change.mask(change.abs() < 1e-12 * table["stock_gg_c"], 0)  # rounding
    key = np.select([table["year"] == first, change.isna()], ["NA", "NE"], "")
    return {"stocks_by_date": table.assign(stock_change_gg_c=change, stock_change_gg_c_notation=key)}
