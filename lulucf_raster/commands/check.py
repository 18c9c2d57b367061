"""`lulucf check`: every problem of a project at once."""

from __future__ import annotations

from dataclasses import replace

from ..accounts.roll_up import roll_up
from ..cells.located import Overlay
from ..cells.overlay import run_overlay
from ..checks.inputs import input_checks
from ..checks.plausibility import plausible
from ..errors import Problems
from ..histories.batches import HistorySet
from ..land.survey import Survey
from ..notes import collecting
from ..project.classify import class_indices, layer_codes
from ..project.inputs import ProjectLike, open_project
from ..project.load import Project
from ..project.parameters import Parameters
from ..raster.request import Request
from ..raster.stack import build_stack
from ..tiles.compute import Compute
from .compute import compute, read_land, scenario_tables
from .mapped_change import change_of_use, map_tables


def check_project(given: ProjectLike, how: Compute) -> list[str]:
    """Raise every problem at once, or return the warnings. The maps are read, as only that shows their codes."""
    problems = Problems()
    with collecting() as warnings:
        with problems.catch():
            project, opened = open_project(given, problems)
            if opened is not None:
                with problems.catch():
                    land, done = read_land(project, opened, how, None)
                    _check_inventory(project, land, done.overlay if done else None)
            if problems.found and project.request and project.parameters:
                _check_each_layer(project.request, project.parameters, how, problems, opened is not None)
        problems.raise_any()
    return warnings


def _check_inventory(project: Project, land: HistorySet | Survey, overlay: Overlay | None) -> None:
    """The steps of a run that can refuse an input or warn of it."""
    if not (parameters := project.parameters):
        return
    inventory = compute(parameters, land, border=overlay.lines_border if overlay else None, for_draws=False).inventory
    roll_up(inventory)
    if isinstance(land, HistorySet):
        plausible(change_of_use(inventory))
        if parameters.min_years or parameters.sample:
            map_tables(land, inventory, parameters)
    scenario_tables(parameters, land)
    input_checks(project, parameters, land, inventory)


def _check_each_layer(
    request: Request, parameters: Parameters, how: Compute, problems: Problems, overlaid: bool
) -> None:
    """Where the layers could not be read together, each one's codes can still be checked alone."""
    legends = parameters.legends_for([f"lu_{year}" for year in request.maps])
    for name, source in request.sources.items():
        is_map = name.startswith("lu_")
        known = name in parameters.method.layers and name not in request.binned and not source.field
        if not (is_map or known) or any(problem.startswith(str(source)) for problem in problems.found if overlaid):
            continue
        with problems.catch(), collecting(silent=True):
            alone = request.alone(name)
            overlay = run_overlay(alone, build_stack(alone), how, None).overlay
            own = overlay.histories.on_date[0]
            labels = {name: own.labels["lu_0"]} if own.labels else {}
            table = replace(own, codes={name: own.codes["lu_0"]}, labels=labels, origins={name: str(source)})

            def border(_: str, code: int, overlay: Overlay = overlay) -> bool:
                return overlay.lines_border("lu_0", code)

            if is_map:
                class_indices(table, name, parameters.method, legends, border)
            elif not overlaid:
                layer_codes(table, name, parameters.method.layers[name], legends, border)
