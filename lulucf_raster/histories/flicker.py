"""`min_years`: the maps without their flicker, and what that removed."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import NODATA, Array
from ..notes import warn
from .batches import Batch, HistorySet
from .periods import Pairs, PeriodSums
from .table import Columns
from .transitions import sums_by_place

# For a batch: its codes without the flicker, and which histories had any.
Rule = Callable[[Batch], tuple[Array, Array]]


def by_code(histories: HistorySet, min_years: int) -> Rule:
    from .kernels import drop_flicker

    def rule(batch: Batch) -> tuple[Array, Array]:
        codes, judged = batch.classes.copy(), batch.classes.astype(np.min_scalar_type(-len(histories.codes) - 1))
        judged -= histories.codes[0] == NODATA
        return codes, drop_flicker(codes, judged, np.array(histories.years), min_years)

    return rule


def without_flicker(histories: HistorySet, rule: Rule) -> tuple[PeriodSums, float]:
    """The sums by place and code, and the hectares of land that had flicker."""
    touched_ha = []

    def corrected(batch: Batch) -> Array:
        codes, touched = rule(batch)
        touched_ha.append(batch.area_ha[touched].sum())
        return codes

    return sums_by_place(histories, corrected), math.fsum(touched_ha)


@dataclass(frozen=True)
class Removed:
    min_years: int
    years: list[int]
    names: Sequence[str]  # of the classes that were judged
    mapped: PeriodSums
    kept: PeriodSums
    land_ha: float
    forest: Array | None = None  # which of the classes can be cleared

    def _changes_ha(self, steps: Sequence[Pairs]) -> Array:
        size = len(self.names)
        mapped = np.where(np.array(self.names) == "nodata", -1, np.arange(size))
        return sum((step.matrix(mapped, mapped, size) for step in steps), np.zeros((size, size))) * (1 - np.eye(size))

    def table(self) -> Columns:
        """flicker.csv."""
        mapped_ha, kept_ha = self._changes_ha(self.mapped.steps), self._changes_ha(self.kept.steps)
        at, names = np.nonzero(mapped_ha + kept_ha), np.array(self.names, object)
        amounts = {"mapped_ha": mapped_ha[at], "kept_ha": kept_ha[at], "removed_ha": (mapped_ha - kept_ha)[at].round(6)}
        return {"from": names[at[0]], "to": names[at[1]], **amounts}

    def tell(self) -> None:
        mapped_ha, kept_ha = self._changes_ha(self.mapped.steps), self._changes_ha(self.kept.steps)
        kinds: dict[str, Array | bool] = {"change": True}
        if self.forest is not None:
            kinds["clearing"] = np.outer(self.forest, ~self.forest)
        removed = ", and ".join(
            f"{((mapped_ha - kept_ha) * chosen).sum():,.2f} of {(mapped_ha * chosen).sum():,.2f} ha of {kind}"
            for kind, chosen in kinds.items()
        )
        if self.land_ha:
            warn(
                f"min_years = {self.min_years} dropped flicker on {self.land_ha:,.2f} ha of land. "
                f"Over all periods, that removed {removed}. See flicker.csv."
            )
        else:
            warn(f"min_years = {self.min_years} removed nothing: no land is back in its class that soon.")
        late = [year for year in self.years[1:] if year + self.min_years - 1 > self.years[-1]]
        if self.land_ha and late and (late_ha := self._changes_ha(self.kept.steps[-len(late) :])).any():
            kept = " and ".join(f"{(late_ha * chosen).sum():,.2f} ha of {kind}" for kind, chosen in kinds.items())
            warn(
                f"From the map of {late[0]} on, too few later maps can show flicker, so {kept} are kept that may "
                "still be undone. The figures of those years, and any projected from them, are provisional."
            )
