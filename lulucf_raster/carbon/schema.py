"""What a method holds. The same models describe method.toml and, with its tables read in, a run's record."""

from __future__ import annotations

import ast
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from ..files.settings import Settings, TableFile, as_block
from ..land.legend import CATEGORIES, LandClass, Legend, Use
from ..land.timeline import Rules

Category = Literal["Forest Land", "Cropland", "Grassland", "Wetlands", "Settlements", "Other Land"]
Regime = Literal["convention", "kyoto"]
File = Annotated[TableFile, BeforeValidator(as_block)]
Words = Annotated[list[str], BeforeValidator(lambda v: [str(w) for w in (v if isinstance(v, list) else [v])])]
ANY = ""  # a key that matches whatever has no row of its own


class Uncertainty(Settings):
    """A distribution around a value. `percent` is half its 95% interval, or half its range if it has ends."""

    distribution: Literal["normal", "lognormal", "uniform", "triangular"] = "normal"
    percent: float = Field(ge=0)
    per: list[str] = []  # keys whose values are drawn apart; otherwise one draw serves the whole factor
    source: str = "assumed"

    @model_validator(mode="after")
    def _stays_positive(self) -> Uncertainty:
        if self.distribution in ("uniform", "triangular") and self.percent > 100:
            raise ValueError("keep the range within 100 percent, or use a lognormal distribution")
        return self


class FactorRow(Settings):
    keys: list[str]
    value: float
    source: str | None = None
    uncertainty_percent: float | None = None


class Factor(Settings):
    """One of `value`, `values`, `table` or `formula`. With none, the project has to supply the factor."""

    unit: str | None = None
    source: str | None = None
    assumed: bool = False
    about: str = ""
    value: float | None = None
    values: dict[str, float] | None = None
    table: File | None = None
    formula: str | None = None
    by: Words = []
    between_years: Literal["linear", "step", "none"] = "linear"
    signed: bool = False  # whether it may be negative
    add: bool = False  # in a project: keep those of the method's rows that these do not replace
    uncertainty: Uncertainty | None = None
    rows: list[FactorRow] = []  # filled in from value, values or table

    @model_validator(mode="after")
    def _one_form(self) -> Factor:
        if sum(form is not None for form in (self.value, self.values, self.table, self.formula)) > 1:
            raise ValueError("give only one of value, values, table and formula")
        return self

    @cached_property
    def expression(self) -> ast.expr:
        return ast.parse((self.formula or "").strip(), mode="eval").body

    @property
    def operands(self) -> list[str]:
        return [node.id for node in ast.walk(self.expression) if isinstance(node, ast.Name)] if self.formula else []

    def is_in(self, unit: str) -> bool:
        return (self.unit or "").replace(" ", "") == unit.replace(" ", "")

    @property
    def citation(self) -> str:
        return "; ".join(filter(None, ["ASSUMED" * self.assumed, self.source]))


class UseSpec(Settings):
    category: Category
    wooded: bool = False
    kyoto_forest: bool = False
    soil_like: str | None = None


class ClassSpec(Settings):
    code: int
    name: str
    use: str
    attributes: dict[str, str] = {}


class LayerSpec(Settings):
    about: str = ""
    required: bool = False
    everywhere: str | None = None  # one class for all land, in place of a map
    classes: dict[int, str] = {}  # without these, any whole number from 0 is allowed
    most: int | None = None
    if_nodata: int | None = None
    organic: list[int] | Literal["positive"] = []
    # A measured layer that the overlay turns into this one: a class more for each threshold.
    measured_as: str | None = None
    at_least: list[float] = []
    more_than: list[float] = []


class PoolSpec(Settings):
    model: str
    regimes: list[Regime] = ["convention", "kyoto"]
    only: dict[str, Words] = {}
    file_under: str | None = Field(default=None, pattern=r"^([A-F]\.[12]|G|remaining|converted|memo)$")
    options: dict[str, Any] = {}


class AccountSpec(Settings):
    """An extra table that is drawn up from the finished inventory."""

    model: str
    options: dict[str, Any] = {}


class NotationRule(Settings):
    """The key for an empty cell. The first rule that fits applies; without one, the key is NE."""

    key: Literal["NE", "NO", "IE", "NA"]
    lines: Words = []  # such as B.1 or AR
    pools: Words = []
    gases: Words = []


class ForestDefinition(Settings):
    codes: Annotated[list[int], BeforeValidator(lambda v: v if isinstance(v, list) else [v])] | None = None
    small_code: int | None = None
    min_area_ha: float | None = Field(default=None, ge=0)
    min_width_m: float | None = Field(default=None, ge=0)
    must_exceed_area: bool | None = None
    connectivity: Literal[4, 8] | None = None


class Kyoto(Settings):
    base_year: int = 1990
    activities: list[Literal["AR", "D", "FM"]] = []
    commitment_period: tuple[int, int] = (2008, 2012)


class Method(Settings):
    format_version: int = 1
    name: str
    title: str = ""
    reference: str = ""
    sector: Literal["4", "5"] = "5"
    warming_potentials: Literal["SAR", "AR4", "AR5", "AR6"]
    conversion_years: dict[Category, Annotated[int, Field(ge=1, le=1000)]]
    reference_map: int | None = None  # class attributes are read from this map, if the project has it
    kyoto: Kyoto = Kyoto()
    uses: dict[str, UseSpec]
    legend: File | None = None
    classes: list[ClassSpec] = []  # filled in from legend
    layers: dict[str, LayerSpec] = {}
    forest_definition: ForestDefinition = ForestDefinition()
    pools: list[PoolSpec]
    accounts: list[AccountSpec] = []
    notation: list[NotationRule] = []
    factors: dict[str, Factor] = {}
    activity: dict[str, Factor] = {}
    area_uncertainty: dict[Literal["changed", "unchanged"], Uncertainty] = {}

    @cached_property
    def rules(self) -> Rules:
        uses = [Use(name, **spec.model_dump()) for name, spec in self.uses.items()]
        legend = Legend(uses, [LandClass(**spec.model_dump()) for spec in self.classes])
        periods = [self.conversion_years[category] for category in CATEGORIES]  # type: ignore[index]
        return Rules(legend, periods, self.kyoto.base_year, "FM" in self.kyoto.activities)

    @cached_property
    def quantities(self) -> dict[str, Factor]:
        return self.factors | self.activity

    @cached_property
    def gwp(self) -> dict[str, float]:
        import globalwarmingpotentials

        potentials = globalwarmingpotentials.data[f"{self.warming_potentials}GWP100"]
        return {"CO2": 1.0, "CH4": potentials["CH4"], "N2O": potentials["N2O"]}

    def changed(self, **fields: Any) -> Method:
        """A copy without the cached values that `model_copy` would carry over."""
        return Method.model_construct(**{name: fields.get(name, getattr(self, name)) for name in Method.model_fields})

    def with_operands(self, names: list[str]) -> list[str]:
        """These factors and all that their formulas use, at any depth."""
        found = [name for name in dict.fromkeys(names) if name in self.quantities]
        for name in found:
            found += [
                n for n in dict.fromkeys(self.quantities[name].operands) if n in self.quantities and n not in found
            ]
        return found
