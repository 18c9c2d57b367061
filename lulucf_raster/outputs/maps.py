"""The maps of a run: which to write, and whether each adds up to its table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ..accounts.account import GG, Account
from ..carbon.inventory import Inventory
from ..cells.decode import Overlay
from ..cells.write_maps import lazy_map, write_maps
from ..checks.check import Check
from ..checks.sums import maps_sum_to_tables
from ..errors import InputError, choose_from
from ..files.folder import OutputFolder
from ..land.from_maps import MappedLand
from ..tiles.compute import Compute
from .map_values import ard_values, change_values, flux_values
from .styles import write_style

if TYPE_CHECKING:
    from xarray import DataArray


@dataclass(frozen=True)
class MapChoice:
    years: Sequence[int] = ()
    by_pool: bool = False
    kyoto: bool = False


def refuse_year(year: int, years: range) -> None:
    if year not in years:
        raise InputError(f"the map of {year}", "that is no inventory year.", f"choose from {years[0]} to {years[-1]}.")


def _on_land(account: Account, year: int) -> pd.DataFrame:
    fluxes = account.national.fluxes
    return fluxes[
        (fluxes["year"] == year) & (fluxes["gas"] == "CO2") & (fluxes["line"] != f"{account.method.sector}.G")
    ]


def _flux_map_name(regime: str, year: int, pool: str | None) -> str:
    name = f"kyoto_flux_{year}" if regime == "kyoto" else f"flux_{year}"
    return f"{name}_{pool}" if pool else name


def write_flux_maps(
    folder: OutputFolder,
    choice: MapChoice,
    overlay: Overlay,
    inventory: Inventory,
    mapped: MappedLand,
    accounts: dict[str, Account],
    compute: Compute,
) -> Check:
    maps, table_gg = {}, {}
    for year in sorted(set(choice.years)):
        for regime in ("convention", "kyoto") if choice.kyoto else ("convention",):
            fluxes = _on_land(accounts[regime], year)
            for pool in (None, *(fluxes["pool"].unique() if choice.by_pool else ())):
                name = _flux_map_name(regime, year, pool)
                maps[name] = flux_values(inventory, year, regime, pool)
                table_gg[name] = (fluxes if pool is None else fluxes[fluxes["pool"] == pool])["emission_gg"].sum()
    maps["change"] = change_values(inventory, mapped)
    if ard := ard_values(inventory, mapped):
        maps["ard"] = ard
    paths = {name: folder.path(f"maps/{name}.tif") for name in maps}
    totals = write_maps(overlay, {paths[name]: values for name, values in maps.items()}, compute)
    for name, values in maps.items():
        write_style(paths[name], values.band)
    gross_gg = max(total.gross for total in totals.values()) / GG
    return maps_sum_to_tables({name: totals[paths[name]].net / GG for name in table_gg}, table_gg, gross_gg)


def lazy_flux_map(overlay: Overlay, inventory: Inventory, year: int, regime: str, pool: str | None) -> DataArray:
    refuse_year(year, inventory.years)
    pools = dict.fromkeys(estimate.flux.pool for estimate in inventory.of(regime) if estimate.gas == "CO2")
    if pool is not None and pool not in pools:
        raise InputError("flux_map", f"'{pool}' is not estimated under {regime}.", choose_from(pool, pools))
    return lazy_map(overlay, flux_values(inventory, year, regime, pool), "co2_flux").assign_coords(year=year)
