"""What each date's map calls its codes, and whether the dates agree."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ..errors import InputError, choose_from, listing
from ..names import normal
from ..notes import warn
from .layer import Source
from .mosaic import Mosaic
from .reading.attribute_tables import Names, code_field, described
from .stack import Stack
from .tree_cover import FOREST, NOT_FOREST


def _map_source(stack: Stack, year: int) -> Source | None:
    """None where the codes are not a raster's own."""
    raster = stack.rasters.get(f"lu_{year}")
    if raster is None or raster.source.min_cover is not None:
        return None
    return raster.tiles[0].dataset.source if isinstance(raster, Mosaic) else raster.source


def map_names(stack: Stack, year: int) -> Names:
    """The names that one date's map gives its codes."""
    raster = stack.rasters.get(f"lu_{year}")
    if raster is None:
        return dict(enumerate(stack.classes[f"lu_{year}"].labels or []))
    if (percent := raster.source.min_cover) is not None:
        return {NOT_FOREST: f"No forest (under {percent:g}% tree cover, or too small)", FOREST: "Forest"}
    return described(_map_source(stack, year)).names


def map_colours(stack: Stack, year: int) -> Names:
    return described(_map_source(stack, year)).colours


def map_column(stack: Stack, year: int, column: str) -> Names:
    """One column of a map's attribute table, by code."""
    source = _map_source(stack, year)
    fields = {field.name: field for field in described(source).fields}
    if (codes := code_field(list(fields.values()))) is None:
        cause = "it has no attribute table with a column of codes."
        raise InputError(source or f"the map of {year}", cause, "leave out --class-column.")
    if normal(column) not in fields:
        raise InputError(source, f"its attribute table has no column '{column}'.", choose_from(normal(column), fields))
    return {int(float(code)): cell.strip() for code, cell in zip(codes.cells, fields[normal(column)].cells)}


def disagreements(names: Mapping[int, Names]) -> list[str]:
    """Each code that the dates' tables name differently, with those names."""
    found = []
    for code in sorted({code for table in names.values() for code in table}):
        meanings: dict[str, str] = {}
        for year, table in sorted(names.items()):
            if code in table:
                meanings.setdefault(normal(table[code]), f"{table[code]} in {year}")
        if len(meanings) > 1:
            found.append(f"{code} is {' but '.join(meanings.values())}")
    return found


def warn_of_codes_that_differ(stack: Stack, years: Iterable[int]) -> None:
    """For the dates that one legend, or none, serves."""
    if differing := disagreements({year: map_names(stack, year) for year in years}):
        warn(
            f"The maps' attribute tables disagree: {listing(differing)}. Codes are compared as they stand, so a "
            "change of code may be no change of land. `lulucf init` writes a legend for each date."
        )
