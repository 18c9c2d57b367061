"""A raster as it is stored, in a file or an xarray object, before it is put on the common grid."""

from __future__ import annotations

import re
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.crs import CRS
from rasterio.enums import MaskFlags
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from ..arrays import Array
from ..errors import InputError, choose_from, listing
from .grid import Grid, Tile
from .layer import CHUNK, Source

# Fills `out` with a tile of the stored cells, and returns which of them a mask band hides.
Fetch = Callable[[Tile, Array], Array | None]
_ONE_AT_A_TIME = threading.Lock()  # warning filters are global


@dataclass(frozen=True)
class Dataset:
    source: Source
    grid: Grid
    dtype: np.dtype
    nodata: tuple[float, ...]
    block: tuple[int, int]
    masked: bool = False
    scaling: tuple[float, float] = (1.0, 0.0)
    name: str = ""  # as GDAL knows it
    driver: str = ""
    files: tuple[str, ...] = ()

    @contextmanager
    def open(self) -> Iterator[Fetch]:
        if self.source.array is not None:
            yield self._fetch_array
            return
        band = self.source.band or 1
        # The grid is known already, and reading a CRS costs each new thread a start of PROJ.
        with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            file = _open(self.name, self.source, **({"GEOREF_SOURCES": "NONE"} if self.driver == "GTiff" else {}))
        with file:

            def fetch(tile: Tile, out: Array) -> Array | None:
                window = Window(tile.col, tile.row, tile.cols, tile.rows)
                try:
                    if out.dtype == self.dtype:
                        file.read(band, window=window, out=out)
                    else:
                        out[...] = file.read(band, window=window)
                    return file.read_masks(band, window=window) == 0 if self.masked else None
                except RasterioError as error:
                    raise InputError(
                        self.source,
                        (
                            f"cannot be read from row {tile.row}, so it is "
                            f"truncated or damaged ({error.__cause__ or error})."
                        ),
                        "copy or export the file again.",
                    ) from None

            yield fetch

    def _fetch_array(self, tile: Tile, out: Array) -> None:
        part = self.source.array.variable[tile.inside(self.grid.whole)]
        # Tiles already run in parallel, so a lazy array is computed in this thread.
        out[...] = part.compute(scheduler="synchronous").values


def inspect(source: Source, crs_if_none: str | None = None) -> Dataset:
    """Read a raster's header."""
    dataset = _inspect_file(source, crs_if_none) if source.array is None else _inspect_array(source, crs_if_none)
    if dataset.dtype.kind not in "iuf":
        raise InputError(source, f"its cells are {dataset.dtype}.", "store classes as integers.")
    held = [_as_cell_value(value, dataset.dtype) for value in (*dataset.nodata, *source.nodata)]
    return replace(dataset, nodata=tuple(value for value in held if value is not None))


def _as_cell_value(value: float, dtype: np.dtype) -> float | None:
    """A nodata value as the cells would hold it, or None if they cannot."""
    if dtype.kind == "f":
        return float(dtype.type(value)) if abs(value) <= float(np.finfo(dtype).max) else None
    if not np.isfinite(value) or value != int(value):
        return None
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    if dtype.itemsize == 8 and value == float(high):  # the tag went through a float
        return high
    return int(value) if low <= value <= high else None


def stated_crs(source: Source, own: Any, crs_if_none: str | None) -> str:
    """The WKT to use: what the user states for this layer, else the file's own, else the user's general one."""
    given = source.crs or own or crs_if_none
    if not given:
        raise InputError(
            source,
            "it has no coordinate reference system.",
            'state it, such as --crs EPSG:28992, or crs = "EPSG:28992" in the project file.',
        )
    try:
        return CRS.from_user_input(given).to_wkt()
    except (CRSError, ValueError):
        raise InputError(source, f"'{given}' is not a known CRS.", "give a code such as EPSG:28992, or WKT.") from None


def _open(name: str, source: Source, **options: str) -> Any:
    try:
        return rasterio.open(name, sharing=False, **options)
    except RasterioError as error:
        raise InputError(
            source,
            f"cannot be opened as a raster ({error}).",
            "check that it is complete and readable. For polygons, name the field that holds the class.",
        ) from None


def _inspect_file(source: Source, crs_if_none: str | None) -> Dataset:
    with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
        name = _variable(source)
        with _open(name, source) as file:
            if not 1 <= (source.band or 1) <= file.count or (source.band is None and _data_bands(file) > 1):
                raise InputError(
                    source,
                    f"it has {file.count} band(s).",
                    "name one: FILE:BAND on the command line (or FIRST-LAST=FILE for one band a year), "
                    "{ path = ..., band = 1 } in a project file.",
                )
            if file.transform.is_identity or file.transform.is_degenerate:
                raise InputError(source, "it is not georeferenced.", "restore its world file, or export it again.")
            index = (source.band or 1) - 1
            _refuse_short_raw_file(file, source)
            flags = file.mask_flag_enums[index]
            return Dataset(
                source,
                Grid(stated_crs(source, file.crs, crs_if_none), file.transform, file.height, file.width),
                np.dtype(file.dtypes[index].replace("complex_int16", "complex64")),
                () if file.nodatavals[index] is None else (file.nodatavals[index],),
                file.block_shapes[index],
                masked=MaskFlags.all_valid not in flags and MaskFlags.nodata not in flags,
                scaling=(file.scales[index], file.offsets[index]),
                name=name,
                driver=file.driver,
                files=tuple(_files(file, source)),
            )


def _data_bands(file: Any) -> int:
    return sum(meaning.name != "alpha" for meaning in file.colorinterp)


def _refuse_short_raw_file(file: Any, source: Source) -> None:
    """GDAL reads the missing end of these formats as zeros."""
    if (
        file.driver in ("ENVI", "EHdr")
        and Path(file.files[0]).is_file()
        and "NBITS" not in file.tags(1, "IMAGE_STRUCTURE")
    ):
        needed = file.width * file.height * file.count * np.dtype(file.dtypes[0]).itemsize
        if Path(file.files[0]).stat().st_size < needed and file.tags(ns="ENVI").get("file_compression") != "1":
            raise InputError(source, f"it is truncated: its header promises {needed:,} bytes.", "copy it again.")


def _variable(source: Source) -> str:
    """The name that GDAL opens: a container such as NetCDF may hold several rasters."""
    path = str(Path(source.path or "").absolute())
    with _open(path, source) as file:
        held = {re.split("[:/]", name)[-1]: name for name in file.subdatasets}
        only = file.tags(1).get("NETCDF_VARNAME") if file.count else None
        if file.count and source.variable in (None, only):
            return path
    if source.variable in held:
        return held[source.variable]
    if source.variable:
        raise InputError(
            source, f"it has no variable '{source.variable}'.", choose_from(source.variable, held or [only])
        )
    raise InputError(
        source,
        f"it holds several variables: {listing(held)}.",
        'name one: FILE:VARIABLE on the command line, { path = ..., variable = "..." } in a project file.',
    )


def _files(file: Any, source: Source) -> Iterator[str]:
    """Every file that the cells depend on, through any depth of VRTs."""
    yield from file.files
    if file.driver == "VRT":
        for name in file.files[1:]:
            if not name.endswith((".ovr", ".aux.xml", ".msk")):
                with _open(name, replace(source, path=name)) as inner:
                    yield from _files(inner, source)


def _inspect_array(source: Source, crs_if_none: str | None) -> Dataset:
    import rioxarray  # noqa: F401  (adds the .rio accessor)
    import xarray as xr
    from rioxarray.exceptions import RioXarrayError

    array = source.array
    if isinstance(array, xr.Dataset) and (source.variable in array.data_vars or len(array.data_vars) == 1):
        array = array[source.variable or next(iter(array.data_vars))]
    if not isinstance(array, xr.DataArray):
        raise InputError(source, f"it is a {type(array).__name__}.", "pass a path or one xarray.DataArray.")
    try:
        y, x = array.rio.y_dim, array.rio.x_dim
        crs, nodata = array.rio.crs, array.rio.nodata
        others = [dim for dim in array.dims if dim not in (y, x)]
        bands = array.sizes[others[0]] if others else 1
        if len(others) > 1 or not 1 <= (source.band or 1) <= bands or (bands > 1 and not source.band):
            raise InputError(source, f"it has the extra dimension {listing(others)}.", "select one date with .sel().")
        array = array.isel(dict.fromkeys(others, (source.band or 1) - 1)).transpose(y, x)
        # After slicing with a step, the stored transform is stale and only the coordinates are right.
        transform = array.rio.set_spatial_dims(x, y, inplace=False).rio.transform(recalc=True)
    except RioXarrayError as error:
        raise InputError(source, f"it is not georeferenced ({error}).", "give it x and y coordinates.") from None
    if transform.is_identity and not (x in array.coords and y in array.coords):
        raise InputError(source, "it is not georeferenced.", "give it x and y coordinates.")
    for dim in (y, x):
        steps = np.diff(array[dim].values.astype(float))
        if len(steps) and np.ptp(steps) > 0.05 * np.abs(steps).max():
            raise InputError(source, f"its '{dim}' coordinates are not evenly spaced.", "put it on a regular grid.")
    chunks = array.chunks
    return Dataset(
        replace(source, array=array),
        Grid(stated_crs(source, crs, crs_if_none), transform, *array.shape),
        np.dtype({"b1": "u1", "f2": "f4"}.get(array.dtype.str[1:], array.dtype.str[1:])),
        () if nodata is None else (nodata.item() if hasattr(nodata, "item") else nodata,),
        (chunks[0][0], chunks[1][0]) if chunks else (CHUNK, CHUNK),
        scaling=(array.attrs.get("scale_factor", 1.0), array.attrs.get("add_offset", 0.0)),
    )
