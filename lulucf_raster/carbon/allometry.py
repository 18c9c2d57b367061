"""A tree's size and mass (Arets et al. 2013, Annexes 1 and 2)."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import choose_from
from ..files.tables import Table, normal, read_table

_TERMS = ("intercept_kg", "coefficient", "diameter_power", "height_power")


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


def rows_for(species: Table, wanted: Table, rows: Array, part: str | None = None) -> Array:
    """The row of `species` for each of these rows of `wanted`."""
    parts = species.text("part") if part else [None] * len(species)
    names = species.text("species")
    species.refuse_duplicates(zip(map(normal, names), parts), "species")
    index = {normal(name): row for row, (name, kind) in enumerate(zip(names, parts)) if kind == part}
    given = wanted.text("species", "")
    for row in rows:
        if normal(given[row]) not in index:
            raise wanted.error(
                row, f"{species.where} has no species '{given[row]}'.", choose_from(given[row], dict.fromkeys(names))
            )
    return np.array([index[normal(given[row])] for row in rows], int)


def equations(path: Path, plots: Table, rows: Array) -> tuple[Equation, Equation]:
    """The above-ground and below-ground equation of each plot."""
    table = read_table(path, ["species", "part", *_TERMS])
    above, below = (
        Equation(*(table.number(name)[rows_for(table, plots, rows, part)] for name in _TERMS))
        for part in ("above", "below")
    )
    return above, below


def diameter_cm(volume_m3: Array, height_m: Array, a: Array, b: Array, c: Array) -> Array:
    """From V = D^a x H^b x e^c (step 3). The published coefficients give dm3, not the m3 that the report states."""
    return np.exp((np.log(1000 * volume_m3) - b * np.log(height_m) - c) / a)


def height_share(age: Array, c7: Array, c8: Array) -> Array:
    """Dominant height as a share of the site index (steps 2 and 5)."""
    return (1 - np.exp(-c7 * age)) ** c8
