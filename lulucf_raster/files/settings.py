"""Reading a TOML file into a checked model, with messages that name the key."""

from __future__ import annotations

import re
import tomllib
import typing
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from ..errors import InputError, Problems, choose_from
from ..version import FORMAT_VERSION
from .tables import Table, read_table
from .text import decode, locate, read_bytes

# A quoted string with a backslash that starts with a drive or a dot, or ends in an extension.
_WINDOWS_PATH = re.compile(r'"(?=[^"\n]*\\)((?:[A-Za-z]:|\.{1,2}\\)[^"\n]*|[^"\n]*\.\w{2,7})"')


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


Model = TypeVar("Model", bound=Settings)


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path), path).replace("\u00a0", " ")
    # TOML would read the \t of "maps\top.tif" as a tab.
    text = _WINDOWS_PATH.sub(lambda match: '"' + re.sub(r"\\\\?", r"\\\\", match[1]) + '"', text)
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
        return model.model_validate(data)
    except ValidationError as failure:
        errors = failure.errors()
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
