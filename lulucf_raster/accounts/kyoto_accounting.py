"""The Kyoto Protocol's accounts over several years, drawn up from the finished tables."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import ratio
from ..carbon.constants import Constants
from ..carbon.inventory import CO2_PER_C
from ..methods.schema import Method
from .account import KHA, Accounts
from .frames import total
from .reporting_tables import information_items
from .tables import Tables


def commitment_period(constant: Constants, kyoto: pd.DataFrame) -> Tables:
    """The sum over the period. It is the accounting quantity only if every year of the period is estimated."""
    method = constant.method
    first, last = method.kyoto.commitment_period
    within = kyoto["year"].between(first, last)
    keys = [key for key in ("zone", "activity") if key in kyoto]
    lacking = within & kyoto["co2e_gg"].isna() & (kyoto["notation"] == "NE")
    table = total(kyoto.assign(co2e_gg=kyoto["co2e_gg"].where(within), lacking=lacking), keys, ["co2e_gg", "lacking"])
    estimated = table.pop("lacking").to_numpy() == 0
    covered, accounted = kyoto.loc[within, "year"].nunique(), table["co2e_gg"].to_numpy(copy=True)
    if "forest_management_cap" in method.factors:
        managed = (table["activity"] == "FM").to_numpy()
        cap_gg = constant("forest_management_cap", "Gg C/yr") * CO2_PER_C * (last - first + 1)
        accounted[managed] *= min(1, float(ratio(cap_gg, abs(np.nansum(accounted[managed])))))  # zones share the cap
    complete = estimated & (covered == last - first + 1)
    table.insert(len(keys), "period", f"{first}-{last}")
    table.insert(len(keys) + 1, "years_covered", covered)
    table["accounting_co2e_gg"] = np.where(complete, accounted, np.nan)
    table["notation"] = np.where(table["accounting_co2e_gg"].isna(), np.where(complete, "NO", "NE"), "")
    return {"kyoto_accounting": table}


def article_3_7(constant: Constants, accounts: Accounts, tables: Tables) -> Tables:
    """Base-year emissions from all deforestation up to that year. They count only if the sector was a net source
    (Thomson and van Oijen 2007, 2.7)."""
    year, items, convention = (
        constant.method.kyoto.base_year,
        information_items(accounts["convention"]),
        tables["convention"],
    )
    rows = items[(items["year"] == year) & items["item"].str.startswith("Forest")].drop(columns="item")
    applies = convention.loc[convention["year"] == year, "co2e_gg"].sum() > 0
    return {"article_3_7": rows.assign(sector_is_net_source="yes" if applies else "no")} if len(rows) else {}


class _Period(NamedTuple):
    years: range
    since_base_year: range
    ar_ha: float  # at its end
    d_ha: float


def _periods(method: Method, tables: Tables, periods: list[list[int]]) -> list[_Period]:
    """Those that end within the run."""
    area_ha = tables["kyoto"].groupby(["year", "activity"], observed=True)["area_kha"].sum() * KHA
    return [
        _Period(
            range(first, last + 1), range(method.kyoto.base_year, last + 1), area_ha[last, "AR"], area_ha[last, "D"]
        )
        for first, last in periods
        if (last, "AR") in area_ha
    ]


def article_3_3_options(constant: Constants, accounts: Accounts, tables: Tables, periods: list[list[int]]) -> Tables:
    """ARD under the IPCC and FAO definitions and each way of accounting (Brinkman et al. 2001, Table I, Appendix A).

    Each definition and accounting is an alternative: its three activities add up, the alternatives do not.
    """
    new, regrowth, slash = (constant(n, "t C/ha/yr") for n in ("new_forest_uptake", "regrowth", "slash_decay"))
    harvest, cleared, cleared_late = (
        constant(n, "t C/ha") for n in ("harvest_loss", "forest_biomass", "land_based_clearing")
    )
    rows = []
    for years, since, ar_ha, d_ha in _periods(constant.method, tables, periods):
        # An area that grows from nothing is on average half its final size.
        half = 0.5 if years == since else 1.0
        slash_share = 0.5 if years == since else constant("slash_years", "yr") / len(since)
        replanted_ha, planted = constant.summed("replanted_ha", since), (ar_ha, new * half * len(years))
        fao_rates = {
            "activity-based": regrowth * half,
            "land-based I": regrowth * half - harvest / len(since) - slash * slash_share,
            "land-based II": regrowth * half - slash * slash_share,
        }
        options = [("IPCC", name, (0.0, 0.0), planted) for name in ("activity-based", "land-based")]
        options += [("FAO", name, planted, (replanted_ha, rate * len(years))) for name, rate in fao_rates.items()]
        for definition, accounting, afforested, reforested in options:
            loss = cleared_late if accounting in ("land-based", "land-based I") else cleared
            activities = {
                "afforestation": afforested,
                "reforestation": reforested,
                "deforestation": (d_ha, -loss * len(years) / len(since)),
            }
            rows += [
                (f"{years[0]}-{years[-1]}", definition, accounting, name, ha, ha * tc_ha)
                for name, (ha, tc_ha) in activities.items()
            ]
    table = pd.DataFrame(rows, columns=["period", "definition", "accounting", "activity", "area_ha", "stock_change_tc"])
    return {"article_3_3": table.assign(notation=np.where(table["stock_change_tc"].isna(), "NE", ""))}


def article_3_4_options(constant: Constants, accounts: Accounts, tables: Tables, periods: list[list[int]]) -> Tables:
    """Forest, cropland and grazing land management (Brinkman et al. 2001, Table III). Positive is a gain.

    As in that table, cropland counts one year's gain in every period, and so does forest before the commitment period.
    """
    rows = []
    for years, since, ar_ha, _ in _periods(constant.method, tables, periods):
        activities = {
            "forest management": (
                ar_ha,
                constant("new_forest_uptake", "t C/ha/yr") * (1 if years == since else len(years)),
            ),
            "cropland management": (
                constant.summed("improved_cropland_ha", since),
                constant("cropland_uptake", "t C/ha/yr"),
            ),
            "grazing land management": (
                constant.summed("drained_grazing_ha", years),
                -constant("grazed_peat_loss", "t CO2/ha/yr") / CO2_PER_C,
            ),
        }
        rows += [
            (f"{years[0]}-{years[-1]}", name, ha, ha * tc_ha, ha * tc_ha * CO2_PER_C)
            for name, (ha, tc_ha) in activities.items()
        ]
    table = pd.DataFrame(rows, columns=["period", "activity", "area_ha", "stock_change_tc", "uptake_co2_t"])
    return {"article_3_4": table.assign(notation=np.where(table["stock_change_tc"].isna(), "NE", ""))}
