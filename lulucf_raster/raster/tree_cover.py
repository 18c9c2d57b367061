"""Maps from forest products: a threshold on tree cover, and a year of loss over a base map."""

from __future__ import annotations

from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from .. import limits
from ..arrays import Array
from ..errors import InputError
from ..notes import warn
from .derived import Classified, Continuous
from .grid import Tile
from .layer import Layer, Read, Source, Wrapper, cells_of
from .measures import Range
from .shared import Shared

NOT_FOREST, FOREST, CLEARED = 1, 2, 999
PERCENTAGES = Range(0, 100.0001)  # a file's scale may be rounded
_NO_PERCENTAGE = 255  # refused in `codes`, which sees only the land that counts
_NEVER, _UNKNOWN = 9999, 0


class TreeCover(Classified):
    """Tree cover in percent as FOREST or NOT_FOREST."""

    def __init__(self, inner: Continuous, min_cover: float) -> None:
        super().__init__(inner)
        self.min_cover = min_cover

    def classify(self, measured: Array, out: Array) -> None:
        out[...] = np.select([measured >= self.min_cover, measured >= 0], [FOREST, NOT_FOREST], self.fill)
        out[(measured < 0) | (measured > 100)] = _NO_PERCENTAGE

    def codes(self, values: Array) -> Array:
        if (values == _NO_PERCENTAGE).any():
            cause = "some cells are below 0, above 100 or their type's last value, which is no tree cover in percent."
            raise InputError(self.where, cause, "state the values that mean water or no data as nodata.")
        return super().codes(values)

    def remarks(self, values: Array, area_ha: Array) -> list[str]:
        if set(values[values != self.fill].tolist()) != {NOT_FOREST}:
            return []
        return [
            f"{self.where}: it gives no forest at min_cover = {self.min_cover:g}. "
            f"If its cover is a fraction of 1, give {self.min_cover / 100:g}."
        ]


def warn_if_bare_is_nodata(source: Source, nodata: Container[float]) -> None:
    if 0 in nodata:
        warn(f"{source}: 0 is its nodata value, so land without trees is in no total. If 0 is bare land, remove that.")


@dataclass(frozen=True)
class Loss:
    """A raster of the year in which each cell was cleared."""

    source: Source
    first_year: int
    last_year: int
    code: int = CLEARED  # what cleared land becomes
    of: tuple[int, ...] = ()  # the codes that can be cleared; by default all, or the forest of a tree cover
    base_year: int = 0

    @property
    def dates(self) -> range:
        """A map is of 1 January, so a year's loss first shows on the next year's."""
        return range(self.base_year + 1, self.last_year + 2)


class _Years(Layer):
    """The calendar year of loss."""

    def __init__(self, inner: Layer, first_year: int) -> None:
        self.inner, self.first_year, self.where = inner, first_year, inner.where
        self.dtype, self.fill = np.dtype("u2"), _UNKNOWN
        self.no_value = _NEVER if 0 in inner.nodata else _UNKNOWN
        if self.no_value == _NEVER:
            warn(f"{self.where}: 0 is its nodata value, so land that it does not cover counts as not cleared.")

    @contextmanager
    def open(self) -> Iterator[Read]:
        with self.inner.open() as read_inner:

            def read(tile: Tile, out: Array) -> None:
                cells = cells_of(self.inner, read_inner, tile)
                missing = self.inner.is_nodata(cells)
                lost = ~missing & (cells != 0)
                given = self.inner.codes(cells[lost])
                years = np.where((given > 0) & (given < 100), given + 2000, given)
                if (wrong := given[(years < limits.FIRST_YEAR) | (years > limits.LAST_YEAR)]).size:
                    fix = "give 0 for no loss, and years as 2003 or as 3; or state that value as nodata."
                    raise InputError(self.where, f"it holds {wrong[0]}, which is no year of loss.", fix)
                out[...] = np.where(missing, self.no_value, _NEVER)
                out[lost] = np.where(years < self.first_year, _NEVER, years)

            yield read


class _AfterLoss(Wrapper):
    """The base map on a later date. Where the year of loss is not known, neither is the class."""

    def __init__(self, base: Layer, years: Layer, loss: Loss, of: tuple[int, ...], date: int) -> None:
        super().__init__(base)
        self.years, self.code, self.of, self.date = years, loss.code, of, date
        self.where = f"{base.where} with the loss of {years.where}"
        self.make_room_for_nodata()
        self.dtype = np.result_type(self.dtype, np.min_scalar_type(loss.code))

    @contextmanager
    def open(self) -> Iterator[Read]:
        with self.inner.open() as read_base, self.years.open() as read_years:

            def read(tile: Tile, out: Array) -> None:
                base, years = cells_of(self.inner, read_base, tile), cells_of(self.years, read_years, tile)
                out[...] = base
                clearable = np.isin(base, self.of) if self.of else ~self.inner.is_nodata(base)
                out[clearable & (years < self.date)] = self.code
                out[clearable & (years == _UNKNOWN)] = self.fill

            yield read


def after_loss(base: Layer, years: Layer, loss: Loss, is_tree_cover: bool) -> dict[int, Layer]:
    """The map of the base year and of each of the loss's dates."""
    if loss.code in (base.fill, *base.nodata):
        raise InputError(
            base.where, f"{loss.code} is its nodata value.", "give cleared land another `code` in `loss`, such as 9999."
        )
    base, years = Shared(base), Shared(_Years(years, loss.first_year))
    of = loss.of or ((FOREST,) if is_tree_cover else ())
    return {loss.base_year: base} | {date: _AfterLoss(base, years, loss, of, date) for date in loss.dates}
