"""Opening everything that a project names. Nothing after this step opens a table or a header."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError, Problems, choose_from
from ..histories.batches import HistorySet
from ..land.survey import Survey
from ..notes import warn
from ..raster.map_names import warn_of_codes_that_differ
from ..raster.stack import Stack, open_stack
from .country import warn_if_abroad
from .histories import read_histories
from .layers import with_groups
from .load import Project, load_project
from .nodata_classes import warn_of_classes_tagged_nodata

ProjectLike = str | Path | Mapping[str, Any]
LandInput = Stack | HistorySet | Survey


def open_project(given: ProjectLike, problems: Problems) -> tuple[Project, LandInput | None]:
    """Read the project and its tables, and open its rasters. What cannot be read goes into `problems`."""
    project = load_project(given, problems)
    file = project.file
    with problems.catch():
        if file.histories:
            measures = project.parameters.method.measures if project.parameters else []
            histories = read_histories(file.histories, project.folder, measures=measures)
            for measure in measures:
                warn(
                    f"The raster of '{measure.name}' is not read, as the histories have its values ({measure.column})."
                )
            if file.reference_map and file.reference_map not in histories.years:
                cause = f"there is no map for reference_map = {file.reference_map}."
                raise InputError(project.path, cause, choose_from("", histories.years))
            return project, histories
        if file.matrices and project.parameters:
            from .matrices.read import read_survey  # which loads pandas

            return project, read_survey(file.matrices, file.opening_areas, project.folder, project.parameters)
    if project.request and project.parameters:
        project = replace(project, request=with_groups(project.request, project.parameters))
    stack = open_stack(project.request, problems)
    if stack and project.request and project.parameters:
        warn_if_abroad(stack.grid, project.parameters.method)
        warn_of_classes_tagged_nodata(project.request, stack, project.parameters)
        warn_of_codes_that_differ(
            stack, [year for year, layer in file.land_use.items() if year in stack.years and not layer.legend]
        )
    return project, stack
