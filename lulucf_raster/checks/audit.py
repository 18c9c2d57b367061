"""Every check of an inventory's tables."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..accounts.account import KHA
from ..accounts.estimated_areas import estimate
from ..accounts.frames import category, columns_of, total
from ..accounts.roll_up import LINE_COLUMN, RollUp
from ..accounts.tables import stacked
from ..carbon.inventory import Inventory
from ..histories.table import Histories
from ..land.estimated import EstimatedLand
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
        match = sums.areas_match_maps(
            tables["annual_changes"], pd.DataFrame(on_maps, columns=["year", "use", "area_kha"])
        )
        if isinstance(maps.land, EstimatedLand):
            found.append(replace(match, detail=match.detail.replace("map's areas", "map's areas, as corrected")))
            found.append(_changes_match_sample(tables["annual_changes"], maps.land, inventory.years))
        else:
            found.append(match)
    found += [
        sums.zones_sum_to_nation(regimes, inventory),
        *balances(
            rolled.stocks,
            rolled.stock_changes(),
            stacked({regime: columns_of(own) for regime, own in regimes.items()}),
        ),
    ]
    if "kyoto_areas" in tables:
        found.append(
            sums.closing_is_opening("kyoto_closing_is_opening", tables["kyoto_areas"], "from_activity", "to_activity")
        )
        found.append(sums.d_never_shrinks(tables["kyoto_areas"]))
    return found + (sums.bridge_closes(tables["bridge"], tables["kyoto"]) if "bridge" in tables else [])


def _changes_match_sample(annual_changes: pd.DataFrame, land: EstimatedLand, years: range) -> Check:
    uses, expected, sampled = land.legend.use_names, dict[tuple[int, str, str], float](), []
    for date in range(land.sample.first, land.sample.last):
        period = range(*land.dates[date : date + 2])
        yearly_kha = estimate(land, date, date + 1).value.reshape(len(uses), -1) / KHA / len(period)
        sampled += (own := [year for year in period if year in years])
        for before, after in np.argwhere(yearly_kha * (1 - np.eye(len(uses)))):
            expected |= {(year, uses[before], uses[after]): yearly_kha[before, after] for year in own}
    changes = sums.national(annual_changes)
    changes = changes[changes["year"].isin(sampled) & (changes["from"] != changes["to"])]
    return sums.agree(
        "changes_match_sample",
        sums.by(changes, ["year", "from", "to"], "area_kha"),
        pd.Series(list(expected.values()), pd.Index(list(expected), tupleize_cols=False), float),
        "kha",
        "each sampled year's conversions are its share of what the points estimate",
    )
