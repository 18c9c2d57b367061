"""Factors that a raster gives for each cell."""

from __future__ import annotations

from pathlib import Path

from ..errors import InputError
from ..methods.schema import ByCell, Factor, FactorRow, Method
from .file import ProjectFactor

# The models take these of the use before a change and of the use after it, and a cell has one value for both.
_BY_USE = {
    "soil_stock": "give the map as the layer soil_carbon, under which each use keeps its ratio to the cell's first.",
    "soil_stock_change": "give a table by `from` and `to`.",
    "open_land_biomass_change": "give a table by `from` and `to`.",
    "open_land_biomass": "give a table by use, and by zone if it varies.",
}


def from_raster(name: str, own: ProjectFactor, gaps: Factor, method: Method, path: Path) -> dict[str, Factor]:
    """The factor, and the one that serves where the raster has no value."""
    assert own.raster
    unit = (gaps.unit or "").replace(" ", "")
    if unit == "ha/ha" or ("/ha" not in unit and "/m2" not in unit):
        cause = f"'{name}' is in {gaps.unit}, but a raster can give only a stock or a rate for an area."
        raise InputError(path, cause, "give a table, by zone if it varies; or a raster of the stock that it leads to.")
    if name in method.layers:
        raise InputError(path, f"'{name}' names a layer of {method.name} too.", "rename one of them in the method.")
    for key in {"age", "item"} & set(method.keys_of(name)):
        raise InputError(path, f"'{name}' varies by {key}, but a cell has one value.", "give a table.")
    differences = (pool.options["factor"] for pool in method.pools if pool.model == "stock_difference")
    by_use = _BY_USE | dict.fromkeys(differences, "give a table by class.")
    for whole in (whole for whole in by_use if name in method.with_operands([whole])):
        cause = f"'{name}' cannot be a raster: a change of use goes by '{whole}' of two uses, and a cell has one value."
        raise InputError(path, cause, by_use[whole])
    first, *more = own.raster.path if isinstance(own.raster.path, list) else [own.raster.path]
    file = Path(first).name + (f" and {len(more)} more" if more else "") if first else "an array in memory"
    factor = Factor(
        unit=gaps.unit,
        about=own.about or gaps.about,
        signed=own.signed or gaps.signed,
        source=own.source or "the project file",
        assumed=own.assumed or not own.source,
        fitted=own.fitted,
        uncertainty=own.uncertainty,
        rows=[FactorRow(keys=[], value=1.0)],
        by_cell=ByCell(file=file, year=own.raster.year, gaps=f"{name} in gaps"),
    )
    return {name: factor, f"{name} in gaps": gaps}


def with_whole_year_rasters(method: Method) -> Method:
    """A product of the same year as a land-use map shows the same moment."""
    dated = {
        name: factor.model_copy(update={"by_cell": factor.by_cell.model_copy(update={"whole_year": True})})
        for name, factor in method.factors.items()
        if factor.by_cell
    }
    return method.changed(factors=method.factors | dated)
