"""Which land has no flux of a pool for a known reason. A key is given only where the land bears it out."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..carbon.inventory import Inventory
from ..carbon.method_pools import Pool
from ..carbon.pools import MODELS
from ..carbon.statements import Flux, Notation
from ..errors import listing
from ..notes import warn


class Reason(NamedTuple):
    pool: str
    gas: str
    key: str
    units: Array
    filed_by: Pool | None  # the key holds for the line that this files under, too


def _gas(name: str) -> str:
    return "CO2" if name == "C" else name


def pools_in(inventory: Inventory, regime: str) -> list[Pool]:
    return [pool for pool in inventory.pools if regime in pool.regimes and not pool.is_memo]


def reasons(inventory: Inventory, regime: str) -> Iterator[Reason]:
    """What the models state, and IE for land whose flux stands in another line."""
    for pool in pools_in(inventory, regime):
        for note in inventory.statements[pool]:
            if isinstance(note, Notation) and (rows := note.where & pool.chosen).any():
                yield Reason(note.pool, _gas(note.gas), note.key, rows[pool.land.row], pool)
    elsewhere: dict[tuple[str, str], Array] = {}
    for estimate in inventory.of(regime) if regime == "convention" else ():
        if estimate.pool.spec.file_under not in (None, "G"):
            moved = estimate.applies() & (estimate.line(inventory.own_line) != inventory.own_line)
            elsewhere[estimate.flux.pool, estimate.gas] = (
                elsewhere.get((estimate.flux.pool, estimate.gas), False) | moved
            )
    for (name, gas), units in elsewhere.items():
        yield Reason(name, gas, "IE", units, None)


class Modelled(NamedTuple):
    """Pools and gases, whether or not any land has a flux of them."""

    any_flux: set[tuple[str, str]]
    traced: set[tuple[str, str]]  # those for which `reasons` knows every IE


def modelled(inventory: Inventory, regime: str) -> Modelled:
    found = Modelled(set(), set())
    for pool in pools_in(inventory, regime):
        for each in inventory.statements[pool]:
            if isinstance(each, Flux):
                found.any_flux.add((each.pool, _gas(each.gas)))
            if isinstance(each, Notation) or (isinstance(each, Flux) and pool.spec.file_under not in (None, "G")):
                found.traced.add((each.pool, _gas(each.gas)))
    return found


def warn_of_land_left_out(inventory: Inventory) -> None:
    """A pool that selects its land on the reference map misses land that took up such a use at another date."""
    land, legend = inventory.timeline, inventory.timeline.rules.legend
    for pool in inventory.pools:
        for name in pool.spec.only.keys() & legend.attributes.keys() & land.changes.traits.keys():
            uses = {c.use for c in legend.classes if c.attributes[name] in pool.spec.only[name]}
            left_out = np.isin(legend.use_names, list(uses))[land.column("use")]
            left_out &= ~pool.land.matches({name: pool.spec.only[name]})[pool.land.row]
            is_peat = "organic" in MODELS[pool.spec.model].reads
            left_out &= land.column("organic") == 1 if is_peat else True
            if most := land.largest(left_out, inventory.years):
                warn(
                    f"{most.area_ha:,.2f} ha of {'peat' if is_peat else 'land'} is {' or '.join(sorted(uses))} in "
                    f"{most.year}, but not '{name}' on the reference map of {inventory.method.reference_map}. "
                    f"The method leaves it out, so it is NE under: {listing(map(str.capitalize, pool.regimes))}."
                )
