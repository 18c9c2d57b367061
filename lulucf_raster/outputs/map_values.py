"""What goes on the maps, as a value for each history."""

from __future__ import annotations

import numpy as np

from ..carbon.inventory import OUTSIDE_LAND, Inventory
from ..cells.cog import Band
from ..cells.write_maps import MapValues
from ..land.from_maps import MappedLand
from ..land.legend import AR, CATEGORIES, D
from .colours import ACTIVITY_COLOURS, CATEGORY_COLOURS, UNCHANGED

FLUX_NODATA, CLASS_NODATA = -9999.0, 255
FLUX_UNIT = "t CO2/ha/yr"
FLUX_BREAKS = (-10, -2, -0.05, 0.05, 2, 10)
FLUX_LABELS = ("below -10", "-10 to -2", "-2 to -0.05", "about 0", "0.05 to 2", "2 to 10", "above 10")


def flux_values(inventory: Inventory, year: int, regime: str = "convention", pool: str | None = None) -> MapValues:
    """Net CO2 on each history. The Convention's leaves out line G, which is on no land."""
    rows = inventory.timeline.rows(year)
    co2 = np.zeros((2, rows.stop - rows.start))
    for estimate in inventory.of(regime):
        if estimate.gas == "CO2" and pool in (None, estimate.flux.pool):
            counted = (
                inventory.under_kyoto[rows]
                if regime == "kyoto"
                else estimate.line(inventory.own_line[rows]) < OUTSIDE_LAND
            )
            parts = estimate.parts(rows)
            co2[: len(parts)] += parts * estimate.emitted_per_tonne * counted
    plain, per_soil_carbon = co2
    what = (
        f"{regime.capitalize()} net CO2{f' from {pool}'.replace('_', ' ') if pool else ''} in {year}; "
        "emissions are positive"
    )
    band = Band("float32", FLUX_NODATA, what, FLUX_UNIT, tags={"year": str(year), "method": inventory.method.name})
    values, mean = inventory.by_input_row(year, plain), inventory.input_rows.soil_carbon_fill
    if mean is None or not per_soil_carbon.any():
        return MapValues(band, values)
    slope = inventory.by_input_row(year, per_soil_carbon)
    return MapValues(band, values + slope * np.nan_to_num(mean), slope, mean)


def change_values(inventory: Inventory, mapped: MappedLand) -> MapValues:
    """0 for the same category on the first and last map, else 10 x from + to, with categories numbered from 1."""
    before, after = inventory.timeline.rules.legend.category[mapped.uses[:, [0, -1]]].T + 1
    classes = {0: ("No change of category", UNCHANGED)} | {
        10 * i + j: (f"{old} to {new}", CATEGORY_COLOURS[new])
        for i, old in enumerate(CATEGORIES, 1)
        for j, new in enumerate(CATEGORIES, 1)
        if i != j
    }
    band = Band("uint8", CLASS_NODATA, f"Change of category, {mapped.dates[0]} to {mapped.dates[-1]}", classes=classes)
    return MapValues(band, np.where(before == after, 0, 10 * before + after))


def ard_values(inventory: Inventory, mapped: MappedLand) -> MapValues | None:
    """Kyoto status on the latest map that the inventory reaches: between maps a cell's status is only a chance."""
    dates = [date for date in mapped.dates[1:] if date <= inventory.years.stop]
    if not dates or not inventory.method.kyoto.activities:
        return None
    status = inventory.timeline.column("kyoto")[inventory.timeline.rows(dates[-1] - 1)]
    ar, d = (inventory.by_input_row(dates[-1] - 1, status == activity) for activity in (AR, D))
    classes = {
        0: ("Other land", UNCHANGED),
        AR: ("Afforestation and reforestation", ACTIVITY_COLOURS["AR"]),
        D: ("Deforestation", ACTIVITY_COLOURS["D"]),
    }
    band = Band("uint8", CLASS_NODATA, f"Kyoto status on 1 January {dates[-1]}", classes=classes)
    return MapValues(band, np.argmax([1 - ar - d, ar, d], axis=0))
