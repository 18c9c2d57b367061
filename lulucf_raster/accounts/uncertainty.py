"""Intervals from the draws, what they cover, and the inputs ranked by their share of the variance."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Array, ratio
from ..carbon.inventory import MEMO, Inventory
from ..carbon.monte_carlo import sampled_areas
from ..carbon.monte_carlo.coverage import Coverage, coverage
from ..carbon.monte_carlo.sampler import OUTPUTS, Sampler
from ..errors import listing
from ..notes import warn
from .account import line_names
from .labels import COVERED_ENOUGH, joint_key
from .tables import Tables


@dataclass(frozen=True)
class Draws:
    tables: Tables
    acted: set[str]  # of the inputs that were asked about: those whose distribution moved some flux


def uncertainty_tables(
    inventory: Inventory, tables: Tables, draws: int, seed: int, asked_about: Collection[str]
) -> Draws:
    sampler = Sampler(inventory)
    lines = {"convention": {name: at for at, name in enumerate(line_names(inventory.method)[:MEMO])}}
    if activities := inventory.method.kyoto.activities:
        lines["kyoto"] = {name: OUTPUTS.index(name) for name in activities}
    cover, central, drawn = coverage(sampler, asked_about), sampler.result([]), sampler.draws(draws, seed)
    parts = []
    for regime, outputs in lines.items():
        table = tables[regime].rename(columns={"activity": "category"})
        keys = _keys(table, list(outputs))
        for name in (*outputs, "total"):
            chosen = np.isin(list(outputs), list(outputs) if name == "total" else [name])
            for quantity in ("level", "trend"):
                part = _intervals(
                    quantity, keys[:, chosen], np.array(list(outputs.values()))[chosen], central, drawn, cover
                )
                place = {"quantity": quantity, "regime": regime, "year": list(inventory.years), "category": name}
                parts.append(pd.DataFrame(place | part).iloc[1 if quantity == "trend" else 0 :])
    intervals = pd.concat(parts).sort_values(["quantity", "regime", "year"], kind="stable", ignore_index=True)
    totals = {regime: list(outputs.values()) for regime, outputs in lines.items()}
    inputs = pd.concat([_ranking(sampler, totals), _without_distribution(sampler, cover, totals)], ignore_index=True)
    acted = {variable.input for variable in sampler.variables if variable.is_area} | cover.acting
    return Draws({"uncertainty": intervals, "uncertainty_inputs": inputs.fillna({"source": ""})}, acted)


def _keys(table: pd.DataFrame, lines: list[str]) -> Array:
    """The nation's notation key by (year, line); empty where any zone has a figure."""
    key = table["notation"].where(table["co2e_gg"].isna(), "")
    return key.groupby([table["year"], table["category"].astype(str)]).agg(joint_key).unstack()[lines].to_numpy(str)


def _intervals(
    quantity: str, keys: Array, outputs: Array, central: Array, drawn: Array, cover: Coverage
) -> dict[str, Array]:
    """For the sum of some lines, by year. A trend leaves out the lines that were not estimated in both years."""
    estimated = keys == ""
    counts = estimated
    if quantity == "trend":
        counts = (keys != "NE") & (keys[0] != "NE") & (estimated | estimated[0])

    def summed(values: Array, first_year: int) -> Array:
        own = values[..., outputs]
        return ((own + first_year * own[..., :1, :] if quantity == "trend" else own) * counts).sum(axis=-1)

    sample, known = summed(drawn, -1), counts.any(axis=1)
    low, high = np.percentile(sample, [2.5, 97.5], axis=0)
    gross = summed(cover.gross, 1)
    share = ratio(summed(cover.covered, 1), gross, 1.0).round(9)
    has_interval = known & ((high - low > 1e-12 * gross) | (share == 1))  # no width must not stand for "unknown"
    key = np.array([joint_key(row) or "NE" for row in keys.tolist()])
    return {
        "central_co2e_gg": np.where(known, summed(central, -1), np.nan),
        "mean_co2e_gg": np.where(has_interval, sample.mean(axis=0), np.nan),
        "low_co2e_gg": np.where(has_interval, low, np.nan),
        "high_co2e_gg": np.where(has_interval, high, np.nan),
        "notation": np.where(has_interval, "", np.where((keys[0] == "NE").all() & (quantity == "trend"), "NE", key)),
        "covered_share": np.where(known, share, np.nan),
    }


def _ranking(sampler: Sampler, totals: dict[str, list[int]]) -> pd.DataFrame:
    """First-order shares of the variance of the last year's totals, and of the Convention's trend."""
    variables = sampler.variables

    def measure(result: Array) -> Array:
        by_year = [result[:, columns].sum(axis=1) for columns in totals.values()]
        return np.array([*(values[-1] for values in by_year), by_year[0][-1] - by_year[0][0]])

    shares = [*(f"{regime}_variance_share" for regime in totals), "trend_variance_share"]
    variance = sampler.effects(measure).reshape(-1, len(shares)) ** 2
    share, rows = ratio(variance, variance.sum(axis=0)), []
    for name in dict.fromkeys(variable.input for variable in variables):
        own = [index for index, variable in enumerate(variables) if variable.input == name]
        given = variables[max(own, key=lambda index: share[index].sum())].spreads[0]
        ends = given.low_percent, given.high_percent
        rows.append((name, given.distribution, given.percent, given.source, *share[own].sum(axis=0), *ends))
    if sampled := sampler.areas.sampled:
        source = f"{len(sampled.sample.design.stratum):,} labelled points"
        rows.append((sampled_areas.NAME, "dirichlet", None, source, *share[-1], None, None))
    numbers = ["percent", *shares, "low_percent", "high_percent"]
    table = pd.DataFrame(rows, columns=["input", "distribution", numbers[0], "source", *numbers[1:]])
    return table.astype(dict.fromkeys(numbers, float)).sort_values(shares[0], ascending=False, kind="stable")


def _without_distribution(sampler: Sampler, cover: Coverage, totals: dict[str, list[int]]) -> pd.DataFrame:
    """Those inputs, with the share of the last year's gross flux that each leaves uncovered in either regime."""
    inventory = sampler.inventory
    shares = {
        name: max(float(ratio(gg[-1, lines].sum(), cover.gross[-1, lines].sum())) for lines in totals.values())
        for name, gg in cover.uncovered_by.items()
    }
    names = sorted(shares, key=lambda name: (not (name in cover.sizes and shares[name]), -shares[name]))
    names += [
        f"area of {units} land" for units in sampler.areas.unsampled if units not in inventory.method.area_uncertainty
    ]
    if names:
        warn(f"These inputs have no distribution, so the intervals leave them out: {listing(names, 40)}.")
    for regime, lines in totals.items():
        share = float(ratio(cover.covered[-1, lines].sum(), cover.gross[-1, lines].sum(), 1.0))
        if share < COVERED_ENOUGH:
            percent = np.floor(100 * round(share, 9))  # as in the report
            warn(
                f"The distributions cover only {percent:.0f}% of the gross flux of {inventory.years[-1]} "
                f"({regime.capitalize()}), so its interval is too narrow. "
                f"Give an uncertainty for {listing((name for name in names if shares.get(name)), 4)}."
            )
    return pd.DataFrame(
        {"input": names, "distribution": "none", "uncovered_share": [shares.get(n, np.nan) for n in names]}
    )
