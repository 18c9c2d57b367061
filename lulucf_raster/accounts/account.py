"""The inventory as two long tables for each regime, areas and fluxes, from which every reporting table is drawn."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..arrays import Array, group_rows
from ..carbon.inventory import LINES, MEMO
from ..carbon.pools.base import ABOVE, BELOW
from ..methods.schema import Method
from .frames import YEAR, Columns, column_of, total
from .labels import KEYS_BY_WEIGHT
from .long_table import LongTable
from .notation import Modelled

GG = KHA = 1000.0
GASES = ("CO2", "CH4", "N2O")
SOILS = ("mineral_soil", "organic_soil")
STOCK_POOLS = (ABOVE, BELOW, "litter", "dead_wood", *SOILS)
LAND = ("line", "from", "to")
SOURCE = ("pool", "flow", "gas")
AREAS = ["area_kha", "organic_area_kha"]
AMOUNTS = ["stock_gg_c", "emission_gg", "co2e_gg", "activity"]
_ROWS_AT_ONCE = 100_000
# These change only at an event, so on land without one they do not occur.
_EVENT_POOLS = (ABOVE, BELOW, "biomass", "litter", "dead_wood")


def line_names(method: Method) -> list[str]:
    return [f"{method.sector}.{line}" for line in LINES[:MEMO]] + ["memo"]


@dataclass(frozen=True)
class Account:
    """One regime. `line` is a Convention category or a Kyoto activity."""

    method: Method
    lines: list[str]
    years: range
    areas: pd.DataFrame  # [zone], year, line, from, to, area_kha, organic_area_kha
    fluxes: pd.DataFrame  # [zone], year, line, from, to, pool, flow, gas, and the amounts
    activities: dict[tuple[str, str], str]  # what the `activity` of a pool and flow is
    reasons: pd.DataFrame  # as `fluxes`, with a notation key as `flow` and the `area_kha` that it holds for
    modelled: Modelled
    dates: list[int]  # each map shows 1 January of one of these years

    @property
    def place(self) -> list[str]:
        return ["zone", "year"] if "zone" in self.areas else ["year"]

    @cached_property
    def national(self) -> Account:
        if "zone" not in self.areas:
            return self
        keys = ["year", *LAND]
        return replace(
            self,
            areas=total(self.areas, keys, AREAS),
            fluxes=total(self.fluxes, [*keys, *SOURCE], AMOUNTS),
            reasons=total(self.reasons, [*keys, *SOURCE], ["area_kha"]),
        )

    def in_parts(self) -> Iterator[Account]:
        """A few zones at a time, for a table that would be large."""
        if len(self.fluxes) <= _ROWS_AT_ONCE or "zone" not in self.areas:
            yield self
            return
        frames = {"areas": self.areas, "fluxes": self.fluxes, "reasons": self.reasons}
        cuts = np.unique(column_of(self.fluxes, "zone").codes[::_ROWS_AT_ONCE])[1:]
        starts = {name: [0, *column_of(own, "zone").codes.searchsorted(cuts), None] for name, own in frames.items()}
        for at in range(len(cuts) + 1):
            yield replace(self, **{name: own.iloc[slice(*starts[name][at : at + 2])] for name, own in frames.items()})

    def grid(self, lines: Sequence[str] | None = None) -> Columns:
        """Every zone, year and line, with its area."""
        known = column_of(self.areas, "line").dtype
        own = pd.Categorical.from_codes([known.categories.get_loc(line) for line in lines or self.lines], dtype=known)
        levels = {"year": np.array(self.years, YEAR), "line": own}
        if "zone" in self.areas:
            levels = {"zone": pd.Categorical(*[self.areas["zone"].cat.categories] * 2)} | levels
        at = np.indices([len(level) for level in levels.values()]).reshape(len(levels), -1)
        return self.with_areas({name: level.take(own) for (name, level), own in zip(levels.items(), at)})

    def with_areas(self, labels: Columns) -> Columns:
        """Line G, of lime and wood products, is on no land: its area is empty, and not zero."""
        sizes = {name: np.nan_to_num(self.area(labels, name)) for name in AREAS}
        sizes["area_kha"][labels["line"] == f"{self.method.sector}.G"] = np.nan
        return labels | sizes

    def area(self, rows: Columns, column: str = "area_kha") -> Array:
        """NaN for the rows that have no land."""
        return self._areas.sums(rows, column, {})

    def pick(self, rows: Columns, column: str, **wanted: Sequence[str]) -> Array:
        """For each of `rows`, the sum of a column over the wanted fluxes; NaN where there is none."""
        return self._fluxes.sums(rows, column, wanted)

    @cached_property
    def _areas(self) -> LongTable:
        return LongTable(self.areas)

    @cached_property
    def _fluxes(self) -> LongTable:
        return LongTable(self.fluxes)

    def notation(self, rows: Columns, values: Array, pool: str = "all", gas: str = "CO2") -> Array:
        """The key for each empty value: that of its land's own keys together, and NO without land.

        Land takes the reason that a model gives, or else the method's rule, or else NE.
        """
        if not np.isnan(values).any():
            return np.full(len(values), "", "U2")
        area_kha, by_rule = self.area_of_pool(rows, pool), self._by_rule(rows, pool, gas)
        holds, explained_kha = self._by_reason(rows, pool, gas)
        if (pool, gas) == ("all", "CO2") and self.knows_organic_soil:  # a rule for the line does not excuse its peat
            holds["NE"] |= self.notation(rows, values, "organic_soil") == "NE"
        has_rest = (explained_kha == 0) | (explained_kha < area_kha * (1 - 1e-9))
        keys = np.select([holds[key] | (has_rest & (by_rule == key)) for key in KEYS_BY_WEIGHT], KEYS_BY_WEIGHT, "NE")
        return np.where(np.isnan(values), np.where(area_kha < 1e-12, "NO", keys), "")

    def area_of_pool(self, rows: Columns, pool: str) -> Array:
        """The land that a pool can be on."""
        area_kha, organic_kha = rows["area_kha"], rows["organic_area_kha"]
        if not self.knows_organic_soil:
            return area_kha
        return organic_kha if pool == "organic_soil" else area_kha - organic_kha if pool == "mineral_soil" else area_kha

    @cached_property
    def _reasons(self) -> LongTable:
        return LongTable(self.reasons)

    @cached_property
    def _with_reasons(self) -> set[tuple[str, str, str]]:
        labels = [self.reasons[name].array for name in ("pool", "gas", "flow")]
        first = group_rows([each.codes for each in labels])[1]
        return set(zip(*(each.take(first).tolist() for each in labels)))  # type: ignore[arg-type]

    def _by_reason(self, rows: Columns, pool: str, gas: str) -> tuple[dict[str, Array], Array]:
        """The rows in which some land has each key, and the area that is certain to have one."""
        size = len(rows["line"])
        holds, kha_by_source = {key: np.zeros(size, bool) for key in KEYS_BY_WEIGHT}, {"": np.zeros(size)}
        for source, _, key in sorted(each for each in self._with_reasons if each[1] == gas):
            if pool in (source, "all"):
                kha = self._reasons.sums(rows, "area_kha", {"pool": [source], "gas": [gas], "flow": [key]})
                # Land has more sources than those with a reason, so NO and NA say nothing of their total.
                counts = pool != "all" or key in ("IE", "NE")
                kha = np.nan_to_num(kha) * (counts | np.isnan(rows["area_kha"]))
                holds[key] |= kha > 0
                part = "soil" if source in SOILS else source  # these two never overlap
                kha_by_source[part] = kha_by_source.get(part, 0) + kha
        return holds, np.max(list(kha_by_source.values()), axis=0)

    def _by_rule(self, rows: Columns, pool: str, gas: str) -> Array:
        labels = rows["line"]
        lines, line = [each.removeprefix(f"{self.method.sector}.") for each in labels.categories.tolist()], labels.codes
        keys = np.array([self._rule(each, pool, gas) for each in lines], "U2")[line]
        if pool != "all" and (keys == "IE").any():  # inside another pool, which must then have a flux here
            keys[(keys == "IE") & np.isnan(self.pick(rows, "emission_gg", gas=[gas]))] = ""
        if pool in _EVENT_POOLS and (pool, gas) in self.modelled.any_flux:
            is_open = np.array([bool(re.fullmatch(r"[B-F]\.2|D", each)) for each in lines])[line]
            keys[(keys == "") & (is_open | ~np.isnan(self.pick(rows, "stock_gg_c", pool=[pool])))] = "NO"
        return np.where(keys == "", "NE", keys)

    def _rule(self, line: str, pool: str, gas: str) -> str:
        """The method's first rule that fits. Its IE does not count where the land itself can show that."""
        traced = any(its_gas == gas and pool in (its_pool, "all") for its_pool, its_gas in self.modelled.traced)
        for rule in self.method.notation:
            fits = line in (rule.lines or [line]) and pool in (rule.pools or [pool]) and gas in (rule.gases or [gas])
            if fits and not (rule.key == "IE" and traced):
                return rule.key
        return ""

    @cached_property
    def knows_organic_soil(self) -> bool:
        return bool(self.areas["organic_area_kha"].notna().any())


Accounts = Mapping[str, Account]  # by regime
