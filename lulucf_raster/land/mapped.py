"""How a batch of histories reads in a method's terms."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, group_rows, ratio
from ..histories.batches import Batch, HistorySet, index_type
from ..histories.families import as_records, by_family, matches
from ..histories.periods import PeriodSums, period_sums
from ..raster.measures import SOIL_CARBON_LAYER, Measure
from .changes import Dimension, first_alike, has_value
from .legend import Legend
from .timeline import NO_YES


@dataclass(frozen=True)
class Rows:
    """A batch of histories, as the timeline takes them."""

    classes: Array  # by (date, history): places in the legend
    acting: Array  # the same, as places in `acting_classes`
    place: Array
    traits: Array  # one number for all that is fixed in time
    zone: Array
    area_ha: Array
    measured: Array  # by (layer, history): the mean, with gaps filled; zero where nothing fills them
    fill: Array  # the same, for the cells that the layer lacks

    def __len__(self) -> int:
        return len(self.place)

    def take(self, rows: Array) -> Rows:
        acting = _columns(self.acting, rows)
        same = np.may_share_memory(self.classes, self.acting)
        classes = acting.view(self.classes.dtype) if same else _columns(self.classes, rows)
        others = {name: values[rows] for name, values in vars(self).items() if values.ndim == 1}
        measured, fill = self.measured.take(rows, axis=1), self.fill.take(rows, axis=1)
        return Rows(classes, acting, measured=measured, fill=fill, **others)


def _columns(by_date: Array, rows: Array) -> Array:
    return translated(by_date, np.broadcast_to(rows.astype(np.uint32), (len(by_date), len(rows))))


def translated(table: Array, index: Array) -> Array:
    """`table[index]` by (date, history), with one table for all dates or one for each."""
    from ..histories.kernels import look_up

    out = np.empty(index.shape, table.dtype)
    for date in range(len(index)):
        look_up(table[date] if table.ndim == 2 else table, index[date], out[date])
    return out


@dataclass(frozen=True)
class MappedLand:
    map_years: list[int]
    dates: list[int]  # each map shows 1 January of this year
    legend: Legend
    class_of: Array  # by (date, code): the place in the legend, or -1 for nodata
    site: dict[str, Dimension]  # of each place, from the layers
    derived: dict[str, Dimension]  # also of each place, but no part of "the same soil"
    zone: Dimension | None
    places: int
    reference: int | None = None  # the date whose classes give the legend's attributes for all time
    min_years: int | None = None
    has_gaps: bool = True
    measures: tuple[Measure, ...] = ()
    # For each of them: the families with gaps in it, in order, and their means.
    fills: Mapping[Measure, tuple[Array, Array]] = field(default_factory=dict)

    @property
    def attributes(self) -> dict[str, Dimension]:
        return self.legend.attributes if self.reference is None else {}

    @cached_property
    def acting_classes(self) -> Array:
        """One class for all that no pool model can tell apart."""
        return np.unique(first_alike(self.legend.use_of_class, self.attributes))

    @cached_property
    def _acts_as(self) -> Array:
        index = np.searchsorted(self.acting_classes, first_alike(self.legend.use_of_class, self.attributes))
        return index.astype(index_type(len(self.acting_classes)))

    @cached_property
    def use_of_code(self) -> Array:
        return np.append(self.legend.use_of_class, -1).astype(self.class_of.dtype)[self.class_of]

    def soil(self, with_zone: bool = True) -> Array:
        """One number for each place's layers."""
        layers = [layer.codes for name, layer in self.site.items() if with_zone or name != "zone"]
        return group_rows(layers, self.places)[0]

    def _drop_flicker(self, classes: Array, batch: Batch) -> Array:
        """In place, judging by land use. Returns the histories that it changed."""
        from ..histories.kernels import drop_flicker

        uses = translated(self.use_of_code, batch.classes)
        return drop_flicker(classes, uses, np.array(self.map_years), self.min_years)

    def codes_without_flicker(self, batch: Batch) -> tuple[Array, Array]:
        """For the tables of the maps' own codes. Where legends differ, a date needs a code of its own for the use."""
        codes, uses = batch.classes.copy(), translated(self.use_of_code, batch.classes)
        touched = self._drop_flicker(codes, batch)
        if (self.class_of != self.class_of[0]).any():
            self._drop_flicker(uses, batch)
            for own, use_of, use, mapped in zip(codes, self.use_of_code, uses, batch.classes):
                wrong = np.flatnonzero(use_of[own] != use)
                fits = use_of == use[wrong, None]
                own[wrong] = np.where(fits.any(axis=1), fits.argmax(axis=1), mapped[wrong])
        return codes, touched

    def classes(self, batch: Batch) -> Array:
        from ..histories.kernels import fill_gaps

        classes = translated(self.class_of, batch.classes)
        if self.min_years:
            self._drop_flicker(classes, batch)
        if self.has_gaps:
            fill_gaps(classes, np.array(self.map_years))
        return classes

    def uses(self, classes: Array) -> Array:
        return translated(self.legend.use_of_class.astype(index_type(len(self.legend.uses))), classes)

    def sums_by_use(self, uses: Array, area_ha: Array) -> PeriodSums:
        """For the whole area. `uses` is by (date, history)."""
        return period_sums(uses, len(self.legend.uses), np.zeros(len(area_ha), int), {"area_ha": area_ha})

    def uses_of(self, rows: Rows) -> Array:
        same = np.array_equal(self.legend.use_of_class[self.acting_classes], np.arange(len(self.acting_classes)))
        return rows.acting if same else self.uses(rows.classes)

    @cached_property
    def _fixed(self) -> tuple[Array, Array]:
        """One number for all that is fixed of each place, and a place for each number."""
        return group_rows([each.codes for each in (self.site | self.derived).values()], self.places)

    @cached_property
    def _alike_on_reference(self) -> Array:
        return first_alike(np.zeros(len(self.legend.classes), int), self.legend.attributes)

    @property
    def _trait_counts(self) -> tuple[int, int, int, int]:
        return len(self._fixed[1]), len(self.legend.classes), 2 ** len(self.measures), len(self.acting_classes)

    def traits(self, numbers: Array) -> dict[str, Dimension]:
        """What the numbers of `Rows.traits` stand for."""
        fixed, on_reference, measured, first = np.unravel_index(numbers, self._trait_counts)
        found = {name: each.take(self._fixed[1][fixed]) for name, each in (self.site | self.derived).items()}
        if self.reference is not None:
            found |= {name: each.take(on_reference) for name, each in self.legend.attributes.items()}
        for bit, measure in enumerate(self.measures):
            found[has_value(measure.name)] = Dimension(measured >> bit & 1, NO_YES)
        if SOIL_CARBON_LAYER in self.measures:  # a cell's soil carbon is that of its first use
            found["first_class"] = Dimension(self.acting_classes[first], [each.name for each in self.legend.classes])
        return {name: Dimension(c.astype(np.min_scalar_type(-len(words))), words) for name, (c, words) in found.items()}

    def rows(self, batch: Batch) -> Rows:
        classes, nothing = self.classes(batch), np.zeros(len(batch), np.int64)
        all_act = len(self.acting_classes) == len(self.legend.classes)
        acting = classes.view(f"u{classes.itemsize}") if all_act else translated(self._acts_as, classes)
        mean, fill = self._measured(batch, classes)
        on_reference = nothing if self.reference is None else self._alike_on_reference[classes[self.reference]]
        measured = sum((np.isfinite(own).astype(int) << bit for bit, own in enumerate(mean)), nothing)
        first = acting[0] if SOIL_CARBON_LAYER in self.measures else nothing
        traits = np.ravel_multi_index((self._fixed[0][batch.place], on_reference, measured, first), self._trait_counts)
        zone = self.zone.codes[batch.place] if self.zone else nothing
        return Rows(classes, acting, batch.place, traits, zone, batch.area_ha, np.nan_to_num(mean), np.nan_to_num(fill))

    def _family(self, batch: Batch, classes: Array) -> Array:
        from ..histories.kernels import fingerprints

        return fingerprints(self.soil(with_zone=False)[batch.place], classes, self.legend.use_of_class)

    def _measured(self, batch: Batch, classes: Array) -> Array:
        """By (layer, history): the mean, and what cells without a value take. NaN where nothing is known."""
        means, fills = found = np.empty((2, len(self.measures), len(batch)))
        family = self._family(batch, classes) if self.fills else np.empty(0)
        for measure, mean, fill in zip(self.measures, means, fills):
            own = batch.measured[measure]
            fill[:] = own.mean
            if measure in self.fills:
                row, at = matches(family, self.fills[measure][0])
                fill[row] = self.fills[measure][1][at]
            mean[:] = ratio(own.total + (batch.area_ha - own.area_ha) * fill, batch.area_ha, np.nan)
        return found

    def with_fills(self, histories: HistorySet) -> MappedLand:
        """A cell without a value takes the mean of the land with its uses and layers, in any zone."""
        places = histories.places
        with_gaps = (each for each in self.measures if (places.measured[each].area_ha != places.area_ha).any())
        return replace(self, fills={measure: self._family_means(measure, histories) for measure in with_gaps})

    def _family_means(self, measure: Measure, histories: HistorySet) -> tuple[Array, Array]:
        def records(batch: Batch) -> Array:
            total, covered_ha = batch.measured[measure]
            family, lacking = self._family(batch, self.classes(batch)), batch.area_ha != covered_ha
            return as_records(family=family, total=total, covered_ha=covered_ha, lacking=lacking)

        families, means = [], []
        for part in by_family(histories.each(records), histories.count):
            family, index = np.unique(part["family"], return_inverse=True)
            total, known_ha, lacking = (np.bincount(index, part[name]) for name in ("total", "covered_ha", "lacking"))
            wanted = (lacking > 0) & (known_ha > 0)
            families.append(family[wanted])
            means.append(total[wanted] / known_ha[wanted])
        order = np.argsort(family := np.concatenate(families))
        return family[order], np.concatenate(means)[order]
