"""The groups of land whose areas a draw scales together."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from ...arrays import Array, group_rows
from ...land.estimated import EstimatedLand
from ...land.legend import CATEGORIES
from ..inventory import Inventory
from ..method_pools import Pool
from .by_cause import shares_by_cause
from .distributions import Variable
from .sampled_areas import SampledAreas


class AreaGroups:
    """Changed land is drawn by its latest change of use and the period of that; other land by its category.

    A flux that is filed under its cause goes by that change and its period. A labelled sample takes the place of all
    that, but for the changes of the periods that it does not cover.
    """

    def __init__(self, inventory: Inventory) -> None:
        timeline, land = inventory.timeline, inventory.maps and inventory.maps.land
        before, now, period = (timeline.column(name) for name in ("previous_use", "use", "period"))
        changed, category = before != now, timeline.column("category")
        self.of_unit, first = group_rows([changed, np.where(changed, now, category), before * changed, period])
        uses = timeline.rules.legend.use_names
        self.names = [
            ("changed", f"{uses[before[row]]} to {uses[now[row]]} from {period[row]}")
            if changed[row]
            else ("unchanged", CATEGORIES[category[row]])
            for row in first
        ]
        self.sampled = SampledAreas(timeline, land) if isinstance(land, EstimatedLand) else None
        self._named = np.arange(len(first))  # of each group: its place in `names`
        self._open = np.ones(len(first), bool)
        self._by_cause = {
            pool: shares_by_cause(inventory, pool, self.of_unit) for pool in inventory.pools if pool.cause
        }
        if self.sampled:
            self._open = changed[first] & ~np.isin(period[first], self.sampled.periods)
            self._split_by(self.sampled.of_unit)

    def _split_by(self, sampled: Array) -> None:
        """Each group becomes one for each of the sample's own groups that its land, or its flux, is in."""
        shares = {pool: each.tocoo() for pool, each in self._by_cause.items()}
        named = [self.of_unit, *(each.col for each in shares.values())]
        columns = [np.concatenate(named), np.concatenate([sampled, *(sampled[each.row] for each in shares.values())])]
        group, first = group_rows(columns)
        self._named, self._sampled = (column[first] for column in columns)
        self.of_unit, *groups = np.split(group, np.cumsum([len(each) for each in named])[:-1])
        for (pool, each), own in zip(shares.items(), groups):
            self._by_cause[pool] = csr_array((each.data, (each.row, own)), (len(sampled), len(first)))

    def of_flux(self, pool: Pool, units: Array) -> tuple[Array, Array, Array]:
        """A pool's flux on these land units, in parts: each one's place among the units, its group and its share."""
        if pool not in self._by_cause:
            return np.arange(len(units)), self.of_unit[units], np.ones(len(units))
        shares = self._by_cause[pool][units].tocoo()
        return shares.row, shares.col, shares.data

    def __len__(self) -> int:
        return len(self._named)

    @property
    def unsampled(self) -> list[str]:
        """The kinds of land whose area only a given distribution can move."""
        return ["changed"] * (not self.sampled.covers_all) if self.sampled else ["changed", "unchanged"]

    def variables(self, inventory: Inventory) -> Iterator[Variable]:
        spreads = {str(which): spread for which, spread in inventory.method.area_uncertainty.items()}
        for area_group, (which, part) in enumerate(self.names):
            if which in spreads and self._open[area_group]:
                yield Variable(f"area of {which} land", part, np.array([area_group]), [spreads[which]], True)

    def multipliers(self, of_name: Array, of_outcome: Array | None) -> Array:
        """For each group."""
        if self.sampled is None or of_outcome is None:
            return of_name[self._named]
        return of_name[self._named] * self.sampled.multipliers(of_outcome)[self._sampled]
