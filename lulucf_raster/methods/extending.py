"""Stating only what changes in a method: in another method, or as a project's added rows."""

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


def with_inherited_rows(name: str, own: Factor, base: Factor | None, path: Path, revises: bool) -> Factor:
    """One table of both methods' rows, as in a project. A row that `revises` replaces only one with the same keys."""
    if base is None or base.formula or own.formula or not base.is_in(own.unit or ""):
        cause = f"'{name}' has add = true, but no method that this one extends has such a table in {own.unit}."
        raise InputError(path, cause, "remove 'add', or correct the name or the unit.")
    stated = {key: getattr(own, key) for key in own.model_fields_set & {"signed", "between_years"}}
    if not revises:
        return with_added_rows(
            base, own.model_copy(update={"between_years": base.between_years} | stated), path
        ).model_copy(update=stated)
    by = list(dict.fromkeys([*base.by, *own.by]))
    rows: dict[tuple[str, ...], FactorRow] = {}
    for factor in (base, own):
        for row in factor.rows:
            wide = _widened(row, factor, by, source=row.source or factor.citation)
            rows[tuple(wide.keys)] = wide
    update = {"by": by, "rows": list(rows.values()), "source": f"{own.citation}. Other rows: {base.source}"}
    return base.model_copy(update=update | stated | {"uncertainty": own.uncertainty or base.uncertainty})


def with_added_rows(base: Factor, new: Factor, path: Path) -> Factor:
    """The new rows beside those of the base that they leave standing. Where both fit, the new ones win."""
    if base.formula or new.formula or (base.rows and "age" in set(new.by) - set(base.by)):
        fix = "give the whole factor."
        raise InputError(path, "rows can be added only to a table, and by age only to a table by age.", fix)
    by = list(dict.fromkeys([*base.by, *new.by]))

    def covers(row: FactorRow, other: FactorRow, any_year: bool) -> bool:
        return all((any_year and key == "year") or own in (ANY, its) for key, own, its in zip(by, row.keys, other.keys))

    def dated(row: FactorRow) -> bool:
        return "year" in by and row.keys[by.index("year")] != ANY

    added = [_widened(row, new, by, source=row.source or new.citation, added=True) for row in new.rows]
    earlier = [_widened(row, base, by, **_own_range(base, row)) for row in base.rows]
    rows = {tuple(row.keys): row for row in earlier if not any(covers(own, row, not dated(row)) for own in added)}
    rivals = [row for row in rows.values() if row.added and not dated(row)]
    for own in sorted(added, key=lambda row: -row.keys.count(ANY)):
        # A year joins each series of the base that it is meant for; otherwise it starts a series of its own.
        meant = [row for row in earlier if dated(own) and dated(row) and covers(own, row, True)]
        for other in meant or [own]:
            keys = [mine if key == "year" else its for key, mine, its in zip(by, own.keys, other.keys)]
            rows[tuple(keys)] = own.model_copy(update={"keys": keys})
        # Rows that were added before rank as high as these, so the land that both fit needs a row of its own.
        for other in rivals:
            if all(ANY in pair or pair[0] == pair[1] for pair in zip(own.keys, other.keys)):
                keys = [mine or its for mine, its in zip(own.keys, other.keys)]
                rows[tuple(keys)] = own.model_copy(update={"keys": keys})
    update = {"by": by, "rows": list(rows.values()), "added_uncertainty": new.uncertainty}
    update |= {"source": f"{base.source}. Added: {new.citation}", "between_years": new.between_years}
    return base.model_copy(update=update)


def _widened(row: FactorRow, factor: Factor, by: list[str], **more: object) -> FactorRow:
    """A factor's row under more keys, for which it fits any value."""
    own = dict(zip(factor.by, row.keys))
    return row.model_copy(update={"keys": [own.get(key, ANY) for key in by], **more})


def _own_range(factor: Factor, row: FactorRow) -> dict[str, float | None]:
    """A factor holds one distribution for added rows, so those added before keep their range themselves."""
    spread = factor.uncertainty_of(row) if row.added else None
    ends = ("percent", "low_percent", "high_percent")
    return {f"uncertainty_{end}": getattr(spread, end) for end in ends} if spread else {}
