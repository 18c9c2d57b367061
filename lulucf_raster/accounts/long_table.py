"""Looking up sums in a long table. A run looks up hundreds of columns, and a merge for each is slow."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array

_KEYS = ("zone", "year", "line", "from", "to")


def column_of(frame: pd.DataFrame, name: str) -> Any:
    """A plain array, or a Categorical."""
    values = frame[name].array
    return values if isinstance(values, pd.Categorical) else values.to_numpy()


def _row_key(frame: pd.DataFrame, keys: Sequence[str]) -> Array:
    """One integer for each row's labels."""
    key = np.zeros(len(frame), np.int64)
    for name in keys:
        labels = column_of(frame, name)
        key = key * 4096 + labels if name == "year" else key * 1024 + labels.codes  # the zone is first
    return key


class LongTable:
    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame, self._columns = frame, {name: column_of(frame, name) for name in frame.columns}
        self._groups: dict[tuple[str, ...], tuple[Array, Array]] = {}
        self._last: tuple[pd.DataFrame, tuple[str, ...], Array] | None = None

    def _places(self, rows: pd.DataFrame) -> tuple[Array, Array]:
        """The group of each of the table's own rows, and of each of these; one past the last where it has none."""
        if self._last is None or self._last[0] is not rows:
            keys = tuple(key for key in _KEYS if key in rows.columns and key in self._columns)
            if keys not in self._groups:
                self._groups[keys] = np.unique(_row_key(self._frame, keys), return_inverse=True)
            known, own = self._groups[keys][0], _row_key(rows, keys)
            at = np.searchsorted(known, own)
            self._last = rows, keys, np.where(np.append(known, -1)[at] == own, at, len(known))
        return self._groups[self._last[1]][1], self._last[2]

    def sums(self, rows: pd.DataFrame, column: str, wanted: Mapping[str, Sequence[str]]) -> Array:
        """For each of `rows`, the sum of a column over the wanted labels; NaN where there is none."""
        (group, at), values = self._places(rows), self._columns[column]
        chosen = ~np.isnan(values)
        for key, texts in wanted.items():
            labels = self._columns[key]
            chosen &= np.array([label in texts for label in labels.categories.tolist()], bool).take(labels.codes)
        some, size = np.flatnonzero(chosen), at.max(initial=0) + 1
        sums, counts = (np.bincount(group[some], weights, size) for weights in (values[some], None))
        return np.where(counts[at] > 0, sums[at], np.nan)
