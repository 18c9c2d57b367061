"""Grouping rows of integer columns, which most steps need."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
NODATA = np.iinfo(np.int64).min  # the class code of a cell that has none
_DENSE = 1 << 21


def _packed(columns: Sequence[Array], size: int) -> tuple[Array, int]:
    """One number for each row that sorts as the rows do, and a bound on those numbers."""
    key: Array = np.zeros(size, np.int32)  # which is faster, for as long as it will do
    span = 1
    for column in columns:
        low = int(column.min())
        width = int(column.max()) - low + 1
        if width > _DENSE:
            values, column = np.unique(column, return_inverse=True)
            low, width = 0, len(values)
        if span * width >= 1 << 62:
            values, key = np.unique(key, return_inverse=True)
            span = len(values)
        if width > 1:
            span *= width
            key = key.astype(np.int32 if span < 1 << 31 else np.int64, copy=False)
            key *= width
            np.add(key, column.astype(np.int64) - low if low else column, out=key, dtype=key.dtype, casting="unsafe")
    return key.astype(np.int64, copy=False), span


def group_rows(columns: Sequence[Array], size: int | None = None) -> tuple[Array, Array]:
    """Number the distinct rows in sorted order. Returns each row's group, and one row of each group."""
    size = len(columns[0]) if size is None else size
    if not size:
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    key, span = _packed(columns, size)
    if span <= min(_DENSE, 16 * size):
        example: Array = np.full(span, -1, np.int32 if size < 1 << 31 else np.int64)
        example[key] = np.arange(size, dtype=example.dtype)
        seen = np.flatnonzero(example >= 0)
        first, example[seen] = example[seen].astype(np.int64), np.arange(len(seen))
        return example.take(key).astype(np.int64), first
    if span << (bits := size.bit_length()) < 1 << 63:  # sorting numbers is several times faster than argsort
        packed = np.sort(key << bits | np.arange(size))
        key, order = packed >> bits, packed & (1 << bits) - 1
    else:
        key = key[order := np.argsort(key, kind="stable")]
    is_last, group = np.append(key[1:] != key[:-1], True), np.empty(size, np.int64)
    group[order] = np.cumsum(is_last) - is_last
    return group, order[is_last]


def compact(index: Array, count: int) -> Array:
    """Places among `count` rows, in half the memory where they are few."""
    return index.astype(np.int16 if count < 1 << 15 else np.int32)


def sum_groups(group: Array, values: Array, groups: int) -> Array:
    """Sum by group in the values' own type: `bincount` would round 64-bit counts through floats."""
    total = np.zeros((groups, *values.shape[1:]), values.dtype)
    if values.ndim == 1:
        np.add.at(total, group, values)
    else:  # add.at is many times faster in one dimension
        for column in range(values.shape[1]):
            total[:, column] = sum_groups(group, np.ascontiguousarray(values[:, column]), groups)
    return total


def ratio(top: ArrayLike, bottom: ArrayLike, otherwise: float = 0.0) -> Array:
    """`top / bottom`, and `otherwise` where the bottom is zero."""
    above, below = np.broadcast_arrays(np.asarray(top, float), np.asarray(bottom, float))
    return np.divide(above, below, out=np.full(above.shape, otherwise), where=below != 0)
