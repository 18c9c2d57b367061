"""The compiled loop of the roll-up."""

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
