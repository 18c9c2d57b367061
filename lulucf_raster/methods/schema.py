"""What a method holds. The same models describe method.toml and, with its tables read in, a run's record."""

from __future__ import annotations

import ast
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from ..files.settings import Settings, TableFile, as_block, as_list
from ..land.legend import CATEGORIES, LandClass, Legend, Use
from ..land.timeline import Rules
from ..raster.measures import Measure

Category = Literal["Forest Land", "Cropland", "Grassland", "Wetlands", "Settlements", "Other Land"]
Regime = Literal["convention", "kyoto"]
File = Annotated[TableFile, BeforeValidator(as_block)]
Words = Annotated[list[str], BeforeValidator(lambda v: [str(word) for word in as_list(v)])]
Key = Literal["NE", "NO", "IE", "NA"]
NUMBER_KEYS = ("age", "year")
ANY = ""  # a key that matches whatever has no row of its own


class Uncertainty(Settings):
    """A distribution. A percentage reaches the end of its 95% interval, or of its range if it has ends."""

    distribution: Literal["normal", "lognormal", "uniform", "triangular"] = "normal"
    percent: float | None = Field(default=None, ge=0)
    low_percent: float | None = Field(default=None, ge=0, le=100)  # with high_percent, in place of percent
    high_percent: float | None = Field(default=None, ge=0)
    per: list[str] = []  # keys whose values are drawn apart; otherwise one draw serves the whole factor
    source: str = "assumed"

    @model_validator(mode="after")
    def _one_range(self) -> Uncertainty:
        if [self.low_percent is None, self.high_percent is None] != [self.percent is not None] * 2:
            raise ValueError("give either percent, or both low_percent and high_percent")
        if self.distribution in ("uniform", "triangular") and (self.percent or 0) > 100:
            raise ValueError("keep the range within 100 percent, or use a lognormal distribution")
        if self.distribution == "lognormal" and self.low_percent == 100:
            raise ValueError("keep low_percent under 100, as a lognormal distribution never reaches zero")
        return self

    def in_words(self) -> str:
        span = f"-{self.low_percent:g}% to +{self.high_percent:g}%" if self.percent is None else f"{self.percent:g}%"
        return f"{self.distribution}, {span}"


class FactorRow(Settings):
    keys: list[str]
    value: float
    source: str | None = None
    uncertainty_percent: float | None = None
    uncertainty_low_percent: float | None = None
    uncertainty_high_percent: float | None = None
    notation: Key | None = None  # in activity data: why there is no amount
    added: bool | None = None  # by a project, to the method's rows

    @property
    def has_range(self) -> bool:
        return self.uncertainty_percent is not None or self.uncertainty_low_percent is not None


class ByCell(Settings):
    """A factor that a raster gives. Its one row multiplies every cell, so that it can have a distribution."""

    file: str
    year: int | None = None  # that the raster shows
    gaps: str  # the factor for land without a value
    whole_year: bool = False  # as the land-use maps

    @property
    def date(self) -> int | None:
        """The year of whose 1 January it shows the land."""
        return self.year and self.year + self.whole_year


class Factor(Settings):
    """One of `value`, `values`, `table` or `formula`. With none, the project has to supply the factor."""

    unit: str | None = None
    source: str | None = None
    assumed: bool = False
    fitted: bool = False  # derived from a published result, which then checks nothing
    about: str = ""
    value: float | None = None
    values: dict[str, float] | None = None
    table: File | None = None
    formula: str | None = None
    by: Words = []
    between_years: Literal["linear", "step", "none"] = "linear"
    signed: bool = False  # whether it may be negative
    add: bool = False  # in a project or an extension: keep those of the method's rows that these do not replace
    uncertainty: Uncertainty | None = None
    added_uncertainty: Uncertainty | None = None  # filled in: that of the rows that a project added
    rows: list[FactorRow] = []  # filled in from value, values or table
    by_cell: ByCell | None = None  # filled in from a project's raster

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
        if self.by_cell:
            return [self.by_cell.gaps]
        return [node.id for node in ast.walk(self.expression) if isinstance(node, ast.Name)] if self.formula else []

    def is_in(self, unit: str) -> bool:
        return (self.unit or "").replace(" ", "") == unit.replace(" ", "")

    @property
    def citation(self) -> str:
        marks = [mark for mark, applies in (("ASSUMED", self.assumed), ("FITTED", self.fitted)) if applies]
        return "; ".join([*marks, *filter(None, [self.source])])

    def uncertainty_of(self, row: FactorRow) -> Uncertainty | None:
        """A row's own range takes the shape of the factor's distribution, or else is normal."""
        general = self.added_uncertainty if row.added else self.uncertainty
        own = {
            "percent": row.uncertainty_percent,
            "low_percent": row.uncertainty_low_percent,
            "high_percent": row.uncertainty_high_percent,
        }
        if not row.has_range:
            return general
        return (general or Uncertainty(percent=0, source="the factor's table")).model_copy(update=own)


class UseSpec(Settings):
    category: Category
    wooded: bool = False
    kyoto_forest: bool = False
    soil_like: str | None = None
    managed: bool = True  # woods that are not have no growth or losses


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
    file_under: str | None = Field(default=None, pattern=r"^([A-F]\.[12]|G|remaining|converted|cause|memo)$")
    options: dict[str, Any] = {}


class AccountSpec(Settings):
    """An extra table that is drawn up from the finished inventory."""

    model: str
    options: dict[str, Any] = {}


class NotationRule(Settings):
    """The key for an empty cell. The first rule that fits applies; without one, the key is NE."""

    key: Key
    lines: Words = []  # such as B.1 or AR
    pools: Words = []
    gases: Words = []


class ForestDefinition(Settings):
    codes: Annotated[list[int], BeforeValidator(as_list)] | None = None
    small_code: int | None = None
    min_area_ha: float | None = Field(default=None, ge=0)
    min_width_m: float | None = Field(default=None, ge=0)
    must_exceed_area: bool | None = None
    connectivity: Literal[4, 8] | None = None


class Kyoto(Settings):
    base_year: int = 1990
    activities: list[Literal["AR", "D", "FM"]] = []
    commitment_period: tuple[int, int] = (2008, 2012)


class Country(Settings):
    name: str
    bounds: tuple[float, float, float, float]  # west, south, east and north, in degrees


class Method(Settings):
    format_version: int = 1
    name: str
    extends: str | None = None  # the method of which this one states only the changes
    title: str = ""
    reference: str = ""
    country: Country | None = None  # that the factors were made for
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
        uses = [Use(name, **spec.model_dump(exclude={"managed"})) for name, spec in self.uses.items()]
        legend = Legend(uses, [LandClass(**spec.model_dump()) for spec in self.classes])
        periods = [self.conversion_years[category] for category in CATEGORIES]  # type: ignore[index]
        even_aged = any(pool.model == "plantation" for pool in self.pools)
        return Rules(legend, periods, self.kyoto.base_year, "FM" in self.kyoto.activities, even_aged=even_aged)

    @cached_property
    def quantities(self) -> dict[str, Factor]:
        return self.factors | self.activity

    @property
    def measures(self) -> list[Measure]:
        """The layers of the factors that rasters give."""
        return [Measure(name, own.unit or "", own.signed) for name, own in self.factors.items() if own.by_cell]

    @cached_property
    def gwp(self) -> dict[str, float]:
        import globalwarmingpotentials

        potentials = globalwarmingpotentials.data[f"{self.warming_potentials}GWP100"]
        return {"CO2": 1.0, "CH4": potentials["CH4"], "N2O": potentials["N2O"]}

    def changed(self, **fields: Any) -> Method:
        """A copy without the cached values that `model_copy` would carry over."""
        return Method.model_construct(**{name: fields.get(name, getattr(self, name)) for name in Method.model_fields})

    def varies_by(self, column: str) -> bool:
        """Whether any factor, amount or filter tells land apart by this column."""
        filters = [key for pool in self.pools for key in (*pool.only, *pool.options.get("share_over", ()))]
        return column in filters or any(column in factor.by for factor in self.quantities.values())

    def keys_of(self, name: str) -> list[str]:
        """The columns that a factor varies by, through any formula."""
        return list(dict.fromkeys(key for each in self.with_operands([name]) for key in self.quantities[each].by))

    def drawn_apart(self, name: str) -> list[str]:
        """The keys for which a formula's own distribution is drawn apart."""
        spread = self.quantities[name].uncertainty
        return [key for key in self.keys_of(name) if spread and key in spread.per and key not in ("year", "age")]

    def with_operands(self, names: list[str], gaps: bool = True) -> list[str]:
        """These factors and all that their formulas use, at any depth, and what fills the `gaps` of any raster."""
        found = [name for name in dict.fromkeys(names) if name in self.quantities]
        for name in found:
            operands = self.quantities[name].operands if gaps or not self.quantities[name].by_cell else []
            found += [n for n in dict.fromkeys(operands) if n in self.quantities and n not in found]
        return found
