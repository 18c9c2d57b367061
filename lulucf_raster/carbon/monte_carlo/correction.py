"""Draws of a flux from a stock that is followed on every history.

A draw cannot follow millions of histories again, so it carries the stock as a mean. What that misses is known for the
central values. It is added to each draw, grown or shrunk as that draw's flux is on land of the same site and soil
change.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array, group_rows, ratio
from ...land.timeline import Timeline


class Correction:
    def __init__(self, timeline: Timeline, units: Array | slice, exact: Array, as_means: Array) -> None:
        """The two rates are the central ones, on these land units."""
        ends = np.array([timeline.column(name)[units] for name in ("soil_from", "soil_use")])
        site = [timeline.column(name)[units] for name in timeline.changes.traits]
        self.group, _ = group_rows([ends.min(axis=0), ends.max(axis=0), *site])
        self.missed, self.weight = exact - as_means, timeline.area_ha[units] * as_means
        self.size = np.bincount(self.group, self.weight * as_means)

    def of(self, drawn: Array) -> Array:
        """The scale is the slope of the drawn rate on the central one."""
        along = np.bincount(self.group, self.weight * drawn)
        overall = float(ratio(along.sum(), self.size.sum(), 1.0))
        telling = self.size > 1e-12 * self.size.max()
        return drawn + self.missed * np.where(telling, ratio(along, self.size), overall)[self.group]
