"""One cell, from its values on the maps to its flux."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from ..accounts.account import line_names
from ..arrays import NODATA, Array, ratio
from ..carbon.inventory import Inventory
from ..carbon.sums import OnHistories, Portion
from ..cells.reader import open_runs
from ..errors import InputError
from ..histories.batches import Batch, HistorySet
from ..histories.table import amounts_from
from ..land.changes import has_value
from ..land.estimated import EstimatedLand, as_mapped
from ..land.legend import ACTIVITIES
from ..land.mapped import Rows
from ..names import ZONE
from ..outputs.map_values import FluxMap, net_co2
from ..project.parameters import Parameters
from ..raster.grid import Tile, apply
from ..raster.request import Request
from ..runs.stored import StoredRun
from .working import factor_sources, show_working


def _read_cell(run: StoredRun, at: tuple[float, float], crs: str | None) -> tuple[dict[str, str], dict[str, float]]:
    """The cell's value in each layer, read from the inputs after checking that they are still the run's."""
    stack = run.stack("explain a category")
    x, y = at
    if crs:
        import pyproj

        try:
            x, y = pyproj.Transformer.from_crs(crs, stack.grid.wkt, always_xy=True).transform(x, y)
        except pyproj.exceptions.ProjError:
            raise InputError("--crs", f"'{crs}' is not a known CRS.", "give a code such as EPSG:4326.") from None
    across, down = apply(~stack.grid.transform, np.array(x), np.array(y))
    across = across % stack.grid.turn_cols if stack.grid.turn_cols else across
    col, row = np.floor(np.nan_to_num([across, down], nan=-1).clip(-1, 1e9)).astype(int).tolist()
    with open_runs(stack) as read:
        runs = read(Tile(row, col, 1, 1)) if Tile(row, col, 1, 1).clip(stack.grid.whole) else None
        if runs is None or all(stack.classes[f"lu_{year}"].is_nodata(runs.cells[f"lu_{year}"]) for year in stack.years):
            cause, fix = "no map has land there.", "give x then y in the maps' CRS, or add --crs."
            if site := Request.from_record(run.record["overlay"]).study_area:
                cause, fix = (
                    f"no map has land there within the study area, {site}.",
                    "give a point inside it, x then y.",
                )
            raise InputError(f"{at[0]:g} {at[1]:g}", cause, fix)
        values = {}
        for name, layer in stack.classes.items():
            code = layer.codes(runs.cells[name][0])[0]
            values[name] = "nodata" if code == NODATA else layer.labels[code] if layer.labels else str(code)
        return values, {measure.name: float(cells[0, 0]) for measure, cells in runs.measured.items()}


def _history(histories: HistorySet, values: dict[str, str]) -> Batch:
    """The rows of the history that has these values."""
    maps = []
    for year, own in histories.on_date.items():
        name = f"lu_{year}"
        maps.append(np.searchsorted(histories.codes, own.codes[name][own.shown(name).astype(str) == values[name]][0]))
    place = np.ones(len(histories.places), bool)
    for name in histories.places.codes:
        place &= histories.places.shown(name).astype(str) == values[name]

    def own_rows(batch: Batch) -> Batch:
        return batch.take(place[batch.place] & (batch.classes == np.array(maps)[:, None]).all(axis=0))

    parts = list(histories.each(own_rows))
    amounts = {name: np.concatenate([part.amounts[name] for part in parts]) for name in parts[0].amounts}
    classes, places = np.hstack([part.classes for part in parts]), np.hstack([part.place for part in parts])
    return Batch(classes, places, **amounts_from(amounts, parts[0].measured))


def _uses(inventory: Inventory, cell: Rows) -> list[str]:
    """Each land use, with the first map that counts as showing it."""
    assert inventory.maps
    legend = inventory.maps.land.legend
    dated = zip(inventory.maps.land.map_years, legend.use_of_class[cell.classes[:, 0]])
    return [f"{legend.use_names[use]} from {next(run)[0]}" for use, run in groupby(dated, lambda each: each[1])]


def _as_sampled(
    inventory: Inventory, on_histories: OnHistories, land: EstimatedLand, history: Batch, cell: Rows
) -> tuple[Portion, Counter[str]]:
    """A hectare of the cell, over all that it may be, and the share of each series of uses."""
    (cut,), parts, outcomes = land.cuts(history)[1], [], Counter[str]()
    pieces = land.rows(cut.pieces)
    for at, share in enumerate(cut.share):
        piece = replace(pieces.take(np.array([at])), measured=cell.measured)
        parts.append(vars(on_histories.portion(piece) * share))
        outcomes[", ".join(_uses(inventory, piece))] += share
    return Portion(**{name: np.sum([part[name] for part in parts], axis=0) for name in parts[0]}), outcomes


def explain_cell(
    run: StoredRun,
    parameters: Parameters,
    inventory: Inventory,
    histories: HistorySet | None,
    year: int,
    at: tuple[float, float],
    crs: str | None,
    top: int,
) -> Iterator[str]:
    values, in_cell = _read_cell(run, at, crs)
    assert histories
    if values.get(ZONE) == "nodata":
        values[ZONE] = max((name for name in histories.places.labels[ZONE] if name.rstrip("_") == "outside"), key=len)
    own, on_histories = _history(histories, values), OnHistories.of(inventory, year)
    land = on_histories.follower.land
    cell, rows = as_mapped(land).rows(own.take(slice(1))), inventory.timeline.rows(year)
    measured = np.array([in_cell[measure.name] for measure in land.measures])[:, None]
    cell = replace(cell, measured=np.where(np.isnan(measured), cell.fill, measured))
    size = histories.table(own).size(np.arange(len(own)))
    yield f"The cell at {at[0]:.10g} {at[1]:.10g}, in {year}\n\nHistory, shared by {size}"
    for name, text in values.items():
        yield f"  {name}: {text} {_meaning(parameters, name, text)}".rstrip()
    for measure, (value,) in zip(land.measures, cell.measured):
        known = as_mapped(land).traits(cell.traits)[has_value(measure.name)].codes[0]
        filled = " (nodata here; the mean of cells with the same uses and layers)" * math.isnan(in_cell[measure.name])
        yield f"  {measure.name}: {value:.6g} {measure.unit}{filled}" if known else f"  {measure.name}: nodata"
    if parameters.min_years:
        yield f"  With min_years = {parameters.min_years}: {', '.join(_uses(inventory, cell))}"
    if isinstance(land, EstimatedLand):
        portion, outcomes = _as_sampled(inventory, on_histories, land, own.take(slice(1)), cell)
        yield "\nBy the sample, land that is mapped like this is"
        yield from (f"  {share:.1%} {uses}" for uses, share in outcomes.most_common())
    else:
        portion = on_histories.portion(cell)
    yield "\nThe year of a change is not known, so each line below is a chance times a rate."
    used, names = [], line_names(inventory.method)
    for regime in ("convention", "kyoto") if inventory.method.kyoto.activities else ("convention",):
        words, line = (
            (names, inventory.own_line[rows])
            if regime == "convention"
            else (list(ACTIVITIES), inventory.timeline.column("kyoto")[rows])
        )
        chance = ratio(np.bincount(line, portion.area_ha), portion.area_ha.sum())
        counted: Array | bool = inventory.under_kyoto[rows] if regime == "kyoto" else True
        chosen = dict.fromkeys(inventory.of(regime), counted)
        working, total_t, factors = show_working(inventory, year, chosen, portion, top, "/ha")
        used += factors
        yield f"\n== {regime.capitalize()}: " + ", ".join(f"{words[i]} {chance[i]:.1%}" for i in np.flatnonzero(chance))
        yield from working
        yield f"\nTotal: {total_t:,.6g} t CO2e/ha"
        if regime == "convention":
            co2 = portion.tonnes(net_co2(inventory, year, FluxMap())).sum()
            yield f"On the flux map: {co2:,.6g} t CO2/ha (CO2 alone, without {inventory.method.sector}.G)"
    yield from factor_sources(inventory, used)


def _meaning(parameters: Parameters, column: str, text: str) -> str:
    method = parameters.method
    legend = parameters.legends_for([column] if column.startswith("lu_") else []).get(column, {})
    code = str(legend.get(text, text))
    if column in method.layers:
        return next((f"({name})" for key, name in method.layers[column].classes.items() if str(key) == code), "")
    own = parameters.class_names.get(column, parameters.class_names.get("land_use", {})).get(text)
    return next(
        (f"({own or c.name}: {c.use})" for c in method.classes if str(c.code) == code and column.startswith("lu_")), ""
    )
