"""The project file: what it may hold, and how it becomes a recipe and a set of inputs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from .. import limits
from ..carbon.classify import layer_code
from ..carbon.forest_plots import PlotSettings, with_plot_model
from ..carbon.method import find_method, load_method
from ..carbon.overrides import FORMS, overlaid, read_activity, with_factors
from ..carbon.schema import Factor, File, ForestDefinition, Method, Uncertainty
from ..carbon.tally import Constants, Tally
from ..errors import InputError, Problems, choose_from
from ..files.settings import Settings, as_block, read_toml, validate
from ..files.text import locate
from ..notes import warn
from ..raster.derived import ForestRule
from ..raster.layer import Source
from ..raster.stack import SOIL_CARBON, ZONE, Request
from .recipe import Conversion, Recipe, Scenario
from .survey.tables import MatrixFile

Year = Annotated[int, Field(ge=limits.FIRST_YEAR, le=limits.LAST_YEAR)]
_LEGEND_ALIASES = {"value": "code", "use": "class", "category": "class"}


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple) else [value]


def _layer_block(value: Any) -> Any:
    """A file name, an xarray or geopandas object, or a table with either as its `path`."""
    block = dict(value) if isinstance(value, dict) else {"path": value}
    if isinstance(block.get("path"), Path):
        block["path"] = str(block["path"])
    elif hasattr(block.get("path"), "attrs"):
        block["array"] = block.pop("path")
    return block


Numbers = Annotated[list[int | Annotated[float, Field(allow_inf_nan=True)]], BeforeValidator(_listed)]
Files = Annotated[list[File], BeforeValidator(_listed)]


class LayerFile(Settings):
    path: str | None = None
    array: Any = Field(None, exclude=True)
    band: int | None = Field(None, ge=1)
    variable: str | None = None
    nodata: Numbers = []
    crs: str | None = None
    resampling: Literal["nearest", "majority", "average"] | None = None
    field: str | None = None
    layer: str | None = None
    sql: str | None = None
    grid_m: float | None = Field(None, gt=0)
    legend: File | None = None

    @model_validator(mode="after")
    def _one_origin(self) -> LayerFile:
        if sum(origin is not None for origin in (self.path, self.array, self.grid_m)) != 1:
            raise ValueError("give a path, or for zones a grid_m")
        return self

    def source(self, folder: Path, nodata: list[float] | None = None) -> Source:
        plain = self.model_dump(exclude={"path", "nodata", "legend"})
        path = self.path and str(locate(self.path, folder))
        return Source(path, self.array, nodata=(*self.nodata, *(nodata or ())), **plain)


LayerRef = Annotated[LayerFile, BeforeValidator(_layer_block)]


class ScenarioFile(Settings):
    from_year: Year | None = None
    conversions: list[Conversion] = []
    activity: Files = []


class ProjectFile(Settings):
    format_version: int = 1
    title: str = ""
    method: Annotated[str, BeforeValidator(lambda v: str(v) if isinstance(v, Path) else v)]
    years: tuple[Year, Year]
    land_use: dict[Year, LayerRef] = {}
    layers: dict[str, LayerRef] = {}
    everywhere: dict[str, Annotated[str, BeforeValidator(str)]] = {}
    zones: LayerRef | None = None
    histories: File | None = None
    matrices: Annotated[list[Annotated[MatrixFile, BeforeValidator(as_block)]], BeforeValidator(_listed)] = []
    opening_areas: File | None = None
    successive_changes: Literal["oldest-first", "proportional"] = "oldest-first"
    legend: File | None = None
    crs: str | None = None
    nodata: Numbers = []
    align: bool = False
    reference_map: Year | Literal[False] | None = None
    forest_definition: ForestDefinition | None = None
    activity: Files = []
    factors: dict[str, Factor] = {}
    area_uncertainty: dict[Literal["changed", "unchanged"], Uncertainty] = {}
    forest_plots: PlotSettings | None = None
    scenarios: dict[str, ScenarioFile] = {}


@dataclass(frozen=True)
class Project:
    """Parts that could not be read are None, with the reasons in the `Problems` given to `load_project`."""

    path: Path
    file: ProjectFile
    recipe: Recipe | None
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
    file = validate(ProjectFile, data, path, problems)
    _check_shape(file, path, problems)
    method, recipe, tables, tally = None, None, dict[str, Any](), Tally()
    with problems.catch():
        method_path = find_method(file.method, path.parent)
        method = load_method(method_path)
    if method is not None:
        with problems.catch():
            method = with_factors(method, file.factors, path)
        with problems.catch():
            method = method.changed(activity=method.activity | read_activity(method, file.activity, path.parent))
        with problems.catch():
            if file.forest_plots:
                years = range(file.years[0], file.years[1] + 1)
                own = [name for name, factor in file.factors.items() if factor.model_fields_set & FORMS]
                constants = Constants(method, tally)
                method, tables = with_plot_model(constants, file.forest_plots, path, method_path.parent, years, own)
        with problems.catch():
            recipe = _recipe(file, method, path)
    return Project(path, file, recipe, _request(file, method, path, problems) if file.land_use else None, tables, tally)


def _check_shape(file: ProjectFile, path: Path, problems: Problems) -> None:
    def refuse(cause: str, fix: str) -> None:
        problems.add(InputError(path, cause, fix))

    if sum(map(bool, (file.land_use, file.histories, file.matrices))) != 1:
        refuse("it needs exactly one of [land_use], histories and matrices.", "keep one of them.")
    needs = dict.fromkeys(("layers", "zones", "crs", "nodata", "align", "forest_definition"), "land_use")
    for key, owner in (needs | dict.fromkeys(("opening_areas", "successive_changes"), "matrices")).items():
        if key in file.model_fields_set and getattr(file, key) and not getattr(file, owner):
            refuse(f"'{key}' has no effect without '{owner}'.", "remove it; tables carry layers and zones as columns.")
    if not 0 <= file.years[1] - file.years[0] < limits.YEARS:
        refuse(
            f"years = {list(file.years)} is no span of 1 to {limits.YEARS} years.",
            "give the first year, then the last.",
        )
    if file.matrices and file.reference_map:
        refuse("reference_map has no effect on matrices.", "remove it: a matrix does not follow land to another date.")
    if file.land_use and file.reference_map and file.reference_map not in file.land_use:
        refuse(f"there is no map for reference_map = {file.reference_map}.", choose_from("", file.land_use))
    if file.zones and file.zones.legend:
        refuse("zones take no legend.", "remove it, or give the zones as polygons with names.")


def _recipe(file: ProjectFile, method: Method, path: Path) -> Recipe:
    problems, legends, names = Problems(), {}, {}
    general = {"land_use": file.legend} if file.legend else {}
    own = {f"lu_{year}": layer.legend for year, layer in file.land_use.items() if layer.legend}
    own |= {name: layer.legend for name, layer in file.layers.items() if layer.legend and name in method.layers}
    for name in (name for name, layer in file.layers.items() if layer.legend and name not in method.layers):
        warn(f"{path}: the legend of '{name}' has no effect, as that layer holds measurements and not classes.")
    for column, legend in (general | own).items():
        with problems.catch():
            legends[column], names[column] = _read_legend(legend, path.parent, method, column)
    if file.reference_map is not None:
        method = method.changed(reference_map=file.reference_map or None)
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
    return Recipe(
        title=file.title,
        years=file.years,
        method=method,
        legends=legends,
        class_names=names,
        successive_changes=file.successive_changes,
        scenarios=scenarios,
    )


def _read_legend(file: Any, folder: Path, method: Method, column: str) -> tuple[dict[str, int], dict[str, str]]:
    """From a map's own codes to the method's, and the names that the user gives those codes."""
    table, legend = file.read(folder, ["code", "class"], _LEGEND_ALIASES), method.rules.legend
    codes = table.codes("code")
    table.refuse_duplicates(codes, "code")
    found = {}
    for row, (code, text) in enumerate(zip(codes, table.codes("class"))):
        if spec := method.layers.get(column):
            value, options = layer_code(text, spec), list(spec.classes.values())
        else:
            index = legend.find_class(text)
            value = None if index is None else legend.classes[index].code
            options = list(dict.fromkeys([*legend.use_names, *(c.name for c in legend.classes)]))
        if value is None:
            raise table.error(row, f"{method.name} has no class '{text}'.", choose_from(text, options))
        found[code] = value
    return found, {code: name for code, name in zip(codes, table.text("name", "")) if name}


def _request(file: ProjectFile, method: Method | None, path: Path, problems: Problems) -> Request | None:
    """The maps and layers that exist. The others are recorded as problems."""
    maps, layers, binned, forest = {}, {}, {}, None
    for year, layer in file.land_use.items():
        with problems.catch():
            maps[year] = layer.source(path.parent, file.nodata)
    specs = method.layers if method else {}
    measured = {spec.measured_as: name for name, spec in specs.items() if spec.measured_as}
    for name, layer in file.layers.items():
        with problems.catch():
            known = [*specs, *measured, SOIL_CARBON]
            if method and name not in known:
                fix = (
                    "keys such as align and zones must stand above the first [table]."
                    if name in ProjectFile.model_fields
                    else choose_from(name, known)
                )
                raise InputError(path, f"{method.name} has no layer '{name}'.", fix)
            if name in measured:
                if measured[name] in file.layers:
                    raise InputError(path, f"it has both '{name}' and '{measured[name]}'.", "keep one of them.")
                name = measured[name]
                binned[name] = specs[name].at_least, specs[name].more_than
            layers[name] = layer.source(path.parent)
    with problems.catch():
        if file.zones:
            layers[ZONE] = file.zones.source(path.parent)
    with problems.catch():
        if method and file.forest_definition:
            rule = method.forest_definition.model_dump(exclude_none=True) | file.forest_definition.model_dump(
                exclude_none=True
            )
            for key in sorted({"codes", "small_code", "min_area_ha", "min_width_m"} - rule.keys()):
                raise InputError(path, f"[forest_definition] lacks '{key}'.", "add it.")
            forest = ForestRule(tuple(rule.pop("codes")), **rule)
    return Request(maps, layers, file.crs, file.align, forest, binned) if maps else None
