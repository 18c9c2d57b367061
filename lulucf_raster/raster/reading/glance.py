"""Roughly where a GeoTIFF lies. GDAL takes 2 ms to say, and Pillow 0.3, and a mosaic may have thousands of tiles."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import Any, BinaryIO

from affine import Affine

from ..grid import Grid

_COLS, _ROWS, _CELL_SIZE, _TIE_POINT = 256, 257, 33550, 33922
_CRS_TAGS = (34735, 34736, 34737)
_TYPES = {2: "s", 3: "H", 4: "I", 12: "d", 16: "Q"}
_MOST_VALUES = 1 << 16


def glance(path: str) -> tuple[object, Grid] | None:
    """A key that is equal for equal CRSs, and a grid without a CRS that holds the tile. None if GDAL must say."""
    if not path.lower().endswith((".tif", ".tiff")) or Path(f"{path}.aux.xml").exists():  # which overrides the tags
        return None
    try:
        with Path(path).open("rb") as file:
            tags = _tags(file)
        (width, height, _), (col, row, _, x, y, _) = tags[_CELL_SIZE], tags[_TIE_POINT]
        (rows,), (cols,) = tags[_ROWS], tags[_COLS]
    except (OSError, KeyError, ValueError, struct.error):
        return None
    if min(width, height) <= 0:
        return None
    # One cell more all round, as the tie point may be a centre or a corner.
    transform = Affine(width, 0, x - (col + 1) * width, 0, -height, y + (row + 1) * height)
    return tuple(map(tags.get, _CRS_TAGS)), Grid("", transform, int(rows) + 2, int(cols) + 2)


def _tags(file: BinaryIO) -> dict[int, tuple[float, ...]]:
    """Those of the first image that place it, in TIFF or BigTIFF."""
    order = {b"II": "<", b"MM": ">"}[file.read(2)]

    def take(form: str) -> tuple[Any, ...]:
        return struct.unpack(order + form, file.read(struct.calcsize(order + form)))

    skip, offset, count, room = {42: ("", "I", "H", 4), 43: ("4x", "Q", "Q", 8)}[take("H")[0]]
    file.seek(take(skip + offset)[0])
    entries = [take(f"HH{offset}{room}s") for _ in range(take(count)[0])]
    found = {}
    for tag, kind, length, value in entries:
        if tag in (_COLS, _ROWS, _CELL_SIZE, _TIE_POINT, *_CRS_TAGS) and length < _MOST_VALUES:
            form = f"{length}{_TYPES[kind]}"
            if struct.calcsize(order + form) <= room:
                found[tag] = struct.unpack_from(order + form, value)
            else:
                file.seek(struct.unpack(order + offset, value)[0])
                found[tag] = take(form)
    return found
