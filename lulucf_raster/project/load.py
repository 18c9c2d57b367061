"""From a project file to its parameters, and to the request for its overlay."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..carbon.constants import Constants
from ..carbon.tally import Tally
from ..errors import InputError, Problems, choose_from
from ..files.settings import read_toml, validate
from ..files.text import locate
from ..methods.load import find_method
from ..methods.schema import Method
from ..notes import warn
from ..raster.request import Request
from .carbon_pools import with_carbon_pools
from .factors import FORMS, overlaid, read_activity, with_factors
from .file import ProjectFile, check_shape, with_dated_maps
from .forest_plots import with_plot_model
from .layers import overlay_request, refuse_missing_layers, with_legend_nodata
from .legend_table import LegendTable, open_legend
from .legends import in_method, method_codes
from .method import read_method
from .parameters import Parameters, Scenario
from .raster_factors import with_whole_year_rasters
from .sample import read_project_sample


@dataclass(frozen=True)
class Project:
    """Parts that could not be read are None, with the reasons in the `Problems` given to `load_project`."""

    path: Path
    file: ProjectFile
    parameters: Parameters | None
    request: Request | None
    tables: dict[str, Any]  # results of models that run before the inventory
    tally: Tally  # the factors that those models used

    @property
    def folder(self) -> Path:
        return self.path.parent


def load_project(project: str | Path | Mapping[str, Any], problems: Problems) -> Project:
    if isinstance(project, Mapping):
        path, data = Path("the project"), dict(project)
    else:
        path = locate(project)
        path = locate(path / "project.toml") if path.is_dir() else path
        data = read_toml(path)
    file = validate(ProjectFile, with_dated_maps(data, path), path, problems)
    check_shape(file, path, problems)
    method, parameters, tables, tally = None, None, dict[str, Any](), Tally()
    legends: dict[str, LegendTable] = {}
    with problems.catch():
        method_path = find_method(file.method, path.parent)
        named = read_method(method_path)
        method = with_carbon_pools(named, file.carbon_pools, path) if file.carbon_pools else named
    if method is not None:
        with problems.catch():
            method = with_factors(method, file.factors, path)
        with problems.catch():
            method = method.changed(activity=method.activity | read_activity(method, file.activity, path.parent))
        with problems.catch():
            if file.forest_plots:
                years = range(file.years[0], file.years[1] + 1)
                own = [
                    name for name, factor in file.factors.items() if factor.model_fields_set & FORMS or factor.raster
                ]
                constants = Constants(method, tally)
                method, tables = with_plot_model(constants, file.forest_plots, path, method_path.parent, years, own)
        with problems.catch():
            legends = _legends(file, method, path)
            parameters = _parameters(file, method, path, legends)
        with problems.catch():
            if file.sample and parameters and not file.matrices:
                sample = read_project_sample(file.sample, path.parent, parameters)
                parameters = parameters.model_copy(update={"sample": sample})
        if file.land_use and not parameters:  # otherwise the run finds them, beside the maps' own problems
            refuse_missing_layers(file, method, problems)
    request = overlay_request(file, method, path, problems) if file.land_use else None
    return Project(path, file, parameters, request and with_legend_nodata(request, legends), tables, tally)


def _legends(file: ProjectFile, method: Method, path: Path) -> dict[str, LegendTable]:
    problems, legends = Problems(), {}
    general = {"land_use": file.legend} if file.legend else {}
    own = {f"lu_{year}": layer.legend for year, layer in file.land_use.items() if layer.legend}
    own |= {name: layer.legend for name, layer in file.layers.items() if layer.legend and name in method.layers}
    for name in (name for name, layer in file.layers.items() if layer.legend and name not in method.layers):
        warn(f"{path}: the legend of '{name}' has no effect, as that layer holds measurements and not classes.")
    for column, legend in (general | own).items():
        with problems.catch():
            table = open_legend(legend.path, path.parent, sheet=legend.sheet, encoding=legend.encoding)
            if table.product and column in method.layers:
                raise InputError(path, f"'{table.product}' is a legend of land use, not of '{column}'.", "give a file.")
            legends[column] = in_method(table, method.rules.legend)
    problems.raise_any()
    return legends


def _parameters(file: ProjectFile, method: Method, path: Path, tables: Mapping[str, LegendTable]) -> Parameters:
    problems, legends, names, judgements = Problems(), {}, {}, {}
    for column, table in tables.items():
        with problems.catch():
            legends[column] = method_codes(table, method, column)
        names[column] = {code: entry.name for code, entry in table.entries.items() if entry.name}
        if judged := [code for code, entry in table.entries.items() if entry.judgement and not entry.is_nodata]:
            judgements[column] = judged
    if file.reference_map is not None:
        method = method.changed(reference_map=file.reference_map or None)
    if file.whole_year_maps:
        method = with_whole_year_rasters(method)
    for name in file.everywhere.keys() - method.layers.keys():
        problems.add(InputError(path, f"{method.name} has no layer '{name}'.", choose_from(name, method.layers)))
    layers = {
        name: spec.model_copy(update={"everywhere": file.everywhere.get(name, spec.everywhere)})
        for name, spec in method.layers.items()
    }
    method = method.changed(layers=layers, area_uncertainty=method.area_uncertainty | file.area_uncertainty)
    scenarios = {}
    for name, scenario in file.scenarios.items():
        with problems.catch():
            activity = read_activity(method, scenario.activity, path.parent)
            for key, amounts in activity.items():
                overlaid(method.activity[key], amounts, key)  # refuses other keys now, before the maps are read
            scenarios[name] = Scenario(
                from_year=scenario.from_year, conversions=scenario.conversions, activity=activity
            )
    problems.raise_any()
    return Parameters(
        title=file.title,
        years=file.years,
        method=method,
        legends=legends,
        class_names=names,
        judgements=judgements or None,
        successive_changes=file.successive_changes,
        scenarios=scenarios,
        min_years=file.min_years,
        backcast_years=file.backcast_years or None,
        whole_year_maps=file.whole_year_maps or None,
    )
