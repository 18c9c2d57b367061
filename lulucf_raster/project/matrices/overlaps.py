"""Rows that could count land twice, and the rows that make up full matrices."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from itertools import combinations, pairwise

from ...errors import InputError, listing
from ...notes import warn
from .rows import Matrix, Period, Row, areas_after, areas_before, grouped, has_unchanged_land, place, rounding_ha


def refuse_duplicates(matrix: Matrix) -> None:
    first: dict[Hashable, Row] = {}
    for row in matrix.rows:
        if (earlier := first.setdefault(row.cell, row)) is not row:
            raise InputError(
                row.where,
                f"duplicate row {row.from_class} to {row.to_class}{place(row.unit)} for {row.period}, "
                f"first given on line {earlier.line}.",
                "keep one of them. A class's code and its name are the same class.",
            )


def first_overlap(rows: Iterable[Row]) -> tuple[Period, Period] | None:
    periods = sorted({row.period for row in rows})
    return next(((one, other) for one, other in pairwise(periods) if one.overlaps(other)), None)


def refuse_overlap(rows: Sequence[Row], fix: str = "let each start where the last ends.") -> None:
    """Among the rows of one unit."""
    if found := first_overlap(rows):
        raise InputError(
            listing(sorted({row.table for row in rows if row.period in found})),
            f"the periods {found[0]} and {found[1]} overlap{place(rows[0].unit)}.",
            fix,
        )


def _summary(rows: list[Row]) -> list[Row]:
    """Those of one unit's rows that run from its first date to its last and only restate the periods between."""
    span = Period(min(row.period.start for row in rows), max(row.period.end for row in rows))
    whole, parts = [row for row in rows if row.period == span], [row for row in rows if row.period != span]
    if not whole or not parts or first_overlap(parts):
        return []
    whole_lost, parts_lost = (areas_before(row for row in side if not row.on_diagonal) for side in (whole, parts))
    whole_won, parts_won = (areas_after(row for row in side if not row.on_diagonal) for side in (whole, parts))
    opening_ha = areas_before(row for row in parts if row.period.start == span.start)
    whole_opening_ha, is_full = areas_before(whole), has_unchanged_land(whole)
    for name in {name for row in rows for name in row.conversion} - {"nodata"}:
        misfits_ha = [
            abs(whole_won[name] - whole_lost[name] - parts_won[name] + parts_lost[name]),
            whole_lost[name] - parts_lost[name],  # less may leave, as land can return
            abs(whole_opening_ha[name] - opening_ha[name]) if is_full else 0,
        ]
        if max(misfits_ha) > rounding_ha([row.area_ha for row in rows if name in row.conversion]):
            return []
    return whole


def without_summaries(matrices: Sequence[Matrix]) -> list[Row]:
    """All rows but the first-to-last matrices, such as transitions.csv has. Other overlaps in a table are refused."""
    rows = [row for matrix in matrices for row in matrix.rows]
    dropped: set[Row] = set()
    for in_unit in grouped(rows, lambda row: row.unit).values():
        by_table = grouped(in_unit, lambda row: row.table)
        # Across tables only a full matrix can be told from a second series that happens to be as large.
        full = {row.period for row in in_unit if has_unchanged_land([row])}
        if len(by_table) > 1 and full:
            dropped.update(_summary([row for row in in_unit if row.period in full]))
        for in_table in by_table.values():
            if dropped.isdisjoint(in_table):
                dropped.update(_summary(in_table))
            refuse_overlap(
                [row for row in in_table if row not in dropped],
                "let each start where the last ends. A matrix from the first date to the last must agree with those "
                "between; changes that come on top of others go in a table of their own.",
            )
    for table, summary in grouped(dropped, lambda row: row.table).items():
        if not has_unchanged_land(summary):
            periods = listing(sorted({row.period for row in summary}))
            warn(f"{table}: the rows for {periods} only sum up the periods between, so they are not counted again.")
    return [row for row in rows if row not in dropped]


def report_repeats(rows: Sequence[Row], matrices: Sequence[Matrix]) -> None:
    """Tables add up, which is right only if they describe different land. Square ones must not meet at all."""
    square = {matrix.where for matrix in matrices if matrix.square}
    for in_unit in grouped((row for row in rows if row.table in square), lambda row: row.unit).values():
        refuse_overlap(in_unit)
    repeated: dict[tuple[str, str], Row] = {}
    for alike in grouped(rows, lambda row: (row.unit, row.conversion)).values():
        for ours, theirs in combinations(grouped(alike, lambda row: row.table).values(), 2):
            for one, other in ((a, b) for a in ours for b in theirs if a.period.overlaps(b.period)):
                if {one.table, other.table} <= square:
                    raise InputError(
                        f"{one.table}, {other.table}",
                        f"they overlap: both have the row {one.from_class}{place(one.unit)} for {one.period}.",
                        "give each its own years, or a zone column if they describe different land.",
                    )
                if one.area_ha and other.area_ha:
                    repeated.setdefault((one.table, other.table), one)
    for (table, other_table), row in repeated.items():
        warn(
            f"{table} and {other_table} both give {row.from_class} to {row.to_class}{place(row.unit)} for "
            f"{row.period}. Their areas are added, which counts land twice unless they describe different land."
        )


def full_matrices(rows: Sequence[Row]) -> list[Row]:
    """The rows that, with a diagonal, cover all of a unit's land in their period.

    A table without a diagonal is a piece of such a matrix if it fits in. If it has other periods, or gives a cell
    again, its changes come on top.
    """
    by_table = grouped(rows, lambda row: row.table)
    with_diagonal = {table for table, own in by_table.items() if has_unchanged_land(own)}
    full_periods = {(row.table, row.period) for row in rows if row.on_diagonal and row.area_ha > 0}
    core = [row for row in rows if (row.table, row.period) in full_periods]
    cells = {row.cell for row in core}
    periods = {unit: {row.period for row in own} for unit, own in grouped(core, lambda row: row.unit).items()}

    def comes_on_top(row: Row) -> bool:
        return row.cell in cells or any(p != row.period and p.overlaps(row.period) for p in periods.get(row.unit, ()))

    pieces = {table for table, own in by_table.items() if table in with_diagonal or not any(map(comes_on_top, own))}
    return [row for row in rows if row.table in pieces and row.period in periods.get(row.unit, ())]
