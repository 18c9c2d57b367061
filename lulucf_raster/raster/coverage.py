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
from .polygons import Polygons
from .reading.polygon_fields import label

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_SLIVER_CELLS = 0.01
_NOTABLE_SHARE = 0.05


def _inside(shapes: Array, site: Array) -> Array:
    import shapely

    whole = shapely.union_all(repaired(site))
    shapely.prepare(whole)
    shapes = repaired(shapes).copy()
    cut = ~shapely.covers(whole, shapes)
    shapes[cut] = shapely.buffer(shapely.intersection(shapes[cut], whole), 0)  # without lines where they only touch
    return shapes


class Zones(Polygons):
    """Polygons that know their own area, and so what part of it has no map."""

    def __init__(
        self, source: Source, frame: GeoDataFrame, grid: Grid, area: CellArea, site: Zones | None = None
    ) -> None:
        """What lies outside a `site` is left out on purpose, and so is not missed."""
        import shapely

        super().__init__(source, frame, grid)
        whole = frame.set_geometry(repaired(frame.geometry.to_numpy()), crs=frame.crs)
        if len(whole) > len(self.labels):  # parts of one zone may overlap
            whole = whole[[whole.geometry.name]].dissolve(whole[source.field].map(label).to_numpy(), sort=False)
        self.outlines, in_cells = whole.geometry, self.in_cells
        shapes = self.outlines.to_numpy()
        if site:
            curved = site.outlines.segmentize(shapely.length(site.outlines.iloc[0]) / 4000).to_crs(frame.crs)
            shapes, in_cells = _inside(shapes, curved.to_numpy()), _inside(in_cells, site.in_cells)
        present = ~shapely.is_empty(shapes)
        self.true_ha = np.zeros(len(shapes))
        if present.any():
            self.true_ha[present] = true_areas_ha(shapes[present], frame.crs)
        # Counting by cell centre can miss half a cell along the edge, unless the zone plainly leaves the grid.
        extent = shapely.box(-_SLIVER_CELLS, -_SLIVER_CELLS, grid.cols + _SLIVER_CELLS, grid.rows + _SLIVER_CELLS)
        beyond = ~shapely.covers(extent, in_cells) & ~shapely.is_empty(in_cells)
        edge_ha = np.bincount(self.value, shapely.length(in_cells)) * area.ha / 2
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

    def miscounted(self, mapped_ha: float) -> list[str]:
        """A remark on all the polygons together, for those that decide the total area."""
        true_ha = self.true_ha.sum()
        if abs(true_ha - mapped_ha) <= _NOTABLE_SHARE * true_ha:
            return []
        return [
            f"{self.where}: the mapped cells differ from the polygons' area ({mapped_ha:,.2f} ha for {true_ha:,.2f}). "
            "Look for nodata, or follow the edges better with a smaller --cell-size (cell_size)."
        ]

    def remarks(self, values: Array, area_ha: Array) -> list[str]:
        inside, count = values != self.fill, len(self.labels)
        last, first = np.divmod(values[inside].astype(np.int64), count)
        mapped_ha = np.bincount(first, area_ha[inside], count) + np.bincount(
            last, area_ha[inside] * (last != first), count
        )
        return [*super().remarks(values, area_ha), *self.uncovered(mapped_ha)]
