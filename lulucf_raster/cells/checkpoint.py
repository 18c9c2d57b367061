"""Keeping an overlay's finished tiles, so that a job can resume, and a second run need not repeat it."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator, Sequence
from functools import reduce
from pathlib import Path

import numpy as np
from isal.isal_zlib import crc32

from ..arrays import Array

_HEAD = struct.Struct("<qQI")  # record number, bytes, checksum
_NPY_HEAD = struct.Struct("<8xH")  # an array starts with the length of its description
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
                if length > size or crc32(body := file.read(length), number % (1 << 32)) != checksum or not body:
                    break
                self._starts[number], good = good, file.tell()
                yield number, _arrays(body)
            file.truncate(good)

    def read(self, numbers: Sequence[int], rows: Sequence[int], like: Sequence[Array]) -> list[Array]:
        """The first arrays of some records, joined. Those are checked or written already. Threads may share this."""
        joined, start = [np.empty((sum(rows), *each.shape[1:]), each.dtype) for each in like], 0
        with self.path.open("rb") as file:
            for number, count in zip(numbers, rows):
                file.seek(self._starts[number] + _HEAD.size + 1)
                for array in joined:
                    file.seek(_NPY_HEAD.unpack(file.read(_NPY_HEAD.size))[0], io.SEEK_CUR)
                    if file.readinto(array[start : start + count].data) != array[:count].nbytes:
                        raise OSError(f"{self.path} was cut short")
                start += count
        return joined

    def append(self, number: int, arrays: list[Array]) -> None:
        body: list[bytes | memoryview] = [bytes([len(arrays)])]
        for array in map(np.ascontiguousarray, arrays):  # `write_array` would copy each twice
            np.lib.format.write_array_header_1_0(head := io.BytesIO(), np.lib.format.header_data_from_array_1_0(array))
            body += [head.getvalue(), array.reshape(-1).view(np.uint8).data]
        checksum = reduce(lambda so_far, part: crc32(part, so_far), body, number % (1 << 32))
        with self.path.open("ab") as file:
            self._starts[number] = file.tell()
            file.writelines([_HEAD.pack(number, sum(map(len, body)), checksum), *body])
