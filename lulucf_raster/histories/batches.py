"""Any number of histories, a batch at a time. Yearly maps that flicker have about as many histories as cells."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

import numpy as np

from ..arrays import NODATA, Array
from ..memory import give_back
from ..raster.measures import Measure
from .table import HasAmounts, Histories, Summed, amounts_from

BATCH_ROWS = 1 << 19
_MOST_AHEAD = 3  # each is a batch in memory, and one thread takes them in turn
Read = TypeVar("Read")
Found = TypeVar("Found")


@dataclass(frozen=True)
class Batch(HasAmounts):
    classes: Array  # by (date, history): places in the set's `codes`
    place: Array  # rows of the set's `places`
    area_ha: Array
    cells: Array | None = None
    measured: Mapping[Measure, Summed] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.place)

    def take(self, rows: Array | slice) -> Batch:
        amounts = self.each_amount(lambda values: values[rows])
        return Batch(np.ascontiguousarray(self.classes[:, rows]), self.place[rows], **amounts)


@dataclass(frozen=True)
class HistorySet:
    codes: Array  # those of all maps, in order; NODATA comes first
    on_date: dict[int, Histories]  # each map's own codes, with their land
    places: Histories  # each combination of the layers and the zone, with its land
    readers: Sequence[Callable[[], Batch]]
    count: int
    merged: bool = True  # whether the histories are in order and each stands once; past the limit they are by tile
    workers: int = 1

    @property
    def years(self) -> list[int]:
        return list(self.on_date)

    @property
    def has_gaps(self) -> bool:
        return bool(self.codes[0] == NODATA)

    @property
    def code_texts(self) -> list[str]:
        """As the tables print them. Polygon maps with a text field share their texts."""
        texts: dict[int, str] = {}
        for year, own in self.on_date.items():
            texts |= dict(zip(own.land_use(year).tolist(), map(str, own.shown(f"lu_{year}"))))
        return [texts[code] for code in self.codes.tolist()]

    @property
    def class_names(self) -> list[str]:
        """For maps without a legend."""
        return [f"Class {text}" if text.lstrip("-").isdecimal() else text for text in self.code_texts]

    def each(self, function: Callable[[Batch], Found]) -> Iterator[Found]:
        """The function's result for every batch, in order."""
        return in_order(self.readers, function, self.workers)

    def table(self, batch: Batch) -> Histories:
        """A batch with a column for each map and layer."""
        codes = {f"lu_{year}": self.codes[index] for year, index in zip(self.years, batch.classes)}
        codes |= {name: column[batch.place] for name, column in self.places.codes.items()}
        return replace(self.places, years=self.years, codes=codes, **amounts_from(batch.amounts, batch.measured))


def in_order(readers: Sequence[Callable[[], Read]], function: Callable[[Read], Found], workers: int) -> Iterator[Found]:
    """A few results are worked out ahead, on threads."""
    if len(readers) == 1:
        yield function(readers[0]())
        return

    def work(read: Callable[[], Read]) -> Found:
        return function(read())

    with ThreadPoolExecutor(workers) as pool:
        ahead: deque[Future[Found]] = deque()
        for read in readers:
            ahead.append(pool.submit(work, read))
            if len(ahead) > min(workers, _MOST_AHEAD):
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()
    give_back()


def index_type(count: int) -> np.dtype:
    return np.min_scalar_type(count - 1)


def in_batches(whole: Batch) -> list[Callable[[], Batch]]:
    return [partial(whole.take, slice(start, start + BATCH_ROWS)) for start in range(0, len(whole), BATCH_ROWS)]


def from_table(table: Histories) -> HistorySet:
    maps = [f"lu_{year}" for year in table.years]
    on_date = {year: table.summed_by([name])[0] for year, name in zip(table.years, maps)}
    codes = np.unique(np.concatenate([own.codes[name] for name, own in zip(maps, on_date.values())]))
    classes = np.array([np.searchsorted(codes, table.codes[name]).astype(index_type(len(codes))) for name in maps])
    places, place = table.summed_by([name for name in table.codes if name not in maps])
    whole = Batch(classes, place.astype(np.int32), table.area_ha, table.cells, table.measured)
    return HistorySet(codes, on_date, places, in_batches(whole), len(table))
