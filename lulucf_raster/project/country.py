"""Maps that lie outside the country that a method was made for."""

from __future__ import annotations

import numpy as np
from pyproj import Transformer
from pyproj.exceptions import ProjError

from ..methods.schema import Method
from ..notes import warn
from ..raster.grid import Grid

_POINTS = 17


def warn_if_abroad(grid: Grid, method: Method) -> None:
    if not method.country:
        return
    try:
        to_degrees = Transformer.from_crs(grid.wkt, "EPSG:4326", always_xy=True)
    except ProjError:  # a local grid is nowhere on Earth
        return
    cols, rows = np.meshgrid(np.linspace(0, grid.cols, _POINTS), np.linspace(0, grid.rows, _POINTS))
    points = np.array(to_degrees.transform(*grid.xy(cols.ravel(), rows.ravel())))
    lon, lat = points[:, np.isfinite(points).all(axis=0)]
    if not len(lon):
        return
    lon, (west, south, east, north) = (lon + 180) % 360 - 180, method.country.bounds
    if lon.max() < west or lon.min() > east or lat.max() < south or lat.min() > north:
        warn(
            f"The maps lie near latitude {np.median(lat):.0f}, longitude {np.median(lon):.0f}, but {method.name} "
            f"has the factors of {method.country.name}. Use ipcc-tier1, or give factors of your own."
        )
