"""Reading a factor's numbers into rows, whichever way they were given."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..errors import InputError, choose_from, listing
from ..files.tables import MissingColumns, Table
from ..land.legend import CATEGORIES
from ..land.timeline import NO_YES, fixed_words
from ..names import code_text, normal
from ..notes import warn
from .formulas import evaluate
from .schema import ANY, NUMBER_KEYS, Factor, FactorRow, Key, Method

Spellings = Mapping[str, str] | None  # from a spelling to the word; None where any value is allowed
RANGES = ("uncertainty_percent", "uncertainty_low_percent", "uncertainty_high_percent")
REMARKS = ("source", "note", *RANGES)
_OPEN_KEYS = ("year", "zone", "age", "item")
_ENDS = ("from", "to")  # of a conversion; each takes a land use or a category
_NOTATION: dict[str, Key] = {"no": "NO", "ne": "NE", "ie": "IE", "na": "NA", "n_a": "NA"}


def vocabularies(method: Method) -> dict[str, Spellings]:
    """Every column that a factor or filter can name."""
    legend = method.rules.legend
    words = fixed_words(legend) | {"organic": NO_YES} | {name: each.words for name, each in legend.attributes.items()}
    known: dict[str, Spellings] = {name: {word: word for word in texts} for name, texts in words.items()}
    for name, layer in method.layers.items():
        known[name] = {text: word for code, word in layer.classes.items() for text in (word, str(code))} or None
    return known | dict.fromkeys(_OPEN_KEYS)


def spell(text: str, spellings: Spellings) -> str | None:
    if spellings is None:
        return text
    return next((word for spelling, word in spellings.items() if normal(spelling) == normal(text)), None)


def _key_spellings(method: Method) -> dict[str, Spellings]:
    known = vocabularies(method)
    return known | {end: {word: word for word in (*method.uses, *CATEGORIES)} for end in _ENDS}


def _key(column: str, text: str, spellings: Spellings) -> str | None:
    if text in (ANY, "*"):
        return ANY
    return spell(text if column == "zone" else code_text(text), spellings)


def _by_use(factor: Factor, method: Method) -> Factor:
    """A category under `from` or `to` stands for each of its uses that has no row of its own."""
    rows = factor.rows
    for at in (factor.by.index(end) for end in _ENDS if end in factor.by):
        own, spread = {tuple(row.keys) for row in rows}, []
        for row in rows:
            if row.keys[at] in (ANY, *method.uses):
                spread.append(row)
                continue
            uses = (name for name, use in method.uses.items() if use.category == row.keys[at])
            keys = ([*row.keys[:at], use, *row.keys[at + 1 :]] for use in uses)
            spread += [row.model_copy(update={"keys": each}) for each in keys if tuple(each) not in own]
        rows = spread
    return factor.model_copy(update={"rows": rows})


def _table_keys(table: Table, method: Method) -> tuple[list[str], list[tuple[str, ...]]]:
    known, columns = _key_spellings(method), []
    by = [name for name in table.cells if name in known]
    for name in by:
        if name in NUMBER_KEYS:
            table.number(name, least=0)
            columns.append([str(number) for number in table.integer(name)])
            continue
        texts = table.text(name, ANY)
        words = {text: _key(name, text, known[name]) for text in dict.fromkeys(texts)}
        for text in (text for text, word in words.items() if word is None):
            options = dict.fromkeys((known[name] or {}).values())
            raise table.error(texts.index(text), f"'{text}' is no known {name}.", choose_from(text, options))
        columns.append([str(words[text]) for text in texts])
    keys = [tuple(column[row] for column in columns) for row in range(len(table))]
    table.refuse_duplicates(keys, f"row for {listing(by) or 'the value'}:")
    return by, keys


def _ranges(table: Table) -> list[dict[str, float]]:
    columns = {name: table.number(name, np.nan, 0) for name in RANGES}
    ranges = [{name: float(each[row]) for name, each in columns.items() if each[row] >= 0} for row in range(len(table))]
    for row, given in enumerate(ranges):
        if tuple(given) not in ((), RANGES[:1], RANGES[1:]) or given.get(RANGES[1], 0) > 100:
            fix = f"give either {RANGES[0]}, or both {RANGES[1]} (up to 100) and {RANGES[2]}."
            raise table.error(row, "its range is not one range.", fix)
    return ranges


def from_table(table: Table, column: str, factor: Factor, method: Method, is_activity: bool = False) -> Factor:
    """The factor with a table's rows. Activity data may leave a cell empty, or give a notation key in it."""
    by, keys = _table_keys(table, method)
    cells = table.text(column, "")
    notation = [_NOTATION.get(normal(cell)) if is_activity else None for cell in cells]
    words = [cell for cell, key in zip(cells, notation) if key]
    values = table.number(column, np.nan, -np.inf if factor.signed else 0, words)
    if factor.between_years == "linear" and not is_activity and np.isnan(values).any():
        raise table.error(int(np.isnan(values).argmax()), f"'{column}' is empty.", "fill it in, or remove the row.")
    rows = [
        FactorRow(keys=list(own), value=value, source=source or None, notation=key).model_copy(update=spread)
        for own, value, source, key, spread in zip(keys, values, table.text("source", ""), notation, _ranges(table))
        if not np.isnan(value)
    ]
    return _by_use(factor.model_copy(update={"by": by, "rows": rows, "table": None}), method)


def _from_values(name: str, factor: Factor, method: Method, path: Path) -> Factor:
    known = _key_spellings(method)
    if len(factor.by) != 1 or factor.by[0] not in known:
        raise InputError(path, f"'{name}' has values but no known 'by'.", choose_from(listing(factor.by), known))
    (column,), rows = factor.by, dict[str, FactorRow]()
    for text, value in (factor.values or {}).items():
        word = _key(column, text, known[column])
        if word is None or (column in NUMBER_KEYS and not word.isdigit()):
            raise InputError(path, f"'{name}' has no {column} '{text}'.", choose_from(text, known[column] or []))
        if word in rows:
            raise InputError(path, f"'{name}' has two values for the {column} {word}.", "keep one of them.")
        rows[word] = FactorRow(keys=[word], value=value)
    return _by_use(factor.model_copy(update={"rows": list(rows.values()), "values": None}), method)


def with_rows(name: str, factor: Factor, method: Method, path: Path) -> Factor:
    if factor.table:
        try:
            table, column = factor.table.read(path.parent, [name]), name
        except MissingColumns:
            table, column = factor.table.read(path.parent, ["value"], {name: "value"}), "value"
        table.refuse_other_columns([*vocabularies(method), *method.factors, "value", *REMARKS])
        if column != "value" and "value" in table:
            warn(f"{table.where}: '{name}' is read from the column of that name, so 'value' is not used for it.")
        factor = from_table(table, column, factor, method)
    elif factor.values is not None:
        factor = _from_values(name, factor, method, path)
    elif factor.value is not None:
        factor = factor.model_copy(update={"rows": [FactorRow(keys=[], value=factor.value)], "by": [], "value": None})
    elif factor.formula:
        try:
            evaluate(factor.expression, lambda _: math.nan, lambda _: math.nan)
        except (SyntaxError, ValueError) as error:
            cause = f"the formula of '{name}' is wrong ({error})."
            raise InputError(path, cause, "use names, numbers, + - * /.") from None
        factor = factor.model_copy(update={"by": []})
    if not factor.signed and any(row.value < 0 for row in factor.rows):
        raise InputError(path, f"'{name}' is negative.", "give it as a positive amount; the model sets the sign.")
    return factor
