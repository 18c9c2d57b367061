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


def _arrays(body: bytes) -> list[Array]:
    stream = io.BytesIO(body)
    return [np.lib.format.read_array(stream) for _ in range(stream.read(1)[0])]


class Checkpoint:
    """An append-only file of numbered records. A record that was cut short or damaged ends it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._starts: dict[int, int] = {}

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
                self._starts[number], good = good, file.tell()
                yield number, _arrays(body)
            file.truncate(good)

    def read(self, number: int, most: int) -> list[Array]:
        """The first arrays of a record that has been checked or written already. Threads may share this."""
        with self.path.open("rb") as file:
            file.seek(self._starts[number] + _HEAD.size)
            return [np.lib.format.read_array(file) for _ in range(min(most, file.read(1)[0]))]

    def append(self, number: int, arrays: list[Array]) -> None:
        stream = io.BytesIO()
        stream.write(bytes([len(arrays)]))
        for array in arrays:
            np.lib.format.write_array(stream, array)
        body = stream.getbuffer()
        with self.path.open("ab") as file:
            self._starts[number] = file.tell()
            file.write(_HEAD.pack(number, len(body), zlib.crc32(body, number % (1 << 32))))
            file.write(body)
