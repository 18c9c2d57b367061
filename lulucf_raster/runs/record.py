"""run.json: what a command read, with which software, and what it warned of."""

from __future__ import annotations

import platform
import sys
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np
import rasterio

from ..raster.request import Request
from ..raster.stack import Stack
from ..version import __version__


def describe(request: Request, stack: Stack) -> dict[str, Any]:
    """The overlay's part of run.json."""
    return {"grid": stack.describe(), "overlay": request.to_record()}


def file_inputs(checksums: Mapping[str, str]) -> list[dict[str, str]]:
    """The rows of `inputs` for the tables and texts that were read."""
    return [{"role": "file", "path": path, "sha256": digest} for path, digest in checksums.items()]


def new_record(command: str, warnings: list[str], **content: Any) -> dict[str, Any]:
    created = datetime.now(UTC).isoformat(timespec="seconds")
    return {"command": command, "created": created, "software": software(), "warnings": warnings, **content}


def software() -> dict[str, str]:
    names = ("numba", "dask", "rasterio", "pyproj", "pandas", "scipy", "geopandas", "xarray")
    loaded = {name: sys.modules[name].__version__ for name in names if name in sys.modules}
    own = {"lulucf-raster": __version__, "python": platform.python_version(), "numpy": np.__version__}
    return own | loaded | {"gdal": rasterio.__gdal_version__, "proj": rasterio.__proj_version__}
