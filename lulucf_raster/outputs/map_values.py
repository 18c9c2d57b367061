"""What goes on the maps: a band's description, and its value for each history."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..carbon.carry import PerHectare
from ..carbon.inventory import OUTSIDE_LAND, Inventory
from ..carbon.sums import OnHistories
from ..cells.cog import Band
from ..cells.located import OfHistories
from ..histories.batches import Batch
from ..land.estimated import EstimatedLand, as_mapped, expected
from ..land.legend import AR, CATEGORIES, D
from ..land.mapped import MappedLand
from .colours import ACTIVITY_COLOURS, CATEGORY_COLOURS, UNCHANGED

FLOAT_NODATA, CLASS_NODATA = -9999.0, 255
FLUX_UNIT = "t CO2/ha/yr"
FLUX_BREAKS = (-10, -2, -0.05, 0.05, 2, 10)
FLUX_LABELS = ("below -10", "-10 to -2", "-2 to -0.05", "about 0", "0.05 to 2", "2 to 10", "above 10")


class Maps(NamedTuple):
    """Maps that are worked out together."""

    names: list[str]  # of their files
    bands: list[Band]
    values: OfHistories


class FluxMap(NamedTuple):
    regime: str = "convention"
    pool: str | None = None

    def name(self, year: int) -> str:
        name = f"kyoto_flux_{year}" if self.regime == "kyoto" else f"flux_{year}"
        return f"{name}_{self.pool}" if self.pool else name


def net_co2(inventory: Inventory, year: int, wanted: FluxMap) -> PerHectare:
    """On each land unit of a year. The Convention's leaves out line G, which is on no land."""
    rows = inventory.timeline.rows(year)
    co2 = PerHectare(np.zeros((1, rows.stop - rows.start)))
    for estimate in inventory.of(wanted.regime):
        if estimate.gas == "CO2" and wanted.pool in (None, estimate.flux.pool):
            on_land = estimate.line(inventory.own_line[rows]) < OUTSIDE_LAND
            counted = inventory.under_kyoto[rows] if wanted.regime == "kyoto" else on_land
            co2 += estimate.on(rows) * (estimate.emitted_per_tonne * counted)
    return co2


def flux_maps(inventory: Inventory, year: int, wanted: Sequence[FluxMap]) -> Maps:
    bands, tags = [], {"year": str(year), "method": inventory.method.name}
    for regime, pool in wanted:
        source = f" from {pool}".replace("_", " ") if pool else ""
        what = f"{regime.capitalize()} net CO2{source} in {year}; emissions are positive"
        bands.append(Band("float32", FLOAT_NODATA, what, FLUX_UNIT, tags=tags))
    amounts = [net_co2(inventory, year, each) for each in wanted]
    names = [each.name(year) for each in wanted]
    return Maps(names, bands, partial(on_cells, OnHistories.of(inventory, year), amounts))


def on_cells(on_histories: OnHistories, amounts: Sequence[PerHectare], batch: Batch) -> list[Array]:
    """The values of a map of each amount."""
    land = on_histories.follower.land
    maps = expected(land, partial(on_histories.on_cells, amounts=amounts), batch)
    if isinstance(land, EstimatedLand) and land.measures:  # a gap is filled as on the maps, before any cut
        fill = as_mapped(land).rows(batch).fill
        maps = [np.vstack([own[: -len(fill)], fill]) for own in maps]
    return maps


def on_mapped_histories(on_histories: OnHistories, amounts: Sequence[PerHectare], batch: Batch) -> Array:
    """By (amount, history): the mean on a hectare."""
    land = on_histories.follower.land
    return expected(land, lambda own: [np.array(on_histories.means_of(land.rows(own), amounts))], batch)[0]


def change_map(land: MappedLand) -> Maps:
    """0 for the same category on the first and last map, else 10 x from + to, with categories numbered from 1."""
    classes = {0: ("No change of category", UNCHANGED)} | {
        10 * i + j: (f"{old} to {new}", CATEGORY_COLOURS[new])
        for i, old in enumerate(CATEGORIES, 1)
        for j, new in enumerate(CATEGORIES, 1)
        if i != j
    }

    def values(batch: Batch) -> list[Array]:
        before, after = land.legend.category[land.legend.use_of_class[land.classes(batch)[[0, -1]]]] + 1
        return [np.where(before == after, 0, 10 * before + after)[None]]

    what = f"Change of category, {land.map_years[0]} to {land.map_years[-1]}"
    return Maps(["change"], [Band("uint8", CLASS_NODATA, what, classes=classes)], values)


def ard_map(inventory: Inventory, land: MappedLand) -> Maps | None:
    """Kyoto status on the latest map that the inventory reaches: between maps a cell's status is only a chance."""
    dates = [date for date in land.dates[1:] if date <= inventory.years.stop]
    if not dates or not inventory.method.kyoto.activities:
        return None
    status = inventory.timeline.column("kyoto")[inventory.timeline.rows(dates[-1] - 1)]
    amounts = [PerHectare((status == each)[None]) for each in (AR, D)]
    on_histories = OnHistories.of(inventory, dates[-1] - 1)

    def values(batch: Batch) -> list[Array]:
        ar, d = on_mapped_histories(on_histories, amounts, batch)
        return [np.argmax([1 - ar - d, ar, d], axis=0)[None]]

    classes = {
        0: ("Other land", UNCHANGED),
        AR: ("Afforestation and reforestation", ACTIVITY_COLOURS["AR"]),
        D: ("Deforestation", ACTIVITY_COLOURS["D"]),
    }
    what = f"Kyoto status on 1 January {dates[-1]}"
    return Maps(["ard"], [Band("uint8", CLASS_NODATA, what, classes=classes)], values)
