"""What the report shows of an inventory."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...accounts.account import KHA, Account, total
from ...accounts.labels import COVERED_ENOUGH, factor_rows, joint_key, line_title, plain
from ...accounts.roll_up import RollUp
from ...accounts.stocks import Stocks
from ...accounts.tables import Tables, emissions, zone_totals
from ...arrays import Array
from ...carbon.inventory import Inventory
from ...carbon.sums import OnHistories
from ...cells.located import Overlay
from ...errors import listing
from ...histories.batches import Batch
from ...land.legend import FOREST_LAND, Legend
from ...project.parameters import Parameters
from ..colours import ACTIVITY_COLOURS, CATEGORY_COLOURS, DIVERGING, FURTHER, POOL_COLOURS, palette, use_colours
from ..map_values import FLUX_BREAKS, FLUX_LABELS, FLUX_UNIT, FluxMap, ard_map, net_co2
from .charts import Series, number, time_series
from .judgements import judgements
from .land import LandPicture, land_change, land_maps, map_figure, mapped_change

_UNIT, _NET = "Gg CO\u2082e", "#111111"
_MOST_ZONES, _MOST_INPUTS = 30, 8


def _by_year(rows: pd.DataFrame, years: range, column: str = "co2e_gg") -> Array:
    return rows.groupby("year")[column].sum(min_count=1).reindex(years).to_numpy(float)


def _drawn(tables: Tables, regime: str, category: str) -> pd.DataFrame | None:
    """The intervals of one line by year, if there were draws."""
    if (drawn := tables.get("uncertainty")) is None:
        return None
    return drawn[(drawn["quantity"] == "level") & (drawn["regime"] == regime) & (drawn["category"] == category)]


def _line(name: str, colour: str, rows: pd.DataFrame, years: range, drawn: pd.DataFrame | None) -> Series:
    """With its interval, if that covers enough of the flux in every year."""
    if drawn is None or (drawn["covered_share"] < COVERED_ENOUGH).any():
        return Series(name, colour, _by_year(rows, years))
    low, high = (_by_year(drawn, years, f"{end}_co2e_gg") for end in ("low", "high"))
    return Series(name, colour, _by_year(rows, years), low, high)


def _last_interval(drawn: pd.DataFrame | None) -> dict[str, Any] | None:
    return None if drawn is None else drawn.iloc[-1].to_dict()


def _remark(drawn: pd.DataFrame | None, tables: Tables, area_kha: float) -> str:
    """Under a headline: its interval, or why it has none."""
    last = _last_interval(drawn)
    if last is None or np.isnan(last["covered_share"]):
        return f"on {number(area_kha)} kha"
    covers = f"{np.floor(100 * last['covered_share']):.0f}% of the gross flux"
    if last["covered_share"] >= COVERED_ENOUGH and last["notation"] == "":
        return f"95%: {number(last['low_co2e_gg'])} to {number(last['high_co2e_gg'])}; covers {covers}"
    wanted = tables["uncertainty_inputs"].query("uncovered_share > 0")["input"]
    return f"No interval: distributions cover {covers}." + (
        f" Give one for {listing(wanted, 2)}." if len(wanted) else ""
    )


def _change(lines: list[dict[str, Any]], first_year: int) -> tuple[str, float, str, str]:
    """The headline of the change, over the categories that are estimated in both years."""
    ends = {line["last"]["category"]: (line["first"], line["last"]) for line in lines}
    figures = {name: np.array([row["co2e_gg"] for row in rows]) for name, rows in ends.items()}
    unlike = [
        name
        for name, rows in ends.items()
        if any(np.isnan(row["co2e_gg"]) and row["notation"] == "NE" for row in rows)
        and not np.isnan(figures[name]).all()
    ]
    alike = np.array([gg for name, gg in figures.items() if name not in unlike])
    before, after = np.nansum(alike, axis=0) if not np.isnan(alike).all() else (np.nan, np.nan)
    remark = f"from {number(before)}" if not np.isnan(before) else ""
    remark += f", without {listing(unlike)} (NE in one year)" if unlike else ""
    return f"Change since {first_year}", after - before, _UNIT, remark.lstrip(", ")


def _forest_loss(account: Account, changes: pd.DataFrame, legend: Legend) -> list[tuple[str, float | str, str, str]]:
    """The headlines of Forest Land that became something else, summed over the years."""
    forest = np.array(legend.use_names)[legend.category == FOREST_LAND]
    lost, fluxes = (
        rows[rows["from"].isin(forest) & rows["to"].notna() & ~rows["to"].isin(forest)]
        for rows in (changes, account.fluxes)
    )
    area_ha, span = lost["area_kha"].sum() * KHA, " to ".join(map(str, sorted({account.years[0], account.years[-1]})))
    co2e_gg = fluxes.loc[fluxes["line"] != "memo", "co2e_gg"].sum(min_count=1)
    return [
        (f"Forest loss, {span}", area_ha, "ha", f"gross; {number(area_ha / len(account.years))} ha a year"),
        (
            f"Emissions from forest loss, {span}",
            "NO" if np.isnan(co2e_gg) and not area_ha else co2e_gg,
            _UNIT,
            "net, on land converted from forest",
        ),
    ]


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
    net = _line("Net", _NET, table, years, _drawn(tables, "convention", "total"))
    colours = {**CATEGORY_COLOURS, "Other": FURTHER[1]}
    titles = table["category"].astype(str).str[:3].map(line_title)
    by_category = [Series(name, colour, _by_year(table[titles == name], years)) for name, colour in colours.items()]
    pools = list(fluxes.groupby("pool", observed=True))
    by_pool = [
        Series(plain(name), colour, _by_year(rows, years))
        for (name, rows), colour in zip(pools, palette(len(pools), POOL_COLOURS))
    ]
    first, last = (table[table["year"] == year].to_dict("records") for year in (years[0], years[-1]))
    lines = [
        {
            "title": line_title(new["category"]),
            "first": old,
            "last": new,
            "interval": _last_interval(_drawn(tables, "convention", new["category"])),
        }
        for old, new in zip(first, last)
    ]
    figures = [
        _figure("By category", years, _UNIT, by_category, [net]),
        _figure("By pool and source", years, _UNIT, by_pool, [Series("Net", _NET, net.values)]),
    ]
    return {
        "figures": figures,
        "lines": lines,
        "net": net,
        "interval": _last_interval(_drawn(tables, "convention", "total")),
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
        _line(line_title(name), ACTIVITY_COLOURS[name], part, years, _drawn(tables, "kyoto", name))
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
            _figure("Net emissions", years, _UNIT, [], lines, 450),
        ],
        "activities": list(zip(areas, lines)),
        "bridges": bridges,
        "accounting": accounting.to_dict("records"),
    }


def _stocks(stocks: Stocks, years: range) -> dict[str, Any]:
    """The Convention's pools from the first day to the last. A stock that some land does not know is not known."""
    rows = []
    for pool, own in stocks.table[stocks.table["regime"] == "convention"].groupby("pool", sort=False):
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
        "figure": _figure("Net emissions under the Convention", years, _UNIT, [], lines),
        "lines": lines,
        "rows": rows,
    }


def _land(inventory: Inventory, tables: Tables, overlay: Overlay | None) -> dict[str, Any]:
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
    land = inventory.maps.land

    def uses(batch: Batch) -> Array:
        return land.uses(land.classes(batch))

    picture = LandPicture(
        names,
        colours,
        land.map_years,
        inventory.maps.by_use,
        np.arange(len(names)),
        uses,
        legend.category == FOREST_LAND,
        land.dates != land.map_years,
    )
    if overlay is None:
        return {"change": mapped_change(picture)}
    maps = land_maps(picture, overlay)
    sample, co2 = overlay.preview.batch, net_co2(inventory, years[-1], FluxMap())
    flux = np.digitize(OnHistories.of(inventory, years[-1]).means_of(land.rows(sample), [co2])[0], FLUX_BREAKS)
    title = f"Net CO\u2082 in {years[-1]}, {FLUX_UNIT}".replace("CO2", "CO\u2082")
    maps["themes"].append(map_figure(overlay, title, flux, list(zip(FLUX_LABELS, DIVERGING))))
    if ard := ard_map(inventory, land):
        (band,), ((status,),) = ard.bands, ard.values(sample)
        maps["themes"].append(map_figure(overlay, band.description, status, list(band.classes.values())))
    return {"maps": maps, "change": mapped_change(picture)}


def _options(parameters: Parameters) -> Iterator[str]:
    """Those that change what the maps mean."""
    if parameters.whole_year_maps:
        yield "Each map stands for its whole year"
    if parameters.min_years:
        yield f"Flicker of under {parameters.min_years} years is dropped, so the last years are provisional"
    if parameters.backcast_years:
        yield f"The first period's rates are carried {parameters.backcast_years} years back"


def inventory_content(
    parameters: Parameters, inventory: Inventory, rolled: RollUp, tables: Tables, overlay: Overlay | None
) -> dict[str, Any]:
    method, (first, last) = inventory.method, (inventory.years[0], inventory.years[-1])
    convention = _convention(rolled.accounts["convention"].national, tables)
    kyoto = _kyoto(rolled.accounts["kyoto"].national, tables) if "kyoto" in rolled.accounts else None

    remark = _remark(_drawn(tables, "convention", "total"), tables, convention["area_kha"])
    headlines = [
        (f"Net emissions, {last}", convention["net"].values[-1], _UNIT, remark),
        _change(convention["lines"], first),
        *_forest_loss(rolled.accounts["convention"].national, tables["annual_changes"], method.rules.legend),
    ]
    for name, (area, line) in zip(method.kyoto.activities, kyoto["activities"] if kyoto else ()):
        remark = _remark(_drawn(tables, "kyoto", name), tables, area.values[-1])
        keys = tables["kyoto"].query("year == @last and activity == @name")["notation"]
        amount = joint_key(keys) if np.isnan(line.values[-1]) else line.values[-1]
        headlines.append((f"{line.name}, {last}", amount, _UNIT, remark))
    used = list(dict.fromkeys(name for pool in inventory.pools for name in pool.factors))
    content = {
        "title": parameters.title or "Greenhouse gas inventory for land use",
        "subtitle": ". ".join([f"{first} to {last}", f"Method {method.name}: {method.title}", *_options(parameters)]),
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
        **_land(inventory, tables, overlay),
    }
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
