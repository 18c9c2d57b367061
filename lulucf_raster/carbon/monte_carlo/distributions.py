"""The random inputs of a run: rows of a factor, or the area of one group of land."""

from __future__ import annotations

import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...arrays import Array, ratio
from ...methods.schema import Uncertainty
from ..inventory import Inventory

Z95 = 1.959964


def multiplier(distribution: str, percent: Array | float, quantile: Array, signed: bool = False) -> Array:
    """What a value is multiplied by at a quantile. But for a tail cut off at zero, its mean is 1."""
    spread = np.asarray(percent) / 100
    if distribution in ("uniform", "triangular"):
        return lopsided_multiplier(distribution, percent, percent, quantile)
    deviation = spread / Z95
    if distribution == "lognormal":
        sigma = np.sqrt(np.log1p(deviation**2))
        return np.exp(sigma * special.ndtri(quantile) - sigma**2 / 2)
    if signed:
        return 1 + deviation * special.ndtri(quantile)
    below_zero = special.ndtr(-1 / np.maximum(deviation, 1e-9))
    return np.maximum(0, 1 + deviation * special.ndtri(below_zero + quantile * (1 - below_zero)))


def lopsided_multiplier(
    distribution: str, low_percent: Array | float, high_percent: Array | float, quantile: Array, signed: bool = False
) -> Array:
    """The same for a range with two ends. The value itself is the median, or the peak of a triangle."""
    low, high = np.asarray(low_percent) / 100, np.asarray(high_percent) / 100
    score = special.ndtri(quantile) / Z95  # -1 and 1 at the ends of the 95% interval
    if distribution == "uniform":
        change = quantile * (low + high) - low
    elif distribution == "triangular":
        rising, falling = np.sqrt(quantile * (low + high) * low), np.sqrt((1 - quantile) * (low + high) * high)
        change = np.where(quantile < ratio(low, low + high), rising - low, high - falling)
    elif distribution == "lognormal":
        change = np.where(score < 0, 1 - low, 1 + high) ** np.abs(score) - 1
    else:
        change = score * np.where(score < 0, low, high)
    return 1 + change if signed else np.maximum(0, 1 + change)


@dataclass(frozen=True)
class Variable:
    """Values that one random number moves together."""

    input: str
    part: str
    rows: Array  # places among the factor's values, or group of areas
    spreads: list[Uncertainty]  # of each of those; all have one shape
    is_area: bool = False
    signed: bool = False  # whether the value may change its sign

    def at(self, quantile: Array) -> Array:
        """Multipliers by (quantile, row)."""
        shape = self.spreads[0].distribution
        percent, low, high = np.array([(s.percent, s.low_percent, s.high_percent) for s in self.spreads], float).T
        even = multiplier(shape, np.nan_to_num(percent), quantile[:, None], self.signed)
        return np.where(np.isnan(percent), lopsided_multiplier(shape, low, high, quantile[:, None], self.signed), even)

    def draw(self, draws: int, seed: int) -> Array:
        # A stream of its own, so that a new distribution elsewhere leaves these draws as they were.
        generator = np.random.default_rng([seed, zlib.crc32(f"{self.input}/{self.part}".encode())])
        return self.at(generator.uniform(1e-12, 1 - 1e-12, draws))


def factor_variables(inventory: Inventory) -> Iterator[Variable]:
    """For the rows and formulas that acted on land and have a distribution."""
    for name, used in inventory.tally.rows.items():
        factor = inventory.method.quantities[name]
        if factor.formula and factor.uncertainty:
            for place in range(inventory.central[name].size):
                yield Variable(name, str(place), np.array([place]), [factor.uncertainty], signed=factor.signed)
        parts: defaultdict[str, dict[int, Uncertainty]] = defaultdict(dict)
        for index in sorted(used):
            row = factor.rows[index]
            if spread := factor.uncertainty_of(row):
                apart = [row.keys[factor.by.index(key)] for key in spread.per if key in factor.by]
                parts[", ".join([*apart, "added"] if row.added else apart)][index] = spread
        for part, spreads in parts.items():
            yield Variable(name, part, np.array(list(spreads)), list(spreads.values()), signed=factor.signed)
