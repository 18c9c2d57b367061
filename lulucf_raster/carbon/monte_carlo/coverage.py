"""How much of the gross flux the distributions cover.

A flux is covered if a distribution moves it, and if every stock, rate and amount behind it has one. Ratios and
constants need none, and a distribution of the area alone covers nothing.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from .sampler import Sampler


@dataclass(frozen=True)
class Coverage:
    """Gg CO2e by (year, output)."""

    gross: Array
    covered: Array
    uncovered_by: dict[str, Array]  # for each input without a distribution: the uncovered flux that rests on it
    sizes: list[str]  # those of these inputs that are stocks, rates or amounts


def coverage(sampler: Sampler) -> Coverage:
    method, lacking = sampler.inventory.method, {}
    for name, used in sampler.inventory.tally.rows.items():
        if rows := used - set(sampler.drawn_rows.get(name, [])):
            lacking[name] = np.array(sorted(rows))
    units = {name: method.quantities[name].unit or "" for name in lacking}
    sizes = [name for name, unit in units.items() if name in method.activity or "/ha" in unit or "/m2" in unit]
    moved, unknown = sampler.depends_on(sampler.drawn_rows), sampler.depends_on({name: lacking[name] for name in sizes})
    covered = [one & ~other for one, other in zip(moved, unknown)]
    uncovered_by = {}
    for name, places in lacking.items():
        rests = sampler.depends_on({name: places})
        if sampler.gross(rests).any():
            uncovered_by[name] = sampler.gross(one & ~other for one, other in zip(rests, covered))
    return Coverage(sampler.gross(), sampler.gross(covered), uncovered_by, sizes)
