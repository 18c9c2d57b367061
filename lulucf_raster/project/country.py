"""Maps that lie outside the country that a method was made for."""

from __future__ import annotations

import numpy as np
from rasterio.crs import CRS

from ..methods.schema import Method
from ..notes import warn
from ..raster.grid import Grid

_POINTS = 17


def warn_if_abroad(grid: Grid, method: Method) -> None:
    if not method.country:
        return
    _, _, lon, lat = Grid.of_crs(CRS.from_epsg(4326).to_wkt()).locate(grid, _POINTS)
    on_earth = np.isfinite(lon) & np.isfinite(lat)
    if not on_earth.any():  # a local grid
        return
    lon, lat = (lon[on_earth] + 180) % 360 - 180, lat[on_earth]
    west, south, east, north = method.country.bounds
    if lon.max() < west or lon.min() > east or lat.max() < south or lat.min() > north:
        warn(
            f"The maps lie near latitude {np.median(lat):.0f}, longitude {np.median(lon):.0f}, but {method.name} "
            f"has the factors of {method.country.name}. Use ipcc-tier1, or give factors of your own."
        )
