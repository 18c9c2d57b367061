"""Monte Carlo: the pool models run again on drawn factors, and drawn areas weight their results."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.sparse import csr_array

from ..arrays import Array, group_rows
from ..errors import InputError
from ..land.legend import ACTIVITIES, CATEGORIES
from ..notes import progress
from .ledger import LINES, Entry, Ledger, Pool, central_values
from .schema import Uncertainty

Z95 = 1.959964
OUTPUTS = [*LINES, *ACTIVITIES]  # Convention lines, then Kyoto activities
_QUANTILES = (np.arange(2001) + 0.5) / 2001


def multiplier(distribution: str, percent: Array | float, quantile: Array) -> Array:
    """What a value is multiplied by at a quantile. It is never negative, and but for a cut tail its mean is 1."""
    spread = np.asarray(percent) / 100
    if distribution == "uniform":
        return np.maximum(0, 1 + spread * (2 * quantile - 1))
    if distribution == "triangular":
        return np.maximum(0, 1 + spread * np.sign(quantile - 0.5) * (1 - np.sqrt(1 - np.abs(2 * quantile - 1))))
    deviation = spread / Z95
    if distribution == "lognormal":
        sigma = np.sqrt(np.log1p(deviation**2))
        return np.exp(sigma * special.ndtri(quantile) - sigma**2 / 2)
    below_zero = special.ndtr(-1 / np.maximum(deviation, 1e-9))
    return np.maximum(0, 1 + deviation * special.ndtri(below_zero + quantile * (1 - below_zero)))


@dataclass(frozen=True)
class Variable:
    """One random input: some rows of a factor, or the area of one kind of land."""

    input: str
    part: str
    uncertainty: Uncertainty
    rows: Array
    percent: Array
    is_area: bool = False

    def at(self, quantile: Array) -> Array:
        """Multipliers by (quantile, row)."""
        return multiplier(self.uncertainty.distribution, self.percent, quantile[:, None])

    def draw(self, draws: int, seed: int) -> Array:
        # A stream of its own, so that a new distribution elsewhere leaves these draws as they were.
        generator = np.random.default_rng([seed, zlib.crc32(f"{self.input}/{self.part}".encode())])
        return self.at(generator.uniform(1e-12, 1 - 1e-12, draws))


class Sampler:
    """Gg CO2e by (year, output) for any multipliers of the inputs."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.central = ledger, central_values(ledger.method)
        land = ledger.land
        # Land is drawn by its latest change of category; land that never changed, by its category.
        before, now = land.column("soil_from_category"), land.column("category")
        self._area_kind = before.astype(np.int64) * len(CATEGORIES) + now
        self._kinds = len(CATEGORIES) ** 2 + 1  # the last is for amounts that do not grow with the area
        self._weights = {pool: [self._weigh(e) for e in ledger.entries if e.pool is pool] for pool in ledger.pools}
        self._central_sums = {pool: self._sum(pool, self.central) for pool in ledger.pools}
        self.used = list(dict.fromkeys(name for pool in ledger.pools if self._weights[pool] for name in pool.factors))
        self.variables = [*self._factor_variables(), *self._area_variables()]

    def _weigh(self, entry: Entry) -> tuple[Array, csr_array]:
        """A matrix from the flux's rates to Gg CO2e by year, output and kind of area, with the cells it fills."""
        ledger, flux = self.ledger, entry.flux
        year = ledger.land.state["year"].astype(np.int64) - ledger.years.start
        regimes: dict[str, tuple[Array, Array | bool]] = {
            "convention": (entry.line(ledger.own_line), True),
            "kyoto": (len(LINES) + ledger.land.column("kyoto"), ledger.under_kyoto),
        }
        cells, rows = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
        for output, counted in (regimes[name] for name in regimes if entry in ledger.of(name)):
            rows.append(np.flatnonzero(entry.applies() & (year >= 0) & (year < len(ledger.years)) & counted))
            kind = self._kinds - 1 if flux.fixed_total else self._area_kind[rows[-1]]
            cells.append((year[rows[-1]] * len(OUTPUTS) + output[rows[-1]]) * self._kinds + kind)
        row, (filled, cell) = np.concatenate(rows), np.unique(np.concatenate(cells), return_inverse=True)
        gg = ledger.weight_ha(entry)[row] * entry.emitted_per_tonne * ledger.method.gwp[entry.gas] / 1000
        view = entry.pool.view
        columns, width = (row, len(ledger.land)) if flux.remembered else (view.row[row], len(view))
        return filled, csr_array((gg, (cell, columns)), (len(filled), width))

    def _sum(self, pool: Pool, values: dict[str, Array]) -> Array:
        total = np.zeros(len(self.ledger.years) * len(OUTPUTS) * self._kinds)
        fluxes = [flux for flux in pool.evaluate(self.ledger.method, values) if flux.where.any()]
        if len(fluxes) != len(self._weights[pool]):
            raise InputError(
                f"pool model {pool.spec.model}",
                "a draw changed which fluxes it has.",
                "take the distribution off its periods.",
            )
        for flux, (filled, weights) in zip(fluxes, self._weights[pool]):
            total[filled] += weights @ np.broadcast_to(flux.rate.value, weights.shape[1])
        return total

    def _factor_variables(self) -> list[Variable]:
        variables = []
        for name in self.used:
            factor = self.ledger.method.quantities[name]
            if factor.rows and (uncertainty := factor.uncertainty):
                apart = [factor.by.index(key) for key in uncertainty.per if key in factor.by]
                parts = np.array([", ".join(row.keys[at] for at in apart) for row in factor.rows])
                percent = np.array(
                    [
                        uncertainty.percent if r.uncertainty_percent is None else r.uncertainty_percent
                        for r in factor.rows
                    ]
                )
                for part in dict.fromkeys(parts.tolist()):
                    rows = np.flatnonzero(parts == part)
                    if self.central[name][rows].any():
                        variables.append(Variable(name, part, uncertainty, rows, percent[rows]))
        return variables

    def _area_variables(self) -> list[Variable]:
        variables = []
        for kind in self._area_kind[group_rows([self._area_kind])[1]].tolist():
            before, now = (CATEGORIES[index] for index in divmod(kind, len(CATEGORIES)))
            state, part = ("unchanged", now) if before == now else ("changed", f"{before} to {now}")
            if uncertainty := self.ledger.method.area_uncertainty.get(state):  # type: ignore[call-overload]
                variables.append(
                    Variable(
                        f"area of {state} land",
                        part,
                        uncertainty,
                        np.array([kind]),
                        np.array([uncertainty.percent]),
                        True,
                    )
                )
        return variables

    def result(self, multipliers: list[tuple[Variable, Array]]) -> Array:
        values, area = dict(self.central), np.ones(self._kinds)
        for variable, by_row in multipliers:
            if variable.is_area:
                area[variable.rows] = by_row
            else:
                values[variable.input] = values[variable.input].copy()
                values[variable.input][variable.rows] *= by_row
        drawn = {variable.input for variable, _ in multipliers}
        sums = (
            self._sum(p, values) if drawn.intersection(p.factors) else self._central_sums[p] for p in self.ledger.pools
        )
        return (np.reshape(sum(sums), (-1, self._kinds)) * area).sum(axis=1).reshape(-1, len(OUTPUTS))

    def draws(self, count: int, seed: int) -> Array:
        """By (draw, year, output). A factor is drawn once for all years and cells."""
        drawn, results = [variable.draw(count, seed) for variable in self.variables], []
        with progress("uncertainty", count, "draws") as step:
            for index in range(count):
                results.append(
                    self.result([(variable, values[index]) for variable, values in zip(self.variables, drawn)])
                )
                step()
        return np.array(results)

    def effects(self, measure: Callable[[Array], Array]) -> Array:
        """Half the change in `measure` from one standard deviation below to one above, for each variable alone."""
        found = []
        for variable in self.variables:
            deviation = variable.at(_QUANTILES).std(axis=0)
            step = np.minimum(deviation, 0.5)  # keeps the lower value positive
            high, low = (measure(self.result([(variable, 1 + sign * step)])) for sign in (1, -1))
            found.append((high - low) / 2 * (deviation.max() / step.max() if step.any() else 0))
        return np.array(found)
