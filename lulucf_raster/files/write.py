"""Writing tidy CSV that a spreadsheet can open safely."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"-\d+(\.\d+)?")
_NEEDS_QUOTES = re.compile('[,;"\\n\\r\\t]')  # a spreadsheet may split at semicolons and tabs too
_DIGITS = "%.12g"
_ROWS_AT_ONCE = 10_000


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(path: Path, table: Any) -> None:
    """A DataFrame, a dict of columns, or an iterator of such parts. Floats keep 12 digits; NaN is an empty cell."""
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, part in enumerate(table if isinstance(table, Iterator) else [table]):
            if not number:
                file.write(",".join(_cell(name) for name in part) + "\n")
            columns = [column for _, column in part.items()]
            as_text = list(map(_texts_of, columns))
            for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
                cells = [texts(slice(start, start + _ROWS_AT_ONCE)) for texts in as_text]
                file.write("\n".join(map(",".join, zip(*cells))) + "\n")


def _texts_of(column: Any) -> Callable[[slice], list[str]]:
    if not hasattr(column, "cat"):
        values = np.asarray(column)
        return lambda rows: cell_texts(values[rows])
    texts, codes = np.array([*map(_cell, column.array.categories.tolist()), ""], object), column.array.codes
    return lambda rows: texts[codes[rows]].tolist()


def cell_texts(column: np.ndarray) -> list[str]:
    """Each distinct value is formatted once, which makes this several times faster than the csv module."""
    if column.dtype.kind == "O":
        values = column.tolist()
        text = {value: _cell(value) for value in set(values)}
        return list(map(text.__getitem__, values))
    distinct, index = np.unique(column, return_inverse=True)
    if column.dtype.kind != "f":
        return np.array(list(map(_cell, distinct.tolist())), object)[index].tolist()
    texts = np.array(list(map(_DIGITS.__mod__, (distinct + 0.0).tolist())), object)
    texts[np.isnan(distinct)] = ""
    return texts[index].tolist()


def _cell(value: object) -> str:
    if isinstance(value, float):
        return _DIGITS % (value + 0.0) if value == value else ""
    text = "" if value is None else guard(str(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
