"""`lulucf compare` and `lulucf validate`: a run against another run, or against published figures."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import ratio
from ..errors import InputError, choose_from
from ..files.tables import read_table
from ..files.text import locate
from ..reporting.labels import joint_key
from .result import Result
from .stored import StoredRun

_KEYS = ["regime", "year", "category"]


def _emissions(run: StoredRun) -> pd.DataFrame:
    parts = [
        run.table(name).rename(columns={"activity": "category"}).assign(regime=name)
        for name in ("convention", "kyoto")
        if run.has(name)
    ]
    groups = pd.concat(parts).groupby(_KEYS)
    table = groups[["co2_gg", "co2e_gg"]].sum(min_count=1)
    return table.assign(notation=groups["notation"].agg(joint_key).where(table["co2_gg"].isna(), ""))


def _flat(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and "keys" in value and "value" in value:  # a row of a factor
        yield name, value["value"]
        yield from _flat({key: item for key, item in value.items() if key not in ("keys", "value")}, name)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _flat(item, name if key == "rows" else f"{name}.{key}".lstrip("."))
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for index, item in enumerate(value):
            label = ", ".join(item["keys"]) if "keys" in item else str(item.get("code", index))
            yield from _flat(item, f"{name}[{label}]" if label else name)
    elif value not in ([], None):
        yield name, value


def _settings(run: StoredRun) -> dict[tuple[str, str], str]:
    record = run.record
    files = {
        (
            "input",
            Path(entry["path"]).name if entry["role"] == "file" else f"{entry['role']} ({Path(entry['path']).suffix})",
        ): (entry["sha256"] or "")[:12]
        for entry in record["inputs"]
        if entry["path"]
    }
    overlay = {name: value for name, value in _flat(record.get("overlay", {})) if not name.endswith(".path")}
    parameters = {
        name.removeprefix("method."): value
        for name, value in _flat(run.recipe.model_dump(mode="json", exclude_none=True, by_alias=True))
    } | overlay
    version = {("software", "lulucf-raster"): record["software"]["lulucf-raster"]}
    return (
        version
        | files
        | {
            ("parameter", name): f"{value:.10g}" if isinstance(value, float) else str(value)
            for name, value in parameters.items()
        }
    )


def compare_runs(old_folder: str | Path, new_folder: str | Path) -> Result:
    """The tables `recalculation`, for the whole area, and `differences`."""
    old, new = StoredRun.open(old_folder), StoredRun.open(new_folder)
    before, after = _emissions(old), _emissions(new)
    if old.recipe.method.sector != new.recipe.method.sector:  # the same categories under another number
        before = before.rename(
            index=lambda line: new.recipe.method.sector + line[1:] if line[0].isdigit() else line, level="category"
        )
    table = before.add_prefix("old_").join(after.add_prefix("new_"), how="outer").reset_index()
    in_both = table["old_notation"].notna() & table["new_notation"].notna()
    for gas in ("co2_gg", "co2e_gg"):
        unknown = [table[f"{side}_{gas}"].isna() & (table[f"{side}_notation"] == "NE") for side in ("old", "new")]
        difference = table[f"new_{gas}"].sub(table[f"old_{gas}"], fill_value=0)
        table[f"difference_{gas}"] = difference.where(in_both & ~unknown[0] & ~unknown[1])
    table["difference_percent"] = 100 * ratio(table["difference_co2e_gg"], table["old_co2e_gg"].abs(), np.nan)
    numbers = [f"{side}_{gas}" for gas in ("co2_gg", "co2e_gg") for side in ("old", "new", "difference")]
    table = table[[*_KEYS, *numbers, "difference_percent", "old_notation", "new_notation"]].fillna(
        {"old_notation": "NE", "new_notation": "NE"}
    )
    was, now = _settings(old), _settings(new)
    rows = [(*key, was.get(key, ""), now.get(key, "")) for key in {**was, **now} if was.get(key) != now.get(key)]
    unsure = {entry["role"] for run in (old, new) for entry in run.record["inputs"] if entry.get("incomplete")}
    rows += [("input", role, "not known in full", "not known in full") for role in sorted(unsure)]
    tables = {"recalculation": table, "differences": pd.DataFrame(rows, columns=["kind", "name", "old", "new"])}
    record = {
        "command": "compare",
        "software": new.record["software"],
        "warnings": [],
        "old": str(old.folder),
        "new": str(new.folder),
    }
    return Result(tables, record, None)


def against_published(folder: str | Path, published: str | Path) -> pd.DataFrame:
    """Each published figure beside the sum of the rows that its `select` picks, as in `year=2011; category=5.B.2`.

    A value may be a list (`AR|D`) or a range of whole numbers (`2008..2012`).
    """
    run, tables = StoredRun.open(folder, needs_inventory=False), {}
    figures = read_table(locate(published), ["figure", "table", "select", "column", "published"])
    computed = []
    for row, (name, select, column) in enumerate(
        zip(figures.text("table"), figures.text("select", ""), figures.text("column"))
    ):
        if not run.has(name):
            raise InputError(run.folder, f"it has no {name}.csv.", f"run the project that {published} belongs to.")
        if name not in tables:
            tables[name] = run.table(name)
        rows = tables[name]
        wanted = dict(part.strip().partition("=")[::2] for part in select.split(";") if part.strip())
        for key in {column, *wanted} - set(rows.columns):
            raise figures.error(row, f"{name}.csv has no column '{key}'.", choose_from(key, rows.columns))
        for key, text in wanted.items():
            rows = rows[
                rows[key].between(*map(int, text.split("..")))
                if ".." in text
                else rows[key].astype(str).isin(text.split("|"))
            ]
        keys = rows.get(f"{column}_notation", rows.get("notation", []))
        computed.append(rows[column].sum(min_count=int("NE" in set(keys))))  # what is not estimated is no zero
    table = pd.DataFrame({name: figures.text(name, "") for name in ("figure", "select", "unit", "kind", "source")})
    table = table.assign(
        published=figures.number("published"), computed=np.array(computed) * figures.number("times", 1)
    )
    by_percent = np.abs(table["published"]) * figures.number("allowed_percent", np.nan) / 100
    table = table.assign(
        allowed=np.fmax(by_percent, figures.number("allowed", np.nan)), gap=table["computed"] - table["published"]
    )
    return table.assign(
        verdict=np.select([table["allowed"].isna(), table["gap"].abs() <= table["allowed"]], ["gap", "ok"], "FAILS")
    )
