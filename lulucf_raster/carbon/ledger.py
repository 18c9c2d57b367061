"""Applying a method's pool models to the land, and adding the fluxes up in any grouping."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Array, group_rows, ratio
from ..errors import InputError, Problems
from ..land.flows import Dimension
from ..land.legend import ACTIVITIES
from ..land.timeline import Land
from .factors import Factors
from .pools import MODELS, Flux
from .schema import Method, PoolSpec
from .view import View

CO2_PER_C = 44 / 12
LINES = [f"{letter}.{part}" for letter in "ABCDEF" for part in (1, 2)] + ["G", "memo"]
OUTSIDE_LAND, MEMO = LINES.index("G"), LINES.index("memo")
Values = Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class Pool:
    """One of a method's pools, ready to be evaluated with any values of the factors."""

    spec: PoolSpec
    view: View
    factors: list[str]
    chosen: Array

    def evaluate(self, method: Method, values: Values) -> list[Flux]:
        factors = Factors(method, self.view, values, self.chosen)
        try:
            with np.errstate(invalid="ignore", divide="ignore"):  # rows outside `where` may lack factors
                fluxes = MODELS[self.spec.model].function(self.view, factors, **self.spec.options)
                return [replace(flux, where=flux.where & self.chosen) for flux in fluxes]
        finally:
            factors.problems.raise_any()


@dataclass(frozen=True, eq=False)
class Entry:
    """A flux with the pool that gave it."""

    pool: Pool
    flux: Flux

    @cached_property
    def _rate(self) -> Array:
        value = self.flux.rate.value
        return np.where(self.flux.where[self.pool.view.row] if self.flux.remembered else self.flux.where, value, 0.0)

    def rate(self, rows: slice | Array = slice(None)) -> Array:
        """Tonnes a hectare on these states of the land."""
        return self._rate[rows] if self.flux.remembered else self._rate[self.pool.view.row[rows]]

    def applies(self, rows: slice | Array = slice(None)) -> Array:
        return self.flux.where[self.pool.view.row[rows]]

    @property
    def gas(self) -> str:
        return "CO2" if self.flux.gas == "C" else self.flux.gas

    @property
    def emitted_per_tonne(self) -> float:
        return -CO2_PER_C if self.flux.gas == "C" else 1.0

    def line(self, own: Array) -> Array:
        """The Convention line that this flux is filed under, given its land's own line."""
        under = self.pool.spec.file_under
        if under in ("remaining", "converted"):
            return own // 2 * 2 + (under == "converted")
        return own if under is None else np.full_like(own, LINES.index(under))


@dataclass(frozen=True)
class Units:
    """The rows of the input: histories, or the zones of a set of matrices."""

    area_ha: Array
    zone: Dimension | None = None
    soil_carbon_tc_ha: Array | None = None  # the mean, with gaps filled
    soil_carbon_fill: Array | None = None  # what fills them


@dataclass(frozen=True)
class Sums:
    """Groups of land, as `labels` with zone and year, and for each entry its tonnes and whether it was estimated."""

    labels: dict[str, Array]
    area_ha: Array
    entries: list[Entry]
    tonnes: Array
    estimated: Array


def central_values(method: Method) -> dict[str, Array]:
    return {name: np.array([row.value for row in factor.rows]) for name, factor in method.quantities.items()}


class Ledger:
    """Every flux of a method on every state of the land."""

    def __init__(self, method: Method, land: Land, units: Units, years: range) -> None:
        self.method, self.land, self.units, self.years = method, land, units, years
        self.pools: list[Pool] = []
        self.entries: list[Entry] = []
        problems, values, views = Problems(), central_values(method), {}
        for spec in method.pools:
            model = MODELS[spec.model]
            factors = method.with_operands(list(model.units(spec.options)))
            keys = [key for name in factors for key in method.quantities[name].by]
            reads = frozenset([*model.reads, *spec.only, *spec.options.get("share_over", ()), *keys])
            if reads not in views:
                views[reads] = View(land, sorted(reads), years)
            pool = Pool(spec, views[reads], factors, views[reads].matches(spec.only))
            self.pools.append(pool)
            with problems.catch():
                self.entries += [
                    _finite(Entry(pool, flux)) for flux in pool.evaluate(method, values) if flux.where.any()
                ]
        problems.raise_any()
        for view in views.values():
            view.judged = True

    def of(self, regime: str) -> list[Entry]:
        """A regime's entries. Memo items belong to no total, and form a regime of their own."""
        if regime == "memo":
            return [entry for entry in self.entries if entry.pool.spec.file_under == "memo"]
        return [e for e in self.entries if regime in e.pool.spec.regimes and e.pool.spec.file_under != "memo"]

    @cached_property
    def own_line(self) -> Array:
        return (self.land.column("category") * 2 + self.land.column("converted")).astype(np.int16)

    @cached_property
    def under_kyoto(self) -> Array:
        return np.array([name in self.method.kyoto.activities for name in ACTIVITIES])[self.land.column("kyoto")]

    def _owned(self, by_zone: bool, weights: Array | None = None) -> csr_array:
        """Hectares (times `weights`) of each stratum in each zone."""
        stratum, zone = self.land.flows.stratum, self.units.zone if by_zone else None
        where = (zone.codes if zone else np.zeros(len(stratum), int), stratum)
        area_ha = self.units.area_ha * (1 if weights is None else np.nan_to_num(weights))
        return csr_array((area_ha, where), (len(zone.words) if zone else 1, stratum.max() + 1))

    def _years(self, years: range | list[int]) -> Iterator[tuple[int, slice, Array, Array]]:
        """For each year: its rows, their parcels, and the part of its parcel that each row is."""
        for year in years:
            rows = self.land.rows(year)
            parcel, area_ha = self.land.state["parcel"][rows], self.land.area_ha[rows]
            yield year, rows, parcel, area_ha / np.bincount(parcel, area_ha)[parcel]

    @cached_property
    def soil_carbon_tc_ha(self) -> Array:
        """The mean value of the soil_carbon layer under each state."""
        mean = np.zeros(len(self.land))
        area, carbon = self._owned(False), self._owned(False, self.units.soil_carbon_tc_ha)
        for year, rows, parcel, _ in self._years(self.land.flows.years):
            shares = self.land.flows.shares(year)
            mean[rows] = ratio((carbon @ shares).toarray()[0], (area @ shares).toarray()[0])[parcel]
        return mean

    def weight_ha(self, entry: Entry) -> Array:
        """What a state's rate is multiplied by to give its tonnes."""
        return self.land.area_ha * self.soil_carbon_tc_ha if entry.flux.per_soil_carbon else self.land.area_ha

    def sums(self, labels: Mapping[str, Array], entries: list[Entry]) -> Sums:
        """Add up by zone, year and `labels`. Zones get their part of each parcel through the strata they hold."""
        scaled = np.array([False, *(entry.flux.per_soil_carbon for entry in entries)])
        area, carbon = self._owned(True), self._owned(True, self.units.soil_carbon_tc_ha)
        found = []
        for year, rows, parcel, part in self._years(self.years):
            # A pair is the land of one parcel under one set of labels.
            line, line_row = group_rows([column[rows] for column in labels.values()], len(parcel))
            pair, pair_row = group_rows([parcel, line])
            per_ha = np.empty((len(pair_row), len(scaled)))
            applies = np.zeros((len(pair_row), len(entries)), bool)
            per_ha[:, 0] = np.bincount(pair, part)
            for index, entry in enumerate(entries):
                per_ha[:, index + 1] = np.bincount(pair, part * entry.rate(rows))
                applies[pair[entry.applies(rows)], index] = True
            shares = self.land.flows.shares(year).tocsc()[:, parcel[pair_row]]
            held = (area @ shares).tocoo()
            keys, cell = np.unique(held.row * np.int64(len(line_row)) + line[pair_row][held.col], return_inverse=True)
            hectares = csr_array((held.data, (cell, held.col)), (len(keys), len(pair_row)))
            total = hectares @ per_ha
            if scaled.any():
                held = (carbon @ shares).tocoo()
                cell = np.searchsorted(keys, held.row * np.int64(len(line_row)) + line[pair_row][held.col])
                total[:, scaled] = csr_array((held.data, (cell, held.col)), hectares.shape) @ per_ha[:, scaled]
            zone, own = np.divmod(keys, len(line_row))
            found.append((zone, line_row[own] + rows.start, total, (hectares > 0) @ applies))
        zone, row, total, estimated = (np.concatenate(parts) for parts in zip(*found))
        named = {name: column[row] for name, column in {"year": self.land.state["year"], **labels}.items()}
        return Sums({"zone": zone, **named}, total[:, 0], entries, total[:, 1:], estimated)

    def by_unit(self, year: int, values: Array) -> Array:
        """The mean of a value on each input row's land, given the value for each of that year's states."""
        ((_, _, parcel, part),) = self._years([year])
        by_parcel = np.bincount(parcel, part * values, len(self.land.flows.land_class))
        return (self.land.flows.shares(year) @ by_parcel)[self.land.flows.stratum]


def _finite(entry: Entry) -> Entry:
    if not np.isfinite(entry._rate).all():
        raise InputError(
            f"pool model {entry.pool.spec.model}",
            f"{entry.flux.rate.in_words()} is not a number on some land.",
            "check these factors for a zero that is divided by.",
        )
    return entry
