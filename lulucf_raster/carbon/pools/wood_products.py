"""Harvested wood products by the production approach."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Array, ratio
from ...errors import InputError, listing
from ...notes import warn
from ..factors import Factors
from ..land import Land
from ..statements import Flux, Statement
from ..terms import named
from .base import pool_model

PRODUCTS = {"sawnwood": "m3", "wood_panels": "m3", "paper": "t"}
_FEEDSTOCKS = {"industrial_roundwood": "m3", "wood_pulp": "t"}
_FLOWS = ("production", "import", "export")
_STEADY_YEARS = 5
_UNITS = {f"{name}_{flow}_{unit}": unit for name, unit in _FEEDSTOCKS.items() for flow in _FLOWS}
for _name, _unit in PRODUCTS.items():
    _UNITS |= {f"{_name}_production_{_unit}": _unit, f"{_name}_carbon": f"t C/{_unit}"}
    _UNITS |= {f"{_name}_half_life": "yr", f"{_name}_opening_stock": "t C"}


def _rows(f: Factors, name: str) -> dict[int, int]:
    """The row of each year that has an amount."""
    amounts = f.method.activity[name]
    if amounts.rows and amounts.by != ["year"]:
        cause = f"'{name}' varies by {listing(amounts.by)}, but wood products are one national pool."
        raise InputError(amounts.source, cause, "give it by year alone.")
    return {int(row.keys[0]): index for index, row in enumerate(amounts.rows) if row.notation != "NE"}


def _series(f: Factors, name: str, years: range) -> Array:
    rows = _rows(f, name)
    if missing := [year for year in years if year not in rows]:
        cause = f"wood products need '{name}' from {years[0]} to {years[-1]}, but it lacks {listing(missing)}."
        raise InputError(f.method.activity[name].source or "the activity data", cause, "add it, with 0 for none.")
    if f.audit:
        f.audit.tally.add(name, [rows[year] for year in years])
    return f.values[name][[rows[year] for year in years]]


def _domestic_share(f: Factors, feedstock: str, years: range) -> Array:
    """(production - export) / (production + import - export), and 0 where more is exported than made."""
    made, imported, exported = (_series(f, f"{feedstock}_{flow}_{_FEEDSTOCKS[feedstock]}", years) for flow in _FLOWS)
    kept = np.maximum(0, made - exported)
    return ratio(kept, kept + imported)


def _yearly_losses(f: Factors, product: str, inflow_tc: Array) -> Array:
    """C(i + 1) = exp(-k) C(i) + (1 - exp(-k)) / k x inflow(i) (IPCC 2006, equation 12.1)."""
    if (half_life := f.number(f"{product}_half_life")) <= 0:
        raise InputError(f"factor '{product}_half_life'", "it is zero.", "give the half-life in years.")
    k, opening = np.log(2) / half_life, f"{product}_opening_stock"
    stock_tc = f.number(opening) if f.has(opening) else inflow_tc[:_STEADY_YEARS].mean() / k
    losses_tc = []
    for gain_tc in inflow_tc:
        closing_tc = np.exp(-k) * stock_tc + (1 - np.exp(-k)) / k * gain_tc
        losses_tc.append(stock_tc + gain_tc - closing_tc)
        stock_tc = closing_tc
    return np.array(losses_tc)


@pool_model([], _UNITS)
def wood_products(land: Land, f: Factors) -> Iterator[Statement]:
    """Products from the country's own harvest decay at a first-order rate. Zones share them by area."""
    for product, unit in PRODUCTS.items():
        if not (given := _rows(f, production := f"{product}_production_{unit}")):
            continue
        # The opening stock rests on the first years, even if the run ends before them.
        years = range(min(given), min(max(given) + 1, max(land.years.stop, min(given) + _STEADY_YEARS)))
        share = _domestic_share(f, "industrial_roundwood", years)
        if product == "paper":
            share = share * _domestic_share(f, "wood_pulp", years)
        inflow_tc = _series(f, production, years) * share * f.number(f"{product}_carbon")
        where, at = np.isin(land.year, years), np.clip(land.year - years.start, 0, len(years) - 1)
        all_ha = named("hectares of all land", np.bincount(land.year, land.area_ha)[land.year])
        gain_tc = named(f"inflow of {product} from domestic harvest", inflow_tc[at])
        loss_tc = named(f"first-order decay of {product}", _yearly_losses(f, product, inflow_tc)[at])
        yield Flux(product, "gain", gain_tc / all_ha, where, fixed_total=True)
        yield Flux(product, "loss", -loss_tc / all_ha, where, fixed_total=True)
        if f.audit and (missing := [year for year in land.years if year not in years]):
            warn(f"'{production}' is not given for {listing(missing)}, so that product is NE there.")
    lacking = [product for product, unit in PRODUCTS.items() if not f.has(f"{product}_production_{unit}")]
    if f.audit and 0 < len(lacking) < len(PRODUCTS):
        warn(f"The wood products lack {listing(lacking)}, which are NE.")
