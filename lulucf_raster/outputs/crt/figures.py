"""The figure, or else the notation key, for one row of a table."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...accounts.account import Account
from ...accounts.frames import columns_of
from .rows import PEAT_EXTRACTION, REWETTED_PEAT, Row

Cell = float | str
_ROUNDING = 1e-12


def summed(cells: Iterable[Cell]) -> Cell:
    """The sum of the numbers; without any, all the keys, as in 'NA,NO'."""
    cells = list(cells)
    if numbers := [cell for cell in cells if not isinstance(cell, str)]:
        return sum(numbers)
    return ",".join(sorted({key for cell in cells for key in str(cell).split(",")})) or "NO"


def scaled(cell: Cell, factor: float) -> Cell:
    return cell if isinstance(cell, str) else cell * factor


def implied(amount: Cell, activity: Cell, factor: float = 1.0) -> Cell:
    if isinstance(amount, str):
        return amount
    return "NA" if isinstance(activity, str) else amount / activity * factor


def number_or_no(value: float) -> Cell:
    return "NE" if np.isnan(value) else "NO" if abs(value) < _ROUNDING else float(value)


class Figures:
    """One year of the national account."""

    def __init__(self, account: Account, year: int) -> None:
        frames = {name: getattr(account, name).query(f"year == {year}") for name in ("areas", "fluxes", "reasons")}
        self.account, self.year = replace(account, **frames), year
        self.areas, self.fluxes = self.account.areas, self.account.fluxes
        self._keys: dict[tuple[str, str], np.ndarray] = {}
        self._chosen: dict[tuple[int, Row], np.ndarray] = {}

    def _in(self, frame: pd.DataFrame, row: Row) -> np.ndarray:
        if (id(frame), row) not in self._chosen:
            uses = self.account.method.uses
            self._chosen[id(frame), row] = np.array(
                [
                    line.startswith(f"4.{row.line}")
                    and row.origin in (None, uses[before].category)
                    and row.use in (None, after)
                    and row.peat_extraction in (None, after == PEAT_EXTRACTION)
                    and row.rewetted in (None, after == REWETTED_PEAT)
                    for line, before, after in zip(frame["line"], frame["from"], frame["to"])
                ],
                bool,
            )
        return self._chosen[id(frame), row]

    def uses(self, row: Row) -> list[str]:
        return [] if row.key else list(self.areas["to"][self._in(self.areas, row)].sort_values().unique())

    def areas_kha(self, row: Row) -> tuple[Cell, Cell, Cell]:
        """All land, mineral soil and organic soil."""
        if row.key:
            return row.key, row.key, row.key
        whole, organic = self.areas[["area_kha", "organic_area_kha"]].to_numpy()[self._in(self.areas, row)].sum(axis=0)
        return number_or_no(whole), number_or_no(whole - organic), number_or_no(organic)

    def amount(
        self, row: Row, column: str, gas: str | None, pools: Sequence[str] = (), flows: Sequence[str] | None = None
    ) -> Cell:
        """A column of the fluxes, of all pools if none is named."""
        if row.key:
            return row.key
        chosen = self._in(self.fluxes, row)
        for name, wanted in (("gas", [gas] if gas else None), ("pool", pools), ("flow", flows or row.flows)):
            chosen = chosen & self.fluxes[name].isin(wanted).to_numpy() if wanted else chosen
        values = self.fluxes[column].to_numpy()[chosen]
        values = values[~np.isnan(values)]
        if (np.abs(values) > _ROUNDING).any():
            return float(values.sum()) if abs(values.sum()) > _ROUNDING else 0.0  # gains and losses that cancel
        if row.line == "G":  # it has no land to show a key
            return "NO" if len(values) else "NE"
        keys = self._keys_of(pools[0] if pools else "all", gas or "CO2")[self._in(self.areas, row)]
        if not pools and gas in (None, "CO2") and "NE" in str(self.amount(row, column, "CO2", ["organic_soil"])):
            return "NE"  # no model says so, as none covers this peat
        if len(values) and list(flows or ()) == ["gain"]:
            return "NO"  # what is left out of a pool with gains is its losses
        if len(values):  # estimated as nothing, unless a model says that some of this land is left out
            reasons = self.account.reasons
            left_out = self._in(reasons, row) & (reasons["flow"] == "NE") & (reasons["gas"] == (gas or "CO2"))
            return "NE" if (left_out & (reasons["pool"].isin(pools) | (not pools))).any() else "NO"
        return summed(keys)

    def emitting_area_ha(self, row: Row, pool: str) -> float:
        """The area that a source states, of those changes of use that do emit."""
        rows = self.fluxes[self._in(self.fluxes, row) & (self.fluxes["pool"] == pool).to_numpy()]
        return float(rows.loc[rows["emission_gg"] > _ROUNDING, "activity"].sum())

    def single_factor(self, name: str) -> float | None:
        """A factor's value, if it is the same for all land."""
        factor = self.account.method.factors.get(name)
        values = {row.value for row in factor.rows} if factor else set()
        return values.pop() if len(values) == 1 else None

    def _keys_of(self, pool: str, gas: str) -> np.ndarray:
        if (pool, gas) not in self._keys:
            self._keys[pool, gas] = self.account.notation(
                columns_of(self.areas), np.full(len(self.areas), np.nan), pool, gas
            )
        return self._keys[pool, gas]
