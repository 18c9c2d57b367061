"""Loading a method, and laying a project's own factors and activity data over it."""

from __future__ import annotations

import graphlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, Problems, choose_from, listing
from ..files.settings import TableFile, read_toml, validate
from ..files.tables import Table, normal
from ..files.text import locate
from ..land.legend import CATEGORIES
from ..land.timeline import NO_YES, fixed_words
from .pools import MODELS
from .schema import ANY, ClassSpec, Factor, FactorRow, Method
from .terms import evaluate, named

BUILT_IN = Path(__file__).parent.parent / "methods"
_OPEN_KEYS = ("year", "zone", "age", "item")
_REMARKS = ("source", "note", "uncertainty_percent")


def built_in_methods() -> list[str]:
    return sorted(path.parent.name for path in BUILT_IN.glob("*/method.toml"))


def find_method(name: str, folder: Path) -> Path:
    """The method.toml that a project's `method` means."""
    if name in built_in_methods():
        if (folder / name / "method.toml").exists() and not (folder / name).samefile(BUILT_IN / name):
            raise InputError(
                folder / name,
                f"'{name}' is both this folder and a built-in method.",
                f'write method = "./{name}" to use your copy, or rename the folder.',
            )
        return BUILT_IN / name / "method.toml"
    try:
        path = locate(name, folder)
    except InputError:
        cause = "no such built-in method, file or folder."
        raise InputError(f"method '{name}'", cause, choose_from(name, built_in_methods())) from None
    return locate(path / "method.toml") if path.is_dir() else path


def load_method(path: Path) -> Method:
    problems = Problems()
    method = validate(Method, read_toml(path), path, problems)
    for category in set(CATEGORIES) - set(method.conversion_years):
        problems.add(InputError(path, f"conversion_years lacks '{category}'.", "give its period in years."))
    for name, use in method.uses.items():
        if use.soil_like not in (None, *method.uses):
            problems.add(
                InputError(path, f"'{name}' has an unknown soil_like.", choose_from(use.soil_like, method.uses))
            )
    if method.legend is None:
        problems.add(InputError(path, "the key 'legend' is missing.", "name the table of classes."))
    else:
        with problems.catch():
            method = method.changed(classes=_classes(method.legend.read(path.parent, ["code", "name", "use"]), method))
    problems.raise_any()
    factors = dict(method.factors)
    for name, factor in method.quantities.items():
        with problems.catch():
            given = factor.formula or factor.table or factor.values or factor.value is not None
            if not factor.unit or (given and not factor.source and not factor.assumed):
                raise InputError(path, f"'{name}' lacks a unit or a source.", "give both, or mark it assumed = true.")
            if name in factors:
                factors[name] = _with_rows(name, factor, method, path)
    problems.raise_any()
    method = method.changed(factors=factors)
    check_method(method, path)
    return method


def _classes(table: Table, method: Method) -> list[ClassSpec]:
    codes = table.integer("code").tolist()
    table.refuse_duplicates(codes, "code")
    uses = [_word(table, row, "use", use, list(method.uses)) for row, use in enumerate(table.text("use"))]
    extra = {name: table.text(name) for name in table.cells if name not in ("code", "name", "use", *_REMARKS)}
    return [
        ClassSpec(code=code, name=name, use=use, attributes={key: normal(cells[row]) for key, cells in extra.items()})
        for row, (code, name, use) in enumerate(zip(codes, table.text("name"), uses))
    ]


def vocabularies(method: Method) -> dict[str, dict[str, str] | None]:
    """Every column that a factor or filter can name, with its spellings; None where any value is allowed."""
    words = fixed_words(method.rules.legend) | {"organic": NO_YES}
    words |= {name: [c.attributes[name] for c in method.classes] for name in method.rules.legend.attributes}
    known: dict[str, dict[str, str] | None] = {name: {w: w for w in texts} for name, texts in words.items()}
    for name, layer in method.layers.items():
        spellings = {text: word for code, word in layer.classes.items() for text in (word, str(code))}
        known[name] = spellings or None
    return known | dict.fromkeys(_OPEN_KEYS)


def _spell(text: str, spellings: Mapping[str, str] | None) -> str | None:
    if spellings is None:
        return text
    return next((word for spelling, word in spellings.items() if normal(spelling) == normal(text)), None)


def _word(table: Table, row: int, column: str, text: str, allowed: Sequence[str] | Mapping[str, str] | None) -> str:
    spellings = allowed if allowed is None or isinstance(allowed, Mapping) else {word: word for word in allowed}
    if (word := _spell(text, spellings)) is None:
        raise table.error(
            row, f"'{text}' is no known {column}.", choose_from(text, dict.fromkeys((spellings or {}).values()))
        )
    return word


def _table_rows(
    table: Table, column: str, factor: Factor, method: Method, gaps_allowed: bool = False
) -> dict[str, Any]:
    known = vocabularies(method)
    by = [name for name in table.cells if name in known]
    columns = []
    for name in by:
        if name in ("year", "age"):
            columns.append([str(number) for number in table.integer(name)])
        else:
            cells = enumerate(table.text(name, ANY))
            columns.append(
                [ANY if text in (ANY, "*") else _word(table, row, name, text, known[name]) for row, text in cells]
            )
    keys = list(zip(*columns)) if by else [()] * len(table)
    table.refuse_duplicates(keys, f"row for {listing(by) or 'the value'}:")
    values = table.number(column, np.nan, -np.inf if factor.signed else 0)
    if factor.between_years == "linear" and not gaps_allowed and np.isnan(values).any():
        raise table.error(int(np.isnan(values).argmax()), f"'{column}' is empty.", "fill it in, or remove the row.")
    percent = table.number("uncertainty_percent", np.nan, 0)
    rows = [
        FactorRow(
            keys=list(key), value=value, source=source or None, uncertainty_percent=None if np.isnan(spread) else spread
        )
        for key, value, source, spread in zip(keys, values, table.text("source", ""), percent)
        if not np.isnan(value)
    ]
    return {"by": by, "rows": rows}


def _with_rows(name: str, factor: Factor, method: Method, path: Path) -> Factor:
    """The factor with its numbers read in, whichever way they were given."""
    known, update = vocabularies(method), dict[str, Any]()
    if factor.table:
        try:
            table, column = factor.table.read(path.parent, [name]), name
        except InputError:
            table, column = factor.table.read(path.parent, ["value"], {name: "value"}), "value"
        table.refuse_other_columns([*known, *method.factors, "value", *_REMARKS])
        update = _table_rows(table, column, factor, method) | {"table": None}
    elif factor.values is not None:
        if len(factor.by) != 1 or factor.by[0] not in known:
            raise InputError(path, f"'{name}' has values but no known 'by'.", choose_from(listing(factor.by), known))
        spellings, rows = known[factor.by[0]], []
        for text, value in factor.values.items():
            word = ANY if text == "*" else _spell(text, spellings)
            if word is None or (factor.by[0] in ("year", "age") and not word.isdigit()):
                raise InputError(path, f"'{name}' has no {factor.by[0]} '{text}'.", choose_from(text, spellings or []))
            rows.append(FactorRow(keys=[word], value=value))
        update = {"rows": rows, "values": None}
    elif factor.value is not None:
        update = {"rows": [FactorRow(keys=[], value=factor.value)], "by": [], "value": None}
    elif factor.formula:
        try:
            evaluate(factor.expression, lambda operand: named(operand, 1.0))
        except (SyntaxError, ValueError) as error:
            raise InputError(
                path, f"the formula of '{name}' is wrong ({error}).", "use names, numbers, + - * /."
            ) from None
    if not factor.signed and any(row.value < 0 for row in update.get("rows", [])):
        raise InputError(path, f"'{name}' is negative.", "give it as a positive amount; the model sets the sign.")
    return factor.model_copy(update=update)


def check_method(method: Method, path: Path) -> None:
    """Refuse a method whose pools, filters and formulas name things it does not have."""
    problems, known = Problems(), vocabularies(method)
    for spec in method.pools:
        if spec.model not in MODELS:
            problems.add(InputError(path, f"unknown pool model '{spec.model}'.", choose_from(spec.model, MODELS)))
            continue
        model = MODELS[spec.model]
        with problems.catch():
            model.check_options(spec.options, path)
            for name, unit in model.units(spec.options).items():
                if name in method.quantities and unit and not method.quantities[name].is_in(unit):
                    cause = f"'{name}' is in {method.quantities[name].unit}, but {spec.model} needs {unit}."
                    problems.add(InputError(path, cause, "convert the values and the unit."))
                elif name not in method.quantities and name not in model.optional:
                    problems.add(InputError(path, f"{spec.model} needs the factor '{name}'.", f"add it, in {unit}."))
        for column, texts in (*spec.only.items(), *spec.options.get("share_over", {}).items()):
            if column not in known:
                problems.add(InputError(path, f"a pool filters on '{column}'.", choose_from(column, known)))
            spellings = known.get(column) or {}
            for text in texts if spellings else []:
                if text not in spellings.values():
                    problems.add(
                        InputError(path, f"'{text}' is no known {column}.", choose_from(text, spellings.values()))
                    )
    for name, factor in method.quantities.items():
        for operand in set(factor.operands) - set(method.quantities):
            problems.add(
                InputError(path, f"'{name}' uses the unknown '{operand}'.", choose_from(operand, method.factors))
            )
        for key in set(factor.uncertainty.per if factor.uncertainty else []) - set(known):
            problems.add(InputError(path, f"'{name}' is drawn per '{key}'.", choose_from(key, known)))
    try:
        graphlib.TopologicalSorter({name: factor.operands for name, factor in method.factors.items()}).prepare()
    except graphlib.CycleError as error:
        problems.add(InputError(path, f"formulas depend on each other: {listing(error.args[1])}.", "give one a value."))
    problems.raise_any()


def with_factors(method: Method, own: Mapping[str, Factor], path: Path) -> Method:
    """The method with a project's factors in place of its own."""
    problems, factors = Problems(), dict(method.factors)
    for name, factor in own.items():
        with problems.catch():
            if name not in factors:
                raise InputError(path, f"{method.name} has no factor '{name}'.", choose_from(name, factors))
            base = factors[name]
            if factor.unit and not base.is_in(factor.unit):
                raise InputError(path, f"'{name}' is given in {factor.unit}.", f"convert it to {base.unit}.")
            given = {key: getattr(factor, key) for key in factor.model_fields_set}
            if given.keys() & {"value", "values", "table", "formula"}:  # the old numbers' pedigree goes with them
                kept = {key: getattr(base, key) for key in ("unit", "about", "signed", "between_years")}
                kept |= {"by": base.by, "source": "the project file", "assumed": not factor.source}
                new = _with_rows(name, Factor(**kept | given), method, path)
                factors[name] = _added(base, new, path) if factor.add else new
            else:
                factors[name] = base.model_copy(update=given)
    problems.raise_any()
    method = method.changed(factors=factors)
    check_method(method, path)
    return method


def _added(base: Factor, new: Factor, path: Path) -> Factor:
    if base.formula or new.formula or {"year", "age"} & (set(base.by) ^ set(new.by)):
        raise InputError(path, "rows can be added only to a table, and by the same years.", "give the whole factor.")
    by = list(dict.fromkeys([*base.by, *new.by]))

    def widened(factor: Factor, source: str | None) -> list[FactorRow]:
        keys = (dict(zip(factor.by, row.keys)) for row in factor.rows)
        return [
            row.model_copy(update={"keys": [own.get(key, ANY) for key in by], "source": row.source or source})
            for row, own in zip(factor.rows, keys)
        ]

    added = widened(new, new.citation)
    kept = [
        row
        for row in widened(base, None)
        if not any(all(a in (ANY, b) for a, b in zip(other.keys, row.keys)) for other in added)
    ]
    return base.model_copy(update={"by": by, "rows": kept + added, "source": f"{base.source}. Added: {new.citation}"})


def with_activity(method: Method, files: Sequence[TableFile], folder: Path, from_year: int | None = None) -> Method:
    """The method with a project's yearly amounts. With `from_year`, they replace earlier data from that year on."""
    activity, seen = dict(method.activity), set()
    for file in files:
        table = file.read(folder, ["year"])
        table.refuse_other_columns([*method.activity, "year", "zone", "category", "use", *_REMARKS])
        for name in table.cells.keys() & activity.keys():
            if name in seen:
                raise InputError(table.where, f"'{name}' is in another activity table too.", "keep it in one.")
            seen.add(name)
            old, new = activity[name], _table_rows(table, name, activity[name], method, gaps_allowed=True)
            if from_year is not None and old.rows:
                if sorted(old.by) != sorted(new["by"]):
                    raise InputError(
                        table.where, f"'{name}' has other keys than the project's.", f"use {listing(old.by)}."
                    )
                at = new["by"].index("year")
                kept = [
                    row.model_copy(update={"keys": [row.keys[old.by.index(k)] for k in new["by"]]}) for row in old.rows
                ]
                years = {row.keys[at] for row in new["rows"] if int(row.keys[at]) >= from_year}
                new["rows"] = [r for r in kept if r.keys[at] not in years] + [
                    r for r in new["rows"] if r.keys[at] in years
                ]
            source = f"activity data in {Path(file.path).name}"
            activity[name] = old.model_copy(update=new | {"source": source, "between_years": "none"})
    return method.changed(activity=activity)
