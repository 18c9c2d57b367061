"""Looking a factor up for rows of land. A factor that is missing is an error, never a zero."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import limits
from ..arrays import Array
from ..errors import InputError, Problems, listing
from ..notes import warn
from .schema import ANY, Factor, Method
from .terms import Term, evaluate, named
from .view import View

_NUMBER_LINES = {"year": range(limits.FIRST_YEAR, limits.LAST_YEAR + 1), "age": range(1001)}


class Factors:
    """A method's factors as one pool model sees them on its land."""

    def __init__(self, method: Method, land: View, values: Mapping[str, Array], chosen: Array) -> None:
        self.method, self.land, self.values = method, land, values
        self.chosen = chosen  # the rows that the method applies this pool to
        self.problems = Problems()

    def has(self, name: str) -> bool:
        factor = self.method.quantities.get(name)
        return factor is not None and bool(factor.rows or factor.formula)

    def __call__(self, name: str, where: Any = True, default: Any = None, **keys: Array) -> Term:
        """The factor for each row. It must exist `where` it is needed, unless it has a `default`.

        `keys` stand in for the land's own columns, as in `use=land.opening_use`.
        """
        if default is not None and not self.has(name):
            return named(name, default)
        factor = self.method.quantities[name]
        if factor.formula:
            return evaluate(factor.expression, lambda operand: self(operand, where, default, **keys))
        rows = self._rows(name, factor, keys)
        if default is None:
            self._judge(name, factor, rows, where, keys)
        below, above, part, _ = rows
        values = np.append(self.values[name], np.nan if default is None else default)
        return named(name, values[below] if part is None else values[below] * (1 - part) + values[above] * part)

    def number(self, name: str) -> float:
        """A factor that has to be one number for all land."""
        if any(self.method.quantities[each].by for each in self.method.with_operands([name])):
            raise InputError(f"factor '{name}'", "it varies, but the model needs one number.", "give a single value.")
        return float(np.ravel(self(name).value)[0])

    def per_hectare(self, name: str, over: Array) -> tuple[Term, Array]:
        """Activity data shared evenly `over` land, and the rows whose year has data."""
        factor, land = self.method.quantities[name], self.land
        entry = self._rows(name, factor, {})[0]
        area_ha = np.bincount(entry[over & (entry >= 0)], land.area_ha[over & (entry >= 0)], len(factor.rows))
        for row in (factor.rows[index] for index in np.flatnonzero(area_ha == 0)):
            if row.value and int(row.keys[factor.by.index("year")]) in land.years:
                raise InputError(
                    factor.source,
                    f"'{name}' is {row.value:g} for {listing(row.keys)}, but there is no land that it could be on.",
                    "check the zone's name, and give the amounts of the mapped area only.",
                )
        shared_ha = named(f"hectares that {name} is shared over", np.append(area_ha, 0)[entry])
        return self(name, default=np.nan) / shared_ha, (entry >= 0) & (shared_ha.value > 0)

    def _rows(self, name: str, factor: Factor, keys: Mapping[str, Array]) -> tuple[Array, Array, Array | None, Array]:
        """The table rows to blend for each row of land (-1 for none), and whether a year lies beyond the table."""
        land = self.land
        size = len(next(iter(keys.values()))) if keys else len(land)
        columns = [keys[key] if key in keys else land.key(key) for key in factor.by]
        # Look-ups by the land's own columns are kept, as every draw repeats them.
        names = {id(column): key for key, column in land.columns.items()}
        lookup = (name, size, *(names.get(id(column)) for column in columns))
        if lookup in land.lookups:
            return land.lookups[lookup]
        if name not in land.lookups:
            land.lookups[name] = _grid(factor, land)
        at = tuple(
            np.clip(column - line.start, 0, len(line) - 1) if (line := _NUMBER_LINES.get(key)) else column
            for key, column in zip(factor.by, columns)
        )
        below, above, part, beyond = (np.broadcast_to(grid[at], size) for grid in land.lookups[name])
        found = below, above, part if part.any() else None, beyond
        if None not in lookup:
            land.lookups[lookup] = found
        return found

    def _judge(self, name: str, factor: Factor, rows: Any, where: Any, keys: Mapping[str, Array]) -> None:
        if self.land.judged:
            return
        missing, beyond = (rows[0] < 0) & where, rows[3] & where
        if missing.any():
            columns = [(key, keys[key] if key in keys else self.land.key(key)) for key in factor.by]
            cases = dict.fromkeys(
                " and ".join(f"{key} {self.land.word(key, codes[row])}" for key, codes in columns)
                for row in np.flatnonzero(missing)
            )
            error = InputError(
                f"method {self.method.name}",
                f"the factor '{name}' ({factor.unit}) has no value" + (f" for {listing(cases)}." if factor.by else "."),
                f"give it under [factors.{name}] in the project file."
                + (f" It is {factor.about}." if factor.about else ""),
            )
            self.problems.add(error)  # the model goes on with NaN, so that its other gaps are found too
        if beyond.any() and "year" in factor.by and factor.between_years == "linear":
            years = [int(row.keys[factor.by.index("year")]) for row in factor.rows]
            warn(f"'{name}' is given for {min(years)} to {max(years)}. Other years take the nearest year's value.")


def _grid(factor: Factor, land: View) -> tuple[Array, Array, Array, Array]:
    """For every combination of keys: the rows below and above it, the way between them, and whether it is beyond."""
    words = [[str(n) for n in _NUMBER_LINES[key]] if key in _NUMBER_LINES else land.words(key) for key in factor.by]
    places = [{word: place for place, word in enumerate(texts)} for texts in words]
    entry = np.full([len(texts) for texts in words], -1)
    for index in sorted(range(len(factor.rows)), key=lambda i: -factor.rows[i].keys.count(ANY)):
        at = [slice(None) if key == ANY else place.get(key) for key, place in zip(factor.rows[index].keys, places)]
        if None not in at:
            entry[tuple(at)] = index
    axis = next((axis for axis, key in enumerate(factor.by) if key in _NUMBER_LINES), None)
    if axis is None or factor.between_years == "none":
        return entry, entry, np.zeros(entry.shape, "f4"), np.zeros(entry.shape, bool)
    entry = np.moveaxis(entry, axis, -1)
    place, last = np.arange(entry.shape[-1]), entry.shape[-1] - 1
    before = np.maximum.accumulate(np.where(entry >= 0, place, -1), axis=-1)
    after = np.minimum.accumulate(np.where(entry >= 0, place, last + 1)[..., ::-1], axis=-1)[..., ::-1]
    beyond = (before < 0) | (after > last)
    before, after = (
        np.where(before < 0, after, before).clip(0, last),
        np.where(after > last, before, after).clip(0, last),
    )
    part = np.where(beyond | (factor.between_years == "step"), 0, (place - before) / np.maximum(after - before, 1))
    below, above = (np.take_along_axis(entry, ends, axis=-1) for ends in (before, after))
    below, above, part, beyond = (np.moveaxis(grid, -1, axis) for grid in (below, above, part, beyond))
    return below, above, part, beyond


def constant(method: Method, name: str, unit: str | None = None, *keys: str) -> float:
    """One number of a method, for models that work without land."""
    factor = method.factors.get(name)
    found = [row.value for row in factor.rows if tuple(row.keys) == keys] if factor else []
    if not factor or not found or (unit and not factor.is_in(unit)):
        wanted = f"one value of '{name}'" + f" in {unit}" * bool(unit) + f" for {listing(keys)}" * bool(keys)
        raise InputError(f"method {method.name}", f"it lacks {wanted}.", "give it, or use a method that has it.")
    return found[0]
