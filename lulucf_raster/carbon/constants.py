"""A method's numbers, for models and accounts that work without land."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..errors import InputError, listing
from ..methods.schema import Method
from .tally import Tally


@dataclass(frozen=True)
class Constants:
    method: Method
    tally: Tally
    land_ha: float = math.inf

    def __call__(self, name: str, unit: str | None = None, *keys: str) -> float:
        factor = self.method.factors.get(name)
        if factor and factor.by_cell:
            raise InputError(
                f"factor '{name}'", "a model needs one number for all land.", "give a value, not a raster."
            )
        found = [index for index, row in enumerate(factor.rows) if tuple(row.keys) == keys] if factor else []
        if not factor or not found or (unit and not factor.is_in(unit)):
            wanted = (
                f"one value of '{name}'" + (f" in {unit}" if unit else "") + (f" for {listing(keys)}" if keys else "")
            )
            raise InputError(
                f"method {self.method.name}", f"it lacks {wanted}.", "give it, or use a method that has it."
            )
        self.tally.add(name, found[:1])
        return factor.rows[found[0]].value

    def summed(self, name: str, years: range) -> float:
        """An activity's sum over some years; NaN unless every one of them has data."""
        amounts = self.method.activity[name]
        year_of_row = {
            index: int(row.keys[amounts.by.index("year")])
            for index, row in enumerate(amounts.rows)
            if row.notation != "NE"
        }
        if not set(years) <= set(year_of_row.values()):
            return float("nan")
        rows = [index for index, year in year_of_row.items() if year in years]
        self.tally.add(name, rows)
        for year in years if amounts.is_in("ha") else ():
            if (
                ha := sum(amounts.rows[row].value for row in rows if year_of_row[row] == year)
            ) > self.land_ha * 1.000001:
                cause = f"'{name}' is {ha:,.10g} for {year}, but all land is only {self.land_ha:,.2f} ha."
                raise InputError(amounts.source, cause, "give the amounts of the mapped area only.")
        return sum(amounts.rows[index].value for index in rows)
