"""The trees of an even-aged plantation, and what is cut from them (Thomson and van Oijen 2007, 1.2.1 and Table 1-2).

Land is planted, thinned and felled on 1 January. So a stand that is planted in 1990 and first thinned at 25 gives wood
in 2015, as in Table A4.1.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..factors import Factors
from ..land import OWN_KEYS, Keys, Land
from ..terms import Term, choose, named
from .base import SHARE, STOCK
from .yield_tables import YIELD, volumes

STAND = {
    "rotation": "yr",
    "first_thinning": "yr",
    "stemwood_density": "t/m3",
    "wood_carbon": "t C/t",
    "branch_share": SHARE,
    "woody_root_share": SHARE,
    "foliage_most": STOCK,
    "fine_roots_most": STOCK,
    **YIELD,
}


class Stand:
    """A hectare that has grown for some years since it was planted, with any restocking. Amounts are t C/ha."""

    def __init__(self, f: Factors, of: Keys, years: Array) -> None:
        self.f, self.of, self.stands = f, of, years > 0
        rotation = np.rint(np.nan_to_num(self.factor("rotation").value)).astype(int)
        if (self.stands & (rotation < 1)).any():
            f.refuse("rotation", "it is less than a year.", "give the age at which the stand is felled.")
        self.age = np.where(self.stands, (years - 1) % np.maximum(rotation, 1) + 1, 0)
        standing_m3, thinned_m3 = volumes(f, of, self.age, rotation, self.stands)
        carbon_t_m3 = self.factor("stemwood_density") * self.factor("wood_carbon")
        self.stemwood, self.thinnings = standing_m3 * carbon_t_m3, thinned_m3 * carbon_t_m3
        self.stem_share = 1 - self.factor("branch_share") - self.factor("woody_root_share")
        if np.less_equal(self.stem_share.value, 0).any():
            f.refuse("branch_share", "with woody_root_share it leaves no stem.", "keep their sum below 1.")
        closed = np.minimum(1, self.age / self.factor("first_thinning").value)
        self.canopy = named("canopy closed", np.where(self.stands, closed, 0))
        self.foliage = self.canopy * self.factor("foliage_most")
        self.fine_roots = self.canopy * self.factor("fine_roots_most")

    def factor(self, name: str) -> Term:
        return choose(self.stands, self.f(name, self.stands, self.of), 0)

    @property
    def trees(self) -> Term:
        """All that lives, before the thinning or felling that is due at this age."""
        return (self.stemwood + self.thinnings) / self.stem_share + self.foliage + self.fine_roots


class StandYear:
    """One year of a plantation: the stand that it opens with, what is cut from that, and the stand at its close."""

    def __init__(self, land: Land, f: Factors) -> None:
        for name in STAND:
            if name in f.method.factors and "year" in f.method.keys_of(name):
                f.refuse(name, "it varies by year, but a stand keeps it for life.", "let it vary by use or zone.")
        self.planted = land.forest_age > 0
        years_before = np.where(land.changed, land.opening_age, land.forest_age - 1) * self.planted
        self.opening = old = Stand(f, land.old_use, years_before)
        self.closing = Stand(f, OWN_KEYS, land.forest_age)
        # At the end of its rotation, or to make way for another species.
        felled = old.stands & (self.closing.age == 1)
        if f.audit:
            _refuse_another_stand(land, f, old, years_before, old.stands & ~felled, self.closing.age)
        self.thinnings, self.felled_stemwood = old.thinnings, choose(felled, old.stemwood, 0)
        stemwood = self.thinnings + self.felled_stemwood
        self.cut_branches_and_roots = stemwood * (1 / old.stem_share - 1)
        self.cut_foliage, self.cut_fine_roots = choose(felled, old.foliage, 0), choose(felled, old.fine_roots, 0)
        cut = stemwood / old.stem_share + self.cut_foliage + self.cut_fine_roots
        self.is_cut = np.greater(cut.value, 0)
        self.cut = choose(self.is_cut, cut, 0)


def _refuse_another_stand(land: Land, f: Factors, old: Stand, years: Array, grows_on: Array, age: Array) -> None:
    """A class gives a stand its age and its trees. Were they to jump with the class, that would count as growth."""
    if not grows_on.any():
        return
    as_now = Stand(f.quiet, OWN_KEYS, np.where(grows_on, np.maximum(age - 1, 1), 0))
    differs = np.abs(as_now.trees.value - old.trees.value) > 1e-9
    if (jumps := grows_on & ((age != old.age + 1) | differs)).any():
        unit = int(np.argmax(jumps[land.row]))
        row, classes = land.row[unit], land.legend.classes
        was, now = (classes[column[row]].name for column in (land.opening_class, land.land_class))
        raise InputError(
            "the land use",
            f"in {land.timeline.units['year'][unit]}, a stand planted {years[row]} years before goes from '{was}' to "
            f"'{now}'. That gives it another age or other trees, though nothing is felled or planted.",
            "give the stand one class, and one set of factors, from its planting on.",
        )
