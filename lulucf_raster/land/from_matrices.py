"""Land changes from transition matrices, which do not say which land changes twice. That has to be assumed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import limits
from ..arrays import Array, ratio
from ..errors import InputError
from .changes import Conversions, Dimension, Held, LandChanges, RateChange, first_alike, future_areas, warn_of_cap
from .legend import Legend

_ROUNDING_HA = 1e-3


@dataclass(frozen=True)
class SurveyedLand:
    """Matrices in a method's terms. A place is a zone, or a zone's part with one site."""

    where: str
    first_year: int
    classes: Array  # those of the legend that occur; the arrays below have only these
    opening_ha: Array  # (place, class)
    yearly_ha: Array  # (year, place, from class, to class), up to the last year with data
    period: Array  # (year, from use, to use): the first year of the matrix that gives that area
    site: dict[str, Dimension]  # of each place
    place_names: list[str]
    zone: Dimension | None
    legend: Legend
    oldest_first: bool = True  # otherwise all of a class is equally likely to change


def changes_from_matrices(land: SurveyedLand, last_year: int, scenario: Sequence[RateChange] = ()) -> LandChanges:
    years = range(land.first_year, last_year + 1)
    legend = land.legend
    acting_classes, acts_as = np.unique(
        first_alike(legend.use_of_class, legend.attributes)[land.classes], return_inverse=True
    )
    use = legend.use_of_class[acting_classes]
    to_acting = np.eye(len(acting_classes))[acts_as]
    places, classes = len(land.opening_ha), len(acting_classes)
    if places * classes * len(years) ** 2 > limits.LAND_UNITS:
        raise InputError(land.where, "it has too many zones, uses and years together.", "run the zones in parts.")
    held_ha = np.zeros((places, classes, len(years) + 1))  # a cohort for each place, class and year of arrival
    held_ha[:, :, 0] = land.opening_ha @ to_acting
    zone = land.zone.codes if land.zone else np.zeros(places, int)
    cohort = np.arange(held_ha.size).reshape(held_ha.shape)
    at = np.nonzero(held_ha)
    opening = Held(zone[at[0]], cohort[at], held_ha[at])
    from_use, to_use = use[np.indices((places, classes, classes))[1:]]
    conversions, held, short_ha, future_ha = [], [], {}, 0.0
    for index, year in enumerate(years):
        given = min(index, len(land.yearly_ha) - 1)
        wanted_ha = to_acting.T @ land.yearly_ha[given] @ to_acting * (1 - np.eye(classes))
        stock_ha = held_ha.sum(axis=2)
        if index > given:
            asked_ha = future_areas(year, wanted_ha * (from_use != to_use), from_use, to_use, scenario)
            wanted_ha = _within_reach(asked_ha, stock_ha, use)
            short_ha[year], future_ha = (asked_ha - wanted_ha).sum(), future_ha + asked_ha.sum()
        demand_ha = wanted_ha.sum(axis=2)
        if (lacking_ha := demand_ha - stock_ha).max() > _ROUNDING_HA:
            place, acting = np.unravel_index(lacking_ha.argmax(), lacking_ha.shape)
            raise InputError(
                land.where,
                f"in {year}, {demand_ha[place, acting]:,.2f} ha leaves {legend.use_names[use[acting]]}"
                f"{land.place_names[place]}, which has only {stock_ha[place, acting]:,.2f} ha.",
                "correct the changes or the opening areas.",
            )
        if land.oldest_first:
            taken_ha = np.clip(demand_ha[..., None] - (np.cumsum(held_ha, axis=2) - held_ha), 0, held_ha)
        else:
            taken_ha = held_ha * np.minimum(1, ratio(demand_ha, stock_ha))[..., None]
        moved_ha = taken_ha[..., None] * ratio(wanted_ha, demand_ha[..., None])[:, :, None, :]
        at = np.nonzero(moved_ha)
        period = land.period[given, use[at[1]], use[at[3]]]
        conversions.append(Conversions(cohort[at[:3]], cohort[at[0], at[3], index + 1], moved_ha[at], period))
        held_ha -= taken_ha
        held_ha[:, :, index + 1] = moved_ha.sum(axis=(1, 2))
        at = np.nonzero(held_ha)
        held.append(Held(zone[at[0]], cohort[at], held_ha[at]))
    warn_of_cap(short_ha, future_ha)
    its_place, its_class, _ = (index.ravel() for index in np.indices(held_ha.shape))
    return LandChanges(
        years,
        acting_classes[its_class],
        {name: trait.take(its_place) for name, trait in land.site.items()},
        legend.attributes,
        opening,
        conversions,
        held,
        land.zone.words if land.zone else None,
    )


def _within_reach(asked_ha: Array, stock_ha: Array, use: Array) -> Array:
    """Projected conversions by (place, from, to), capped by the land of their use.

    Where one class runs out, the other classes of its use give the rest.
    """
    same_use = (use[:, None] == use).astype(float)
    capped_ha = asked_ha * np.minimum(1, ratio(stock_ha @ same_use, asked_ha.sum(axis=2) @ same_use))[..., None]
    own_ha = capped_ha * np.minimum(1, ratio(stock_ha, capped_ha.sum(axis=2)))[..., None]
    spare_ha = np.maximum(0, stock_ha - own_ha.sum(axis=2))
    return own_ha + same_use @ (capped_ha - own_ha) * ratio(spare_ha, spare_ha @ same_use)[..., None]
