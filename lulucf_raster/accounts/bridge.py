"""From the Convention's figure to Kyoto's, term by term (Arets et al. 2013, chapter 11).

Every term is summed from its own land and fluxes. Land that fits no term is in none, so the bridge can fail to close.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Array, group_rows
from ..carbon.inventory import LINES, OUTSIDE_LAND, Estimate, Inventory
from ..carbon.sums import Sums, add_up_in_parts
from ..land.legend import AR, FOREST_LAND, D
from .account import GG, KHA
from .frames import Columns, columns_of, joined, placed, rows_of

_LAND_CONVERTED_TO_FOREST = LINES.index("A.2")


class _Land(NamedTuple):
    """The land units that bear on one activity."""

    both: Array
    convention_only: dict[str, Array]  # by the name of the term
    kyoto_only: dict[str, Array]

    @property
    def masks(self) -> dict[str, Array]:
        return {"": self.both, **self.convention_only, **self.kyoto_only}

    @property
    def bits(self) -> Array:
        """A bit for each of the masks."""
        return np.asarray(sum(mask.astype(np.int8) << bit for bit, mask in enumerate(self.masks.values())))


def _groups(inventory: Inventory) -> dict[str, _Land]:
    land, legend = inventory.timeline, inventory.timeline.rules.legend
    kyoto, use, came_from = (land.column(name) for name in ("kyoto", "use", "converted_from"))
    forest, changed, began = (
        legend.kyoto_forest[use],
        land.column("changed") == 1,
        land.column("opening_kyoto") != kyoto,
    )
    new_forest = inventory.own_line == _LAND_CONVERTED_TO_FOREST
    cleared = (land.column("converted") == 1) & (legend.category[came_from] == FOREST_LAND)
    was_wooded, ar, d = legend.wooded[land.column("kyoto_from")], kyoto == AR, kyoto == D
    return {
        "AR": _Land(
            new_forest & ar,
            {
                "land converted to trees outside forest": new_forest & ~forest,
                "forest replanted on D land": new_forest & forest & d,
                "forest planted before the base year": new_forest & forest & ~ar & ~d,
            },
            {
                "trees outside forest that became forest": ar & ~new_forest & was_wooded,
                "AR land past the conversion period": ar & ~new_forest & ~was_wooded,
            },
        ),
        "D": _Land(
            cleared & d,
            {
                "trees outside forest cleared": cleared & ~d & ~legend.kyoto_forest[came_from],
                "forest cleared before the base year": cleared & ~d & legend.kyoto_forest[came_from],
            },
            {
                "forest that became trees outside forest": d & ~cleared & began & legend.wooded[use],
                "land deforested in earlier years": d & ~cleared & ~began & ~changed,
                "later changes on D land": d & ~cleared & ~began & changed,
            },
        ),
    }


def _terms(inventory: Inventory, activity: str, land: _Land, sums: Sums) -> dict[str, tuple[Array, Array]]:
    """Each term's kha and Gg CO2e for each group of the sums, whose label for this activity is `land.bits`."""
    method, own = inventory.method, sums.labels["line"]
    convention_gg, kyoto_gg, by_cause_gg = np.zeros((3, len(own)))
    differences: dict[str, Array] = {}
    for estimate, tonnes in zip(_estimates(inventory), sums.tonnes.T):
        gg, filed = tonnes * (inventory.co2e_per_tonne(estimate) / GG), estimate.line(own)
        in_start = filed == _LAND_CONVERTED_TO_FOREST if activity == "AR" else (filed % 2 == 1) & (filed < OUTSIDE_LAND)
        if activity == "D" and (cause := estimate.pool.cause):
            in_start = in_start & (method.rules.legend.category[cause.from_use] == FOREST_LAND)
        in_convention = gg * (in_start & ("convention" in estimate.regimes))
        in_kyoto = gg * ("kyoto" in estimate.regimes)
        convention_gg += in_convention
        by_cause_gg += in_convention * (estimate.pool.cause is not None)
        kyoto_gg += in_kyoto
        differences[estimate.flux.pool] = differences.get(estimate.flux.pool, 0) + (in_kyoto - in_convention)
    member = {name: sums.labels[activity] >> bit & 1 for bit, name in enumerate(land.masks)}
    area_kha, no_area = sums.area_ha / KHA, np.zeros(len(own))
    terms = {f"less {name}": (-member[name] * area_kha, -member[name] * convention_gg) for name in land.convention_only}
    terms |= {f"plus {name}": (member[name] * area_kha, member[name] * kyoto_gg) for name in land.kyoto_only}
    for pool, difference in differences.items():
        terms[f"on land in both: {pool.replace('_', ' ')}"] = no_area, member[""] * difference
    if activity == "AR":
        from_elsewhere_gg = convention_gg * (own != _LAND_CONVERTED_TO_FOREST)
    else:
        from_elsewhere_gg = by_cause_gg * (member[""] + sum(member[name] for name in land.convention_only) == 0)
    return terms | {"less fluxes filed here from other land": (no_area, -from_elsewhere_gg)}


def _estimates(inventory: Inventory) -> list[Estimate]:
    return [estimate for estimate in inventory.estimates if not estimate.pool.is_memo]


def _summed_terms(inventory: Inventory) -> dict[tuple[str, str], Columns]:
    """For each activity and term, its sums by zone and year. Terms that are zero throughout are left out."""
    groups = {name: land for name, land in _groups(inventory).items() if name in inventory.method.kyoto.activities}
    labels = {name: land.bits for name, land in groups.items()} | {"line": inventory.own_line}
    parts, acting = defaultdict(list), set()
    for sums in add_up_in_parts(inventory, labels, _estimates(inventory)):
        group, first = group_rows([sums.labels["zone"], sums.labels["year"]])
        place = rows_of(placed(sums.labels, inventory.zones), first)
        for activity, land in groups.items():
            for name, (area_kha, gg) in _terms(inventory, activity, land, sums).items():
                amounts = {"area_kha": np.bincount(group, area_kha), "co2e_gg": np.bincount(group, gg)}
                parts[activity, name].append(place | amounts)
                if area_kha.any() or np.abs(gg).max() > 1e-12:
                    acting.add((activity, name))
    return {term: joined(own) for term, own in parts.items() if term in acting}


def bridge(inventory: Inventory, convention: pd.DataFrame, information_items: pd.DataFrame) -> pd.DataFrame:
    """bridge.csv: the rows of one year and activity add up to its row in kyoto.csv."""
    method, place = inventory.method, ["zone", "year"] if inventory.zones else ["year"]
    new_forest = f"{method.sector}.A.2"
    cleared = information_items["item"].str.startswith("Forest")
    starts = {
        ("AR", f"Convention: {new_forest}"): convention[convention["category"] == new_forest],
        ("D", "Convention: Forest Land converted"): information_items[cleared],
    }
    rows = {
        term: columns_of(start.fillna({"co2e_gg": 0.0}), [*place, "area_kha", "co2e_gg"])
        for term, start in starts.items()
        if term[0] in method.kyoto.activities
    } | _summed_terms(inventory)
    sizes = [len(own["year"]) for own in rows.values()]
    activity, name = (pd.Categorical(texts).repeat(sizes) for texts in zip(*rows))
    table = joined([joined(list(rows.values())) | {"activity": activity, "term": name}], [*place, "activity"])
    return pd.DataFrame(columns_of(table, [*place, "activity", "term", "area_kha", "co2e_gg"]), copy=False)
