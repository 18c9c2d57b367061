"""The maps of a run: which to paint, and whether each adds up to its table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..carbon.ledger import Ledger
from ..errors import InputError, choose_from
from ..histories.decode import Overlay
from ..histories.paint import lazy_map, write_maps
from ..histories.plausibility import Check
from ..histories.workers import Compute
from ..land.from_maps import MappedLand
from ..raster.vectors import Polygons, Squares
from ..reporting import gis
from ..reporting.books import GG, Book
from ..reporting.checks import maps_sum_to_tables
from ..reporting.tables import Tables
from .folder import OutputFolder


@dataclass(frozen=True)
class MapChoice:
    years: Sequence[int] = ()
    by_pool: bool = False
    kyoto: bool = False


def refuse_year(year: int, years: range) -> None:
    if year not in years:
        raise InputError(f"the map of {year}", "that is no inventory year.", f"choose from {years[0]} to {years[-1]}.")


def _on_land(book: Book, year: int) -> Any:
    fluxes = book.national.fluxes
    return fluxes[(fluxes["year"] == year) & (fluxes["gas"] == "CO2") & (fluxes["line"] != f"{book.method.sector}.G")]


def paint_maps(
    folder: OutputFolder,
    choice: MapChoice,
    overlay: Overlay,
    ledger: Ledger,
    mapped: MappedLand,
    books: dict[str, Book],
    compute: Compute,
) -> Check:
    paints, table_gg = {}, {}
    for year in sorted(set(choice.years)):
        for regime in ("convention", "kyoto")[: 1 + choice.kyoto]:
            fluxes = _on_land(books[regime], year)
            for pool in (None, *(fluxes["pool"].unique() if choice.by_pool else ())):
                name = "_".join(filter(None, ["kyoto" * (regime == "kyoto"), "flux", str(year), pool]))
                paints[name] = gis.flux_paint(ledger, year, regime, pool)
                table_gg[name] = (fluxes if pool is None else fluxes[fluxes["pool"] == pool])["emission_gg"].sum()
    paints["change"] = gis.change_paint(ledger, mapped)
    if ard := gis.ard_paint(ledger, mapped):
        paints["ard"] = ard
    paths = {name: folder.path(f"maps/{name}.tif") for name in paints}
    totals = write_maps(overlay, {paths[name]: paint for name, paint in paints.items()}, compute)
    for name, paint in paints.items():
        gis.write_style(paths[name], paint.band)
    gross_gg = max(total.gross for total in totals.values()) / GG
    return maps_sum_to_tables({name: totals[paths[name]].net / GG for name in table_gg}, table_gg, gross_gg)


def lazy_flux_map(overlay: Overlay, ledger: Ledger, year: int, regime: str, pool: str | None) -> Any:
    refuse_year(year, ledger.years)
    pools = dict.fromkeys(entry.flux.pool for entry in ledger.of(regime) if entry.gas == "CO2")
    if pool is not None and pool not in pools:
        raise InputError("flux_map", f"'{pool}' is not estimated under {regime}.", choose_from(pool, pools))
    return lazy_map(overlay, gis.flux_paint(ledger, year, regime, pool), "co2_flux").assign_coords(year=year)


def write_zone_package(folder: OutputFolder, tables: Tables, overlay: Overlay | None) -> None:
    layer, shapes = overlay and overlay.stack.classes["zone"], {}
    if isinstance(layer, Polygons | Squares):
        value = layer.value if isinstance(layer, Polygons) else np.arange(len(layer.labels))
        shapes = gis.shapes_by_label(layer.shapes, value, layer.labels)
    gis.write_zones(folder.path("zones.gpkg"), tables, shapes, overlay.stack.grid.wkt if overlay else None)
