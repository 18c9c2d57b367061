"""What a pool model sees of the land: one row for each distinct combination of the columns that it reads."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, compact, group_rows
from ..land.timeline import Timeline, YearArea
from ..methods.schema import NUMBER_KEYS
from .lookup import Found
from .terms import CellValue, Term, unknown

# What a model may name in `reads` besides the land's columns, and the columns that each of them needs.
_NEEDS = {
    "old_use": ["opening_class"],
    "was_wooded": ["opening_use"],
    "cleared": ["opening_use", "use"],
    "planted_in": ["opening_age"],
    "soil_now": ["land_class", "soil_from"],
    "soil_before": ["soil_from_class"],
    "soil_on_first_map": ["first_class"],
}
_LAST_YEARS = {"kyoto": "opening_kyoto", "converted": "opening_converted"}


class Keys(NamedTuple):
    """Columns that stand in for the land's own in a look-up.

    Look-ups are kept by this name, over all draws. So columns that follow from a factor need its value in the name.
    """

    name: str
    columns: Mapping[str, Array]
    planted_in: Array | None = None  # the year, for woods that arose on record; else NaN


OWN_KEYS = Keys("own", {})


class _Codes(np.ndarray):
    """NumPy would find no code equal to a text, and a model would silently give no flux."""

    def __array_ufunc__(self, function: np.ufunc, method: str, *inputs: object, **options: object) -> object:  # type: ignore[override]
        return getattr(function, method)(*(np.asarray(x) if isinstance(x, _Codes) else x for x in inputs), **options)

    def __eq__(self, other: object) -> Array:  # type: ignore[override]
        if isinstance(other, str):
            raise TypeError(f"the land's columns hold numbers; write land.matches({{column: [{other!r}]}})")
        return np.asarray(self) == other

    def __ne__(self, other: object) -> Array:  # type: ignore[override]
        return ~(self == other)


class Land:
    """Columns are attributes, as in `land.use` and `land.forest_age`; `Timeline` describes them."""

    def __init__(self, timeline: Timeline, reads: Collection[str], years: range) -> None:
        self.timeline, self.legend, self.years = timeline, timeline.rules.legend, years
        wanted = ["year", *(column for name in reads for column in _NEEDS.get(name, [name]))]
        if "opening_class" in wanted:
            wanted += ["changed", *(last for name, last in _LAST_YEARS.items() if name in wanted)]
        names = [name for name in dict.fromkeys(wanted) if name in timeline.units or timeline.words(name)]
        columns = [timeline.column(name) for name in names]
        if "year" not in reads:  # only the first, and whether it is reported, still count
            year, first_year = columns[0], timeline.changes.years.start
            columns[0] = np.select([year == first_year, year < years.start], [first_year, years.start - 1], years[-1])
        row, first = group_rows(columns)
        self.row = compact(row, len(first))  # of each land unit
        self.columns = {name: column[first].astype(np.int64) for name, column in zip(names, columns)}
        self.area_ha = np.bincount(row, timeline.area_ha)
        self.lookups: dict[tuple[str, str, int], Found] = {}  # kept, as every draw repeats them

    def __len__(self) -> int:
        return len(self.area_ha)

    def __getattr__(self, name: str) -> Array:
        if name not in self.__dict__.get("columns", ()):
            raise AttributeError(f"the pool model does not list '{name}' in `reads`")
        return self.columns[name].view(_Codes)

    @property
    def first_year(self) -> Array:
        """The rows of the year in which the record of the land begins."""
        return self.year == self.timeline.changes.years.start

    @property
    def was_wooded(self) -> Array:
        return self.legend.wooded[self.opening_use]

    @property
    def cleared(self) -> Array:
        """The rows that lose their woods in this year."""
        return self.was_wooded & ~self.legend.wooded[self.use]

    @property
    def planted_in(self) -> Array:
        """In a year of change: the year in which the woods of 1 January were planted. NaN unless that is on record."""
        return np.where(self.opening_age > 0, self.year - self.opening_age, np.nan)

    @cached_property
    def old_use(self) -> Keys:
        """The land as it was on 1 January, for what the old use held."""
        before = {name: self.columns[last] for name, last in _LAST_YEARS.items() if last in self.columns}
        if "converted" in before and "converted" in self.columns:
            before["converted"] = np.where(self.changed, before["converted"], self.converted)
        planted_in = self.planted_in if "opening_age" in self.columns else None
        return Keys("old use", self._of_class(self.opening_class) | before, planted_in)

    @cached_property
    def soil_now(self) -> Keys:
        """The land as the use whose soil it has."""
        return self._of_soil("soil now", self.land_class, self.soil_from)

    @cached_property
    def soil_change(self) -> Keys:
        """The land as it is, but with `from` and `to` of the soil's latest change."""
        return Keys("soil change", {name: self.soil_now.columns[name] for name in ("from", "to")})

    @cached_property
    def soil_before(self) -> Keys:
        """The same, before the soil's latest change."""
        return self._of_soil("soil before", self.soil_from_class)

    @cached_property
    def soil_on_first_map(self) -> Keys:
        return self._of_soil("soil on the first map", self.first_class)

    def as_class(self, land_class: int) -> Keys:
        """The land as if it were all of one class."""
        return Keys(f"class {land_class}", self._of_class(np.full(len(self), land_class)))

    def _of_class(self, land_class: Array) -> dict[str, Array]:
        use = self.legend.use_of_class[land_class]
        own = {"use": use, "category": self.legend.category[use], "soil_use": self.legend.soil_use[use]}
        return own | {name: values.codes[land_class] for name, values in self.timeline.changes.attributes.items()}

    def _of_soil(self, name: str, land_class: Array, came_from: Array | None = None) -> Keys:
        columns = self._of_class(land_class)
        use = columns["soil_use"]
        came_from = use if came_from is None else came_from
        columns |= {"use": use, "to": use, "category": self.legend.category[use]}
        columns |= {"from": came_from, "soil_from": came_from, "soil_from_category": self.legend.category[came_from]}
        return Keys(name, columns)

    def has(self, layer: str) -> bool:
        return layer in self.timeline.changes.traits

    def cell_value(self, layer: str) -> Term:
        """A cell's own value in a measured layer."""
        return unknown(layer, CellValue(layer, 1 + self.timeline.changes.measures.index(layer)))

    def key(self, name: str) -> Array:
        """A column that a factor varies by. A layer that the project lacks has the one value 'not given'."""
        return self.columns[name] if name in self.columns else np.zeros(len(self), np.int64)

    def words(self, name: str) -> list[str]:
        return self.timeline.words(name) or ["(not given)"]

    def word(self, name: str, code: int) -> str:
        is_number = name in NUMBER_KEYS or (name in self.timeline.units and not self.timeline.words(name))
        return str(code) if is_number else self.words(name)[code]

    def matches(self, wanted: Mapping[str, list[str]]) -> Array:
        """The rows that have one of the wanted values in every named column."""
        found = np.ones(len(self), bool)
        for name, texts in wanted.items():
            found &= np.array([word in texts for word in self.words(name)])[self.key(name)]
        return found

    def numbers(self, layer: str) -> Array:
        """A layer's codes as numbers, NaN for nodata."""
        return np.array([float(word) if word.isdigit() else np.nan for word in self.words(layer)])[self.key(layer)]

    def largest(self, rows: Array) -> YearArea | None:
        return self.timeline.largest(rows[self.row], self.years)

    def holding(self, units: Array) -> Array:
        """The rows that hold any of these land units."""
        return np.ones(len(self), bool) if units.all() else np.bincount(self.row[units], minlength=len(self)) > 0
