"""Litter and dead wood."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..factors import Factors
from ..land import Land
from ..statements import Flux, Notation, Statement, Stock
from ..terms import choose, named
from .base import STOCK, pool_model
from .biomass import DEAD_WOOD, MEAN_STOCK_RULE, was_planted

_STOCKS = {"forest_litter": Stock("litter", "forest"), "forest_dead_wood": DEAD_WOOD}
_UNITS = dict.fromkeys(_STOCKS, STOCK)


@pool_model(["use", "opening_use", "opening_age", "old_use"], _UNITS)
def dead_matter_loss(land: Land, f: Factors, spare_new_woods: bool = False) -> Iterator[Statement]:
    """Land that stops being forest loses the mean litter and dead wood in that year (Arets et al. 2013, 6.3).

    With `spare_new_woods`, new woods have none to lose (11.3.2).
    """
    was_forest = land.legend.kyoto_forest[land.opening_use]
    left = was_forest & ~land.legend.kyoto_forest[land.use]
    holds = left & ~(was_planted(land, f) & spare_new_woods)
    for name, stock in _STOCKS.items():
        yield stock.starts_at(choose(was_forest, f.on_first_day(name, was_forest), 0))
        yield Flux(stock, "loss", -f(name, holds, land.old_use), holds)
        yield Flux(stock, "loss", named("none built up since planting", 0.0), left & ~holds)
        yield stock.ends_at(0, left, MEAN_STOCK_RULE)


@pool_model(["use", "opening_use", "forest_age", "opening_age", "old_use"], _UNITS | {"dead_matter_years": "yr"})
def dead_matter_build_up(land: Land, f: Factors, dead_wood_optional: bool = False) -> Iterator[Statement]:
    """New forest gains its litter and dead wood evenly; clearing loses what is there (IPCC 2006, equation 2.23).

    With `dead_wood_optional`, dead wood is not estimated where it has no value.
    """
    building = (land.forest_age > 0) & (land.forest_age <= f.whole_years("dead_matter_years"))
    was_wooded, cleared = land.was_wooded, land.cleared
    new, old = cleared & (land.opening_age > 0), cleared & (land.opening_age == 0)
    for name, stock in _STOCKS.items():
        yield stock.starts_at(choose(was_wooded, f.on_first_day(name, was_wooded), 0))
        unknown = np.zeros(len(land), bool)
        if dead_wood_optional and stock == DEAD_WOOD:
            unknown = (building & f.lacks(name)) | (cleared & f.lacks(name, land.old_use))
            f.warn_of(unknown, f"is new or cleared forest without a value of '{name}', so its dead wood is NE.")
            yield Notation(stock.pool, "NE", unknown)
            yield stock.ends_at(0, cleared & unknown, "dead wood is not estimated")
        gains, known = building & ~unknown, ~unknown
        yield Flux(stock, "gain", f(name, gains) / f.period("dead_matter_years"), gains)
        yield Flux(stock, "loss", -choose(new, stock.opening, f(name, old & known, land.old_use)), cleared & known)
        yield stock.ends_at(0, new & known)
        yield stock.ends_at(0, old & known, MEAN_STOCK_RULE)
