"""C-Flow: even-aged plantations that are thinned, felled and restocked (Thomson and van Oijen 2007, 1.2.1)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from ...arrays import Array, group_rows
from ...errors import InputError
from ..factors import Factors
from ..land import Keys, Land
from ..statements import Flux, Statement, Stock
from ..terms import choose, named
from .base import RATE, SHARE, STOCK, pool_model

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
TREES, LITTER, NEW_SOIL, PRODUCTS = (Stock(pool, "plantations") for pool in POOLS)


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


def _stocks_by_age(land: Land, f: Factors, planted: Array) -> tuple[dict[str, Array], Array]:
    """Each pool's stock by (years since planting, stand), and the stand of each planted row of land."""
    varying = sorted({key for name in (*_STAND, *_YIELD) for key in f.method.keys_of(name)} - {"age"})
    if "year" in varying:
        raise InputError("the plantation model", "one of its factors varies by year.", "let them vary by use or zone.")
    rows = np.flatnonzero(planted)
    stand, first = group_rows([land.key(key)[rows] for key in varying], len(rows))
    columns = {key: land.key(key)[rows[first]] for key in ("year", *varying)}
    stands = Keys("stands", columns)
    p = {name: (f.share if unit == SHARE else f)(name, of=stands).value for name, unit in _STAND.items()}
    parameters = {name: np.broadcast_to(values, len(first)) for name, values in p.items()}
    ages = np.arange(int(parameters["rotation"].max()) + 1)
    columns = {key: np.tile(column, len(ages)) for key, column in columns.items()} | {"age": ages.repeat(len(first))}
    by_age, in_rotation = Keys("stands by age", columns), (ages[:, None] <= parameters["rotation"]).ravel()
    standing, thinned = (
        np.nan_to_num(volume.value * np.ones(in_rotation.size)).reshape(len(ages), -1)
        for volume in (f("standing_volume", in_rotation, by_age), f.if_given("thinned_volume", in_rotation, by_age))
    )
    return grow_stands(parameters, standing, thinned, int(land.forest_age.max())), stand


@pool_model(["use", "opening_use", "forest_age"], {**_STAND, **_YIELD, "old_soil_loss": RATE}, ["old_soil_loss"])
def plantation(land: Land, f: Factors, products: bool = False) -> Iterator[Statement]:
    """The change in trees, litter and soil at a stand's age or, with `products`, in its wood products.

    Woods older than the record are taken to be in balance.
    """
    planted, was_wooded = land.forest_age > 0, land.legend.wooded[land.opening_use]
    if products:
        yield PRODUCTS.starts_at(0)
    else:
        for stock in (TREES, LITTER):
            yield stock.ends_at(0, was_wooded & ~land.legend.wooded[land.use], "cleared woods leave the inventory")
        yield LITTER.starts_at(choose(was_wooded, np.nan, 0))
    if not planted.any():
        return
    by_age, stand = _stocks_by_age(land, f, planted)
    new_species = planted & was_wooded & (land.use != land.opening_use)
    for stock in [PRODUCTS] if products else [TREES, LITTER, NEW_SOIL]:
        opening_tc_ha, closing_tc_ha = np.zeros((2, len(land)))
        opening_tc_ha[planted] = by_age[stock.pool][land.forest_age[planted] - 1, stand]
        closing_tc_ha[planted] = by_age[stock.pool][land.forest_age[planted], stand]
        closing = named(f"C-Flow's {stock.pool} at this age", closing_tc_ha)
        yield Flux(stock, "net", closing - named("a year younger", opening_tc_ha), planted)
        if stock in (TREES, LITTER):
            yield stock.ends_at(closing, planted & ~new_species)
            yield stock.ends_at(closing, new_species, "a change of species keeps the age of the stand")
    if f.has("old_soil_loss") and not products:
        by_age_now = Keys("forest age", {"age": land.forest_age})
        yield Flux("mineral_soil", "loss", -f("old_soil_loss", planted, by_age_now), planted)
