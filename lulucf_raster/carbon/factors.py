"""A method's factors as a pool model sees them. A factor that is missing is an error, never a zero."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, group_rows
from ..errors import InputError, Problems, listing
from ..land.changes import has_value
from ..methods.formulas import evaluate
from ..methods.schema import ANY, ByCell, Factor, Method
from ..notes import warn
from ..raster.measures import SOIL_CARBON
from .causes import Cause
from .land import OWN_KEYS, Keys, Land
from .lookup import Found, find_rows
from .statements import Notation
from .tally import Tally
from .terms import NotLinear, Term, choose, named

Values = Mapping[str, Array]  # for each factor: its rows' values, or for a formula what it is multiplied by
_GIVEN_BY_THE_MODEL = ("age", "item")
_FIXED_KEYS = ("use", "category", "soil_use", "zone", "organic")


class Shared(NamedTuple):
    """Activity data on each hectare of the land that it is shared over."""

    amount: Term
    has_data: Array
    notation: dict[str, Array]  # where there is no amount: the land with each key

    def notations(self, pool: str, over: Array | bool = True, gas: str = "C") -> Iterator[Notation]:
        for key, rows in self.notation.items():
            yield Notation(pool, key, over & rows, gas)


class LookUp(NamedTuple):
    factor: str
    found: Found | None  # None for a formula
    where: Array | bool


@dataclass
class Audit:
    """What the first evaluation of a model notes, and the draws can skip."""

    problems: Problems = field(default_factory=Problems)
    lookups: list[LookUp] = field(default_factory=list)
    tally: Tally = field(default_factory=Tally)


@dataclass(frozen=True)
class Factors:
    method: Method
    land: Land
    values: Values
    central: Values
    chosen: Array  # the rows that the method applies this pool to
    audit: Audit | None = None
    cause: Cause | None = None  # the one kind of change that this pool is for

    @property
    def quiet(self) -> Factors:
        """For a look-up that counts as no use of the factor, and reports no problem."""
        return replace(self, audit=None)

    @property
    def undrawn(self) -> Factors:
        """The central values, also in a Monte Carlo draw."""
        return replace(self, values=self.central)

    def has(self, name: str) -> bool:
        factor = self.method.quantities.get(name)
        return factor is not None and bool(factor.rows or factor.formula)

    def has_all_of(self, name: str) -> bool:
        """Whether a factor has values, and so has all that its formula uses."""
        return self.has(name) and all(map(self.has, self.method.with_operands([name], gaps=False)))

    def lacks(self, name: str, of: Keys = OWN_KEYS) -> Array:
        """The rows for which a factor has no value. Asking does not count as using it."""
        return np.broadcast_to(np.isnan(self.quiet.if_given(name, of=of).plain), len(self.land))

    def has_own_row(self, name: str, of: Keys) -> Array:
        """Where a factor's value stands in its table, and is not filled in between or beyond its rows."""
        own = np.ones(len(next(iter(of.columns.values()))), bool)
        for table in (each for each in self.method.with_operands([name]) if not self.method.quantities[each].formula):
            found = self._find(table, of)
            own &= (found.below >= 0) & (found.part == 0) & ~found.beyond
        return own

    def warn_of(self, rows: Array, what: str) -> None:
        """Say `what` of this land, if there is any, with its area in the year when there is most."""
        if self.audit and (most := self.land.largest(rows & self.chosen)):
            warn(f"{most.area_ha:,.2f} ha in {most.year} {what}")

    def __call__(self, name: str, where: Array | bool = True, of: Keys = OWN_KEYS) -> Term:
        """The factor for each row; it must exist `where` it is needed. `of=land.old_use` gives the old use's."""
        return self._look_up(name, where, of, True)

    def if_given(self, name: str, where: Array | bool = True, of: Keys = OWN_KEYS) -> Term:
        """The same, but NaN where the factor has no value."""
        return self._look_up(name, where, of, False) if self.has(name) else named(name, np.nan)

    def on_first_day(self, name: str, where: Array) -> Term:
        """The factor of the use that the record begins with, for a stock to start at. NaN where it has no value."""
        return self.if_given(name, where & self.land.first_year, self.land.old_use)

    def share(self, name: str, where: Array | bool = True, of: Keys = OWN_KEYS) -> Term:
        """A factor that is part of a whole."""
        term = self(name, where, of)
        if self.audit and (most := np.where(where, term.value, 0).max()) > 1 + 1e-9:
            self.refuse(name, f"it is {most:g}, but it is part of a whole.", "give a fraction from 0 to 1.")
        return term

    def number(self, name: str) -> float:
        """A factor that has to be one number for all land."""
        if self.method.keys_of(name):
            raise InputError(f"factor '{name}'", "it varies, but the model needs one number.", "give a single value.")
        return float(np.ravel(self(name).value)[0])

    def period(self, name: str) -> Term:
        """The length of a transition. A drawn one is rounded, or else a part of the change would never come."""
        years = self.number(name)
        return self(name) if years == self.undrawn.number(name) else named(name, max(1.0, np.round(years)))

    def whole_years(self, name: str) -> float:
        """The same as a number, for yearly steps that must complete it exactly."""
        years = float(np.ravel(self.period(name).value)[0])
        if self.audit and (years < 1 or years % 1 > 0):
            self.refuse(name, f"it is {years:g}.", "give a whole number of years, from 1.")
        return years

    def soil_carbon_over(self, name: str, where: Array, of: Keys) -> tuple[Term, Term]:
        """The cell's value in the soil_carbon layer, and the table's stock that this value stands in for.

        A layer without a distribution takes that of the table, so a draw must not cancel in their ratio.
        """
        layer = self.land.cell_value(SOIL_CARBON)
        if self.has(SOIL_CARBON):
            return layer.times(self(SOIL_CARBON, where).value), self.if_given(name, where, of)
        return layer, self.undrawn.if_given(name, where, of)

    def changing_keys(self, name: str) -> list[str]:
        """The keys of a factor by which its value can change on land whose use stays the same."""
        fixed = {*_FIXED_KEYS, *self.method.layers, *self.land.timeline.changes.traits}
        return [key for key in self.method.keys_of(name) if key not in fixed]

    def refuse_drift(self, name: str, seen: list[tuple[Array, Keys]], steady: list[str]) -> None:
        """Refuse a factor that differs in time on the same land, `seen` as `where` and `of`, but for `steady` keys."""
        changing = [key for key in self.changing_keys(name) if key not in steady]
        if not self.audit or not changing:
            return
        fixed = [key for key in self.method.keys_of(name) if key not in changing]
        value = np.concatenate([np.asarray(self.quiet.if_given(name, of=of).value)[where] for where, of in seen])
        known = np.isfinite(value)
        keys = [np.concatenate([self.column(key, of)[where] for where, of in seen])[known] for key in fixed]
        same_land, first = group_rows(keys, int(known.sum()))
        if not np.allclose(value[known], value[known][first][same_land], rtol=1e-12, atol=0):
            given = [
                each for each in self.method.with_operands([name]) if changing[0] in self.method.quantities[each].by
            ]
            self.refuse(
                given[0],
                f"it varies by {changing[0]}, but the model follows it only at a change of land use.",
                "give one value for each use; for a change of management, copy the method and add a use.",
            )

    def refuse(self, name: str, cause: str, fix: str) -> None:
        """The model goes on, so that its other problems are found too."""
        if self.audit:
            self.audit.problems.add(InputError(f"factor '{name}'", cause, fix))

    def per_hectare(self, name: str, over: Array) -> Shared:
        """Activity data shared evenly `over` land."""
        amounts, land = self.method.quantities[name], self.land
        row = self._find(name, OWN_KEYS).below
        area_ha = np.bincount(row[over & (row >= 0)], land.area_ha[over & (row >= 0)], len(amounts.rows))
        if self.audit:
            self._judge_amounts(name, area_ha, self.audit)
        shared_ha = np.append(area_ha, 0)[row]
        amount = named(name, np.append(self.values[name], np.nan)[row])
        keys = np.array([*(each.notation or "" for each in amounts.rows), "NE"])[row]
        notation = {key: keys == key for key in np.unique(keys).tolist() if key and amounts.rows}
        per_ha = amount / named(f"hectares that {name} is shared over", shared_ha)
        return Shared(per_ha, (keys == "") & (shared_ha > 0), notation)

    def _judge_amounts(self, name: str, area_ha: Array, audit: Audit) -> None:
        amounts, land = self.method.quantities[name], self.land
        zones = {ANY, *(land.words("zone")[code] for code in np.unique(land.key("zone")))}
        for index, (row, ha) in enumerate(zip(amounts.rows, area_ha)):
            keys = dict(zip(amounts.by, row.keys))
            elsewhere = land.has("zone") and keys.get("zone", ANY) not in zones  # a national table on one province
            if int(keys["year"]) not in land.years or elsewhere:
                continue
            audit.tally.add(name, [index])
            given = f"'{name}' is {row.value:,.10g} for {listing(key or '*' for key in row.keys)}"
            if row.value and not ha:
                cause = f"{given}, but there is no land that it could be on."
            elif amounts.is_in("ha") and row.value > ha * (1 + 1e-9):
                cause = f"{given}, but the land that it could be on is only {ha:,.2f} ha."
            else:
                continue
            fix = "give the amounts of the mapped area only; a table by zone needs a project with zones."
            raise InputError(amounts.source, cause, fix)

    def _look_up(self, name: str, where: Array | bool, of: Keys, required: bool) -> Term:
        factor = self.method.quantities[name]
        if factor.formula:
            if self.audit:
                self.audit.lookups.append(LookUp(name, None, where))
            return self._by_formula(name, where, of, required)
        if factor.by_cell:
            return self._by_cell(name, factor.by_cell, where, of, required)
        found = self._find(name, of)
        if self.audit:
            self.audit.lookups.append(LookUp(name, found, where))
            self._judge(name, found, where, of, required)
        return named(name, found.values(self.values[name], np.nan))

    def _by_cell(self, name: str, raster: ByCell, where: Array | bool, of: Keys, required: bool) -> Term:
        """A cell has its one value under any use and in any year, but says nothing of woods planted since."""
        in_cell, known = self.land.cell_value(name), self.land.columns[has_value(name)] == 1
        if of.planted_in is not None:
            known = known & ~(of.planted_in >= (raster.date or 0))
        found = self._find(name, of)
        if len(found.below) != len(self.land):
            raise NotLinear("makes a table of it", in_cell)
        if self.audit:
            self.audit.lookups.append(LookUp(name, found, where & known))
        in_cell = in_cell.times(found.values(self.values[name], np.nan))
        if known.all():
            return in_cell
        return choose(known, in_cell, self._look_up(raster.gaps, where & ~known, of, required))

    def _by_formula(self, name: str, where: Array | bool, of: Keys, required: bool) -> Term:
        factor = self.method.quantities[name]
        # A formula's own distribution replaces its operands'.
        inner = self.undrawn if factor.uncertainty else self
        term = evaluate(factor.expression, lambda operand: inner._look_up(operand, where, of, required), Term)
        is_stock = factor.is_in("t C/ha") and not factor.signed
        if self.audit and is_stock and any((np.less(part, 0) & where).any() for part in term.parts()):
            gives = "can give" if term.cell_values else "gives"
            self.refuse(name, f"its formula, {factor.formula}, {gives} less than nothing.", "correct the formula.")
        if not factor.uncertainty:
            return term
        return term.times(self.values[name][tuple(self.column(key, of) for key in self.method.drawn_apart(name))])

    def column(self, key: str, of: Keys) -> Array:
        return of.columns[key] if key in of.columns else self.land.key(key)

    def _find(self, name: str, of: Keys) -> Found:
        factor, land = self.method.quantities[name], self.land
        size = len(next(iter(of.columns.values()), land))
        if (name, of.name, size) not in land.lookups:
            for key in (key for key in factor.by if key in _GIVEN_BY_THE_MODEL and key not in of.columns):
                cause = f"it varies by {key}, which the model that uses it cannot follow."
                raise InputError(f"factor '{name}'", cause, f"give it without {key}.")
            columns = {key: self.column(key, of) for key in factor.by}
            words = {key: land.words(key) for key in factor.by}
            land.lookups[name, of.name, size] = find_rows(factor, columns, words, size)
        return land.lookups[name, of.name, size]

    def _judge(self, name: str, found: Found, where: Array | bool, of: Keys, required: bool) -> None:
        assert self.audit
        factor = self.method.quantities[name]
        for row in np.flatnonzero((found.rival >= 0) & where)[:1]:
            one, other = (_row_in_words(factor, rows[row]) for rows in (found.below, found.rival))
            cause = f"its rows for {one} and for {other} both fit land with {self._cases(factor, of, [row])}."
            self.refuse(name, cause, "add a row for that land.")
        if required and (missing := np.flatnonzero((found.below < 0) & where)).size:
            cause = f"the factor '{name}' ({factor.unit}) has no value"
            cause += f" for {self._cases(factor, of, missing)}." if factor.by else "."
            filled = [key for key, own in self.method.factors.items() if own.by_cell and own.by_cell.gaps == name]
            fix = f"give it under [factors.{filled[0] if filled else name}] in the project file"
            fix += ", as a value or a table beside the raster, which lacks some land." if filled else "."
            fix += f" It is {factor.about}." if factor.about else ""
            self.audit.problems.add(InputError(f"method {self.method.name}", cause, fix))
        if required and "year" in factor.by and factor.between_years == "linear":
            at, outside = factor.by.index("year"), found.beyond & where & (found.below >= 0)
            if outside.any() and "age" not in factor.by:
                given = [row.keys for row in factor.rows]
                series = given[found.below[outside][0]]
                years = [
                    int(keys[at]) for keys in given if keys[:at] + keys[at + 1 :] == series[:at] + series[at + 1 :]
                ]
                warn(f"'{name}' is given for {min(years)} to {max(years)}. Other years take the nearest year's value.")

    def _cases(self, factor: Factor, of: Keys, rows: Array | list[int]) -> str:
        columns = {key: self.column(key, of) for key in factor.by}
        cases = (" and ".join(f"{key} {self.land.word(key, columns[key][row])}" for key in columns) for row in rows)
        return listing(dict.fromkeys(cases))


def _row_in_words(factor: Factor, row: int) -> str:
    return " and ".join(f"{key} {text}" for key, text in zip(factor.by, factor.rows[row].keys) if text != ANY)
