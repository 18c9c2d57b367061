"""Transition matrices, and each class's gains and losses, from the table of histories."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..arrays import NODATA, Array, group_rows, ratio, sum_groups
from .table import ZONE, Columns, Histories


def periods(years: list[int]) -> list[tuple[int, int]]:
    """Consecutive dates, and first to last."""
    return [*pairwise(years), *([(years[0], years[-1])] if len(years) > 2 else [])]


def _pairs(histories: Histories) -> Iterator[tuple[int, int, Array, Array]]:
    zone = [histories.codes[ZONE]] if ZONE in histories.codes else []
    for start, end in periods(histories.years):
        yield start, end, *group_rows([*zone, histories.land_use(start), histories.land_use(end)])


def _stacked(parts: list[Columns], names: list[str]) -> Columns:
    return (
        {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        if parts
        else {name: np.empty(0) for name in names}
    )


def transitions(histories: Histories) -> Columns:
    """The content of transitions.csv. Land that neither date maps is left out."""
    parts = []
    for start, end, group, first in _pairs(histories):
        part = {ZONE: histories.shown(ZONE, first)} if ZONE in histories.codes else {}
        part |= {
            "from_year": np.full(len(first), start),
            "to_year": np.full(len(first), end),
            "from_class": histories.shown(f"lu_{start}", first),
            "to_class": histories.shown(f"lu_{end}", first),
            **histories.amounts(group, len(first)),
        }
        if histories.soil_carbon_tc is not None and histories.soil_carbon_area_ha is not None:
            stock, area = (
                sum_groups(group, v, len(first)) for v in (histories.soil_carbon_tc, histories.soil_carbon_area_ha)
            )
            part["soil_carbon_tc_ha"] = ratio(stock, area, np.nan)
        mapped = (histories.land_use(start)[first] != NODATA) | (histories.land_use(end)[first] != NODATA)
        parts.append({name: column[mapped] for name, column in part.items()})
    return _stacked(parts, ["from_year", "to_year", "from_class", "to_class", "cells", "area_ha"])


def class_areas(histories: Histories, extra_ha: Columns | None = None) -> Columns:
    """The content of class_areas.csv: each class on each date, with its mean soil carbon and any `extra_ha`."""
    zone = [histories.codes[ZONE]] if ZONE in histories.codes else []
    parts = []
    for year in histories.years:
        group, first = group_rows([*zone, histories.land_use(year)])
        part = {ZONE: histories.shown(ZONE, first)} if zone else {}
        part |= {"year": np.full(len(first), year), "class": histories.shown(f"lu_{year}", first)}
        part |= histories.amounts(group, len(first))
        part |= {name: sum_groups(group, ha, len(first)) for name, ha in (extra_ha or {}).items()}
        if histories.soil_carbon_tc is not None and histories.soil_carbon_area_ha is not None:
            stock, area = (
                sum_groups(group, v, len(first)) for v in (histories.soil_carbon_tc, histories.soil_carbon_area_ha)
            )
            part["soil_carbon_tc_ha"] = ratio(stock, area, np.nan)
        parts.append(part)
    return _stacked(parts, [])


def history_tables(histories: Histories, extra_ha: Columns | None = None) -> dict[str, Columns]:
    return {
        "histories": histories.columns(),
        "transitions": transitions(histories),
        "class_areas": class_areas(histories, extra_ha),
    }
