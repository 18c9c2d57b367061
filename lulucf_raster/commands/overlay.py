"""`lulucf overlay`: matrices alone. It loads neither pandas nor a method, as start-up is much of its time."""

from __future__ import annotations

from contextlib import nullcontext
from pathlib import Path

import numpy as np

from ..arrays import NODATA
from ..cells.overlay import run_overlay
from ..checks.check import check_table
from ..checks.plausibility import MappedChange, code_names, plausible
from ..errors import InputError, Problems
from ..files.folder import output_folder, write_tables
from ..histories.flicker import by_code, steadied
from ..histories.storing import as_table, describe_histories, write_histories
from ..histories.transitions import class_areas, sums_by_place, transitions
from ..notes import collecting
from ..raster.reading.attribute_tables import warn_of_codes_that_differ
from ..raster.stack import Request, open_stack
from ..runs.record import describe, new_record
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
) -> Result:
    if len(request.maps) < 2:
        raise InputError("the overlay", "it needs at least two maps.", "give each as YEAR=FILE.")
    with collecting() as warnings:
        problems = Problems()
        found = located(request, problems)
        stack = open_stack(found, problems)
        problems.raise_any()
        assert found and stack
        warn_of_codes_that_differ(stack, stack.years)
        with nullcontext() if out is None else output_folder(out, overwrite) as folder:
            done = run_overlay(found, stack, compute, folder.cache if folder else None)
            histories, removed = done.overlay.histories, {}
            rule = by_code(histories, min_years) if min_years else None
            if rule and min_years:
                counts_as = np.where(histories.codes == NODATA, -1, np.arange(len(histories.codes)))
                kept = steadied(
                    histories, rule, min_years, np.tile(counts_as, (len(histories.years), 1)), histories.code_texts
                )
                sums, removed = kept.sums, {"flicker": kept.table}
            else:
                sums = sums_by_place(histories)
            checks = plausible(MappedChange(histories.years, code_names(histories), sums, min_years))
            tables = {"transitions": transitions(histories, sums), "class_areas": class_areas(histories, sums)}
            tables |= removed | {"checks": check_table(checks)}
            described = describe(found, stack) | describe_histories(histories)
            options = {"options": {"min_years": min_years}} if min_years else {}
            record = new_record("overlay", warnings, inputs=done.inputs, **described, **options)
            if folder:
                write_histories(folder.path, histories)
                write_tables(folder, tables)
                if report:
                    from ..outputs.report.page import overlay_content, write_report

                    write_report(folder.path("report.html"), record, checks, overlay_content(done.overlay, sums, rule))
                record = folder.publish(record)
    return Result(as_table(histories) | tables, record, folder.out if folder else None)
