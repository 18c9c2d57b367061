"""Reading a legend: from a map's own codes to the method's classes."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..errors import choose_from
from ..methods.schema import Method
from .classify import layer_code

_LEGEND_ALIASES = {"value": "code", "use": "class", "category": "class"}


def read_legend(file: Any, folder: Path, method: Method, column: str) -> tuple[dict[str, int], dict[str, str]]:
    """From a map's own codes to the method's, and the names that the user gives those codes."""
    table, legend = file.read(folder, ["code", "class"], _LEGEND_ALIASES), method.rules.legend
    codes = table.codes("code")
    table.refuse_duplicates(codes, "code")
    found = {}
    for row, (code, text) in enumerate(zip(codes, table.codes("class"))):
        if spec := method.layers.get(column):
            value, options = layer_code(text, spec), list(spec.classes.values())
        else:
            index = legend.find_class(text)
            value = None if index is None else legend.classes[index].code
            options = list(dict.fromkeys([*legend.use_names, *(c.name for c in legend.classes)]))
        if value is None:
            raise table.error(row, f"{method.name} has no class '{text}'.", choose_from(text, options))
        found[code] = value
    return found, {code: name for code, name in zip(codes, table.text("name", "")) if name}
