"""N2O from fertiliser, and from nitrogen that leaves the land."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...land.legend import CATEGORIES
from ..factors import Factors
from ..land import Land
from ..statements import Flux, Notation, Statement
from ..terms import Term
from .base import SHARE, pool_model
from .biomass import managed_woods

_N2O_N = "t N2O-N/t N"
LEACHING = {"leached_share": SHARE, "n2o_per_leached_nitrogen": _N2O_N}
_FERTILISER = {"synthetic_nitrogen_t": "t N", "organic_nitrogen_t": "t N", "n2o_per_nitrogen": _N2O_N}
_DEPOSITION = {"synthetic_volatilised_share": SHARE, "organic_volatilised_share": SHARE}


def leaching_n2o(
    source: str, nitrogen_t_ha: Term, where: Array, f: Factors, fixed_total: bool = False
) -> Iterator[Statement]:
    """IPCC 2006, equation 11.10. It is not estimated where the leached share is not known."""
    if not f.has("leached_share"):
        return
    known = where & ~f.lacks("leached_share")
    leached_t_ha = nitrogen_t_ha * f.share("leached_share", known)
    n2o_t_ha = leached_t_ha * f("n2o_per_leached_nitrogen", known) * 44 / 28
    activity = (f"leached_{source}_nitrogen_t", leached_t_ha) if fixed_total else None  # it cannot rest on a stock
    yield Flux("leaching", source, n2o_t_ha, known, "N2O", fixed_total, activity)
    yield Notation("leaching", "NE", where & ~known, "N2O")


@pool_model(
    ["use", "category", "forest_age"], _FERTILISER | _DEPOSITION | LEACHING | {"n2o_per_deposited_nitrogen": _N2O_N}
)
def fertiliser_n2o(land: Land, f: Factors) -> Iterator[Statement]:
    """On managed forest and Settlements; farmland belongs to agriculture (IPCC 2006, equations 11.1, 11.9, 11.10)."""
    over = managed_woods(land, f) | np.equal(land.category, CATEGORIES.index("Settlements"))
    for kind in ("synthetic", "organic"):
        if not f.has(name := f"{kind}_nitrogen_t"):
            continue
        given = f.per_hectare(name, over)
        where, nitrogen_t_ha = over & given.has_data, given.amount
        direct_t_ha = nitrogen_t_ha * f("n2o_per_nitrogen", where) * 44 / 28
        yield Flux("fertiliser", kind, direct_t_ha, where, "N2O", True, (name, nitrogen_t_ha))
        volatilised_t_ha = nitrogen_t_ha * f.share(f"{kind}_volatilised_share", where)
        deposited_t_ha = volatilised_t_ha * f("n2o_per_deposited_nitrogen", where) * 44 / 28
        yield Flux("deposition", kind, deposited_t_ha, where, "N2O", True, (f"volatilised_{name}", volatilised_t_ha))
        yield from leaching_n2o(kind, nitrogen_t_ha, where, f, fixed_total=True)
        yield from given.notations("fertiliser", over, "N2O")
