"""Keeping an overlay's finished tiles, so that a job can resume, and a second run need not repeat it."""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..arrays import Array

_HEAD = struct.Struct("<qQI")  # record number, bytes, checksum
WHOLE = -1  # the number of the record that holds a finished overlay


class Checkpoint:
    """An append-only file of numbered records. A record that was cut short or damaged ends it."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def records(self) -> Iterator[tuple[int, list[Array]]]:
        if not self.path.exists():
            return
        size = self.path.stat().st_size
        with self.path.open("r+b") as file:
            good = 0
            while len(head := file.read(_HEAD.size)) == _HEAD.size:
                number, length, checksum = _HEAD.unpack(head)
                if length > size or zlib.crc32(body := file.read(length), number % (1 << 32)) != checksum or not body:
                    break
                good = file.tell()
                arrays, stream = [], io.BytesIO(body[1:])
                for _ in range(body[0]):
                    arrays.append(np.lib.format.read_array(stream))
                yield number, arrays
            file.truncate(good)

    def append(self, number: int, arrays: list[Array]) -> None:
        stream = io.BytesIO()
        stream.write(bytes([len(arrays)]))
        for array in arrays:
            np.lib.format.write_array(stream, array)
        body = stream.getbuffer()
        with self.path.open("ab") as file:
            file.write(_HEAD.pack(number, len(body), zlib.crc32(body, number % (1 << 32))))
            file.write(body)
