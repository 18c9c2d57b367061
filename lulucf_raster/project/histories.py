"""Reading a table of histories that a user or an earlier run wrote."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from .. import limits
from ..arrays import NODATA, Array
from ..errors import InputError
from ..files import numbers
from ..files.settings import TableFile
from ..files.tables import Table
from ..files.text import locate, recorded
from ..histories.batches import HistorySet, from_table
from ..histories.netcdf import NETCDF, read_netcdf
from ..histories.table import Histories, Summed, ordered_zones
from ..names import ZONE, is_total, warn_of_lookalikes
from ..notes import warn
from ..raster.measures import SOIL_CARBON_LAYER, Measure

_ROUNDING = 1e-6
_NODATA_WORDS = ("", "nodata", "nan")


def read_histories(file: TableFile, folder: Path, stored: bool = False, measures: Sequence[Measure] = ()) -> HistorySet:
    """A `stored` run's maps may have texts for codes, as polygon maps do. The table must have these `measures`."""
    if Path(file.path).suffix == Path(NETCDF).suffix:
        histories = read_netcdf(recorded(locate(file.path, folder)))
        _refuse_lacking(file.path, measures, [each.column for each in histories.places.measured])
        return histories
    table = file.read(folder, ["area_ha"], {"soil_carbon": "soil_carbon_tc_ha"})
    years = sorted(int(name[3:]) for name in table.cells if re.fullmatch(r"lu_\d{4}", name))
    if not 1 <= len(years) <= limits.MAPS:
        raise InputError(
            table.where, f"it has {len(years)} columns like lu_1990.", f"give one for each date, {limits.MAPS} at most."
        )
    if not limits.FIRST_YEAR <= years[0] <= years[-1] <= limits.LAST_YEAR:
        raise InputError(table.where, "a date is out of range.", f"use {limits.FIRST_YEAR} to {limits.LAST_YEAR}.")
    codes, labels = {}, dict[str, list[str]]()
    for name in (f"lu_{year}" for year in years):
        codes[name], texts = _classes(table, name) if stored else (table.integer(name, NODATA, _NODATA_WORDS), None)
        labels |= {} if texts is None else {name: texts}
    for row in np.flatnonzero(np.logical_and.reduce([column == NODATA for column in codes.values()]))[:1]:
        raise table.error(row, "it has no class on any date.", "remove the row; the table holds no totals.")
    _refuse_lacking(table.where, measures, list(table.cells))
    measures = list({each.name: each for each in (SOIL_CARBON_LAYER, *measures)}.values())
    measures += [each for each in _measures_in(table) if each.name not in {known.name for known in measures}]
    amounts = ["cells", "area_ha", *(name for each in measures for name in (each.column, each.area))]
    for name in sorted(table.cells, key=ZONE.__eq__):
        if name not in codes and name not in amounts:
            if re.search(r"(1[7-9]|2[0-2])\d\d", name):
                raise InputError(table.where, f"the column '{name}' looks like a date's.", "name it like lu_1990.")
            codes[name], texts = _classes(table, name)
            if texts is not None:
                labels[name] = texts
    if ZONE in labels:
        refuse_total_zone(table)
        warn_of_lookalikes(labels[ZONE], table.where)
        codes[ZONE], labels[ZONE] = ordered_zones(codes[ZONE], labels[ZONE])
    area_ha = table.number("area_ha", least=0)
    if not area_ha.any():
        raise InputError(table.where, "its areas are all zero.", "give areas in hectares.")
    measured = {each: _summed(table, each, area_ha) for each in measures if each.column in table}
    cells = table.integer("cells") if "cells" in table else None
    origins = {name: f"{table.where}, column {name}" for name in codes}
    rows = Histories(years, codes, area_ha, cells, labels, measured, origins)
    return from_table(rows.summed_by(list(codes))[0])


def _refuse_lacking(where: str, measures: Sequence[Measure], columns: list[str]) -> None:
    for measure in (each for each in measures if each.column not in columns):
        cause = f"'{measure.name}' is a raster, but these histories have no column '{measure.column}'."
        raise InputError(where, cause, "use those of a run with that raster, or give the maps under [land_use].")


def _measures_in(table: Table) -> Iterator[Measure]:
    """As a run writes them: a column with the mean, and then one with the area that has a value."""
    for mean, area in pairwise(table.cells):
        name = area.removesuffix("_area_ha")
        if name != area and mean.startswith(f"{name}_"):
            yield Measure(name, mean.removeprefix(f"{name}_"), signed=True)


def _summed(table: Table, measure: Measure, area_ha: Array) -> Summed:
    mean = table.number(measure.column, np.nan, least=-np.inf if measure.signed else 0)
    given = table.number(measure.area, np.nan, least=0)
    covered_ha = np.where(np.isnan(mean), 0, np.where(np.isnan(given), area_ha, given))
    too_large = covered_ha > area_ha * (1 + _ROUNDING)
    for row in np.flatnonzero(too_large)[:1]:
        warn(
            f"{table.where}: '{measure.area}' is over 'area_ha', first on line {table.lines[row]}. "
            f"All land of such a row takes its '{measure.column}'."
        )
    covered_ha = np.where(too_large, area_ha, covered_ha)
    for row in np.flatnonzero(np.abs(mean) > measure.most)[:1]:
        warn(
            f"{table.where}, line {table.lines[row]}: '{measure.column}' is {mean[row]:g}, which no land has, "
            "and is used as it stands. If that means no value, leave the cell empty."
        )
    return Summed(np.nan_to_num(mean) * covered_ha, covered_ha)


def refuse_total_zone(table: Table) -> None:
    zones = table.text(ZONE, "")
    totals = {zone for zone in set(zones) if is_total(zone)}
    if totals and totals != set(zones):
        row = zones.index(min(totals))
        raise table.error(row, f"the zone '{zones[row]}' would count the other zones' land twice.", "remove its rows.")


def _classes(table: Table, name: str) -> tuple[Array, list[str] | None]:
    cells = table.text(name, "outside" if name == ZONE else "")
    texts = list(dict.fromkeys(cell for cell in cells if name == ZONE or cell.lower() not in _NODATA_WORDS))
    if name != ZONE and all(any(numbers.parse(text, mark) is not None for mark in ".,") for text in texts):
        return table.integer(name, NODATA, _NODATA_WORDS), None
    index = {text: i for i, text in enumerate(texts)}
    return np.array([index.get(cell, NODATA) for cell in cells]), [str(text) for text in texts]
