"""`min_years`: the maps without their flicker, and what that removed."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import NODATA, Array
from ..notes import warn
from .batches import Batch, HistorySet
from .periods import PeriodSums
from .table import Columns
from .transitions import sums_by_place

# For a batch: its codes without the flicker, and which histories had any.
Rule = Callable[[Batch], tuple[Array, Array]]


@dataclass(frozen=True)
class Steadied:
    sums: PeriodSums  # by place and code
    table: Columns  # flicker.csv


def by_code(histories: HistorySet, min_years: int) -> Rule:
    from .kernels import drop_flicker

    def rule(batch: Batch) -> tuple[Array, Array]:
        codes, judged = batch.classes.copy(), batch.classes.astype(np.min_scalar_type(-len(histories.codes) - 1))
        judged -= histories.codes[0] == NODATA
        return codes, drop_flicker(codes, judged, np.array(histories.years), min_years)

    return rule


def steadied(
    histories: HistorySet,
    rule: Rule,
    min_years: int,
    counts_as: Array,
    names: Sequence[str],
    forest: Array | None = None,
) -> Steadied:
    """`counts_as` is by (date, code): a place among the `names`, or -1. `forest` marks those that can be cleared."""
    touched_ha = []

    def corrected(batch: Batch) -> Array:
        codes, touched = rule(batch)
        touched_ha.append(batch.area_ha[touched].sum())
        return codes

    def changes_ha(sums: PeriodSums) -> Array:
        total = np.zeros((len(names), len(names)))
        for step, before_as, after_as in zip(sums.steps, counts_as, counts_as[1:]):
            total += step.matrix(before_as, after_as, len(names))
        return total * (1 - np.eye(len(names)))

    sums = sums_by_place(histories, corrected)
    mapped_ha, kept_ha = changes_ha(sums_by_place(histories)), changes_ha(sums)
    before, after = at = np.nonzero(mapped_ha + kept_ha)
    table = {"from": np.array(names, object)[before], "to": np.array(names, object)[after]}
    table |= {"mapped_ha": mapped_ha[at], "kept_ha": kept_ha[at], "removed_ha": (mapped_ha - kept_ha)[at].round(6)}

    def removed(chosen: Array, what: str) -> str:
        return f"{table['removed_ha'][chosen].sum():,.2f} of {table['mapped_ha'][chosen].sum():,.2f} ha of {what}"

    if land_ha := math.fsum(touched_ha):
        clearing = "" if forest is None else f", and {removed(forest[before] & ~forest[after], 'clearing')}"
        warn(
            f"min_years = {min_years} dropped flicker on {land_ha:,.2f} ha of land. Over all periods, that removed "
            f"{removed(before != after, 'change')}{clearing}. See flicker.csv."
        )
    else:
        warn(f"min_years = {min_years} removed nothing: no land is back in its class that soon.")
    return Steadied(sums, table)
