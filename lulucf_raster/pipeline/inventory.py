"""`lulucf run` and `lulucf check`."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from .. import limits
from ..carbon.classify import class_indices, layer_codes
from ..errors import InputError, LulucfError, Problems, choose_from, listing
from ..files.text import recording
from ..histories.decode import report_gaps
from ..histories.plausibility import Check
from ..histories.stored import read_histories
from ..histories.table import Histories
from ..histories.workers import Compute
from ..land.survey import Survey
from ..notes import collecting, log, warn
from ..raster.attribute_tables import warn_of_codes_that_differ
from ..raster.stack import Request, Stack, build_stack
from ..reporting.checks import maps_sum_to_tables
from ..reporting.inventory_section import inventory_content
from ..reporting.report import write_report
from ..reporting.rollup import RollUp, audit, roll_up, scenario_table
from ..reporting.unused import distributions_used
from ..reporting.workbook import write_workbook
from .folder import OutputFolder, output_folder
from .input_checks import given_distributions, input_checks, unused_scenario_rows
from .maps import MapChoice, lazy_flux_map, paint_maps, refuse_year, write_zone_package
from .matrices import check_table, describe, history_tables, new_record, open_stack, plausible, write_tables
from .nodata_classes import warn_of_classes_tagged_nodata
from .overlaying import Pass, run_overlay
from .project import Project, load_project
from .recipe import Inventory, Recipe, compute
from .result import Result
from .survey.read import read_survey

ProjectLike = str | Path | Mapping[str, Any]


@dataclass(frozen=True)
class Options:
    maps: MapChoice = MapChoice()
    draws: int = 0
    seed: int = 0


def _open(given: ProjectLike, problems: Problems) -> tuple[Project, Stack | Histories | Survey | None]:
    """Read the project and its tables, and open its rasters."""
    project = load_project(given, problems)
    file = project.file
    with problems.catch():
        if file.histories:
            histories = read_histories(file.histories, project.folder)
            if file.reference_map and file.reference_map not in histories.years:
                cause = f"there is no map for reference_map = {file.reference_map}."
                raise InputError(project.path, cause, choose_from("", histories.years))
            return project, histories
        if file.matrices and project.recipe:
            return project, read_survey(file.matrices, file.opening_areas, project.folder, project.recipe)
    stack = open_stack(project.request, problems)
    if stack and project.request and project.recipe:
        warn_of_classes_tagged_nodata(project.request, stack, project.recipe)
        warn_of_codes_that_differ(stack, [year for year in stack.years if not file.land_use[year].legend])
    return project, stack


def _refuse_options(options: Options, project: Project, out: object, problems: Problems) -> None:
    maps, (first, last) = options.maps, project.file.years
    for year in maps.years:
        with problems.catch():
            refuse_year(year, range(first, last + 1))
    faults = {
        ("--maps", "maps need rasters, and this project has tables.", "give [land_use]."): maps.years
        and not project.file.land_use,
        ("maps", "there is no folder to write them to.", "give out=, or use flux_map()."): maps.years and out is None,
        ("--pool-maps and --kyoto-maps", "they need a year.", "add --maps YEAR."): (maps.by_pool or maps.kyoto)
        and not maps.years,
        ("--kyoto-maps", "this method has no Kyoto activities.", "leave it out."): maps.kyoto
        and project.recipe
        and not project.recipe.method.kyoto.activities,
        ("--draws", f"cannot be {options.draws}.", f"give 2 to {limits.DRAWS:,}."): options.draws
        and not 2 <= options.draws <= limits.DRAWS,
        ("--seed", f"cannot be {options.seed}.", "give 0 or more."): options.seed < 0,
    }
    for fault in (fault for fault, found in faults.items() if found):
        problems.add(InputError(*fault))


def run_project(given: ProjectLike, out: str | Path | None, options: Options, how: Compute, overwrite: bool) -> Result:
    with collecting() as warnings, recording() as read:
        problems = Problems()
        project, opened = _open(given, problems)
        _refuse_options(options, project, out, problems)
        problems.raise_any()
        recipe = project.recipe
        assert recipe and opened is not None
        with nullcontext() if out is None else output_folder(out, overwrite) as folder:
            done, land = _land(project, opened, how, folder.cache if folder else None)
            overlay = done.overlay if done else None
            log.info("timeline and carbon: %d to %d", *recipe.years)
            inventory = compute(recipe, land, border=overlay.lines_border if overlay else None)
            ledger, mapped = inventory.ledger, inventory.mapped
            rolled = roll_up(ledger)
            tables = _input_tables(land, inventory) | project.tables | rolled.tables | _scenarios(recipe, land)
            checks = audit(rolled, ledger, mapped) + input_checks(project, recipe, land, ledger)
            distributions, acted = given_distributions(project, ledger), None
            if options.draws:
                from ..reporting.uncertainty import uncertainty_tables

                drawn = uncertainty_tables(ledger, rolled.tables, options.draws, options.seed, distributions)
                tables, acted = tables | drawn.tables, drawn.acted
            checks.append(distributions_used(distributions, acted, ledger.method))
            if folder and done and mapped and options.maps.years:
                checks.append(paint_maps(folder, options.maps, done.overlay, ledger, mapped, rolled.books, how))
                done.confirm_unchanged()
            else:
                checks.append(maps_sum_to_tables({}, {}, 0))
            checks += plausible(land) if isinstance(land, Histories) else []
            tables["checks"] = pd.DataFrame(check_table(checks))
            record = new_record(
                "run",
                warnings,
                inputs=[
                    *(done.inputs if done else []),
                    *({"role": "file", "path": path, "sha256": digest} for path, digest in read.items()),
                ],
                **(describe(project.request, done.overlay.stack) if done and project.request else {}),
                options={"maps": sorted(set(options.maps.years)), "draws": options.draws, "seed": options.seed},
                parameters=recipe.model_dump(mode="json", exclude_none=True, by_alias=True),
            )
            if folder:
                _write(folder, record, recipe, inventory, rolled, tables, checks, done)
                record = folder.publish(record)
    if failed := [check.check for check in checks if check.status == "fail"]:
        see = f" See {folder.out / 'checks.csv'}." if folder else ""
        raise LulucfError(f"The run failed its own checks ({listing(failed)}), so its figures must not be used.{see}")
    return Result(
        tables, record, folder.out if folder else None, partial(lazy_flux_map, overlay, ledger) if overlay else None
    )


def _land(
    project: Project, opened: Stack | Histories | Survey, how: Compute, cache: Path | None
) -> tuple[Pass | None, Histories | Survey]:
    if isinstance(opened, Stack):
        assert project.request
        done = run_overlay(project.request, opened, how, cache)
        return done, done.overlay.histories
    if isinstance(opened, Histories):
        report_gaps(opened)
    return None, opened


def _input_tables(land: Histories | Survey, inventory: Inventory) -> dict[str, pd.DataFrame]:
    if isinstance(land, Survey):
        return {"opening_areas": land.opening, "yearly_changes": land.changes}
    assert inventory.mapped
    site, layers = inventory.mapped.site, inventory.ledger.method.layers
    knows_peat = any(layers[name].organic for name in site if name in layers)
    extra_ha = {"organic_area_ha": land.area_ha * site["organic"].codes} if knows_peat else None
    return {name: pd.DataFrame(table) for name, table in history_tables(land, extra_ha).items()}


def _scenarios(recipe: Recipe, land: Histories | Survey) -> dict[str, pd.DataFrame]:
    """They need no second overlay."""
    parts = []
    for name in recipe.scenarios:
        with collecting(silent=True) as own:
            ledger = compute(recipe, land, name).ledger
            parts.append(scenario_table(name, ledger))
            unused_scenario_rows(name, recipe, land, ledger)
        for warning in own:
            warn(warning, f"Scenario '{name}': ")
    return {"scenarios": pd.concat(parts)} if parts else {}


def _write(
    folder: OutputFolder,
    record: dict[str, Any],
    recipe: Recipe,
    inventory: Inventory,
    rolled: RollUp,
    tables: dict[str, pd.DataFrame],
    checks: list[Check],
    done: Pass | None,
) -> None:
    log.info("writing tables, workbook and report")
    method, overlay = recipe.method, done.overlay if done else None
    write_tables(folder, tables | {f"tables/{table.file_stem}": table.rows for table in rolled.reporting})
    if inventory.ledger.units.zone:
        write_zone_package(folder, tables, overlay)
    about = [
        ("Title", recipe.title),
        ("Method", f"{method.name}: {method.title} ({method.reference})"),
        ("Warming potentials", "{}: CH4 {CH4:g}, N2O {N2O:g}".format(method.warming_potentials, **method.gwp)),
        ("Made", f"{record['created']} with lulucf-raster {record['software']['lulucf-raster']}"),
        *(("Warning", warning) for warning in record["warnings"]),
    ]
    write_workbook(folder.path("inventory.xlsx"), about, method, rolled, tables)
    content = inventory_content(recipe.title, inventory.ledger, rolled, tables, inventory.mapped, overlay)
    write_report(folder.path("report.html"), record, checks, content)


def check_project(given: ProjectLike, how: Compute) -> list[str]:
    """Raise every problem at once, or return the warnings. The maps are read, as only that shows their codes."""
    problems = Problems()
    with collecting() as warnings:
        with problems.catch():
            project, opened = _open(given, problems)
            if opened is not None:
                with problems.catch():
                    done, land = _land(project, opened, how, None)
                    if recipe := project.recipe:
                        ledger = compute(recipe, land, border=done.overlay.lines_border if done else None).ledger
                        roll_up(ledger)
                        _scenarios(recipe, land)
                        input_checks(project, recipe, land, ledger)
                    if isinstance(land, Histories):
                        plausible(land)
            if problems.found and project.request and project.recipe:
                _check_each_layer(project.request, project.recipe, how, problems, opened is not None)
        problems.raise_any()
    return warnings


def _check_each_layer(request: Request, recipe: Recipe, how: Compute, problems: Problems, overlaid: bool) -> None:
    """Where the layers could not be read together, each one's codes can still be checked alone."""
    legends = recipe.legends_for([f"lu_{year}" for year in request.maps])
    for name, source in request.sources.items():
        is_map, known = (
            name.startswith("lu_"),
            name in recipe.method.layers and name not in request.binned and not source.field,
        )
        if not (is_map or known) or any(problem.startswith(str(source)) for problem in problems.found if overlaid):
            continue
        with problems.catch(), collecting(silent=True):
            alone = Request({0: source}, crs=request.crs, forest=request.forest if is_map else None)
            overlay = run_overlay(alone, build_stack(alone), how, None).overlay
            table = replace(
                overlay.histories, codes={name: overlay.histories.codes["lu_0"]}, origins={name: str(source)}
            )

            def border(_: str, code: int, overlay: Any = overlay) -> bool:
                return overlay.lines_border("lu_0", code)

            if is_map:
                class_indices(table, name, recipe.method, legends, border)
            elif not overlaid:
                layer_codes(table, name, recipe.method.layers[name], legends, border)
