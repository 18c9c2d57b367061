"""Every check of an inventory's tables."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..accounts.account import KHA, category, total
from ..accounts.roll_up import LINE_COLUMN, RollUp
from ..accounts.tables import stacked
from ..carbon.inventory import Inventory
from ..land.from_maps import MappedLand
from . import sums
from .check import Check
from .stock_balance import balances


def audit(rolled: RollUp, inventory: Inventory, mapped: MappedLand | None) -> list[Check]:
    tables = rolled.tables
    input_rows, uses = inventory.input_rows, inventory.timeline.rules.legend.use_names
    given = pd.DataFrame({"area_kha": input_rows.area_ha / KHA})
    if input_rows.zone:
        given = total(given.assign(zone=category(*input_rows.zone)), ["zone"], ["area_kha"])
    else:
        given = given.sum().to_frame().T
    regimes = {
        regime: tables[regime].rename(columns={"activity": "category"}) for regime in LINE_COLUMN if regime in tables
    }
    found = [
        sums.area_conserved(tables["convention"], given),
        sums.closing_is_opening("closing_is_opening", tables["annual_changes"], "from", "to"),
    ]
    if mapped:
        on_maps = [
            (date, use, ha / KHA)
            for date, on_date in zip(mapped.dates, mapped.uses.T)
            for use, ha in zip(uses, np.bincount(on_date, mapped.area_ha))
        ]
        found.append(
            sums.areas_match_maps(tables["annual_changes"], pd.DataFrame(on_maps, columns=["year", "use", "area_kha"]))
        )
    found += [
        sums.zones_sum_to_nation(regimes, inventory),
        *balances(rolled.stocks, tables["stock_changes"], stacked(regimes)),
    ]
    if "kyoto_areas" in tables:
        found.append(
            sums.closing_is_opening("kyoto_closing_is_opening", tables["kyoto_areas"], "from_activity", "to_activity")
        )
        found.append(sums.d_never_shrinks(tables["kyoto_areas"]))
    return found + (sums.bridge_closes(tables["bridge"], tables["kyoto"]) if "bridge" in tables else [])
