"""All tables and checks of one inventory."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..carbon.ledger import Ledger
from ..carbon.tally import Constants
from ..histories.plausibility import Check
from ..land.from_maps import MappedLand
from . import checks
from .accounts import draw_up
from .background import ReportingTable, convention_tables, information_items, kyoto_tables
from .books import KHA, Book, category, open_book, total
from .bridge import bridge
from .key_categories import key_categories
from .stock_table import Stocks, balances, stocks
from .tables import Tables, emissions, land_areas, memo_items, other_gases, stacked, stock_changes, yearly_moves

LINE_COLUMN = {"convention": "category", "kyoto": "activity"}


@dataclass(frozen=True)
class RollUp:
    books: dict[str, Book]
    tables: Tables
    stocks: Stocks

    @cached_property
    def reporting(self) -> list[ReportingTable]:
        """By zone, if there are zones."""
        return _reporting(self.books, self.tables["annual_changes"])

    @cached_property
    def national(self) -> list[ReportingTable]:
        if "zone" not in self.tables["convention"]:
            return self.reporting
        return _reporting({regime: book.national for regime, book in self.books.items()}, self.tables["annual_changes"])


def open_books(ledger: Ledger) -> dict[str, Book]:
    return {
        regime: open_book(ledger, regime)
        for regime in LINE_COLUMN
        if regime != "kyoto" or ledger.method.kyoto.activities
    }


def _reporting(books: dict[str, Book], annual_changes: pd.DataFrame) -> list[ReportingTable]:
    return convention_tables(books["convention"], annual_changes) + (
        kyoto_tables(books["kyoto"]) if "kyoto" in books else []
    )


def roll_up(ledger: Ledger) -> RollUp:
    books = open_books(ledger)
    tables = {regime: emissions(book, LINE_COLUMN[regime]) for regime, book in books.items()}
    tables |= {
        "stock_changes": stock_changes(books),
        "other_gases": other_gases(books),
        "land_areas": land_areas(books),
    }
    carried = stocks(ledger, books)
    tables |= {"stocks": carried.table} | yearly_moves(ledger)
    if {"AR", "D"} & set(ledger.method.kyoto.activities):
        tables["bridge"] = bridge(ledger, tables["convention"], information_items(books["convention"]))
    if ledger.of("memo"):
        tables["memo_items"] = memo_items(open_book(ledger, "memo"))
    tables |= draw_up(Constants(ledger.method, ledger.tally), books, tables)
    tables["key_categories"] = key_categories(books["convention"].national)
    return RollUp(books, tables, carried)


def audit(rolled: RollUp, ledger: Ledger, mapped: MappedLand | None) -> list[Check]:
    tables = rolled.tables
    units, uses = ledger.units, ledger.land.rules.legend.use_names
    given = pd.DataFrame({"area_kha": units.area_ha / KHA})
    if units.zone:
        given = total(given.assign(zone=category(*units.zone)), ["zone"], ["area_kha"])
    else:
        given = given.sum().to_frame().T
    regimes = {
        regime: tables[regime].rename(columns={"activity": "category"}) for regime in LINE_COLUMN if regime in tables
    }
    found = [
        checks.area_conserved(tables["convention"], given),
        checks.closing_is_opening("closing_is_opening", tables["annual_changes"], "from", "to"),
    ]
    if mapped:
        on_maps = [
            (date, use, ha / KHA)
            for date, on_date in zip(mapped.dates, mapped.uses.T)
            for use, ha in zip(uses, np.bincount(on_date, mapped.area_ha))
        ]
        found.append(
            checks.areas_match_maps(
                tables["annual_changes"], pd.DataFrame(on_maps, columns=["year", "use", "area_kha"])
            )
        )
    found += [
        checks.zones_sum_to_nation(regimes, ledger),
        *balances(rolled.stocks, tables["stock_changes"], stacked(regimes)),
    ]
    if "kyoto_areas" in tables:
        found.append(
            checks.closing_is_opening("kyoto_closing_is_opening", tables["kyoto_areas"], "from_activity", "to_activity")
        )
        found.append(checks.d_never_shrinks(tables["kyoto_areas"]))
    return found + (checks.bridge_closes(tables["bridge"], tables["kyoto"]) if "bridge" in tables else [])


def scenario_table(name: str, ledger: Ledger) -> pd.DataFrame:
    """A scenario's Convention and Kyoto tables. Scenarios are alternatives, and do not add up."""
    parts = [
        emissions(book, "category").assign(scenario=name, regime=regime) for regime, book in open_books(ledger).items()
    ]
    table = pd.concat(parts, ignore_index=True)
    return table[["scenario", "regime", *table.columns[:-2]]]
