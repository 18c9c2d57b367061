"""What the report shows of an inventory."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...accounts.account import KHA, Account
from ...accounts.frames import total
from ...accounts.labels import COVERED_ENOUGH, factor_rows, joint_key, line_title, plain
from ...accounts.roll_up import RollUp
from ...accounts.stocks import Stocks
from ...accounts.tables import Tables, emissions, zone_totals
from ...arrays import Array
from ...carbon.inventory import Inventory
from ...carbon.sums import OnHistories
from ...cells.located import Overlay
from ...histories.batches import Batch
from ...land.estimated import EstimatedLand, as_mapped, mapped_by_use
from ...land.legend import FOREST_LAND
from ...project.parameters import Parameters
from ..colours import ACTIVITY_COLOURS, CATEGORY_COLOURS, DIVERGING, FURTHER, palette, pool_colours, use_colours
from ..map_values import FLUX_BREAKS, FLUX_LABELS, FLUX_UNIT, FluxMap, ard_map, net_co2, on_mapped_histories
from .charts import Series, time_series
from .headlines import (
    NET_COLOUR,
    UNIT,
    change_since,
    forest_loss,
    intervals,
    last_interval,
    options_in_words,
    remark_on,
)
from .judgements import judgements
from .land import LandPicture, land_change, land_maps, map_figure, mapped_change
from .map_error import map_error

_MOST_ZONES, _MOST_INPUTS = 30, 8


def _by_year(rows: pd.DataFrame, years: range, column: str = "co2e_gg") -> Array:
    return rows.groupby("year")[column].sum(min_count=1).reindex(years).to_numpy(float)


def _line(name: str, colour: str, rows: pd.DataFrame, years: range, drawn: pd.DataFrame | None) -> Series:
    """With its interval, if that covers enough of the flux in every year."""
    if drawn is None or (drawn["covered_share"] < COVERED_ENOUGH).any():
        return Series(name, colour, _by_year(rows, years))
    low, high = (_by_year(drawn, years, f"{end}_co2e_gg") for end in ("low", "high"))
    return Series(name, colour, _by_year(rows, years), low, high)


def _figure(
    title: str, years: range, unit: str, bars: list[Series], lines: list[Series], width: int = 900
) -> dict[str, Any]:
    bars = [series for series in bars if np.nan_to_num(series.values).any()]
    return {
        "title": title,
        "svg": time_series(years, unit, bars, lines, width, 300 if width == 900 else 250),
        "bars": bars,
        "lines": lines,
    }


def _convention(account: Account, tables: Tables) -> dict[str, Any]:
    years, fluxes, table = account.years, account.fluxes, emissions(account, "category")
    net = _line("Net", NET_COLOUR, table, years, intervals(tables, "convention", "total"))
    colours = {**CATEGORY_COLOURS, "Other": FURTHER[1]}
    titles = table["category"].astype(str).str[:3].map(line_title)
    by_category = [Series(name, colour, _by_year(table[titles == name], years)) for name, colour in colours.items()]
    pools = list(fluxes.groupby("pool", observed=True))
    by_pool = [
        Series(plain(name), colour, _by_year(rows, years))
        for (name, rows), colour in zip(pools, pool_colours([name for name, _ in pools]))
    ]
    first, last = (table[table["year"] == year].to_dict("records") for year in (years[0], years[-1]))
    lines = [
        {
            "title": line_title(new["category"]),
            "first": old,
            "last": new,
            "interval": last_interval(intervals(tables, "convention", new["category"])),
        }
        for old, new in zip(first, last)
    ]
    figures = [
        _figure("By category", years, UNIT, by_category, [net]),
        _figure("By pool and source", years, UNIT, by_pool, [Series("Net", NET_COLOUR, net.values)]),
    ]
    return {
        "figures": figures,
        "lines": lines,
        "net": net,
        "interval": last_interval(intervals(tables, "convention", "total")),
        "area_kha": sum(np.nan_to_num(row["area_kha"]) for row in last),
    }


def _kyoto(account: Account, tables: Tables) -> dict[str, Any]:
    years, table = account.years, emissions(account, "activity")
    rows = {name: table[table["activity"] == name] for name in account.lines}
    areas = [
        Series(line_title(name), ACTIVITY_COLOURS[name], _by_year(part, years, "area_kha"))
        for name, part in rows.items()
    ]
    lines = [
        _line(line_title(name), ACTIVITY_COLOURS[name], part, years, intervals(tables, "kyoto", name))
        for name, part in rows.items()
    ]
    accounting = total(
        tables["kyoto_accounting"], ["activity", "period", "years_covered"], ["co2e_gg", "accounting_co2e_gg"]
    )
    bridges = {}
    if "bridge" in tables:
        last = tables["bridge"][tables["bridge"]["year"] == years[-1]]
        terms = last.groupby(["activity", "term"], sort=False, as_index=False)[["area_kha", "co2e_gg"]].sum()
        bridges = {name: part.to_dict("records") for name, part in terms.groupby("activity")}
    return {
        "figures": [
            _figure("Area", years, "kha", [], areas, 450),
            _figure("Net emissions", years, UNIT, [], lines, 450),
        ],
        "activities": list(zip(areas, lines)),
        "bridges": bridges,
        "accounting": accounting.to_dict("records"),
    }


def _stocks(stocks: Stocks, years: range) -> dict[str, Any]:
    """The Convention's pools from the first day to the last. A stock that some land does not know is not known."""
    rows = []
    for pool, own in stocks.table[stocks.table["regime"] == "convention"].groupby("pool", observed=True, sort=False):
        opening = own.loc[own["year"] == years[0], "opening_gg_c"].sum(skipna=False)
        closing = own.loc[own["year"] == years[-1], "closing_gg_c"].sum(skipna=False)
        change, created = (own[name].sum(min_count=1) for name in ("stock_change_gg_c", "created_by_rule_gg_c"))
        rows.append((pool, opening, change, created, closing))
    return {"pools": rows, "rules": stocks.rules.to_dict("records")}


def _scenarios(table: pd.DataFrame, years: range) -> dict[str, Any]:
    groups = list(table[table["regime"] == "convention"].groupby("scenario", sort=False))
    colours = palette(len(groups), ["#0077bb", "#ee7733", "#009988", "#cc3311", "#33bbee"])
    lines = [Series(name, colour, _by_year(rows, years)) for (name, rows), colour in zip(groups, colours)]
    last = table[table["year"] == years[-1]].astype({"category": str})
    rows = [
        (name, line_title(name), part.groupby("scenario", sort=False)["co2e_gg"].sum(min_count=1).tolist())
        for name, part in last.groupby("category", sort=False)
        if part["co2e_gg"].notna().any()
    ]
    return {
        "figure": _figure("Net emissions under the Convention", years, UNIT, [], lines),
        "lines": lines,
        "rows": rows,
    }


def land_content(inventory: Inventory, tables: Tables, overlay: Overlay | None) -> dict[str, Any]:
    legend, years = inventory.timeline.rules.legend, inventory.years
    names, colours = legend.use_names, use_colours(legend)
    if inventory.maps is None:
        changes, summed = tables["annual_changes"], np.zeros((len(names), len(names)))
        np.add.at(summed, (changes["from"].cat.codes, changes["to"].cat.codes), changes["area_kha"] * KHA)
        np.fill_diagonal(summed, 0)
        opening = changes[changes["year"] == years[0]]
        whole = summed + np.diag(
            np.bincount(opening["from"].cat.codes, opening["area_kha"] * KHA, len(names)) - summed.sum(axis=1)
        )
        span = str(years[0]), str(years[-1] + 1)
        return {
            "change": land_change(
                names, colours, {"All changes, {} to {}".format(*span): summed}, list(span), [summed], whole, summed
            )
            | {"span": span}
        }
    land = as_mapped(inventory.maps.land)

    def uses(batch: Batch) -> Array:
        return land.uses(land.classes(batch))

    picture = LandPicture(
        names,
        colours,
        land.map_years,
        mapped_by_use(inventory.maps),
        np.arange(len(names)),
        uses,
        legend.category == FOREST_LAND,
        land.dates != land.map_years,
    )
    if overlay is None:
        return {"change": mapped_change(picture)}
    maps = land_maps(picture, overlay)
    sample, co2 = overlay.preview.batch, net_co2(inventory, years[-1], FluxMap())
    flux = np.digitize(on_mapped_histories(OnHistories.of(inventory, years[-1]), [co2], sample)[0], FLUX_BREAKS)
    title = f"Net CO\u2082 in {years[-1]}, {FLUX_UNIT}".replace("CO2", "CO\u2082")
    maps["themes"].append(map_figure(overlay, title, flux, list(zip(FLUX_LABELS, DIVERGING))))
    if ard := ard_map(inventory, land):
        (band,), ((status,),) = ard.bands, ard.values(sample)
        maps["themes"].append(map_figure(overlay, band.description, status, list(band.classes.values())))
    return {"maps": maps, "change": mapped_change(picture)}


def inventory_content(parameters: Parameters, inventory: Inventory, rolled: RollUp, tables: Tables) -> dict[str, Any]:
    method, (first, last) = inventory.method, (inventory.years[0], inventory.years[-1])
    convention = _convention(rolled.accounts["convention"].national, tables)
    kyoto = _kyoto(rolled.accounts["kyoto"].national, tables) if "kyoto" in rolled.accounts else None

    remark = remark_on(intervals(tables, "convention", "total"), tables, convention["area_kha"])
    headlines = [
        (f"Net emissions, {last}", convention["net"].values[-1], UNIT, remark),
        change_since(convention["lines"], first),
        *forest_loss(rolled.accounts["convention"].national, tables["annual_changes"], method.rules.legend),
    ]
    for name, (area, line) in zip(method.kyoto.activities, kyoto["activities"] if kyoto else ()):
        remark = remark_on(intervals(tables, "kyoto", name), tables, area.values[-1])
        keys = tables["kyoto"].query("year == @last and activity == @name")["notation"]
        amount = joint_key(keys) if np.isnan(line.values[-1]) else line.values[-1]
        headlines.append((f"{line.name}, {last}", amount, UNIT, remark))
    used = list(dict.fromkeys(name for pool in inventory.pools for name in pool.factors))
    content = {
        "title": parameters.title or "Greenhouse gas inventory for land use",
        "subtitle": ". ".join(
            [f"{first} to {last}", f"Method {method.name}: {method.title}", *options_in_words(parameters)]
        ),
        "years": (first, last),
        "method": method,
        "headlines": headlines,
        "convention": convention,
        "kyoto": kyoto,
        "judgements": judgements(parameters, tables),
        "stocks": _stocks(rolled.stocks, inventory.years),
        "factors": [
            row for row in factor_rows(method, used) if row["value"] != "not given" or row["factor"] in method.activity
        ],
    }
    if inventory.maps and isinstance(inventory.maps.land, EstimatedLand):
        content["map_error"] = sampled = map_error(inventory.maps.land, tables, inventory.years)
        if "mapped_net" in sampled:
            lines = [replace(convention["net"], name="Estimated"), sampled["mapped_net"]]
            sampled["figure"] = _figure("Net emissions under the Convention", inventory.years, UNIT, [], lines)
    if "scenarios" in tables:
        content["scenarios"] = _scenarios(tables["scenarios"], inventory.years)
    if (inputs := tables.get("uncertainty_inputs")) is not None:
        content["uncertain"] = inputs[inputs["distribution"] != "none"].head(_MOST_INPUTS).to_dict("records")
    if "zone" in tables["convention"]:
        zones = zone_totals(tables).query("year == @last").sort_values("co2e_gg", key=abs, ascending=False)
        rows = zones.head(_MOST_ZONES).sort_values("co2e_gg", ascending=False).to_dict("records")
        content["zones"] = {
            "rows": rows,
            "count": len(zones),
            "widest": np.nan_to_num(zones["co2e_gg"].abs().max()) or 1,
        }
    return content
