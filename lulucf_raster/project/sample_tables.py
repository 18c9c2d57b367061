"""Reading a labelled sample and its strata."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import InputError, Problems, choose_from, listing
from ..files.settings import TableFile
from ..files.tables import MissingColumns, Table
from ..files.text import locate, recorded
from ..names import code_text, normal
from ..sampling.estimators import Design

REFERENCE = "reference_class"


def change_name(before: str, after: str) -> str:
    return before if before == after else f"{before} to {after}"


class Words:
    """Finds what a typed word means. Case and punctuation count only where they tell two words apart."""

    def __init__(self, meanings: Iterable[tuple[str, str]]) -> None:
        self.exact = dict(reversed(list(meanings)))  # the first meaning of a word holds
        self.loose: dict[str, set[str]] = {}
        for word, meaning in self.exact.items():
            self.loose.setdefault(normal(word), set()).add(meaning)

    @staticmethod
    def of(names: Iterable[str]) -> Words:
        return Words((name, name) for name in names)

    def find(self, word: str) -> str | None:
        near = self.loose.get(normal(word), set())
        return self.exact.get(word, min(near) if len(near) == 1 else None)


def find_change(text: str, before: Words, after: Words) -> tuple[str, str] | None:
    """Both ends of 'Forest to Cropland', or of 'Forest', which did not change."""
    cuts = [(text[: cut.start()], text[cut.end() :]) for cut in re.finditer(r"\s+to\s+", text, re.IGNORECASE)]
    for first, last in [(text, text), *cuts]:
        if (old := before.find(first)) and (new := after.find(last)):
            return old, new
    return None


@dataclass(frozen=True)
class LabelledSample:
    points: Table
    strata: Table  # a stratum has a row for each mapped change in it
    design: Design
    stratum_of_row: Array
    labels: dict[int, list[str]]  # by year; empty if the labels are in `reference_class`

    @property
    def has_changes(self) -> bool:
        return "from_class" in self.strata and "to_class" in self.strata

    def unknown_label(self, column: str, row: int, fix: str) -> InputError:
        cells = self.points.cells[column]
        more = f" and on {others} more lines" if (others := cells.count(cells[row]) - 1) else ""
        return self.points.error(row, f"the label '{cells[row]}' in '{column}', here{more}, is no known class.", fix)


def read_sample(points_file: TableFile, strata_file: TableFile, folder: Path) -> LabelledSample:
    problems = Problems()
    with problems.catch():
        points = _read_points(points_file, folder)
        labels = _labels(points)
    with problems.catch():
        strata = strata_file.read(folder, ["stratum", "area_ha"])
        rows = strata.codes("stratum")
        ends = [strata.codes(name) for name in ("from_class", "to_class") if name in strata]
        strata.refuse_duplicates(zip(rows, *ends), "stratum")
        names = list(dict.fromkeys(rows))
        of_row = np.array([names.index(name) for name in rows])
        area_ha = np.bincount(of_row, strata.number("area_ha", least=0))
        cells = np.bincount(of_row, strata.number("cells", np.inf, least=0))
    problems.raise_any()
    _refuse_another_period(points, list(labels), strata)
    design = Design(names, area_ha, cells, _strata_of(points, names, strata.where))
    _refuse_thin_strata(design, points.where, strata.where)
    return LabelledSample(points, strata, design, of_row, labels)


def _refuse_another_period(points: Table, labelled: list[int], strata: Table) -> None:
    """Strata have the same names in every period, so nothing else would show the mistake."""
    mapped = sorted(int(name[-4:]) for name in points.cells if re.fullmatch(r"map_\d{4}", name))
    if "from_year" in strata and "to_year" in strata and len(years := labelled or mapped) > 1:
        periods = zip(strata.integer("from_year").tolist(), strata.integer("to_year").tolist())
        for row, (first, last) in enumerate(periods):
            if (first, last) != (years[0], years[-1]):
                cause = f"its period is {first} to {last}, but the sample's is {years[0]} to {years[-1]}."
                raise strata.error(
                    row, cause, "give the strata that these points were drawn from, and label both ends."
                )


def _read_points(file: TableFile, folder: Path) -> Table:
    if Path(file.path).suffix.lower() == ".gpkg":
        table = _read_geopackage(locate(file.path, folder), file.sheet)
    else:
        try:
            table = file.read(folder, ["map_class"])
        except MissingColumns as without_map_class:
            try:  # the map's columns are often removed, so that they cannot sway whoever labels
                table = file.read(folder, ["stratum"])
            except MissingColumns:
                raise without_map_class from None
    if "point" in table:
        table.refuse_duplicates(table.codes("point"), "point")
    return table


def _read_geopackage(path: Path, layer: str | None) -> Table:
    import pyogrio

    from ..raster.reading.polygon_files import pyogrio_path

    try:
        with pyogrio_path(recorded(path)) as name:
            frame = pyogrio.read_dataframe(name, layer=layer, read_geometry=False, fid_as_index=True)
    except RuntimeError as error:
        raise InputError(path, f"it cannot be read ({error}).", "save its points as CSV.") from None
    texts = frame.astype(object).where(frame.notna(), "")
    cells = {normal(name): [str(cell).strip() for cell in column] for name, column in texts.items()}
    if not cells.keys() & {"map_class", "stratum"} or frame.empty:
        cause = "it has no points with a field 'map_class' or 'stratum'."
        raise InputError(path, cause, "name the file that has the labels.")
    return Table(str(path), cells, frame.index.tolist())


def _labels(points: Table) -> dict[int, list[str]]:
    dated = {int(name[-4:]): name for name in sorted(points.cells) if re.fullmatch(r"reference_\d{4}", name)}
    if not dated and REFERENCE not in points:
        raise InputError(points.where, f"no column '{REFERENCE}'.", "add it, with what each point really is.")
    if REFERENCE in points and not any(any(points.text(name, "")) for name in dated.values()):
        dated = {}
    cells = np.array([points.text(name, "") for name in dated.values() or [REFERENCE]])
    if len(empty := np.flatnonzero((cells == "").any(axis=0))):
        column = [*dated.values(), REFERENCE][int(np.argmax(cells[:, empty[0]] == ""))]
        raise InputError(
            points.where,
            f"{len(empty):,} of {len(points):,} points are unlabelled, as in '{column}': "
            f"line {listing(points.lines[row] for row in empty)}.",
            "label every point. Leaving out those that are hard to judge would bias the areas.",
        )
    if len(dated) == 1:
        raise InputError(points.where, f"'{min(dated.values())}' is its only date.", f"name that column '{REFERENCE}'.")
    return {year: points.codes(name) for year, name in dated.items()}


def _strata_of(points: Table, names: Sequence[str], where: str) -> Array:
    column, words, problems = "stratum" if "stratum" in points else "map_class", Words.of(names), Problems()
    for other in (name for name in points.cells if "strat" in name and column != "stratum"):
        cause = f"it has no column 'stratum', so the map's classes would be the strata, and not '{other}'."
        raise InputError(points.where, cause, f"rename '{other}' to 'stratum', or remove it.")
    typed = points.codes(column)
    found = {word: words.find(word) for word in dict.fromkeys(typed)}
    for word in (word for word, name in found.items() if name is None):
        hint = "" if column == "stratum" else " If the strata are not the map's classes, add a column 'stratum'."
        problems.add(
            points.error(typed.index(word), f"{where} has no stratum '{word}'.", choose_from(word, names) + hint)
        )
    problems.raise_any()
    index = {word: names.index(str(name)) for word, name in found.items()}
    return np.array([index[word] for word in typed])


def _refuse_thin_strata(design: Design, points_file: str, strata_file: str) -> None:
    problems = Problems()
    for name, area_ha, cells, points in zip(design.names, design.area_ha, design.cells, design.points):
        if points and (not area_ha or points > cells):
            cause = f"the stratum '{name}' has {points} points, but " + (f"{cells:g} cells." if area_ha else "no area.")
            problems.add(InputError(strata_file, cause, "give the strata that these points were drawn from."))
        elif area_ha and points < 2 and not points == cells == 1:
            unknown = "its error cannot be estimated" if points else "nothing is known of its land"
            cause = f"the stratum '{name}' ({area_ha:,.2f} ha) has fewer than two points, so {unknown}."
            fix = "draw and label more points in it. A row of the strata that is a total must go."
            problems.add(InputError(points_file, cause, fix))
    problems.raise_any()


def reference_classes(sample: LabelledSample, words: dict[int, Words], fix: str = "") -> list[tuple[str, ...]]:
    """For a sample of change: each point's class on each labelled date. `words` has those dates, in order."""
    problems, (first, *_, last) = Problems(), words.values()
    whole = [code_text(cell) for cell in sample.points.text(REFERENCE, "")]
    changes = {text: find_change(text, first, last) for text in dict.fromkeys(whole) if text}
    for text in (text for text, change in changes.items() if change is None):
        known = listing(dict.fromkeys(reversed(last.exact.values())), 30)
        problems.add(sample.unknown_label(REFERENCE, whole.index(text), f"write 'A' or 'A to B', from {known}.{fix}"))
    by_date = []
    for year, typed in sample.labels.items():
        found = {word: words[year].find(word) for word in dict.fromkeys(typed)}
        for word in (word for word, meaning in found.items() if meaning is None):
            hint = choose_from(word, dict.fromkeys(reversed(words[year].exact.values())))
            problems.add(sample.unknown_label(f"reference_{year}", typed.index(word), hint + fix))
        by_date.append([str(found[word]) for word in typed])
    problems.raise_any()
    if not by_date:
        return [tuple(changes[text] or ()) for text in whole]
    classes = list(zip(*by_date))
    for row, (text, own) in enumerate(zip(whole, classes)):
        if text and changes[text] != (own[0], own[-1]):
            cause = f"'{REFERENCE}' is '{text}', but the labels by date say '{change_name(own[0], own[-1])}'."
            raise sample.points.error(row, cause, "correct one of them.")
    return classes
