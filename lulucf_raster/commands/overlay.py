"""`lulucf overlay`: matrices alone. It loads neither pandas nor a method, as start-up is much of its time."""

from __future__ import annotations

from contextlib import nullcontext
from pathlib import Path

from ..cells.overlay import run_overlay
from ..checks.check import check_table
from ..checks.plausibility import plausible
from ..errors import InputError, Problems
from ..files.folder import output_folder, write_tables
from ..histories.transitions import history_tables
from ..notes import collecting
from ..raster.reading.attribute_tables import warn_of_codes_that_differ
from ..raster.stack import Request, open_stack
from ..runs.record import describe, new_record
from ..runs.result import Result
from ..tiles.compute import Compute
from .rasters import located


def overlay_maps(request: Request, out: str | Path | None, compute: Compute, overwrite: bool, report: bool) -> Result:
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
            checks = plausible(done.overlay.histories)
            tables = history_tables(done.overlay.histories) | {"checks": check_table(checks)}
            record = new_record("overlay", warnings, inputs=done.inputs, **describe(found, stack))
            if folder:
                write_tables(folder, tables)
                if report:
                    from ..outputs.report.page import overlay_content, write_report

                    write_report(folder.path("report.html"), record, checks, overlay_content(done.overlay))
                record = folder.publish(record)
    return Result(tables, record, folder.out if folder else None)
