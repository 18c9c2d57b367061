"""run.json: what a command read, with which software, and what it warned of."""

from __future__ import annotations

import math
import platform
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from ..raster.stack import Request, Stack
from ..version import __version__


def describe(request: Request, stack: Stack) -> dict[str, Any]:
    """The overlay's part of run.json."""
    sources = {
        name: {key: value for key, value in vars(source).items() if key != "array" and value not in (None, ())}
        if source.array is None
        else {}
        for name, source in request.sources.items()
    }
    for source in sources.values():
        source |= {"path": str(Path(source["path"]).resolve())} if "path" in source else {}
        source |= (
            {"nodata": [value for value in source["nodata"] if math.isfinite(value)]} if "nodata" in source else {}
        )
    options = {
        "crs": request.crs,
        "align": request.align,
        "forest": request.forest and asdict(request.forest),
        "binned": request.binned,
    }
    return {"grid": stack.describe(), "overlay": {"sources": sources, **options}}


def new_record(command: str, warnings: list[str], **content: Any) -> dict[str, Any]:
    created = datetime.now(UTC).isoformat(timespec="seconds")
    return {"command": command, "created": created, "software": software(), "warnings": warnings, **content}


def software() -> dict[str, str]:
    import sys

    names = ("numba", "dask", "rasterio", "pyproj", "pandas", "scipy", "geopandas", "xarray")
    loaded = {name: sys.modules[name].__version__ for name in names if name in sys.modules}
    own = {"lulucf-raster": __version__, "python": platform.python_version(), "numpy": np.__version__}
    return own | loaded | {"gdal": rasterio.__gdal_version__, "proj": rasterio.__proj_version__}
