"""From raw keys to histories. Nodata and bad values are judged here, once for each value."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import limits
from ..arrays import Array, group_rows, sum_groups
from ..errors import InputError, Problems
from ..histories.batches import Batch, HistorySet, in_batches, in_order, index_type
from ..histories.table import Amounts, Histories, Summed, name_outside
from ..names import ZONE
from ..notes import warn
from ..raster.stack import Stack
from .count import Counted, Tally, refuse_excess
from .reader import key_type, measured_sums, size_columns, unpack
from .sums import WEIGHT_STEPS, Measured, Size, steps_in_one


def _maps(stack: Stack) -> list[str]:
    return list(stack.classes)[: len(stack.years)]


def _on_land(stack: Stack, keys: Array) -> Array:
    """The keys that some date maps."""
    values, blank = unpack(stack, keys), np.arange(len(keys))
    for name in _maps(stack):
        blank = blank[stack.classes[name].is_nodata(values[name][blank])]
    land = np.ones(len(keys), bool)
    land[blank] = False
    return land


def _layers_alone(stack: Stack, keys: Array) -> Array:
    mask = np.full((1, keys.shape[1]), ~np.uint64(0))
    fields = mask.view(key_type(stack))
    for name in _maps(stack):
        fields[name] = 0
    words = np.flatnonzero(mask[0]).tolist() or [0]  # so that fewer are compared
    alone = np.empty((len(keys), len(words)), np.uint64)
    for word, out in zip(words, alone.T):
        np.bitwise_and(keys[:, word], mask[0, word], out=out)
    return alone


class _Narrow(NamedTuple):
    """The maps with cells of one or two bytes. Their values can index a table, which spares sorting them."""

    bits: np.dtype
    first: int  # they lie side by side in a key, from this column on
    dates: Array


def _narrow_maps(stack: Stack) -> Iterator[_Narrow]:
    names, fields = _maps(stack), key_type(stack).fields
    assert fields
    for width in (1, 2):
        if dates := [date for date, name in enumerate(names) if stack.classes[name].dtype.itemsize == width]:
            yield _Narrow(np.dtype(f"u{width}"), fields[names[dates[0]]][1] // width, np.array(dates))


def amounts_of(stack: Stack, sums: Array) -> Amounts:
    cells, ha, measured = np.ascontiguousarray(sums[:, Size.CELLS]), stack.area.ha, {}
    weight = sums[:, Size.WEIGHT] / WEIGHT_STEPS if size_columns(stack) > 1 else cells
    for measure, own in measured_sums(stack, sums).items():
        measured[measure] = Summed(
            own[Measured.TOTAL] / steps_in_one(measure) * ha, own[Measured.WEIGHT] / WEIGHT_STEPS * ha
        )
    return {"area_ha": weight * ha, "cells": cells, "measured": measured}


class _Values(NamedTuple):
    """What occurs on land, with its sums."""

    maps: list[Counted]  # each map's cell values
    places: Counted  # one key for each combination of layers
    rows: int


def _distinct(values: Array, sums: Array) -> Counted:
    distinct, index = np.unique(values, return_inverse=True)
    return Counted(distinct, sum_groups(index, sums, len(distinct)))


def _distinct_on_maps(stack: Stack, keys: Array, sizes: Array) -> list[Counted]:
    from ..histories.kernels import add_by_value

    cells, names, found = unpack(stack, keys), _maps(stack), {}
    for bits, first, dates in _narrow_maps(stack):
        totals = np.zeros((sizes.shape[1], 1 << 8 * bits.itemsize, len(dates)), np.int64)
        add_by_value(keys.view(bits), first, sizes, totals)
        for date, total in zip(dates, totals.T):
            some = np.flatnonzero(total[:, 0])
            found[date] = Counted(some.astype(bits).view(cells.dtype[names[date]]), total[some])
    return [found.get(date) or _distinct(cells[name], sizes) for date, name in enumerate(names)]


def _distinct_places(stack: Stack, keys: Array, sums: Array) -> Counted:
    """One key for each combination of layers, in an order that does not depend on the workers."""
    from ..histories.numbering import Totals

    layers = _layers_alone(stack, keys)
    totals = Totals(sums.shape[1], np.int64, layers.shape[1])
    ids = totals.add(layers, sums)
    example, order = np.empty(len(totals.sums), int), np.lexsort(totals.numbering.keys.T)
    example[ids] = np.arange(len(keys))
    return Counted(keys[example[order]], totals.sums[order])


def _land_alone(stack: Stack, counted: Counted) -> Counted:
    land = _on_land(stack, counted.keys)
    return counted if land.all() else Counted(counted.keys[land], counted.sums[land])


def _values_in(stack: Stack, counted: Counted) -> _Values:
    keys, sums = _land_alone(stack, counted)
    sizes = np.ascontiguousarray(sums[:, : size_columns(stack)])
    return _Values(_distinct_on_maps(stack, keys, sizes), _distinct_places(stack, keys, sums), len(keys))


def _all_values(tally: Tally, workers: int) -> _Values:
    stack, total = tally.stack, None
    for found in in_order(tally.parts(), partial(_values_in, stack), workers):
        if total:
            maps = [_distinct(*map(np.concatenate, zip(*both))) for both in zip(total.maps, found.maps)]
            places = _distinct_places(stack, *map(np.concatenate, zip(total.places, found.places)))
            found = _Values(maps, places, total.rows + found.rows)
        total = found
        if len(total.places.keys) > limits.HISTORIES:
            cause = f"their classes and zones have over {limits.HISTORIES:,} combinations."
            raise InputError("the layers", cause, "merge classes, leave out a layer, or run the area in parts.")
    if not total or not total.rows:
        where = stack.classes[_maps(stack)[0]].where
        raise InputError(where, "every cell of every map is nodata.", "check the nodata value.")
    return total


class Encoder:
    """Turns raw keys into a batch of histories."""

    def __init__(self, stack: Stack, found: _Values, codes: Array, place: Array) -> None:
        from ..histories.numbering import Numbering

        self.stack, self._kind, layers = stack, index_type(len(codes)), _layers_alone(stack, found.places.keys)
        self._places, self._place = Numbering(layers.shape[1]), place.astype(np.int32)
        self._places.add(layers)
        self._wide = {
            date: (values, np.searchsorted(codes, stack.classes[name].codes(values)).astype(self._kind))
            for date, (name, (values, _)) in enumerate(zip(_maps(stack), found.maps))
        }
        self._narrow = []
        for maps in _narrow_maps(stack):
            tables = np.zeros((len(maps.dates), 1 << 8 * maps.bits.itemsize), self._kind)
            for table, (values, index) in zip(tables, map(self._wide.pop, maps.dates.tolist())):
                table[values.view(maps.bits)] = index
            self._narrow.append((maps, tables))

    def indices(self, keys: Array) -> tuple[Array, Array]:
        """The classes and places of keys on land."""
        from ..histories.kernels import look_up_columns

        names = _maps(self.stack)
        classes, cells = np.empty((len(names), len(keys)), self._kind), unpack(self.stack, keys)
        for (bits, first, dates), tables in self._narrow:
            look_up_columns(tables, np.ascontiguousarray(keys).view(bits), first, dates, classes)
        for date, (values, index) in self._wide.items():
            classes[date] = index[np.searchsorted(values, cells[names[date]]).clip(max=len(values) - 1)]
        return classes, self._place[self._places.find(_layers_alone(self.stack, keys))]

    def batch(self, counted: Counted) -> Batch:
        keys, sums = _land_alone(self.stack, counted)
        return Batch(*self.indices(keys), **amounts_of(self.stack, sums))

    def rows(self, keys: Array) -> Array:
        """Each key's row in its batch, or -1."""
        land = _on_land(self.stack, keys)
        return np.where(land, np.cumsum(land) - 1, -1)


@dataclass(frozen=True)
class Decoded:
    histories: HistorySet
    encoder: Encoder
    row_of_key: Array | None  # in the order of the tally's keys, and -1 off the land; None past the limit


def decode(tally: Tally, workers: int = 1) -> Decoded:
    stack, found = tally.stack, _all_values(tally, workers)
    layers = {name: unpack(stack, found.places.keys)[name] for name in list(stack.classes)[len(stack.years) :]}
    raw = dict(zip(_maps(stack), found.maps)) | {name: Counted(own, found.places.sums) for name, own in layers.items()}
    problems, codes = Problems(), {}
    for name, (values, _) in raw.items():
        with problems.catch():
            refuse_excess(name, stack.classes[name], np.unique(values))
            codes[name] = stack.classes[name].codes(values)
    for measure, own in measured_sums(stack, found.places.sums).items():
        if bad := own[Measured.BAD].sum():
            kind, name = "rate" if measure.is_rate else "stock", measure.name.replace("_", " ")
            cause = f"{bad} cells are below {measure.least:,} or above {measure.most:,}, which is no {name} {kind}, "
            cause += "or hold their type's last value."
            fix = f"state its nodata value, and give {kind}s in {measure.unit}."
            problems.add(InputError(stack.measured[measure].where, cause, fix))
    problems.raise_any()
    labels = {name: layer.labels for name, layer in stack.classes.items() if layer.labels is not None}
    if ZONE in codes:
        codes[ZONE], labels[ZONE] = name_outside(codes.pop(ZONE), labels.get(ZONE))
    origins = {name: layer.where for name, layer in stack.classes.items()}

    def table(names: list[str], sums: Array) -> tuple[Histories, Array]:
        own = {name: codes[name] for name in names}
        return Histories([], own, labels=labels, origins=origins, **amounts_of(stack, sums)).summed_by(names)

    on_date = {year: table([name], raw[name].sums)[0] for year, name in zip(stack.years, _maps(stack))}
    places, place = table([name for name in codes if name in layers], found.places.sums)
    for name, (values, sums) in raw.items():
        for remark in stack.classes[name].remarks(values, amounts_of(stack, sums)["area_ha"]):
            warn(remark)
    all_codes = np.unique(np.concatenate([codes[name] for name in _maps(stack)]))
    encoder = Encoder(stack, found, all_codes, place)
    readers = [partial(_encoded, encoder, read) for read in tally.parts()]
    histories = HistorySet(all_codes, on_date, places, readers, found.rows, merged=False, workers=workers)
    return (
        Decoded(histories, encoder, None) if tally.totals is None else _merged(histories, encoder, tally.parts()[0]())
    )


def _encoded(encoder: Encoder, read: Callable[[], Counted]) -> Batch:
    return encoder.batch(read())


def _merged(histories: HistorySet, encoder: Encoder, counted: Counted) -> Decoded:
    """In order, with the keys of one history added up, such as those with different values for nodata."""
    keys, sums = _land_alone(encoder.stack, counted)
    classes, place = encoder.indices(keys)
    row, first = group_rows([*classes, place])
    amounts = amounts_of(encoder.stack, sum_groups(row, sums, len(first)))
    whole = Batch(classes.take(first, axis=1), place[first], **amounts)
    histories = replace(histories, readers=in_batches(whole), count=len(whole), merged=True)
    return Decoded(histories, encoder, np.append(row, -1)[encoder.rows(counted.keys)])
