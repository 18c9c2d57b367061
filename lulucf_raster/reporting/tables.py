"""The core tables: emissions by category and activity, stock changes, and areas."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..carbon.ledger import Ledger
from ..land.legend import ACTIVITIES
from .books import GASES, KHA, STOCK_POOLS, Book, category, placed, total

Tables = dict[str, pd.DataFrame]


def with_gases(book: Book, rows: pd.DataFrame, pool: str = "all", **wanted: list[str]) -> pd.DataFrame:
    """Add each gas, their CO2 equivalent, and the keys of those that are empty. `notation` is that of the CO2."""
    if pool != "all":
        wanted["pool"] = [pool]
    gases = {gas: book.pick(rows, "emission_gg", gas=[gas], **wanted) for gas in GASES}
    keys = {gas: book.notation(rows, values, pool, gas) for gas, values in gases.items()}
    return rows.drop(columns="organic_area_kha").assign(
        **{f"{gas.lower()}_gg": values for gas, values in gases.items()},
        co2e_gg=book.pick(rows, "co2e_gg", **wanted),
        notation=keys["CO2"],
        ch4_gg_notation=keys["CH4"],
        n2o_gg_notation=keys["N2O"],
    )


def emissions(book: Book, line_column: str) -> pd.DataFrame:
    """convention.csv or kyoto.csv."""
    rows = book.grid()
    rows.loc[rows["line"] == f"{book.method.sector}.G", "area_kha"] = np.nan  # lime and wood products have no area
    return with_gases(book, rows).rename(columns={"line": line_column})


def stacked(parts: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    frame = pd.concat([part.assign(regime=regime) for regime, part in parts.items()], ignore_index=True)
    first = ["zone", "regime"] if "zone" in frame else ["regime"]
    return frame[[*first, *frame.columns.drop(first)]].rename(columns={"line": "category"})


def stock_changes(books: Mapping[str, Book]) -> pd.DataFrame:
    """All carbon in Gg C, positive where a pool gains. Each kind of land lists all six pools, with a key if need be."""
    parts = {}
    for regime, book in books.items():
        keys = [*book.place, "line", "from", "to"]
        carbon = book.fluxes.loc[book.fluxes["gas"] == "CO2", [*keys, "pool", "flow", "stock_gg_c"]]
        empty = []
        for pool in STOCK_POOLS:
            rows = book.areas[np.isnan(book.pick(book.areas, "stock_gg_c", pool=[pool]))]
            notation = book.notation(rows, np.full(len(rows), np.nan), pool)
            empty.append(rows[keys].assign(pool=pool, flow="net", notation=notation))
        frame = pd.concat([carbon.assign(notation=""), *empty]).astype(carbon.dtypes[["pool", "flow"]].to_dict())
        parts[regime] = frame.sort_values([*keys, "pool", "flow"]).rename(columns={"stock_gg_c": "stock_change_gg_c"})
    return stacked(parts)


def other_gases(books: Mapping[str, Book]) -> pd.DataFrame:
    """CH4 and N2O by source."""
    parts = {
        regime: total(
            book.fluxes[book.fluxes["gas"] != "CO2"], [*book.place, "line", "pool", "gas"], ["emission_gg", "co2e_gg"]
        )
        for regime, book in books.items()
    }
    return stacked(parts).rename(columns={"pool": "source"})


def land_areas(books: Mapping[str, Book]) -> pd.DataFrame:
    parts = {
        regime: book.areas.assign(organic_area_kha_notation=np.where(book.areas["organic_area_kha"].isna(), "NE", ""))
        for regime, book in books.items()
    }
    return stacked(parts)


def memo_items(book: Book) -> pd.DataFrame:
    return total(book.fluxes, [*book.place, "pool", "flow", "gas"], ["emission_gg", "co2e_gg"]).rename(
        columns={"pool": "source", "flow": "item"}
    )


def yearly_moves(ledger: Ledger) -> Tables:
    """Each year's matrix from 1 January to 31 December: of land uses, and of Kyoto activities (NIR-2)."""
    land, uses = ledger.land, ledger.land.rules.legend.use_names
    sums = ledger.sums({name: land.column(name) for name in ("opening_use", "use", "opening_kyoto", "kyoto")}, [])
    frame = placed(sums, ledger)
    place = list(frame.columns)
    frame = frame.assign(
        **{"from": category(sums.labels["opening_use"], uses), "to": category(sums.labels["use"], uses)},
        from_activity=category(sums.labels["opening_kyoto"], ACTIVITIES),
        to_activity=category(sums.labels["kyoto"], ACTIVITIES),
        area_kha=sums.area_ha / KHA,
    )
    tables = {"annual_changes": total(frame, [*place, "from", "to"], ["area_kha"])}
    if ledger.method.kyoto.activities:
        tables["kyoto_areas"] = total(frame, [*place, "from_activity", "to_activity"], ["area_kha"])
    return tables
