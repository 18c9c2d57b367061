"""Reading a table from CSV or xlsx. Every table the package takes comes through here."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import islice
from pathlib import Path

import numpy as np

from .. import limits
from ..arrays import Array
from ..errors import InputError, choose_from, listing
from ..names import code_text, normal
from . import numbers
from .text import decode, read_bytes
from .workbooks import Percentage, Rows, Typed, Uncalculated, sheets
from .write import unguard

_HEADER_WITHIN_LINES = 50
_YES_NO = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}


class MissingColumns(InputError):
    """No line of a file is the header that was asked for."""


@dataclass
class Table:
    """Cells as trimmed text, by normalised header, with the line each row stood on."""

    where: str
    cells: dict[str, list[str]]
    lines: list[int]
    comma_separated: bool = False
    headings: dict[str, str] = field(default_factory=dict)  # as they were typed
    unnamed: list[int] = field(default_factory=list)  # the columns, from 1, that have cells but no heading
    title: str = ""  # the text above the header

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def error(self, row: int, cause: str, fix: str) -> InputError:
        return InputError(f"{self.where}, line {self.lines[row]}", cause, fix)

    def text(self, column: str, default: str | None = None) -> list[str]:
        """A column's cells. Without a `default`, an empty cell is an error."""
        found = self.cells.get(column, [""] * len(self))
        for row, cell in enumerate(found):
            if isinstance(cell, Uncalculated):
                raise cell.error(f"{self.where}, line {self.lines[row]}")
        if default is None and column not in self:
            raise InputError(self.where, f"no column '{column}'.", "add it.")
        if default is None and "" in found:
            raise self.error(found.index(""), f"'{column}' is empty.", "fill it in, or remove the row.")
        return [cell or default or "" for cell in found]

    def number(
        self, column: str, blank: float | None = None, least: float = -np.inf, zero_words: Sequence[str] = ()
    ) -> Array:
        """A column as floats. Without a value for `blank`, an empty cell is an error."""
        cells = self.text(column, None if blank is None else "")
        cells = ["0" if cell in zero_words else cell for cell in cells]
        read = self._reader(column)
        values = np.array([read(row, cell) if cell else blank for row, cell in enumerate(cells)], float)
        for row in np.flatnonzero(values < least)[:1]:
            raise self.error(row, f"'{column}' is {cells[row]}.", f"give a number of at least {least:g}.")
        return values

    def integer(self, column: str, blank: int | None = None, blank_words: Sequence[str] = ()) -> Array:
        """A column as exact 64-bit integers."""
        cells = self.text(column, None if blank is None else "")
        read = self._reader(column)
        known: dict[str, int | None] = {}
        for row, cell in enumerate(cells):
            if cell in known:
                continue
            if not cell or cell.lower() in blank_words:
                known[cell] = blank
                continue
            value = int(cell) if re.fullmatch(r"[+-]?[0-9]{1,19}", cell) else read(row, cell)
            if value != int(value) or abs(value) >= 1 << 63:
                raise self.error(row, f"'{column}' is {cell}.", "give a whole number that fits in 64 bits.")
            known[cell] = int(value)
        return np.array([known[cell] for cell in cells], np.int64)

    def codes(self, column: str) -> list[str]:
        """Class codes or names. A whole number has one spelling, however it was typed."""
        return [code_text(cell) for cell in self.text(column)]

    def flags(self, column: str) -> list[bool]:
        """A column of yes and no. An empty cell is no."""
        cells = self.text(column, "no")
        for row, cell in enumerate(cells):
            if normal(cell) not in _YES_NO:
                raise self.error(row, f"'{column}' is '{cell}'.", "write yes or no.")
        return [_YES_NO[normal(cell)] for cell in cells]

    def refuse_duplicates(self, keys: Iterable[Hashable], what: str) -> None:
        first: dict[Hashable, int] = {}
        for row, key in enumerate(keys):
            if first.setdefault(key, row) != row:
                shown = listing(key) if isinstance(key, tuple) else key
                raise self.error(
                    row, f"duplicate {what} {shown}, first given on line {self.lines[first[key]]}.", "keep one of them."
                )

    def refuse_other_columns(self, allowed: Sequence[str]) -> None:
        for name in self.cells:
            if name not in allowed:
                raise InputError(
                    self.where, f"unknown column '{name}'.", choose_from(name, allowed) + " Remarks go under 'note'."
                )

    def _reader(self, column: str) -> Callable[[int, str], float]:
        marks: list[set[str]] = []

        def read(row: int, cell: str) -> float:
            if isinstance(cell, Percentage) and ("percent" in column or "%" in self.headings.get(column, "")):
                return float(Decimal(cell) * 100)
            if isinstance(cell, Typed):
                return float(cell)
            if not numbers.is_ambiguous(cell):
                value = numbers.parse(cell, ".")
                value = numbers.parse(cell, ",") if value is None else value
                if value is None:
                    raise self.error(row, f"'{column}' is '{cell}', which is not a number.", "give the number alone.")
                return value
            if not marks:
                marks.append(self._decimal_marks(column))
            proven = marks[0] or ({"."} if self.comma_separated and "." in cell else set())
            if len(proven) != 1:
                small, large = cell.replace(",", "."), re.sub("[.,]", "", cell)
                raise self.error(
                    row,
                    f"'{column}' is {cell}, which is ambiguous: {small} or {large}?",
                    f"write {large} for the large number, or {cell}0 for the small one.",
                )
            return numbers.parse(cell, min(proven)) or 0.0

        return read

    def _decimal_marks(self, column: str) -> set[str]:
        """What this column proves about the decimal mark, or else what the other columns of numbers do."""
        typed = {name: {c for c in cells if c and not isinstance(c, Typed)} for name, cells in self.cells.items()}
        numeric = [cells for cells in typed.values() if all(re.fullmatch(r"[-+\d.,'\s]+", c) for c in cells)]
        return numbers.decimal_marks(typed[column]) or numbers.decimal_marks(c for cells in numeric for c in cells)


def read_table(
    path: Path,
    needs: Sequence[str],
    aliases: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    rename: Callable[[list[str]], list[str]] | None = None,
) -> Table:
    """Read the table whose header holds the columns `needs`. Lines above that header are a title.

    `rename` may give columns their names by their place in the header, where `aliases` cannot.
    """
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(path, "this is an old .xls workbook, or an encrypted one.", "save it as .xlsx or CSV.")
    readings = _sheets(path, data, sheet) if data.startswith(b"PK\x03\x04") else _splits(path, data, encoding)
    nearest: list[str] = []
    found = []
    for where, delimiter, rows in readings:
        rows, title = iter(rows), list[str]()
        for _, cells in islice(rows, _HEADER_WITHIN_LINES):
            names = [normal(cell) for cell in cells]
            header = [a if (a := (aliases or {}).get(name, name)) not in names else name for name in names]
            header = rename(header) if rename else header
            if set(needs) <= set(header):
                found.append((where, header, cells, rows, delimiter == ",", " ".join(title)))
                break
            title += cells
            if (len(set(needs) & set(header)), len(header)) > (len(set(needs) & set(nearest)), len(nearest)):
                nearest = header
        if found and delimiter:
            break
    if not found:
        lacking = listing(f"'{name}'" for name in needs if name not in nearest)
        raise MissingColumns(
            path,
            f"no column {lacking}; the header seems to be: {listing(nearest, 12) or 'empty'}.",
            f"give the table a header row with {listing(needs, 20)}.",
        )
    if len(found) > 1:
        raise InputError(path, "more than one sheet holds such a table.", 'name one: { path = "...", sheet = "..." }.')
    return _collect(*found[0])


def _collect(
    where: str, header: list[str], headings: list[str], rows: Rows, comma_separated: bool, title: str
) -> Table:
    for heading in headings:
        if isinstance(heading, Uncalculated):
            raise heading.error(f"{where}, header")
    for name, count in Counter(header).items():
        if name and count > 1:
            raise InputError(where, f"the column '{name}' appears twice.", "keep one of them.")
    table = Table(
        where, {name: [] for name in header if name}, [], comma_separated, dict(zip(header, headings)), title=title
    )
    width = max(index for index, name in enumerate(header) if name) + 1
    columns = [(index, table.cells[name]) for index, name in enumerate(header) if name]
    unnamed = [index for index, name in enumerate(header[:width]) if not name]
    for line, cells in rows:
        if not any(cells) or (cells[0].startswith("# ") and not any(cells[1:])):
            continue
        table.lines.append(line)
        if any(cells[width:]):
            raise table.error(
                -1, "it has more cells than the header.", "put quotes around a text or number that holds a separator."
            )
        if len(table) > limits.TABLE_ROWS:
            raise InputError(where, f"it has over {limits.TABLE_ROWS:,} rows, the limit.", "sum rows that are alike.")
        cells += [""] * (width - len(cells))
        for index, column in columns:
            column.append(cells[index])
        table.unnamed += [index + 1 for index in unnamed if cells[index] and index + 1 not in table.unnamed]
    if not len(table):
        raise InputError(where, "the table has a header but no rows.", "fill it in.")
    return table


def _clean(cell: str) -> str:
    return unguard(cell.strip().strip("\u200b\ufeff"))


def _splits(path: Path, data: bytes, encoding: str | None) -> Iterator[tuple[str, str, Rows]]:
    text = decode(data, path, encoding)
    lines = text.split("\n")

    def rows(delimiter: str) -> Rows:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            start = 1
            for cells in reader:
                if reader.line_num > start and any(cell.endswith("\n") for cell in cells[-1:]):
                    raise csv.Error("a quote is never closed")
                if reader.line_num > start and _are_rows(lines[start - 1 : reader.line_num], cells, delimiter):
                    raise csv.Error(f"a quote or ditto mark joins the rows up to line {reader.line_num} into one")
                yield start, [_clean(cell) for cell in cells]
                start = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{path}, line {start}", f"is not valid CSV ({error}).", "check its quotes.") from None

    return ((str(path), delimiter, rows(delimiter)) for delimiter in ",;\t|")


def _are_rows(lines: list[str], cells: list[str], delimiter: str) -> bool:
    """Whether the lines that quotes have joined into these `cells` are several rows, and not one with a long note."""

    def numeric(row: list[str]) -> set[int]:
        return {at for at, cell in enumerate(row) if any(numbers.parse(cell.strip(), m) is not None for m in ".,")}

    places, rows = numeric(cells), [line.split(delimiter) for line in lines]
    least = max(places) + 1 if places else max(2, len(cells))
    return sum(len(row) >= least and (not places or bool(places & numeric(row))) for row in rows) > 1


def _sheets(path: Path, data: bytes, wanted: str | None) -> Iterator[tuple[str, str, Rows]]:
    return ((f"{path}, sheet '{name}'", "", rows) for name, rows in sheets(path, data, wanted, _clean))
