"""A method that states only what it changes in another."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..errors import InputError
from .schema import ANY, Factor, FactorRow, Method

_NOT_INHERITED = {"name", "title", "legend", "classes", "factors", "activity"}  # the last three are joined once read


def with_inherited_settings(own: dict[str, Any], base: Method) -> dict[str, Any]:
    """Tables are joined by name and lists are added to. Any other key replaces the base's."""
    settings = base.model_dump(exclude=_NOT_INHERITED, exclude_none=True)
    for key, value in own.items():
        inherited = settings.get(key)
        if isinstance(inherited, dict) and isinstance(value, dict):
            value = inherited | value
        elif isinstance(inherited, list) and isinstance(value, list):
            value = value + inherited if key == "notation" else inherited + value  # the first rule that fits applies
        settings[key] = value
    return settings


def with_inherited_rows(name: str, own: Factor, base: Factor | None, path: Path) -> Factor:
    """One table of both methods' rows. A row replaces only the one with the very same keys."""
    if base is None or base.formula or own.formula or not base.is_in(own.unit or ""):
        cause = f"'{name}' has add = true, but no method that this one extends has such a table in {own.unit}."
        raise InputError(path, cause, "remove 'add', or correct the name or the unit.")
    by = list(dict.fromkeys([*base.by, *own.by]))
    rows: dict[tuple[str, ...], FactorRow] = {}
    for factor in (base, own):
        for row in factor.rows:
            keys = [dict(zip(factor.by, row.keys)).get(key, ANY) for key in by]
            rows[tuple(keys)] = row.model_copy(update={"keys": keys, "source": row.source or factor.citation})
    update = {"by": by, "rows": list(rows.values()), "source": f"{own.citation}. Other rows: {base.source}"}
    stated = {key: getattr(own, key) for key in own.model_fields_set & {"signed", "uncertainty", "between_years"}}
    return base.model_copy(update=update | stated)
