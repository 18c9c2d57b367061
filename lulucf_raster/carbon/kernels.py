"""The compiled loops of the roll-up."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..raster.compiling import kernel


@kernel
def add_amount(group: Array, weight: Array, row: Array, values: Array, where: Array, sums: Array, found: Array) -> None:
    """Add each land unit's weighted value to its group, and mark the groups in which some unit is `where`."""
    for unit in range(len(group)):
        own, its_row = np.uint32(group[unit]), np.uint32(row[unit])
        sums[own] += weight[unit] * values[its_row]
        found[own] |= where[its_row]


@kernel
def add_pairs(
    group: Array, pair: Array, area_ha: Array, per_ha: Array, applies: Array, sums: Array, found: Array
) -> None:
    """Add hectares of pairs to their groups. The tables are by (pair, amount), and the sums by (group, amount)."""
    for at in range(len(group)):
        own, its_pair = np.uint32(group[at]), np.uint32(pair[at])
        for amount in range(per_ha.shape[1]):
            sums[own, amount] += area_ha[at] * per_ha[its_pair, amount]
            found[own, amount] |= applies[its_pair, amount]


@kernel
def add_product(numbers: Array, row: Array, values: Array, total: Array) -> None:
    """`total += numbers[row] * values`, without the arrays in between."""
    for unit in range(len(row)):
        total[unit] += numbers[np.uint32(row[unit])] * values[unit]
