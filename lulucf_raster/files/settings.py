"""Reading a TOML file into a checked model, with messages that name the key."""

from __future__ import annotations

import re
import tomllib
import typing
from collections.abc import Callable, Iterator, Mapping
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from ..errors import InputError, Problems, choose_from
from ..notes import warn
from ..version import FORMAT_VERSION
from . import numbers
from .tables import Table, read_table
from .text import decode, locate, read_bytes
from .toml_paths import escape_backslashes


class Settings(BaseModel):
    """A block of a project or method file. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True, populate_by_name=True)


class TableFile(Settings):
    """Where a table is. A bare file name is short for `{ path = ... }`."""

    path: str
    sheet: str | None = None
    encoding: str | None = None

    def read(
        self,
        folder: Path,
        needs: list[str],
        aliases: Mapping[str, str] | None = None,
        rename: Callable[[list[str]], list[str]] | None = None,
    ) -> Table:
        return read_table(locate(self.path, folder), needs, aliases, self.sheet, self.encoding, rename)


def as_block(value: Any) -> Any:
    """Expand the short form of a file."""
    return {"path": str(value)} if isinstance(value, str | Path) else value


def as_list(value: Any) -> list[Any]:
    """One value is short for a list of it."""
    return list(value) if isinstance(value, list | tuple) else [value]


Model = TypeVar("Model", bound=Settings)


def read_toml(path: Path) -> dict[str, Any]:
    text = escape_backslashes(decode(read_bytes(path), path).replace("\u00a0", " "))
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1].strip() if at else ""
        if re.search("[“”‘’]", line):
            fix = 'replace the curly quotes by straight ones (").'
        elif "\\" in line:
            fix = "write paths with forward slashes."
        else:
            fix = 'write key = "text" or key = 1.5, and give each key once.'
        raise InputError(path, f"is not valid TOML: {error}" + (f": {line}" if line else "."), fix) from None
    refuse_newer(data.get("format_version", FORMAT_VERSION), path)
    return data


def refuse_newer(version: object, where: object) -> None:
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            where, f"it has format version {version}; this release reads {FORMAT_VERSION}.", "upgrade lulucf-raster."
        )


def validate(model: type[Model], data: dict[str, Any], where: object, problems: Problems) -> Model:
    """Check `data`. Unknown keys are recorded and dropped, so that the rest can still be checked."""
    try:
        settings = model.model_validate(data)
    except ValidationError as failure:
        errors = failure.errors()
    else:
        refuse_newer(getattr(settings, "format_version", None), where)
        wrong_types = list(_wrong_types(data, settings, where))
        for wrong_type in wrong_types:
            problems.add(wrong_type)
        if wrong_types:
            problems.raise_any()
        return settings
    for error in errors:
        key = ".".join(str(part) for part in error["loc"] if part != "[key]")
        if error["type"] == "extra_forbidden":
            *parents, name = error["loc"]
            problems.add(InputError(where, f"unknown key '{key}'.", choose_from(name, _keys(model, parents))))
            data = _without(data, error["loc"])
        elif error["type"] == "missing":
            problems.add(InputError(where, f"the key '{key}' is missing.", "add it; see docs/project-file.md."))
        else:
            fix = error["msg"].removeprefix("Value error, ").replace("Input should be", "give")
            cause = f"'{key}' cannot be {error['input']!r:.80}." if key else "its settings do not fit together."
            problems.add(InputError(where, cause, fix[0].lower() + fix[1:] + "."))
    if any(error["type"] != "extra_forbidden" for error in errors):
        problems.raise_any()
    return validate(model, data, where, problems)


def _wrong_types(given: object, taken: object, where: object, key: str = "") -> Iterator[InputError]:
    """Set each value beside what pydantic made of it, as it would take true for 1 and a list for a text."""
    parts: Mapping[str, tuple[object, object]] = {}
    if isinstance(taken, BaseModel):
        if isinstance(given, dict):  # otherwise it is a file's short form
            names = {field.alias: name for name, field in type(taken).model_fields.items() if field.alias}
            parts = {name: (value, getattr(taken, names.get(name, str(name)), None)) for name, value in given.items()}
    elif isinstance(taken, dict) and isinstance(given, Mapping):
        if len(taken) < len(given):
            yield InputError(where, f"'{key}' has one key in two spellings.", "keep one of them.")
        else:
            parts = {str(name): (given[name], value) for name, value in zip(given, taken.values())}
    elif isinstance(taken, list | tuple):
        items = given if isinstance(given, list | tuple | np.ndarray) else [given]
        parts = {str(index): pair for index, pair in enumerate(zip(items, taken))}
    elif wanted := _wanted_instead(given, taken):
        yield InputError(where, f"'{key}' cannot be {given!r:.80}.", f"give {wanted}.")
    elif isinstance(given, str) and isinstance(taken, int | float):
        warn(
            f"{where}: '{key}' is the text {given!r}, and is read as {str(taken).lower()}. Write that, without quotes."
        )
    elif isinstance(taken, bool) and not isinstance(given, bool | np.bool_):
        warn(f"{where}: '{key}' is the number {given}, and is read as {str(taken).lower()}. Write that.")
    for name, (inner_given, inner_taken) in parts.items():
        yield from _wrong_types(inner_given, inner_taken, where, f"{key}.{name}" if key else name)


def _wanted_instead(given: object, taken: object) -> str | None:
    is_flag = isinstance(given, bool | np.bool_)
    if isinstance(taken, bool):
        return None if is_flag or isinstance(given, str | Real) else "true or false"
    if isinstance(taken, int | float):
        if isinstance(given, str) and numbers.is_ambiguous(given.strip()):
            return "the number without quotes or a thousands separator"
        return "a number" if is_flag else None
    if isinstance(taken, str):  # a number may stand for a class's code
        return None if isinstance(given, str | Path | Real) and not is_flag else "one text, in quotes"
    return None


def _without(data: Any, location: tuple[Any, ...]) -> Any:
    head, *rest = location
    if isinstance(data, list):
        return [_without(item, tuple(rest)) if index == head else item for index, item in enumerate(data)]
    if not rest:
        return {key: value for key, value in data.items() if key != head}
    return {key: _without(value, tuple(rest)) if str(key) == str(head) else value for key, value in data.items()}


def _keys(model: type[BaseModel], location: list[Any]) -> list[str]:
    """The keys that are allowed at a place in the file."""
    for part in location:
        if field := model.model_fields.get(part):
            model = _inner_model(field.annotation) or model
    return [field.alias or name for name, field in model.model_fields.items()]


def _inner_model(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_inner_model, typing.get_args(annotation))), None)
