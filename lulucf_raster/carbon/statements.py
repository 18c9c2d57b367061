"""What a pool model can say about one hectare in one year."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Array
from .terms import Term, named, unknown


@dataclass(frozen=True)
class Stock:
    """Carbon in a pool, in t C/ha. The engine adds every flux of it, and carries it into the next year."""

    pool: str
    of: str = ""  # which part of the pool, where models keep parts apart

    @property
    def opening(self) -> Term:
        """The stock on 1 January."""
        return unknown(f"{self.pool} stock", self)

    def starts_at(self, stock_tc_ha: Term | float) -> StartsAt:
        """The stock on the first day of the record; NaN where it is not known."""
        return StartsAt(self, _term(stock_tc_ha))

    def ends_at(self, stock_tc_ha: Term | float, where: Array, rule: str | None = None) -> EndsAt:
        """The stock that this land must hold on 31 December.

        Without a `rule`, a run whose fluxes do not lead there fails its checks. With one, the difference is carbon
        that this rule of the source creates or destroys, and is shown under that name.
        """
        return EndsAt(self, _term(stock_tc_ha), where, rule)


@dataclass(frozen=True)
class Memory:
    """Any other number that a model needs again next year. It starts at zero."""

    name: str

    @property
    def last_year(self) -> Term:
        return unknown(self.name, self)

    def remember(self, value: Term | Array | float) -> Remember:
        return Remember(self, value if isinstance(value, Term) else named(self.name, value))


@dataclass(frozen=True)
class Flux:
    """Tonnes a hectare a year: of carbon that a stock gains, or of CH4 or N2O emitted."""

    stock: Stock | str  # a name serves for a source without a stock of its own
    part: str  # gain, loss or net; for activity data, what kind
    rate: Term
    where: Array  # elsewhere the flux is not estimated, which is not the same as zero
    gas: str = "C"
    fixed_total: bool = False  # from activity data, so it does not grow with the area
    activity: tuple[str, Term] | None = None  # for the tables: a column's name, and its amount on a hectare

    @property
    def pool(self) -> str:
        return self.stock.pool if isinstance(self.stock, Stock) else self.stock


@dataclass(frozen=True)
class Notation:
    """Why some land has no flux of a pool."""

    pool: str
    key: str
    where: Array
    gas: str = "C"


@dataclass(frozen=True)
class StartsAt:
    stock: Stock
    value: Term


@dataclass(frozen=True)
class EndsAt:
    stock: Stock
    value: Term
    where: Array
    rule: str | None


@dataclass(frozen=True)
class Remember:
    memory: Memory
    value: Term


Statement = Flux | Notation | StartsAt | EndsAt | Remember


def _term(value: Term | float) -> Term:
    return value if isinstance(value, Term) else named("stock", value)
