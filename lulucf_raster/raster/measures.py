"""Layers that hold a stock or a rate for each cell, such as soil carbon. The overlay sums them for each history."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from .. import limits
from ..arrays import Array

SOIL_CARBON = "soil_carbon"


@dataclass(frozen=True)
class Measure:
    name: str
    unit: str  # for an area, as in t C/ha
    signed: bool = False

    @property
    def _unit_in_names(self) -> str:
        return re.sub(r"\W+", "_", re.sub(r"\bt ?c\b", "tc", self.unit.lower()))

    @property
    def column(self) -> str:
        """The mean of the cells that have a value."""
        return f"{self.name}_{self._unit_in_names}"

    @property
    def total(self) -> str:
        """The sum of value x hectares."""
        return f"{self.name}_{self._unit_in_names.replace('_ha', '', 1)}"

    @property
    def area(self) -> str:
        """The hectares that have a value."""
        return f"{self.name}_area_ha"

    def is_in(self, unit: str) -> bool:
        """Whether a file's unit is this one, as Mg C ha-1 is t C/ha."""
        return _spelt_out(unit) == _spelt_out(self.unit)

    @property
    def is_rate(self) -> bool:
        return "_yr" in self._unit_in_names

    @property
    def most(self) -> int:
        """A cell beyond this is a nodata value that nobody stated, or is in another unit."""
        in_tonnes = self._unit_in_names.startswith(("t_", "tc_"))
        return limits.RATE_T_HA_YR if self.is_rate and in_tonnes else limits.STOCK_T_HA

    @property
    def least(self) -> int:
        return -self.most if self.signed else 0


def _spelt_out(unit: str) -> str:
    unit = re.sub(r"Mg|[Tt]on(ne)?s?", "t", unit).lower().replace("year", "yr").replace("hectare", "ha")
    return re.sub(r"[\s.]", "", re.sub(r"(ha|yr)\^?(-1|⁻¹)", r"/\1", unit).replace(" per ", "/"))


SOIL_CARBON_LAYER = Measure(SOIL_CARBON, "t C/ha")


@dataclass(frozen=True)
class Range:
    """The values that a layer of numbers may hold."""

    least: float = -np.inf
    most: float = np.inf

    def as_stored(self, dtype: np.dtype, scaling: tuple[float, float]) -> Range:
        """Before a file's scale and offset."""
        least, most = sorted((end - scaling[1]) / (scaling[0] or 1) for end in (self.least, self.most))
        if dtype.kind in "iu" and dtype.itemsize > 1:  # such a type's last value is nodata that nobody stated
            least, most = max(least, np.iinfo(dtype).min + (dtype.kind == "i")), min(most, np.iinfo(dtype).max - 1)
        return Range(least, most)

    def flagged(self, cells: Array) -> Array:
        """With the others so large that neither a mean nor a scale can hide them."""
        return np.where((cells < self.least) | (cells > self.most), np.float32(1e30), cells)
