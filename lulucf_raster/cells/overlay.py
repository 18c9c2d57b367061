"""An overlay with its checksums and its cache."""

from __future__ import annotations

import hashlib
import importlib
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rasterio

from ..errors import InputError, listing
from ..notes import log
from ..raster.request import Request
from ..raster.stack import Stack
from ..tiles.compute import Compute, usable_cores
from ..version import FORMAT_VERSION, __version__
from .count import count
from .located import Overlay
from .remarks import remark_on_cover, report_gaps

_MOST_WORKERS_ON_BATCHES = 8  # each holds a batch in memory
_PACKAGE = Path(__file__).parent.parent


@dataclass(frozen=True)
class RecordedOverlay:
    """A finished overlay and the files that it read."""

    overlay: Overlay
    inputs: list[dict[str, Any]]
    stamps: dict[str, tuple[int, int] | None]

    def confirm_unchanged(self) -> None:
        for name, stamp in self.stamps.items():
            if _stamp(name) != stamp:
                raise InputError(name, "it changed while it was being read.", "run again once it is complete.")


def _stamp(name: str) -> tuple[int, int] | None:
    path = Path(name)
    return (path.stat().st_size, path.stat().st_mtime_ns) if path.is_file() else None


def checksum(name: str) -> str | None:
    """None if there is no such file."""
    if not Path(name).is_file():
        return None
    digest, buffer = hashlib.sha256(), bytearray(8 << 20)  # few, long reads leave the interpreter to other threads
    with Path(name).open("rb", buffering=0) as file:
        while size := file.readinto(buffer):
            digest.update(memoryview(buffer)[:size])
    return digest.hexdigest()


def _cache_key(request: Request, stack: Stack, checksums: Iterable[str | None]) -> str:
    """Changes with any input byte, option, format, or line of the code that counts."""
    # A header may come from the environment too, such as a sidecar in GDAL's proxy folder.
    headers = [(raster.grid, raster.nodata, raster.scaling, raster.masked) for raster in stack.rasters.values()]
    versions = (FORMAT_VERSION, __version__, rasterio.__gdal_version__)
    digest = hashlib.sha256(repr((versions, request, stack.describe(), headers, list(checksums))).encode())
    for path in sorted(path for part in ("raster", "cells", "histories") for path in (_PACKAGE / part).rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _inputs(stack: Stack, checksums: Mapping[str, str | None], request: Request) -> list[dict[str, str | None]]:
    """The rows of run.json. A layer whose files may not all be known starts with a row that says why."""
    rows: list[dict[str, str | None]] = []
    for role, origins in stack.origins.items():
        if origins.doubt:
            given = request.sources[role].path
            path = given and str(Path(given).resolve())
            rows.append({"role": role, "path": path, "sha256": None, "incomplete": origins.doubt})
        by_path = {str(Path(name).resolve()): checksums[name] for name in origins.files}
        rows += [{"role": role, "path": path, "sha256": digest} for path, digest in by_path.items()]
    return rows


def run_overlay(request: Request, stack: Stack, compute: Compute, cache: Path | None) -> RecordedOverlay:
    names = list(dict.fromkeys(name for origins in stack.origins.values() for name in origins.files))
    stamps = {name: _stamp(name) for name in names}
    with ThreadPoolExecutor(1) as pool:
        hashing = pool.map(checksum, names)
        if not (cache and cache.exists()):
            importlib.import_module(".kernels", __package__)  # slow, so it overlaps with the hashing
        checksums = dict(zip(names, hashing))
    stem = None
    doubts = {str(request.sources[role]): origins.doubt for role, origins in stack.origins.items() if origins.doubt}
    if cache and doubts:
        reasons = listing(f"{where} ({doubt})" for where, doubt in doubts.items())
        log.info("overlay: computed afresh and not kept, as a change could go unseen in %s", reasons)
    elif cache and all(checksums.values()):
        stem = cache / _cache_key(request, stack, checksums.values())
        cache.mkdir(exist_ok=True)
        for stale in (path for path in cache.iterdir() if path.stem != stem.name):
            stale.unlink()
    workers = min(compute.workers or usable_cores(), _MOST_WORKERS_ON_BATCHES)
    try:
        done = RecordedOverlay(
            Overlay(count(stack, compute, stem), workers), _inputs(stack, checksums, request), stamps
        )
    finally:
        if stem and any(_stamp(name) != stamp for name, stamp in stamps.items()):
            for path in stem.parent.iterdir():
                path.unlink()
    done.confirm_unchanged()
    remark_on_cover(done.overlay)
    report_gaps(done.overlay.histories)
    return done
