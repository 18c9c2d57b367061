"""A table of histories, with a column for each map and layer."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypedDict

import numpy as np

from ..arrays import NODATA, Array, group_rows, ratio, sum_groups
from ..names import ZONE
from ..raster.measures import Measure

Columns = dict[str, Array]


class Summed(NamedTuple):
    """A measured layer on each row."""

    total: Array  # value x hectares
    area_ha: Array  # the part of the area that has a value

    @property
    def mean(self) -> Array:
        return ratio(self.total, self.area_ha, np.nan)


class Amounts(TypedDict):
    """All that adds up when rows are merged."""

    area_ha: Array
    cells: Array | None
    measured: Mapping[Measure, Summed]


def amounts_from(columns: Mapping[str, Array], measures: Iterable[Measure]) -> Amounts:
    measured = {measure: Summed(columns[measure.total], columns[measure.area]) for measure in measures}
    return {"area_ha": columns["area_ha"], "cells": columns.get("cells"), "measured": measured}


class HasAmounts:
    area_ha: Array
    cells: Array | None
    measured: Mapping[Measure, Summed]

    @property
    def amounts(self) -> Columns:
        """As plain columns; `amounts_from` is the way back."""
        found = {"area_ha": self.area_ha} | ({} if self.cells is None else {"cells": self.cells})
        for measure, own in self.measured.items():
            found |= {measure.total: own.total, measure.area: own.area_ha}
        return found

    def each_amount(self, function: Callable[[Array], Array]) -> Amounts:
        return amounts_from({name: function(values) for name, values in self.amounts.items()}, self.measured)


@dataclass(frozen=True)
class Histories(HasAmounts):
    """One row for each distinct combination of classes, in sorted order."""

    years: list[int]
    codes: Columns  # lu_YEAR for each date, then the class layers, then the zone
    area_ha: Array
    cells: Array | None = None
    labels: Mapping[str, list[str]] = field(default_factory=dict)  # for columns whose codes stand for texts
    measured: Mapping[Measure, Summed] = field(default_factory=dict)
    origins: Mapping[str, str] = field(default_factory=dict)  # the file behind each column, for messages

    def __len__(self) -> int:
        return len(self.area_ha)

    @property
    def layers(self) -> list[str]:
        return [name for name in list(self.codes)[len(self.years) :] if name != ZONE]

    def land_use(self, year: int) -> Array:
        return self.codes[f"lu_{year}"]

    def shown(self, name: str, rows: Array | slice = slice(None)) -> Array:
        """A column as the tables print it."""
        codes = self.codes[name][rows]
        missing = codes == NODATA
        if name not in self.labels and not missing.any():
            return codes
        shown = (
            np.array(self.labels[name], object)[np.where(missing, 0, codes)]
            if name in self.labels
            else codes.astype(object)
        )
        shown[missing] = "nodata"
        return shown

    def size(self, rows: Array) -> str:
        """How much land these rows hold, for a message."""
        hectares = f"{self.area_ha[rows].sum():,.2f} ha"
        return hectares if self.cells is None else f"{self.cells[rows].sum()} cells, {hectares}"

    def summed_by(self, names: Sequence[str]) -> tuple[Histories, Array]:
        """The table with only these columns, sorted and with equal rows added up, and each row's place in it."""
        group, first = group_rows([self.codes[name] for name in names], len(self))
        amounts = self.each_amount(lambda values: sum_groups(group, values, len(first)))
        years = [year for year in self.years if f"lu_{year}" in names]
        codes = {name: self.codes[name][first] for name in names}
        return replace(self, years=years, codes=codes, **amounts), group

    def columns(self) -> Columns:
        """The content of histories.csv."""
        table = {name: self.shown(name) for name in self.codes}
        if self.cells is not None:
            table["cells"] = self.cells
        table["area_ha"] = self.area_ha
        for measure, own in self.measured.items():
            table |= {measure.column: own.mean, measure.area: own.area_ha}
        return table


def ordered_zones(codes: Array, labels: list[str]) -> tuple[Array, list[str]]:
    """Zones in the order of their names, numbers by value and `outside` last, however the source had them."""

    def rank(index: int) -> tuple[bool, list[str], str]:
        name = labels[index]
        return (
            name.rstrip("_") == "outside",
            [p.zfill(20) if p.isdecimal() else p for p in re.split(r"(\d+)", name.casefold())],
            name,
        )

    order = sorted(range(len(labels)), key=rank)
    return np.argsort(order)[codes], [labels[index] for index in order]


def name_outside(codes: Array, labels: list[str] | None) -> tuple[Array, list[str]]:
    """Zones as indices into names, with land in no zone as a zone of its own."""
    outside = codes == NODATA
    if labels is None:
        values = np.unique(codes[~outside])
        labels, codes = [str(value) for value in values], np.searchsorted(values, codes)
    name = "outside"
    while name in labels:
        name += "_"
    return ordered_zones(np.where(outside, len(labels), codes), [*labels, name] if outside.any() else labels)
