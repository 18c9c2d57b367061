"""Carrying stocks and memories from year to year.

Land that reaches one state by different change years is merged, so a stock is carried as a mean by area. That is
exact, as terms are linear in it. A value on the land has one row for its plain part and, with a soil_carbon layer,
a second for the part that is in proportion to that layer.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Array
from ..land.timeline import Land
from .statements import EndsAt, Flux, Memory, Remember, StartsAt, Statement, Stock
from .terms import SOIL_CARBON, PositivePart, Term, choose
from .view import View

Unknowns = Mapping[Hashable, Array]  # for each stock and memory: its value on 1 January, by (part, state)


class Said(NamedTuple):
    """A statement, with the land that its arrays describe."""

    view: View
    statement: Statement


class Lineage:
    """States of the land in year order, with the part of each that comes from each of last year's."""

    def __init__(self, land: Land, soil_carbon_tc_ha: Array | None, ending_in: Array | None = None) -> None:
        """With `ending_in`, only those states and the ones that they come from."""
        self.years, self.inherit = land.by_year, land.inherit
        self.states: Array | slice = slice(None)
        if ending_in is not None:
            kept = land.leading_to(ending_in)
            own = [np.flatnonzero(kept[rows]) for rows in land.by_year]
            self.inherit = [csr_array((0, 0))] + [
                matrix[now][:, before] for matrix, (before, now) in zip(land.inherit[1:], pairwise(own))
            ]
            self.years = [slice(*ends) for ends in pairwise(np.cumsum([0, *map(len, own)]))]
            self.states = np.flatnonzero(kept)
        self.size = self.years[-1].stop
        self.soil_carbon_tc_ha = None if soil_carbon_tc_ha is None else soil_carbon_tc_ha[self.states]
        self._rows: dict[View, Array] = {}

    def rows_of(self, view: View) -> Array:
        if view not in self._rows:
            self._rows[view] = view.row[self.states]
        return self._rows[view]

    def whole(self, parts: Array, states: slice = slice(None)) -> Array:
        """The parts added up, at the mean soil carbon of each state."""
        if len(parts) == 1 or self.soil_carbon_tc_ha is None:
            return parts[0]
        return parts[0] + parts[1] * self.soil_carbon_tc_ha[states]


@dataclass
class Linear:
    """A term on the states of a lineage: `fixed`, plus each unknown times its number in `per`."""

    fixed: Array
    per: dict[Hashable, Array]

    def given(self, unknowns: Unknowns, states: slice = slice(None)) -> Array:
        total = self.fixed[:, states].copy()
        for key, numbers in self.per.items():
            total += numbers[states] * unknowns[key][:, states]
        return total

    def add(self, other: Linear) -> None:
        self.fixed += other.fixed
        for key, numbers in other.per.items():
            self.per[key] = self.per[key] + numbers if key in self.per else numbers

    def clear(self, states: Array) -> None:
        self.fixed *= ~states
        self.per = {key: numbers * ~states for key, numbers in self.per.items()}


def add_parts(one: Array, other: Array) -> Array:
    """The sum of two values on the land, of which one may lack the part for soil carbon."""
    longer, shorter = (one, other) if len(one) >= len(other) else (other, one)
    total = longer.copy()
    total[: len(shorter)] += shorter
    return total


def stock_of(flux: Flux) -> Stock:
    return flux.stock if isinstance(flux.stock, Stock) else Stock(flux.stock)


def is_carried(term: Term) -> bool:
    return any(key != SOIL_CARBON for key in term.per)


def is_known(term: Term) -> Array:
    return np.isfinite(sum(term.per.values(), np.asarray(term.value)))


def stocks_read(term: Term, where: Array) -> Iterator[tuple[Stock, Array]]:
    """The stocks in a term, each with the rows on which it counts."""
    for key, numbers in term.per.items():
        if isinstance(key, Stock):
            yield key, where & (numbers != 0)
        elif isinstance(key, PositivePart):
            yield from stocks_read(key.term, where & (numbers != 0))


class Carrier:
    """Runs the statements that some terms depend on, through all the years."""

    def __init__(self, lineage: Lineage, said: Iterable[Said], wanted: Iterable[tuple[View, Term]]) -> None:
        self.lineage = lineage
        self.about: defaultdict[Hashable, list[Said]] = defaultdict(list)
        for each in said:
            match each.statement:
                case Flux(gas="C") as flux:
                    self.about[stock_of(flux)].append(each)
                case StartsAt(stock=key) | EndsAt(stock=key) | Remember(memory=key):
                    self.about[key].append(each)
        self.carried: list[Stock | Memory] = []
        self._positive: dict[PositivePart, View] = {}
        self.parts = 1
        for view, term in wanted:
            self._gather(view, term)
        self.unknowns = self._run()

    def _gather(self, view: View, term: Term) -> None:
        for key in term.per:
            if key == SOIL_CARBON:
                self.parts = 2
            elif isinstance(key, PositivePart):
                self._gather(view, key.term)
                self._positive[key] = view
            elif isinstance(key, Stock | Memory) and key not in self.carried:
                self.carried.append(key)
                for own_view, statement in self.about[key]:
                    self._gather(own_view, term_of(statement))

    def on_states(self, view: View, term: Term, where: Array | bool = True) -> Linear:
        """Zero outside `where`, and where the term is not known."""
        rows, counts = self.lineage.rows_of(view), np.broadcast_to(where & is_known(term), len(view))
        fixed = [term.value, term.per.get(SOIL_CARBON, 0.0)][: self.parts]
        return Linear(
            np.array([np.where(counts, numbers, 0.0) for numbers in fixed]).take(rows, axis=1),
            {key: np.where(counts, numbers, 0.0).take(rows) for key, numbers in term.per.items() if key != SOIL_CARBON},
        )

    def holds_on(self, view: View, end: EndsAt) -> Array:
        return (end.where & is_known(end.value)).take(self.lineage.rows_of(view))

    def _closing(self, key: Stock | Memory) -> Linear:
        """The value on 31 December, from those on 1 January."""
        closing = Linear(np.zeros((self.parts, self.lineage.size)), {})
        if isinstance(key, Stock):
            closing.per[key] = np.ones(self.lineage.size)
        by_view: dict[View, Term] = {}  # adding up on a view's few rows is much faster than on the states
        for view, statement in self.about[key]:
            if isinstance(statement, Flux):
                by_view[view] = by_view.get(view, 0.0) + choose(statement.where, statement.rate, 0.0)
            elif isinstance(statement, Remember):
                closing = self.on_states(view, statement.value)
        for view, term in by_view.items():
            closing.add(self.on_states(view, term))
        for view, statement in self.about[key]:
            if isinstance(statement, EndsAt):
                closing.clear(self.holds_on(view, statement))
                closing.add(self.on_states(view, statement.value, statement.where))
        return closing

    def first_day(self, key: Stock | Memory) -> Array:
        """NaN where no model knows the stock."""
        first = self.lineage.years[0]
        value = np.full((self.parts, first.stop), np.nan if isinstance(key, Stock) else 0.0)
        for view, statement in self.about[key]:
            if isinstance(statement, StartsAt):
                rows, term = self.lineage.rows_of(view)[first], statement.value
                stated = [term.value, term.per.get(SOIL_CARBON, 0.0)][: self.parts]
                known = np.broadcast_to(is_known(term), len(view))[rows]
                value = np.where(known, [np.broadcast_to(part, len(view))[rows] for part in stated], value)
        return value

    def _run(self) -> Unknowns:
        lineage = self.lineage
        closing = {key: self._closing(key) for key in self.carried}
        positive = {key: self.on_states(view, key.term) for key, view in self._positive.items()}
        unknowns: dict[Hashable, Array] = {key: np.empty((self.parts, lineage.size)) for key in (*closing, *positive)}
        for key in closing:
            unknowns[key][:, lineage.years[0]] = np.nan_to_num(self.first_day(key))
        for index, states in enumerate(lineage.years):
            for part, linear in positive.items():
                value = linear.given(unknowns, states)
                unknowns[part][:, states] = value * (lineage.whole(value, states) > 0)
            if index + 1 < len(lineage.years):
                for key, linear in closing.items():
                    for at, values in enumerate(linear.given(unknowns, states)):
                        unknowns[key][at, lineage.years[index + 1]] = lineage.inherit[index + 1] @ values
        return unknowns

    def value(self, view: View, term: Term, where: Array | bool = True) -> Array:
        """By (part, state)."""
        return self.on_states(view, term, where).given(self.unknowns)

    def unknown_stock(self, stock: Stock) -> tuple[Array, Array]:
        """The states with land whose stock no model knows: on 1 January, and on 31 December."""
        opening, stated = np.zeros((2, self.lineage.size), bool)
        for view, statement in self.about[stock]:
            if isinstance(statement, EndsAt):
                stated |= self.holds_on(view, statement)
        opening[self.lineage.years[0]] = np.isnan(self.first_day(stock)[0])
        for inherit, (before, now) in zip(self.lineage.inherit[1:], pairwise(self.lineage.years)):
            opening[now] = inherit @ (opening[before] & ~stated[before]) > 0
        return opening, opening & ~stated


def term_of(statement: Statement) -> Term:
    if isinstance(statement, Flux):
        return statement.rate
    return statement.value if isinstance(statement, StartsAt | EndsAt | Remember) else Term(0.0)
