"""Signs that a change on the maps is a change in the mapping, not on the ground."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import NODATA
from ..errors import listing
from ..histories.batches import HistorySet
from ..histories.periods import Pairs, PeriodSums
from ..notes import warn
from .check import Check, not_applicable

RETURNING_SHARE = 0.10  # of the land that changed in a period
JUMP_RATIO = 3
JUMP_SHARE = 0.001  # of all land
_ADVICE = "Check that the maps are classified alike"
Pair = tuple[int, int]


@dataclass(frozen=True)
class MappedChange:
    years: list[int]
    names: Sequence[str | None]  # of the classes in `sums`; None for nodata
    sums: PeriodSums
    min_years: int | None = None
    carbon_tc_ha: Callable[[], Mapping[Pair, float]] | None = None  # what each conversion moves in its year

    def hectares(self, pairs: Pairs, amount: str = "area_ha") -> dict[Pair, float]:
        pairs = Pairs(np.zeros_like(pairs.group), pairs.before, pairs.after, pairs.amounts).merged()
        rows = zip(pairs.before.tolist(), pairs.after.tolist(), pairs.amounts[amount].tolist())
        return {(a, b): ha for a, b, ha in rows if ha and a != b and self.names[a] and self.names[b]}

    def in_words(self, pair: Pair) -> str:
        return f"{self.names[pair[0]]} to {self.names[pair[1]]}"


def code_names(histories: HistorySet) -> list[str | None]:
    return [None if code == NODATA else name for code, name in zip(histories.codes, histories.class_names)]


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _back_and_forth(maps: MappedChange) -> Check:
    changed, undone, most = Counter[Pair](), Counter[Pair](), 0.0
    for step in maps.sums.steps[:-1]:
        moved_ha, back_ha = maps.hectares(step), maps.hectares(step, "marked_ha")
        changed.update(moved_ha)
        undone.update(back_ha)
        most = max(most, sum(back_ha.values()) / (sum(moved_ha.values()) or 1))
    detail = "nothing stands out"
    if most > RETURNING_SHARE:
        carbon = maps.carbon_tc_ha() if maps.carbon_tc_ha else {}
        order = sorted(undone, key=lambda pair: (-undone[pair] * carbon.get(pair, 0), -undone[pair]))
        pairs = (f"{undone[p] / changed[p]:.0%} of {maps.in_words(p)} ({_figure(undone[p])} ha)" for p in order)
        key = "raise min_years" if maps.min_years else "set min_years (--min-years) to drop such flicker"
        detail = f"Land changes back and forth. The next map undoes {listing(pairs, 3)}. {_ADVICE}, or {key}."
    status = "warning" if most > RETURNING_SHARE else "pass"
    return Check("back_and_forth", status, most, RETURNING_SHARE, "share of changed land", detail)


def _rate_jump(maps: MappedChange) -> Check:
    years, jumps, changes = maps.years, [], [maps.hectares(step) for step in maps.sums.steps]
    land_ha = maps.sums.whole.amounts["area_ha"].sum()
    for start, middle, end, earlier, later in zip(years, years[1:], years[2:], changes, changes[1:]):
        for pair in sorted(earlier.keys() | later.keys()):
            before, after = earlier.get(pair, 0) / (middle - start), later.get(pair, 0) / (end - middle)
            if max(before, after) > JUMP_RATIO * min(before, after):
                excess_ha = abs(before - after) * (middle - start if before > after else end - middle)
                text = f"{maps.in_words(pair)} goes from {_figure(before)} to {_figure(after)} ha/yr in {middle}"
                jumps.append((excess_ha / land_ha, text))
    over = [text for share, text in sorted(jumps, reverse=True) if share > JUMP_SHARE]
    detail = f"A rate jumps between periods: {listing(over, 3)}. {_ADVICE}." if over else "nothing stands out"
    most = max((share for share, _ in jumps), default=0.0)
    return Check("rate_jump", "warning" if over else "pass", most, JUMP_SHARE, "share of all land", detail)


def plausible(maps: MappedChange) -> list[Check]:
    if len(maps.years) < 3:
        return [not_applicable(name, "needs three maps") for name in ("back_and_forth", "rate_jump")]
    checks = [_back_and_forth(maps), _rate_jump(maps)]
    for check in checks:
        if check.status == "warning":
            warn(check.detail)
    return checks
