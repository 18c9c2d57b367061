"""inventory.xlsx: the reporting tables of the whole area, with totals, units and notation keys."""

from __future__ import annotations

import io
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from ..accounts.account import Account
from ..accounts.frames import columns_of, joined, rows_of, total
from ..accounts.labels import KEYS_BY_WEIGHT, NOTATION_KEYS, factor_rows, line_title, plain
from ..accounts.reporting_tables import ReportingTable
from ..accounts.roll_up import LINE_COLUMN, RollUp
from ..accounts.tables import Tables, emissions, zone_totals
from ..land.legend import ACTIVITIES
from ..methods.schema import Method
from .sheet import Sheets

_SIGNS = "Emissions are positive, removals negative. Stock changes are positive when a pool gains."
_MATRIX_NOTE = "Rows are 1 January, columns 31 December."
_MORE_SHEETS = {
    "class_areas": ("Class areas", "Area and peat area of each class on each map"),
    "estimated_areas": ("Estimated areas", "Each change as mapped, and as the labelled sample estimates it"),
    "map_error": ("Map error", "The inventory from the maps alone, and with the labelled sample"),
    "kyoto_accounting": ("KP accounting", "Sum over the commitment period"),
    "article_3_7": ("Article 3.7", "Deforestation in the base year"),
    "article_3_3": ("Article 3.3", "ARD by definition and accounting; gains are positive"),
    "article_3_4": ("Article 3.4", "Additional activities; gains are positive"),
    "opening_stocks": ("Opening stocks", "Area and carbon stock on the first day"),
    "stocks": ("Stocks", "Carbon stocks on 1 January and 31 December"),
    "stocks_by_date": ("Stocks by date", "Carbon stocks on 1 January, and their change since the date before"),
    "bridge": ("Bridge", "From the Convention to Kyoto"),
    "memo_items": ("Memo items", "Part of no total"),
    "forest_plots": ("Forest plots", "Rates from the forest plot model"),
    "key_categories": ("Key categories", "By level in the first and last year and by trend, within the sector"),
    "uncertainty": ("Uncertainty", "Mean and 95% interval; the trend is the change since the first year"),
    "uncertainty_inputs": ("Uncertain inputs", "Share of the variance in the last year"),
}


def _with_totals(rows: pd.DataFrame, totals: pd.DataFrame, line: str) -> tuple[pd.DataFrame, list[bool]]:
    """Total rows above their parts, latest year first."""
    above = columns_of(totals) | {"from": np.full(len(totals), "Total"), "to": np.full(len(totals), "")}
    both = joined([columns_of(above, rows.columns), columns_of(rows)])
    order = np.lexsort([both[line].codes, -both["year"]])
    return pd.DataFrame(rows_of(both, order), copy=False), (order < len(totals)).tolist()


def _summary(table: pd.DataFrame, column: str, sector: str) -> pd.DataFrame:
    """Lines with their titles, under totals for each category and for the sector."""
    numbers, rows = ["area_kha", "co2_gg", "ch4_gg", "n2o_gg", "co2e_gg"], table.astype({column: str})
    split = rows[rows[column].str.fullmatch(r"\d\.[A-F]\.\d")]
    parts = [
        total(part, ["year", column], numbers)
        for part in (rows.assign(**{column: sector}), split.assign(**{column: split[column].str[:3]}))
    ]
    rows = pd.concat(
        [*(part.assign(is_total=True) for part in parts if column == "category"), rows.assign(is_total=False)]
    )
    rows.insert(2, "name", rows[column].map(line_title))
    for name in ("notation", "ch4_gg_notation", "n2o_gg_notation"):
        rows[name] = rows[name].fillna("NE")
    rows["area_kha_notation"] = "NA"
    return rows.sort_values(["year", column], ascending=[False, True], kind="stable")


def _by_year(table: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    wide = table.set_index([*labels, "year"])[["co2e_gg", "notation"]].unstack("year")
    columns = {
        f"{year}{suffix}": wide[name, year]
        for year in wide["co2e_gg"]
        for name, suffix in (("co2e_gg", ""), ("notation", "_notation"))
    }
    return pd.DataFrame(columns).reset_index()


def _rank(labels: pd.Series) -> pd.Series:
    """Class codes may stand beside the text `nodata`."""
    return pd.to_numeric(labels, errors="coerce").fillna(-np.inf) if labels.dtype == object else labels


def _whole_area(table: pd.DataFrame) -> pd.DataFrame:
    if "zone" not in table:
        return table
    table = table.drop(columns=["zone", "soil_carbon_tc_ha"], errors="ignore")
    amounts = [name for name in table.columns if table[name].dtype.kind == "f" or name == "cells"]
    keys = [name for name in table.columns if name not in amounts and not name.endswith("notation")]
    groups = table.groupby(keys, observed=True, sort=False)
    whole = groups[amounts].sum(min_count=1)
    group = groups.ngroup().to_numpy()
    for name in table.columns.drop([*keys, *amounts]):  # a stock that one zone does not know is not known
        found = {key: np.bincount(group, table[name] == key) > 0 for key in KEYS_BY_WEIGHT}
        whole[name] = np.select(list(found.values()), list(found), "")
        if name.startswith(("opening", "closing")):
            whole.loc[found["NE"], name.removesuffix("_notation")] = np.nan
    in_order = [key for key in keys if key != "term"]  # every zone has the bridge's terms, in their order
    return whole.reset_index().sort_values(in_order, key=_rank, kind="stable")[table.columns]


def _zones(tables: Tables) -> pd.DataFrame:
    """An empty figure is NO where there is no such land, and otherwise NE."""
    zones = zone_totals(tables).assign(notation="NE")
    for name in (name for name in zones.columns if name.endswith("_area_kha")):
        zones[name.replace("area_kha", "co2e_gg_notation")] = np.where(zones[name] > 0, "NE", "NO")
    return zones


def _scenarios(table: pd.DataFrame) -> pd.DataFrame:
    columns: dict[str, pd.Series] = {}
    for name, rows in table.groupby("scenario", sort=False):
        whole = _whole_area(
            rows[[*rows.columns.intersection(["zone"]), "regime", "year", "category", "co2e_gg", "notation"]]
        )
        whole = whole.set_index(["regime", "year", "category"])
        columns |= {f"scenario: {name}": whole["co2e_gg"], f"scenario: {name}_notation": whole["notation"]}
    return pd.DataFrame(columns).sort_index().reset_index()


def _add_totals(book: Sheets, regime: str, account: Account) -> None:
    sector, column = account.method.sector, LINE_COLUMN[regime]
    rows = _summary(emissions(account, column), column, sector)
    if regime == "kyoto":
        book.sheet("5(KP)", "Table 5(KP): Kyoto activities", _SIGNS, rows.drop(columns="is_total"))
        return
    for name, title, table in (
        ("Summary", "Net emissions by category and year, Gg CO2e", _by_year(rows, [column, "name", "is_total"])),
        (f"Table {sector}", f"Table {sector}: sectoral report", rows),
    ):
        book.sheet(name, title, _SIGNS, table.drop(columns="is_total"), table["is_total"].tolist())


def _add_kyoto_areas(book: Sheets, kyoto_areas: pd.DataFrame, method: Method) -> None:
    changes = total(kyoto_areas, ["year", "from_activity", "to_activity"], ["area_kha"])
    activities = [name for name in ACTIVITIES if name != "FM" or name in method.kyoto.activities]
    matrix = _matrix(changes, "from_activity", "to_activity", activities)
    book.sheet("NIR-2", "Table NIR-2: land transition matrix", _MATRIX_NOTE, matrix)


def _add_reporting_table(book: Sheets, table: ReportingTable, line: str, sector: str) -> None:
    rows, bold, note = table.rows, list[bool](), _SIGNS
    if table.name == f"{sector}.1":
        rows, note = _matrix(rows, "from", "to", list(rows["to"].cat.categories)), _MATRIX_NOTE
    elif table.totals is not None:
        rows, bold = _with_totals(rows, table.totals, line)
    elif "year" in rows:
        rows = rows.sort_values("year", ascending=False, kind="stable")
    title = f"{'Table ' * (table.name != 'Information items')}{table.name}: {table.title}"
    book.sheet(table.name, title, note, rows, bold)


def _in_words(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{name: table[name].map(plain) for name in ("regime", "pool") if name in table})


def write_workbook(
    path: Path, about: Iterable[tuple[str, str]], method: Method, rolled: RollUp, tables: Tables
) -> None:
    book = Sheets(stream := io.BytesIO())
    for regime, account in rolled.accounts.items():
        _add_totals(book, regime, account.national)
        if regime == "kyoto":
            _add_kyoto_areas(book, tables["kyoto_areas"], method)
        for table in rolled.national:
            if ("KP" in table.name or "NIR" in table.name) == (regime == "kyoto"):
                _add_reporting_table(book, table, LINE_COLUMN[regime], method.sector)
    for name, (sheet, title) in _MORE_SHEETS.items():
        if name in tables:
            book.sheet(sheet, title, "For the whole area.", _in_words(_whole_area(tables[name])))
    if "scenarios" in tables:
        book.sheet("Scenarios", "Scenarios, Gg CO2e", _SIGNS, _scenarios(tables["scenarios"]))
    if "zone" in tables["convention"]:
        book.sheet("Zones", "Totals by zone", "The CSV files split every table by zone.", _zones(tables))
    book.sheet("Checks", "Checks", "", tables["checks"])
    book.sheet("Factors", f"Factors of {method.name}", "run.json holds every value.", pd.DataFrame(factor_rows(method)))
    facts = pd.DataFrame([*about, *NOTATION_KEYS.items()], columns=["item", "text"])
    book.sheet("About", "About this inventory", "", facts)
    book.close()
    path.write_bytes(stream.getvalue())


def _matrix(changes: pd.DataFrame, start: str, end: str, names: list[str]) -> pd.DataFrame:
    wide = (
        changes.astype({end: str}).pivot(index=["year", start], columns=end, values="area_kha").reindex(columns=names)
    )
    wide = wide.assign(**{"opening area": wide.sum(axis=1)}).add_suffix("_kha").reset_index()
    return wide.sort_values("year", ascending=False, kind="stable").assign(notation="NO")
