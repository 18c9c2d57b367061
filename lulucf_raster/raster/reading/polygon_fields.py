"""The polygons of a file or a GeoDataFrame, with the field that gives each its value."""

from __future__ import annotations

import unicodedata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...arrays import Array
from ...errors import InputError, choose_from, listing
from ...files.patterns import matches
from ...notes import warn
from ..layer import Source
from .crs import stated_crs
from .polygon_files import Near, read_polygons

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def is_several(source: Source) -> bool:
    path = Path(source.path or "")
    return bool(source.more_paths) or matches(path) != [path]


def are_polygons(frame: GeoDataFrame) -> Array:
    return (frame.geom_type.isin(["Polygon", "MultiPolygon", "GeometryCollection"]) & ~frame.is_empty).to_numpy()


def label(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return unicodedata.normalize("NFC", str(value).strip())  # as in tables, so that a legend finds it


def read_frame(source: Source, near: Near | None = None) -> GeoDataFrame:
    if source.path is None:
        return source.array
    if is_several(source):
        raise InputError(source, "polygons cannot come in several files.", "name one file, or merge them.")
    return read_polygons(source, near)


def read_field(source: Source, crs_if_none: str | None, near: Near | None = None) -> GeoDataFrame:
    """The polygons that have a value."""
    frame = read_frame(source, near)
    if near and frame.empty:
        raise InputError(
            source, "it has no polygon in the study area.", "check that it is the right file, and its CRS."
        )
    fields = [name for name in frame.columns if name != frame.geometry.name]
    if source.field is None:
        raise InputError(
            source,
            f"it holds polygons, with the fields {listing(fields, 20)}.",
            'name one: YEAR=FILE:FIELD, --zone-field FIELD, --layer NAME=FILE:FIELD, or field = "..." in a project.',
        )
    if source.field not in fields:
        raise InputError(source, f"it has no field '{source.field}'.", choose_from(source.field, fields))
    frame = frame[[source.field, frame.geometry.name]]
    frame = frame.set_crs(stated_crs(source, frame.crs and frame.crs.to_wkt(), crs_if_none), allow_override=True)
    values = frame[source.field]
    if values.dtype == np.float32:  # widened as it stands, 0.1 would become 0.10000000149
        values = values.astype(str).astype(float)
    texts = values.map(label)
    valued = values.notna() & (texts != "") & are_polygons(frame)
    usable = valued & ~texts.isin([*map(label, source.nodata)])
    if valued.any() and not usable.any():
        raise InputError(source, f"its '{source.field}' is nodata in every polygon.", "check the field and the legend.")
    if not usable.any():
        raise InputError(source, f"it has no polygon with a value in '{source.field}'.", "give a polygon layer.")
    if nodata := (valued & ~usable).sum():
        warn(f"{source}: {nodata:,} polygons have a '{source.field}' that is nodata, and are left out.")
    if not valued.all():
        warn(f"{source}: {(~valued).sum():,} features have no polygon or no '{source.field}', and are left out.")
    return frame[usable].assign(**{source.field: values[usable]})
