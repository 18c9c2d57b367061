"""The maps of a run: which to write, and whether each adds up to its table."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ..accounts.account import GG, Account
from ..accounts.roll_up import RollUp
from ..arrays import Array
from ..carbon.inventory import Inventory
from ..cells.located import Overlay
from ..cells.write_maps import lazy_map, write_maps
from ..checks.check import Check
from ..checks.sums import maps_add_up
from ..errors import InputError, choose_from
from ..files.folder import OutputFolder
from ..histories.batches import Batch
from ..land.estimated import as_mapped
from ..tiles.compute import Compute
from .map_values import FluxMap, ard_map, change_map, flux_maps
from .stock_maps import stock_maps
from .styles import write_style

if TYPE_CHECKING:
    from xarray import DataArray


@dataclass(frozen=True)
class MapChoice:
    years: Sequence[int] = ()
    by_pool: bool = False
    kyoto: bool = False
    stock_years: Sequence[int] = ()

    def __bool__(self) -> bool:
        return bool(self.years or self.stock_years)


def refuse_year(year: int, years: range) -> None:
    if year not in years:
        raise InputError(f"the map of {year}", "that is no inventory year.", f"choose from {years[0]} to {years[-1]}.")


def _on_land(account: Account, year: int) -> pd.DataFrame:
    fluxes = account.national.fluxes
    return fluxes[
        (fluxes["year"] == year) & (fluxes["gas"] == "CO2") & (fluxes["line"] != f"{account.method.sector}.G")
    ]


def _flux_tables(choice: MapChoice, rolled: RollUp, year: int) -> dict[FluxMap, float]:
    """The flux maps of a year, with the Gg CO2 that each should add up to."""
    table_gg = {}
    for regime in ("convention", "kyoto") if choice.kyoto else ("convention",):
        fluxes = _on_land(rolled.accounts[regime], year)
        table_gg[FluxMap(regime)] = fluxes["emission_gg"].sum()
        for pool in fluxes["pool"].unique() if choice.by_pool else ():
            table_gg[FluxMap(regime, pool)] = fluxes.loc[fluxes["pool"] == pool, "emission_gg"].sum()
    return table_gg


def write_run_maps(
    folder: OutputFolder, choice: MapChoice, overlay: Overlay, inventory: Inventory, rolled: RollUp, compute: Compute
) -> list[Check]:
    """All in one pass over the rasters."""
    assert inventory.maps
    groups, flux_gg, stock_gg_c = [], dict[str, float](), dict[str, float]()
    for year in sorted(set(choice.years)):
        table_gg = _flux_tables(choice, rolled, year)
        groups.append(flux_maps(inventory, year, list(table_gg)))
        flux_gg |= {each.name(year): gg for each, gg in table_gg.items()}
    if choice.stock_years:
        for maps, table_gg_c in stock_maps(inventory, rolled.stocks.table, sorted(set(choice.stock_years))):
            groups.append(maps)
            stock_gg_c |= table_gg_c
    if choice.years:
        groups += filter(None, [change_map(as_mapped(inventory.maps.land)), ard_map(inventory, inventory.maps.land)])
    bands = {name: band for group in groups for name, band in zip(group.names, group.bands, strict=True)}
    paths = {name: folder.path(f"maps/{name}.tif") for name in bands}

    def values(batch: Batch) -> list[Array]:
        return [each for group in groups for each in group.values(batch)]

    totals = write_maps(overlay, {paths[name]: band for name, band in bands.items()}, values, compute)
    for name, band in bands.items():
        write_style(paths[name], band)

    def summed(names: Collection[str]) -> tuple[dict[str, float], float]:
        own = {name: totals[paths[name]] for name in names}
        return {name: each.net / GG for name, each in own.items()}, max((t.gross for t in own.values()), default=0) / GG

    checks = [maps_add_up("flux", flux_gg, *summed(flux_gg))]
    return checks + ([maps_add_up("stock", stock_gg_c, *summed(stock_gg_c))] if stock_gg_c else [])


def lazy_flux_map(overlay: Overlay, inventory: Inventory, year: int, regime: str, pool: str | None) -> DataArray:
    refuse_year(year, inventory.years)
    pools = dict.fromkeys(estimate.flux.pool for estimate in inventory.of(regime) if estimate.gas == "CO2")
    if pool is not None and pool not in pools:
        raise InputError("flux_map", f"'{pool}' is not estimated under {regime}.", choose_from(pool, pools))
    _, (band,), values = flux_maps(inventory, year, [FluxMap(regime, pool)])
    return lazy_map(overlay, band, values, "co2_flux").assign_coords(year=year)
