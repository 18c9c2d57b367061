"""The pool models. Importing a module here registers its models."""

from . import (
    biomass,
    dead_matter,
    fire,
    general,
    mineral_soil,
    nitrogen,
    organic_soil,
    perennials,
    plantations,
    removals,
    wood_products,
)
from .base import MODELS

__all__ = [
    "MODELS",
    "biomass",
    "dead_matter",
    "fire",
    "general",
    "mineral_soil",
    "nitrogen",
    "organic_soil",
    "perennials",
    "plantations",
    "removals",
    "wood_products",
]
