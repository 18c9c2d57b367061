"""The report's part on land: maps from the overlay's preview, matrices, flows, and gains and losses."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from PIL import Image

from ...arrays import NODATA, Array
from ...cells.located import Overlay
from ...histories.batches import Batch, HistorySet
from ...histories.flicker import Rule
from ...histories.periods import Pairs, PeriodSums, shown_dates
from ...project.legend_table import Entry
from ..colours import CLEARING, NEUTRAL, SEQUENTIAL, UNCHANGED, paler, palette, rgb
from .charts import Series, sankey, time_series

_MOST_CLASSES = 20
_KHA_FROM_HA = 500_000  # of change, and not of land, so that changes show
_CHANGE_COUNTS = {1: "Once", 2: "Twice", 3: "3 or 4 times", 5: "5 to 9 times", 10: "10 times or more"}
Key = list[tuple[str, str]]


@dataclass(frozen=True)
class LandPicture:
    """The maps as a few named, coloured classes. -1 is nodata."""

    names: list[str]
    colours: list[str]
    dates: list[int]
    sums: PeriodSums
    shown_as: Array  # for each class of the sums
    classes: Callable[[Batch], Array]  # those of the sums, by (date, history)
    forest: Array  # which of the names are forest
    whole_years: bool = False  # whether each map shows the end of its year

    def matrix_ha(self, pairs: Pairs, amount: str = "area_ha") -> Array:
        return pairs.matrix(self.shown_as, self.shown_as, len(self.names), amount)

    @property
    def is_long(self) -> bool:
        return len(shown_dates(len(self.dates))) < len(self.dates)


def picture_of_codes(
    histories: HistorySet, sums: PeriodSums, rule: Rule | None, entries: Mapping[str, Entry]
) -> LandPicture:
    """Without a method: the largest classes by code, and the rest as one."""
    values, size = histories.codes, np.zeros(len(histories.codes))
    for year, own in histories.on_date.items():
        size[np.searchsorted(values, own.codes[f"lu_{year}"])] += own.area_ha
    size *= values != NODATA
    shown = np.sort(np.argsort(-size)[: min(_MOST_CLASSES, np.count_nonzero(size))])
    place = np.where(values == NODATA, -1, len(shown))
    place[shown] = np.arange(len(shown))
    known = [entries.get(code, Entry()) for code in np.array(histories.code_texts)[shown].tolist()]
    plain = np.array(histories.class_names)[shown].tolist()
    names = [entry.name or entry.land_class or name for entry, name in zip(known, plain)]
    if place.max() == len(shown):
        names, known = [*names, "Other classes"], [*known, Entry()]
    colours = [entry.colour or spare for entry, spare in zip(known, palette(len(names), NEUTRAL))]
    forest = np.array([entry.is_forest for entry in known], bool)

    def classes(batch: Batch) -> Array:
        return rule(batch)[0] if rule else batch.classes

    return LandPicture(names, colours, histories.years, sums, place, classes, forest)


def map_figure(overlay: Overlay, title: str, index: Array, key: Key, show_key: bool = True) -> dict[str, Any]:
    """A map of one index for each history of the preview. Negative indices, and cells off the land, are left blank."""
    rows, grid, index = overlay.preview.rows, overlay.stack.grid, np.append(index, -1)
    cells = np.where(index[rows] < 0, len(key), index[rows])
    colours = np.array([*([*rgb(colour), 255] for _, colour in key), [255, 255, 255, 0]], np.uint8)
    if len(colours) <= 256:  # a picture with a palette is smaller
        image = Image.fromarray(cells.astype(np.uint8))
        image.putpalette(colours.tobytes(), "RGBA")
    else:
        image = Image.fromarray(colours[cells])
    image.save(stream := io.BytesIO(), "PNG", compress_level=4)
    height_km, width_km = grid.rows * grid.cell_m[0] / 1000, grid.cols * grid.cell_m[1] / 1000
    power = 10 ** np.floor(np.log10(width_km / 4))
    bar_km = power * max(m for m in (1, 2, 5) if m * power <= width_km / 4)
    return {
        "title": title,
        "image": "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode(),
        "aspect": width_km / height_km,
        "scale": (f"{bar_km:g} km", 100 * bar_km / width_km) if overlay.stack.area.weight_at is None else None,
        "key": key if show_key else [],
    }


def land_maps(picture: LandPicture, overlay: Overlay) -> dict[str, Any]:
    key, classes = list(zip(picture.names, picture.colours)), picture.classes(overlay.preview.batch)
    shown = {at: picture.shown_as[classes[at]] for at in shown_dates(len(picture.dates))}
    dated = [map_figure(overlay, str(picture.dates[at]), index, key, False) for at, index in shown.items()]
    first, last = shown[0], shown[len(classes) - 1]
    change = np.where((first < 0) | (last < 0), -1, np.where(first == last, len(key), last))
    title = f"Change from {picture.dates[0]} to {picture.dates[-1]}, by what the land became"
    cleared = (change >= 0) & picture.forest[first] & ~picture.forest[last]
    became = [(name, paler(colour)) for name, colour in key] if cleared.any() else key
    entries = [*became, ("No change", UNCHANGED), ("Forest cleared", CLEARING)]
    change = np.where(cleared, len(key) + 1, change)
    themes = [map_figure(overlay, title, change, entries) | {"key": _drawn(entries, [change])}]
    return {
        "dated": dated,
        "key": _drawn(key, list(shown.values())),
        "themes": themes + (_in_time(picture, overlay, classes) if picture.is_long else []),
    }


def _drawn(key: Key, indices: list[Array]) -> Key:
    return [key[at] for at in np.unique(indices).tolist() if at >= 0]


def _in_time(picture: LandPicture, overlay: Overlay, classes: Array) -> list[dict[str, Any]]:
    """When land last changed, and how often."""
    held, latest, count = classes[0], np.zeros(classes.shape[1], int), np.zeros(classes.shape[1], int)
    for date, now in enumerate(classes):
        mapped = picture.shown_as[now] >= 0
        changed = mapped & (picture.shown_as[held] >= 0) & (now != held)
        held, latest[changed], count = np.where(mapped, now, held), date, count + changed
    spans = np.array_split(np.arange(1, len(classes)), min(len(SEQUENTIAL), len(classes) - 1))
    years = [" to ".join(str(picture.dates[at]) for at in dict.fromkeys(span[[0, -1]])) for span in spans]
    never = [("No change", UNCHANGED)]
    when, often = np.digitize(latest, [span[0] for span in spans]), np.digitize(count, list(_CHANGE_COUNTS))
    return [
        map_figure(overlay, "The map that shows the last change", when, never + list(zip(years, SEQUENTIAL))),
        map_figure(overlay, "Number of changes", often, never + list(zip(_CHANGE_COUNTS.values(), SEQUENTIAL[1:]))),
    ]


def land_change(
    names: Sequence[str],
    colours: Sequence[str],
    periods: dict[str, Array],
    dates: list[str],
    flows: list[Array],
    whole: Array,
    gross: Array,
) -> dict[str, Any]:
    """Heat maps of `periods`, a Sankey diagram of `flows`, the ends from `whole`, and gains and losses from `gross`."""
    present = np.flatnonzero(sum(m.sum(axis=0) + m.sum(axis=1) for m in [*periods.values(), whole, gross]))
    names, colours, grid = (
        [names[int(i)] for i in present],
        [colours[int(i)] for i in present],
        np.ix_(present, present),
    )
    unit, per = ("kha", 1000) if gross.sum() - gross.trace() > _KHA_FROM_HA else ("ha", 1)
    cells = {title: matrix[grid] / per for title, matrix in periods.items()}
    moved = {title: matrix * (1 - np.eye(len(names))) for title, matrix in cells.items()}
    like = np.max([*moved.values()], initial=0) or np.max([*cells.values()], initial=0)  # one number of decimals
    heat = [
        {"title": title, "cells": cells[title], "shade": np.sqrt(own / (own.max() or 1)), "like": like}
        for title, own in moved.items()
    ]
    whole, flows = whole[grid] / per, [matrix[grid] / per for matrix in flows]
    gross = gross[grid] / per * (1 - np.eye(len(names)))
    loss, gain = gross.sum(axis=1), gross.sum(axis=0)
    return {
        "unit": unit,
        "names": names,
        "heat": heat,
        "sankey": sankey(dates, flows, names, colours, unit) if flows and flows[0].any() else None,
        "budget": list(zip(names, colours, whole.sum(axis=1), gain, loss, gain - loss, whole.sum(axis=0))),
        "widest": max(gain.max(), loss.max()) or 1,
        "changed_ha": (whole.sum() - whole.trace()) * per,
        "gross_ha": loss.sum() * per,
    }


def mapped_change(picture: LandPicture) -> dict[str, Any]:
    dates, sums = [str(picture.dates[at]) for at in shown_dates(len(picture.dates))], picture.sums
    ends_only = ", by those two maps alone" if picture.is_long else ""
    periods = {
        f"{start} to {end}{ends_only}": picture.matrix_ha(pairs)
        for (start, end), pairs in zip(pairwise(dates), sums.shown)
    }
    flows, steps = (
        [picture.matrix_ha(pairs, "marked_ha") for pairs in sums.shown],
        list(map(picture.matrix_ha, sums.steps)),
    )
    whole = picture.matrix_ha(sums.whole)
    gross = sum(steps, np.zeros_like(whole))
    if picture.is_long:
        periods = {f"All changes, summed over the {len(steps)} periods": gross * (1 - np.eye(len(gross)))} | periods
    content = land_change(picture.names, picture.colours, periods, dates, flows, whole, gross)
    return content | {"span": (dates[0], dates[-1]), "by_year": _by_year(picture, steps) if picture.is_long else None}


def _by_year(picture: LandPicture, steps: list[Array]) -> dict[str, Any]:
    """In the years that the inventory books it in."""
    lengths, years = (
        np.diff(picture.dates),
        range(picture.dates[0] + picture.whole_years, picture.dates[-1] + picture.whole_years),
    )
    lost_ha = np.repeat([(step.sum(axis=1) - step.diagonal()) / n for step, n in zip(steps, lengths)], lengths, axis=0)
    bars = [Series(name, colour, ha) for name, colour, ha in zip(picture.names, picture.colours, lost_ha.T) if ha.any()]
    title = "Change by year, by what the land was"
    return {"title": title, "svg": time_series(years, "ha a year", bars), "bars": bars, "lines": []}
