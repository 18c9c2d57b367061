"""What the example maps share."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from scipy import ndimage

from ..arrays import Array

CELL_M = 25
CELLS_PER_HA = 16


def create(
    path: Path, shape: tuple[int, int], corner: tuple[int, int], dtype: str, nodata: float, note: str, **options: Any
) -> Any:
    """An open, tiled GeoTIFF on the Dutch national grid."""
    transform = Affine(CELL_M, 0, corner[0], 0, -CELL_M, corner[1])
    layout = {"tiled": True, "blockxsize": 512, "blockysize": 512, "compress": "lzw"} | options
    file = rasterio.open(path, "w", "GTiff", shape[1], shape[0], 1, "EPSG:28992", transform, dtype, nodata, **layout)
    file.update_tags(TIFFTAG_IMAGEDESCRIPTION=note)
    return file


def smooth_noise(generator: np.random.Generator, shape: tuple[int, ...], size: int) -> Array:
    """Noise with a standard deviation of 1 and features of about `size` cells."""
    coarse = generator.normal(size=[side // size + 3 for side in shape])
    field = ndimage.zoom(coarse, size, order=3)[: shape[0], : shape[1]]
    return (field - field.mean()) / field.std()
