"""Carrying stocks and memories from year to year.

Land that reaches one land unit by different change years is merged, so a stock is carried as a mean by area. That is
exact, as terms are linear in it; for merged pasts, see `pasts.py`. A value on the land has one row for its plain part
and then one for each measured layer, such as soil_carbon: the part that is in proportion to that layer. Parts at the
end that are zero may be left out.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Array, compact, group_rows
from ..land.changes import ROUNDING
from ..land.timeline import Timeline
from .land import Land
from .statements import EndsAt, Flux, Memory, Notation, Remember, StartsAt, Statement, Stock
from .terms import CellValue, PositivePart, Term

Unknowns = Mapping[Hashable, Array]  # for each stock and memory: its value on 1 January, by (part, land unit)


class Said(NamedTuple):
    """A statement, with the land that its arrays describe."""

    land: Land
    statement: Statement


class Joined(NamedTuple):
    """The rows of some models' lands, combined. Arithmetic on these few rows is much faster than on the land units."""

    row: Array  # of each land unit
    rows_of: dict[Land, Array]  # each land's own row, for each of these


class Lineage:
    """Land units in year order, with the part of each that comes from each of last year's."""

    def __init__(self, timeline: Timeline, measured: Array, ending_in: Array | None = None) -> None:
        """`measured` is by (layer, land unit). With `ending_in`, only those units and the ones that they come from."""
        self.years, self.inherit = timeline.by_year, timeline.inherit
        self.units: Array | slice = slice(None)
        if ending_in is not None:
            kept = timeline.leading_to(ending_in)
            own = [np.flatnonzero(kept[rows]) for rows in timeline.by_year]
            self.inherit = [csr_array((0, 0))] + [
                matrix[now][:, before] for matrix, (before, now) in zip(timeline.inherit[1:], pairwise(own))
            ]
            self.years = [slice(*ends) for ends in pairwise(np.cumsum([0, *map(len, own)]))]
            self.units = np.flatnonzero(kept)
        self.size = self.years[-1].stop
        self.measured = measured[:, self.units]
        self._joined: dict[frozenset[Land], Joined] = {}

    def join(self, lands: Iterable[Land]) -> Joined:
        own = list(dict.fromkeys(lands))
        if (key := frozenset(own)) not in self._joined:
            rows = [land.row[self.units] for land in own]
            if len(own) == 1:
                self._joined[key] = Joined(rows[0], {own[0]: np.arange(len(own[0]))})
            else:
                row, first = group_rows(rows)
                self._joined[key] = Joined(compact(row, len(first)), {land: its[first] for land, its in zip(own, rows)})
        return self._joined[key]

    def forget(self) -> None:
        """Frees the joins, which are made again if they are needed."""
        self._joined = {}

    def whole(self, parts: Array, units: slice | Array = slice(None)) -> Array:
        """The parts added up, at each land unit's mean of the measured layers."""
        return sum((part * mean[units] for part, mean in zip(parts[1:], self.measured)), parts[0])


@dataclass(frozen=True)
class Linear:
    """A term on some rows of land: `fixed`, plus each unknown times its number in `per`."""

    row: Array  # of each land unit of a lineage
    fixed: Array  # by (part, row)
    per: dict[Hashable, Array]

    def given(self, unknowns: Unknowns, units: slice = slice(None)) -> Array:
        """By (part, land unit)."""
        from .kernels import add_product

        row = self.row[units]
        total = self.fixed.take(row, axis=1) if self.fixed.any() else np.zeros((len(self.fixed), len(row)))
        for key, numbers in self.per.items():
            if numbers.any():
                for part, values in zip(total, np.broadcast_to(unknowns[key][:, units], total.shape)):
                    add_product(numbers, row, values, part)
        return total

    def __add__(self, other: Linear) -> Linear:
        shared = {key: self.per[key] + other.per[key] for key in self.per.keys() & other.per.keys()}
        return Linear(self.row, self.fixed + other.fixed, {**self.per, **other.per, **shared})

    def __mul__(self, numbers: Array | float) -> Linear:
        return Linear(self.row, self.fixed * numbers, {key: each * numbers for key, each in self.per.items()})


@dataclass(frozen=True)
class PerHectare:
    """An amount on each land unit, by (part, land unit).

    Where the land of a unit differs in a stock, `per` has what each t C/ha above the unit's mean adds to the amount.
    """

    parts: Array
    per: Mapping[int, Array] = field(default_factory=dict)  # by the stock's number among those that are followed

    def __add__(self, other: PerHectare) -> PerHectare:
        longer, shorter = sorted((self.parts, other.parts), key=len, reverse=True)
        total = longer[: len(shorter)] + shorter
        if len(longer) > len(shorter):
            total = np.vstack([total, longer[len(shorter) :]])
        shared = {key: self.per[key] + other.per[key] for key in self.per.keys() & other.per.keys()}
        return PerHectare(total, {**self.per, **other.per, **shared})

    def __mul__(self, numbers: Array | float) -> PerHectare:
        return PerHectare(self.parts * numbers, {key: each * numbers for key, each in self.per.items()})

    def take(self, units: slice | Array) -> PerHectare:
        return PerHectare(self.parts[:, units], {key: each[units] for key, each in self.per.items()})


@dataclass
class Solved:
    """The stocks and memories of one regime that have been worked out already."""

    means: dict[Hashable, Array] = field(default_factory=dict)
    followed: dict[Hashable, int] = field(default_factory=dict)  # those that differ within land units, numbered


def stock_of(flux: Flux) -> Stock:
    return flux.stock if isinstance(flux.stock, Stock) else Stock(flux.stock)


def is_carried(term: Term) -> bool:
    return len(term.per) > len(term.cell_values)


def is_known(term: Term) -> Array:
    return np.isfinite(sum(term.per.values(), np.asarray(term.plain)))


def holds(end: EndsAt) -> Array:
    return end.where & is_known(end.value)


def stocks_read(term: Term, where: Array) -> Iterator[tuple[Stock, Array]]:
    """The stocks in a term, each with the rows on which it counts."""
    for key, numbers in term.per.items():
        if isinstance(key, Stock):
            yield key, where & (numbers != 0)
        elif isinstance(key, PositivePart):
            yield from stocks_read(key.term, where & (numbers != 0))


class Carrier:
    """Runs the statements that some terms depend on, through all the years."""

    def __init__(
        self, lineage: Lineage, said: Iterable[Said], wanted: Iterable[tuple[Land, Term]], solved: Solved | None = None
    ) -> None:
        self.lineage, self.solved = lineage, solved or Solved()
        self.about: defaultdict[Hashable, list[Said]] = defaultdict(list)
        for each in said:
            match each.statement:
                case Flux(gas="C") as flux:
                    self.about[stock_of(flux)].append(each)
                case StartsAt(stock=key) | EndsAt(stock=key) | Remember(memory=key):
                    self.about[key].append(each)
        self.carried: list[Stock | Memory] = []
        self.positive: dict[PositivePart, Land] = {}
        self.parts = 1
        for land, term in wanted:
            self._gather(land, term)
        self.unknowns = self._run()

    def _gather(self, land: Land, term: Term) -> None:
        for key in term.per:
            if isinstance(key, CellValue):
                self.parts = max(self.parts, key.part + 1)
            elif isinstance(key, PositivePart):
                on_soil = any(isinstance(each, Stock) and each.pool == "mineral_soil" for each in key.term.per)
                assert land.timeline.rules.soils_apart or not on_soil, "add this model to tells_gain_from_loss"
                self._gather(land, key.term)
                self.positive[key] = land
            elif isinstance(key, Stock | Memory) and key not in self.carried:
                self.carried.append(key)
                if not self.about[key]:  # named, as by a flux of N2O, but moved by nothing
                    self.about[key].append(Said(land, Notation("", "", np.zeros(len(land), bool))))
                for own_land, statement in self.about[key]:
                    self._gather(own_land, term_of(statement))

    def land_of(self, key: Stock | Memory) -> Joined:
        """That of all the models that say something about it."""
        return self.lineage.join(land for land, _ in self.about[key])

    def linear(self, land: Land, term: Term, where: Array | bool = True, on: Joined | None = None) -> Linear:
        """Zero outside `where`, and where the term is not known."""
        on = on or self.lineage.join([land])
        rows, counts = on.rows_of[land], np.broadcast_to(where & is_known(term), len(land))
        fixed = term.parts(self.parts)[: self.parts]
        carried = {key: numbers for key, numbers in term.per.items() if not isinstance(key, CellValue)}
        return Linear(
            on.row,
            np.array([np.where(counts, numbers, 0.0) for numbers in fixed]).take(rows, axis=1),
            {key: np.where(counts, numbers, 0.0).take(rows) for key, numbers in carried.items()},
        )

    def closing(self, key: Stock | Memory) -> Linear:
        """The value on 31 December, from those on 1 January."""
        on = self.land_of(key)
        closing = self.linear(self.about[key][0].land, key.opening if isinstance(key, Stock) else Term(0.0), on=on)
        for land, statement in self.about[key]:
            if isinstance(statement, Flux):
                closing += self.linear(land, statement.rate, statement.where, on)
            elif isinstance(statement, Remember):
                closing = self.linear(land, statement.value, on=on)
        for land, end in self.about[key]:
            if isinstance(end, EndsAt):
                closing = closing * ~holds(end)[on.rows_of[land]] + self.linear(land, end.value, end.where, on)
        return closing

    def first_day(self, key: Stock | Memory) -> Array:
        """NaN where no model knows the stock."""
        first = self.lineage.years[0]
        value = np.full((self.parts, first.stop), np.nan if isinstance(key, Stock) else 0.0)
        for land, statement in self.about[key]:
            if isinstance(statement, StartsAt):
                rows, term = self.lineage.join([land]).row[first], statement.value
                stated = term.parts(self.parts)[: self.parts]
                known = np.broadcast_to(is_known(term), len(land))[rows]
                value = np.where(known, [np.broadcast_to(part, len(land))[rows] for part in stated], value)
        return value

    def _run(self) -> Unknowns:
        lineage, means = self.lineage, self.solved.means
        known = {key: self._padded(means[key]) for key in (*self.carried, *self.positive) if key in means}
        closing = {key: self.closing(key) for key in self.carried if key not in known}
        positive = {key: self.linear(land, key.term) for key, land in self.positive.items() if key not in known}
        unknowns: dict[Hashable, Array] = {key: np.empty((self.parts, lineage.size)) for key in (*closing, *positive)}
        unknowns.update(known.items())
        for key in closing:
            unknowns[key][:, lineage.years[0]] = np.nan_to_num(self.first_day(key))
        for index, units in enumerate(lineage.years if closing or positive else ()):
            for part, linear in positive.items():
                value = linear.given(unknowns, units)
                unknowns[part][:, units] = value * (lineage.whole(value, units) > ROUNDING)
            if index + 1 < len(lineage.years):
                for key, linear in closing.items():
                    for at, values in enumerate(linear.given(unknowns, units)):
                        unknowns[key][at, lineage.years[index + 1]] = lineage.inherit[index + 1] @ values
        return unknowns

    def _padded(self, parts: Array) -> Array:
        lacking = self.parts - len(parts)
        return np.vstack([parts, np.zeros((lacking, parts.shape[1]))]) if lacking > 0 else parts[: self.parts]

    def value(self, land: Land, term: Term, where: Array | bool = True) -> PerHectare:
        return self.on_units(self.linear(land, term, where))

    def on_units(self, linear: Linear) -> PerHectare:
        followed = self.solved.followed
        per = {followed[key]: numbers[linear.row] for key, numbers in linear.per.items() if key in followed}
        return PerHectare(linear.given(self.unknowns), per)

    def unknown_stock(self, stock: Stock, from_here_on: Array | None = None) -> tuple[Array, Array]:
        """The land units with land whose stock no model knows: on 1 January, and on 31 December.

        With `from_here_on`, it is known until the land reaches one of those units.
        """
        opening, stated = np.zeros((2, self.lineage.size), bool)
        for land, statement in self.about[stock]:
            if isinstance(statement, EndsAt):
                stated |= holds(statement).take(self.lineage.join([land]).row)
        if from_here_on is None:
            opening[self.lineage.years[0]] = np.isnan(self.first_day(stock)[0])
        else:
            opening |= from_here_on
        for inherit, (before, now) in zip(self.lineage.inherit[1:], pairwise(self.lineage.years)):
            if (unknown := opening[before] & ~stated[before]).any():
                opening[now] |= inherit @ unknown > 0
        return opening, opening & ~stated


def term_of(statement: Statement) -> Term:
    if isinstance(statement, Flux):
        return statement.rate
    return statement.value if isinstance(statement, StartsAt | EndsAt | Remember) else Term(0.0)
