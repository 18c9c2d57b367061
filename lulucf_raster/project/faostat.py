"""A download of FAOSTAT's Forestry Production and Trade, as activity data."""

from __future__ import annotations

from ..errors import InputError, listing
from ..files.tables import Table
from ..methods.schema import Method
from ..names import normal
from ..notes import warn

_ITEMS = {
    "sawnwood": "sawnwood",
    "wood_based_panels": "wood_panels",
    "paper_and_paperboard": "paper",
    "industrial_roundwood": "industrial_roundwood",
    "wood_pulp": "wood_pulp",
}
_ELEMENTS = {"production": "production", "import_quantity": "import", "export_quantity": "export"}
_UNITS = {"m3": "m3", "m³": "m3", "t": "t", "tonnes": "t"}


def is_faostat(table: Table) -> bool:
    return "item" in table and "element" in table


def faostat_amounts(table: Table, method: Method) -> Table:
    """One row for each year, and a column for each amount that the method knows."""
    if missing := [column for column in ("area", "unit", "value") if column not in table]:
        raise InputError(table.where, f"this FAOSTAT table lacks {listing(missing)}.", "download it with all columns.")
    if len(areas := dict.fromkeys(table.text("area"))) > 1:
        raise InputError(table.where, f"it holds several areas: {listing(areas)}.", "download one country.")
    years, values = table.integer("year").tolist(), table.text("value", "")
    table.number("value", 0, 0)  # refuses a bad number here, where its line is known
    units = {name.rpartition("_")[0]: name.rpartition("_")[2] for name in method.activity}
    amounts: dict[str, dict[int, str]] = {}
    skipped = []
    for row, (item, element, unit) in enumerate(zip(*(table.text(key, "") for key in ("item", "element", "unit")))):
        name = f"{_ITEMS.get(normal(item))}_{_ELEMENTS.get(normal(element))}"
        if name not in units:
            skipped += [] if normal(item) in _ITEMS else [item]
            continue
        if _UNITS.get(unit.casefold()) != units[name]:
            raise table.error(row, f"{item} is in '{unit}'.", f"give it in {units[name]}.")
        by_year = amounts.setdefault(f"{name}_{units[name]}", {})
        if years[row] in by_year:
            raise table.error(row, f"{element} of {item} is given twice for {years[row]}.", "keep one row.")
        by_year[years[row]] = values[row]
    if not amounts:
        fix = "use an ipcc method, and download the aggregates Sawnwood, Wood-based panels and Paper and paperboard."
        raise InputError(table.where, f"{method.name} can use none of its items.", fix)
    if skipped:
        warn(f"{table.where}: these items are not used: {listing(dict.fromkeys(skipped))}.")
    line_of = dict(sorted(zip(years, table.lines)))
    cells = {name: [by_year.get(year, "") for year in line_of] for name, by_year in amounts.items()}
    return Table(table.where, {"year": list(map(str, line_of))} | cells, list(line_of.values()), table.comma_separated)
