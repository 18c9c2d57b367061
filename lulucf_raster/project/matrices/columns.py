"""The columns that all kinds of matrix table share."""

from __future__ import annotations

from collections.abc import Sequence

from ...files.tables import Table
from ...names import ZONE
from ...raster.measures import SOIL_CARBON_LAYER
from ..histories import refuse_total_zone
from .rows import Unit

REMARKS = ("note", "source")
SOIL_CARBON_COLUMN = SOIL_CARBON_LAYER.column
CLASS_ALIASES = {"from": "from_class", "to": "to_class"}


def units(table: Table, keys: Sequence[str]) -> list[Unit]:
    """Each row's zone and layer classes."""
    refuse_total_zone(table)
    columns = [table.text(name) if name == ZONE else table.codes(name) for name in keys]
    return list(zip(*columns)) if columns else [()] * len(table)
