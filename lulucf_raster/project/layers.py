"""The maps and layers that a project names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ..errors import InputError, Problems, choose_from
from ..methods.schema import Method
from ..names import ZONE
from ..raster.derived import ForestRule
from ..raster.measures import SOIL_CARBON
from ..raster.request import Request
from ..raster.tree_cover import Loss
from .classify import missing_layer
from .file import ProjectFile
from .legend_table import LegendTable
from .parameters import Parameters


def overlay_request(file: ProjectFile, method: Method | None, path: Path, problems: Problems) -> Request | None:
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
                if name in method.factors:
                    fix = f'it is a factor, so write raster = "..." under [factors.{name}].'
                raise InputError(path, f"{method.name} has no layer '{name}'.", fix)
            if name in measured:
                if measured[name] in file.layers:
                    raise InputError(path, f"it has both '{name}' and '{measured[name]}'.", "keep one of them.")
                name = measured[name]
                binned[name] = specs[name].at_least, specs[name].more_than
            layers[name] = layer.source(path.parent)
    factors = []
    for measure in method.measures if method else ():
        with problems.catch():
            if measure.name in file.factors and (raster := file.factors[measure.name].raster):
                layers[measure.name] = raster.source(path.parent)
                factors.append(measure)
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
    request = Request(
        maps, layers, file.crs, file.align, forest, binned, cell_size_m=file.cell_size, factors=tuple(factors)
    )
    with problems.catch():
        if file.study_area:
            request = replace(request, study_area=file.study_area.source(path.parent))
    with problems.catch():
        if (loss := file.loss) and len(maps) == len(file.land_use):
            request = request.with_loss(Loss(loss.source(path.parent), *loss.years, loss.code, tuple(loss.of)))
    # Without its study area, a request might read a continent only to list further problems.
    return request if maps and bool(request.study_area) == bool(file.study_area) else None


def refuse_missing_layers(file: ProjectFile, method: Method, problems: Problems) -> None:
    for name, spec in method.layers.items():
        given = {name, spec.measured_as} & {*file.layers, *file.everywhere}
        if spec.required and spec.everywhere is None and not given:
            problems.add(missing_layer(method, name))


def with_legend_nodata(request: Request, legends: Mapping[str, LegendTable]) -> Request:
    """With the codes that a legend calls nodata, as if each file had stated them."""
    plain = LegendTable({})
    general = legends.get("land_use", plain)
    maps = {year: legends.get(f"lu_{year}", general).masking(source) for year, source in request.maps.items()}
    layers = {name: legends.get(name, plain).masking(source) for name, source in request.layers.items()}
    return replace(request, maps=maps, layers=layers)


def with_groups(request: Request, parameters: Parameters) -> Request:
    """With the codes that mean the same, so that two kinds of forest outvote a field where cells are merged."""
    if not request.warps:
        return request
    maps = [f"lu_{year}" for year in request.maps]
    use_of = {each.code: each.use for each in parameters.method.rules.legend.classes}
    own_codes = {str(code): code for code in use_of}
    groups = {}
    for name, legend in (dict.fromkeys(maps, own_codes) | dict(parameters.legends_for(maps))).items():
        alike = defaultdict(list)
        for text, code in legend.items():
            if text.removeprefix("-").isdecimal():
                alike[use_of[code] if name in maps else code].append(int(text))
        groups[name] = [codes for codes in alike.values() if len(codes) > 1]
    return replace(request, groups=groups)
