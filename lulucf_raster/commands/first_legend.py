"""The legends that `init` writes: what the maps say of their codes, and the classes that are known."""

from __future__ import annotations

import csv
import io
from dataclasses import dataclass, replace
from pathlib import Path

from ..arrays import NODATA
from ..errors import listing
from ..files.write import guard
from ..histories.batches import HistorySet
from ..land.legend import Legend
from ..methods.schema import Method
from ..names import code_text
from ..notes import warn
from ..project.legend_table import TREE_COVER, Entry, LegendTable, open_legend, products_with
from ..project.legends import in_method
from ..raster.map_names import disagreements, map_colours, map_column, map_names
from ..raster.stack import Stack
from ..raster.tree_cover import CLEARED, Loss

SHARED = "legend.csv"
_SHARE_OF_CLASSES = 0.75
Areas = dict[int, dict[str, float]]  # hectares by year and code


@dataclass(frozen=True)
class FirstLegends:
    texts: dict[str, str]  # by file name
    open_codes: list[str]  # those whose class is still to be filled in
    products: list[str]  # that the codes might be of


def dated_legend(year: int) -> str:
    return f"legend_{year}.csv"


def first_legends(
    stack: Stack,
    histories: HistorySet,
    method: Method,
    loss: Loss | None,
    given: LegendTable | None,
    column: str | None,
) -> FirstLegends:
    """Dates share one legend unless their tables disagree."""
    years, legend, shown = histories.years, method.rules.legend, {}
    areas: Areas = {}
    for year, own in histories.on_date.items():
        rows = zip(own.land_use(year).tolist(), map(str, own.shown(f"lu_{year}")), own.area_ha.tolist())
        mapped = sorted(row for row in rows if row[0] != NODATA)
        shown[year], areas[year] = {code: text for code, text, _ in mapped}, {text: ha for _, text, ha in mapped}
    codes = sorted({code for year in years for code in shown[year]})
    names = {year: {code: name for code, name in map_names(stack, year).items() if code in codes} for year in years}
    keys = {year: map_column(stack, year, column) if column else {} for year in years}
    kinds = {stack.classes[f"lu_{year}"].labels is None for year in years}  # of codes: numbers, or texts
    if differing := disagreements(names) or disagreements(keys):
        warn(f"The maps' attribute tables disagree, so each date gets its own legend: {listing(differing)}.")
    served = {dated_legend(year): [year] for year in years} if differing or len(kinds) > 1 else {SHARED: years}
    guessed = not (given or column or any(names.values())) and _are_the_methods_codes(codes, legend)
    if guessed:
        warn(f"The classes are a guess from the codes, which match those of {method.name}. Check each in {SHARED}.")
        given = LegendTable({str(each.code): Entry(land_class=each.name) for each in legend.classes})
    texts, open_codes, judged = {}, list[str](), list[str]()
    for file, dates in served.items():
        its_names, its_keys, its_shown, colours = (
            {code: value for year in dates for code, value in of_year(year).items()}
            for of_year in (names.__getitem__, keys.__getitem__, shown.__getitem__, lambda y: map_colours(stack, y))
        )
        entries = {}
        for code, text in sorted(its_shown.items()):
            on_map = Entry(its_names.get(code, ""), colours.get(code, ""))
            entry = _entry(on_map, its_keys.get(code, "") if column else text, given, legend, bool(column))
            if loss and code == loss.code and (entry.is_nodata or not entry.name):
                entry = in_method(open_legend(TREE_COVER, Path(), False), legend).entries[str(CLEARED)]
            entries[text] = entry
        open_codes += (text for text, entry in entries.items() if not entry.land_class)
        judged += (f"{e.name or text} as {e.land_class}" for text, e in entries.items() if e.judgement)
        if given and not (guessed or column) and stack.classes[f"lu_{dates[0]}"].labels is None:
            # A later map, or a wider study area, may hold the other codes.
            entries |= {c: e for c, e in given.entries.items() if c not in entries and c.removeprefix("-").isdecimal()}
        texts[file] = _text(entries, {year: areas[year] for year in dates}, "a guess from the code" if guessed else "")
    if judged:
        warn(f"These classes are a judgement; look them over: {listing(dict.fromkeys(judged), 12)}.")
    products = products_with({text for year in years for text in areas[year]}) if open_codes and not given else []
    return FirstLegends(texts, list(dict.fromkeys(open_codes)), products)


def _entry(own: Entry, key: str, given: LegendTable | None, legend: Legend, key_is_class: bool) -> Entry:
    """What the given legend says of `key`. Without one, a name that is one of the method's gives the class."""
    if given:
        found = given.entries.get(code_text(key), Entry())
        return replace(found, name=found.name or own.name, colour=found.colour or own.colour)
    word = key if key_is_class else own.name
    index = legend.find_class(word) if word[:1].isalpha() else None  # numbers coincide too easily
    return own if index is None else replace(own, land_class=legend.classes[index].name)


def _are_the_methods_codes(codes: list[int], legend: Legend) -> bool:
    """Many products count in ones or tens, so only most of an irregular set of codes is more than coincidence."""
    own = {land_class.code for land_class in legend.classes}
    irregular = [code for code in codes if code > len(own) + 9 and code % 10]
    return set(codes) <= own and len(codes) >= _SHARE_OF_CLASSES * len(own) and len(irregular) > 1


def _text(entries: dict[str, Entry], areas: Areas, note: str) -> str:
    text, notes = io.StringIO(), [note] if note else []
    writer = csv.writer(text, lineterminator="\n")
    headings = ["code", "name", "class", "judgement", "colour", *(f"area_{year}_ha" for year in areas)]
    writer.writerow(headings + ["note"] * len(notes))
    for code, entry in entries.items():
        words = map(guard, (code, entry.name, entry.land_class, "yes" * entry.judgement, entry.colour))
        writer.writerow([*words, *(round(ha.get(code, 0)) for ha in areas.values()), *notes])
    return text.getvalue()
