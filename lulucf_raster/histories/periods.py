"""The land in each pair of classes, for each period. Every table and picture of the maps is drawn from these sums."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Array, group_rows, sum_groups

_MOST_DATES_SHOWN = 4
_DENSE = 1 << 17


def shown_dates(count: int) -> list[int]:
    """The few dates that a report has room for."""
    return sorted(set(np.linspace(0, count - 1, min(count, _MOST_DATES_SHOWN)).round().astype(int).tolist()))


@dataclass(frozen=True)
class Pairs:
    """One period's sums for each group of land, class before and class after."""

    group: Array
    before: Array
    after: Array
    amounts: dict[str, Array]  # with `marked_ha`: see `PeriodSums`

    def merged(self) -> Pairs:
        row, first = group_rows([self.group, self.before, self.after])
        amounts = {name: sum_groups(row, values, len(first)) for name, values in self.amounts.items()}
        return Pairs(self.group[first], self.before[first], self.after[first], amounts)

    def plus(self, other: Pairs) -> Pairs:
        keys = (np.append(getattr(self, name), getattr(other, name)) for name in ("group", "before", "after"))
        group, before, after = keys
        amounts = {name: np.append(values, other.amounts[name]) for name, values in self.amounts.items()}
        return Pairs(group, before, after, amounts).merged()

    def matrix(self, before_as: Array, after_as: Array, size: int, amount: str = "area_ha") -> Array:
        """Hectares by (before, after) in other classes, without those that count as -1."""
        before, after = before_as[self.before].astype(np.int64), after_as[self.after]
        known = (before >= 0) & (after >= 0)
        return np.bincount((before * size + after)[known], self.amounts[amount][known], size**2).reshape(size, size)


@dataclass(frozen=True)
class PeriodSums:
    steps: list[Pairs]  # from each date to the next; marked is the land that is back on the date after
    shown: list[Pairs]  # between the dates shown; marked is the land that differs on any of those
    whole: Pairs  # from the first date to the last

    def plus(self, other: PeriodSums) -> PeriodSums:
        steps, shown = (
            [a.plus(b) for a, b in zip(*both)] for both in ((self.steps, other.steps), (self.shown, other.shown))
        )
        return PeriodSums(steps, shown, self.whole.plus(other.whole))

    def on_date(self, date: int) -> Pairs:
        """With the date's class as both `before` and `after`."""
        pairs = self.steps[date] if date < len(self.steps) else self.whole
        own = pairs.before if date < len(self.steps) else pairs.after
        return Pairs(pairs.group, own, own, pairs.amounts).merged()


def add_up(parts: Iterable[PeriodSums]) -> PeriodSums:
    rest = iter(parts)
    total = next(rest)
    for part in rest:
        total = total.plus(part)
    return total


def period_sums(classes: Array, size: int, group: Array, amounts: dict[str, Array]) -> PeriodSums:
    """For one batch. `classes` is by (date, history), and runs from 0 to below `size`."""
    from .kernels import add_pairs

    local, first = group_rows([group])
    local, names, nothing = local.astype(np.int32), [*amounts, "marked_ha"], np.zeros(len(group), bool)
    stacked = np.array(list(amounts.values()), float)  # counts of cells stay exact up to 2^53

    has_empty_rows = not amounts["area_ha"].all()

    def pairs(dates: Sequence[int], marked: Array) -> Pairs:
        before, after = classes[dates[0]], classes[dates[1]]
        if len(first) * size**2 > _DENSE or has_empty_rows:
            return Pairs(group, before, after, dict(zip(names, [*stacked, amounts["area_ha"] * marked]))).merged()
        sums = np.zeros((len(amounts), len(first), size, size, 2))
        add_pairs(local, before, after, marked, stacked, size, sums.reshape(len(amounts), -1))
        area_ha = sums[names.index("area_ha")]
        at = np.nonzero(area_ha.any(axis=-1))
        found = [*(each[at].sum(axis=-1) for each in sums), area_ha[at][:, 1]]
        return Pairs(group[first][at[0]], at[1], at[2], dict(zip(names, found)))

    count, shown = len(classes), shown_dates(len(classes))
    steps = [
        pairs((a, b), classes[a] == classes[b + 1] if b + 1 < count else nothing) for a, b in pairwise(range(count))
    ]
    ever = (classes[shown] != classes[0]).any(axis=0)
    return PeriodSums(steps, [pairs(dates, ever) for dates in pairwise(shown)], pairs((0, -1), nothing))
