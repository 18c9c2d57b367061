"""Reading a raster's header: its band, grid, nodata and masks, and the files behind it."""

from __future__ import annotations

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning
from rasterio.io import DatasetReader

from ...errors import InputError, listing
from ...files import numbers
from ..grid import Grid
from ..layer import Source
from .crs import raster_crs
from .cubes import inspect_cube, needs_xarray, variable_name
from .dates import band_date
from .header import Dataset
from .in_memory import inspect_array
from .opening import band_as_vrt, gdal_name, open_raster, parts
from .origins import Origins, packed_origins, raster_origins
from .truncation import refuse_truncated

_PACKED = re.compile(r'(\w+:")?/vsi')
_RGB = (ColorInterp.red, ColorInterp.green, ColorInterp.blue)
PICTURE_FIX = "give the map of class codes that the picture was drawn from."


def inspect(source: Source, crs_if_none: str | None = None) -> Dataset:
    """Read a raster's header."""
    if source.array is None:
        with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            try:
                dataset = _inspect_file(source, crs_if_none)
            except InputError:
                if not Path(source.path or "", "zarr.json").exists():  # version 3, which only the newest GDAL reads
                    raise
                origins = Origins(doubt="it is a Zarr store")
                dataset = inspect_cube(source, source.variable or "", origins, crs_if_none)
    else:
        dataset = inspect_array(source, crs_if_none)
    if dataset.dtype.kind not in "iuf":
        raise InputError(source, f"its cells are {dataset.dtype}.", "store classes as integers.")
    return dataset


def _inspect_file(source: Source, crs_if_none: str | None) -> Dataset:
    name = gdal_name(source)
    with open_raster(name, source) as file:
        each = []
        for part in parts(name, file):
            refuse_truncated(part)
            each.append(raster_origins(part))
        origins = packed_origins(source.path or "", file.driver) if _PACKED.match(name) else Origins.joined(each)
        rgb = file.colorinterp[:3] == _RGB and not any(file.descriptions)
        source = replace(source, band=_band(file, source, rgb))
        if needs_xarray(file, source, has_crs=bool(source.crs or crs_if_none)):
            return inspect_cube(source, variable_name(file), origins, crs_if_none)
        if file.transform.is_identity or file.transform.is_degenerate:
            raise InputError(source, "it is not georeferenced.", "restore its world file, or export it again.")
        band = source.band or 1
        flags = file.mask_flag_enums[band - 1]
        tags = {key.lower(): text for key, text in (file.tags() | file.tags(band)).items()}
        return Dataset(
            source,
            Grid(raster_crs(source, file.crs, crs_if_none), file.transform, file.height, file.width),
            np.dtype(file.dtypes[band - 1].replace("complex_int16", "complex64")),
            (*_nodata_tag(file, band), *_missing_values(file, band)),
            file.block_shapes[band - 1],
            origins,
            mask_band=flags != [MaskFlags.nodata] and not {MaskFlags.all_valid, MaskFlags.alpha} & set(flags),
            alpha_band=_alpha_band(file, band),
            scaling=(file.scales[band - 1], file.offsets[band - 1]),
            date=band_date(file, band),
            unit=file.units[band - 1] or tags.get("units") or tags.get("unit", ""),
            scale_in_tags=numbers.parse(tags.get("scale_factor", "1"), ".") or 1.0,
            rgb=rgb,
            name=name,
            driver=file.driver,
            bands=file.count,
        )


def _band(file: DatasetReader, source: Source, rgb: bool) -> int | None:
    """The number of the band that is meant. None if there is no choice."""
    # FILE:2005 comes as a number, but may be a name.
    wanted = str(source.band) if (source.band or 1) > file.count else source.variable
    named = [band for band, name in zip(file.indexes, file.descriptions) if name and name == wanted]
    if len(named) == 1 and (wanted != source.variable or source.band in (None, *named)):
        return named[0]
    if named and wanted != file.tags(1).get("NETCDF_VARNAME"):
        raise InputError(source, f"'{wanted}' names band {listing(named)}.", "give one band, by its number alone.")
    choices = sum(meaning != ColorInterp.alpha for meaning in file.colorinterp)
    if 1 <= (source.band or 1) <= file.count and (source.band is not None or choices <= 1):
        return source.band
    fix = (
        "name one: FILE:BAND on the command line (or FIRST-LAST=FILE for one band a year), "
        "{ path = ..., band = 1 } in a project file."
    )
    if rgb and source.band is None:
        cause = "its bands are red, green and blue, so it is a picture and not a class map."
        raise InputError(source, cause, f"{PICTURE_FIX} If its {file.count} bands are maps after all, {fix}")
    if file.count == 1:
        fix = "name no band. If its cells are years of loss, give it as --loss FIRST-LAST=FILE, or as [loss]."
    raise InputError(source, f"it has {file.count} band(s).", fix)


def _alpha_band(file: DatasetReader, band: int) -> int | None:
    alpha = next((at for at, meaning in zip(file.indexes, file.colorinterp) if meaning == ColorInterp.alpha), None)
    # GDAL marks the last of any four byte bands as alpha, and then goes by the nodata value if there is one.
    is_stack = file.colorinterp[:3] == _RGB and file.nodatavals[band - 1] is not None
    return None if alpha == band or is_stack else alpha


def _missing_values(file: DatasetReader, band: int) -> list[float]:
    """NetCDF has two attributes for nodata, and GDAL takes only one value of one."""
    texts = file.tags(band).get("missing_value", "").strip("{}").split(",") if file.driver == "netCDF" else []
    values = (numbers.parse(text, ".") for text in texts)
    return [value for value in values if value is not None and value != file.nodatavals[band - 1]]


def _nodata_tag(file: DatasetReader, band: int) -> tuple[float, ...]:
    if file.dtypes[band - 1] not in ("int64", "uint64"):
        value = file.nodatavals[band - 1]
        return () if value is None else (value,)
    text = band_as_vrt(file, band).findtext("NoDataValue")  # rasterio passes it through a float, which loses digits
    return () if text is None else (int(text),)
