"""From raw keys to the table of histories. Nodata and bad values are judged here, once for each key."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import NODATA, Array, group_rows, sum_groups
from ..errors import InputError, Problems, listing
from ..histories.table import ZONE, Histories, name_outside
from ..notes import warn
from ..raster.polygons import Squares
from ..raster.stack import Stack
from .count import Tally, sums_in_use
from .reader import unpack
from .sums import CARBON_STEPS, CARBON_TOO_HIGH, WEIGHT_STEPS, Sum

_USUAL_NODATA = (0, 255, -1, -99, -128, -999, -9999, -32768, 32767, 65535, -2147483648)


@dataclass(frozen=True)
class Lookup:
    """Finds the history row of a raw key: -1 for cells that no date maps."""

    keys: Array  # as sorted byte strings
    rows: Array

    def __call__(self, keys: Array) -> Array:
        wanted = _as_bytes(keys)
        at = np.minimum(np.searchsorted(self.keys, wanted), len(self.keys) - 1)
        return np.where(self.keys[at] == wanted, self.rows[at], -1)


def _as_bytes(keys: Array) -> Array:
    return keys[:, 0] if keys.shape[1] == 1 else np.ascontiguousarray(keys).view(f"S{8 * keys.shape[1]}")[:, 0]


@dataclass(frozen=True)
class Overlay:
    stack: Stack
    histories: Histories
    lookup: Lookup
    tally: Tally

    @cached_property
    def preview(self) -> Array:
        """The history row of every so-many-th cell, or -1."""
        rows = np.full(self.tally.previewed.shape, -1)
        rows[self.tally.previewed] = self.lookup(self.tally.preview[self.tally.previewed])
        return rows

    def lines_border(self, column: str, code: int) -> bool:
        """Whether a code fills much of the grid's edge, as untagged nodata does."""
        keys, seen = self.tally.preview, self.tally.previewed
        edge = np.concatenate([keys[0][seen[0]], keys[-1][seen[-1]], keys[:, 0][seen[:, 0]], keys[:, -1][seen[:, -1]]])
        rows = self.lookup(edge)
        return bool(((self.histories.codes[column][rows] == code) & (rows >= 0)).sum() > 0.25 * 2 * sum(seen.shape))


def decode(tally: Tally) -> Overlay:
    stack = tally.stack
    maps = list(stack.classes)[: len(stack.years)]
    values = unpack(stack, tally.keys)
    land = ~np.logical_and.reduce([stack.classes[name].is_nodata(values[name]) for name in maps])
    if not land.any():
        raise InputError(stack.classes[maps[0]].where, "every cell of every map is nodata.", "check the nodata value.")
    order = np.flatnonzero(land)[np.argsort(_as_bytes(tally.keys[land]))]
    values, sums = values[order], tally.sums[order]
    problems, codes = Problems(), {}
    for name, layer in stack.classes.items():
        with problems.catch():
            codes[name] = layer.codes(values[name])
    columns = sums_in_use(stack)
    if stack.carbon and (bad := sums[:, columns.index(Sum.BAD_CARBON)].sum()):
        cause = f"{bad} cells are below 0 or above {CARBON_TOO_HIGH:,}, which is no soil carbon stock."
        problems.add(InputError(stack.carbon.where, cause, "state its nodata value, and give stocks in t C/ha."))
    problems.raise_any()
    labels = {name: layer.labels for name, layer in stack.classes.items() if layer.labels is not None}
    if ZONE in codes:
        codes[ZONE], labels[ZONE] = name_outside(codes.pop(ZONE), labels.get(ZONE))
    row, first = group_rows(list(codes.values()))
    total = dict(zip(columns, sum_groups(row, sums, len(first)).T))

    def hectares(by: dict[Sum, Array]) -> Array:
        return (by[Sum.WEIGHT] / WEIGHT_STEPS if Sum.WEIGHT in by else by[Sum.CELLS]) * stack.area.ha

    histories = Histories(
        stack.years,
        {name: column[first] for name, column in codes.items()},
        hectares(total),
        total[Sum.CELLS],
        labels,
        total[Sum.CARBON] / CARBON_STEPS * stack.area.ha if stack.carbon else None,
        total[Sum.CARBON_WEIGHT] / WEIGHT_STEPS * stack.area.ha if stack.carbon else None,
        {name: layer.where for name, layer in stack.classes.items()},
    )
    for name, layer in stack.classes.items():
        for remark in layer.remarks(values[name], hectares(dict(zip(columns, sums.T)))):
            warn(remark)
    overlay = Overlay(stack, histories, Lookup(_as_bytes(tally.keys[order]), row), tally)
    _remark_on_cover(overlay)
    return overlay


def _remark_on_cover(overlay: Overlay) -> None:
    stack, histories = overlay.stack, overlay.histories
    for year in stack.years:
        name = f"lu_{year}"
        for code in () if stack.classes[name].stated_nodata else np.intersect1d(_USUAL_NODATA, histories.codes[name]):
            if overlay.lines_border(name, code):
                warn(
                    f"{histories.origins[name]}: it has no nodata value, and code {code} lines the border. "
                    f"It counts as a class; if it is nodata, state that (--nodata {code})."
                )
    if zones := stack.classes.get(ZONE):
        names, found = histories.labels[ZONE], set(np.unique(histories.codes[ZONE]).tolist())
        empty = [name for index, name in enumerate(names) if index not in found]
        if empty and not isinstance(zones, Squares):
            warn(f"{zones.where}: these zones hold no cell's centre on mapped land: {listing(empty, 20)}.")
        if names[-1].rstrip("_") == "outside" and names[-1] not in (zones.labels or []):
            size = histories.size(histories.codes[ZONE] == len(names) - 1)
            warn(f"{zones.where}: some land is in no zone ({size}). It is kept as the zone '{names[-1]}'.")


def report_gaps(histories: Histories) -> None:
    """Say in hectares where a map or layer lacks data on land."""
    for name, codes in histories.codes.items():
        if (missing := codes == NODATA).any():
            kind = "on land that another date maps" if name.startswith("lu_") else "on mapped land"
            warn(
                f"{histories.origins.get(name, name)}: "
                f"{name} is nodata {kind} ({histories.size(missing)}). That land is kept."
            )
    if histories.soil_carbon_area_ha is not None:
        lacking = (histories.area_ha - histories.soil_carbon_area_ha).sum()
        if lacking > 1e-9 * histories.area_ha.sum():
            warn(f"soil_carbon is nodata on {lacking:,.2f} ha of mapped land. That land is kept.")
