"""All tables and checks of one inventory."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ..carbon.constants import Constants
from ..carbon.inventory import Inventory
from ..memory import give_back
from .account import Account
from .bridge import bridge
from .further_accounts import draw_up
from .gross_growth import warn_of_gross_growth
from .key_categories import key_categories
from .opening import open_account
from .reporting_tables import ReportingTable, convention_tables, information_items, kyoto_tables
from .stocks import Stocks, stocks, sum_stocks
from .tables import Tables, emissions, land_areas, memo_items, other_gases, stock_changes, yearly_moves

LINE_COLUMN = {"convention": "category", "kyoto": "activity"}
_MANY_ZONES = 50


@dataclass(frozen=True)
class RollUp:
    accounts: dict[str, Account]
    tables: Tables
    stocks: Stocks

    @cached_property
    def national(self) -> list[ReportingTable]:
        accounts = {regime: account.national for regime, account in self.accounts.items()}
        return list(_reporting(accounts, self.tables["annual_changes"]))

    def stock_changes(self) -> Iterator[pd.DataFrame]:
        return stock_changes(self.accounts)

    def reporting(self) -> Iterable[ReportingTable]:
        """By zone, if there are zones. Those are large, so they are made one at a time."""
        by_zone = "zone" in self.tables["convention"]
        return _reporting(self.accounts, self.tables["annual_changes"]) if by_zone else self.national


def has_many_zones(inventory: Inventory) -> bool:
    """Then the tables take more memory than all else, and sparing it comes before speed."""
    return len(inventory.zones or ()) > _MANY_ZONES


def _regimes(inventory: Inventory) -> list[str]:
    return [regime for regime in LINE_COLUMN if regime != "kyoto" or inventory.method.kyoto.activities]


def open_accounts(inventory: Inventory) -> dict[str, Account]:
    return {regime: open_account(inventory, regime) for regime in _regimes(inventory)}


def _reporting(accounts: dict[str, Account], annual_changes: pd.DataFrame) -> Iterator[ReportingTable]:
    yield from convention_tables(accounts["convention"], annual_changes)
    if "kyoto" in accounts:
        yield from kyoto_tables(accounts["kyoto"])


def roll_up(inventory: Inventory) -> RollUp:
    with ThreadPoolExecutor(1) as aside:  # the stocks take as long as all the rest, and need none of it
        summing = {regime: aside.submit(sum_stocks, inventory, regime) for regime in _regimes(inventory)}
        if has_many_zones(inventory):  # both at once would raise the peak memory by a tenth
            wait(summing.values())
        accounts = open_accounts(inventory)
        tables = {regime: emissions(account, LINE_COLUMN[regime]) for regime, account in accounts.items()}
        tables |= {"other_gases": other_gases(accounts), "land_areas": land_areas(accounts)}
        more = yearly_moves(inventory)
        if {"AR", "D"} & set(inventory.method.kyoto.activities):
            more["bridge"] = bridge(inventory, tables["convention"], information_items(accounts["convention"]))
        if inventory.of("memo"):
            more["memo_items"] = memo_items(open_account(inventory, "memo"))
        carried = stocks(inventory, accounts, {regime: own.result() for regime, own in summing.items()})
    inventory.lineage.forget()
    give_back()
    tables |= {"stocks": carried.table} | more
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
