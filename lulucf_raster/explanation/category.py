"""What makes up one line of the tables in one year."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..accounts.account import GG, line_names
from ..accounts.labels import NOTATION_KEYS, joint_key, line_title
from ..arrays import Array
from ..carbon.inventory import Inventory
from ..errors import InputError, choose_from
from ..histories.table import Histories
from ..land.legend import ACTIVITIES
from ..runs.stored import StoredRun
from .working import factor_sources, land_unit_weights, show_working


def _history(histories: Histories, row: int) -> str:
    return ", ".join(f"{name} {histories.shown(name, np.array([row]))[0]}" for name in histories.codes)


def explain_category(
    run: StoredRun, inventory: Inventory, histories: Histories | None, year: int, line: str, zone: str | None, top: int
) -> Iterator[str]:
    names, rows, input_rows = line_names(inventory.method)[:-1], inventory.timeline.rows(year), inventory.input_rows
    known = [*names, *inventory.method.kyoto.activities]
    if line not in known:
        raise InputError(run.folder, f"it has no category '{line}'.", f"choose from {', '.join(known)}.")
    regime, area_ha = "convention" if line in names else "kyoto", input_rows.area_ha
    stored = run.table(regime).rename(columns={"activity": "category"}).query("year == @year and category == @line")
    if zone is not None:
        if input_rows.zone is None or zone not in input_rows.zone.words:
            raise InputError(
                run.folder,
                f"it has no zone '{zone}'.",
                choose_from(zone, input_rows.zone.words if input_rows.zone else []),
            )
        area_ha, stored = (
            area_ha * (input_rows.zone.codes == input_rows.zone.words.index(zone)),
            stored[stored["zone"] == zone],
        )
    own, estimates = (
        inventory.own_line[rows],
        {i: e for i, e in enumerate(inventory.estimates) if e in inventory.of(regime)},
    )
    member = (
        own == names.index(line)
        if regime == "convention"
        else inventory.timeline.column("kyoto")[rows] == ACTIVITIES.index(line)
    )
    chosen: dict[int, Array | bool] = {
        i: estimate.line(own) == names.index(line) if regime == "convention" else member
        for i, estimate in estimates.items()
    }
    weights = land_unit_weights(inventory, year, area_ha, input_rows.soil_carbon_tc_ha)
    working, total_t, used = show_working(inventory, year, chosen, weights, top, "")
    yield f"{line} {line_title(line)}, {year}" + (f", zone {zone}" if zone else "")
    yield f"Area: {(weights[0] * member).sum() / GG:,.6g} kha"
    if histories is not None:
        inside_ha, co2e_t = inventory.by_input_row(year, member) * area_ha, np.zeros(len(area_ha))
        weight = [
            area_ha,
            area_ha * np.nan_to_num(0 if input_rows.soil_carbon_tc_ha is None else input_rows.soil_carbon_tc_ha),
        ]
        for index, estimate in estimates.items():
            for part, held in zip(estimate.parts(rows), weight):
                emitted = inventory.by_input_row(year, part * chosen[index]) * held * estimate.emitted_per_tonne
                co2e_t += emitted * inventory.method.gwp[estimate.gas]
        count = int(((inside_ha > 0) | (co2e_t != 0)).sum())
        yield f"\nHistories: {count:,}, of which these add most"
        for row in np.lexsort([-inside_ha, -np.abs(co2e_t)])[: min(top, count)]:
            yield (
                f"  {_history(histories, row)}: {area_ha[row]:,.6g} ha, "
                f"{inside_ha[row]:,.6g} of it here, {co2e_t[row]:,.6g} t CO2e"
            )
    yield from working
    yield from factor_sources(inventory, used)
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
