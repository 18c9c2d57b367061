"""Key categories by level and by trend (IPCC 2006, volume 1, equations 4.1 to 4.3), within this sector."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..arrays import ratio
from .books import Book, total

KEY_SHARE = 0.95


def key_categories(book: Book) -> pd.DataFrame:
    first, last = book.years[0], book.years[-1]
    sums = total(book.fluxes, ["line", "gas", "year"], ["co2e_gg"])
    rows = sums[["line", "gas"]].drop_duplicates().reset_index(drop=True)
    base, now = (
        rows.merge(sums[sums["year"] == year], how="left")["co2e_gg"].fillna(0).to_numpy() for year in (first, last)
    )
    sector_trend = ratio(now.sum() - base.sum(), abs(base.sum()))
    trend = ratio(np.abs(now - base - np.abs(base) * sector_trend), np.abs(base).sum())
    parts = []
    for assessment, score in (("level", np.abs(now)), ("trend", trend)):
        part = rows.assign(
            assessment=assessment, first_year_co2e_gg=base, last_year_co2e_gg=now, share=ratio(score, score.sum())
        )
        part = part.sort_values("share", ascending=False, kind="stable")
        cumulative = part["share"].cumsum()
        is_key = (cumulative - part["share"] < KEY_SHARE) & (part["share"] > 0)
        parts.append(
            part.assign(rank=range(1, len(part) + 1), cumulative_share=cumulative, key=np.where(is_key, "yes", "no"))
        )
    table = pd.concat(parts, ignore_index=True).rename(columns={"line": "category"})
    return table[["assessment", "rank", *table.columns.drop(["assessment", "rank"])]]
