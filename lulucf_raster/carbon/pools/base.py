"""What a pool model is: a function from land and factors to fluxes per hectare."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...arrays import Array
from ...errors import InputError, choose_from
from ..terms import Term

ABOVE, BELOW = "above_ground_biomass", "below_ground_biomass"
STOCK, RATE, SHARE = "t C/ha", "t C/ha/yr", "fraction"


@dataclass(frozen=True)
class Balance:
    """Lets a check add a pool's fluxes up: where `complete`, they must have taken `opening` to `closing`."""

    opening: Array
    closing: Array
    complete: Array


@dataclass(frozen=True)
class Flux:
    """Tonnes a hectare a year: of carbon that a pool gains, or of CH4 or N2O emitted."""

    pool: str
    part: str  # gain, loss or net; for activity data, what kind
    rate: Term
    where: Array  # elsewhere the flux is not estimated, which is not the same as zero
    gas: str = "C"
    remembered: bool = False  # the rate is given for every state of the land, from `View.steps`
    per_soil_carbon: bool = False  # the rate is for each t C/ha of the soil_carbon layer
    fixed_total: bool = False  # from activity data, so it does not grow with the area
    balance: Balance | None = None
    activity: tuple[str, Term] | None = None  # for the tables: a column's name, and its amount on a hectare


@dataclass(frozen=True)
class PoolModel:
    function: Callable[..., Iterator[Flux]]
    reads: Sequence[str]
    factors: Mapping[str, str] | Callable[[Mapping[str, Any]], Mapping[str, str]]
    optional: Sequence[str]

    def units(self, options: Mapping[str, Any]) -> Mapping[str, str]:
        """The factors that the model uses, with the unit it needs each in."""
        return self.factors(options) if callable(self.factors) else self.factors

    def check_options(self, options: Mapping[str, Any], where: object) -> None:
        parameters = list(inspect.signature(self.function).parameters.values())[2:]
        name, known = self.function.__name__, [parameter.name for parameter in parameters]
        for option in options.keys() - set(known):
            raise InputError(where, f"{name} has no option '{option}'.", choose_from(option, known))
        for parameter in parameters:
            if parameter.default is parameter.empty and parameter.name not in options:
                raise InputError(where, f"{name} needs the option '{parameter.name}'.", "add it under options.")
            if isinstance(parameter.default, bool) and not isinstance(options.get(parameter.name, False), bool):
                raise InputError(where, f"the option '{parameter.name}' is not true or false.", "remove its quotes.")


MODELS: dict[str, PoolModel] = {}


def pool_model(reads: Sequence[str], factors: Any, optional: Sequence[str] = ()) -> Callable[[Any], Any]:
    """Register a model under its function's name. A method's `options` become its keyword arguments."""

    def register(function: Callable[..., Iterator[Flux]]) -> Callable[..., Iterator[Flux]]:
        MODELS[function.__name__] = PoolModel(function, reads, factors, optional)
        return function

    return register


def above_and_below(part: str, rate: Term, above_share: Term, where: Array) -> Iterator[Flux]:
    yield Flux(ABOVE, part, rate * above_share, where)
    yield Flux(BELOW, part, rate * (1 - above_share), where)
