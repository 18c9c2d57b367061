"""`lulucf overlay`: matrices alone. It loads neither pandas nor a method, as start-up is much of its time."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ..arrays import NODATA
from ..cells.overlay import run_overlay
from ..checks.check import check_table
from ..checks.plausibility import MappedChange, code_names, plausible
from ..errors import InputError, Problems, listing
from ..files.folder import folder_if_given, write_tables
from ..files.text import recording
from ..histories.batches import HistorySet
from ..histories.flicker import Removed, Rule, by_code, without_flicker
from ..histories.periods import PeriodSums
from ..histories.storing import as_table, describe_histories, write_histories
from ..histories.table import Columns
from ..histories.transitions import class_areas, sums_by_place, transitions, with_meanings
from ..notes import collecting, warn
from ..project.legend_table import Entry, LegendTable, open_legend
from ..raster.map_names import disagreements, map_colours, map_names, warn_of_codes_that_differ
from ..raster.request import Request
from ..raster.stack import Stack, open_stack
from ..runs.record import describe, file_inputs, new_record
from ..runs.result import Result
from ..tiles.compute import Compute
from .rasters import located


def overlay_maps(
    request: Request,
    out: str | Path | None,
    compute: Compute,
    overwrite: bool,
    report: bool,
    min_years: int | None = None,
    legend: str | None = None,
) -> Result:
    if len(request.maps) < 2:
        raise InputError("the overlay", "it needs at least two maps.", "give each as YEAR=FILE.")
    with collecting() as warnings:
        with recording() as files_read:
            request, stack, table = _read_inputs(request, legend)
        with folder_if_given(out, overwrite) as folder:
            done = run_overlay(request, stack, compute, folder.cache if folder else None)
            histories = done.overlay.histories
            mapped = write_histories(folder.path, histories) if folder else sums_by_place(histories)
            sums, rule, flicker = _without_flicker(histories, mapped, min_years)
            checks = plausible(MappedChange(histories.years, code_names(histories), sums, min_years))
            names = _names(histories, table) if table.entries else {}
            tables = _tables(histories, sums, names) | flicker | {"checks": check_table(checks)}
            described = describe(request, stack) | describe_histories(histories)
            described |= {"options": {"min_years": min_years}} if min_years else {}
            record = new_record("overlay", warnings, inputs=[*done.inputs, *file_inputs(files_read)], **described)
            if folder:
                from ..outputs.matrices import write_matrices

                write_matrices(folder.path("matrices.xlsx"), histories, sums, names)
                write_tables(folder, tables)
                if report:
                    from ..outputs.report.page import overlay_content, write_report

                    content = overlay_content(done.overlay, sums, rule, table.entries or _own_entries(stack, histories))
                    write_report(folder.path("report.html"), record, checks, content)
                record = folder.publish(record)
    return Result(as_table(histories) | tables, record, folder.out if folder else None)


def _read_inputs(request: Request, legend: str | None) -> tuple[Request, Stack, LegendTable]:
    problems, table = Problems(), LegendTable({})
    with problems.catch():
        if legend is not None:
            table = open_legend(legend, Path(), needs_class=False)
            request = replace(request, maps={year: table.masking(each) for year, each in request.maps.items()})
    found = located(request, problems)
    stack = open_stack(found, problems)
    problems.raise_any()
    assert found and stack
    warn_of_codes_that_differ(stack, stack.years)
    return found, stack, table


def _without_flicker(
    histories: HistorySet, mapped: PeriodSums, min_years: int | None
) -> tuple[PeriodSums, Rule | None, dict[str, Columns]]:
    """The sums that are left, the rule, and the table of what it removed."""
    if not min_years:
        return mapped, None, {}
    rule = by_code(histories, min_years)
    sums, land_ha = without_flicker(histories, rule)
    removed = Removed(min_years, histories.years, histories.code_texts, mapped, sums, land_ha)
    removed.tell()
    return sums, rule, {"flicker": removed.table()}


def _tables(histories: HistorySet, sums: PeriodSums, names: dict[str, str]) -> dict[str, Columns]:
    tables = {"transitions": transitions(histories, sums), "class_areas": class_areas(histories, sums)}
    if not names:
        return tables
    return {key: with_meanings(rows, "name", lambda _, code: names.get(code, "")) for key, rows in tables.items()}


def _names(histories: HistorySet, table: LegendTable) -> dict[str, str]:
    codes = [text for code, text in zip(histories.codes, histories.code_texts) if code != NODATA]
    if lacking := [code for code in codes if code not in table.entries]:
        warn(f"The legend lacks the codes {listing(lacking, 12)}, which get no name. Is it the legend of these maps?")
    return {code: entry.name or entry.land_class for code, entry in table.entries.items()}


def _own_entries(stack: Stack, histories: HistorySet) -> dict[str, Entry]:
    """The maps' own names and colours, unless the dates disagree."""
    by_year = {year: map_names(stack, year) for year in stack.years}
    if disagreements(by_year):
        return {}
    names = {code: name for own in by_year.values() for code, name in own.items()}
    colours = {code: colour for year in stack.years for code, colour in map_colours(stack, year).items()}
    codes = zip(histories.codes.tolist(), histories.code_texts)
    return {text: Entry(names.get(code, ""), colours.get(code, "")) for code, text in codes}
