"""Applying a method's pool models to the land, and adding the fluxes up in any grouping."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Array, group_rows, ratio
from ..errors import InputError, Problems, listing
from ..land.changes import Dimension
from ..land.legend import ACTIVITIES
from ..land.timeline import Timeline
from ..methods.schema import Method
from .carry import Carrier, Lineage, Said, Unknowns, is_carried, is_known, stocks_read
from .factors import Audit
from .method_pools import Pool, bind_pools, central_values, tally_of
from .near_misses import refuse_near_misses
from .statements import EndsAt, Flux, Remember, StartsAt, Statement
from .tally import Tally
from .terms import SOIL_CARBON

CO2_PER_C = 44 / 12
LINES = [f"{letter}.{part}" for letter in "ABCDEF" for part in (1, 2)] + ["G", "memo"]
OUTSIDE_LAND, MEMO = LINES.index("G"), LINES.index("memo")
LandUnits = slice | Array


class Amount(Protocol):
    """Anything given for a hectare of each land unit."""

    def parts(self, units: LandUnits = ...) -> Array:
        """By (part, land unit). A second part is for each t C/ha of the soil_carbon layer."""

    def applies(self, units: LandUnits = ...) -> Array: ...


@dataclass(frozen=True)
class OnLandUnits:
    values: Array  # by (part, land unit)
    where: Array

    def parts(self, units: LandUnits = slice(None)) -> Array:
        return self.values[:, units]

    def applies(self, units: LandUnits = slice(None)) -> Array:
        return self.where[units]


@dataclass(frozen=True, eq=False)
class Estimate:
    """A flux with the pool that gave it, on the land that the method reports it for."""

    pool: Pool
    flux: Flux
    regimes: tuple[str, ...]
    carried: Array | None = None  # the rate by (part, land unit), if it depends on a stock or a memory

    @cached_property
    def _on_land(self) -> Array:
        rate = self.flux.rate
        parts = [rate.value, rate.per[SOIL_CARBON]] if SOIL_CARBON in rate.per else [rate.value]
        return np.array([np.where(self.flux.where, part, 0.0) for part in parts])

    def parts(self, units: LandUnits = slice(None)) -> Array:
        """Tonnes a hectare."""
        return self._on_land[:, self.pool.land.row[units]] if self.carried is None else self.carried[:, units]

    def applies(self, units: LandUnits = slice(None)) -> Array:
        return self.flux.where[self.pool.land.row[units]]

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


@dataclass(frozen=True)
class InputRows:
    """The rows of the input: histories, or the zones of a set of matrices."""

    area_ha: Array
    zone: Dimension | None = None
    soil_carbon_tc_ha: Array | None = None  # the mean, with gaps filled
    soil_carbon_fill: Array | None = None  # what fills them


@dataclass(frozen=True)
class Sums:
    """Groups of land, as `labels` with zone and year, and for each amount its total and whether it applies."""

    labels: dict[str, Array]
    area_ha: Array
    tonnes: Array
    estimated: Array


class Inventory:
    """Every flux of a method on every land unit."""

    def __init__(self, method: Method, timeline: Timeline, input_rows: InputRows, years: range) -> None:
        self.method, self.timeline, self.input_rows, self.years = method, timeline, input_rows, years
        refuse_near_misses(method, timeline)
        self.pools, self.central = bind_pools(method, timeline, years), central_values(method, timeline)
        self.statements: dict[Pool, list[Statement]] = {}
        self.tally, problems = Tally(), Problems()
        for pool in self.pools:
            audit = Audit(problems)
            with problems.catch():
                self.statements[pool] = pool.evaluate(method, self.central, self.central, audit)
                self.tally.update(tally_of(method, pool, self.statements[pool], audit, self._reaches(pool)))
        problems.raise_any()
        self.estimates = [estimate for pool in self.pools for estimate in self._estimates(pool)]
        refuse_more_than_the_land(self.of("convention"))

    def _reaches(self, pool: Pool) -> Array:
        """The land units that some table reports this pool for, or that such land has been in."""
        return self._before_kyoto if pool.regimes == ("kyoto",) else np.ones(len(self.timeline), bool)

    @cached_property
    def _before_kyoto(self) -> Array:
        return self.timeline.leading_to(self.under_kyoto)

    @cached_property
    def lineage(self) -> Lineage:
        return Lineage(self.timeline, self.soil_carbon_tc_ha)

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
        carriers = {regime: Carrier(self.lineage, self.said(regime), wanted) for regime in pool.regimes if wanted}
        for flux in fluxes:
            if not is_carried(flux.rate):
                yield Estimate(pool, flux, pool.regimes)
                continue
            for regime, carrier in carriers.items():
                _refuse_unknown_stock(pool, flux, carrier)
                yield Estimate(pool, flux, (regime,), carrier.value(pool.land, flux.rate, flux.where))

    def unknowns(self, estimate: Estimate) -> Unknowns:
        """The stocks and memories that an estimate's rate was worked out from."""
        return Carrier(
            self.lineage, self.said(estimate.regimes[0]), [(estimate.pool.land, estimate.flux.rate)]
        ).unknowns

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

    def _owned(self, by_zone: bool, weights: Array | None = None) -> csr_array:
        """Hectares (times `weights`) of each stratum in each zone."""
        stratum, zone = self.timeline.changes.stratum, self.input_rows.zone if by_zone else None
        where = (zone.codes if zone else np.zeros(len(stratum), int), stratum)
        area_ha = self.input_rows.area_ha * (1 if weights is None else np.nan_to_num(weights))
        return csr_array((area_ha, where), (len(zone.words) if zone else 1, stratum.max() + 1))

    def _years(self, years: range | list[int]) -> Iterator[tuple[int, slice, Array, Array]]:
        """For each year: its rows, their cohorts, and the part of its cohort that each row is."""
        for year in years:
            rows = self.timeline.rows(year)
            cohort, area_ha = self.timeline.units["cohort"][rows], self.timeline.area_ha[rows]
            yield year, rows, cohort, area_ha / np.bincount(cohort, area_ha)[cohort]

    @cached_property
    def soil_carbon_tc_ha(self) -> Array | None:
        """The mean value of the soil_carbon layer under each land unit."""
        if self.input_rows.soil_carbon_tc_ha is None:
            return None
        mean = np.zeros(len(self.timeline))
        area, carbon = self._owned(False), self._owned(False, self.input_rows.soil_carbon_tc_ha)
        for year, rows, cohort, _ in self._years(self.timeline.changes.years):
            shares = self.timeline.changes.shares(year)
            mean[rows] = ratio((carbon @ shares).toarray()[0], (area @ shares).toarray()[0])[cohort]
        return mean

    def tonnes(self, amount: Amount) -> Array:
        """On each land unit."""
        return self.lineage.whole(amount.parts()) * self.timeline.area_ha

    def sums(self, labels: Mapping[str, Array], amounts: Sequence[Amount]) -> Sums:
        """Add up by zone, year and `labels`. Zones get their part of each cohort through the strata they hold."""
        area, carbon = self._owned(True), self._owned(True, self.input_rows.soil_carbon_tc_ha)
        found = []
        for year, rows, cohort, part in self._years(self.years):
            # A pair is the land of one cohort under one set of labels.
            line, line_row = group_rows([column[rows] for column in labels.values()], len(cohort))
            pair, pair_row = group_rows([cohort, line])
            per_ha, per_soil_carbon = np.empty((len(pair_row), 1 + len(amounts))), dict[int, Array]()
            applies = np.zeros((len(pair_row), len(amounts)), bool)
            per_ha[:, 0] = np.bincount(pair, part)
            for index, amount in enumerate(amounts):
                plain, *scaled = (np.bincount(pair, part * values) for values in amount.parts(rows))
                per_ha[:, index + 1] = plain
                if scaled:
                    per_soil_carbon[index + 1] = scaled[0]
                applies[pair[amount.applies(rows)], index] = True
            shares = self.timeline.changes.shares(year).tocsc()[:, cohort[pair_row]]
            held = (area @ shares).tocoo()
            keys, cell = np.unique(held.row * np.int64(len(line_row)) + line[pair_row][held.col], return_inverse=True)
            hectares = csr_array((held.data, (cell, held.col)), (len(keys), len(pair_row)))
            total = hectares @ per_ha
            if per_soil_carbon:
                held = (carbon @ shares).tocoo()
                cell = np.searchsorted(keys, held.row * np.int64(len(line_row)) + line[pair_row][held.col])
                stocks = csr_array((held.data, (cell, held.col)), hectares.shape)
                total[:, list(per_soil_carbon)] += stocks @ np.column_stack(list(per_soil_carbon.values()))
            zone, own = np.divmod(keys, len(line_row))
            found.append((zone, line_row[own] + rows.start, total, (hectares > 0) @ applies))
        zone, row, total, estimated = (np.concatenate(parts) for parts in zip(*found))
        named = {name: column[row] for name, column in {"year": self.timeline.units["year"], **labels}.items()}
        return Sums({"zone": zone, **named}, total[:, 0], total[:, 1:], estimated)

    def by_input_row(self, year: int, values: Array) -> Array:
        """The mean of a value on each input row's land, given the value for each of that year's land units."""
        ((_, _, cohort, part),) = self._years([year])
        by_cohort = np.bincount(cohort, part * values, len(self.timeline.changes.land_class))
        return (self.timeline.changes.shares(year) @ by_cohort)[self.timeline.changes.stratum]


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
