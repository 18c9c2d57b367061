"""Classes, the land uses they belong to, and the six reporting categories."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..names import normal
from .changes import Dimension

CATEGORIES = ("Forest Land", "Cropland", "Grassland", "Wetlands", "Settlements", "Other Land")
FOREST_LAND = 0
ACTIVITIES = ("other", "AR", "D", "FM")
OTHER, AR, D, FM = range(4)


@dataclass(frozen=True)
class Use:
    """A land use. A change between classes of one use is no conversion."""

    name: str
    category: str
    wooded: bool = False
    kyoto_forest: bool = False
    soil_like: str | None = None  # the use whose soil this one shares


@dataclass(frozen=True)
class LandClass:
    code: int
    name: str
    use: str
    attributes: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Legend:
    uses: list[Use]
    classes: list[LandClass]

    @cached_property
    def use_names(self) -> list[str]:
        return [use.name for use in self.uses]

    @cached_property
    def use_of_class(self) -> Array:
        return np.array([self.use_names.index(c.use) for c in self.classes], np.int16)

    @cached_property
    def category(self) -> Array:
        return np.array([CATEGORIES.index(use.category) for use in self.uses], np.int8)

    @cached_property
    def wooded(self) -> Array:
        return np.array([use.wooded or use.kyoto_forest for use in self.uses])

    @cached_property
    def kyoto_forest(self) -> Array:
        return np.array([use.kyoto_forest for use in self.uses])

    @cached_property
    def soil_use(self) -> Array:
        return np.array([self.use_names.index(use.soil_like or use.name) for use in self.uses], np.int16)

    @cached_property
    def attributes(self) -> dict[str, Dimension]:
        """The legend's extra columns, with a value for each class."""
        return {name: Dimension.of([c.attributes[name] for c in self.classes]) for name in self.classes[0].attributes}

    def find_class(self, word: str) -> int | None:
        """The class with this code or name, or else the first of the use or category with this name."""
        category = {use.name: use.category for use in self.uses}
        described = [(str(c.code), c.name, c.use, category[c.use]) for c in self.classes]
        for names in zip(*described):
            for index, name in enumerate(names):
                if name == word or (not name.lstrip("-").isdigit() and normal(name) == normal(word)):
                    return index
        return None

    def find_uses(self, word: str) -> Array:
        """Which uses a name stands for: one use, or all of a category."""
        named = np.array([normal(use.name) == normal(word) for use in self.uses])
        return named if named.any() else np.array([normal(use.category) == normal(word) for use in self.uses])
