"""Names for people to read, shared by the report, the workbook and the terminal."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from ..land.legend import CATEGORIES

if TYPE_CHECKING:
    from ..methods.schema import Method

NOTATION_KEYS = {"NE": "not estimated", "NO": "not occurring", "IE": "included elsewhere", "NA": "not applicable"}
KEYS_BY_WEIGHT = ("NE", "IE", "NA", "NO")  # a sum of parts with several keys takes the first
COVERED_ENOUGH = 0.9  # of the gross flux, for a headline to show its interval
_ACTIVITIES = {"AR": "Afforestation and reforestation", "D": "Deforestation", "FM": "Forest management"}
_UNITS = {
    "_tc_ha_yr2": "t C/ha/yr2",
    "_tc_ha_yr": "t C/ha/yr",
    "_tc_ha": "Per hectare, t C/ha",
    "_gg_c": "Gg C",
    "_kha": "Area, kha",
    "_t_ha": "t/ha",
    "_gg": "Gg",
    "_ha": "Area, ha",
    "_tc": "t C",
    "_t": "t",
}


def joint_key(keys: Iterable[str]) -> str:
    """The key of a sum whose parts all have keys. One part that is not estimated makes the whole so."""
    present = set(keys)
    return next((key for key in ("", *KEYS_BY_WEIGHT) if key in present), "NE")


def line_title(line: str) -> str:
    """'5.A.2' is 'Land converted to Forest Land'."""
    if line in _ACTIVITIES:
        return _ACTIVITIES[line]
    sector, letter, part = [*line.split("."), "", ""][:3]
    if (sector, letter) == ("4", "G"):
        return "Harvested wood products"
    if letter in ("", "G", "H"):
        return "Other" if letter else "Total"
    name = CATEGORIES["ABCDEF".index(letter)]
    return {"": name, "1": f"{name} remaining {name}", "2": f"Land converted to {name}"}[part]


def plain(name: str) -> str:
    text = re.sub(r"\b(co2|ch4|n2o|ar\b|d\b|fm\b)", lambda match: match[0].upper(), name.replace("_", " "))
    return text[:1].upper() + text[1:]


def heading(column: object) -> tuple[str, str]:
    """A column's label and its unit."""
    name = str(column)
    if name.startswith("scenario: "):
        return name.removeprefix("scenario: "), "Scenario, Gg CO2e"
    suffix = next((suffix for suffix in _UNITS if name.endswith(suffix)), "")
    return plain(name.removesuffix(suffix)), _UNITS.get(suffix, "")


def factor_rows(method: Method, names: list[str] | None = None) -> list[dict[str, str]]:
    rows = []
    for name in method.quantities if names is None else names:
        factor = method.quantities[name]
        values = [row.value for row in factor.rows]
        if raster := factor.by_cell:
            shown = f"by cell, from {raster.file}" + (f" of {raster.year}" if raster.year else "")
        elif factor.formula or not values:
            shown = f"= {factor.formula}" if factor.formula else "not given"
        else:
            shown = f"{values[0]:,.6g}" if min(values) == max(values) else f"{min(values):,.6g} to {max(values):,.6g}"
            shown += f", by {' and '.join(factor.by)}" if factor.by else ""
        spreads = (
            map(factor.uncertainty_of, factor.rows) if factor.rows else [factor.uncertainty] if factor.formula else []
        )
        described = dict.fromkeys(f"{spread.in_words()} ({spread.source})" for spread in spreads if spread)
        rows.append(
            {
                "factor": name,
                "value": shown,
                "unit": factor.unit or "",
                "source": factor.citation or factor.about,
                "uncertainty": "; ".join(list(described)[:3]) + ("; and more" if len(described) > 3 else ""),
            }
        )
    return rows
