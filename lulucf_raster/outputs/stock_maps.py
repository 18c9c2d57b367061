"""Maps of the carbon that stands on 1 January. They hold just the land that has a figure in stocks.csv."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..accounts.account import STOCK_POOLS, line_names
from ..accounts.labels import plain
from ..arrays import Array
from ..carbon.carry import PerHectare
from ..carbon.inventory import LINES, Inventory
from ..carbon.pools.wood_products import PRODUCTS
from ..carbon.stocks import PoolStock, PoolStocks
from ..carbon.sums import OnHistories, add_up
from ..cells.cog import Band
from ..errors import InputError, listing
from ..histories.batches import Batch
from ..land.estimated import as_mapped
from ..notes import warn
from .map_values import FLOAT_NODATA, Maps, on_cells

STOCK_UNIT = "t C/ha"
_OFF_THE_LAND = ("wood_products", *PRODUCTS)


class StockMaps(NamedTuple):
    maps: Maps
    table_gg_c: dict[str, float]  # what each should add up to, by its name


@dataclass(frozen=True)
class _Values:
    """Each history's stock in total, and then by pool."""

    on_histories: OnHistories
    stocks: Sequence[PerHectare]  # of each pool, on the year's land units
    line: Array  # of each of those
    has_figure: Array  # by (kind of zone, pool, line)
    kind_of_place: Array  # zones are of one kind if they have figures in the same rows

    def __call__(self, batch: Batch) -> list[Array]:
        kinds, maps = self.kind_of_place[batch.place], list[Array]()
        for kind in np.unique(kinds) if len(batch) else [0]:
            rows = np.flatnonzero(kinds == kind)
            found = self._of_kind(batch.take(rows), self.has_figure[kind][:, self.line])
            maps = maps or [np.empty((len(values), len(batch))) for values in found]
            for whole, values in zip(maps, found):
                whole[:, rows] = values
        return maps

    def _of_kind(self, batch: Batch, counted: Array) -> list[Array]:
        stocks = [stock * own for stock, own in zip(self.stocks, counted)]
        shares = [PerHectare(own[None] * 1.0) for own in (counted.max(axis=0), *counted)]
        found = on_cells(self.on_histories, [sum(stocks[1:], stocks[0]), *stocks, *shares], batch)
        for values, share in zip(found, found[len(shares) :]):
            values[0, share[0] <= 0] = FLOAT_NODATA
        return found[: len(shares)]


class _Day(NamedTuple):
    """What stocks.csv has for 1 January. The day after the last year has that year's closing stocks."""

    date: int
    year: int
    end: str  # opening or closing
    gg_c: dict[str, float]  # of each pool that is known somewhere
    has_figure: Array  # by (zone, those pools, line)


def stock_maps(inventory: Inventory, table: pd.DataFrame, dates: Sequence[int]) -> list[StockMaps]:
    """For each date. `table` is stocks.csv."""
    days, known = [_day(inventory, table, date) for date in dates], PoolStocks(inventory, "convention")
    pools = dict.fromkeys(pool for day in days for pool in day.gg_c)
    by_pool = {pool: _on_days(known.of(pool), days, inventory) for pool in pools}
    return [_maps(inventory, day, [by_pool[pool][day.date] for pool in day.gg_c]) for day in days]


def _on_days(stock: PoolStock, days: list[_Day], inventory: Inventory) -> dict[int, PerHectare]:
    """Copies, as slices would keep the stock of every year in memory."""
    return {day.date: getattr(stock, day.end).take(np.r_[inventory.timeline.rows(day.year)]) for day in days}


def _day(inventory: Inventory, stocks: pd.DataFrame, date: int) -> _Day:
    year, end = (date, "opening") if date in inventory.years else (date - 1, "closing")
    table = stocks[(stocks["regime"] == "convention") & (stocks["year"] == year) & ~stocks["pool"].isin(_OFF_THE_LAND)]
    sums = table.groupby("pool", observed=True)[f"{end}_gg_c"].sum(min_count=1)
    sums = sums[sums.index.isin([*STOCK_POOLS, "biomass"]) | (sums.abs() > 0)]  # such as fire, which holds nothing
    if not (gg_c := sums.dropna().to_dict()):
        cause = f"{inventory.method.name} knows no stock of this land on that day."
        raise InputError(f"the stock map of {date}", cause, "leave it out, or give the factors of the stocks.")
    given = table[table[f"{end}_gg_c"].notna() & table["pool"].isin(list(gg_c))]
    every_pool = [*gg_c, *sums.index[sums.isna()]]
    has_figure = _has_figure(inventory, given, every_pool)
    _warn_of_land_left_out(inventory, date, year, every_pool, has_figure)
    return _Day(date, year, end, gg_c, has_figure[:, : len(gg_c)])


def _maps(inventory: Inventory, day: _Day, stocks: list[PerHectare]) -> StockMaps:
    assert inventory.maps
    patterns, kind_of_zone = np.unique(day.has_figure, axis=0, return_inverse=True)
    land, date, pools = as_mapped(inventory.maps.land), day.date, list(day.gg_c)
    values = _Values(
        OnHistories.of(inventory, day.year),
        stocks,
        inventory.own_line[inventory.timeline.rows(day.year)],
        patterns,
        kind_of_zone.ravel()[land.zone.codes if land.zone else np.zeros(land.places, int)],
    )
    tags = {"year": str(date), "method": inventory.method.name}
    titles = [listing(map(plain, pools), len(pools)).capitalize(), *map(plain, pools)]
    bands = [Band("float32", FLOAT_NODATA, f"{title} on 1 January {date}", STOCK_UNIT, tags=tags) for title in titles]
    totals = {f"stock_{date}": sum(day.gg_c.values())} | {f"stock_{date}_{pool}": day.gg_c[pool] for pool in pools}
    return StockMaps(Maps(list(totals), bands, values), totals)


def _has_figure(inventory: Inventory, rows: pd.DataFrame, pools: list[str]) -> Array:
    """By (zone, pool, line)."""
    found = np.zeros((len(inventory.zones or "?"), len(pools), len(LINES)), bool)
    zone = pd.Index(inventory.zones).get_indexer(rows["zone"]) if inventory.zones else 0
    pool, lines = pd.Index(pools).get_indexer(rows["pool"]), pd.Index(line_names(inventory.method))
    found[zone, pool, lines.get_indexer(rows["category"])] = True
    return found


def _warn_of_land_left_out(inventory: Inventory, date: int, year: int, pools: list[str], has_figure: Array) -> None:
    sums = add_up(inventory, {"line": inventory.own_line, "organic": inventory.timeline.column("organic")}, [])
    own, organic = sums.labels["year"] == year, sums.labels["organic"]
    can_hold = np.array([{"organic_soil": organic == 1, "mineral_soil": organic == 0}.get(p, own) & own for p in pools])
    lacking_ha = sums.area_ha @ (can_hold.T & ~has_figure[sums.labels["zone"], :, sums.labels["line"]])
    if lacking := [f"{plain(pool).lower()} on {ha:,.2f} ha" for pool, ha in zip(pools, lacking_ha) if ha > 0]:
        warn(f"The stock maps of {date} leave out what is NE in stocks.csv: {listing(lacking, len(pools))}.")
