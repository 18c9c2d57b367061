"""`lulucf run`: from a project to its run folder."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..accounts.frames import Columns, columns_of, joined
from ..accounts.roll_up import RollUp, has_many_zones, roll_up
from ..accounts.tables import Tables
from ..carbon.inventory import Inventory
from ..cells.located import Overlay
from ..cells.overlay import RecordedOverlay
from ..checks.audit import audit
from ..checks.check import Check, check_table
from ..checks.inputs import given_distributions, input_checks
from ..checks.plausibility import plausible
from ..checks.sums import maps_add_up
from ..checks.unused_inputs import distributions_used
from ..errors import LulucfError, Problems, listing
from ..files.folder import OutputFolder, folder_if_given, write_tables
from ..files.text import recording
from ..histories.batches import HistorySet
from ..histories.periods import PeriodSums
from ..histories.storing import as_table, describe_histories, write_histories
from ..histories.table import Histories
from ..histories.transitions import sums_by_place
from ..land.survey import Survey
from ..memory import give_back
from ..notes import collecting, log
from ..outputs.crt.workbook import crt_workbook
from ..outputs.maps import MapChoice, lazy_flux_map, refuse_year, write_run_maps
from ..outputs.report.inventory import inventory_content, land_content
from ..outputs.report.page import write_report
from ..outputs.workbook import write_workbook
from ..outputs.zones import write_zone_package
from ..project.inputs import LandInput, ProjectLike, open_project
from ..project.load import Project
from ..project.parameters import Parameters
from ..runs.record import describe, file_inputs, new_record
from ..runs.result import Result
from ..tiles.compute import Compute, give_way
from .compute import compute, read_land, scenario_tables
from .mapped_change import change_of_use, map_tables
from .run_options import Options, option_errors


@dataclass
class _Run:
    """What the steps of a run have made so far."""

    project: Project
    parameters: Parameters
    land: HistorySet | Survey
    recorded: RecordedOverlay | None  # None for a project of tables
    inventory: Inventory
    places: Histories
    rolled: RollUp
    tables: Tables = field(default_factory=dict)
    checks: list[Check] = field(default_factory=list)

    @property
    def overlay(self) -> Overlay | None:
        return self.recorded.overlay if self.recorded else None


def run_project(given: ProjectLike, out: str | Path | None, options: Options, how: Compute, overwrite: bool) -> Result:
    with collecting() as warnings, recording() as files_read:
        project, opened = _read_inputs(given, options, out)
        with folder_if_given(out, overwrite) as folder, ThreadPoolExecutor(1) as aside:
            land, recorded = read_land(project, opened, how, folder.cache if folder else None)
            storing = aside.submit(_store_histories, land, folder)
            run = _compute(project, land, recorded, bool(options.draws))
            _add_tables(run, storing.result())
            del storing  # by zone, its sums are large
            _add_checks(run)
            _draw_uncertainty(run, options)
            _write_maps(run, options.maps, how, folder)
            _judge_maps_and_list_checks(run)
            record = _record(run, options, warnings, files_read)
            if folder:
                _write_outputs(run, record, folder)
                _write_crt(run, options.crt, folder)
                record = folder.publish(record)
    _stop_if_a_check_failed(run.checks, folder)
    histories = as_table(run.land) if isinstance(run.land, HistorySet) else {}
    flux_map = partial(lazy_flux_map, run.overlay, run.inventory) if run.overlay else None
    tables = histories | run.tables | {"stock_changes": partial(_whole, run.rolled.stock_changes)}
    return Result(tables, record, folder.out if folder else None, flux_map)


def _whole(parts: Callable[[], Iterator[pd.DataFrame]]) -> Columns:
    return joined([columns_of(part) for part in parts()])


def _read_inputs(given: ProjectLike, options: Options, out: str | Path | None) -> tuple[Project, LandInput]:
    problems = Problems()
    project, opened = open_project(given, problems)
    first, last = project.file.years
    for year in options.maps.years:
        with problems.catch():
            refuse_year(year, range(first, last + 1))
    for error in option_errors(options, project, out):
        problems.add(error)
    problems.raise_any()
    assert opened is not None
    return project, opened


def _store_histories(land: HistorySet | Survey, folder: OutputFolder | None) -> PeriodSums | None:
    """Returns their sums."""
    if isinstance(land, Survey):
        return None
    give_way()  # it is not needed until the tables, and the steps before them leave cores idle
    land = replace(land, workers=1)
    return write_histories(folder.path, land) if folder else sums_by_place(land)


def _compute(project: Project, land: HistorySet | Survey, recorded: RecordedOverlay | None, for_draws: bool) -> _Run:
    parameters = project.parameters
    assert parameters
    log.info("timeline and carbon: %d to %d", *parameters.years)
    border = recorded.overlay.lines_border if recorded else None
    computed = compute(parameters, land, border=border, for_draws=for_draws)
    return _Run(project, parameters, land, recorded, computed.inventory, computed.places, roll_up(computed.inventory))


def _add_tables(run: _Run, sums: PeriodSums | None) -> None:
    run.tables |= _land_tables(run, sums) | run.project.tables | run.rolled.tables
    run.tables |= scenario_tables(run.parameters, run.land)


def _land_tables(run: _Run, sums: PeriodSums | None) -> Tables:
    land = run.land
    if isinstance(land, Survey):
        return {"opening_areas": land.opening, "yearly_changes": land.changes}
    return {name: pd.DataFrame(table) for name, table in map_tables(land, run.inventory, run.parameters, sums).items()}


def _add_checks(run: _Run) -> None:
    run.checks += audit(run.rolled, run.inventory, run.places)
    run.checks += input_checks(run.project, run.parameters, run.land, run.inventory)


def _draw_uncertainty(run: _Run, options: Options) -> None:
    distributions, acted = given_distributions(run.project, run.inventory), None
    if options.draws:
        from ..accounts.uncertainty import uncertainty_tables

        drawn = uncertainty_tables(run.inventory, run.rolled.tables, options.draws, options.seed, distributions)
        run.tables |= drawn.tables
        acted = drawn.acted
    run.checks.append(distributions_used(distributions, acted, run.inventory.method))


def _write_maps(run: _Run, choice: MapChoice, how: Compute, folder: OutputFolder | None) -> None:
    if folder and run.recorded and choice:
        run.checks += write_run_maps(folder, choice, run.recorded.overlay, run.inventory, run.rolled, how)
        run.recorded.confirm_unchanged()
    else:
        run.checks.append(maps_add_up("flux", {}, {}, 0))


def _judge_maps_and_list_checks(run: _Run) -> None:
    if run.inventory.maps:
        run.checks += plausible(change_of_use(run.inventory))
    run.tables["checks"] = pd.DataFrame(check_table(run.checks))


def _record(run: _Run, options: Options, warnings: list[str], files_read: Mapping[str, str]) -> dict[str, Any]:
    rasters = run.recorded.inputs if run.recorded else []
    stock_maps = {"stock_maps": sorted(set(options.maps.stock_years))} if options.maps.stock_years else {}
    return new_record(
        "run",
        warnings,
        inputs=[*rasters, *file_inputs(files_read)],
        **(describe_histories(run.land) if isinstance(run.land, HistorySet) else {}),
        **(describe(run.project.request, run.overlay.stack) if run.overlay and run.project.request else {}),
        options={"maps": sorted(set(options.maps.years)), "draws": options.draws, "seed": options.seed} | stock_maps,
        parameters=run.parameters.model_dump(mode="json", exclude_none=True, by_alias=True),
    )


def _write_outputs(run: _Run, record: dict[str, Any], folder: OutputFolder) -> None:
    log.info("writing tables, workbook and report")
    _tidy_up(run)
    with ThreadPoolExecutor(1) as aside:
        land = aside.submit(land_content, run.inventory, run.tables, run.overlay)
        write_tables(folder, run.tables | {"stock_changes": run.rolled.stock_changes()})
        for table in run.rolled.reporting():
            write_tables(folder, {f"tables/{table.file_stem}": table.rows})
        _tidy_up(run)
        about = _about(run, record)
        write_workbook(folder.path("inventory.xlsx"), about, run.parameters.method, run.rolled, run.tables)
        content = inventory_content(run.parameters, run.inventory, run.rolled, run.tables) | land.result()
    write_report(folder.path("report.html"), record, run.checks, content)
    if run.inventory.zones:  # last, as it loads a second GDAL
        _tidy_up(run)
        write_zone_package(folder, run.tables, run.overlay)
        _tidy_up(run)


def _tidy_up(run: _Run) -> None:
    """With many zones, each step leaves much memory behind."""
    if has_many_zones(run.inventory):
        gc.collect()
        give_back()


def _about(run: _Run, record: dict[str, Any]) -> list[tuple[str, str]]:
    title, method = run.parameters.title, run.parameters.method
    return [
        ("Title", title),
        ("Method", f"{method.name}: {method.title} ({method.reference})"),
        ("Warming potentials", "{}: CH4 {CH4:g}, N2O {N2O:g}".format(method.warming_potentials, **method.gwp)),
        ("Made", f"{record['created']} with lulucf-raster {record['software']['lulucf-raster']}"),
        *(("Warning", warning) for warning in record["warnings"]),
    ]


def _write_crt(run: _Run, years: Sequence[int], folder: OutputFolder) -> None:
    for year in set(years):
        folder.path(f"crt_{year}.xlsx").write_bytes(crt_workbook(run.rolled, run.inventory.timeline, year))


def _stop_if_a_check_failed(checks: list[Check], folder: OutputFolder | None) -> None:
    if failed := [check.check for check in checks if check.status == "fail"]:
        see = f" See {folder.out / 'checks.csv'}." if folder else ""
        raise LulucfError(f"The run failed its own checks ({listing(failed)}), so its figures must not be used.{see}")
