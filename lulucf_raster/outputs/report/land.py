"""The report's part on land: maps from the overlay's preview, matrices, flows, and gains and losses."""

from __future__ import annotations

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from PIL import Image

from ...arrays import NODATA, Array
from ...cells.decode import Overlay
from ..colours import UNCHANGED, palette, rgb
from .charts import sankey

_MOST_CLASSES, _MOST_DATES = 20, 4
Key = list[tuple[str, str]]


@dataclass(frozen=True)
class LandPicture:
    """Histories as a few named, coloured classes. -1 is nodata."""

    names: list[str]
    colours: list[str]
    dates: list[int]
    classes: Array  # (history, date)
    area_ha: Array

    def matrix_ha(self, start: int, end: int, chosen: Array | bool = True) -> Array:
        before, after = self.classes[:, start], self.classes[:, end]
        rows, size = (before >= 0) & (after >= 0) & chosen, len(self.names)
        return np.bincount(before[rows].astype(int) * size + after[rows], self.area_ha[rows], size * size).reshape(
            size, size
        )


def picture_of_codes(overlay: Overlay) -> LandPicture:
    """For maps without a legend: the largest classes by code, and the rest as one."""
    histories = overlay.histories
    codes = np.column_stack([histories.land_use(year) for year in histories.years])
    values, index = np.unique(codes, return_inverse=True)
    size = np.bincount(index.ravel(), np.repeat(histories.area_ha, codes.shape[1])) * (values != NODATA)
    shown = np.sort(np.argsort(-size)[: min(_MOST_CLASSES, np.count_nonzero(size))])
    place = np.where(values == NODATA, -1, len(shown))
    place[shown] = np.arange(len(shown))
    names = [f"Class {code}" for code in values[shown]]
    if place.max() == len(shown):
        names.append("Other classes")
    return LandPicture(
        names, palette(len(names)), histories.years, place[index].reshape(codes.shape), histories.area_ha
    )


def map_figure(overlay: Overlay, title: str, index: Array, key: Key, show_key: bool = True) -> dict[str, Any]:
    """A map of one index for each history. Negative indices, and cells without a history, are left blank."""
    rows, grid = overlay.preview, overlay.stack.grid
    cells = np.where((rows < 0) | (index[rows] < 0), len(key), index[rows]).astype(np.uint8)
    image, stream = Image.fromarray(cells), io.BytesIO()
    image.putpalette(bytes(np.concatenate([*(rgb(colour) for _, colour in key), rgb("#ffffff")])))
    image.save(stream, "PNG", transparency=len(key), compress_level=4)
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


def _shown_dates(count: int) -> list[int]:
    return sorted(set(np.linspace(0, count - 1, min(count, _MOST_DATES)).round().astype(int).tolist()))


def land_maps(picture: LandPicture, overlay: Overlay) -> dict[str, Any]:
    key, (first, last) = list(zip(picture.names, picture.colours)), picture.classes[:, [0, -1]].T
    dated = [
        map_figure(overlay, str(picture.dates[at]), picture.classes[:, at], key, False)
        for at in _shown_dates(len(picture.dates))
    ]
    change = np.where((first < 0) | (last < 0), -1, np.where(first == last, len(key), last))
    title = f"Change from {picture.dates[0]} to {picture.dates[-1]}, by what the land became"
    return {
        "dated": dated,
        "key": key,
        "themes": [map_figure(overlay, title, change, [*key, ("No change", UNCHANGED)])],
    }


def land_change(
    names: Sequence[str],
    colours: Sequence[str],
    periods: dict[str, Array],
    dates: list[str],
    flows: list[Array],
    whole: Array,
) -> dict[str, Any]:
    """Heat maps of `periods`, a Sankey diagram of `flows`, and gains and losses from `whole`; all in ha."""
    present = np.flatnonzero(sum(m.sum(axis=0) + m.sum(axis=1) for m in [*periods.values(), whole]))
    names, colours, grid = (
        [names[int(i)] for i in present],
        [colours[int(i)] for i in present],
        np.ix_(present, present),
    )
    unit, per = ("kha", 1000) if whole.sum() > 500_000 else ("ha", 1)
    heat = []
    for title, matrix in periods.items():
        matrix = matrix[grid] / per
        moved = matrix * (1 - np.eye(len(names)))
        heat.append({"title": title, "cells": matrix, "shade": np.sqrt(moved / (moved.max() or 1))})
    whole, flows = whole[grid] / per, [matrix[grid] / per for matrix in flows]
    loss, gain = whole.sum(axis=1) - whole.diagonal(), whole.sum(axis=0) - whole.diagonal()
    return {
        "unit": unit,
        "names": names,
        "heat": heat,
        "sankey": sankey(dates, flows, names, colours, unit) if flows and flows[0].any() else None,
        "budget": list(zip(names, colours, whole.sum(axis=1), gain, loss, gain - loss, whole.sum(axis=0))),
        "widest": max(gain.max(), loss.max()) or 1,
        "changed_ha": loss.sum() * per,
    }


def mapped_change(picture: LandPicture) -> dict[str, Any]:
    shown = _shown_dates(len(picture.dates))
    ever = (picture.classes[:, shown] != picture.classes[:, shown[:1]]).any(axis=1)
    periods = {f"{picture.dates[a]} to {picture.dates[b]}": picture.matrix_ha(a, b) for a, b in pairwise(shown)}
    flows, dates = [picture.matrix_ha(a, b, ever) for a, b in pairwise(shown)], [str(picture.dates[at]) for at in shown]
    return land_change(picture.names, picture.colours, periods, dates, flows, picture.matrix_ha(0, -1)) | {
        "span": (dates[0], dates[-1])
    }
