"""Flows from transition matrices, which do not say which land changes twice. That has to be assumed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from .. import limits
from ..arrays import Array, ratio
from ..errors import InputError
from .flows import Dimension, Flows, Moves, RateChange, future_areas, kinds_of_class, warn_of_cap

_ROUNDING_HA = 1e-3


@dataclass(frozen=True)
class SurveyedLand:
    """Matrices in a method's terms. A unit is a zone, or a zone's part with one site."""

    where: str
    first_year: int
    opening_ha: Array  # (unit, class)
    yearly_ha: Array  # (year, unit, from class, to class), up to the last year with data
    site: dict[str, Dimension]  # of each unit
    unit_names: list[str]
    use_of_class: Array
    attributes: dict[str, Dimension]
    class_names: list[str]
    oldest_first: bool = True  # otherwise all of a class is equally likely to change


def flows_from_matrices(land: SurveyedLand, last_year: int, changes: Sequence[RateChange] = ()) -> Flows:
    years = range(land.first_year, last_year + 1)
    kind_of_class, class_of_kind = kinds_of_class(land.use_of_class, land.attributes)
    to_kind = np.eye(len(class_of_kind))[kind_of_class]
    units, kinds = len(land.opening_ha), len(class_of_kind)
    if units * kinds * len(years) ** 2 > limits.LAND_STATES:
        raise InputError(land.where, "it has too many zones, uses and years together.", "run the zones in parts.")
    held_ha = np.zeros((units, kinds, len(years) + 1))  # a parcel for each unit, kind and year of arrival
    held_ha[:, :, 0] = land.opening_ha @ to_kind
    opening_ha, total_ha = held_ha.ravel().copy(), land.opening_ha.sum(axis=1)
    parcel = np.arange(held_ha.size).reshape(held_ha.shape)
    from_use, to_use = np.broadcast_arrays(
        *land.use_of_class[class_of_kind][np.indices((kinds, kinds))], np.empty((units, 1, 1))
    )[:2]
    moves, shares, short_ha, future_ha = [], [], {}, 0.0
    for index, year in enumerate(years):
        wanted_ha = to_kind.T @ land.yearly_ha[min(index, len(land.yearly_ha) - 1)] @ to_kind * (1 - np.eye(kinds))
        projected = index >= len(land.yearly_ha)
        if projected:
            wanted_ha = future_areas(year, wanted_ha, from_use, to_use, changes)
        demand_ha, stock_ha = wanted_ha.sum(axis=2), held_ha.sum(axis=2)
        lacking_ha = np.maximum(0, demand_ha - stock_ha)
        if projected:
            short_ha[year], future_ha = lacking_ha.sum(), future_ha + demand_ha.sum()
        elif lacking_ha.max() > _ROUNDING_HA:
            unit, kind = np.unravel_index(lacking_ha.argmax(), lacking_ha.shape)
            raise InputError(
                land.where,
                f"in {year}, {demand_ha[unit, kind]:,.2f} ha leaves {land.class_names[class_of_kind[kind]]}"
                f"{land.unit_names[unit]}, which has only {stock_ha[unit, kind]:,.2f} ha.",
                "correct the changes or the opening areas.",
            )
        if land.oldest_first:
            taken_ha = np.clip(demand_ha[..., None] - (np.cumsum(held_ha, axis=2) - held_ha), 0, held_ha)
        else:
            taken_ha = held_ha * np.minimum(1, ratio(demand_ha, stock_ha))[..., None]
        moved_ha = taken_ha[..., None] * ratio(wanted_ha, demand_ha[..., None])[:, :, None, :]
        at = np.nonzero(moved_ha)
        moves.append(Moves(parcel[at[:3]], parcel[at[0], at[3], index + 1], moved_ha[at]))
        held_ha -= taken_ha
        held_ha[:, :, index + 1] = moved_ha.sum(axis=(1, 2))
        at = np.nonzero(held_ha)
        shares.append(csr_array((held_ha[at] / total_ha[at[0]], (at[0], parcel[at])), (units, held_ha.size)))
    warn_of_cap(short_ha, future_ha)
    its_unit, its_kind, _ = (index.ravel() for index in np.indices(held_ha.shape))
    return Flows(
        years,
        land.use_of_class[class_of_kind[its_kind]],
        {name: trait.take(its_unit) for name, trait in land.site.items()}
        | {name: attribute.take(class_of_kind[its_kind]) for name, attribute in land.attributes.items()},
        opening_ha,
        moves,
        np.arange(units),
        lambda year: shares[year - land.first_year],
    )
