"""How much land rests on the classes that a legend marks as a judgement."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import pandas as pd

from ...accounts.tables import Tables
from ...project.parameters import Parameters


@dataclass
class Judged:
    first_ha: float = 0
    last_ha: float = 0
    changed_ha: float = 0  # from or to another land use, over all periods


@dataclass(frozen=True)
class Judgements:
    rows: dict[tuple[str, str, str], Judged]  # by code, name and land use
    land_share: float  # on the last map
    change_share: float | None


def judgements(parameters: Parameters, tables: Tables) -> Judgements | None:
    if not parameters.judgements or "class_areas" not in tables:
        return None
    marked = parameters.judgements

    @cache
    def meaning(year: int, code: object) -> tuple[str, tuple[str, str, str] | None]:
        """A code's land use, and its row if that is a judgement."""
        legend, text = parameters.legend_of(year), str(code)
        use, name = parameters.use_of(year, text), parameters.class_names.get(legend, {}).get(text, "")
        return use, (text, name, use) if text in marked.get(legend, ()) else None

    rows: dict[tuple[str, str, str], Judged] = defaultdict(Judged)
    years, land_ha, changed_ha, judged_ha = sorted(set(tables["class_areas"]["year"])), 0.0, 0.0, 0.0
    for year, code, area_ha in _summed(tables["class_areas"], ["year", "class"]):
        use, key = meaning(year, code)
        land_ha += area_ha * (use != "" and year == years[-1])
        if key:
            rows[key].first_ha += area_ha * (year == years[0])
            rows[key].last_ha += area_ha * (year == years[-1])
    steps, ends = set(pairwise(years)), ["from_year", "to_year", "from_class", "to_class"]
    for start, end, old, new, area_ha in _summed(tables["transitions"], ends):
        (before, old_key), (after, new_key) = meaning(start, old), meaning(end, new)
        if (start, end) in steps and before and after and before != after:
            changed_ha += area_ha
            judged_ha += area_ha * bool(old_key or new_key)
            for key in filter(None, (old_key, new_key)):
                rows[key].changed_ha += area_ha
    land_share = sum(row.last_ha for row in rows.values()) / (land_ha or 1)
    return Judgements(dict(rows), land_share, judged_ha / changed_ha if changed_ha else None) if rows else None


def _summed(table: pd.DataFrame, keys: list[str]) -> list[tuple]:
    return list(table.groupby(keys, sort=False, as_index=False)["area_ha"].sum().itertuples(index=False, name=None))
