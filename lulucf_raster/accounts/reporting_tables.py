"""The reporting tables of the common format, for the Convention and for the Kyoto Protocol."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..arrays import ratio
from ..carbon.pools.base import ABOVE, BELOW
from ..carbon.pools.wood_products import PRODUCTS
from ..land.legend import CATEGORIES
from .account import AREAS, LAND, Account
from .causes import names_its_cause
from .frames import (
    Columns,
    among,
    category,
    column_of,
    columns_of,
    joined,
    key_column,
    renamed,
    rows_of,
    total,
    total_columns,
)
from .tables import with_gases

_BIOMASS = [ABOVE, BELOW, "biomass"]
_ELSEWHERE = "land of other categories"
PoolColumns = Mapping[str, tuple[list[str], list[str] | None]]  # column: pools, flows
_CONVENTION_COLUMNS: PoolColumns = {
    "biomass_gain": (_BIOMASS, ["gain"]),
    "biomass_loss": (_BIOMASS, ["loss"]),
    "biomass_net": (_BIOMASS, None),
}
_KYOTO_COLUMNS: PoolColumns = {
    f"{name}_{flow}": (pools, None if flow == "net" else [flow])
    for name, pools in (("above_ground", [ABOVE, "biomass"]), ("below_ground", [BELOW]))
    for flow in ("gain", "loss", "net")
}
_NET_COLUMNS: PoolColumns = {pool: ([pool], None) for pool in ("litter", "dead_wood", "mineral_soil", "organic_soil")}
_NUMERALS = {"5": {"soil": "III", "lime": "IV", "fire": "V"}, "4": {"soil": "III", "lime": "", "fire": "IV"}}
_GASES = dict.fromkeys(("soil_disturbance", "fertiliser", "leaching", "deposition"), ["n2o"])
_GASES |= dict.fromkeys(("lime", *PRODUCTS), ["co2"]) | {"drainage_and_rewetting": ["ch4", "n2o"]}
# Tables that are drawn up only where their source is estimated.
_IF_ESTIMATED = [
    ("(I) deposition", "Indirect N2O from fertiliser that volatilises", "deposition", "A.1"),
    ("(II)", "CH4 and N2O from drained and rewetted soil", "drainage_and_rewetting", "A.1"),
    ("(III) leaching", "Indirect N2O from mineralised and applied nitrogen", "leaching", "B.2"),
    *((f".G {pool}", f"Harvested wood products: {pool.replace('_', ' ')}", pool, "G") for pool in PRODUCTS),
]
_KYOTO_TABLES = {
    "AR": ("5(KP-I)A.1.1", "Afforestation and reforestation, by origin"),
    "D": ("5(KP-I)A.2", "Deforestation, by destination"),
    "FM": ("5(KP-I)B.1", "Forest management"),
}


@dataclass(frozen=True)
class ReportingTable:
    name: str
    title: str
    rows: pd.DataFrame
    totals: pd.DataFrame | None = None  # for the workbook, which has no zones; the CSV holds no total rows

    @property
    def file_stem(self) -> str:
        return "_".join("".join(c if c.isalnum() else " " for c in self.name).split())


def _by_pool(account: Account, on_own_land: Account, rows: Columns, columns: PoolColumns) -> Columns:
    """Areas, stock changes, implied factors and net CO2 of some land. Fire and lime have tables of their own."""
    table = dict(rows)
    organic_kha = np.where(account.knows_organic_soil, table.pop("organic_area_kha"), np.nan)
    unknown = key_column(np.where(np.isnan(organic_kha), "NE", ""))
    table |= {"mineral_area_kha": table["area_kha"] - organic_kha, "mineral_area_kha_notation": unknown}
    table |= {"organic_area_kha": organic_kha, "organic_area_kha_notation": unknown}
    implied: Columns = {}
    for name, (pools, flows) in (columns := {**columns, **_NET_COLUMNS}).items():
        change = account.pick(rows, "stock_gg_c", pool=pools, **({"flow": flows} if flows else {}))
        key = account.notation(rows, change, pools[0])
        table |= {f"{name}_gg_c": change, f"{name}_gg_c_notation": key_column(key)}
        if not flows:
            factor = ratio(on_own_land.pick(rows, "stock_gg_c", pool=pools), account.area_of_pool(rows, name), np.nan)
            key = np.where(np.isnan(factor) & (key == ""), "NA", key)
            implied |= {f"{name}_tc_ha": factor, f"{name}_tc_ha_notation": key_column(key)}
    co2 = account.pick(rows, "emission_gg", pool=[pool for pools, _ in columns.values() for pool in pools], gas=["CO2"])
    return table | {"co2_gg": co2, "co2_gg_notation": key_column(account.notation(rows, co2))} | implied


def _land_table(
    account: Account, name: str, title: str, lines: list[str], columns: PoolColumns, label: str
) -> ReportingTable:
    keys, fluxes, rows = [*account.place, *LAND], columns_of(account.fluxes), columns_of(account.areas)
    fluxes = rows_of(fluxes, among(fluxes["line"], lines) & among(fluxes["pool"], [*_BIOMASS, *_NET_COLUMNS]))
    rows = rows_of(rows, among(rows["line"], lines))
    # Carbon may be filed under a line that its land is not in, as Dutch peat is. It gets one row, without area.
    own = ~np.isnan(account.area(fluxes))
    elsewhere = ~own & ~names_its_cause(fluxes, account.method)  # a cause keeps a row of its own
    uses = pd.CategoricalDtype([*rows["to"].categories, _ELSEWHERE])
    for end in ("from", "to"):
        rows[end] = pd.Categorical.from_codes(rows[end].codes, dtype=uses)
        codes = np.where(elsewhere, np.int16(len(uses.categories) - 1), fluxes[end].codes)
        fluxes[end] = pd.Categorical.from_codes(codes, dtype=uses)
    landless = total_columns(rows_of(fluxes, ~own), keys, [])
    nothing = np.zeros(len(landless["year"]))
    landless |= {"area_kha": nothing, "organic_area_kha": nothing + (0 if account.knows_organic_soil else np.nan)}
    parts = [joined([rows, landless], keys)]
    parts += [] if "zone" in keys else [account.grid(lines)]
    filed, on_own_land = (
        replace(account, fluxes=pd.DataFrame(each, copy=False)) for each in (fluxes, rows_of(fluxes, own))
    )
    tables = [renamed(_by_pool(filed, on_own_land, part, columns), line=label) for part in parts]
    return ReportingTable(name, title, *(pd.DataFrame(table, copy=False) for table in tables))


def _source_table(
    account: Account, name: str, title: str, pool: str, lines: Sequence[str], label: str
) -> ReportingTable:
    used = set(column_of(account.fluxes, "line")[column_of(account.fluxes, "pool") == pool].unique())
    rows = account.grid([line for line in account.lines if line in used or line in lines])
    table = renamed(with_gases(account, rows, pool), line=label, notation="co2_gg_notation")
    activity = []
    for flow, column in ((flow, column) for (owner, flow), column in account.activities.items() if owner == pool):
        amount = account.pick(rows, "activity", pool=[pool], flow=[flow])
        table[column], table[f"{column}_notation"] = amount, account.notation(rows, amount, pool)
        activity.append(column)
    gases = _GASES.get(pool, ["co2", "ch4", "n2o"])
    columns = [f"{column}{end}" for column in (*activity, *(f"{gas}_gg" for gas in gases)) for end in ("", "_notation")]
    return ReportingTable(name, title, pd.DataFrame(columns_of(table, [*account.place, label, *columns])))


def information_items(account: Account) -> pd.DataFrame:
    """Forest Land, and Grassland, converted to any other category. Both are part of the categories above."""
    legend, parts = account.method.rules.legend, []
    converted = [line for line in account.lines if line.endswith(".2")]
    for origin in ("Forest Land", "Grassland"):
        uses = [use.name for use in legend.uses if use.category == origin]

        def leaving(frame: pd.DataFrame, uses: list[str] = uses, origin: str = origin) -> pd.DataFrame:
            table = columns_of(frame)
            chosen = among(table["line"], converted) & among(table["from"], uses) & ~among(table["to"], uses)
            item = category(np.zeros(chosen.sum(), np.int8), [f"{origin} converted to other categories"])
            return pd.DataFrame(rows_of(table, chosen) | {"line": item}, copy=False)

        areas, fluxes, reasons = map(leaving, (account.areas, account.fluxes, account.reasons))
        part = replace(account, lines=list(areas["line"].cat.categories), areas=areas, fluxes=fluxes, reasons=reasons)
        parts.append(with_gases(part, part.grid()))
    return pd.DataFrame(renamed(joined(parts, account.place), line="item"), copy=False)


def convention_tables(account: Account, annual_changes: pd.DataFrame) -> Iterator[ReportingTable]:
    sector, numerals = account.method.sector, _NUMERALS[account.method.sector]
    category_of = {use.name: use.category for use in account.method.rules.legend.uses}
    changes = annual_changes.assign(
        **{end: pd.Categorical(annual_changes[end].map(category_of), CATEGORIES) for end in ("from", "to")}
    )
    yield ReportingTable(
        f"{sector}.1", "Land transition matrix", total(changes, [*account.place, "from", "to"], ["area_kha"])
    )
    for letter, name in zip("ABCDEF", CATEGORIES):
        lines = [f"{sector}.{letter}.{part}" for part in (1, 2)]
        yield _land_table(account, f"{sector}.{letter}", name, lines, _CONVENTION_COLUMNS, "category")
    sources = [
        ("I", "N2O from nitrogen fertiliser", "fertiliser", "A.1"),
        (numerals["soil"], "N2O from soil disturbed by conversion", "soil_disturbance", "B.2"),
        (numerals["lime"], "CO2 from lime", "lime", "G"),
        (numerals["fire"], "Biomass burning", "fire", "A.1"),
    ]
    for numeral, title, pool, line in sources:
        if numeral and (numeral != "I" or (account.fluxes["pool"] == pool).any()):
            yield _source_table(account, f"{sector}({numeral})", title, pool, [f"{sector}.{line}"], "category")
    for name, title, pool, line in _IF_ESTIMATED if sector == "4" else []:
        if (account.fluxes["pool"] == pool).any():
            yield _source_table(account, sector + name, title, pool, [f"{sector}.{line}"], "category")
    yield ReportingTable("Information items", "Part of the categories, not additional", information_items(account))


def kyoto_tables(account: Account) -> Iterator[ReportingTable]:
    yield ReportingTable("NIR-1", "Coverage: R reported, NR not reported", _coverage(account.national))
    for line in account.lines:
        yield _land_table(account, *_KYOTO_TABLES[line], [line], _KYOTO_COLUMNS, "activity")
    sources = [
        ("3", "N2O from soil disturbed by conversion to cropland", "soil_disturbance"),
        ("4", "CO2 from lime", "lime"),
        ("5", "Biomass burning", "fire"),
    ]
    for numeral, title, pool in sources:
        yield _source_table(account, f"5(KP-II){numeral}", title, pool, account.lines, "activity")


def _coverage(account: Account) -> pd.DataFrame:
    """NIR-1, from what was in fact computed."""
    rows = total_columns(account.grid(), ["line"], AREAS)
    sources = [(pool, "CO2") for pool in (ABOVE, BELOW, *_NET_COLUMNS)]
    sources += [
        ("fertiliser", "N2O"),
        ("soil_disturbance", "N2O"),
        ("lime", "CO2"),
        ("fire", "CO2"),
        ("fire", "CH4"),
        ("fire", "N2O"),
    ]
    table = {"activity": rows["line"]}
    for index, (pool, gas) in enumerate(sources):
        values = account.pick(rows, "emission_gg", pool=[pool, "biomass"] if pool == ABOVE else [pool], gas=[gas])
        key = account.notation(rows, values, pool, gas)
        is_pool = index < 2 + len(_NET_COLUMNS)
        table[pool if is_pool else f"{pool}_{gas.lower()}"] = np.where(
            key == "", "R", np.where((key == "NE") & is_pool, "NR", key)
        )
    return pd.DataFrame(table)
