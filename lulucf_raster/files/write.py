"""Writing tidy CSV that a spreadsheet can open safely."""

from __future__ import annotations

import csv
import re
from pathlib import Path
from typing import Any

import numpy as np

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"-\d+(\.\d+)?")


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(path: Path, table: Any) -> None:
    """Write a DataFrame or a dict of columns. Floats keep 12 digits, and NaN is an empty cell."""
    columns = {str(name): np.asarray(column) for name, column in table.items()}
    rows = len(next(iter(columns.values())))
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(guard, columns))
        for start in range(0, rows, 100_000):
            writer.writerows(zip(*(_cells(column[start : start + 100_000]) for column in columns.values())))


def _cells(column: np.ndarray) -> list[Any]:
    values = column.tolist()
    if column.dtype.kind in "iu":
        return values
    if column.dtype.kind == "f":
        return [f"{value + 0.0:.12g}" if value == value else "" for value in values]
    text = {value: _cell(value) for value in set(values)}
    return [text.get(value, "") for value in values]


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value + 0.0:.12g}" if value == value else ""
    return "" if value is None else guard(str(value))
