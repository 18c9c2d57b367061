"""How periods join in time: no year may be left out, and a series that ends early either goes on or is succeeded."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ...errors import InputError, listing
from ...notes import warn
from .rows import Period, Row, Unit, grouped, place


def refuse_gaps(rows: Sequence[Row], full: Sequence[Row]) -> None:
    """A zone or a table may skip a period that others have: nothing changed there. A full matrix skips none."""
    periods = {row.period for row in rows}
    by_unit = grouped(rows, lambda row: row.unit)
    _refuse_gap(rows, periods, "")
    for own in (*by_unit.values(), *grouped(rows, lambda row: (row.table, row.unit)).values()):
        _refuse_gap(own, periods, place(own[0].unit))
    of_changes = periods - {row.period for row in full}
    for unit, own in grouped(full, lambda row: row.unit).items():
        _refuse_gap(own, of_changes | {row.period for row in by_unit[unit]}, place(unit))


def _refuse_gap(rows: Sequence[Row], fillers: Collection[Period], in_place: str) -> None:
    latest, *later = sorted({row.period for row in rows})
    for period in later:
        if period.start > latest.end:
            reached = {latest.end}
            for filler in sorted(fillers):
                if filler.start in reached:
                    reached.add(filler.end)
            if period.start not in reached:
                raise InputError(
                    listing(sorted({row.table for row in rows if row.period in (latest, period)})),
                    f"the periods {latest} and {period} leave a gap{in_place}.",
                    "let each start where the last ends; a year without change needs a row with 0.",
                )
        if period.end > latest.end:
            latest = period


@dataclass(frozen=True)
class _Series:
    """What one table says of one unit. Units that it treats alike share one."""

    table: str
    periods: frozenset[Period]
    is_full: bool  # in its last period

    @property
    def end(self) -> int:
        return max(period.end for period in self.periods)

    @property
    def is_yearly(self) -> bool:
        return all(period.end - period.start == 1 for period in self.periods)

    def succeeds(self, other: _Series) -> bool:
        """Whether this has the period after the other's last, and the two could stand in one table."""
        if not any(period.start == other.end for period in self.periods):
            return False
        return not any(a.overlaps(b) for a in self.periods - other.periods for b in other.periods)


class _Endings:
    """Decides for each series whether its last yearly areas go on."""

    def __init__(self, rows: Sequence[Row], full: Collection[Row]) -> None:
        by_table = grouped(rows, lambda row: row.table)
        self.conversions = {
            table: {row.conversion for row in own if not row.on_diagonal} for table, own in by_table.items()
        }
        self.table_end = {table: max(row.period.end for row in own) for table, own in by_table.items()}
        self.by_unit: dict[Unit, list[_Series]] = defaultdict(list)
        for (table, unit), own in grouped(rows, lambda row: (row.table, row.unit)).items():
            last = max(own, key=lambda row: row.period)
            self.by_unit[unit].append(_Series(table, frozenset(row.period for row in own), last in full))
        self.distinct = {series for own in self.by_unit.values() for series in own}
        self.side_by_side = {  # the tables that have another running beside them
            one.table
            for own in self.by_unit.values()
            for one in own
            if any(other.table != one.table and min(other.periods).start < one.end for other in own)
        }

    def successors(self, series: _Series) -> list[_Series]:
        """Where a yearly series and one by period end together, another table succeeds the one of its own kind."""
        kinds_ending = {rival.is_yearly for rival in self.distinct if rival.end == series.end}
        return [
            other
            for other in self.distinct
            if other.succeeds(series)
            and (other.table == series.table or other.is_yearly == series.is_yearly or len(kinds_ending) == 1)
        ]

    def shares_conversions(self, series: _Series, others: list[_Series]) -> bool:
        return any(self.conversions[series.table] & self.conversions[other.table] for other in others)

    def goes_on(self, series: _Series, successors: list[_Series], in_unit: list[_Series]) -> bool:
        if not successors:
            return True
        if series.is_full:  # it would have listed the unit's land, changed or not
            return not in_unit and all(other.is_full for other in successors)
        # A table of its own, such as planting beside clearing, is not succeeded by the other.
        return (
            series.end == self.table_end[series.table]
            and series.table in self.side_by_side
            and not self.shares_conversions(series, successors)
        )


def last_periods_that_go_on(rows: Sequence[Row], full: Collection[Row]) -> set[tuple[str, Unit, Period]]:
    """By table and unit, the periods that end before the data do and whose yearly areas are repeated until then."""
    end, endings = max(row.period.end for row in rows), _Endings(rows, full)
    successors = {series: endings.successors(series) for series in endings.distinct if series.end < end}
    found = set()
    going_on, stopping = defaultdict(list), defaultdict(list)
    for unit, own in endings.by_unit.items():
        for series in (series for series in own if series.end < end):
            in_unit = [other for other in own if other in successors[series]]
            if endings.goes_on(series, successors[series], in_unit):
                found.add((series.table, unit, max(series.periods)))
                going_on[series.table, series.end].append(unit)
            elif series.end == endings.table_end[series.table]:
                plainly_succeeded = any(other.is_full for other in in_unit) or (
                    endings.shares_conversions(series, in_unit) and series.table not in endings.side_by_side
                )
                if not plainly_succeeded:
                    stopping[series.table, series.end].append(unit)
            elif not series.is_yearly and all(other.end <= series.end for other in own):
                stopping[series.table, series.end].append(unit)
    for (table, last), units in going_on.items():
        warn(
            f"{table}: it ends with {last - 1}{_places(units)}, so its last yearly areas go on to {end - 1}. "
            "To stop them, add a row with 0 for the next year."
        )
    for (table, last), units in stopping.items():
        warn(
            f"{table}: it ends with {last - 1}{_places(units)}, and the next period is given without those changes, "
            "so they stop there. If they go on, add their rows."
        )
    return found


def _places(units: list[Unit]) -> str:
    return f" in {listing(' '.join(unit) for unit in units)}" if units[0] else ""
