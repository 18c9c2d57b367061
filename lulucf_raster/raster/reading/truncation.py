"""Refusing files that were cut short, in the formats whose missing end GDAL reads as zeros or as rubbish."""

from __future__ import annotations

import gzip
import math
import os
import zlib
from pathlib import Path
from typing import BinaryIO

import numpy as np
import rasterio
from rasterio.errors import RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from ...errors import InputError
from .opening import Part, RawBand, is_file

# These notice a missing row when it passes through GDAL's cache, but not when GDAL chooses to read it directly.
_RAW_DRIVERS = {
    *("EHdr", "ERS", "RRASTER", "PAux", "GenBin", "ISCE", "ROI_PAC", "LAN", "MFF", "PNM", "KRO"),
    *("ISIS2", "ISIS3", "PDS", "PDS4", "VICAR", "GTX", "BYN", "LCP"),
}
_PCRASTER_HEADER_BYTES = 256
_PCIDSK_BLOCK_BYTES = 512
_NETCDF_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def refuse_truncated(part: Part) -> None:
    file = part.file
    for band in part.raw_bands:
        _require_bytes(band.path, _raw_band_bytes(band, file))
    if file.driver in _RAW_DRIVERS:
        _read_outer_rows(part)
    elif file.driver == "netCDF":
        refuse_truncated_netcdf(part.path)
    elif file.driver == "ENVI":
        header = file.tags(ns="ENVI")
        needed = int(header.get("header_offset", 0)) + _cell_bytes(file)
        _require_bytes(part.path, needed, zipped=header.get("file_compression") == "1")
    elif file.driver == "PCRaster":
        _require_bytes(part.path, _PCRASTER_HEADER_BYTES + _cell_bytes(file))
    elif file.driver == "PCIDSK" and is_file(part.path):
        with Path(part.path).open("rb") as stream:
            blocks = int(stream.read(32)[16:])
        # Room for tiles is promised before it is written, but a missing tile is an error anyway.
        if file.block_shapes[0][0] == 1:
            _require_bytes(part.path, blocks * _PCIDSK_BLOCK_BYTES)


def refuse_truncated_netcdf(path: str) -> None:
    """Only the classic formats need this: NetCDF-4 knows its own length."""
    if not is_file(path):
        return
    with Path(path).open("rb") as stream:
        magic = stream.read(4)
        if magic in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
            _require_bytes(path, _NetcdfHeader(stream, magic[3]).end_of_data())


def _cell_bytes(file: DatasetReader) -> int:
    return file.width * file.height * sum(np.dtype(dtype).itemsize for dtype in file.dtypes)


def _raw_band_bytes(band: RawBand, file: DatasetReader) -> int:
    size = np.dtype(file.dtypes[int(band.xml.get("band", 1)) - 1]).itemsize
    start, cell, row = (int(band.xml.findtext(f"{name}Offset", "0")) for name in ("Image", "Pixel", "Line"))
    return start + max(0, row * (file.height - 1)) + max(0, cell * (file.width - 1)) + size


def _require_bytes(path: str, needed: int, zipped: bool = False) -> None:
    if not is_file(path):
        return
    size = _unzipped_bytes(path) if zipped else Path(path).stat().st_size
    if size < needed:
        raise InputError(path, f"it is truncated: its header promises {needed:,} bytes.", "copy it again.")


def _unzipped_bytes(path: str) -> int:
    try:
        with gzip.open(path) as stream:
            return stream.seek(0, os.SEEK_END)
    except (EOFError, OSError, zlib.error):
        return 0


def _read_outer_rows(part: Part) -> None:
    try:
        with rasterio.Env(GDAL_ONE_BIG_READ="NO"):
            for row in (0, part.file.height - 1):  # some formats store the rows from the south
                part.file.read(part.file.count, window=Window(0, row, part.file.width, 1))
    except RasterioError as error:
        cause = f"it is truncated or damaged ({error.__cause__ or error})."
        raise InputError(part.path, cause, "copy it again.") from None


class _NetcdfHeader:
    """The header of a classic NetCDF file. The NetCDF library does not say where a variable's bytes lie."""

    def __init__(self, stream: BinaryIO, version: int) -> None:
        self.stream = stream
        self.count_bytes, self.offset_bytes = 8 if version == 5 else 4, 4 if version == 1 else 8

    def end_of_data(self) -> int:
        records = self._count()
        lengths = []
        for _ in range(self._list_length()):
            self._skip(self._count())  # the name
            lengths.append(self._count())
        self._skip_attributes()
        ends, in_record = [0], {}
        for _ in range(self._list_length()):
            self._skip(self._count())
            shape = [lengths[self._count()] for _ in range(self._count())]
            self._skip_attributes()
            size = _NETCDF_TYPE_BYTES[self._number(4)] * math.prod(filter(None, shape))
            self._count()  # the size again, but it overflows for large variables
            start = self._number(self.offset_bytes)
            if 0 in shape:  # the unlimited dimension
                in_record[start] = size
            else:
                ends.append(start + size)
        if 0 < records < 256**self.count_bytes - 1:  # the highest number means "not known"
            padded = [size + -size % 4 if len(in_record) > 1 else size for size in in_record.values()]
            ends += [start + (records - 1) * sum(padded) + size for start, size in in_record.items()]
        return max(ends)

    def _number(self, size: int) -> int:
        return int.from_bytes(self.stream.read(size), "big")

    def _count(self) -> int:
        return self._number(self.count_bytes)

    def _list_length(self) -> int:
        self._number(4)  # what kind of list it is
        return self._count()

    def _skip(self, size: int) -> None:
        self.stream.seek(size + -size % 4, os.SEEK_CUR)

    def _skip_attributes(self) -> None:
        for _ in range(self._list_length()):
            self._skip(self._count())
            item_bytes = _NETCDF_TYPE_BYTES[self._number(4)]
            self._skip(item_bytes * self._count())
