"""Two models for any flux that is one factor times an area or an amount. The method names the factor."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ..factors import Factors
from ..view import View
from .base import Flux, pool_model


def _per_hectare_units(options: Mapping[str, Any]) -> dict[str, str]:
    return {options["factor"]: f"t {options.get('gas', 'C')}/ha/yr"}


@pool_model([], _per_hectare_units)
def per_hectare(
    land: View, f: Factors, factor: str, pool: str, part: str = "net", gas: str = "C", lost: bool = False
) -> Iterator[Flux]:
    """A rate on all the land that the pool's `only` selects. With `lost`, a positive factor is a loss of carbon."""
    rate = f(factor, f.chosen)
    yield Flux(pool, part, -rate if lost else rate, f.chosen, gas)


@pool_model([], lambda options: {options[key]: "" for key in ("activity", "factor") if key in options})
def per_amount(
    land: View,
    f: Factors,
    activity: str,
    pool: str,
    share_over: Mapping[str, list[str]],
    factor: str | None = None,
    part: str = "net",
    gas: str = "C",
    lost: bool = False,
) -> Iterator[Flux]:
    """Activity data times a factor in tonnes of the gas per unit, at the mean rate of the land in `share_over`."""
    amount_per_ha, has_data = f.per_hectare(activity, land.matches(share_over))
    where = f.chosen & has_data
    rate = amount_per_ha * f(factor, where) if factor else amount_per_ha
    yield Flux(pool, part, -rate if lost else rate, where, gas, fixed_total=True, activity=(activity, amount_per_ha))
