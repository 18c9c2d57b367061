"""From a project's matrices and opening areas to one survey."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from ... import limits
from ...errors import InputError, listing
from ...files.settings import TableFile
from ...files.tables import Table, normal
from ...histories.table import ZONE
from ...land.survey import CLASS_COLUMNS, Survey
from ...notes import warn

_ALIASES = {"from": "from_class", "to": "to_class"}
_NOT_LAYERS = (
    "year",
    "from_year",
    "to_year",
    *CLASS_COLUMNS,
    "class",
    "area_ha",
    "cells",
    "soil_carbon_tc_ha",
    "note",
    "source",
)


class MatrixFile(TableFile):
    """With its two years, a square table: a row for each class before, a column for each class after."""

    from_year: int | None = None
    to_year: int | None = None


def _keys(table: Table, layers: Collection[str]) -> dict[str, list[str]]:
    table.refuse_other_columns([ZONE, *layers, *_NOT_LAYERS])
    return {
        name: table.text(name) if name == ZONE else table.codes(name) for name in table.cells if name not in _NOT_LAYERS
    }


def _periods(file: MatrixFile, folder: Path, layers: Collection[str]) -> pd.DataFrame:
    """A table's rows as from_year, to_year, from_class, to_class and area_ha over that period."""
    if file.from_year is not None and file.to_year is not None:
        table = file.read(folder, ["from_class"], _ALIASES)
        zone = {ZONE: table.text(ZONE)} if ZONE in table else {}
        columns = [name for name in table.cells if name not in ("from_class", ZONE)]
        table.refuse_duplicates(zip(*zone.values(), table.text("from_class")), "row")
        spelling = {normal(name): name for name in table.codes("from_class")}  # headers have lost their case
        base = {**zone, "from_year": file.from_year, "to_year": file.to_year, "from_class": table.codes("from_class")}
        return pd.concat(
            pd.DataFrame(base | {"to_class": spelling.get(name, name), "area_ha": table.number(name, 0, 0)})
            for name in columns
        )
    table = file.read(folder, [*CLASS_COLUMNS, "area_ha"], _ALIASES)
    if "year" not in table and not ("from_year" in table and "to_year" in table):
        raise InputError(table.where, "it does not say when land changed.", "add year, or from_year and to_year.")
    start = table.integer("year" if "year" in table else "from_year")
    end = start + 1 if "year" in table else table.integer("to_year")
    frame = pd.DataFrame(
        {**_keys(table, layers), "from_year": start, "to_year": end, **{c: table.codes(c) for c in CLASS_COLUMNS}}
    )
    table.refuse_duplicates(frame.itertuples(index=False, name=None), "row")
    return frame.assign(area_ha=table.number("area_ha", least=0))


def _consecutive(frame: pd.DataFrame, where: str) -> pd.DataFrame:
    """Without the first-to-last matrix that transitions.csv has too. Other overlaps would count land twice."""
    spans = sorted(set(zip(frame["from_year"], frame["to_year"])))
    for start, end in spans:
        if not limits.FIRST_YEAR <= start < end <= limits.LAST_YEAR:
            raise InputError(where, f"{start} to {end} is no period.", "give a from_year before the to_year.")
    whole = (spans[0][0], max(end for _, end in spans))
    parts = [span for span in spans if span != whole]
    if (
        whole in spans
        and parts
        and (parts[0][0], parts[-1][1]) == whole
        and all(a[1] == b[0] for a, b in pairwise(parts))
    ):
        frame, spans = frame[(frame["from_year"] != whole[0]) | (frame["to_year"] != whole[1])], parts
    for one, other in pairwise(spans):
        if one[1] != other[0]:
            cause = f"the periods {one[0]}-{one[1]} and {other[0]}-{other[1]} " + (
                "overlap." if one[1] > other[0] else "leave a gap."
            )
            raise InputError(
                where, cause, "let each start where the last ends; a year without change needs a row with 0."
            )
    return frame


def read_survey(
    files: Sequence[MatrixFile], opening_file: TableFile | None, folder: Path, layers: Collection[str]
) -> Survey:
    """Square tables chain into one series of periods. Every other table is a series of its own, and series add up."""
    where = listing(folder / file.path for file in files)
    tables = [(file, _periods(file, folder, layers)) for file in files]
    square = [frame for file, frame in tables if file.from_year is not None]
    series = [_consecutive(frame, str(folder / file.path)) for file, frame in tables if file.from_year is None]
    series += [_consecutive(pd.concat(square), where)] if square else []
    first, end = min(s["from_year"].min() for s in series), max(s["to_year"].max() for s in series)
    if opening_file:
        table = opening_file.read(folder, ["class", "area_ha"])
        opening = pd.DataFrame({**_keys(table, layers), "class": table.codes("class")})
        table.refuse_duplicates(opening.itertuples(index=False, name=None), "row")
        opening["area_ha"] = table.number("area_ha", least=0)
    else:
        earliest = next(s[s["from_year"] == first] for s in series if s["from_year"].min() == first)
        if not (earliest["from_class"] == earliest["to_class"]).any():
            raise InputError(
                where, "it has changes only, so the areas at the start are unknown.", "give opening_areas."
            )
        opening = earliest.rename(columns={"from_class": "class"}).drop(columns=["from_year", "to_year", "to_class"])
    keys = [name for name in opening.columns if name not in _NOT_LAYERS]
    yearly = []
    for frame in series:
        if odd := sorted(set(keys) ^ (set(frame.columns) - set(_NOT_LAYERS))):
            raise InputError(
                where,
                f"its tables differ in these columns: {listing(odd)}.",
                "give each zone or layer column in all of them.",
            )
        _compare_margins(frame, keys, where)
        last = frame["to_year"].max()
        if last < end:
            warn(f"{where}: one table ends with {last - 1}, so its last yearly areas go on to {end - 1}.")
        stop = np.where(frame["to_year"] == last, end, frame["to_year"])
        frame = frame.assign(
            year=[range(*ends) for ends in zip(frame["from_year"], stop)],
            area_ha=frame["area_ha"]
            / (frame["to_year"] - frame["from_year"])
            * (frame["from_class"] != frame["to_class"]),
        )
        yearly.append(frame.explode("year").astype({"year": int}))
    changes = pd.concat(yearly).groupby([*keys, "year", *CLASS_COLUMNS], as_index=False, sort=False)["area_ha"].sum()
    opening = opening.groupby([*keys, "class"], as_index=False, sort=False)["area_ha"].sum()
    periods = pd.concat(series).query("from_class != to_class")[[*CLASS_COLUMNS, "from_year"]]
    return Survey(where, opening, changes, periods.drop_duplicates(ignore_index=True))


def _compare_margins(frame: pd.DataFrame, keys: list[str], where: str) -> None:
    """Full matrices give each date's areas twice. Only their changes are used, so say when the two differ."""
    full = frame[(frame["from_class"] == frame["to_class"]).groupby(frame["from_year"].to_numpy()).transform("any")]
    closing, opening = (full.groupby([f"{end}_year", *keys, f"{end}_class"])["area_ha"].sum() for end in ("to", "from"))
    for date in sorted(set(full["from_year"]) & set(full["to_year"])):
        gap_ha = closing[date].rename_axis(opening[date].index.names).sub(opening[date], fill_value=0).abs()
        if gap_ha.max() > 1e-5 * closing[date].sum():
            warn(
                f"{where}: the matrices disagree about {gap_ha.idxmax()} in "
                f"{date}, by {gap_ha.max():,.0f} ha. Only their changes are used."
            )
