"""Flows from transition matrices, which do not say which land changes twice. That has to be assumed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from .. import limits
from ..arrays import Array, ratio
from ..errors import InputError
from .flows import Dimension, Flows, Moves, RateChange, first_alike, future_areas, warn_of_cap
from .legend import Legend

_ROUNDING_HA = 1e-3


@dataclass(frozen=True)
class SurveyedLand:
    """Matrices in a method's terms. A unit is a zone, or a zone's part with one site."""

    where: str
    first_year: int
    opening_ha: Array  # (unit, class)
    yearly_ha: Array  # (year, unit, from class, to class), up to the last year with data
    period: Array  # (year, from use, to use): the first year of the matrix that gives that area
    site: dict[str, Dimension]  # of each unit
    unit_names: list[str]
    legend: Legend
    oldest_first: bool = True  # otherwise all of a class is equally likely to change


def flows_from_matrices(land: SurveyedLand, last_year: int, changes: Sequence[RateChange] = ()) -> Flows:
    years = range(land.first_year, last_year + 1)
    legend = land.legend
    class_of_kind, kind_of_class = np.unique(first_alike(legend.use_of_class, legend.attributes), return_inverse=True)
    use = legend.use_of_class[class_of_kind]
    to_kind = np.eye(len(class_of_kind))[kind_of_class]
    units, kinds = len(land.opening_ha), len(class_of_kind)
    if units * kinds * len(years) ** 2 > limits.LAND_STATES:
        raise InputError(land.where, "it has too many zones, uses and years together.", "run the zones in parts.")
    held_ha = np.zeros((units, kinds, len(years) + 1))  # a parcel for each unit, kind and year of arrival
    held_ha[:, :, 0] = land.opening_ha @ to_kind
    opening_ha, total_ha = held_ha.ravel().copy(), land.opening_ha.sum(axis=1)
    parcel = np.arange(held_ha.size).reshape(held_ha.shape)
    from_use, to_use = use[np.indices((units, kinds, kinds))[1:]]
    moves, shares, short_ha, future_ha = [], [], {}, 0.0
    for index, year in enumerate(years):
        given = min(index, len(land.yearly_ha) - 1)
        wanted_ha = to_kind.T @ land.yearly_ha[given] @ to_kind * (1 - np.eye(kinds))
        stock_ha = held_ha.sum(axis=2)
        if index > given:
            asked_ha = future_areas(year, wanted_ha * (from_use != to_use), from_use, to_use, changes)
            wanted_ha = _within_reach(asked_ha, stock_ha, use)
            short_ha[year], future_ha = (asked_ha - wanted_ha).sum(), future_ha + asked_ha.sum()
        demand_ha = wanted_ha.sum(axis=2)
        if (lacking_ha := demand_ha - stock_ha).max() > _ROUNDING_HA:
            unit, kind = np.unravel_index(lacking_ha.argmax(), lacking_ha.shape)
            raise InputError(
                land.where,
                f"in {year}, {demand_ha[unit, kind]:,.2f} ha leaves {legend.use_names[use[kind]]}"
                f"{land.unit_names[unit]}, which has only {stock_ha[unit, kind]:,.2f} ha.",
                "correct the changes or the opening areas.",
            )
        if land.oldest_first:
            taken_ha = np.clip(demand_ha[..., None] - (np.cumsum(held_ha, axis=2) - held_ha), 0, held_ha)
        else:
            taken_ha = held_ha * np.minimum(1, ratio(demand_ha, stock_ha))[..., None]
        moved_ha = taken_ha[..., None] * ratio(wanted_ha, demand_ha[..., None])[:, :, None, :]
        at = np.nonzero(moved_ha)
        period = land.period[given, use[at[1]], use[at[3]]]
        moves.append(Moves(parcel[at[:3]], parcel[at[0], at[3], index + 1], moved_ha[at], period))
        held_ha -= taken_ha
        held_ha[:, :, index + 1] = moved_ha.sum(axis=(1, 2))
        at = np.nonzero(held_ha)
        shares.append(csr_array((held_ha[at] / total_ha[at[0]], (at[0], parcel[at])), (units, held_ha.size)))
    warn_of_cap(short_ha, future_ha)
    its_unit, its_kind, _ = (index.ravel() for index in np.indices(held_ha.shape))
    return Flows(
        years,
        class_of_kind[its_kind],
        {name: trait.take(its_unit) for name, trait in land.site.items()},
        legend.attributes,
        opening_ha,
        moves,
        np.arange(units),
        lambda year: shares[year - land.first_year],
    )


def _within_reach(asked_ha: Array, stock_ha: Array, use: Array) -> Array:
    """Projected conversions by (unit, from, to), capped by the land of their use.

    Where one class runs out, the other classes of its use give the rest.
    """
    same_use = (use[:, None] == use).astype(float)
    capped_ha = asked_ha * np.minimum(1, ratio(stock_ha @ same_use, asked_ha.sum(axis=2) @ same_use))[..., None]
    own_ha = capped_ha * np.minimum(1, ratio(stock_ha, capped_ha.sum(axis=2)))[..., None]
    spare_ha = np.maximum(0, stock_ha - own_ha.sum(axis=2))
    return own_ha + same_use @ (capped_ha - own_ha) * ratio(spare_ha, spare_ha @ same_use)[..., None]
