"""A tree's size and mass (Arets et al. 2013, Annexes 1 and 2)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array


@dataclass(frozen=True)
class Equation:
    """kg = intercept + coefficient x D^p x H^q, with D in cm and H in m. All 28 published equations have this form."""

    intercept_kg: Array
    coefficient: Array
    diameter_power: Array
    height_power: Array

    def mass_kg(self, diameter_cm: Array, height_m: Array) -> Array:
        # An intercept takes the roots of the thinnest oaks below zero.
        return np.maximum(
            0, self.intercept_kg + self.coefficient * diameter_cm**self.diameter_power * height_m**self.height_power
        )


def diameter_cm(volume_m3: Array, height_m: Array, a: Array, b: Array, c: Array) -> Array:
    """From V = D^a x H^b x e^c (step 3). The published coefficients give dm3, not the m3 that the report states."""
    return np.exp((np.log(1000 * volume_m3) - b * np.log(height_m) - c) / a)


def height_share(age: Array, c7: Array, c8: Array) -> Array:
    """Dominant height as a share of the site index (steps 2 and 5)."""
    return (1 - np.exp(-c7 * age)) ** c8
