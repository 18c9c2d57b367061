"""What the Python API returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError, choose_from

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_UNITS = {"area_kha": "kha", "area_ha": "ha", "cells": "1", "co2_gg": "Gg CO2", "ch4_gg": "Gg CH4", "n2o_gg": "Gg N2O"}
_UNITS |= {"co2e_gg": "Gg CO2e", "stock_change_gg_c": "Gg C"}
# table: prefix of its variables, dimensions, values
_CUBES = {
    "convention": ("", ["year", "category"], ["area_kha", "co2_gg", "ch4_gg", "n2o_gg", "co2e_gg"]),
    "kyoto": ("kyoto_", ["year", "activity"], ["area_kha", "co2_gg", "ch4_gg", "n2o_gg", "co2e_gg"]),
    "stock_changes": ("", ["year", "category", "pool"], ["stock_change_gg_c"]),
    "kyoto_stock_changes": ("kyoto_", ["year", "activity", "pool"], ["stock_change_gg_c"]),
    "transitions": ("transition_", ["period", "from_class", "to_class"], ["area_ha", "cells"]),
}


class Result:
    """The tables of an overlay or a run. Each is also an attribute, named as its file: `result.convention`."""

    def __init__(
        self,
        tables: Mapping[str, Any],
        record: dict[str, Any],
        out: Path | None,
        painter: Callable[[int, str, str | None], xr.DataArray] | None = None,
    ) -> None:
        self._tables, self._painter = tables, painter
        self._frames: dict[str, pd.DataFrame] = {}
        self.record = record
        """The content of run.json."""
        self.out = out
        """The folder that was written, if any."""

    @property
    def warnings(self) -> list[str]:
        return self.record["warnings"]

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: self._table(name) for name in self._tables}

    def _table(self, name: str) -> pd.DataFrame:
        """Made when it is first asked for, as the histories may be millions."""
        import pandas as pd

        if name not in self._frames:
            table = self._tables[name]
            frame = pd.DataFrame(table() if callable(table) else table).reset_index(drop=True)
            plain = dict.fromkeys(frame.select_dtypes("category"), "str") | dict.fromkeys({"year"} & {*frame}, "int64")
            self._frames[name] = frame.astype(plain).copy()  # the user's own to change
        return self._frames[name]

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name not in self._tables:
            raise AttributeError(f"this result has no table '{name}'")
        return self._table(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._tables]

    def __repr__(self) -> str:
        return f"<Result with the tables {', '.join(self._tables)}>"

    def to_xarray(self) -> xr.Dataset:
        """The main tables as one labelled dataset, which `to_netcdf` can save. NaN is not estimated."""
        import xarray as xr

        tables, parts = {name: self._table(name) for name in _CUBES if name in self._tables}, []
        if "stock_changes" in tables:
            regimes = dict(list(tables["stock_changes"].groupby("regime")))
            tables["stock_changes"] = regimes["convention"]
            if "kyoto" in regimes:
                tables["kyoto_stock_changes"] = regimes["kyoto"].rename(columns={"category": "activity"})
        if (changes := tables.get("transitions")) is not None:
            period = changes["from_year"].astype(str) + "-" + changes["to_year"].astype(str)
            tables["transitions"] = changes.astype({"from_class": str, "to_class": str}).assign(period=period)
        for name, (prefix, dims, values) in _CUBES.items():
            if len(table := tables.get(name, ())):
                keys = [dim for dim in ("zone", *dims) if dim in table]
                cube = table.groupby(keys)[[value for value in values if value in table]].sum(min_count=1).to_xarray()
                cube = cube.assign_coords({dim: cube[dim].values.astype(str) for dim in keys if dim != "year"})
                for value in cube.data_vars:
                    cube[value] = (cube[value].fillna(0) if name == "transitions" else cube[value]).assign_attrs(
                        units=_UNITS[str(value)]
                    )
                parts.append(cube.rename({value: prefix + str(value) for value in cube.data_vars}))
        attrs = {
            "source": f"lulucf-raster {self.record['software']['lulucf-raster']}",
            "sign": "emissions and stock gains are positive",
        }
        return xr.merge(parts, join="outer", compat="no_conflicts").assign_attrs(attrs)

    def flux_map(self, year: int, regime: str = "convention", pool: str | None = None) -> xr.DataArray:
        """Net CO2 on each cell in t/ha/yr: lazy, dask-backed and georeferenced."""
        if self._painter is None:
            raise InputError(
                "flux_map", "this result has no maps behind it.", "call run() on a project with [land_use]."
            )
        if regime not in ("convention", "kyoto") or regime not in self._tables:
            raise InputError(
                "flux_map",
                f"there is no regime '{regime}'.",
                choose_from(regime, {"convention", "kyoto"} & set(self._tables)),
            )
        return self._painter(year, regime, pool)
