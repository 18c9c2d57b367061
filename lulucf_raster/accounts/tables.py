"""The core tables: emissions by category and activity, stock changes, and areas."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ..carbon.inventory import Inventory
from ..carbon.sums import add_up
from ..land.legend import ACTIVITIES
from .account import GASES, KHA, LAND, STOCK_POOLS, Account, Accounts
from .frames import (
    Columns,
    category,
    column_of,
    columns_of,
    joined,
    key_column,
    placed,
    renamed,
    rows_of,
    total,
    total_columns,
    without,
)

Tables = dict[str, pd.DataFrame]


def with_gases(account: Account, rows: Columns, pool: str = "all", **wanted: list[str]) -> Columns:
    """Add each gas, their CO2 equivalent, and the keys of those that are empty. `notation` is that of the CO2."""
    if pool != "all":
        wanted["pool"] = [pool]
    gases = {gas: account.pick(rows, "emission_gg", gas=[gas], **wanted) for gas in GASES}
    keys = {gas: account.notation(rows, values, pool, gas) for gas, values in gases.items()}
    return without(rows, "organic_area_kha") | {
        **{f"{gas.lower()}_gg": values for gas, values in gases.items()},
        "co2e_gg": account.pick(rows, "co2e_gg", **wanted),
        "notation": key_column(keys["CO2"]),
        "ch4_gg_notation": key_column(keys["CH4"]),
        "n2o_gg_notation": key_column(keys["N2O"]),
    }


def emissions(account: Account, line_column: str) -> pd.DataFrame:
    """convention.csv or kyoto.csv."""
    return pd.DataFrame(renamed(with_gases(account, account.grid()), line=line_column))


def stacked(parts: Mapping[str, Columns]) -> pd.DataFrame:
    """The regimes' rows in one table. The parts are emptied."""
    regime = np.repeat(np.arange(len(parts), dtype=np.int8), [len(part["year"]) for part in parts.values()])
    table = renamed(joined(list(parts.values())), line="category")
    zone = {"zone": table["zone"]} if "zone" in table else {}
    return pd.DataFrame(zone | {"regime": category(regime, list(parts))} | table, copy=False)


def _stock_changes(account: Account) -> Columns:
    keys, is_carbon = [*account.place, *LAND], column_of(account.fluxes, "gas") == "CO2"
    carbon = rows_of(columns_of(account.fluxes, [*keys, "pool", "flow", "stock_gg_c"]), is_carbon)
    parts = [carbon | {"notation": key_column(np.array([""])).repeat(is_carbon.sum())}]
    areas = columns_of(account.areas)
    for pool in STOCK_POOLS:
        change = account.pick(areas, "stock_gg_c", pool=[pool])
        labels = {
            name: pd.Categorical([text], dtype=carbon[name].dtype).repeat(len(change))
            for name, text in (("pool", pool), ("flow", "net"))
        }
        empty = {"stock_gg_c": change, "notation": key_column(account.notation(areas, change, pool))}
        parts.append(rows_of(columns_of(areas, keys) | labels | empty, np.isnan(change)))
    return renamed(joined(parts, [*keys, "pool", "flow"]), stock_gg_c="stock_change_gg_c")


def stock_changes(accounts: Accounts) -> Iterator[pd.DataFrame]:
    """All carbon in Gg C, positive where a pool gains. Each kind of land lists all six pools, with a key if need be.

    By zone it has millions of rows, so it comes in parts and is not kept.
    """
    for regime, account in accounts.items():
        for part in account.in_parts():
            yield stacked({regime: _stock_changes(part)})


def other_gases(accounts: Accounts) -> pd.DataFrame:
    """CH4 and N2O by source."""
    parts = {}
    for regime, account in accounts.items():
        fluxes = rows_of(columns_of(account.fluxes), column_of(account.fluxes, "gas") != "CO2")
        own = total_columns(fluxes, [*account.place, "line", "pool", "gas"], ["emission_gg", "co2e_gg"])
        parts[regime] = renamed(own, pool="source")
    return stacked(parts)


def land_areas(accounts: Accounts) -> pd.DataFrame:
    parts = {regime: columns_of(account.areas) for regime, account in accounts.items()}
    for areas in parts.values():
        areas["organic_area_kha_notation"] = key_column(np.where(np.isnan(areas["organic_area_kha"]), "NE", ""))
    return stacked(parts)


def memo_items(account: Account) -> pd.DataFrame:
    return total(account.fluxes, [*account.place, "pool", "flow", "gas"], ["emission_gg", "co2e_gg"]).rename(
        columns={"pool": "source", "flow": "item"}
    )


def yearly_moves(inventory: Inventory) -> Tables:
    """Each year's matrix from 1 January to 31 December: of land uses, and of Kyoto activities (NIR-2)."""
    land, uses = inventory.timeline, inventory.timeline.rules.legend.use_names
    sums = add_up(inventory, {name: land.column(name) for name in ("opening_use", "use", "opening_kyoto", "kyoto")}, [])
    place = placed(sums.labels, inventory.zones)
    frame = place | {
        "from": category(sums.labels["opening_use"], uses),
        "to": category(sums.labels["use"], uses),
        "from_activity": category(sums.labels["opening_kyoto"], ACTIVITIES),
        "to_activity": category(sums.labels["kyoto"], ACTIVITIES),
        "area_kha": sums.area_ha / KHA,
    }
    tables = {"annual_changes": total(frame, [*place, "from", "to"], ["area_kha"])}
    if inventory.method.kyoto.activities:
        tables["kyoto_areas"] = total(frame, [*place, "from_activity", "to_activity"], ["area_kha"])
    return tables


def zone_totals(tables: Tables) -> pd.DataFrame:
    """For each zone and year: the Convention's total, and each Kyoto activity."""
    keys = ["zone", "year"]
    totals = tables["convention"].groupby(keys, observed=True)[["area_kha", "co2_gg", "co2e_gg"]].sum(min_count=1)
    for activity, rows in tables["kyoto"].groupby("activity", observed=True) if "kyoto" in tables else ():
        totals = totals.join(rows.set_index(keys)[["area_kha", "co2e_gg"]].add_prefix(f"{activity.lower()}_"))
    return totals.assign(co2e_t_ha=totals["co2e_gg"] / totals["area_kha"]).reset_index().astype({"zone": str})
