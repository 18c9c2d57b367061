"""All tables and checks of one inventory."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ..carbon.inventory import Inventory
from ..carbon.tally import Constants
from .account import Account, open_account
from .bridge import bridge
from .gross_growth import warn_of_gross_growth
from .key_categories import key_categories
from .kyoto_accounting import draw_up
from .reporting_tables import ReportingTable, convention_tables, information_items, kyoto_tables
from .stocks import Stocks, stocks
from .tables import Tables, emissions, land_areas, memo_items, other_gases, stock_changes, yearly_moves

LINE_COLUMN = {"convention": "category", "kyoto": "activity"}


@dataclass(frozen=True)
class RollUp:
    accounts: dict[str, Account]
    tables: Tables
    stocks: Stocks

    @cached_property
    def reporting(self) -> list[ReportingTable]:
        """By zone, if there are zones."""
        return _reporting(self.accounts, self.tables["annual_changes"])

    @cached_property
    def national(self) -> list[ReportingTable]:
        if "zone" not in self.tables["convention"]:
            return self.reporting
        return _reporting(
            {regime: account.national for regime, account in self.accounts.items()}, self.tables["annual_changes"]
        )


def open_accounts(inventory: Inventory) -> dict[str, Account]:
    return {
        regime: open_account(inventory, regime)
        for regime in LINE_COLUMN
        if regime != "kyoto" or inventory.method.kyoto.activities
    }


def _reporting(accounts: dict[str, Account], annual_changes: pd.DataFrame) -> list[ReportingTable]:
    return convention_tables(accounts["convention"], annual_changes) + (
        kyoto_tables(accounts["kyoto"]) if "kyoto" in accounts else []
    )


def roll_up(inventory: Inventory) -> RollUp:
    accounts = open_accounts(inventory)
    tables = {regime: emissions(account, LINE_COLUMN[regime]) for regime, account in accounts.items()}
    tables |= {
        "stock_changes": stock_changes(accounts),
        "other_gases": other_gases(accounts),
        "land_areas": land_areas(accounts),
    }
    carried = stocks(inventory, accounts)
    tables |= {"stocks": carried.table} | yearly_moves(inventory)
    if {"AR", "D"} & set(inventory.method.kyoto.activities):
        tables["bridge"] = bridge(inventory, tables["convention"], information_items(accounts["convention"]))
    if inventory.of("memo"):
        tables["memo_items"] = memo_items(open_account(inventory, "memo"))
    tables |= draw_up(
        Constants(inventory.method, inventory.tally, inventory.timeline.changes.opening_ha.sum()), accounts, tables
    )
    warn_of_gross_growth(accounts["convention"])
    tables["key_categories"] = key_categories(accounts["convention"].national)
    return RollUp(accounts, tables, carried)


def scenario_table(name: str, inventory: Inventory) -> pd.DataFrame:
    """A scenario's Convention and Kyoto tables. Scenarios are alternatives, and do not add up."""
    parts = [
        emissions(account, "category").assign(scenario=name, regime=regime)
        for regime, account in open_accounts(inventory).items()
    ]
    table = pd.concat(parts, ignore_index=True)
    return table[["scenario", "regime", *table.columns[:-2]]]
