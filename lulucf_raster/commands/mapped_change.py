"""The tables and checks of the maps themselves, in a run."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from pandas import DataFrame

from ..carbon.inventory import Inventory
from ..checks.plausibility import MappedChange, Pair
from ..histories.batches import Batch, HistorySet
from ..histories.flicker import Removed, without_flicker
from ..histories.periods import PeriodSums, add_up
from ..histories.table import Columns
from ..histories.transitions import class_areas, sums_by_place, transitions, with_meanings
from ..land.estimated import as_mapped, mapped_by_use
from ..land.mapped import MappedLand
from ..project.parameters import Parameters
from .map_error import sample_tables


def map_tables(
    histories: HistorySet, inventory: Inventory, parameters: Parameters, sums: PeriodSums | None = None
) -> dict[str, Columns | DataFrame]:
    assert inventory.maps
    land, layers, tables = as_mapped(inventory.maps.land), inventory.method.layers, {}
    if land.min_years:
        sums, land_ha = without_flicker(histories, land.codes_without_flicker)
        mapped, legend = add_up(histories.each(partial(_by_use, replace(land, min_years=None)))), land.legend
        removed = Removed(
            land.min_years,
            land.map_years,
            legend.use_names,
            mapped,
            mapped_by_use(inventory.maps),
            land_ha,
            legend.wooded,
        )
        removed.tell()
        tables = {"flicker": removed.table()}
    sums = sums or sums_by_place(histories)
    knows_peat = any(layers[name].organic for name in land.site if name in layers)
    areas = class_areas(histories, sums, land.site["organic"].codes if knows_peat else None)
    by_code = {"transitions": transitions(histories, sums), "class_areas": areas}
    if any(f"lu_{year}" in parameters.legends for year in histories.years):  # codes cannot be compared across dates
        by_code = {name: with_meanings(table, "use", parameters.use_of) for name, table in by_code.items()}
    return {**by_code, **tables, **sample_tables(histories, inventory, parameters)}


def _by_use(land: MappedLand, batch: Batch) -> PeriodSums:
    return land.sums_by_use(land.uses(land.classes(batch)), batch.area_ha)


def change_of_use(inventory: Inventory) -> MappedChange:
    assert inventory.maps
    land = as_mapped(inventory.maps.land)
    carbon = partial(_carbon_moved, inventory)
    return MappedChange(land.dates, land.legend.use_names, mapped_by_use(inventory.maps), land.min_years, carbon)


def _carbon_moved(inventory: Inventory) -> dict[Pair, float]:
    """The net t C/ha, without its sign, of each conversion in its own year."""
    timeline, uses = inventory.timeline, len(inventory.timeline.rules.legend.uses)
    units = np.flatnonzero(timeline.column("changed"))
    pair = timeline.units["opening_use"][units].astype(int) * uses + timeline.units["use"][units]
    whole = partial(inventory.lineage.whole, units=units)
    net_tc_ha = sum(whole(each.on(units).parts) for each in inventory.of("convention") if each.gas == "CO2")
    area_ha = timeline.area_ha[units]
    moved_tc, all_ha = np.bincount(pair, np.abs(net_tc_ha) * area_ha), np.bincount(pair, area_ha)
    return {divmod(int(at), uses): moved_tc[at] / all_ha[at] for at in np.flatnonzero(all_ha)}
