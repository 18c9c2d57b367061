"""C-Flow: even-aged plantations that are thinned, felled and restocked (Thomson and van Oijen 2007, 1.2.1)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from ...arrays import Array, group_rows
from ...errors import InputError
from ..factors import Factors
from ..terms import named
from ..view import View
from .base import RATE, SHARE, STOCK, Flux, pool_model

_YIELD = {"standing_volume": "m3/ha", "thinned_volume": "m3/ha"}
_STAND = {
    "rotation": "yr",
    "first_thinning": "yr",
    "stemwood_density": "t/m3",
    "wood_carbon": "t C/t",
    "branch_share": SHARE,
    "woody_root_share": SHARE,
    "foliage_most": STOCK,
    "fine_roots_most": STOCK,
    "foliage_litterfall_most": RATE,
    "fine_root_litter_most": RATE,
    "dead_foliage_decay": "1/yr",
    "dead_wood_decay": "1/yr",
    "dead_fine_root_decay": "1/yr",
    "soil_decay": "1/yr",
    "litter_to_soil": SHARE,
    "product_lifetime": "yr",
}
POOLS = ("biomass", "litter", "mineral_soil", "wood_products")


def grow_stands(p: Mapping[str, Array], standing_m3: Array, thinned_m3: Array, years: int) -> dict[str, Array]:
    """Stocks (t C/ha) at the end of each year since first planting, as (year, stand), with `uptake` and `respired`.

    The volumes are by (age, stand): what stands after any thinning, and what that thinning took.
    """
    stands = np.arange(standing_m3.shape[1])
    stem_share = 1 - p["branch_share"] - p["woody_root_share"]
    tc_m3 = p["stemwood_density"] * p["wood_carbon"]
    decay = 1 - np.exp(-np.array([p["dead_wood_decay"], p["dead_foliage_decay"], p["dead_fine_root_decay"]]))
    trees, soil, products = np.zeros((3, len(stands)))
    litter = np.zeros((3, len(stands)))  # wood, foliage, fine roots
    out = {name: np.zeros((years + 1, len(stands))) for name in (*POOLS, "uptake", "respired")}
    for year in range(1, years + 1):
        age = (year - 1) % p["rotation"].astype(int) + 1
        felled = age == p["rotation"].astype(int)
        closure = np.minimum(1, age / p["first_thinning"])
        stem, thinned = standing_m3[age, stands] * tc_m3, thinned_m3[age, stands] * tc_m3
        green = closure * np.array([p["foliage_most"], p["fine_roots_most"]])
        shed = closure * np.array([p["foliage_litterfall_most"], p["fine_root_litter_most"]])
        grown = stem / stem_share + green.sum(axis=0)
        out["uptake"][year] = grown - trees + thinned / stem_share + shed.sum(axis=0)
        harvest = thinned + stem * felled
        trees = grown * ~felled
        litter = litter + [harvest * (1 / stem_share - 1), *(shed + green * felled)]
        rotted = litter * decay
        litter = litter - rotted
        soil_lost = soil * (1 - np.exp(-p["soil_decay"]))
        soil = soil + rotted.sum(axis=0) * p["litter_to_soil"] - soil_lost
        products_lost = products * (1 - np.exp(np.log(0.05) / p["product_lifetime"]))  # 95% gone in one lifetime
        products = products + harvest - products_lost
        out["respired"][year] = rotted.sum(axis=0) * (1 - p["litter_to_soil"]) + soil_lost + products_lost
        for name, stock in zip(POOLS, (trees, litter.sum(axis=0), soil, products)):
            out[name][year] = stock
    return out


@pool_model(["use", "forest_age"], {**_STAND, **_YIELD, "old_soil_loss": RATE}, ["old_soil_loss"])
def plantation(land: View, f: Factors, products: bool = False) -> Iterator[Flux]:
    """The change in trees, litter and soil at a stand's age or, with `products`, in its wood products.

    Woods older than the record are taken to be in balance.
    """
    planted = land.forest_age > 0
    if not planted.any():
        return
    varying = {key for name in f.method.with_operands([*_STAND, *_YIELD]) for key in f.method.quantities[name].by}
    if "year" in varying:
        raise InputError("the plantation model", "one of its factors varies by year.", "let them vary by use or zone.")
    rows = np.flatnonzero(planted)
    stand, first = group_rows([land.key(key)[rows] for key in sorted(varying - {"age"})], len(rows))
    keys = {name: column[rows[first]] for name, column in land.columns.items()}
    p = {name: np.broadcast_to(f(name, **keys).value, len(first)) for name in _STAND}
    ages = np.arange(int(p["rotation"].max()) + 1)
    by_age = {name: np.tile(column, len(ages)) for name, column in keys.items()} | {"age": np.repeat(ages, len(first))}
    in_rotation = (ages[:, None] <= p["rotation"]).ravel()
    standing = f("standing_volume", in_rotation, **by_age).value.reshape(len(ages), -1)
    thinned = f("thinned_volume", default=0.0, **by_age).value * np.ones(standing.size)
    stocks = grow_stands(p, np.nan_to_num(standing), thinned.reshape(standing.shape), int(land.forest_age.max()))
    for pool in POOLS[3:] if products else POOLS[:3]:
        change = np.zeros(len(land))
        change[rows] = np.diff(stocks[pool], axis=0)[land.forest_age[rows] - 1, stand]
        yield Flux(pool, "net", named(f"C-Flow change in {pool} at this age", change), planted)
    if f.has("old_soil_loss") and not products:
        yield Flux("mineral_soil", "loss", -f("old_soil_loss", planted, age=land.forest_age), planted)
