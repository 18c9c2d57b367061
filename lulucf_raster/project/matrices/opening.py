"""The areas on the first date, from a table of them or from full matrices, and checked against each other."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path

from ...errors import InputError, listing
from ...files.settings import TableFile
from ...names import ZONE
from ...notes import warn
from .columns import REMARKS, SOIL_CARBON_COLUMN, units
from .overlaps import refuse_overlap
from .rows import Matrix, Period, Row, areas_after, areas_before, grouped, has_unchanged_land, place, rounding_ha

_COLUMNS = ("class", "area_ha", "year", "cells", SOIL_CARBON_COLUMN, *REMARKS)
_SLIGHT_SHARE = 0.01  # published tables of one area often differ by less


def read_opening(file: TableFile, folder: Path, layers: Collection[str], first_year: int) -> Matrix:
    """Opening areas, as the diagonal of a period without length."""
    table = file.read(folder, ["class", "area_ha"])
    table.refuse_other_columns([ZONE, *layers, *_COLUMNS])
    for row, year in enumerate(table.integer("year", first_year)):
        if year != first_year:
            raise table.error(
                row, f"it gives an area in {year}, but the changes start in {first_year}.", "give that year's areas."
            )
    keys = sorted(name for name in table.cells if name not in _COLUMNS)
    columns = (table.lines, units(table, keys), table.codes("class"), table.number("area_ha", least=0).tolist())
    date = Period(first_year, first_year)
    rows = [Row(table.where, line, unit, date, name, name, area_ha) for line, unit, name, area_ha in zip(*columns)]
    return Matrix(table.where, keys, rows, has_soil_carbon=any(table.text(SOIL_CARBON_COLUMN, "")))


def _first_matrices(full: Sequence[Row]) -> list[Row]:
    """Each unit's earliest."""
    found = []
    for own in grouped(full, lambda row: row.unit).values():
        start = min(row.period.start for row in own)
        found += [row for row in own if row.period.start == start]
    return found


def opening_from_matrices(rows: Sequence[Row], full: Sequence[Row], matrices: Sequence[Matrix]) -> list[Row]:
    """The rows whose `from_class` and area make up the land on the first date."""
    opening = _first_matrices(full)
    starts = {row.unit: row.period.start for row in opening}
    for row in rows:
        if row.unit not in starts or row.period.start < starts[row.unit]:
            raise InputError(
                row.table,
                f"it has changes only{place(row.unit)} for {row.period}, so the areas at the start are unknown.",
                "give opening_areas, or the diagonal of the first matrix.",
            )
    by_unit = grouped(full, lambda row: row.unit)
    for own in by_unit.values():
        refuse_overlap(own, "give each full matrix a zone if they describe different land; otherwise keep one.")
    first_year = min(starts.values())
    first_end = min(max(row.period.end for row in own) for own in by_unit.values())
    late = sorted(unit for unit, start in starts.items() if start > first_year)
    for unit in late:
        if starts[unit] >= first_end:
            raise InputError(
                by_unit[unit][0].table,
                f"the matrices{place(unit)} start in {starts[unit]}, when others have ended, so the same land may "
                "stand under two names.",
                "spell each zone alike in all periods, or give opening_areas.",
            )
    if late:
        names = listing(f"{' '.join(unit)} ({starts[unit]})" for unit in late)
        warn(f"Some matrices start after {first_year}, so their land counts as unchanged until then: {names}.")
    for matrix in matrices:
        if not has_unchanged_land(matrix.rows) and any(row.table == matrix.where and row.area_ha for row in opening):
            warn(
                f"{matrix.where}: its rows fill empty cells of a full matrix in another table, so they count towards "
                "the opening areas. If that matrix holds all the land already, give opening_areas."
            )
    from_maps = {matrix.where for matrix in matrices if matrix.from_maps}
    warn_of_missing_diagonal([row for row in opening if row.table not in from_maps])
    _warn_of_columns_without_rows(opening, {matrix.where for matrix in matrices if matrix.square})
    return opening


def _warn_of_columns_without_rows(opening: Sequence[Row], square: Collection[str]) -> None:
    with_row = {(row.unit, row.from_class) for row in opening}
    lacking = (row for row in opening if row.table in square and (row.unit, row.to_class) not in with_row)
    for table, own in grouped(lacking, lambda row: row.table).items():
        names = listing(dict.fromkeys(row.to_class + place(row.unit) for row in own))
        warn(
            f"{table}: the column {names} has no row, so that class opens with 0 ha. Add the row, with 0 if that is so."
        )


def warn_of_missing_diagonal(rows: Sequence[Row]) -> None:
    """A class without its unchanged land may have none, or the row may have been forgotten."""
    classes = grouped(rows, lambda row: (row.unit, row.from_class)).values()
    lacking = [own[0] for own in classes if not any(row.on_diagonal for row in own) and any(r.area_ha for r in own)]
    for table, own in grouped(lacking, lambda row: row.table).items():
        names = listing(row.from_class + place(row.unit) for row in own)
        warn(
            f"{table}: no row gives the unchanged land of {names}, so all of that land is taken to change. "
            "Add the row, with 0 if that is so."
        )


def check_opening(opening: Matrix, rows: Sequence[Row], full: Sequence[Row]) -> None:
    """Every unit that changes needs an area, and a full matrix must start with the land that is there."""
    stated = grouped(opening.rows, lambda row: row.unit)
    by_unit = grouped(rows, lambda row: row.unit)
    if lacking := sorted(unit for unit, own in by_unit.items() if unit not in stated and any(r.area_ha for r in own)):
        raise InputError(
            opening.where,
            f"it has no area for {listing(' '.join(unit) for unit in lacking)}, which the matrices have.",
            "add that land, or spell its name as the matrices do.",
        )
    for (unit, name), own in grouped(_first_matrices(full), lambda row: (row.unit, row.from_class)).items():
        if not has_unchanged_land(own):
            continue
        date, held_ha = own[0].period.start, areas_before(stated[unit])[name]
        for row in (row for row in by_unit[unit] if row.period.start < date):
            share = min(1, (date - row.period.start) / (row.period.end - row.period.start))
            held_ha += share * row.area_ha * ((row.to_class == name) - (row.from_class == name))
        matrix_ha = sum(row.area_ha for row in own)
        unchanged_ha = sum(row.area_ha for row in own if row.on_diagonal)
        # Changes in a table without a diagonal may come on top of the matrix, and so be no part of its row.
        least_ha = sum(row.area_ha for row in own if any(r.on_diagonal and r.table == row.table for r in own))
        misfit_ha = min(abs(held_ha - matrix_ha), abs(held_ha - least_ha))
        if misfit_ha <= rounding_ha([held_ha, *(row.area_ha for row in own)]):
            continue
        cause = (
            f"it gives {name}{place(unit)} {held_ha:,.2f} ha in {date}, which contradicts the {matrix_ha:,.2f} ha "
            f"of the full matrix in {own[0].table}."
        )
        if misfit_ha > _SLIGHT_SHARE * unchanged_ha:
            raise InputError(opening.where, cause, "correct one of them, or leave out opening_areas or the diagonal.")
        warn(f"{opening.where}: {cause} The opening area is used.")


def compare_margins(full: Sequence[Row], where: str) -> None:
    """Full matrices give each date's areas twice. Only their changes are used, so say when the two differ."""
    ending = grouped(full, lambda row: (row.unit, row.period.end))
    gaps: dict[int, list[tuple[float, str]]] = defaultdict(list)
    for (unit, date), starting in grouped(full, lambda row: (row.unit, row.period.start)).items():
        if (unit, date) in ending:
            closing_ha, opening_ha = areas_after(ending[unit, date]), areas_before(starting)
            for name in closing_ha.keys() | opening_ha.keys():
                gap_ha = abs(closing_ha[name] - opening_ha[name])
                if gap_ha > 1e-5 * sum(closing_ha.values()):
                    gaps[date].append((gap_ha, name + place(unit)))
    for date, found in sorted(gaps.items()):
        gap_ha, name = max(found)
        warn(
            f"{where}: the matrices disagree about {name} in {date}, by {gap_ha:,.6g} ha. Only their changes are used."
        )
