"""Transition matrices, and each class's area on each date."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..arrays import NODATA, Array, ratio
from ..names import ZONE
from ..raster.measures import SOIL_CARBON_LAYER
from .batches import Batch, HistorySet
from .periods import Pairs, PeriodSums, add_up, period_sums
from .table import Columns


def sums_by_place(histories: HistorySet, corrected: Callable[[Batch], Array] | None = None) -> PeriodSums:
    """Of the codes on the maps, or of those that `corrected` gives for a batch."""

    def of_batch(batch: Batch) -> PeriodSums:
        classes = corrected(batch) if corrected else batch.classes
        return period_sums(classes, len(histories.codes), batch.place, batch.amounts)

    return add_up(histories.each(of_batch))


def _by_zone(histories: HistorySet, pairs: Pairs) -> Pairs:
    zone = histories.places.codes.get(ZONE, np.zeros(len(histories.places), int))
    return replace(pairs, group=zone[pairs.group]).merged()


def _shown(histories: HistorySet, name: str, codes: Array) -> Array:
    return replace(histories.places, codes={name: codes}).shown(name)


def _rows(histories: HistorySet, pairs: Pairs, labels: Columns, extra: list[str]) -> Columns:
    amounts = pairs.amounts
    rows = {ZONE: _shown(histories, ZONE, pairs.group)} if ZONE in histories.places.codes else {}
    rows |= labels
    if "cells" in amounts:
        rows["cells"] = amounts["cells"].astype(np.int64)
    rows |= {name: amounts[name] for name in ("area_ha", *extra)}
    if (soil := SOIL_CARBON_LAYER).total in amounts:
        rows[soil.column] = ratio(amounts[soil.total], amounts[soil.area], np.nan)
    return rows


def _stacked(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def periods(years: list[int], sums: PeriodSums) -> list[tuple[tuple[int, int], Pairs]]:
    """Consecutive dates, and first to last."""
    return [*zip(pairwise(years), sums.steps), *([((years[0], years[-1]), sums.whole)] if len(years) > 2 else [])]


def with_meanings(table: Columns, word: str, meaning: Callable[[int, str], str]) -> Columns:
    """With a last column for each column of classes, such as from_name, from a function of the year and the code."""
    added = {}
    for end in (end for end in ("", "from_", "to_") if f"{end}class" in table):
        rows = zip(table[f"{end}year"].tolist(), table[f"{end}class"].tolist())
        added[end + word] = np.array([meaning(year, str(code)) for year, code in rows], object)
    return table | added


def transitions(histories: HistorySet, sums: PeriodSums) -> Columns:
    """transitions.csv. Land that neither date maps is left out."""
    parts = []
    for (start, end), by_place in periods(histories.years, sums):
        pairs = _by_zone(histories, by_place)
        before, after = histories.codes[pairs.before], histories.codes[pairs.after]
        labels = {
            "from_year": np.full(len(before), start),
            "to_year": np.full(len(before), end),
            "from_class": _shown(histories, f"lu_{start}", before),
            "to_class": _shown(histories, f"lu_{end}", after),
        }
        mapped = (before != NODATA) | (after != NODATA)
        parts.append({name: column[mapped] for name, column in _rows(histories, pairs, labels, []).items()})
    names = ("from_year", "to_year", "from_class", "to_class", "cells", "area_ha")
    return _stacked(parts) if parts else {name: np.empty(0) for name in names}


def class_areas(histories: HistorySet, sums: PeriodSums, organic: Array | None = None) -> Columns:
    """class_areas.csv. `organic` says which places are on organic soil."""
    parts, extra = [], [] if organic is None else ["organic_area_ha"]
    for date, year in enumerate(histories.years):
        pairs = sums.on_date(date)
        if organic is not None:
            pairs.amounts["organic_area_ha"] = pairs.amounts["area_ha"] * organic[pairs.group]
        pairs = _by_zone(histories, pairs)
        codes = histories.codes[pairs.before]
        labels = {"year": np.full(len(codes), year), "class": _shown(histories, f"lu_{year}", codes)}
        parts.append(_rows(histories, pairs, labels, extra))
    return _stacked(parts)
