"""Where what the user says of a layer does not fit the layer: keys that cannot act, other years, and pictures."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from ..errors import InputError
from ..notes import warn
from .layer import Source
from .reading.header import Dataset
from .reading.opening import open_raster
from .reading.raster_files import PICTURE_FIX

_SAMPLE_SIDE = 64


def check_keys(source: Source, is_map: bool, is_shapes: bool) -> None:
    if is_map and (keys := _given(source, "field", "sql", "grid_m")):
        raise InputError(
            source,
            f"'{keys[0]}' cannot act on a land-use map, which is a raster whose cells hold the class.",
            "remove it. A legend translates a raster's codes, and polygons must be rasterised first.",
        )
    if source.grid_m is not None:
        idle, kind = _given(source, "path", "band", "variable", "crs", "resampling", "field", "layer", "sql"), "squares"
    elif not is_shapes:
        idle, kind = _given(source, "layer"), "a raster"
    else:
        idle, kind = _given(source, "band", "variable", "resampling"), "polygons"
        if source.path is None:
            idle, kind = idle + _given(source, "layer", "sql"), "polygons in memory"
        elif source.sql:
            idle, kind = idle + _given(source, "layer"), "polygons that sql selects"
    for key in idle:
        warn(f"{source}: '{key}' has no effect on {kind}. Remove it.")


def _given(source: Source, *keys: str) -> list[str]:
    return [key for key in keys if getattr(source, key) is not None]


def check_year(dataset: Dataset, year: int) -> None:
    """No refusal, as a map of 2000 may well be meant to stand for 1 January 2001."""
    date = dataset.date
    if date and not min(date.years) <= year <= max(date.years):
        warn(
            f"{dataset.source}: it is given as the map of {year}, but {date.evidence}. It counts as {year}; "
            "if that is wrong, give each year its own band (YEAR=FILE:BAND)."
        )


def _bands_in_use(dataset: Dataset, datasets: Iterable[Dataset]) -> set[int]:
    return {other.source.band or 1 for other in datasets if other.name == dataset.name}


def without_false_alpha(datasets: Mapping[str, Dataset]) -> dict[str, Dataset]:
    """GDAL marks the last of any four byte bands as alpha. A band that is read as a map is no mask for the others."""
    found = dict(datasets)
    for name, dataset in datasets.items():
        if dataset.alpha_band in _bands_in_use(dataset, datasets.values()):
            found[name] = replace(dataset, alpha_band=None)
    return found


def check_picture(dataset: Dataset, datasets: Iterable[Dataset], is_map: bool) -> None:
    """GDAL marks any three byte bands as colours, so that alone does not tell a picture from a stack of dates."""
    if not dataset.rgb or len(_bands_in_use(dataset, datasets)) > 1:
        return
    if is_map and not _bands_share_codes(dataset):
        raise InputError(
            dataset.source,
            "its bands are red, green and blue, and hold unlike values, so it is a picture and not a class map.",
            f"{PICTURE_FIX} If this band does hold classes, give the bands names, or save it as a file of its own.",
        )
    warn(f"{dataset.source}: its bands are marked red, green and blue. If it is a picture, {PICTURE_FIX}")


def _bands_share_codes(dataset: Dataset) -> bool:
    """Whether most cells of a sample hold values that all three bands know, as the dates of one legend do."""
    shape = (3, min(dataset.grid.rows, _SAMPLE_SIDE), min(dataset.grid.cols, _SAMPLE_SIDE))
    with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
        file = open_raster(dataset.name, dataset.source)
    with file:
        try:
            cells = file.read((1, 2, 3), out_shape=shape).reshape(3, -1)
        except RasterioError:
            return True  # the overlay will say where it is damaged
    cells = cells[:, ~np.isin(cells, (0, 255, *dataset.nodata)).all(axis=0)]  # without a plain background
    shared = np.intersect1d(np.intersect1d(cells[0], cells[1]), cells[2])
    return 2 * np.isin(cells, shared).sum() >= cells.size
