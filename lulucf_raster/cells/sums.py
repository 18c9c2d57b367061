"""The fixed-point sums that the overlay keeps for each history."""

from enum import IntEnum

from .. import limits

WEIGHT_STEPS = 1 << 26  # steps in the largest cell's area
CARBON_STEPS = 10_000  # steps in 1 t C/ha on the largest cell
CARBON_TOO_HIGH = limits.SOIL_CARBON_TC_HA


class Sum(IntEnum):
    CELLS = 0
    WEIGHT = 1
    CARBON = 2
    CARBON_WEIGHT = 3  # of the cells that have a soil carbon value
    BAD_CARBON = 4  # cells whose value is negative or too high
