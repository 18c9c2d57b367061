"""Looking up sums in a long table. A run looks up hundreds of columns, and a merge for each is slow."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ..arrays import Array, group_rows
from .frames import Columns, among, codes_of, columns_of

_KEYS = ("zone", "year", "line", "from", "to")


def _row_key(labels: Columns) -> Array:
    """One integer for each row's labels, in their order."""
    key = np.zeros(1, np.int64)
    for name, codes in zip(labels, codes_of(labels)):
        key = key * (4096 if name == "year" else 1024) + codes  # the zone is first
    return key


class LongTable:
    def __init__(self, frame: pd.DataFrame) -> None:
        self._columns = columns_of(frame)
        self._groups: dict[tuple[str, ...], tuple[Array, Array]] = {}
        self._last: tuple[Columns, tuple[str, ...], Array] | None = None

    def _places(self, rows: Columns) -> tuple[Array, Array]:
        """The group of each of the table's own rows, and of each of these; one past the last where it has none."""
        if self._last is None or self._last[0] is not rows:
            keys = tuple(key for key in _KEYS if key in rows and key in self._columns)
            if keys not in self._groups:
                group, first = group_rows(codes_of({key: self._columns[key] for key in keys}))
                known = _row_key({key: self._columns[key].take(first) for key in keys})
                self._groups[keys] = known, group.astype(np.int32)
            known, own = self._groups[keys][0], _row_key(columns_of(rows, keys))
            at = np.searchsorted(known, own)
            self._last = rows, keys, np.where(np.append(known, -1)[at] == own, at, len(known))
        return self._groups[self._last[1]][1], self._last[2]

    def sums(self, rows: Columns, column: str, wanted: Mapping[str, Sequence[str]]) -> Array:
        """For each of `rows`, the sum of a column over the wanted labels; NaN where there is none."""
        (group, at), values = self._places(rows), self._columns[column]
        chosen = ~np.isnan(values)
        for key, texts in wanted.items():
            chosen &= among(self._columns[key], texts)
        some, size = np.flatnonzero(chosen), at.max(initial=0) + 1
        sums, counts = (np.bincount(group[some], weights, size) for weights in (values[some], None))
        return np.where(counts[at] > 0, sums[at], np.nan)
