"""A legend as it is written, in a user's file or for a published product. No method is needed to read it."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from ..errors import InputError, choose_from
from ..files.tables import Table, read_table
from ..files.text import locate
from ..names import normal
from ..notes import warn
from ..raster.layer import Source

_PRODUCTS = Path(__file__).with_name("products")
_ALIASES = {"value": "code", "use": "class", "category": "class", "color": "colour", "judgment": "judgement"}
TREE_COVER = "tree-cover"
# The products whose map stands for a whole year.
YEARLY = ("copernicus-lc100", "dynamic-world", "esa-cci", "esa-worldcover", "esri", "mapbiomas", "modis-igbp")


@dataclass(frozen=True)
class Entry:
    """What a legend says of one code."""

    name: str = ""
    colour: str = ""
    land_class: str = ""
    judgement: bool = False  # another class could be defended
    where: str = ""

    @property
    def is_nodata(self) -> bool:
        return normal(self.land_class) in ("nodata", "no_data")

    @property
    def is_forest(self) -> bool:
        return normal(self.land_class) in ("forest", "forest_land", "unmanaged_forest", "broadleaves", "conifers")


@dataclass(frozen=True)
class LegendTable:
    entries: Mapping[str, Entry]
    product: str | None = None

    @property
    def nodata(self) -> list[int]:
        return [int(code) for code, entry in self.entries.items() if entry.is_nodata]

    def masking(self, source: Source) -> Source:
        """The source with the legend's nodata codes. A tree-cover map's cells are percentages, and not those codes."""
        if source.min_cover is not None:
            return source
        return replace(source, nodata=tuple(dict.fromkeys((*source.nodata, *self.nodata))))


def products() -> list[str]:
    return sorted(path.stem for path in _PRODUCTS.glob("*.csv"))


def open_legend(
    name: str, folder: Path, needs_class: bool = True, sheet: str | None = None, encoding: str | None = None
) -> LegendTable:
    """A file of this name, or else a product's legend."""
    product = name if name in products() and not (folder / name).is_file() else None
    if not product and re.fullmatch(r"[\w -]+", name) and not (folder / name).is_file():
        raise InputError(f"legend '{name}'", "there is no such file or product.", choose_from(name, products()))
    path = _PRODUCTS / f"{name}.csv" if product else locate(name, folder)
    entries = _entries(read_table(path, ["code", "class"] if needs_class else ["code"], _ALIASES, sheet, encoding))
    if product:  # polygons may hold a class's name in place of its code
        entries |= {e.name: e for e in entries.values() if not e.is_nodata and e.name not in entries}
    return LegendTable(entries, product)


def products_with(codes: Collection[str]) -> list[str]:
    """The products that have all of these codes, the smallest first."""
    legends = {name: open_legend(name, _PRODUCTS).entries for name in products() if name != TREE_COVER}
    return sorted((name for name in legends if set(codes) <= set(legends[name])), key=lambda name: len(legends[name]))


def _entries(table: Table) -> dict[str, Entry]:
    codes, entries = table.codes("code"), {}
    table.refuse_duplicates(codes, "code")
    columns = (table.text(name, "") for name in ("name", "colour", "class"))
    for row, (code, name, colour, land_class, judgement) in enumerate(zip(codes, *columns, table.flags("judgement"))):
        where = f"{table.where}, line {table.lines[row]}"
        entries[code] = Entry(name, _colour(colour, where), land_class, judgement, where)
        if entries[code].is_nodata and not code.removeprefix("-").isdecimal():
            raise table.error(row, f"the text '{code}' cannot be nodata.", "leave those polygons out with sql.")
    return entries


def _colour(text: str, where: str) -> str:
    """A colour moves no figure, so a strange one does not stop a run."""
    if re.fullmatch("#?[0-9a-fA-F]{6}", text):
        return "#" + text.removeprefix("#").lower()
    if text:
        warn(f"{where}: the colour '{text}' is not used. Write it as #1f8d49.")
    return ""
