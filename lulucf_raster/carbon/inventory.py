"""Applying a method's pool models to the land."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Array, ratio
from ..errors import InputError, Problems, listing
from ..histories.batches import HistorySet
from ..land.follow import Equations, Follower
from ..land.from_maps import FromMaps
from ..land.legend import ACTIVITIES
from ..land.timeline import Timeline
from ..methods.schema import Method
from .carry import Carrier, Lineage, PerHectare, Said, Solved, is_carried, is_known, stocks_read
from .factors import Audit
from .land import Land
from .method_pools import Pool, bind_pools, central_values, tally_of
from .near_misses import refuse_near_misses
from .pasts import Deviations, equations_to_follow, follow
from .rasters import warn_of_late_maps, warn_of_table_values
from .statements import EndsAt, Flux, Remember, StartsAt, Statement
from .tally import Tally
from .terms import Term

CO2_PER_C = 44 / 12
LINES = [f"{letter}.{part}" for letter in "ABCDEF" for part in (1, 2)] + ["G", "memo"]
OUTSIDE_LAND, MEMO = LINES.index("G"), LINES.index("memo")
LandUnits = slice | Array


class ByRow(NamedTuple):
    values: PerHectare
    where: Array
    row: Array | None = None  # of each land unit; None if they are the rows


class Amount(Protocol):
    """Anything given for a hectare of each land unit."""

    def on(self, units: LandUnits = ...) -> PerHectare: ...

    def applies(self, units: LandUnits = ...) -> Array: ...

    def by_row(self, units: slice) -> ByRow:
        """The same, but not spread over the land units where fewer rows serve them all."""


@dataclass(frozen=True)
class OnLandUnits:
    values: PerHectare
    where: Array

    def on(self, units: LandUnits = slice(None)) -> PerHectare:
        return self.values.take(units)

    def applies(self, units: LandUnits = slice(None)) -> Array:
        return self.where[units]

    def by_row(self, units: slice) -> ByRow:
        return ByRow(self.on(units), self.applies(units))


@dataclass(frozen=True, eq=False)
class Estimate:
    """A flux with the pool that gave it, on the land that the method reports it for."""

    pool: Pool
    flux: Flux
    regimes: tuple[str, ...]
    carried: PerHectare | None = None  # the rate, if it depends on a stock or a memory

    @cached_property
    def _on_land(self) -> Array:
        return np.array([np.where(self.flux.where, part, 0.0) for part in self.flux.rate.parts()])

    def on(self, units: LandUnits = slice(None)) -> PerHectare:
        """Tonnes a hectare."""
        if self.carried is not None:
            return self.carried.take(units)
        return PerHectare(self._on_land.take(self.pool.land.row[units], axis=1))

    def applies(self, units: LandUnits = slice(None)) -> Array:
        where = self.flux.where.take(self.pool.land.row[units])
        return where & self.pool.cause.undergone[units] if self.pool.cause else where

    def by_row(self, units: slice) -> ByRow:
        if self.carried is not None or self.pool.cause:
            return ByRow(self.on(units), self.applies(units))
        return ByRow(PerHectare(self._on_land), self.flux.where, self.pool.land.row[units])

    @property
    def gas(self) -> str:
        return "CO2" if self.flux.gas == "C" else self.flux.gas

    @property
    def emitted_per_tonne(self) -> float:
        return -CO2_PER_C if self.flux.gas == "C" else 1.0

    def line(self, own: Array) -> Array:
        return filed_line(self.pool, own)


def filed_line(pool: Pool, own: Array) -> Array:
    """The Convention line that a pool's fluxes are filed under, given their land's own line."""
    under = pool.spec.file_under
    if under in ("remaining", "converted"):
        return own // 2 * 2 + (under == "converted")
    return own if under is None else np.full_like(own, LINES.index(under))


class Inventory:
    """Every flux of a method on every land unit."""

    def __init__(
        self, method: Method, timeline: Timeline, years: range, maps: tuple[HistorySet, FromMaps] | None = None
    ) -> None:
        self.method, self.timeline, self.years, self.zones = method, timeline, years, timeline.changes.zones
        self.maps = maps[1] if maps else None
        refuse_near_misses(method, timeline)
        self.pools, self.central = bind_pools(method, timeline, years), central_values(method, timeline)
        self.statements: dict[Pool, list[Statement]] = {}
        self.tally, problems = Tally(), Problems()
        audits = {pool: Audit(problems) for pool in self.pools}
        for pool, audit in audits.items():
            with problems.catch():
                self.statements[pool] = pool.evaluate(method, self.central, self.central, audit)
                self.tally.update(tally_of(method, pool, self.statements[pool], audit, self._reaches(pool)))
        problems.raise_any()
        self.solved = {regime: Solved() for pool in self.pools for regime in pool.regimes}
        self.equations: Equations | None = None
        self.followed_means = np.empty((0, len(timeline)))
        self.deviations: dict[int, Deviations] = {}
        if maps and timeline.merging.any():
            self._follow(maps[0])
        self.estimates = [estimate for pool in self.pools for estimate in self._estimates(pool)]
        refuse_more_than_the_land(self.of("convention"))
        warn_of_table_values(method, timeline, audits)
        warn_of_late_maps(method, timeline, years, [(each.pool, each.flux) for each in self.of("convention")])

    def _follow(self, histories: HistorySet) -> None:
        said = {regime: self.said(regime) for regime in self.solved}
        self.equations = equations_to_follow(self.timeline, self.lineage, said, self.solved)
        if self.equations:
            means, self.deviations = follow(histories, self.follower, self.timeline, len(self.equations.first_day))
            self.followed_means = np.empty((len(means), len(self.timeline)))
            for solved in self.solved.values():
                for key, number in solved.followed.items():
                    self.followed_means[number] = self.lineage.whole(solved.means[key])
            self.followed_means[:, -means.shape[1] :] = means
            for solved in self.solved.values():
                solved.means = {key: self.followed_means[number, None] for key, number in solved.followed.items()}

    @cached_property
    def follower(self) -> Follower:
        assert self.maps
        return Follower(self.timeline, self.maps, self.equations)

    def carrier(self, regime: str, wanted: Iterable[tuple[Land, Term]], said: list[Said] | None = None) -> Carrier:
        solved = self.solved.setdefault(regime, Solved())
        return Carrier(self.lineage, self.said(regime) if said is None else said, wanted, solved)

    def _reaches(self, pool: Pool) -> Array:
        """The land units that some table reports this pool for, or that such land has been in."""
        return self._before_kyoto if pool.regimes == ("kyoto",) else np.ones(len(self.timeline), bool)

    @cached_property
    def _before_kyoto(self) -> Array:
        return self.timeline.leading_to(self.under_kyoto)

    @cached_property
    def lineage(self) -> Lineage:
        return Lineage(self.timeline, self.measured)

    def said(
        self, regime: str, statements: Mapping[Pool, list[Statement]] | None = None, with_memo_stocks: bool = True
    ) -> list[Said]:
        """What the pool models say in one regime, with each flux where it moves its stock.

        A memo item moves no stock of the inventory, but it does move one that it alone gives.
        """
        given = {**self.statements, **(statements or {})}
        pools = [pool for pool in given if regime in pool.regimes]
        said = [Said(p.land, p.as_it_moves_stocks(each)) for p in pools if not p.is_memo for each in given[p]]
        counted = {each.stock for _, each in said if isinstance(each, StartsAt | EndsAt)}
        for pool in (pool for pool in pools if pool.is_memo and with_memo_stocks):
            own = {each.stock for each in given[pool] if isinstance(each, StartsAt)} - counted
            said += [
                Said(pool.land, pool.as_it_moves_stocks(each))
                for each in given[pool]
                if isinstance(each, Remember) or getattr(each, "stock", None) in own
            ]
        return said

    def _estimates(self, pool: Pool) -> Iterator[Estimate]:
        fluxes = [flux for flux in pool.reported(self.statements[pool]) if flux.where.any()]
        for flux in fluxes:
            for row in np.flatnonzero(flux.where & ~is_known(flux.rate))[:1]:
                cause = f"{flux.rate.in_words(row)} is not a number on some land."
                raise InputError(f"pool model {pool.spec.model}", cause, "check these factors for a division by zero.")
        wanted = [(pool.land, flux.rate) for flux in fluxes if is_carried(flux.rate)]
        carriers = {regime: self.carrier(regime, wanted) for regime in pool.regimes if wanted}
        for flux in fluxes:
            if not is_carried(flux.rate):
                yield Estimate(pool, flux, pool.regimes)
                continue
            for regime, carrier in carriers.items():
                _refuse_unknown_stock(pool, flux, carrier)
                yield Estimate(pool, flux, (regime,), carrier.value(pool.land, flux.rate, flux.where))

    def of(self, regime: str) -> list[Estimate]:
        """A regime's estimates. Memo items belong to no total, and form a regime of their own."""
        if regime == "memo":
            return [estimate for estimate in self.estimates if estimate.pool.is_memo]
        return [estimate for estimate in self.estimates if regime in estimate.regimes and not estimate.pool.is_memo]

    @cached_property
    def own_line(self) -> Array:
        return (self.timeline.column("category") * 2 + self.timeline.column("converted")).astype(np.int16)

    @cached_property
    def under_kyoto(self) -> Array:
        return np.array([name in self.method.kyoto.activities for name in ACTIVITIES])[self.timeline.column("kyoto")]

    @cached_property
    def measured(self) -> Array:
        """By (layer, land unit): the mean value of each measured layer."""
        timeline = self.timeline
        means = np.empty((len(timeline.changes.measures), len(timeline)))
        for held, rows in zip(timeline.changes.held, timeline.by_year):
            for mean, total in zip(means, held.measured):
                by_cohort = ratio(np.bincount(held.cohort, total), np.bincount(held.cohort, held.area_ha))
                mean[rows] = by_cohort[timeline.units["cohort"][rows]]
        return means

    def counted(self, regime: str) -> Array:
        """The land units that a regime's tables report."""
        reported = self.timeline.units["year"] >= self.years.start
        return reported & self.under_kyoto if regime == "kyoto" else reported

    def co2e_per_tonne(self, estimate: Estimate) -> float:
        return estimate.emitted_per_tonne * self.method.gwp[estimate.gas]

    def together(self, estimates: Sequence[Estimate], weights: Iterable[float]) -> OnLandUnits:
        """Their weighted sum. Those on the same rows of land are added up there, as the rows are few."""
        on_rows: dict[Land | Estimate, ByRow] = {}
        for estimate, weight in zip(estimates, weights):
            values, where, row = estimate.by_row(slice(None))
            own, key = ByRow(values * weight, where, row), estimate if row is None else estimate.pool.land
            earlier = on_rows.get(key)
            on_rows[key] = ByRow(earlier.values + own.values, earlier.where | where, row) if earlier else own
        total, applies = PerHectare(np.zeros((1, len(self.timeline)))), np.zeros(len(self.timeline), bool)
        for values, where, row in on_rows.values():
            total += values if row is None else PerHectare(values.parts.take(row, axis=1))
            applies |= where if row is None else where.take(row)
        return OnLandUnits(total, applies)


def refuse_more_than_the_land(estimates: Sequence[Estimate]) -> None:
    """Areas given for one source, such as thick and thin fen, cannot lie on the same hectare."""
    shares: defaultdict[tuple[str, str], dict[str, Array]] = defaultdict(dict)
    for estimate in estimates:
        pool, flux = estimate.pool, estimate.flux
        if flux.fixed_total and flux.activity and flux.activity[0].endswith("_ha"):
            share = np.where(flux.where, flux.activity[1].value, 0)[pool.land.row]
            shares[flux.pool, flux.gas][flux.activity[0]] = share
    for given in shares.values():
        if len(given) > 1 and (most := np.sum(list(given.values()), axis=0).max()) > 1 + 1e-9:
            cause = f"together, {listing(given)} are {most:.0%} of the land that they could be on."
            raise InputError("the activity data", cause, "give the amounts of the mapped area only.")


def _refuse_unknown_stock(pool: Pool, flux: Flux, carrier: Carrier) -> None:
    for stock, rows in stocks_read(flux.rate, flux.where):
        if (rows[pool.land.row] & carrier.unknown_stock(stock)[0]).any():
            cause = f"it needs the stock of {stock.pool}, which no pool model of its regime gives for some land."
            raise InputError(
                f"pool model {pool.spec.model}", cause, "add the model that does, or the factors it needs."
            )
