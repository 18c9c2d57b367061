"""The histories of a run folder: histories.csv, or past its limit histories.nc."""

from __future__ import annotations

import json
import threading
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..arrays import Array
from ..errors import InputError
from ..files.write import cell_texts
from ..notes import warn
from .batches import BATCH_ROWS, Batch, HistorySet, index_type
from .periods import PeriodSums, add_up, period_sums
from .table import AMOUNTS, Columns, Histories
from .transitions import sums_by_place

CSV, NETCDF = "histories.csv", "histories.nc"
_ROWS_AT_ONCE = 1 << 15
_ONE_AT_A_TIME = threading.Lock()  # the NetCDF library is not safe for threads
_ABOUT = (
    "code[class_index[history, date]] is a history's class on a map, and place_index its row among the places. "
    "The same history may stand several times."
)


def describe_histories(histories: HistorySet) -> dict[str, dict[str, object]]:
    """Their part of run.json."""
    if not histories.merged:
        warn(f"The maps have over {limits.HISTORIES:,} histories, so they are stored in {NETCDF}, not {CSV}.")
    places = histories.places
    cells = {} if places.cells is None else {"cells": int(places.cells.sum())}
    found = {"file": CSV if histories.merged else NETCDF, "rows": histories.count, "area_ha": places.area_ha.sum()}
    return {"histories": found | cells}


def as_table(histories: HistorySet) -> dict[str, Callable[[], Columns]]:
    """For a result, which makes the table only if it is asked for."""

    def columns() -> Columns:
        parts = list(histories.each(lambda batch: histories.table(batch).columns()))
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    return {"histories": columns} if histories.merged else {}


def write_histories(path_of: Callable[[str], Path], histories: HistorySet) -> PeriodSums:
    """Returns their sums by place, which can be had in the same pass."""
    if histories.merged:
        _write_csv(path_of(CSV), histories)
        return sums_by_place(histories)
    try:
        return _write_netcdf(path_of(NETCDF), histories)
    except RuntimeError as error:  # how the library reports a full disk
        raise OSError(f"{NETCDF}: {error}") from None


def _padded(column: Array) -> Array:
    """Each value's text and a comma, as a row of bytes that is filled up with zeros."""
    texts = np.array([f"{text},".encode() for text in cell_texts(column)])
    return texts.view(np.uint8).reshape(len(texts), -1)


def _write_csv(path: Path, histories: HistorySet) -> None:
    """Each code is formatted once, which makes a million rows of forty dates a matter of seconds."""
    places, count = histories.places, len(histories.codes)
    maps = []
    for year, own in histories.on_date.items():
        texts = _padded(own.shown(f"lu_{year}"))
        maps.append(np.zeros((count, texts.shape[1]), np.uint8))
        maps[-1][np.searchsorted(histories.codes, own.codes[f"lu_{year}"])] = texts
    layers = [_padded(places.shown(name)) for name in places.codes]

    def as_text(batch: Batch) -> bytes:
        parts = []
        for start in range(0, len(batch), _ROWS_AT_ONCE):
            some = batch.take(slice(start, start + _ROWS_AT_ONCE))
            columns = [texts[index] for texts, index in zip(maps, some.classes)]
            columns += [texts[some.place] for texts in layers]
            for values in Histories([], {}, **some.amounts).columns().values():  # type: ignore[arg-type]
                distinct, index = np.unique(values, return_inverse=True)
                columns.append(_padded(distinct)[index])
            columns[-1][columns[-1] == ord(",")] = ord("\n")
            text = np.hstack(columns)
            parts.append(text[text != 0].tobytes())
        return b"".join(parts)

    names = [*(f"lu_{year}" for year in histories.years), *places.columns()]
    with path.open("wb") as file:
        file.write((",".join(cell_texts(np.array(names, object))) + "\n").encode())
        file.writelines(histories.each(as_text))


def _as_json(table: Histories) -> dict[str, object]:
    amounts = {name: values.tolist() for name in AMOUNTS if (values := getattr(table, name)) is not None}
    return {"codes": {name: codes.tolist() for name, codes in table.codes.items()}, "amounts": amounts}


def _write_netcdf(path: Path, histories: HistorySet) -> PeriodSums:
    import netCDF4

    places, dates = histories.places, len(histories.years)
    with netCDF4.Dataset(path, "w") as file:
        file.comment = _ABOUT
        for name, size in {"date": dates, "code": len(histories.codes), "history": histories.count}.items():
            file.createDimension(name, size)
        file.createVariable("date", "i4", "date")[:] = histories.years
        file.createVariable("code", "i8", "code")[:] = histories.codes
        small = {"places": _as_json(places), "maps": [_as_json(own) for own in histories.on_date.values()]}
        file.tables = json.dumps(small | {"labels": places.labels})
        chunk = min(BATCH_ROWS, histories.count)
        packed: dict[str, Any] = {"compression": "zlib", "complevel": 1, "fill_value": False}
        kind = index_type(len(histories.codes))
        classes = file.createVariable(
            "class_index", kind, ("history", "date"), chunksizes=(min(chunk, 1 << 14), dates), **packed
        )
        kinds = {"place_index": "i4"} | {
            name: values.dtype for name in AMOUNTS if (values := getattr(places, name)) is not None
        }
        others = [
            file.createVariable(name, kind, "history", chunksizes=[chunk], **packed) for name, kind in kinds.items()
        ]

        def prepared(batch: Batch) -> tuple[list[Array], PeriodSums]:
            sums = period_sums(batch.classes, len(histories.codes), batch.place, batch.amounts)
            return [np.ascontiguousarray(batch.classes.T), batch.place, *batch.amounts.values()], sums

        def written() -> Iterator[PeriodSums]:
            start = 0
            for columns, sums in histories.each(prepared):
                rows = slice(start, start := start + len(columns[0]))
                with _ONE_AT_A_TIME:
                    for variable, values in zip([classes, *others], columns):
                        variable[rows] = values
                yield sums

        return add_up(written())


def _read_batch(path: Path, rows: slice) -> Batch:
    import netCDF4

    with _ONE_AT_A_TIME, netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        amounts = {name: file[name][rows] for name in AMOUNTS if name in file.variables}
        return Batch(np.ascontiguousarray(file["class_index"][rows].T), file["place_index"][rows], **amounts)


def read_netcdf(path: Path) -> HistorySet:
    import netCDF4

    try:
        with _ONE_AT_A_TIME, netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            years, codes, small = file["date"][:].tolist(), file["code"][:], json.loads(file.tables)
            count = len(file.dimensions["history"])
    except (OSError, IndexError, KeyError, AttributeError) as error:
        raise InputError(path, f"it holds no histories of a run ({error}).", f"name a run's {NETCDF}.") from None

    def table(stored: dict[str, dict[str, list[float]]]) -> Histories:
        columns = {name: np.array(values, np.int64) for name, values in stored["codes"].items()}
        amounts = {name: np.array(values) for name, values in stored["amounts"].items()}
        origins = {name: f"{path}, {name}" for name in columns}
        return Histories([], columns, labels=small["labels"], origins=origins, **amounts)

    readers = [partial(_read_batch, path, slice(start, start + BATCH_ROWS)) for start in range(0, count, BATCH_ROWS)]
    on_date = dict(zip(years, map(table, small["maps"])))
    return HistorySet(codes, on_date, table(small["places"]), readers, count, merged=False, workers=2)
