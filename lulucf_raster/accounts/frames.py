"""Labelling, summing and joining tables.

A run does this hundreds of times, and by zone on a million rows. pandas' own ways are slow to start and take several
times the memory, so these work on plain columns.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from ..arrays import Array, group_rows

Columns = dict[str, Any]  # each a plain array, or a Categorical
YEAR = np.int16
_KEYS = ["", "IE", "NA", "NE", "NO"]  # in order, so that they can be searched
_KEY_TYPE = pd.CategoricalDtype(_KEYS)


def category(codes: Array, words: Sequence[str]) -> pd.Categorical:
    """Texts that sort in the order of `words`, which fixes the row order of every table."""
    return pd.Categorical.from_codes(codes, list(words))


def key_column(keys: Array) -> pd.Categorical:
    """Notation keys at a byte each."""
    return pd.Categorical.from_codes(np.searchsorted(_KEYS, keys).astype(np.int8), dtype=_KEY_TYPE, validate=False)


def placed(labels: Columns, zones: list[str] | None) -> Columns:
    """The zone, if there are zones, and the year of each group of some sums."""
    return ({"zone": category(labels["zone"], zones)} if zones else {}) | {"year": labels["year"].astype(YEAR)}


def column_of(frame: pd.DataFrame | Columns, name: str) -> Any:
    values = frame[name]
    if isinstance(values, pd.Series):
        return values.array if isinstance(values.dtype, pd.CategoricalDtype) else values.to_numpy()
    return values


def columns_of(frame: pd.DataFrame | Columns, names: Iterable[str] | None = None) -> Columns:
    return {name: column_of(frame, name) for name in (frame if names is None else names)}


def codes_of(labels: Columns) -> list[Array]:
    """Whole numbers that sort as the labels do."""
    return [
        own.codes if isinstance(own, pd.Categorical) else own if own.dtype.kind == "i" else pd.factorize(own, True)[0]
        for own in labels.values()
    ]


def among(labels: pd.Categorical, texts: Container[str]) -> Array:
    return np.array([label in texts for label in labels.categories.tolist()], bool).take(labels.codes)


def rows_of(table: Columns, rows: Array) -> Columns:
    return {name: values[rows] for name, values in table.items()}


def without(table: Columns, *names: str) -> Columns:
    return {name: values for name, values in table.items() if name not in names}


def renamed(table: Columns, **names: str) -> Columns:
    return {names.get(name, name): values for name, values in table.items()}


def total(frame: pd.DataFrame | Columns, keys: Sequence[str], columns: Sequence[str]) -> pd.DataFrame:
    """Sums by `keys`, in their order. A sum of nothing but empty cells stays empty."""
    return pd.DataFrame(total_columns(frame, keys, columns), copy=False)


def total_columns(frame: pd.DataFrame | Columns, keys: Sequence[str], columns: Sequence[str]) -> Columns:
    labels = columns_of(frame, keys)
    group, first = group_rows(codes_of(labels))
    table = rows_of(labels, first)
    for column in columns:
        values = np.asarray(column_of(frame, column), float)
        given = ~np.isnan(values)
        sums, counts = (np.bincount(group[given], weights, len(first)) for weights in (values[given], None))
        table[column] = np.where(counts > 0, sums, np.nan)
    return table


def _end_to_end(columns: Sequence[Any]) -> Any:
    if not all(isinstance(each, pd.Categorical) for each in columns):
        return np.concatenate(columns)
    if any(each.dtype is not columns[0].dtype for each in columns):
        return union_categoricals(columns)
    codes = np.concatenate([each.codes for each in columns])
    return pd.Categorical.from_codes(codes, dtype=columns[0].dtype, validate=False)


def joined(parts: Sequence[Columns], order: Sequence[str] = ()) -> Columns:
    """All their rows, sorted by the columns in `order`. The parts are emptied on the way, to spare memory."""
    labels = {name: _end_to_end([part[name] for part in parts]) for name in order}
    rows = np.lexsort(codes_of(labels)[::-1]) if order else slice(None)
    return {name: _end_to_end([part.pop(name) for part in parts])[rows] for name in list(parts[0])}
