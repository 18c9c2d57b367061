"""C-Flow: carbon passes from the trees of a plantation to litter, soil and wood products.

Thomson and van Oijen 2007, 1.2.1 and 1.2.7. `stands.py` has the trees. Amounts are t C/ha.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...notes import warn
from ..factors import Factors
from ..land import OWN_KEYS, Keys, Land
from ..statements import Flux, Memory, Statement, Stock
from ..terms import Term, choose, named
from .base import RATE, SHARE, STOCK, pool_model
from .stands import STAND, Stand, StandYear

PLANTATIONS, GROUND_VEGETATION = Stock("biomass", "plantations"), Stock("biomass", "ground vegetation")
LITTER = {part: Stock("litter", part) for part in ("wood", "foliage", "fine_root")}
NEW_SOIL = Memory("soil carbon from the plantation")  # no stock of the tables, as the soil beneath it is not known
THINNINGS = Stock("wood_products", "thinnings")
_CLEARED = "cleared woods leave the inventory"

_DECAY = {f"dead_{part}_decay": "1/yr" for part in LITTER} | {"soil_decay": "1/yr", "litter_to_soil": SHARE}
_LITTERFALL = {"foliage_litterfall_most": RATE, "fine_root_litter_most": RATE}
_SITE = {"old_soil_loss": RATE, "ground_vegetation": STOCK, "trees_at_15_in_fit": STOCK}
_HARVEST = {"harvest_loss": SHARE, "thinnings_lifetime": "yr"}


@pool_model(
    ["use", "opening_use", "old_use", "land_class", "forest_age", "opening_age", "soil_years"],
    {**STAND, **_LITTERFALL, **_DECAY, **_SITE, **_HARVEST, "product_lifetime": "yr"},
    ["early_growth_rate", *_SITE, *_HARVEST],
    dated=False,
)
def plantation(land: Land, f: Factors, products: bool = False) -> Iterator[Statement]:
    """The forest or, with `products`, the wood that it has given. Woods older than the record are in balance."""
    if products:
        yield THINNINGS.starts_at(0)
    else:
        yield GROUND_VEGETATION.starts_at(0)
        yield from (stock.starts_at(choose(land.was_wooded, np.nan, 0)) for stock in LITTER.values())
        for stock in (PLANTATIONS, GROUND_VEGETATION, *LITTER.values()):
            yield stock.ends_at(0, land.cleared, _CLEARED)
    if not (land.forest_age > 0).any():
        return
    year = StandYear(land, f)
    if products:
        yield from _wood_products(year, land, f)
    else:
        yield from _trees(year)
        yield from _litter_and_new_soil(year, f)
        yield from _old_soil_and_ground_vegetation(year.planted, land, f)


def _trees(year: StandYear) -> Iterator[Statement]:
    """Growth is net of the foliage and fine roots that are shed."""
    left = named("trees left on 1 January", (year.opening.trees - year.cut).value)
    yield Flux(PLANTATIONS, "gain", year.closing.trees - left, year.planted)
    yield Flux(PLANTATIONS, "loss", -year.cut, year.planted)
    yield PLANTATIONS.ends_at(year.closing.trees, year.planted)


def _litter_and_new_soil(year: StandYear, f: Factors) -> Iterator[Statement]:
    """A fixed share of the litter decays each year. Part of that becomes soil, which decays more slowly."""
    stand, planted = year.closing, year.planted
    fallen = {
        "wood": year.cut_branches_and_roots,
        "foliage": year.cut_foliage + stand.canopy * stand.factor("foliage_litterfall_most"),
        "fine_root": year.cut_fine_roots + stand.canopy * stand.factor("fine_root_litter_most"),
    }
    decayed = {}
    for part, litter in LITTER.items():
        added = named(f"new {part.replace('_', ' ')} litter", fallen[part].value)
        decayed[part] = (litter.opening + added) * _yearly_share(stand.factor(f"dead_{part}_decay"), part)
        yield Flux(litter, "net", fallen[part] - decayed[part], planted)
    formed = (decayed["wood"] + decayed["foliage"] + decayed["fine_root"]) * f.share("litter_to_soil", planted)
    change = formed - NEW_SOIL.last_year * _yearly_share(stand.factor("soil_decay"), "soil")
    yield Flux("mineral_soil", "net", change, planted)
    yield NEW_SOIL.remember(choose(planted, NEW_SOIL.last_year + change, 0))


def _old_soil_and_ground_vegetation(planted: Array, land: Land, f: Factors) -> Iterator[Statement]:
    """Both follow the years since open land was planted. Restocking and a change of species do not start them again."""
    now, before = (Keys(f"{back} years back", {"age": np.maximum(land.soil_years - back, 0)}) for back in (0, 1))
    if f.has("old_soil_loss"):
        yield Flux("mineral_soil", "loss", -f("old_soil_loss", planted, now), planted)
    if f.has("ground_vegetation"):
        if f.audit and f.method.factors["ground_vegetation"].fitted and f.has("trees_at_15_in_fit"):
            _warn_of_other_trees(planted, f)
        grown = planted & (land.soil_years > 1)
        opening = named("a year earlier", choose(grown, f("ground_vegetation", grown, before), 0).value)
        change = f("ground_vegetation", planted, now) - opening
        dies_back = np.less(change.value, 0)
        yield Flux(GROUND_VEGETATION, "gain", choose(dies_back, 0, change), planted)
        yield Flux(GROUND_VEGETATION, "loss", choose(dies_back, change, 0), planted)


def _warn_of_other_trees(planted: Array, f: Factors) -> None:
    """The fitted vegetation is what a published flux leaves after certain young trees, so it holds only with those."""
    trees_tc_ha = Stand(f.quiet, OWN_KEYS, 15 * planted).trees.value
    f.warn_of(
        planted & ~np.isclose(trees_tc_ha, f.quiet.if_given("trees_at_15_in_fit").value, rtol=0.01),
        "has other young trees than those that 'ground_vegetation' was fitted with, so that factor does not hold "
        "for it. With a yield table of your own, give your own ground_vegetation, or 0.",
    )


def _wood_products(year: StandYear, land: Land, f: Factors) -> Iterator[Statement]:
    """Part of the stemwood is lost at harvest. The rest decays from that year on, whatever becomes of the land."""
    ever_changed = year.planted | (land.soil_years > 0)
    if f.audit and (lacking := [name for name in _HARVEST if not f.has(name)]):
        warn(
            f"The method lacks {' and '.join(lacking)}, so its wood products do not follow Thomson and van Oijen 2007. "
            "If it is a copy of uk-2007 from 0.1.0, its soil does not either: see docs/upgrading.md."
        )
    kept = 1 - choose(year.is_cut, f.share("harvest_loss", year.is_cut), 0) if f.has("harvest_loss") else 1.0
    main_crop = year.felled_stemwood
    if f.has("thinnings_lifetime"):
        yield _decaying(THINNINGS, year.thinnings * kept, f("thinnings_lifetime", ever_changed), ever_changed)
    else:
        main_crop = main_crop + year.thinnings
    # Wood keeps the lifetime of the stand that it came from, so each class has a stock of its own.
    for land_class in np.unique(land.land_class[year.planted]).tolist():
        products = Stock("wood_products", f"class {land.legend.classes[land_class].code}")
        own = year.opening.stands & (land.opening_class == land_class)
        lifetime = f("product_lifetime", own, land.as_class(land_class))
        yield products.starts_at(0)
        yield _decaying(products, choose(own & year.is_cut, main_crop * kept, 0), lifetime, ever_changed)


def _decaying(products: Stock, harvested: Term, lifetime: Term, where: Array) -> Flux:
    """95% is gone after one lifetime."""
    left = named(f"0.05 ^ (1 / {lifetime.name or 'lifetime'})", np.nan_to_num(0.05 ** np.divide(1, lifetime.value)))
    held = products.opening + named("that harvest", harvested.value)
    return Flux(products, "net", harvested - held * (1 - left), where)


def _yearly_share(rate: Term, what: str) -> Term:
    return named(f"yearly decay of {what.replace('_', ' ')}", -np.expm1(-rate.value))
