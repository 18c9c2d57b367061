"""`lulucf validate`: a run against published figures."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError, choose_from
from ..files.tables import read_table
from ..files.text import locate
from ..runs.stored import StoredRun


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
