"""Bringing together the histories of one family, wherever they lie, in bounded memory."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ..arrays import Array

_ROWS_AT_ONCE = 1 << 21


def as_records(**columns: Array) -> Array:
    records = np.empty(len(columns["family"]), [(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        records[name] = column
    return records


def by_family(batches: Iterable[Array], count: int) -> Iterator[Array]:
    """The same `count` records in parts that each hold whole families. Their field `family` is a fingerprint."""
    parts = -(-count // _ROWS_AT_ONCE)
    if parts <= 1:
        yield np.concatenate(list(batches))
        return
    with tempfile.TemporaryDirectory(prefix="lulucf-") as folder:
        for records in batches:
            part = (records["family"] % np.uint64(parts)).astype(np.min_scalar_type(parts))
            ends = np.cumsum(np.bincount(part, minlength=parts))
            for number, own in enumerate(np.split(records[np.argsort(part, kind="stable")], ends[:-1])):
                with Path(folder, str(number)).open("ab") as file:
                    file.write(own.tobytes())
        for number in range(parts):
            yield np.fromfile(Path(folder, str(number)), records.dtype)


def matches(wanted: Array, known: Array) -> tuple[Array, Array]:
    """The indices of every pair of equal keys. None is negative, and `known` is in order."""
    if known.dtype.kind == "i" and len(known) and len(wanted) and max(known[-1], wanted.max()) < 16 * len(wanted):
        counts = np.bincount(known, minlength=wanted.max() + 1)  # counting is faster than searching
        count, stop = counts[wanted], np.cumsum(counts)[wanted]
    else:
        stop = np.searchsorted(known, wanted, "right")
        count = stop - np.searchsorted(known, wanted)
    if (count == 1).all():
        return np.arange(len(wanted)), stop - 1
    return np.repeat(np.arange(len(wanted)), count), np.arange(count.sum()) + np.repeat(stop - np.cumsum(count), count)
