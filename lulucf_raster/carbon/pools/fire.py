"""Burning of forest biomass."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ...arrays import Array
from ...land.legend import FOREST_LAND
from ..factors import Factors
from ..terms import Term
from ..view import View
from .base import SHARE, STOCK, Flux, pool_model

_GASES = {"fire_ch4_ratio": "t CH4-C/t C", "fire_n2o_ratio": "t N2O-N/t N", "fire_nitrogen_to_carbon": "t N/t C"}
_FUEL = ("forest_biomass", "forest_litter", "forest_dead_wood")


def _burn(kind: str, carbon_tc_ha: Term, where: Array, f: Factors) -> Iterator[Flux]:
    """IPCC 2003, equation 3.2.19."""
    nitrogen = carbon_tc_ha * f("fire_nitrogen_to_carbon", where)
    yield Flux("fire", kind, -carbon_tc_ha, where)
    yield Flux("fire", kind, carbon_tc_ha * f("fire_ch4_ratio", where) * 16 / 12, where, "CH4")
    yield Flux("fire", kind, nitrogen * f("fire_n2o_ratio", where) * 44 / 28, where, "N2O")


@pool_model(["category"], {"burnt_forest_ha": "ha", "fire_combustion": SHARE, **dict.fromkeys(_FUEL, STOCK), **_GASES})
def wildfire(land: View, f: Factors) -> Iterator[Flux]:
    """The burnt area, shared over all Forest Land, burns part of the mean stocks (Arets et al. 2013, 7.1, 10.4.5)."""
    forest = land.category == FOREST_LAND
    burnt, has_data = f.per_hectare("burnt_forest_ha", forest)
    where = forest & has_data
    biomass, litter, dead_wood = (f(name, where) for name in _FUEL)
    for flux in _burn("wildfire", burnt * (biomass + litter + dead_wood) * f("fire_combustion", where), where, f):
        yield replace(flux, fixed_total=True, activity=("burnt_forest_ha", burnt) if flux.gas == "C" else None)


@pool_model(["use", "opening_use"], {"forest_biomass": STOCK, "cleared_share_burnt": SHARE, **_GASES})
def burning_after_clearing(land: View, f: Factors) -> Iterator[Flux]:
    """Part of a cleared forest is burnt on site; the rest leaves as timber (Thomson and van Oijen 2007, 1.2.3)."""
    cleared = land.legend.wooded[land.opening_use] & ~land.legend.wooded[land.use]
    burnt_tc_ha = f("forest_biomass", cleared, use=land.opening_use) * f("cleared_share_burnt", cleared)
    yield from _burn("controlled", burnt_tc_ha, cleared, f)
