"""What a pool model sees of the land: one row for each distinct combination of the columns that it reads."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Array, group_rows
from ..land.timeline import Land


class View:
    """Columns are attributes, as in `land.use` and `land.forest_age`; `Land` describes them."""

    def __init__(self, land: Land, reads: Iterable[str], years: range) -> None:
        self.land, self.legend, self.years = land, land.rules.legend, years
        names = [name for name in dict.fromkeys(["year", *reads]) if name in land.state or land.words(name)]
        columns = [land.column(name) for name in names]
        row, first = group_rows(columns)
        self.row = row.astype(np.int32)  # of each row of the land
        self.columns = {name: column[first].astype(np.int64) for name, column in zip(names, columns)}
        self.area_ha = np.bincount(self.row, land.area_ha)
        self.lookups: dict[Any, Any] = {}
        self.judged = False  # set once a first evaluation has found every factor

    def __len__(self) -> int:
        return len(self.area_ha)

    def __getattr__(self, name: str) -> Array:
        if name not in self.__dict__.get("columns", ()):
            raise AttributeError(f"the pool model does not list '{name}' in `reads`")
        return self.columns[name]

    def has(self, layer: str) -> bool:
        return layer in self.land.flows.traits

    def key(self, name: str) -> Array:
        """A column that a factor varies by. A layer that the project lacks has the one value 'not given'."""
        return self.columns[name] if name in self.columns else np.zeros(len(self), np.int64)

    def words(self, name: str) -> list[str]:
        return self.land.words(name) or ["(not given)"]

    def word(self, name: str, code: int) -> str:
        return (
            str(code)
            if name in self.land.state and not self.land.words(name) or name == "age"
            else self.words(name)[code]
        )

    def matches(self, wanted: Mapping[str, list[str]]) -> Array:
        """The rows that have one of the wanted values in every named column."""
        found = np.ones(len(self), bool)
        for name, texts in wanted.items():
            found &= np.array([word in texts for word in self.words(name)])[self.key(name)]
        return found

    def numbers(self, layer: str) -> Array:
        """A layer's codes as numbers, NaN for nodata."""
        return np.array([float(word) if word.isdigit() else np.nan for word in self.words(layer)])[self.key(layer)]

    def steps(self) -> Iterator[tuple[Array, csr_array | None]]:
        """For models with a memory. For each year: the view's row of each of the land's states, and the matrix that
        carries last year's values into them as area-weighted means (None in the first year)."""
        for index, rows in enumerate(self.land.by_year):
            yield self.row[rows], self.land.inherit[index] if index else None
