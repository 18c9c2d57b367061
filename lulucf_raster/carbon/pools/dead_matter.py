"""Litter and dead wood."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..factors import Factors
from ..terms import named
from ..view import View
from .base import STOCK, Flux, pool_model
from .biomass import planted_since_base_year

_STOCKS = {"forest_litter": STOCK, "forest_dead_wood": STOCK}
_POOLS = {"litter": "forest_litter", "dead_wood": "forest_dead_wood"}


@pool_model(["use", "opening_use", "opening_age"], _STOCKS)
def dead_matter_loss(land: View, f: Factors, spare_new_woods: bool = False) -> Iterator[Flux]:
    """Land that stops being forest loses its litter and dead wood in that year (Arets et al. 2013, 6.3).

    With `spare_new_woods`, woods planted since the base year have none to lose (11.3.2).
    """
    left = land.legend.kyoto_forest[land.opening_use] & ~land.legend.kyoto_forest[land.use]
    holds = left & ~(planted_since_base_year(land) & spare_new_woods)
    for pool, factor in _POOLS.items():
        yield Flux(pool, "loss", -f(factor, holds, use=land.opening_use), holds)
        yield Flux(pool, "loss", named("none built up since planting", 0.0), left & ~holds)


@pool_model(["use", "opening_use", "forest_age", "opening_age"], {**_STOCKS, "dead_matter_years": "yr"})
def dead_matter_build_up(land: View, f: Factors) -> Iterator[Flux]:
    """New forest gains its litter and dead wood evenly; clearing loses what is there (IPCC 2006, equation 2.23)."""
    years = f.number("dead_matter_years")
    building = (land.forest_age > 0) & (land.forest_age <= years)
    cleared = land.legend.wooded[land.opening_use] & ~land.legend.wooded[land.use]
    built = named("part built up", np.where(land.opening_age > 0, np.minimum(1, land.opening_age / years), 1))
    for pool, factor in _POOLS.items():
        yield Flux(pool, "gain", f(factor, building) / f("dead_matter_years"), building)
        yield Flux(pool, "loss", -f(factor, cleared, use=land.opening_use) * built, cleared)
