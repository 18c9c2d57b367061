"""Monte Carlo: the pool models run again on drawn factors, and drawn areas weight their results."""

from __future__ import annotations

import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...arrays import Array
from ...land.legend import ACTIVITIES
from ...notes import progress
from ..carry import Carrier, Lineage, is_carried
from ..factors import Values
from ..inventory import CO2_PER_C, LINES, Inventory, filed_line
from ..method_pools import Pool
from ..statements import Flux, Statement
from ..terms import Term
from .area_groups import AreaGroups
from .correction import Correction
from .distributions import Variable, factor_variables

OUTPUTS = [*LINES, *ACTIVITIES]  # Convention lines, then Kyoto activities
_QUANTILES = (np.arange(2001) + 0.5) / 2001
_RANKING_DRAWS = 200
Statements = Mapping[Pool, list[Statement]]
Rows = Mapping[str, Array]  # for some factors: places among their values


@dataclass(frozen=True, eq=False)
class _Weights:
    """From rates on a hectare to thousands of tonnes, by year, output and group of areas."""

    matrix: csr_array
    output: Array  # of each of its rows, as year x len(OUTPUTS) + output
    area_group: Array


class Rate(NamedTuple):
    pool: Pool
    flux: Flux
    regime: str  # only for a flux from a stock, as the regimes carry theirs apart
    co2e_t_ha: Array  # on the land that is carried; else on the pool's rows, once for each of the term's parts


class Sampler:
    """Gg CO2e by (year, output) for any multipliers of the inputs."""

    def __init__(self, inventory: Inventory) -> None:
        self.inventory, self.areas = inventory, AreaGroups(inventory)
        self._parts = 1 + len(inventory.measured)
        self.pools = [pool for pool in inventory.pools if not pool.is_memo]
        self.variables = [*factor_variables(inventory), *self.areas.variables(inventory)]
        self.drawn_rows: dict[str, Array] = {}
        for variable in (variable for variable in self.variables if not variable.is_area):
            self.drawn_rows[variable.input] = np.union1d(
                self.drawn_rows.get(variable.input, variable.rows), variable.rows
            )
        self._weights: dict[tuple[Pool, str, bool], _Weights] = {}
        self._unmoved: dict[tuple[Pool, str], tuple[set[str], list[Array]]] = {}
        self._lineages = dict(self._carried_land(self._statements(self.shaken(self.drawn_rows))))
        self._corrections: dict[tuple[Pool, str, int], Correction] = {}
        if inventory.equations:
            self._corrections = self._correct_for_pasts()

    def _counted(self, pool: Pool, regime: str) -> Array:
        return self.inventory.counted(regime) & pool.chosen[pool.land.row]

    def _carried_land(self, shaken: Statements) -> Iterator[tuple[tuple[Pool, str], Lineage]]:
        """A draw carries stocks only on the land that leads to a flux from them."""
        inventory, quantities = self.inventory, self.inventory.method.quantities
        for pool in self.pools:
            fluxes = [flux for each in (inventory.statements, shaken) for flux in pool.reported(each[pool])]
            if carried := [flux for flux in fluxes if is_carried(flux.rate)]:
                moves_in_time = any(quantities[name].is_in("yr") for name in pool.factors if name in self.drawn_rows)
                rows = np.logical_or.reduce([flux.where & (moves_in_time | _is_some(flux.rate)) for flux in carried])
                for regime in pool.regimes:
                    ending_in = rows[pool.land.row] & self._counted(pool, regime)
                    yield (pool, regime), Lineage(inventory.timeline, inventory.measured, ending_in)

    def _weigh(self, pool: Pool, regime: str, fixed_total: bool) -> _Weights:
        """For rates on the rows of the pool's land, in all its regimes; or with a `regime`, on its carried land."""
        inventory, timeline, groups = self.inventory, self.inventory.timeline, len(self.areas) + 1
        units = np.arange(len(timeline))[self._lineages[pool, regime].units if regime else slice(None)]
        places, cells, shares = [], [], []
        for each in [regime] if regime else pool.regimes:
            counted = np.flatnonzero(self._counted(pool, each)[units])
            at, group, share = self.areas.of_flux(pool, units[counted])
            places.append(counted[at])
            shares.append(share)
            cells.append(
                self.output_of(pool, each, units[places[-1]]) * groups + (groups - 1 if fixed_total else group)
            )
        place, (filled, cell) = np.concatenate(places), np.unique(np.concatenate(cells), return_inverse=True)
        kha = timeline.area_ha[units[place]] * np.concatenate(shares) / 1000
        if regime:
            return _Weights(csr_array((kha, (cell, place)), (len(filled), len(units))), *np.divmod(filled, groups))
        # The land's rows stand once for the plain rate, and again for that in proportion to each measured layer.
        row, size = pool.land.row[place].astype(int), len(pool.land)
        matrix = csr_array((kha, (cell, row)), (len(filled), self._parts * size))
        for part, mean in enumerate(inventory.measured, 1):
            matrix += csr_array((kha * mean[place], (cell, row + part * size)), matrix.shape)
        return _Weights(matrix, *np.divmod(filled, groups))

    def _statements(self, values: Values) -> Statements:
        inventory = self.inventory
        return {
            pool: pool.evaluate(inventory.method, {**inventory.central, **values}, inventory.central)
            if values.keys() & pool.factors
            else inventory.statements[pool]
            for pool in self.pools
        }

    def rates(self, values: Values) -> Iterator[Rate]:
        """Every flux, with these values in place of the central ones. The order is the same for every draw."""
        statements = self._statements(values)
        for pool in self.pools:
            fluxes = pool.reported(statements[pool])
            for flux in (flux for flux in fluxes if not is_carried(flux.rate)):
                parts = [np.where(flux.where, part, 0.0) for part in flux.rate.parts(self._parts)]
                yield Rate(pool, flux, "", np.concatenate(parts) * self._co2e(flux))
            carried = [flux for flux in fluxes if is_carried(flux.rate)]
            for regime in pool.regimes if carried else ():
                if self._lineages[pool, regime].size:
                    rates = self._carry(pool, regime, carried, values, statements)
                    for number, (flux, rate) in enumerate(zip(carried, rates)):
                        if correction := self._corrections.get((pool, regime, number)):
                            rate = correction.of(rate)
                        yield Rate(pool, flux, regime, rate * self._co2e(flux))

    def _carry(
        self, pool: Pool, regime: str, fluxes: list[Flux], values: Values, statements: Statements
    ) -> list[Array]:
        """Tonnes a hectare. Stocks are carried again only if the draw moves a factor that they rest on."""
        if (kept := self._unmoved.get((pool, regime))) and not kept[0] & values.keys():
            return kept[1]
        lineage, inventory = self._lineages[pool, regime], self.inventory
        carrier = Carrier(lineage, inventory.said(regime, statements), [(pool.land, flux.rate) for flux in fluxes])
        rates = [lineage.whole(carrier.value(pool.land, flux.rate, flux.where).parts) for flux in fluxes]
        lands = {pool.land, *(land for key in carrier.carried for land, _ in carrier.about[key])}
        factors = {name for other in inventory.pools if other.land in lands for name in other.factors}
        if not factors & values.keys():
            self._unmoved[pool, regime] = factors, rates
        return rates

    def _correct_for_pasts(self) -> dict[tuple[Pool, str, int], Correction]:
        inventory, found, numbers = self.inventory, {}, Counter[tuple[Pool, str]]()
        for pool, flux, regime, co2e_t_ha in (rate for rate in self.rates({}) if rate.regime):
            exact = inventory.carrier(regime, [(pool.land, flux.rate)]).value(pool.land, flux.rate, flux.where)
            if exact.per:
                units, as_means = self._lineages[pool, regime].units, co2e_t_ha / self._co2e(flux)
                correction = Correction(
                    inventory.timeline, units, inventory.lineage.whole(exact.parts)[units], as_means
                )
                found[pool, regime, numbers[pool, regime]] = correction
            numbers[pool, regime] += 1
        return found

    def _weights_for(self, pool: Pool, regime: str, flux: Flux) -> _Weights:
        key = pool, regime, flux.fixed_total
        if key not in self._weights:
            self._weights[key] = self._weigh(*key)
        return self._weights[key]

    def _co2e(self, flux: Flux) -> float:
        return -CO2_PER_C if flux.gas == "C" else self.inventory.method.gwp[flux.gas]

    def _total(self, rates: Iterable[Rate], area: Array | None = None) -> Array:
        summed: defaultdict[_Weights, Array | float] = defaultdict(float)
        for pool, flux, regime, co2e_t_ha in rates:
            weights = self._weights_for(pool, regime, flux)
            summed[weights] = summed[weights] + co2e_t_ha
        total = np.zeros(len(self.inventory.years) * len(OUTPUTS))
        for weights, rate_sum in summed.items():
            gg = weights.matrix @ rate_sum
            total += np.bincount(weights.output, gg if area is None else gg * area[weights.area_group], len(total))
        return total.reshape(-1, len(OUTPUTS))

    @cached_property
    def _central_rates(self) -> list[Rate]:
        return list(self.rates({}))

    def result(self, multipliers: list[tuple[Variable, Array]], of_outcome: Array | None = None) -> Array:
        values, area = dict[str, Array](), np.ones(len(self.areas.names))
        for variable, by_row in multipliers:
            if variable.is_area:
                area[variable.rows] = by_row
            else:
                if variable.input not in values:
                    values[variable.input] = self.inventory.central[variable.input].copy()
                values[variable.input].reshape(-1)[variable.rows] *= by_row
        area = np.append(self.areas.multipliers(area, of_outcome), 1)  # the last is for amounts that are given
        return self._total(self.rates(values) if values else self._central_rates, area)

    def draws(self, count: int, seed: int) -> Array:
        """By (draw, year, output). A factor is drawn once for all years and cells."""
        drawn, results = [variable.draw(count, seed) for variable in self.variables], []
        sampled = self.areas.sampled
        with progress("uncertainty", count, "draws") as step:
            for index, of_outcome in enumerate(sampled.draws(count, seed) if sampled else [None] * count):
                own = [(variable, each[index]) for variable, each in zip(self.variables, drawn)]
                results.append(self.result(own, of_outcome))
                step()
        return np.array(results)

    def effects(self, measure: Callable[[Array], Array]) -> Array:
        """Half the change in `measure` from one standard deviation below to one above, for each variable alone.

        A sample follows last, with the standard deviation that its draws alone give.
        """
        found = []
        for variable in self.variables:
            deviation = variable.at(_QUANTILES).std(axis=0)
            step = np.minimum(deviation, 0.5)  # keeps the lower value positive
            high, low = (measure(self.result([(variable, 1 + sign * step)])) for sign in (1, -1))
            found.append((high - low) / 2 * (deviation.max() / step.max() if step.any() else 0))
        if sampled := self.areas.sampled:
            found.append(np.std([measure(self.result([], each)) for each in sampled.draws(_RANKING_DRAWS, 0)], axis=0))
        return np.array(found)

    def shaken(self, rows: Rows) -> Values:
        """These values raised a little, each factor by another amount so that none cancels another."""
        values = {}
        for name, places in rows.items():
            values[name] = self.inventory.central[name].copy()
            values[name].reshape(-1)[places] *= 1.05 + zlib.crc32(name.encode()) / 2**32 / 10
            if self.inventory.method.quantities[name].is_in("yr"):  # further, as a period may be rounded
                values[name].reshape(-1)[places] *= 1.5
        return values

    def on_units(self, rate: Rate) -> Array:
        """t CO2e/ha on every land unit."""
        if rate.regime:
            whole = np.zeros(len(self.inventory.timeline))
            whole[self._lineages[rate.pool, rate.regime].units] = rate.co2e_t_ha
            return whole
        return self.inventory.lineage.whole(rate.co2e_t_ha.reshape(self._parts, -1)[:, rate.pool.land.row])

    def output_of(self, pool: Pool, regime: str, units: Array) -> Array:
        """Where a pool's flux on these land units is counted, as year x len(OUTPUTS) + output."""
        inventory, timeline = self.inventory, self.inventory.timeline
        if regime == "kyoto":
            line = len(LINES) + timeline.column("kyoto")[units]
        else:
            line = filed_line(pool, inventory.own_line[units])
        return (timeline.units["year"][units].astype(np.int64) - inventory.years.start) * len(OUTPUTS) + line


def _is_some(term: Term) -> Array:
    return np.logical_or.reduce(np.broadcast_arrays(term.plain != 0, *(each != 0 for each in term.per.values())))
