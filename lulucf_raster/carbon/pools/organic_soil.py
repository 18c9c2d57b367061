"""Peat that oxidises as its surface is lowered."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...notes import warn
from ..factors import Factors
from ..terms import named
from ..view import View
from .base import SHARE, Flux, pool_model

_PEAT = {
    "peat_lowering": "mm/yr",
    "peat_bulk_density": "kg/m3",
    "peat_oxidised_share": SHARE,
    "peat_organic_matter": "kg/kg",
    "organic_matter_carbon": "kg C/kg",
}


@pool_model(["organic", "lowering_mm"], _PEAT, ["peat_lowering"])
def peat_oxidation(land: View, f: Factors) -> Iterator[Flux]:
    """Lowering x bulk density x oxidised share x organic matter x carbon (Arets et al. 2013, equation 1).

    The lowering comes from the lowering_mm layer, or else from the top layer and drainage (Table 8.1).
    """
    lowering_mm = land.numbers("lowering_mm")
    lowering_mm = np.where(np.isnan(lowering_mm), f("peat_lowering", default=np.nan).value, lowering_mm)
    peat = f.chosen & (land.organic == 1)
    known = peat & ~np.isnan(lowering_mm)
    if unknown_ha := land.area_ha[peat & ~known & (land.year == land.years[-1])].sum():
        warn(f"{unknown_ha:,.2f} ha of peat has no lowering in {land.years[-1]}, so its emission is not estimated.")
    kg_m2 = named("lowering_mm", lowering_mm) / 1000 * f("peat_bulk_density", known) * f("peat_oxidised_share", known)
    kg_c_m2 = kg_m2 * f("peat_organic_matter", known) * f("organic_matter_carbon", known)
    yield Flux("organic_soil", "net", -kg_c_m2 * 10, known)  # 1 kg/m2 is 10 t/ha
