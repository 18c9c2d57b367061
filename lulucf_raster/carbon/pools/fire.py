"""Burning of biomass."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...land.legend import CATEGORIES, FOREST_LAND
from ..factors import Factors
from ..land import Land
from ..statements import Flux, Notation, Statement, Stock
from ..terms import Term, choose
from .base import SHARE, STOCK, pool_model
from .biomass import TREES, as_it_stands, managed_woods
from .plantations import PLANTATIONS

FIRE = Stock("fire")
_GASES = {"fire_ch4_ratio": "t CH4-C/t C", "fire_n2o_ratio": "t N2O-N/t N", "fire_nitrogen_to_carbon": "t N/t C"}
_FUEL = ("forest_biomass", "forest_litter", "forest_dead_wood")


def _burn(kind: str, carbon_tc_ha: Term, where: Array, f: Factors) -> Iterator[Flux]:
    """IPCC 2003, equation 3.2.19."""
    nitrogen = carbon_tc_ha * f("fire_nitrogen_to_carbon", where)
    yield Flux(FIRE, kind, -carbon_tc_ha, where)
    yield Flux(FIRE, kind, carbon_tc_ha * f("fire_ch4_ratio", where) * 16 / 12, where, "CH4")
    yield Flux(FIRE, kind, nitrogen * f("fire_n2o_ratio", where) * 44 / 28, where, "N2O")


def _from_no_stock(burnt: Array) -> Iterator[Statement]:
    yield FIRE.starts_at(0)
    yield FIRE.ends_at(0, burnt, "fire burns part of the mean stock, and lowers no stock")


@pool_model(["category"], {"burnt_forest_ha": "ha", "fire_combustion": SHARE, **dict.fromkeys(_FUEL, STOCK), **_GASES})
def wildfire(land: Land, f: Factors) -> Iterator[Statement]:
    """The burnt area, shared over all Forest Land, burns part of the mean stocks (Arets et al. 2013, 7.1, 10.4.5)."""
    forest = land.category == FOREST_LAND
    burnt = f.per_hectare("burnt_forest_ha", forest)
    where = forest & burnt.has_data
    biomass, litter, dead_wood = (f(name, where) for name in _FUEL)
    burnt_tc_ha = burnt.amount * (biomass + litter + dead_wood) * f.share("fire_combustion", where)
    for flux in _burn("wildfire", burnt_tc_ha, where, f):
        yield replace(flux, fixed_total=True, activity=("burnt_forest_ha", burnt.amount) if flux.gas == "C" else None)
        yield from burnt.notations(flux.pool, forest, flux.gas)
    yield from _from_no_stock(where)


_BURNT = {"burnt_forest_ha": "ha", "burnt_grassland_ha": "ha", "forest_fuel_burnt": "t/ha", "grass_fuel_burnt": "t/ha"}


@pool_model(
    ["use", "category", "forest_age"], _BURNT | {"fire_ch4": "g/kg", "fire_n2o": "g/kg", "carbon_fraction": "t C/t"}
)
def fire_by_area(land: Land, f: Factors) -> Iterator[Statement]:
    """Burnt area x fuel burnt x emission factor (IPCC 2006, equation 2.27).

    A forest's carbon is a loss of its biomass, and so is included there. Grass grows back within the year (2.4).
    """
    forest, grass = managed_woods(land, f), land.category == CATEGORIES.index("Grassland")
    for area, fuel, over in (
        ("burnt_forest_ha", "forest_fuel_burnt", forest),
        ("burnt_grassland_ha", "grass_fuel_burnt", grass),
    ):
        if not f.has(area):
            continue
        burnt = f.per_hectare(area, over)
        where = over & burnt.has_data
        burnt_t_ha, kind = burnt.amount * as_it_stands(fuel, land, f, where), area.removesuffix("_ha")
        for gas in ("CH4", "N2O"):
            gas_t_ha = burnt_t_ha * f(f"fire_{gas.lower()}", where) / 1000
            yield Flux(FIRE, kind, gas_t_ha, where, gas, True, (area, burnt.amount) if gas == "CH4" else None)
            yield from burnt.notations(FIRE.pool, over, gas)
        yield from burnt.notations(FIRE.pool, over)
        yield Notation(FIRE.pool, "IE" if over is forest else "NA", where)
        if over is forest:
            yield Flux(TREES[0], "loss", -burnt_t_ha * f("carbon_fraction", where), where, fixed_total=True)


@pool_model(
    ["use", "opening_use", "opening_age", "old_use"], {"forest_biomass": STOCK, "cleared_share_burnt": SHARE, **_GASES}
)
def burning_after_clearing(land: Land, f: Factors) -> Iterator[Statement]:
    """Part of a cleared forest is burnt on site; the rest leaves as timber (Thomson and van Oijen 2007, 1.2.3)."""
    was_wooded, cleared = land.was_wooded, land.cleared
    burnt_tc_ha = f("forest_biomass", cleared, land.old_use) * f.share("cleared_share_burnt", cleared)
    yield from _burn("controlled", burnt_tc_ha, cleared, f)
    yield from _from_no_stock(cleared)
    yield PLANTATIONS.starts_at(choose(was_wooded, f.on_first_day("forest_biomass", was_wooded), np.nan))
