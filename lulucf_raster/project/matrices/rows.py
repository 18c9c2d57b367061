"""The rows of a matrix, whatever the shape of its table."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

Unit = tuple[str, ...]  # a zone and the classes of the layers, in the order of `Matrix.keys`
Key = TypeVar("Key", bound=Hashable)


class Period(NamedTuple):
    start: int
    end: int

    def __str__(self) -> str:
        return f"{self.start}-{self.end}"

    def overlaps(self, other: Period) -> bool:
        return self.start < other.end and other.start < self.end


class Row(NamedTuple):
    """Land that went from one class to another, or stayed, over a whole period."""

    table: str
    line: int
    unit: Unit
    period: Period
    from_class: str
    to_class: str
    area_ha: float
    blank: bool = False  # a square table has nothing or a dash there

    @property
    def where(self) -> str:
        return f"{self.table}, line {self.line}"

    @property
    def conversion(self) -> tuple[str, str]:
        return self.from_class, self.to_class

    @property
    def on_diagonal(self) -> bool:
        return self.from_class == self.to_class

    @property
    def cell(self) -> Hashable:
        return self.unit, self.period, self.from_class, self.to_class


@dataclass(frozen=True)
class Matrix:
    """One table."""

    where: str
    keys: list[str]  # its zone and layer columns, sorted
    rows: list[Row]
    square: bool = False
    from_maps: bool = False  # a run wrote it, so a row that it lacks is known to be zero
    has_soil_carbon: bool = False

    @property
    def classes(self) -> set[str]:
        return {name for row in self.rows for name in row.conversion}

    def respelled(self, spelling: Mapping[str, str]) -> Matrix:
        rows = [row._replace(from_class=spelling[row.from_class], to_class=spelling[row.to_class]) for row in self.rows]
        return replace(self, rows=rows)


def grouped(rows: Iterable[Row], key: Callable[[Row], Key]) -> dict[Key, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return dict(groups)


def has_unchanged_land(rows: Iterable[Row]) -> bool:
    """A diagonal of zeros is how a table of changes marks a year without any."""
    return any(row.on_diagonal and row.area_ha > 0 for row in rows)


def areas_before(rows: Iterable[Row]) -> defaultdict[str, float]:
    area_ha: defaultdict[str, float] = defaultdict(float)
    for row in rows:
        area_ha[row.from_class] += row.area_ha
    return area_ha


def areas_after(rows: Iterable[Row]) -> defaultdict[str, float]:
    area_ha: defaultdict[str, float] = defaultdict(float)
    for row in rows:
        area_ha[row.to_class] += row.area_ha
    return area_ha


def rounding_ha(areas_ha: Collection[float]) -> float:
    """How far a sum of these may be off: half of the last decimal in use for each, and no more than half a hectare."""
    decimals = 0
    while decimals < 6 and any(round(area_ha, decimals) != area_ha for area_ha in areas_ha):
        decimals += 1
    return 0.5 * 10.0**-decimals * sum(area_ha > 0 for area_ha in areas_ha) + 1e-9 * sum(areas_ha)


def place(unit: Unit) -> str:
    """For a message: ' in North', or nothing."""
    return f" in {', '.join(unit)}" if unit else ""
