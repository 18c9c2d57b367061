"""The years after the last map.

Each year, history (a, b, c) takes its yearly area again from (a, b, b) on the same soil, while that lasts. Here a, b
and c are land uses, so a change of class within a use neither goes on nor uses up land. Land of the very same classes
goes first.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, group_rows, ratio
from ..histories.batches import Batch, HistorySet
from ..histories.families import as_records, by_family, matches
from .changes import RateChange, first_alike, future_areas, pair_up, warn_of_cap
from .mapped import MappedLand, Rows

_ROUNDING = 1e-12
_STAYS = -1


class Given(NamedTuple):
    """Land that histories give after the last map."""

    giver: Array
    year: Array
    to_class: Array  # a place in the acting classes
    part: Array  # of the giver's land


_NOTHING = Given(np.empty(0, np.uint64), np.empty(0, np.int16), np.empty(0, np.int16), np.empty(0))


def _same_classes(land: MappedLand, rows: Rows, converts: Array) -> Array:
    """A fingerprint of each history's soil and classes, as they would be without a last conversion."""
    from ..histories.kernels import fingerprints

    alike = first_alike(land.legend.use_of_class, land.legend.attributes)
    past = fingerprints(land.soil()[rows.place], rows.classes[:-1], alike)
    return fingerprints(past, np.where(converts, rows.classes[-2], rows.classes[-1])[None], alike)


def _converts(land: MappedLand, rows: Rows) -> Array:
    return land.legend.use_of_class[rows.classes[-1]] != land.legend.use_of_class[rows.classes[-2]]


@dataclass(frozen=True)
class Projection:
    land: MappedLand
    given: Given = _NOTHING  # with fingerprints for givers, in order

    def of(self, rows: Rows) -> Given:
        """With these rows for givers, in order."""
        if not len(self.given.giver):
            return self.given._replace(giver=np.empty(0, np.int64))
        converts = _converts(self.land, rows)
        staying = np.flatnonzero(~converts)
        row, at = matches(_same_classes(self.land, rows, converts)[staying], self.given.giver)
        return Given(staying[row], *(column[at] for column in self.given[1:]))


def project(histories: HistorySet, land: MappedLand, last_year: int, scenario: Sequence[RateChange]) -> Projection:
    years = range(land.dates[-1], last_year + 1)
    if len(land.dates) == 1 or not years:
        return Projection(land)
    use_of, uses = land.legend.use_of_class[land.acting_classes], len(land.legend.uses)
    length, yearly_ha = land.dates[-1] - land.dates[-2], np.zeros((uses, uses))

    from_use, to_use = np.indices(yearly_ha.shape)

    def records(batch: Batch) -> Array:
        from ..histories.kernels import fingerprints

        rows = land.rows(batch)
        converts = _converts(land, rows)
        family = fingerprints(land.soil()[rows.place], rows.classes[:-1], land.legend.use_of_class)
        to_class = np.where(converts, rows.acting[-1].astype(np.int16), _STAYS)
        return as_records(
            family=family,
            same_classes=_same_classes(land, rows, converts),
            from_use=use_of[rows.acting[-2]],
            to_class=to_class,
            area_ha=rows.area_ha,
        )

    def counting(batches: Iterator[Array]) -> Iterator[Array]:
        for found in batches:
            takers = found[found["to_class"] != _STAYS]
            np.add.at(yearly_ha, (takers["from_use"], use_of[takers["to_class"]]), takers["area_ha"] / length)
            yield found

    parts, short_ha, wanted_ha = [_NOTHING], dict.fromkeys(years, 0.0), dict[int, Array]()
    for found in by_family(counting(histories.each(records)), histories.count):
        wanted_ha = wanted_ha or {year: future_areas(year, yearly_ha, from_use, to_use, scenario) for year in years}
        scale = {year: ratio(ha, yearly_ha) / length for year, ha in wanted_ha.items()}
        for given, moved_ha in _drawn(_with_takers_and_givers(found), use_of, scale):
            parts.append(given)
            short_ha[int(given.year[0])] -= moved_ha
    short_ha = {year: max(0, ha + wanted_ha[year].sum()) for year, ha in short_ha.items()}
    remark = " It is drawn within each zone, as a factor or an amount varies by zone." if "zone" in land.site else ""
    warn_of_cap(short_ha, sum(ha.sum() for ha in wanted_ha.values()), remark)
    columns = [np.concatenate(column) for column in zip(*parts)]
    order = np.argsort(columns[0], kind="stable")
    return Projection(land, Given(*(column[order] for column in columns)))


def _with_takers_and_givers(records: Array) -> Array:
    """Equal records are added up."""
    stays = records["to_class"] == _STAYS
    family = np.unique(records["family"], return_inverse=True)[1]
    records = records[((np.bincount(family, stays) > 0) & (np.bincount(family, ~stays) > 0))[family]]
    row, first = group_rows([np.unique(records["same_classes"], return_inverse=True)[1], records["to_class"]])
    summed = records[first]
    summed["area_ha"] = np.bincount(row, records["area_ha"])
    return summed


def _drawn(records: Array, use_of: Array, scale: dict[int, Array]) -> Iterator[tuple[Given, float]]:
    """What is given, with its hectares. `scale` makes each year's area of the last period's, by (from, to) use."""
    takers, givers = np.flatnonzero(records["to_class"] != _STAYS), np.flatnonzero(records["to_class"] == _STAYS)
    same_uses, same_classes = (np.unique(records[name], return_inverse=True)[1] for name in ("family", "same_classes"))
    area_ha, to_class = records["area_ha"], records["to_class"][takers]
    left_ha = area_ha[givers]

    def held_and_asked(family: Array, asked_ha: Array) -> tuple[Array, Array]:
        """For each taker: what its family has left, and what all of its family's takers ask."""
        held = np.bincount(family[givers], left_ha, len(family))
        return held[family[takers]], np.bincount(family[takers], asked_ha, len(family))[family[takers]]

    for year, by_use in scale.items():
        wanted_ha = area_ha[takers] * by_use[records["from_use"][takers], use_of[to_class]]
        owed_ha = wanted_ha * np.minimum(1, ratio(*held_and_asked(same_uses, wanted_ha)))
        for family in (same_classes, same_uses):
            held_ha, asked_ha = held_and_asked(family, owed_ha)
            taken_ha = owed_ha * np.minimum(1, ratio(held_ha, asked_ha))
            some = np.flatnonzero(taken_ha > _ROUNDING * wanted_ha)
            taker, giver = pair_up(family[takers[some]], family[givers])
            moved_ha = ratio(taken_ha, held_ha)[some[taker]] * left_ha[giver]
            left_ha = np.maximum(0, left_ha - np.bincount(giver, moved_ha, len(givers)))
            owed_ha = owed_ha - taken_ha
            if (real := moved_ha > 0).any():
                giving, its_year = givers[giver[real]], np.full(real.sum(), year, np.int16)
                part = moved_ha[real] / area_ha[giving]
                yield (
                    Given(records["same_classes"][giving], its_year, to_class[some[taker[real]]], part),
                    moved_ha.sum(),
                )
