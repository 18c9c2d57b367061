"""How much of a zone or a study area the maps leave uncovered."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from ..errors import listing
from .area import NOMINAL_ERROR, CellArea
from .grid import Grid
from .layer import Source
from .polygon_shapes import repaired, true_areas_ha
from .polygons import Polygons, label

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


class Zones(Polygons):
    """Polygons that know their own area, and so what part of it has no map."""

    def __init__(self, source: Source, frame: GeoDataFrame, grid: Grid, area: CellArea) -> None:
        import shapely

        super().__init__(source, frame, grid)
        whole = frame.set_geometry(repaired(frame.geometry.to_numpy()), crs=frame.crs)
        if len(whole) > len(self.labels):  # parts of one zone may overlap
            whole = whole[[whole.geometry.name]].dissolve(whole[source.field].map(label).to_numpy(), sort=False)
        self.true_ha = true_areas_ha(whole.geometry.to_numpy(), frame.crs)
        # Counting by cell centre can miss half a cell along the edge, unless the zone plainly leaves the grid.
        beyond = ~shapely.covers(shapely.box(-1, -1, grid.cols + 1, grid.rows + 1), self.in_cells)
        edge_ha = np.bincount(self.value, shapely.length(self.in_cells)) * area.ha / 2
        self.noise_ha = np.where(np.bincount(self.value, beyond) > 0, 0, edge_ha)
        self.noise_ha += self.true_ha * (NOMINAL_ERROR if area.weight_at is None else 1e-4)

    def uncovered(self, mapped_ha: Array) -> list[str]:
        """A remark, given each zone's mapped land."""
        missing_ha = self.true_ha - mapped_ha
        found = [
            f"{self.labels[at]} ({missing_ha[at]:,.2f} of {self.true_ha[at]:,.2f} ha)"
            for at in np.flatnonzero(missing_ha > self.noise_ha)
        ]
        return (
            [f"{self.where}: no map covers all or part of {listing(found, 20)}. That is in no total."] if found else []
        )

    def remarks(self, values: Array, area_ha: Array) -> list[str]:
        inside, count = values != self.fill, len(self.labels)
        last, first = np.divmod(values[inside].astype(np.int64), count)
        mapped_ha = np.bincount(first, area_ha[inside], count) + np.bincount(
            last, area_ha[inside] * (last != first), count
        )
        return [*super().remarks(values, area_ha), *self.uncovered(mapped_ha)]
