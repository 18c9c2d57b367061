"""NetCDF and Zarr through xarray, for the files whose grid, CRS or cells GDAL does not understand."""

from __future__ import annotations

import warnings
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from rasterio.io import DatasetReader

from ...errors import InputError
from ..layer import Source
from .header import Dataset
from .in_memory import inspect_array
from .origins import Origins


def needs_xarray(file: DatasetReader, source: Source, has_crs: bool) -> bool:
    if file.driver not in ("netCDF", "Zarr") or not Path(source.path or "").exists():
        return False
    signed = np.dtype(file.dtypes[0]).kind == "i"
    unsigned = file.tags(1).get("_Unsigned", "").lower() == "true"
    if file.driver == "netCDF" and unsigned and (signed or _fails_on_high_values(source, file)):
        return True
    return file.transform.is_identity or not (has_crs or file.crs)


def _fails_on_high_values(source: Source, file: DatasetReader) -> bool:
    """GDAL reads NetCDF-4's signed cells as unsigned where they say so, but only the lower half of the values."""
    import netCDF4

    with netCDF4.Dataset(source.path or "") as stored, suppress(IndexError):  # GDAL may not say the group
        return stored.data_model.startswith("NETCDF4") and stored[variable_name(file)].dtype.kind == "i"
    return False


def variable_name(file: DatasetReader) -> str:
    """With its group."""
    in_container = file.name.upper().startswith(("NETCDF:", "ZARR:"))
    return (file.name.rpartition(":")[2] if in_container else file.tags(1).get("NETCDF_VARNAME", "")).strip('"/')


def inspect_cube(source: Source, variable: str, origins: Origins, crs_if_none: str | None) -> Dataset:
    import xarray as xr

    is_zarr = not Path(source.path or "").is_file()
    if is_zarr and not find_spec("zarr"):
        cause = "GDAL cannot read this Zarr store, or finds no grid or coordinate reference system in it."
        raise InputError(source, cause, "`pip install zarr` to have xarray read it, or state its CRS if it lacks one.")
    group, _, variable = variable.rpartition("/")
    try:
        cube = xr.open_dataset(
            source.path or "",
            engine="zarr" if is_zarr else "netcdf4",
            group=group or None,
            mask_and_scale=False,
            decode_times=False,
            decode_coords="all",
            cache=False,
        )
    except (OSError, ValueError) as error:
        raise InputError(source, f"xarray cannot read it ({error}).", "save the variable as a GeoTIFF.") from None
    with warnings.catch_warnings(action="ignore", category=PendingDeprecationWarning):  # rioxarray's use of affine
        return replace(
            inspect_array(replace(source, array=cube, variable=variable or None), crs_if_none), origins=origins
        )
