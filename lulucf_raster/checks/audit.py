"""Every check of an inventory's tables."""

from __future__ import annotations

import pandas as pd

from ..accounts.account import KHA, category, total
from ..accounts.roll_up import LINE_COLUMN, RollUp
from ..accounts.tables import stacked
from ..carbon.inventory import Inventory
from ..histories.table import Histories
from ..project.classify import zones
from . import sums
from .check import Check
from .stock_balance import balances


def audit(rolled: RollUp, inventory: Inventory, places: Histories) -> list[Check]:
    tables = rolled.tables
    given = pd.DataFrame({"area_kha": places.area_ha / KHA})
    if zone := zones(places):
        given = total(given.assign(zone=category(*zone)), ["zone"], ["area_kha"])
    else:
        given = given.sum().to_frame().T
    regimes = {
        regime: tables[regime].rename(columns={"activity": "category"}) for regime in LINE_COLUMN if regime in tables
    }
    found = [
        sums.area_conserved(tables["convention"], given),
        sums.closing_is_opening("closing_is_opening", tables["annual_changes"], "from", "to"),
    ]
    if maps := inventory.maps:
        on_dates = ((year, maps.by_use.on_date(date)) for date, year in enumerate(maps.land.dates))
        on_maps = [
            (year, maps.land.legend.use_names[use], ha / KHA)
            for year, own in on_dates
            for use, ha in zip(own.before, own.amounts["area_ha"])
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
