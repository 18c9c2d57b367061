"""A class that can hold no land, because its code is the raster's nodata tag."""

from __future__ import annotations

from ..notes import warn
from ..raster.request import Request
from ..raster.stack import Stack
from .parameters import Parameters


def warn_of_classes_tagged_nodata(request: Request, stack: Stack, parameters: Parameters) -> None:
    """A user who states the value as nodata too has settled the matter."""
    maps = [f"lu_{year}" for year in stack.years]
    legends = parameters.legends_for(maps)
    for name, raster in stack.rasters.items():
        if (
            raster.source.min_cover
            or name in request.binned
            or (name not in maps and name not in parameters.method.layers)
        ):
            continue
        for code in (int(tag) for tag in raster.tagged if float(tag).is_integer() and tag not in raster.source.nodata):
            meant = legends[name].get(str(code)) if name in legends else code
            split = name in maps and request.forest and code in request.forest.codes
            lost = "forest" if split else _class_name(parameters, name, meant)
            if lost is not None:
                warn(
                    f"{raster.source}: its nodata tag is {code}, but "
                    f"{'its legend' if name in legends else parameters.method.name} "
                    f"gives that code the class '{lost}'. "
                    f"Those cells count as nodata. If they are '{lost}', remove the tag (gdal_edit -unsetnodata); "
                    f"if not, state nodata = {code} for this file."
                )


def _class_name(parameters: Parameters, column: str, code: int | None) -> str | None:
    """The method's name for a code. None if it has none, or if nodata counts as that class anyway."""
    spec = parameters.method.layers.get(column)
    if spec is None:
        return next((each.name for each in parameters.method.rules.legend.classes if each.code == code), None)
    if code is None or code == spec.if_nodata:
        return None
    if spec.classes:
        return spec.classes.get(code)
    # Without an upper limit, 255 and its like would pass for classes too.
    return str(code) if column in parameters.legends or 0 <= code <= (spec.most or 0) else None
