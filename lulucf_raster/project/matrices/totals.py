"""Totals that would count as land, found by their sums, as they may have any name."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence

from ...errors import InputError
from ...notes import warn
from .rows import Matrix, Row, grouped, has_unchanged_land, rounding_ha

_MOST_ROUNDING = 0.01  # as a share: small whole numbers would all pass for each other's sums


def _is_sum(total_ha: float, parts_ha: Sequence[float]) -> bool:
    return abs(total_ha - sum(parts_ha)) <= min(rounding_ha([total_ha, *parts_ha]), _MOST_ROUNDING * total_ha)


def _total(rows: Sequence[Row], name: Callable[[Row], str], rest: Callable[[Row], Hashable]) -> Row | None:
    """A row of the name whose area, in each of several cells, is that of several other names together."""
    rows = [row for row in rows if row.area_ha]
    area_ha: dict[str, float] = defaultdict(float)
    for row in rows:
        area_ha[name(row)] += row.area_ha
    if len(area_ha) < 3:
        return None
    largest, cells = max(area_ha, key=area_ha.__getitem__), grouped(rows, rest).values()
    is_total = len(cells) > 1 and all(
        _is_sum(sum(r.area_ha for r in cell if name(r) == largest), [r.area_ha for r in cell if name(r) != largest])
        for cell in cells
    )
    return next(row for row in rows if name(row) == largest) if is_total else None


def refuse_total_class(matrix: Matrix) -> None:
    """Beside a diagonal, no real class has such areas."""
    if matrix.from_maps or not has_unchanged_land(matrix.rows):
        return
    as_row = _total(matrix.rows, lambda row: row.from_class, lambda row: (row.unit, row.period, row.to_class))
    as_column = _total(matrix.rows, lambda row: row.to_class, lambda row: (row.unit, row.period, row.from_class))
    if name := (as_row and as_row.from_class) or (as_column and as_column.to_class):
        raise InputError(
            matrix.where,
            f"'{name}' is the sum of the other classes, so their land would count twice.",
            "remove it, or in a square table name it Total.",
        )


def warn_of_total_zone(rows: Sequence[Row], at: int) -> None:
    """No refusal, as one zone can be as large as the others. `at` is the zone's place in a unit."""
    total = _total(
        rows, lambda row: row.unit[at], lambda row: (row.unit[:at], row.unit[at + 1 :], row.period, row.conversion)
    )
    if total:
        warn(
            f"{total.table}: every area of the zone '{total.unit[at]}' is the sum of the other zones'. "
            "If it is their total, remove it, as all land now counts twice."
        )
