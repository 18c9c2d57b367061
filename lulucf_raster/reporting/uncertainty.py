"""Intervals from the draws, and the inputs ranked by their share of the variance."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array, ratio
from ..carbon.ledger import MEMO, Ledger
from ..carbon.sampling import OUTPUTS, Sampler
from ..errors import listing
from ..notes import warn
from .books import line_names
from .tables import Tables


def uncertainty_tables(ledger: Ledger, tables: Tables, draws: int, seed: int) -> Tables:
    sampler, years = Sampler(ledger), list(ledger.years)
    outputs = {("convention", name): [at] for at, name in enumerate(line_names(ledger.method)[:MEMO])}
    outputs["convention", "total"] = list(range(MEMO))
    if activities := ledger.method.kyoto.activities:
        outputs |= {("kyoto", name): [OUTPUTS.index(name)] for name in activities}
        outputs["kyoto", "total"] = [OUTPUTS.index(name) for name in activities]
    central, drawn, parts = sampler.result([]), sampler.draws(draws, seed), []
    for (regime, name), columns in outputs.items():
        table = tables[regime].rename(columns={"activity": "category"})
        rows = table if name == "total" else table[table["category"] == name]
        estimated = rows.groupby("year")["co2e_gg"].count().to_numpy() > 0
        notation = np.where(estimated, "", rows.groupby("year")["notation"].min())
        level = central[:, columns].sum(axis=-1), drawn[..., columns].sum(axis=-1)
        trend = [values - values[..., :1] for values in level]
        for quantity, (middle, sample), known in (
            ("level", level, estimated),
            ("trend", trend, estimated & estimated[0]),
        ):
            low, high = np.percentile(sample, [2.5, 97.5], axis=0)
            numbers = {"central": middle, "mean": sample.mean(axis=0), "low": low, "high": high}
            part = pd.DataFrame({"quantity": quantity, "regime": regime, "year": years, "category": name})
            part = part.assign(**{f"{key}_co2e_gg": np.where(known, values, np.nan) for key, values in numbers.items()})
            part["notation"] = np.where(known, "", np.where(estimated, notation[0], notation))
            parts.append(part.iloc[1:] if quantity == "trend" else part)
    intervals = pd.concat(parts).sort_values(["quantity", "regime", "year"], kind="stable", ignore_index=True)
    totals = {regime: columns for (regime, name), columns in outputs.items() if name == "total"}
    return {"uncertainty": intervals, "uncertainty_inputs": _ranking(sampler, totals)}


def _ranking(sampler: Sampler, totals: dict[str, list[int]]) -> pd.DataFrame:
    """First-order shares of the variance of the last year's totals, and of the Convention's trend."""
    method, variables = sampler.ledger.method, sampler.variables

    def measure(result: Array) -> Array:
        by_year = [result[:, columns].sum(axis=1) for columns in totals.values()]
        return np.array([*(values[-1] for values in by_year), by_year[0][-1] - by_year[0][0]])

    shares = [*(f"{regime}_variance_share" for regime in totals), "trend_variance_share"]
    variance = sampler.effects(measure).reshape(-1, len(shares)) ** 2
    share = ratio(variance, variance.sum(axis=0))
    rows: list[tuple[Any, ...]] = []
    for name in dict.fromkeys(variable.input for variable in variables):
        own = [index for index, variable in enumerate(variables) if variable.input == name]
        given = variables[own[0]].uncertainty
        rows.append((name, given.distribution, given.percent, given.source, *share[own].sum(axis=0)))
    rows.sort(key=lambda row: -row[4])
    drawn = {row[0] for row in rows}
    certain = [name for name in sampler.used if method.quantities[name].rows and name not in drawn]
    certain += [f"area of {state} land" for state in ("changed", "unchanged") if state not in method.area_uncertainty]
    if certain:
        warn(f"These inputs have no distribution, so the intervals leave them out: {listing(certain, 40)}.")
    rows += [(name, "none", np.nan, "", *[np.nan] * len(shares)) for name in certain]
    return pd.DataFrame(rows, columns=["input", "distribution", "percent", "source", *shares])
