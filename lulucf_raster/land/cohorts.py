"""Which pasts the timeline has to tell apart.

Land needs no more of its past than the changes that set its clocks. All land whose clocks were set by the same changes,
in the same periods, is one cohort. So their number follows the legend and the dates, and not the number of histories.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .timeline import Rules, kyoto_step, unchanged_status

# Up to this many maps, every past keeps a cohort of its own. That costs little, and makes the draws exact too.
FEW_DATES = 6
NEVER = -1
_KYOTO = ["kyoto", "kyoto_from", "kyoto_to"]
# A base year inside a period gives two outcomes: for a change early in it, and for one late in it.
_FIELDS = ["traits", "began", "apart", "land_class", "previous_use", "use_period", "converted_from", "category_period"]
_FIELDS += ["soil_from_class", "soil_period", "planted_period", *_KYOTO, *(f"late_{name}" for name in _KYOTO)]
_FIELDS += ["first_class"]  # only while a clock may still be one that the years before the first map have set
_COHORT = np.dtype([(name, np.int32) for name in _FIELDS])


class Cohorts:
    def __init__(self, rules: Rules, bounds: list[int], keep_apart: bool) -> None:
        """Period p runs from 1 January of `bounds[p]` to that of `bounds[p + 1]`."""
        from ..histories.numbering import Numbering

        self.rules, self.bounds, self.keep_apart = rules, np.array(bounds), keep_apart
        self._numbering = Numbering(_COHORT.itemsize // 8)

    @property
    def table(self) -> Array:
        return self._numbering.keys.view(_COHORT)[:, 0]

    def opening(self, traits: Array, land_class: Array) -> Array:
        new, use = np.full(len(traits), NEVER, _COHORT), self.rules.legend.use_of_class[land_class]
        new["traits"], new["land_class"], new["soil_from_class"], new["previous_use"] = (
            traits,
            land_class,
            land_class,
            use,
        )
        new["first_class"] = land_class if self.rules.backcast_years else NEVER
        for late in ("", "late_"):
            new[f"{late}kyoto"], new[f"{late}kyoto_from"], new[f"{late}kyoto_to"] = (
                unchanged_status(use, self.rules),
                use,
                use,
            )
        return self._numbering.add(new)

    def after(self, cohort: Array, land_class: Array, period: int) -> Array:
        """The cohort that land is in once it has changed to this class in this period."""
        old, legend = self.table[cohort], self.rules.legend
        new, was, use = old.copy(), legend.use_of_class[old["land_class"]], legend.use_of_class[land_class]
        new["began"], new["land_class"] = period, land_class
        if self.keep_apart:
            new["apart"] = cohort

        def restart(clock: str, where: Array, came_from: str, value: Array) -> None:
            new[clock], new[came_from] = np.where(where, period, old[clock]), np.where(where, value, old[came_from])

        restart("use_period", use != was, "previous_use", was)
        restart("category_period", legend.category[use] != legend.category[was], "converted_from", was)
        restart("soil_period", legend.soil_use[use] != legend.soil_use[was], "soil_from_class", old["land_class"])
        new["planted_period"] = np.where(legend.wooded[was], old["planted_period"], period)
        new["planted_period"][~legend.wooded[use]] = NEVER
        all_set = (new["category_period"] == period) & (new["soil_period"] == period) & (new["use_period"] == period)
        new["first_class"][all_set & ~(legend.wooded[was] & legend.wooded[use])] = NEVER
        least_years_converted = self.bounds[period + 1] - self.bounds[new["category_period"] + 1] + 1
        over = least_years_converted > np.array(self.rules.conversion_years)[legend.category[use]]
        new["category_period"][over] = new["converted_from"][over] = NEVER
        for late, year in (("", self.bounds[period]), ("late_", self.bounds[period + 1] - 1)):
            before = {name: old[late + name] for name in _KYOTO}
            for name, now in kyoto_step(before, was, use, year >= self.rules.kyoto_base_year, self.rules).items():
                new[late + name] = now
        return self._numbering.add(new)
