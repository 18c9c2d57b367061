"""The pool models. Importing a module here registers its models."""

from . import biomass, dead_matter, fire, general, mineral_soil, organic_soil, plantations
from .base import MODELS, Flux

__all__ = ["MODELS", "Flux", "biomass", "dead_matter", "fire", "general", "mineral_soil", "organic_soil", "plantations"]
