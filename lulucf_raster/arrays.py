"""Grouping rows of integer columns, which most steps need."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
NODATA = np.iinfo(np.int64).min  # the class code of a cell that has none
_DENSE = 1 << 21


def group_rows(columns: Sequence[Array], size: int | None = None) -> tuple[Array, Array]:
    """Number the distinct rows in sorted order. Returns each row's group, and one row of each group."""
    size = len(columns[0]) if size is None else size
    key, span = np.zeros(size, np.int64), 1
    if not size:
        return key, key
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
            key = key * width + (column.astype(np.int64) - low)
            span *= width
    if span <= min(_DENSE, 16 * size):
        seen = np.zeros(span, bool)
        seen[key] = True
        group = (np.cumsum(seen) - 1)[key]
    else:
        group = np.unique(key, return_inverse=True)[1]
    example = np.empty(group.max() + 1, np.int64)
    example[group] = np.arange(size)
    return group, example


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
