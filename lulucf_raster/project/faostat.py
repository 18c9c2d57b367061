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
    _fill_absent(amounts, method, table.where)
    line_of = dict(sorted(zip(years, table.lines)))
    cells = {name: [by_year.get(year, "") for year in line_of] for name, by_year in amounts.items()}
    return Table(table.where, {"year": list(map(str, line_of))} | cells, list(line_of.values()), table.comma_separated)


def _fill_absent(amounts: dict[str, dict[int, str]], method: Method, where: object) -> None:
    """FAOSTAT has no rows for what a country did not yet make or trade. A gap within a series stays a gap."""
    years = [year for year, value in amounts.get("industrial_roundwood_production_m3", {}).items() if value]
    if not years:
        return
    needed = [f"industrial_roundwood_{flow}_m3" for flow in ("import", "export")]
    needed += [f"wood_pulp_{flow}_t" for flow in _ELEMENTS.values() if "paper_production_t" in amounts]
    for name in amounts:
        opening = method.factors.get(f"{name.partition('_production_')[0]}_opening_stock")
        needed += [name] if opening and not opening.rows else []  # a given stock belongs to the first year with data
    filled = []
    for name in needed:
        by_year = amounts.setdefault(name, {})
        first = min((year for year, value in by_year.items() if value), default=max(years) + 1)
        if absent := [year for year in years if year < first]:
            by_year |= dict.fromkeys(absent, "0")
            filled.append(f"{name} for {min(absent)} to {max(absent)}")
    if filled:
        warn(
            f"{where}: these have no rows, and are taken as 0: {'; '.join(filled)}. If they were not 0, add the rows. "
            "Paper counts only as far as its pulp is made in the country."
        )
