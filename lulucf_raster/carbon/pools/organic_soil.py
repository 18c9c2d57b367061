"""Drained peat: by a rate for each hectare, or as its surface is lowered."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...notes import warn
from ..factors import Factors
from ..land import Land
from ..statements import Flux, Notation, Statement
from ..terms import named
from .base import SHARE, pool_model
from .biomass import managed_woods
from .general import per_hectare_units

PEAT_AREA = "drained_or_rewetted_area_ha"
_PEAT = {
    "peat_lowering": "mm/yr",
    "peat_bulk_density": "kg/m3",
    "peat_oxidised_share": SHARE,
    "peat_organic_matter": "kg/kg",
    "organic_matter_carbon": "kg C/kg",
}


@pool_model(["organic", "lowering_mm"], _PEAT, ["peat_lowering"])
def peat_oxidation(land: Land, f: Factors) -> Iterator[Statement]:
    """Lowering x bulk density x oxidised share x organic matter x carbon (Arets et al. 2013, equation 1).

    The lowering comes from the lowering_mm layer, or else from the top layer and drainage (Table 8.1).
    """
    peat = f.chosen & (land.organic == 1)
    lowering_mm = land.numbers("lowering_mm")
    unmapped = np.isnan(lowering_mm)
    lowering_mm = np.where(unmapped, f.if_given("peat_lowering", peat & unmapped).value, lowering_mm)
    known = peat & ~np.isnan(lowering_mm)
    if f.audit and (unknown := land.largest(peat & ~known)):
        warn(f"{unknown.area_ha:,.2f} ha of peat has no lowering in {unknown.year}, so its emission is not estimated.")
    kg_m2 = (
        named("lowering_mm", lowering_mm) / 1000 * f("peat_bulk_density", known) * f.share("peat_oxidised_share", known)
    )
    kg_c_m2 = kg_m2 * f.share("peat_organic_matter", known) * f.share("organic_matter_carbon", known)
    yield Flux("organic_soil", "net", -kg_c_m2 * 10, known)  # 1 kg/m2 is 10 t/ha


@pool_model(["use", "forest_age"], per_hectare_units)
def managed_peat(
    land: Land, f: Factors, factor: str, pool: str, gas: str = "C", lost: bool = False, gives_area: bool = False
) -> Iterator[Statement]:
    """Area x emission factor (IPCC 2006, equation 2.26). Unmanaged forest has an area only.

    Of the pools on the same land, the one that `gives_area` states its area for the tables.
    """
    unmanaged = land.legend.wooded[land.use] & ~managed_woods(land, f)
    where = f.chosen & ~unmanaged
    rate, area = f(factor, where), (PEAT_AREA, named("hectare", 1.0)) if gives_area else None
    yield Flux(pool, "net", -rate if lost else rate, where, gas, activity=area)
    yield Notation(pool, "NA", unmanaged, gas)
    if gives_area:
        f.warn_of(
            unmanaged,
            "of drained peat is under unmanaged forest, which has no emissions. If it is drained, map it as Forest.",
        )
