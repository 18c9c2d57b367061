"""The pool models. Importing a module here registers its models."""

from . import biomass, dead_matter, fire, general, mineral_soil, organic_soil, plantations
from .base import MODELS

__all__ = ["MODELS", "biomass", "dead_matter", "fire", "general", "mineral_soil", "organic_soil", "plantations"]
