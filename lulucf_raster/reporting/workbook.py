"""inventory.xlsx: the reporting tables of the whole area, with totals, units and notation keys."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from ..carbon.schema import Method
from ..land.legend import ACTIVITIES
from ..notes import warn
from .books import total
from .gis import zone_totals
from .labels import NOTATION_KEYS, factor_rows, heading, line_title
from .rollup import LINE_COLUMN, RollUp
from .tables import Tables, emissions

_MOST_ROWS = 1_000_000
_HEADER_ROW = 3
_MORE_SHEETS = {
    "class_areas": ("Class areas", "Area and peat area of each class on each map"),
    "kyoto_accounting": ("KP accounting", "Sum over the commitment period"),
    "article_3_7": ("Article 3.7", "Deforestation in the base year"),
    "article_3_3": ("Article 3.3", "ARD by definition and accounting; gains are positive"),
    "article_3_4": ("Article 3.4", "Additional activities; gains are positive"),
    "opening_stocks": ("Opening stocks", "Area and carbon stock on the first day"),
    "stocks": ("Stocks", "Carbon stocks on 1 January and 31 December"),
    "bridge": ("Bridge", "From the Convention to Kyoto"),
    "memo_items": ("Memo items", "Part of no total"),
    "forest_plots": ("Forest plots", "Rates from the forest plot model"),
    "key_categories": ("Key categories", "By level in the first and last year and by trend, within the sector"),
    "uncertainty": ("Uncertainty", "Mean and 95% interval; the trend is the change since the first year"),
    "uncertainty_inputs": ("Uncertain inputs", "Share of the variance in the last year"),
}


class _Book:
    def __init__(self, stream: io.BytesIO) -> None:
        self.book = xlsxwriter.Workbook(stream, {"in_memory": True})
        self._formats: dict[str, Any] = {}

    def style(self, **properties: Any) -> Any:
        key = repr(properties)
        if key not in self._formats:
            self._formats[key] = self.book.add_format({"font_name": "Arial", "font_size": 9, **properties})
        return self._formats[key]

    def sheet(self, name: str, title: str, note: str, table: pd.DataFrame, bold: Sequence[bool] = ()) -> None:
        """A table under a title. A `notation` column fills the empty cells of the column that it belongs to."""
        sheet = self.book.add_worksheet(name)
        sheet.write_string(0, 0, title, self.style(bold=True, font_size=13))
        if len(table) > _MOST_ROWS:
            note = (
                f"ONLY THE FIRST {_MOST_ROWS:,} OF {len(table):,} ROWS fit in a sheet; the CSV files have all. {note}"
            )
            warn(f"inventory.xlsx: the sheet '{name}' holds only the first {_MOST_ROWS:,} of {len(table):,} rows.")
        sheet.write_string(1, 0, note, self.style(font_color="#555555"))
        columns = [column for column in table.columns if not str(column).endswith("notation")]
        self._header(sheet, [heading(column) for column in columns])
        table, labels = table.iloc[:_MOST_ROWS], 0
        for at, column in enumerate(columns):
            values, numeric = table[column].tolist(), table[column].dtype.kind == "f"
            keys = table.get(f"{column}_notation", table.get("notation") if numeric else None)
            widest = max((len(str(value)) for value in set(values[:2000])), default=0) if not numeric else 0
            longest_word = max(map(len, heading(column)[0].split()), default=0)
            sheet.set_column(at, at, min(max(11.5 if numeric else 8, widest + 2, longest_word + 2), 70))
            labels += not numeric and labels == at
            shown = "#,##0.0000" if re.search("ch4|n2o|tc_ha|share|emission", str(column)) else "#,##0.00"
            look = (
                {"num_format": "0.0E+00" if name == "Checks" else shown, "align": "right"}
                if numeric
                else {"align": "left", "indent": 1, "text_wrap": widest > 70}
            )
            styles = [self.style(valign="top", **look), self.style(bold=True, bg_color="#e8efe9", top=1, **look)]
            for row, (value, key) in enumerate(zip(values, [""] * len(values) if keys is None else keys.tolist())):
                style = styles[bool(len(bold) and bold[row])]
                # Always by type: `write` would turn a user's "=1+1" into a formula.
                if isinstance(value, int | float) and value == value and abs(value) < 1e15:
                    sheet.write_number(_HEADER_ROW + 2 + row, at, value, style)
                elif text := (key if pd.isna(value) else str(value)):
                    sheet.write_string(_HEADER_ROW + 2 + row, at, text if isinstance(text, str) else "", style)
                else:
                    sheet.write_blank(_HEADER_ROW + 2 + row, at, None, style)
        sheet.freeze_panes(_HEADER_ROW + 2, min(labels, 4) if len(columns) > 8 else 0)
        sheet.autofilter(_HEADER_ROW + 1, 0, _HEADER_ROW + 1 + len(table), len(columns) - 1)
        sheet.set_landscape()
        sheet.set_paper(9)
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(_HEADER_ROW, _HEADER_ROW + 1)

    def _header(self, sheet: Any, headings: list[tuple[str, str]]) -> None:
        style = self.style(
            bold=True,
            bg_color="#1d4a35",
            font_color="#ffffff",
            text_wrap=True,
            align="center",
            valign="vcenter",
            border=1,
            border_color="#ffffff",
        )
        at = 0
        for unit, group in groupby(headings, key=lambda pair: pair[1]):
            labels = [label for label, _ in group]
            if len(labels) > 1:
                sheet.merge_range(_HEADER_ROW, at, _HEADER_ROW, at + len(labels) - 1, "", style)
            sheet.write_string(_HEADER_ROW, at, unit, style)
            for label in labels:
                sheet.write_string(_HEADER_ROW + 1, at, label, style)
                at += 1
        sheet.set_row(_HEADER_ROW + 1, 40)


def _with_totals(rows: pd.DataFrame, totals: pd.DataFrame, keys: list[str]) -> tuple[pd.DataFrame, list[bool]]:
    """Total rows above their parts, latest year first."""
    both = pd.concat([totals.assign(is_total=True), rows.assign(is_total=False)])[[*rows.columns, "is_total"]]
    both = both.sort_values(["year", *keys, "is_total"], ascending=[False, *[True] * len(keys), False], kind="stable")
    return both.drop(columns="is_total"), both["is_total"].tolist()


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


def _whole_area(table: pd.DataFrame) -> pd.DataFrame:
    if "zone" not in table:
        return table
    table = table.drop(columns=["zone", "soil_carbon_tc_ha"], errors="ignore")
    amounts = [name for name in table.columns if table[name].dtype.kind == "f" or name == "cells"]
    keys = [name for name in table.columns if name not in amounts and not name.endswith("notation")]
    groups = table.groupby(keys, observed=True, sort=False)
    whole = groups[amounts].sum(min_count=1)
    for name in table.columns.drop([*keys, *amounts]):  # a stock that one zone does not know is not known
        found = {
            key: (table[name] == key).groupby([table[each] for each in keys], observed=True, sort=False).any()
            for key in NOTATION_KEYS
        }
        order = ("NE", "IE", "NA", "NO")
        whole[name] = np.select([found[key] for key in order], order, "")
        if name.startswith(("opening", "closing")):
            whole.loc[found["NE"], name.removesuffix("_notation")] = np.nan
    return whole.reset_index()[table.columns]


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


def write_workbook(
    path: Path, about: Iterable[tuple[str, str]], method: Method, rolled: RollUp, tables: Tables
) -> None:
    stream = io.BytesIO()
    book, sector = _Book(stream), method.sector
    signs = "Emissions are positive, removals negative. Stock changes are positive when a pool gains."
    for regime, ledger_book in rolled.books.items():
        column = LINE_COLUMN[regime]
        rows = _summary(emissions(ledger_book.national, column), column, sector)
        if regime == "convention":
            trend = _by_year(rows, [column, "name", "is_total"])
            book.sheet(
                "Summary",
                "Net emissions by category and year, Gg CO2e",
                signs,
                trend.drop(columns="is_total"),
                trend["is_total"].tolist(),
            )
            book.sheet(
                f"Table {sector}",
                f"Table {sector}: sectoral report",
                signs,
                rows.drop(columns="is_total"),
                rows["is_total"].tolist(),
            )
        else:
            book.sheet("5(KP)", "Table 5(KP): Kyoto activities", signs, rows.drop(columns="is_total"))
            moves = total(tables["kyoto_areas"], ["year", "from_activity", "to_activity"], ["area_kha"])
            book.sheet(
                "NIR-2",
                "Table NIR-2: land transition matrix",
                "Rows are 1 January, columns 31 December.",
                _matrix(
                    moves,
                    "from_activity",
                    "to_activity",
                    [a for a in ACTIVITIES if a != "FM" or a in method.kyoto.activities],
                ),
            )
        for table in (
            table for table in rolled.national if ("KP" in table.name or "NIR" in table.name) == (regime == "kyoto")
        ):
            rows, bold, note = table.rows, list[bool](), signs
            if table.name == f"{sector}.1":
                rows, note = (
                    _matrix(rows, "from", "to", list(rows["to"].cat.categories)),
                    "Rows are 1 January, columns 31 December.",
                )
            elif table.totals is not None:
                rows, bold = _with_totals(rows, table.totals.assign(**{"from": "Total"}), [column])
            elif "year" in rows:
                rows = rows.sort_values("year", ascending=False, kind="stable")
            book.sheet(
                table.name,
                f"{'Table ' * (table.name != 'Information items')}{table.name}: {table.title}",
                note,
                rows,
                bold,
            )
    for name, (sheet, title) in _MORE_SHEETS.items():
        if name in tables:
            book.sheet(sheet, title, "For the whole area.", _whole_area(tables[name]))
    if "scenarios" in tables:
        book.sheet("Scenarios", "Scenarios, Gg CO2e", signs, _scenarios(tables["scenarios"]))
    if "zone" in tables["convention"]:
        book.sheet(
            "Zones",
            "Totals by zone",
            "The CSV files split every table by zone.",
            _zones(tables),
        )
    book.sheet("Checks", "Checks", "", tables["checks"])
    book.sheet("Factors", f"Factors of {method.name}", "run.json holds every value.", pd.DataFrame(factor_rows(method)))
    book.sheet(
        "About", "About this inventory", "", pd.DataFrame([*about, *NOTATION_KEYS.items()], columns=["item", "text"])
    )
    book.book.close()
    path.write_bytes(stream.getvalue())


def _matrix(moves: pd.DataFrame, start: str, end: str, names: list[str]) -> pd.DataFrame:
    wide = moves.astype({end: str}).pivot(index=["year", start], columns=end, values="area_kha").reindex(columns=names)
    wide = wide.assign(**{"opening area": wide.sum(axis=1)}).add_suffix("_kha").reset_index()
    return wide.sort_values("year", ascending=False, kind="stable").assign(notation="NO")
