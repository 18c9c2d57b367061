"""From a legend's codes to a method's classes."""

from __future__ import annotations

from dataclasses import replace

from ..errors import InputError, Problems, choose_from, listing
from ..land.legend import Legend
from ..methods.schema import Method
from ..names import code_text
from .classify import layer_code
from .legend_table import Entry, LegendTable

# What a product's class becomes in a method that lacks it: the first of these that the method has.
_STAND_INS = {
    "Broadleaves": ["Forest Land"],
    "Conifers": ["Forest Land"],
    "Perennial crops": ["Cropland"],
    "Paddy rice": ["Cropland"],
    "Heath land": ["Grassland"],
    "Marsh": ["Reed swamp", "Wetlands", "Other Land"],
    "Open water": ["Water", "Wetlands", "Other Land"],
    "Settlements": ["Built-up area"],
    "Other Land": ["Drifting sands"],
}


def in_method(table: LegendTable, legend: Legend) -> LegendTable:
    """A product's legend with the method's own class names. A user's stays as it is."""

    def nearest(entry: Entry) -> Entry:
        for word in (entry.land_class, *_STAND_INS.get(entry.land_class, ())):
            if (index := legend.find_class(word)) is not None:
                name = legend.classes[index].name
                # As when a method has only kinds of forest, or no wetlands.
                forced = name != "Forest" if word == "Forest Land" else word == "Other Land" != entry.land_class
                return replace(entry, land_class=name, judgement=entry.judgement or forced)
        return entry

    return replace(table, entries={code: nearest(e) for code, e in table.entries.items()}) if table.product else table


def method_codes(table: LegendTable, method: Method, column: str) -> dict[str, int]:
    """The method's code for each of the legend's that is not nodata."""
    legend, problems, found = method.rules.legend, Problems(), {}
    if empty := [code for code, entry in table.entries.items() if not entry.land_class]:
        fix = f"give a class, or nodata, to the codes {listing(empty, 50)}."
        problems.add(InputError(table.entries[empty[0]].where, "'class' is empty.", fix))
    for code, entry in table.entries.items():
        if not (text := code_text(entry.land_class)) or entry.is_nodata:
            continue
        if spec := method.layers.get(column):
            value, options = layer_code(text, spec), list(spec.classes.values())
        else:
            index = legend.find_class(text)
            value = None if index is None else legend.classes[index].code
            options = list(dict.fromkeys([*legend.use_names, *(c.name for c in legend.classes)]))
        if value is None:
            problems.add(InputError(entry.where, f"{method.name} has no class '{text}'.", choose_from(text, options)))
        else:
            found[code] = value
    problems.raise_any()
    return found
