"""The checks of every run. Each sets a finished table against the same quantity found another way."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..accounts.account import KHA
from ..accounts.frames import total_columns
from ..carbon.inventory import Inventory
from .check import Check, not_applicable

RELATIVE = 1e-9
MAP_RELATIVE = 1e-5  # maps hold 32-bit floats
_MAP_CHECKS = {
    "flux": ("maps_sum_to_tables", "its table", "Gg CO2"),
    "stock": ("stock_maps_sum_to_stocks", "stocks.csv", "Gg C"),
}


def agree(name: str, found: pd.Series, expected: pd.Series, unit: str, what: str, limit: float | None = None) -> Check:
    """Compare two series by their labels. A label that one of them lacks counts as zero there."""
    gap = found.sub(expected, fill_value=0).abs().dropna()
    if gap.empty:
        return not_applicable(name, what)
    if limit is None:
        limit = RELATIVE * max(1.0, *(series.abs().fillna(0).to_numpy().max(initial=0) for series in (found, expected)))
    if gap.max() <= limit:
        return Check(name, "pass", gap.max(), limit, unit, what)
    return Check(name, "fail", gap.max(), limit, unit, f"{what}: not so for {gap.idxmax()}")


def by(frame: pd.DataFrame, keys: list[str], column: str) -> pd.Series:
    """Sums under plain labels, by zone too if the table has zones."""
    keys = ["zone", *keys] if "zone" in frame else keys
    summed = total_columns(frame, keys, [column])
    labels = pd.Index(list(zip(*(summed[key].tolist() for key in keys))), tupleize_cols=False)
    return pd.Series(summed[column], labels, float)


def national(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.drop(columns="zone", errors="ignore")


def area_conserved(convention: pd.DataFrame, input_kha: pd.DataFrame) -> Check:
    expected = input_kha.merge(pd.DataFrame({"year": convention["year"].unique()}), how="cross")
    what = "the categories add up to the input's area in every year"
    return agree(
        "area_conserved", by(convention, ["year"], "area_kha"), by(expected, ["year"], "area_kha"), "kha", what
    )


def closing_is_opening(name: str, changes: pd.DataFrame, start: str, end: str) -> Check:
    years = changes["year"]
    closing = changes[years < years.max()].assign(year=lambda frame: frame["year"] + 1)
    opening = changes[years > years.min()]
    what = "each year opens with the areas that the year before closed with"
    return agree(name, by(opening, ["year", start], "area_kha"), by(closing, ["year", end], "area_kha"), "kha", what)


def areas_match_maps(annual_changes: pd.DataFrame, mapped: pd.DataFrame) -> Check:
    """`mapped` has year, use and area_kha for each map."""
    years = annual_changes["year"]
    opening = annual_changes[years == years.min()].rename(columns={"from": "use"})
    closing = annual_changes.assign(year=years + 1).rename(columns={"to": "use"})
    timeline = national(pd.concat([opening, closing]))
    found, expected = timeline[timeline["year"].isin(mapped["year"])], mapped[mapped["year"].isin(timeline["year"])]
    what = "on each map's date the timeline has that map's areas"
    return agree(
        "areas_match_maps",
        by(found, ["year", "use"], "area_kha"),
        by(expected, ["year", "use"], "area_kha"),
        "kha",
        what,
    )


def d_never_shrinks(kyoto_areas: pd.DataFrame) -> Check:
    deforested = kyoto_areas[kyoto_areas["from_activity"] == "D"]
    stays = deforested[deforested["to_activity"] == "D"]
    return agree(
        "d_never_shrinks",
        by(stays, ["year"], "area_kha"),
        by(deforested, ["year"], "area_kha"),
        "kha",
        "no land leaves D",
    )


def zones_sum_to_nation(tables: Mapping[str, pd.DataFrame], inventory: Inventory) -> Check:
    """The nation is summed straight from the land units, which know nothing of zones."""
    found, expected = [], []
    year = inventory.timeline.units["year"]
    for regime, table in tables.items():
        area_kha, estimates = inventory.timeline.area_ha / KHA, inventory.of(regime)
        co2e_t_ha = inventory.together(estimates, map(inventory.co2e_per_tonne, estimates)).values
        quantities = {"area_kha": area_kha, "co2e_gg": inventory.lineage.whole(co2e_t_ha.parts) * area_kha}
        for column, values in quantities.items():
            sums = np.bincount(year, values * inventory.counted(regime))
            expected.append(pd.Series({f"{regime} {column} {y}": sums[y] for y in inventory.years}))
            found.append(
                pd.Series({f"{regime} {column} {y}": v for (y,), v in by(national(table), ["year"], column).items()})
            )
    what = "the tables, over all zones, add up to the nation computed without zones"
    return agree("zones_sum_to_nation", pd.concat(found), pd.concat(expected), "kha or Gg", what)


def bridge_closes(bridge: pd.DataFrame, kyoto: pd.DataFrame) -> list[Check]:
    kyoto = kyoto[kyoto["activity"].isin(bridge["activity"])]
    what = "the Convention's figure and the named terms add up to Kyoto's"
    return [
        agree(
            f"bridge_closes_{name}",
            by(bridge, ["year", "activity"], column),
            by(kyoto, ["year", "activity"], column),
            unit,
            what,
        )
        for name, column, unit in (("area", "area_kha", "kha"), ("emissions", "co2e_gg", "Gg CO2e"))
    ]


def maps_add_up(kind: str, table_gg: Mapping[str, float], map_gg: Mapping[str, float], gross_gg: float) -> Check:
    """`kind` is flux or stock."""
    name, table, unit = _MAP_CHECKS[kind]
    if not map_gg:
        return not_applicable(name, f"no {kind} map was asked for")
    what = f"each {kind} map's cells, times their hectares, add up to {table}"
    return agree(name, pd.Series(map_gg), pd.Series(table_gg), unit, what, MAP_RELATIVE * gross_gg + 1e-9)
