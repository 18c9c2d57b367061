"""`lulucf explain`: the histories, areas, factors and arithmetic behind one number of a stored run."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import NODATA, Array, group_rows, ratio
from ..carbon.ledger import Entry, Ledger
from ..carbon.terms import SOIL_CARBON
from ..errors import InputError, choose_from
from ..histories.reader import open_runs
from ..histories.table import ZONE, Histories
from ..land.legend import ACTIVITIES
from ..notes import collecting
from ..raster.derived import ForestRule
from ..raster.grid import Tile, apply
from ..raster.layer import Source
from ..raster.stack import Request, build_stack
from ..reporting.books import GG, line_names
from ..reporting.gis import flux_paint
from ..reporting.labels import NOTATION_KEYS, factor_rows, joint_key, line_title, plain
from .overlaying import checksum
from .recipe import Recipe, compute
from .stored import StoredRun

_UNSHOWN = ("year", "changed", "has_soil_carbon", "soil_from_class", "opening_class", "first_class", "land_class")


def explain_run(
    folder: str | Path,
    year: int | None,
    category: str | None,
    at: tuple[float, float] | None,
    crs: str | None,
    zone: str | None,
    top: int,
) -> str:
    run = StoredRun.open(folder)
    if (category is None) == (at is None) or (at and zone):
        raise InputError(
            "explain", "it needs either a category or a coordinate.", "give --category 5.A.2, or --at X Y."
        )
    recipe, land = run.recipe, run.land()
    year = recipe.years[1] if year is None else year
    if not recipe.years[0] <= year <= recipe.years[1]:
        raise InputError(folder, f"{year} is no inventory year.", "choose from {} to {}.".format(*recipe.years))
    with collecting(silent=True):
        ledger = compute(recipe, land).ledger
        histories = land if isinstance(land, Histories) else None
        if at:
            lines = _cell(run, recipe, ledger, histories, year, at, crs, top)
        else:
            lines = _category(run, ledger, histories, year, str(category), zone, top)
        return "\n".join(lines)


def _weights(ledger: Ledger, year: int, area_ha: Array, soil_carbon: Array | None) -> tuple[Array, Array]:
    """For each of a year's states: the hectares of it that these input rows hold, and those times their soil carbon."""
    rows, flows = ledger.land.rows(year), ledger.land.flows
    parcel, own_ha = ledger.land.state["parcel"][rows], ledger.land.area_ha[rows]
    part, shares = own_ha / np.bincount(parcel, own_ha)[parcel], flows.shares(year)
    carbon = area_ha * (0 if soil_carbon is None else np.nan_to_num(soil_carbon))
    plain_ha, carbon_t = (
        (np.bincount(flows.stratum, weights) @ shares)[parcel] * part for weights in (area_ha, carbon)
    )
    return plain_ha, carbon_t


def _weighed(parts: Array, area_ha: Array, soil_carbon_t: Array) -> Array:
    return (parts * np.array([area_ha, soil_carbon_t])[: len(parts)]).sum(axis=0)


def _state(entry: Entry, row: int) -> str:
    view = entry.pool.view
    shown = {name: view.word(name, column[row]) for name, column in view.columns.items() if name not in _UNSHOWN}
    return ", ".join(f"{name.replace('_', ' ')} {word}" for name, word in shown.items() if word != "0")


def _working(
    ledger: Ledger, year: int, chosen: dict[int, Array], weights: tuple[Array, Array], top: int, per: str
) -> tuple[list[str], float, list[str]]:
    """The arithmetic of each flux on its `chosen` states. Returns the text, the t CO2e, and the factors used."""
    rows, lines, total_t, used = ledger.land.rows(year), [], 0.0, list[str]()
    for index, counted in chosen.items():
        entry = ledger.entries[index]
        flux, (area_ha, carbon_t) = entry.flux, (weight * counted * entry.applies(rows) for weight in weights)
        tonnes = _weighed(entry.parts(rows), area_ha, carbon_t)
        if not tonnes.any():
            continue
        co2e_t = tonnes.sum() * entry.emitted_per_tonne * ledger.method.gwp[entry.gas]
        total_t, used = total_t + co2e_t, used + entry.pool.factors
        factor = "-44/12" if flux.gas == "C" else f"{ledger.method.gwp[entry.gas]:g}"
        lines += [
            "",
            (
                f"{plain(flux.pool)}, {flux.part} ({entry.pool.spec.model}): "
                f"{tonnes.sum():,.6g} t {flux.gas}{per} x {factor} = {co2e_t:,.6g} t CO2e{per}"
            ),
        ]
        # What a term does not know is shown as its mean over the land of each line, which is exact as it is linear.
        held = {SOIL_CARBON: carbon_t} | {
            key: _weighed(values[:, rows], area_ha, carbon_t) for key, values in ledger.unknowns(entry).items()
        }
        some = tonnes != 0
        view_rows = entry.pool.view.row[rows][some]
        group, first = group_rows([view_rows])
        sizes, amounts = (np.bincount(group, values[some]) for values in (area_ha, tonnes))
        order = np.argsort(-np.abs(amounts), kind="stable")
        lines += dict.fromkeys(f"  t {flux.gas}/ha = {flux.rate.in_words(view_rows[first[at]])}" for at in order[:top])
        for at in order[:top]:
            means = {key: values[some][group == at].sum() / sizes[at] for key, values in held.items()}
            rate, size = flux.rate.in_numbers(view_rows[first[at]], means), f"{sizes[at]:,.6g}{'' if per else ' ha'}"
            lines.append(f"  {size} x ({rate}) = {amounts[at]:,.6g}   [{_state(entry, view_rows[first[at]])}]")
        if len(order) > top:
            lines.append(f"  and {len(order) - top} smaller terms = {amounts[order[top:]].sum():,.6g}")
    return lines, total_t, used


def _sources(ledger: Ledger, names: list[str]) -> list[str]:
    rows = [row for row in factor_rows(ledger.method, list(dict.fromkeys(names))) if row["value"] != "not given"]
    return (
        ["", "Factors", *(f"  {row['factor']}: {row['value']} [{row['unit']}]. {row['source']}" for row in rows)]
        if rows
        else []
    )


def _history(histories: Histories, row: int) -> str:
    return ", ".join(f"{name} {histories.shown(name, np.array([row]))[0]}" for name in histories.codes)


def _category(
    run: StoredRun, ledger: Ledger, histories: Histories | None, year: int, line: str, zone: str | None, top: int
) -> Iterator[str]:
    names, rows, units = line_names(ledger.method)[:-1], ledger.land.rows(year), ledger.units
    known = [*names, *ledger.method.kyoto.activities]
    if line not in known:
        raise InputError(run.folder, f"it has no category '{line}'.", f"choose from {', '.join(known)}.")
    regime, area_ha = "convention" if line in names else "kyoto", units.area_ha
    stored = run.table(regime).rename(columns={"activity": "category"}).query("year == @year and category == @line")
    if zone is not None:
        if units.zone is None or zone not in units.zone.words:
            raise InputError(
                run.folder, f"it has no zone '{zone}'.", choose_from(zone, units.zone.words if units.zone else [])
            )
        area_ha, stored = area_ha * (units.zone.codes == units.zone.words.index(zone)), stored[stored["zone"] == zone]
    own, entries = (
        ledger.own_line[rows],
        {i: e for i, e in enumerate(ledger.entries) if e in ledger.of(regime)},
    )
    member = (
        own == names.index(line)
        if regime == "convention"
        else ledger.land.column("kyoto")[rows] == ACTIVITIES.index(line)
    )
    chosen = {
        i: entry.line(own) == names.index(line) if regime == "convention" else member for i, entry in entries.items()
    }
    weights = _weights(ledger, year, area_ha, units.soil_carbon_tc_ha)
    working, total_t, used = _working(ledger, year, chosen, weights, top, "")
    yield f"{line} {line_title(line)}, {year}" + (f", zone {zone}" if zone else "")
    yield f"Area: {(weights[0] * member).sum() / GG:,.6g} kha"
    if histories is not None:
        inside_ha, co2e_t = ledger.by_unit(year, member) * area_ha, np.zeros(len(area_ha))
        weight = [area_ha, area_ha * np.nan_to_num(0 if units.soil_carbon_tc_ha is None else units.soil_carbon_tc_ha)]
        for index, entry in entries.items():
            for part, held in zip(entry.parts(rows), weight):
                emitted = ledger.by_unit(year, part * chosen[index]) * held * entry.emitted_per_tonne
                co2e_t += emitted * ledger.method.gwp[entry.gas]
        count = int(((inside_ha > 0) | (co2e_t != 0)).sum())
        yield f"\nHistories: {count:,}, of which these add most"
        for row in np.lexsort([-inside_ha, -np.abs(co2e_t)])[: min(top, count)]:
            yield (
                f"  {_history(histories, row)}: {area_ha[row]:,.6g} ha, "
                f"{inside_ha[row]:,.6g} of it here, {co2e_t[row]:,.6g} t CO2e"
            )
    yield from working
    yield from _sources(ledger, used)
    if stored["co2e_gg"].isna().all():
        key = joint_key(stored["notation"])
        yield f"\nNo flux is filed here: {key} ({NOTATION_KEYS[key]})."
    else:
        table_gg = stored["co2e_gg"].sum()
        agrees = np.isclose(total_t / GG, table_gg, rtol=1e-7, atol=1e-7)
        yield f"\nTotal: {total_t / GG:,.6g} Gg CO2e. " + (
            f"This is the figure in {regime}.csv."
            if agrees
            else f"WARNING: {regime}.csv has {table_gg:,.6g}. If an earlier release wrote it, see docs/upgrading.md."
        )


def _read_cell(run: StoredRun, at: tuple[float, float], crs: str | None) -> tuple[dict[str, str], float | None]:
    """The cell's value in each layer, read from the inputs after checking that they are still the run's."""
    described = run.record.get("overlay")
    if not described or not all(described["sources"].values()):
        raise InputError(run.folder, "this run was not made from map files.", "explain a category instead.")
    for entry in run.record["inputs"]:
        if entry.get("incomplete"):
            cause = f"the run cannot tell whether it has changed, as {entry['incomplete']}."
            raise InputError(entry["path"], cause, "explain a category, or convert it to GeoTIFF or GeoPackage.")
        if entry["role"] != "file" and entry["sha256"] and checksum(entry["path"]) != entry["sha256"]:
            raise InputError(
                entry["path"], "it has changed or gone since the run.", "restore it, or explain a category."
            )
    sources = {
        name: Source(**given | {"nodata": tuple(given.get("nodata", ()))})
        for name, given in described["sources"].items()
    }
    maps = {int(name[3:]): sources.pop(name) for name in list(sources) if name.startswith("lu_")}
    forest = described["forest"] and ForestRule(**described["forest"])
    stack = build_stack(Request(maps, sources, described["crs"], described["align"], forest, described["binned"]))
    recorded = {entry["path"] for entry in run.record["inputs"]}
    for name in (name for origins in stack.origins.values() for name in origins.files):
        if str(Path(name).resolve()) not in recorded:
            raise InputError(name, "it has appeared since the run.", "move it, or explain a category.")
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
        if runs is None or all(stack.classes[f"lu_{year}"].is_nodata(runs.cells[f"lu_{year}"]) for year in maps):
            raise InputError(
                f"{at[0]:g} {at[1]:g}", "no map has land there.", "give x then y in the maps' CRS, or add --crs."
            )
        values = {}
        for name, layer in stack.classes.items():
            code = layer.codes(runs.cells[name][0])[0]
            values[name] = "nodata" if code == NODATA else layer.labels[code] if layer.labels else str(code)
        return values, None if runs.carbon is None else float(runs.carbon[0, 0])


def _cell(
    run: StoredRun,
    recipe: Recipe,
    ledger: Ledger,
    histories: Histories | None,
    year: int,
    at: tuple[float, float],
    crs: str | None,
    top: int,
) -> Iterator[str]:
    values, soil_carbon = _read_cell(run, at, crs)
    assert histories
    if values.get(ZONE) == "nodata":
        values[ZONE] = max((name for name in histories.labels[ZONE] if name.rstrip("_") == "outside"), key=len)
    row = int(
        np.argmax(np.logical_and.reduce([histories.shown(name).astype(str) == text for name, text in values.items()]))
    )
    mine, carbon = np.arange(len(histories)) == row, ledger.units.soil_carbon_fill
    if carbon is not None and soil_carbon is not None and not np.isnan(soil_carbon):
        carbon = np.full(len(histories), soil_carbon)
    weights, rows = _weights(ledger, year, mine.astype(float), carbon), ledger.land.rows(year)
    yield f"The cell at {at[0]:.10g} {at[1]:.10g}, in {year}\n\nHistory, shared by {histories.size(mine)}"
    for name, text in values.items():
        yield f"  {name}: {text} {_meaning(recipe, name, text)}".rstrip()
    if carbon is not None:
        yield f"  soil_carbon: {carbon[row]:.6g} t C/ha"
    yield "\nThe year of a change is not known, so each line below is a chance times a rate."
    used, names = [], line_names(ledger.method)
    for regime in ("convention", "kyoto")[: 1 + bool(ledger.method.kyoto.activities)]:
        words, line = (
            (names, ledger.own_line[rows])
            if regime == "convention"
            else (list(ACTIVITIES), ledger.land.column("kyoto")[rows])
        )
        chance = ratio(np.bincount(line, weights[0]), weights[0].sum())
        counted: Any = ledger.under_kyoto[rows] if regime == "kyoto" else True
        chosen = {i: counted for i, entry in enumerate(ledger.entries) if entry in ledger.of(regime)}
        working, total_t, factors = _working(ledger, year, chosen, weights, top, "/ha")
        used += factors
        yield f"\n== {regime.capitalize()}: " + ", ".join(f"{words[i]} {chance[i]:.1%}" for i in np.flatnonzero(chance))
        yield from working
        yield f"\nTotal: {total_t:,.6g} t CO2e/ha"
        if regime == "convention":
            paint = flux_paint(ledger, year)
            extra = 0.0
            if paint.slope is not None and paint.mean_soil_carbon is not None and carbon is not None:
                extra = np.nan_to_num(carbon[row] - paint.mean_soil_carbon[row]) * paint.slope[row]
            yield (
                f"On the flux map: {paint.values[row] + extra:,.6g} t "
                f"CO2/ha (CO2 alone, without {ledger.method.sector}.G)"
            )
    yield from _sources(ledger, used)


def _meaning(recipe: Recipe, column: str, text: str) -> str:
    method = recipe.method
    legend = recipe.legends_for([column] if column.startswith("lu_") else []).get(column, {})
    code = str(legend.get(text, text))
    if column in method.layers:
        return next((f"({name})" for key, name in method.layers[column].classes.items() if str(key) == code), "")
    own = recipe.class_names.get(column, recipe.class_names.get("land_use", {})).get(text)
    return next(
        (f"({own or c.name}: {c.use})" for c in method.classes if str(c.code) == code and column.startswith("lu_")), ""
    )
