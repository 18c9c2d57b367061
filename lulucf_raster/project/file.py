"""The project file: what it may hold."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from .. import limits
from ..errors import InputError, Problems, choose_from
from ..files.settings import Settings, as_block
from ..files.text import locate
from ..methods.schema import Factor, File, ForestDefinition, Uncertainty
from ..raster.layer import Source
from .forest_plots import PlotSettings
from .matrices.tables import MatrixFile
from .parameters import ScenarioConversion

Year = Annotated[int, Field(ge=limits.FIRST_YEAR, le=limits.LAST_YEAR)]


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
    conversions: list[ScenarioConversion] = []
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


def check_shape(file: ProjectFile, path: Path, problems: Problems) -> None:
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
