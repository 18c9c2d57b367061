"""The project file: what it may hold."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from .. import limits
from ..errors import InputError, Problems, choose_from
from ..files.settings import Settings, as_block, as_list, validate
from ..methods.schema import Factor, File, ForestDefinition, Uncertainty
from ..raster.layer import Source
from ..raster.series import maps_by_year
from ..raster.tree_cover import CLEARED
from .forest_plots import PlotSettings
from .matrices.tables import MatrixFile
from .parameters import ScenarioConversion

Year = Annotated[int, Field(ge=limits.FIRST_YEAR, le=limits.LAST_YEAR)]


def _layer_block(value: Any) -> Any:
    """A path, a list of them, an xarray or geopandas object, or a table with one of those as its `path`."""
    block = dict(value) if isinstance(value, dict) else {"path": value}
    if isinstance(block.get("path"), list | tuple) and block["path"]:
        block["path"] = [str(path) if isinstance(path, Path) else path for path in block["path"]]
    elif isinstance(block.get("path"), Path):
        block["path"] = str(block["path"])
    elif hasattr(block.get("path"), "attrs"):
        block["array"] = block.pop("path")
    return block


Numbers = Annotated[list[int | Annotated[float, Field(allow_inf_nan=True)]], BeforeValidator(as_list)]
Files = Annotated[list[File], BeforeValidator(as_list)]


class LayerFile(Settings):
    path: str | Annotated[list[str], Field(min_length=1)] | None = None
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
    min_cover: float | None = Field(None, gt=0, le=100)
    legend: File | None = None

    @model_validator(mode="after")
    def _one_origin(self) -> LayerFile:
        if sum(origin is not None for origin in (self.path, self.array, self.grid_m)) != 1:
            raise ValueError("give a path, or for zones a grid_m")
        return self

    def source(self, folder: Path, nodata: list[float] | None = None) -> Source:
        plain = self.model_dump(include=LayerFile.model_fields.keys() - {"path", "nodata", "legend"})
        path, *more = self.path if isinstance(self.path, list) else [self.path]
        stated = (*self.nodata, *(nodata or ()))
        return Source(path, self.array, nodata=stated, more_paths=tuple(map(str, more)), **plain).located(folder)


class LossFile(LayerFile):
    years: tuple[Year, Year]
    code: int = CLEARED
    of: Annotated[list[int], BeforeValidator(as_list)] = []


class RasterFile(LayerFile):
    year: Year | None = None


class ProjectFactor(Factor):
    """With a raster, any numbers are for the land that it lacks."""

    raster: Annotated[RasterFile, BeforeValidator(_layer_block)] | None = None
    by_cell: None = None  # only filled in, from the raster


LayerRef = Annotated[LayerFile, BeforeValidator(_layer_block)]


class ScenarioFile(Settings):
    from_year: Year | None = None
    conversions: list[ScenarioConversion] = []
    activity: Files = []


class SampleFile(Settings):
    points: File
    strata: File


def _one_sample(value: Any) -> Any:
    if isinstance(value, list | tuple):
        raise ValueError(
            "a project takes one sample, as two would give two areas for the same land. Label one on all the dates"
        )
    return value


class ProjectFile(Settings):
    format_version: int = 1
    title: str = ""
    method: Annotated[str, BeforeValidator(lambda v: str(v) if isinstance(v, Path) else v)]
    years: tuple[Year, Year]
    land_use: dict[Year, LayerRef] = {}
    layers: dict[str, LayerRef] = {}
    everywhere: dict[str, Annotated[str, BeforeValidator(str)]] = {}
    zones: LayerRef | None = None
    study_area: LayerRef | None = None
    cell_size: float | None = Field(None, gt=0)
    loss: Annotated[LossFile, BeforeValidator(_layer_block)] | None = None
    min_years: int | None = Field(None, ge=1)
    whole_year_maps: bool = False
    backcast_years: int = Field(0, ge=0, le=100)
    histories: File | None = None
    matrices: Annotated[list[Annotated[MatrixFile, BeforeValidator(as_block)]], BeforeValidator(as_list)] = []
    opening_areas: File | None = None
    successive_changes: Literal["oldest-first", "proportional"] = "oldest-first"
    legend: File | None = None
    crs: str | None = None
    nodata: Numbers = []
    align: bool = False
    reference_map: Year | Literal[False] | None = None
    forest_definition: ForestDefinition | None = None
    activity: Files = []
    factors: dict[str, ProjectFactor] = {}
    area_uncertainty: dict[Literal["changed", "unchanged"], Uncertainty] = {}
    sample: Annotated[SampleFile, BeforeValidator(_one_sample)] | None = None
    forest_plots: PlotSettings | None = None
    carbon_pools: File | None = None
    scenarios: dict[str, ScenarioFile] = {}


def with_dated_maps(data: dict[str, Any], path: Path) -> dict[str, Any]:
    """A project whose `land_use` is one raster, with a map for each year that the raster states."""
    given = data.get("land_use", {})
    if isinstance(given, Mapping) and not hasattr(given, "attrs") and "path" not in given:
        return data
    block, problems = _layer_block(given), Problems()
    layer = validate(LayerFile, block, f"{path}, land_use", problems)
    problems.raise_any()
    crs = data.get("crs")
    series, maps = layer.source(path.parent), {}
    for year, source in maps_by_year(series, crs if isinstance(crs, str) else None).items():
        maps[year] = block | {"band": source.band}
        if source.path and (source.path, source.more_paths) != (series.path, series.more_paths):
            maps[year]["path"] = str(Path(source.path).absolute())
    return data | {"land_use": maps}


def check_shape(file: ProjectFile, path: Path, problems: Problems) -> None:
    def refuse(cause: str, fix: str) -> None:
        problems.add(InputError(path, cause, fix))

    if sum(map(bool, (file.land_use, file.histories, file.matrices))) != 1:
        refuse("it needs exactly one of [land_use], histories and matrices.", "keep one of them.")
    needs = dict.fromkeys(
        ("layers", "zones", "crs", "nodata", "align", "forest_definition", "study_area", "cell_size", "loss"),
        "land_use",
    )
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
    if file.matrices and file.min_years:
        refuse("'min_years' has no effect on matrices.", "remove it, or give maps or histories.")
    if file.matrices and file.sample:
        cause = "a sample cannot correct matrices, as they do not follow land from one period to the next."
        refuse(cause, "give maps or histories, or enter the areas of `lulucf accuracy` as the matrix.")
    for name, raster in ((name, factor.raster) for name, factor in file.factors.items() if factor.raster):
        if file.matrices:
            cause = f"'{name}' is a raster, but a matrix does not say which cells change."
            refuse(cause, "give maps under [land_use], or give the factor a value or a table.")
        if raster.legend or raster.grid_m:
            refuse(f"the raster of '{name}' holds numbers, so it takes no legend or grid_m.", "remove it.")
    if file.loss and file.whole_year_maps:
        refuse("[loss] books each clearing in its own year already.", "remove whole_year_maps.")
    dates = {*file.land_use, *(range(file.loss.years[0], file.loss.years[1] + 2) if file.loss else ())}
    if file.land_use and file.reference_map and file.reference_map not in dates:
        refuse(f"there is no map for reference_map = {file.reference_map}.", choose_from("", sorted(dates)))
    for key, layer in (("study_area", file.study_area), ("loss", file.loss)):
        if layer and layer.legend:
            refuse(f"'{key}' takes no legend.", "remove it.")
    if file.loss and file.land_use and file.land_use[max(file.land_use)].legend:
        refuse("the map under [loss] has a legend of its own.", "give it as the project's legend, for all its dates.")
    if file.zones and file.zones.legend:
        refuse("zones take no legend.", "remove it, or give the zones as polygons with names.")
