"""What a user should know of how the maps and layers cover the land."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ..arrays import NODATA
from ..errors import listing
from ..histories.batches import HistorySet
from ..names import ZONE
from ..notes import warn
from ..raster.polygons import Squares
from .located import Overlay

_USUAL_NODATA = (0, 255, -1, -99, -128, -999, -9999, -32768, 32767, 65535, -2147483648)


def remark_on_cover(overlay: Overlay) -> None:
    stack, places, lining = overlay.stack, overlay.histories.places, defaultdict(list)
    for year, own in overlay.histories.on_date.items():
        name = f"lu_{year}"
        for code in () if stack.classes[name].stated_nodata else np.intersect1d(_USUAL_NODATA, own.codes[name]):
            if overlay.lines_border(name, code):
                lining[code].append(own.origins[name])
    for code, files in lining.items():
        warn(
            f"{listing(files, 2)}: it has no nodata value, and code {code} lines the border. "
            f"It counts as a class; if it is nodata, state that (--nodata {code})."
        )
    if zones := stack.classes.get(ZONE):
        names, found = places.labels[ZONE], set(np.unique(places.codes[ZONE]).tolist())
        empty = [name for index, name in enumerate(names) if index not in found]
        if empty and not isinstance(zones, Squares):
            warn(f"{zones.where}: these zones hold no cell's centre on mapped land: {listing(empty, 20)}.")
        if names[-1].rstrip("_") == "outside" and names[-1] not in (zones.labels or []):
            size = places.size(places.codes[ZONE] == len(names) - 1)
            warn(f"{zones.where}: some land is in no zone ({size}). It is kept as the zone '{names[-1]}'.")


def report_gaps(histories: HistorySet) -> None:
    """Say in hectares where a map or layer lacks data on land."""
    gaps = [
        (own.area_ha[missing].sum(), f"{own.origins.get(name, name)}: {name}", own.size(missing))
        for own in histories.on_date.values()
        for name, codes in own.codes.items()
        if (missing := codes == NODATA).any()
    ]
    if gaps:
        _, where, size = max(gaps)
        others = f" So are {len(gaps) - 1} more maps, on no more land." if gaps[1:] else ""
        warn(f"{where} is nodata on land that another date maps ({size}).{others} That land is kept.")
    places = histories.places
    for name, codes in places.codes.items():
        if (missing := codes == NODATA).any():
            where = places.origins.get(name, name)
            warn(f"{where}: {name} is nodata on mapped land ({places.size(missing)}). That land is kept.")
    for measure, own in places.measured.items():
        lacking = (places.area_ha - own.area_ha).sum()
        if lacking > 1e-9 * places.area_ha.sum():
            warn(
                f"{measure.name} is nodata on {lacking:,.2f} ha of mapped land. That land is kept, at the mean of the "
                "cells with the same uses and layers, or if none of those has a value, at the table's."
            )
