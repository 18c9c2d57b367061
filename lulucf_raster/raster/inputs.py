"""Opening the inputs of a request, and choosing the grid that they share."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from .. import limits
from ..errors import InputError, Problems
from ..notes import warn
from . import misuse
from .area import cell_area
from .derived import forest_margin
from .grid import Grid
from .mosaic import Mosaic, open_tiles
from .placing import common_grid, touches, with_cell_size
from .polygon_maps import default_cell_size_m, outline
from .polygons import is_vector, is_vector_map
from .reading.crs import is_local, no_crs
from .reading.header import Dataset
from .reading.polygon_fields import read_field
from .request import LOSS, STUDY_AREA, Request
from .study_area import StudyArea

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_FOREST_MARGIN_M = 10_000  # of tiles and polygons beyond a study area, as a wood on its edge is measured whole


@dataclass
class Inputs:
    """What could be opened, by role."""

    maps: list[str]  # without the dates that a year of loss makes
    shapes: list[str] = field(default_factory=list)  # the layers that are polygons or squares, which are read later
    rasters: dict[str, Dataset] = field(default_factory=dict)
    polygon_maps: dict[str, GeoDataFrame] = field(default_factory=dict)
    study_area: StudyArea | None = None


def open_inputs(request: Request, problems: Problems) -> Inputs:
    """Raises the problems if no grid can be chosen."""
    years = [year for year in sorted(request.maps) if not (request.loss and year in request.loss.dates)]
    inputs, sources = Inputs([f"lu_{year}" for year in years]), request.sources
    if request.study_area:
        with problems.catch():
            misuse.check_study_area(request.study_area)
            inputs.study_area = StudyArea(request.study_area, request.crs, _FOREST_MARGIN_M if request.forest else 0)
        problems.raise_any()  # without it, a whole continent would be read
    for name in (*inputs.maps, *request.layers, *([LOSS] if request.loss else [])):
        source, is_map = sources[name], name in inputs.maps
        with problems.catch():
            is_shapes = is_vector_map(source) if is_map else source.grid_m is not None or is_vector(source)
            misuse.check_keys(source, is_map, is_shapes)
            if not is_shapes:
                inputs.rasters[name] = open_tiles(source, request.crs, inputs.study_area)
            elif is_map:
                near = inputs.study_area.bounds if inputs.study_area else None
                inputs.polygon_maps[name] = read_field(source, request.crs, near)
            else:
                inputs.shapes.append(name)
    inputs.rasters = rasters = misuse.without_false_alpha(inputs.rasters)
    for dataset in rasters.values():
        misuse.check_picture(dataset, rasters.values())
    for year, name in zip(years, inputs.maps):
        if name in rasters:
            misuse.check_year(rasters[name], year)
    for measure in request.measures:
        if measure.name in rasters:
            misuse.check_unit(rasters[measure.name], measure)
    if not inputs.polygon_maps and rasters.keys().isdisjoint(inputs.maps):
        problems.raise_any()
    local = [dataset.source for dataset in rasters.values() if is_local(dataset.grid.wkt)]
    if 0 < len(local) < len(rasters):
        for source in local:
            problems.add(no_crs(source))
        problems.raise_any()
    return inputs


def choose_grid(request: Request, inputs: Inputs) -> tuple[Grid, str]:
    """The grid, and what sets it, for messages."""
    maps = [inputs.rasters[name] for name in inputs.maps if name in inputs.rasters]
    rasters, size_m = [dataset.grid for dataset in maps], request.cell_size_m
    where = str(maps[0].source if maps else request.sources[next(iter(inputs.polygon_maps))])
    if not maps and size_m is None:
        size_m = default_cell_size_m(next(iter(inputs.polygon_maps.values())))
        warn(f"{where}: the polygons are counted in cells of {size_m} m. Set --cell-size (cell_size) to choose.")
    outlines = [outline(frame, size_m or min(rasters[0].cell_m)) for frame in inputs.polygon_maps.values()]
    first = (rasters or outlines)[0]
    outlines = [each for each in outlines if touches(each, first)]
    if request.warps:
        outlines += [part.grid for dataset in maps if isinstance(dataset, Mosaic) for part in dataset.elsewhere]
    if maps and size_m:
        first, where = with_cell_size(rasters, size_m), f"{where} at {size_m:g} m"
    grid = common_grid(first, where, [each for each in rasters if each is not first], outlines, request.warps)
    if inputs.study_area:
        window = inputs.study_area.window(grid)
        if request.forest:
            site = grid.crop(window)
            window = (
                window.padded(forest_margin(request.forest, site, cell_area(site, where))).clip(grid.whole) or window
            )
        grid, where = grid.crop(window), f"{where} in the {STUDY_AREA}"
    if grid.rows * grid.cols > limits.CELLS:
        fix = "give a study area or larger cells, or run the area in parts."
        raise InputError(where, f"the maps span over {limits.CELLS:.0e} cells.", fix)
    return grid, where
