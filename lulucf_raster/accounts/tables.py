"""The core tables: emissions by category and activity, stock changes, and areas."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from ..carbon.inventory import Inventory
from ..carbon.sums import add_up
from ..land.legend import ACTIVITIES
from .account import GASES, KHA, STOCK_POOLS, Account, category, key_column, placed, total
from .long_table import column_of

Tables = dict[str, pd.DataFrame]


def with_gases(account: Account, rows: pd.DataFrame, pool: str = "all", **wanted: list[str]) -> pd.DataFrame:
    """Add each gas, their CO2 equivalent, and the keys of those that are empty. `notation` is that of the CO2."""
    if pool != "all":
        wanted["pool"] = [pool]
    gases = {gas: account.pick(rows, "emission_gg", gas=[gas], **wanted) for gas in GASES}
    keys = {gas: account.notation(rows, values, pool, gas) for gas, values in gases.items()}
    return rows.drop(columns="organic_area_kha").assign(
        **{f"{gas.lower()}_gg": values for gas, values in gases.items()},
        co2e_gg=account.pick(rows, "co2e_gg", **wanted),
        notation=key_column(keys["CO2"]),
        ch4_gg_notation=key_column(keys["CH4"]),
        n2o_gg_notation=key_column(keys["N2O"]),
    )


def emissions(account: Account, line_column: str) -> pd.DataFrame:
    """convention.csv or kyoto.csv."""
    rows = account.grid()
    rows.loc[rows["line"] == f"{account.method.sector}.G", "area_kha"] = np.nan  # lime and wood products have no area
    return with_gases(account, rows).rename(columns={"line": line_column})


def stacked(parts: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    columns = {}
    for name in next(iter(parts.values())).columns:
        own = [part[name] for part in parts.values()]
        is_label = all(isinstance(each.dtype, pd.CategoricalDtype) for each in own)
        columns[name] = union_categoricals(own) if is_label else pd.concat(own, ignore_index=True)
    regime = np.repeat(np.arange(len(parts), dtype=np.int8), [len(part) for part in parts.values()])
    frame = pd.DataFrame(columns | {"regime": category(regime, list(parts))}, copy=False)
    first = ["zone", "regime"] if "zone" in frame else ["regime"]
    return frame[[*first, *frame.columns.drop(first)]].rename(columns={"line": "category"})


def _all(text: str, like: pd.Series, count: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.full(count, like.cat.categories.get_loc(text), np.int8), dtype=like.dtype)


def in_order(frame: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """As `sort_values`, in a fraction of its memory."""
    labels = (column_of(frame, key) for key in reversed(keys))
    return frame.take(np.lexsort([getattr(own, "codes", own) for own in labels])).reset_index(drop=True)


def stock_changes(accounts: Mapping[str, Account]) -> pd.DataFrame:
    """All carbon in Gg C, positive where a pool gains. Each kind of land lists all six pools, with a key if need be."""
    parts = {}
    for regime, account in accounts.items():
        keys = [*account.place, "line", "from", "to"]
        carbon = account.fluxes.loc[account.fluxes["gas"] == "CO2", [*keys, "pool", "flow", "stock_gg_c"]]
        empty = []
        for pool in STOCK_POOLS:
            rows = account.areas[np.isnan(account.pick(account.areas, "stock_gg_c", pool=[pool]))]
            notation = account.notation(rows, np.full(len(rows), np.nan), pool)
            labels = {name: _all(text, carbon[name], len(rows)) for name, text in (("pool", pool), ("flow", "net"))}
            empty.append(rows[keys].assign(**labels, notation=key_column(notation)))
        frame = pd.concat([carbon.assign(notation=key_column(np.full(len(carbon), ""))), *empty], ignore_index=True)
        del empty
        parts[regime] = in_order(frame, [*keys, "pool", "flow"]).rename(columns={"stock_gg_c": "stock_change_gg_c"})
    return stacked(parts)


def other_gases(accounts: Mapping[str, Account]) -> pd.DataFrame:
    """CH4 and N2O by source."""
    parts = {
        regime: total(
            account.fluxes[account.fluxes["gas"] != "CO2"],
            [*account.place, "line", "pool", "gas"],
            ["emission_gg", "co2e_gg"],
        )
        for regime, account in accounts.items()
    }
    return stacked(parts).rename(columns={"pool": "source"})


def land_areas(accounts: Mapping[str, Account]) -> pd.DataFrame:
    parts = {
        regime: account.areas.assign(
            organic_area_kha_notation=key_column(np.where(account.areas["organic_area_kha"].isna(), "NE", ""))
        )
        for regime, account in accounts.items()
    }
    return stacked(parts)


def memo_items(account: Account) -> pd.DataFrame:
    return total(account.fluxes, [*account.place, "pool", "flow", "gas"], ["emission_gg", "co2e_gg"]).rename(
        columns={"pool": "source", "flow": "item"}
    )


def yearly_moves(inventory: Inventory) -> Tables:
    """Each year's matrix from 1 January to 31 December: of land uses, and of Kyoto activities (NIR-2)."""
    land, uses = inventory.timeline, inventory.timeline.rules.legend.use_names
    sums = add_up(inventory, {name: land.column(name) for name in ("opening_use", "use", "opening_kyoto", "kyoto")}, [])
    frame = placed(sums, inventory)
    place = list(frame.columns)
    frame = frame.assign(
        **{"from": category(sums.labels["opening_use"], uses), "to": category(sums.labels["use"], uses)},
        from_activity=category(sums.labels["opening_kyoto"], ACTIVITIES),
        to_activity=category(sums.labels["kyoto"], ACTIVITIES),
        area_kha=sums.area_ha / KHA,
    )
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
