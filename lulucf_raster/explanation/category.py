"""What makes up one line of the tables in one year."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..accounts.account import GG, line_names
from ..accounts.labels import NOTATION_KEYS, joint_key, line_title
from ..carbon.carry import PerHectare
from ..carbon.inventory import Inventory
from ..carbon.sums import OnHistories, portion_of_zone
from ..errors import InputError, choose_from
from ..histories.batches import Batch, HistorySet
from ..land.estimated import EstimatedLand, as_mapped
from ..land.legend import ACTIVITIES
from ..outputs.map_values import on_mapped_histories
from ..runs.stored import StoredRun
from .working import factor_sources, show_working


def _largest_histories(
    histories: HistorySet, on: OnHistories, zone: int | None, inside: PerHectare, co2e: PerHectare, top: int
) -> Iterator[str]:
    def largest(batch: Batch) -> tuple[int, list[tuple[float, float, str]]]:
        rows = as_mapped(on.follower.land).rows(batch)
        area_ha = batch.area_ha * ((rows.zone == zone) | (zone is None))
        inside_ha, co2e_t = (mean * area_ha for mean in on_mapped_histories(on, [inside, co2e], batch))
        count = int(((inside_ha > 0) | (co2e_t != 0)).sum())
        most = np.lexsort([-inside_ha, -np.abs(co2e_t)])[: min(top, count)]
        table, lines = histories.table(batch.take(most)), []
        for at, row in enumerate(most):
            history = ", ".join(f"{name} {table.shown(name)[at]}" for name in table.codes)
            sizes = f"{area_ha[row]:,.6g} ha, {inside_ha[row]:,.6g} of it here, {co2e_t[row]:,.6g} t CO2e"
            lines.append((-abs(co2e_t[row]), -inside_ha[row], f"  {history}: {sizes}"))
        return count, lines

    counts, found = zip(*histories.each(largest))
    by_tile = "" if histories.merged else ", each counted in every tile that has it"
    if isinstance(on.follower.land, EstimatedLand):
        yield "The areas are the sample's. A history is listed as mapped, with the part that the sample puts here."
    yield f"\nHistories: {sum(counts):,}{by_tile}, of which these add most"
    yield from (
        line for *_, line in sorted((each for lines in found for each in lines), key=lambda each: each[:2])[:top]
    )


def explain_category(
    run: StoredRun, inventory: Inventory, histories: HistorySet | None, year: int, line: str, zone: str | None, top: int
) -> Iterator[str]:
    names, rows, zones = line_names(inventory.method)[:-1], inventory.timeline.rows(year), inventory.zones or []
    known = [*names, *inventory.method.kyoto.activities]
    if line not in known:
        raise InputError(run.folder, f"it has no category '{line}'.", f"choose from {', '.join(known)}.")
    if zone is not None and zone not in zones:
        raise InputError(run.folder, f"it has no zone '{zone}'.", choose_from(zone, zones))
    regime, its_zone = "convention" if line in names else "kyoto", None if zone is None else zones.index(zone)
    stored = run.table(regime).rename(columns={"activity": "category"}).query("year == @year and category == @line")
    stored = stored if zone is None else stored[stored["zone"] == zone]
    if regime == "convention":
        own = inventory.own_line[rows]
        member = own == names.index(line)
        chosen = {estimate: estimate.line(own) == names.index(line) for estimate in inventory.of(regime)}
    else:
        member = inventory.timeline.column("kyoto")[rows] == ACTIVITIES.index(line)
        chosen = dict.fromkeys(inventory.of(regime), member)
    portion = portion_of_zone(inventory, year, its_zone)
    working, total_t, used = show_working(inventory, year, chosen, portion, top, "")
    yield f"{line} {line_title(line)}, {year}" + (f", zone {zone}" if zone else "")
    yield f"Area: {(portion.area_ha * member).sum() / GG:,.6g} kha"
    if histories is not None:
        inside = PerHectare(member[None].astype(float))
        co2e = inside * 0
        for estimate, counted in chosen.items():
            co2e += estimate.on(rows) * (counted * inventory.co2e_per_tonne(estimate))
        yield from _largest_histories(histories, OnHistories.of(inventory, year), its_zone, inside, co2e, top)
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
