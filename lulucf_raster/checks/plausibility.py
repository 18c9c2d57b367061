"""Signs that a change on the maps is a change in the mapping, not on the ground."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise

from ..arrays import NODATA, Array, group_rows, sum_groups
from ..errors import listing
from ..histories.table import Histories
from ..notes import warn
from .check import Check

RETURNING_SHARE = 0.10  # of the land that changed in a period
JUMP_RATIO = 3
JUMP_SHARE = 0.001  # of all land


def _changes(before: Array, after: Array, area_ha: Array) -> dict[tuple[int, int], float]:
    real = (before != after) & (before != NODATA) & (after != NODATA) & (area_ha > 0)
    group, first = group_rows([before[real], after[real]])
    pairs = zip(before[real][first].tolist(), after[real][first].tolist())
    return defaultdict(float, zip(pairs, sum_groups(group, area_ha[real], len(first)).tolist()))


def plausibility(histories: Histories) -> list[Check]:
    """Both checks need three dates."""
    years, area_ha = histories.years, histories.area_ha
    if len(years) < 3:
        return [
            Check(name, "not applicable", float("nan"), float("nan"), "", "needs three maps")
            for name in ("back_and_forth", "rate_jump")
        ]
    maps = [histories.land_use(year) for year in years]
    changes = [_changes(before, after, area_ha) for before, after in pairwise(maps)]
    returns, jumps = [], []
    for at, (start, middle, end) in enumerate(zip(years, years[1:], years[2:])):
        undone = _changes(maps[at], maps[at + 1], area_ha * (maps[at] == maps[at + 2]))
        if undone:
            share, (a, b) = sum(undone.values()) / sum(changes[at].values()), max(undone, key=undone.__getitem__)
            text = f"{share:.0%} of the change in {start}-{middle} is undone by {end}, above all {a} to {b} and back"
            returns.append((share, f"{text} ({undone[a, b]:,.0f} ha)"))
        for pair in sorted(changes[at].keys() | changes[at + 1].keys()):
            rates = changes[at][pair] / (middle - start), changes[at + 1][pair] / (end - middle)
            if max(rates) > JUMP_RATIO * min(rates):
                excess_ha = abs(rates[0] - rates[1]) * (middle - start if rates[0] > rates[1] else end - middle)
                text = f"{pair[0]} to {pair[1]} goes from {rates[0]:,.0f} to {rates[1]:,.0f} ha/yr in {middle}"
                jumps.append((excess_ha / area_ha.sum(), text))
    return [
        _judged("back_and_forth", returns, RETURNING_SHARE, "share of changed land", "Land changes back and forth"),
        _judged("rate_jump", jumps, JUMP_SHARE, "share of all land", "A rate jumps between periods"),
    ]


def _judged(name: str, found: list[tuple[float, str]], limit: float, unit: str, headline: str) -> Check:
    over = [text for size, text in sorted(found, reverse=True) if size > limit]
    detail = (
        f"{headline}: {listing(over, 3)}. Check that the maps are classified alike." if over else "nothing stands out"
    )
    return Check(name, "warning" if over else "pass", max(found, default=(0.0,))[0], limit, unit, detail)


def plausible(histories: Histories) -> list[Check]:
    checks = plausibility(histories)
    for check in checks:
        if check.status == "warning":
            warn(check.detail)
    return checks
