"""Key categories by level and by trend (IPCC 2006, volume 1, equations 4.1 to 4.3), within this sector."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..arrays import Array, ratio
from .account import GASES, Account
from .frames import YEAR, total

KEY_SHARE = 0.95


def _in_year(account: Account, rows: pd.DataFrame, year: int) -> tuple[Array, Array]:
    """Each category and gas in Gg CO2e, and the notation key of those without a figure."""
    land = account.with_areas({"year": np.full(len(rows), year, YEAR), "line": rows["line"].array})
    gg, keys = np.full(len(rows), np.nan), np.full(len(rows), "", "U2")
    for gas in GASES:
        own, of_gas = rows["gas"].array == gas, account.pick(land, "co2e_gg", gas=[gas])
        gg[own], keys[own] = of_gas[own], account.notation(land, of_gas, gas=gas)[own]
    return gg, keys


def key_categories(account: Account) -> pd.DataFrame:
    """What does not occur counts as zero. What is not estimated in a year has no level then, and no trend."""
    rows = total(account.fluxes, ["line", "gas"], [])
    (first_gg, first_keys), (last_gg, last_keys) = (_in_year(account, rows, account.years[end]) for end in (0, -1))
    base, now = np.nan_to_num(first_gg), np.nan_to_num(last_gg)
    both = (first_keys != "NE") & (last_keys != "NE")
    sector_trend = ratio((now - base)[both].sum(), abs(base[both].sum()))
    assessments = {
        "level": (np.abs(now), last_keys != "NE"),
        "trend": (np.abs(now - base - np.abs(base) * sector_trend), both),
        "base_year_level": (np.abs(base), first_keys != "NE"),
    }
    parts = []
    for assessment, (score, known) in assessments.items():
        share = np.where(known, ratio(score, score[known].sum()), np.nan)
        part = rows.assign(assessment=assessment, first_year_co2e_gg=first_gg, last_year_co2e_gg=last_gg, share=share)
        part = part.assign(first_year_co2e_gg_notation=first_keys, last_year_co2e_gg_notation=last_keys)
        part = part.sort_values("share", ascending=False, kind="stable", key=lambda shares: shares.round(12))
        cumulative = part["share"].cumsum()
        is_key = (cumulative - part["share"] < KEY_SHARE) & (part["share"] > 0)
        verdict = np.select([part["share"].isna(), is_key], ["NE", "yes"], "no")
        parts.append(part.assign(rank=range(1, len(part) + 1), cumulative_share=cumulative, key=verdict))
    table = pd.concat(parts, ignore_index=True).rename(columns={"line": "category"})
    keys = [name for name in table.columns if name.endswith("notation")]
    return table[["assessment", "rank", *table.columns.drop(["assessment", "rank", *keys]), *keys]]
