"""How much of the gross flux the distributions cover.

The gross flux adds up the net change of each stock on each land unit, without its sign. Such a change is covered if a
distribution moves it, and if every stock, rate and amount that moves it has one. Ratios and constants need none, and a
distribution of the area alone covers nothing.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..carry import stock_of
from ..factors import Values
from ..method_pools import Pool
from .sampler import OUTPUTS, Rows, Sampler


@dataclass(frozen=True)
class Coverage:
    """Gg CO2e by (year, output)."""

    gross: Array
    covered: Array
    uncovered_by: dict[str, Array]  # for each input without a distribution: the uncovered flux that rests on it
    sizes: list[str]  # those of these inputs that are stocks, rates or amounts
    acting: set[str]  # the inputs whose distribution moves some flux


class _NetFluxes:
    """Gains and losses are netted first, as a factor that cancels between them covers nothing."""

    def __init__(self, sampler: Sampler) -> None:
        self.sampler, inventory = sampler, sampler.inventory
        self.filed: dict[Hashable, tuple[Pool, str]] = {}
        self.central, self.units, self.gross_gg = self._net({}), {}, {}
        for key, (_, regime) in self.filed.items():
            self.units[key] = units = np.flatnonzero(inventory.counted(regime) & (np.abs(self.central[key]) > 1e-12))
            self.central[key] = self.central[key][units]
            self.gross_gg[key] = np.abs(self.central[key]) * inventory.timeline.area_ha[units] / 1000

    def _net(self, values: Values) -> dict[Hashable, Array]:
        net: dict[Hashable, Array] = {}
        for rate in self.sampler.rates(values):
            co2e_t_ha = self.sampler.on_units(rate)
            for regime in [rate.regime] if rate.regime else rate.pool.regimes:
                key = regime, stock_of(rate.flux), rate.flux.gas, rate.pool.spec.file_under
                net[key], self.filed[key] = net.get(key, 0) + co2e_t_ha, (rate.pool, regime)
        return net

    def moved_by(self, rows: Rows) -> list[Array]:
        """For each net flux: where it changes with any of these values."""
        shaken = self._net(self.sampler.shaken(rows))
        return [np.abs(shaken[key][self.units[key]] - old) > 1e-9 * np.abs(old) for key, old in self.central.items()]

    def gross(self, where: Iterable[Array]) -> Array:
        total = np.zeros(len(self.sampler.inventory.years) * len(OUTPUTS))
        for (key, (pool, regime)), chosen in zip(self.filed.items(), where):
            output = self.sampler.output_of(pool, regime, self.units[key][chosen])
            total += np.bincount(output, self.gross_gg[key][chosen], len(total))
        return total.reshape(-1, len(OUTPUTS))


def coverage(sampler: Sampler, asked_about: Iterable[str]) -> Coverage:
    method, lacking, fluxes = sampler.inventory.method, {}, _NetFluxes(sampler)
    for name, used in sampler.inventory.tally.rows.items():
        if rows := used - set(sampler.drawn_rows.get(name, [])):
            lacking[name] = np.array(sorted(rows))
    units = {name: method.quantities[name].unit or "" for name in lacking}
    sizes = [name for name, unit in units.items() if name in method.activity or "/ha" in unit or "/m2" in unit]
    moved, unknown = fluxes.moved_by(sampler.drawn_rows), fluxes.moved_by({name: lacking[name] for name in sizes})
    covered = [one & ~other for one, other in zip(moved, unknown)]
    uncovered_by = {}
    for name, places in lacking.items():
        rests = fluxes.moved_by({name: places})
        if any(each.any() for each in rests):
            uncovered_by[name] = fluxes.gross(one & ~other for one, other in zip(rests, covered))
    drawn = set(asked_about) & sampler.drawn_rows.keys()
    acting = {name for name in drawn if any(each.any() for each in fluxes.moved_by({name: sampler.drawn_rows[name]}))}
    gross = fluxes.gross(np.ones_like(each) for each in covered)
    return Coverage(gross, fluxes.gross(covered), uncovered_by, sizes, acting)
