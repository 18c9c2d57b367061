"""Polygons and regular grids as layers, rasterised by cell centre."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from rasterio.errors import NotGeoreferencedWarning

from .. import limits
from ..arrays import NODATA, Array
from ..errors import InputError, listing
from ..names import warn_of_lookalikes
from .grid import Grid, Tile, apply
from .layer import Layer, Read, Source, read_in_chunks
from .polygon_shapes import in_grid_crs
from .reading.opening import gdal_file, open_raster, raster_paths
from .reading.polygon_fields import is_several, label
from .reading.polygon_files import pyogrio_path

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

VECTOR_SUFFIXES = (".shp", ".geojson", ".json", ".fgb", ".gml", ".kml", ".tab", ".mif", ".gpkg", ".gdb", ".zip")


def is_vector(source: Source) -> bool:
    if source.field or source.sql or source.layer or hasattr(source.array, "geometry"):
        return True
    return (source.path or "").lower().endswith(VECTOR_SUFFIXES) and _has_layers(source)


def is_vector_map(source: Source) -> bool:
    """By content, as `field` on a raster must be refused, and a GeoPackage may hold both kinds."""
    if source.path is None:
        return hasattr(source.array, "geometry")
    if source.path.lower().endswith(VECTOR_SUFFIXES) and source.field and is_several(source):
        return True  # so that the reader says why
    if not (is_vector(source) and _has_layers(source)):
        return False
    if source.field or source.sql or source.layer:
        return True
    try:
        with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            open_raster(gdal_file(raster_paths(source)[0]), source).close()
    except InputError:
        return True
    return False


def _has_layers(source: Source) -> bool:
    import pyogrio

    try:
        with pyogrio_path(source.path or "") as path:
            return len(pyogrio.list_layers(path)) > 0
    except RuntimeError:  # a GeoPackage or zip may hold a raster
        return False


class Polygons(Layer):
    """A field of a polygon layer. Where polygons overlap, the value that comes first in the file wins."""

    labels: list[str]

    def __init__(self, source: Source, frame: GeoDataFrame, grid: Grid) -> None:
        """`frame` is what `read_field` gives."""
        import shapely

        self.where = str(source)
        names = [label(value) for value in frame[source.field]]
        self.labels = list(dict.fromkeys(names))
        if len(self.labels) > limits.ZONES:
            raise InputError(source, f"'{source.field}' has over {limits.ZONES:,} values.", "choose a coarser field.")
        warn_of_lookalikes(self.labels, source)
        index = {name: i for i, name in enumerate(self.labels)}
        order = np.argsort([index[name] for name in names], kind="stable")
        self.value = np.array([index[name] for name in names])[order]
        self.shapes = in_grid_crs(frame.geometry, names, grid, source)[order]
        self.in_cells = shapely.transform(self.shapes, lambda xy: np.column_stack(apply(~grid.transform, *xy.T)))
        self.tree = shapely.STRtree(self.in_cells)
        # A cell holds first + count * last, so that overlaps show in the table of histories.
        self.fill = len(self.labels) ** 2
        self.dtype = np.min_scalar_type(self.fill)

    @contextmanager
    def open(self) -> Iterator[Read]:
        yield read_in_chunks(self._burn)

    def _burn(self, chunk: Tile) -> Array | float:
        import rasterio
        import shapely
        from affine import Affine
        from rasterio.features import rasterize

        box = (chunk.col, chunk.row, chunk.col + chunk.cols, chunk.row + chunk.rows)
        near = np.sort(self.tree.query(shapely.box(*box)))
        # GDAL gives a centre that lies exactly on a shared edge to both polygons, or to neither.
        nudge = Affine.translation(chunk.col + 1e-7, chunk.row + 1.7e-7)
        clipped = shapely.clip_by_rect(self.in_cells[near], *box)
        if (
            len(near) == 1
            and shapely.get_num_coordinates(clipped[0]) == 5
            and clipped[0].area == chunk.rows * chunk.cols
        ):
            return int(self.value[near[0]]) * (1 + len(self.labels))
        parts, owner = shapely.get_parts(clipped, return_index=True)
        shapes = [
            (
                {
                    "type": "Polygon",
                    "coordinates": [shapely.get_coordinates(r).tolist() for r in shapely.get_rings(part)],
                },
                v,
            )
            for part, v in zip(parts, self.value[near][owner].tolist())
            if part.geom_type == "Polygon" and not part.is_empty
        ]
        if not shapes:
            return self.fill

        def burn(ordered: list[Any]) -> Array:
            # rasterio's own scratch raster has no transform, and threads undo its way of hiding that warning.
            with rasterio.open("", "w+", "MEM", chunk.cols, chunk.rows, 1, None, nudge, "int32") as scratch:
                scratch.write(np.full((chunk.rows, chunk.cols), -1, "int32"), 1)
                rasterize(ordered, transform=nudge, dtype="int32", dst_path=scratch)
                return scratch.read(1)

        last = burn(shapes)
        first = burn(shapes[::-1]) if shapes[0][1] != shapes[-1][1] else last
        cells = first.astype(self.dtype) + last.astype(self.dtype) * self.dtype.type(len(self.labels))
        cells[last < 0] = self.fill
        return cells

    def codes(self, values: Array) -> Array:
        return np.where(values == self.fill, NODATA, values.astype(np.int64) % len(self.labels))

    def remarks(self, values: Array, area_ha: Array) -> list[str]:
        last, first = np.divmod(values.astype(np.int64), len(self.labels))
        shared: Counter[str] = Counter()
        for row in np.flatnonzero((values != self.fill) & (first != last)):
            shared[f"{self.labels[first[row]]} with {self.labels[last[row]]}"] += area_ha[row]
        if not shared:
            return []
        pairs = listing(f"{pair} ({ha:,.2f} ha)" for pair, ha in sorted(shared.items()))
        return [f"{self.where}: polygons overlap: {pairs}. That land counts once, under the first of each pair."]


class Squares(Layer):
    """Squares of a given size, on whole multiples of it in the maps' CRS, named by their south-west corner."""

    labels: list[str]

    def __init__(self, source: Source, grid: Grid) -> None:
        self.where, self.grid = str(source), grid
        if grid.crs.is_geographic or not source.grid_m or source.grid_m <= 0:
            raise InputError(source, "needs a positive size and maps in a projected CRS.", "give zones as polygons.")
        self.size = source.grid_m / grid.metres_per_unit
        x, y = grid.xy(np.array([0.5, grid.cols - 0.5] * 2), np.repeat([0.5, grid.rows - 0.5], 2))
        self.east, self.north = (range(int(v.min() // self.size), int(v.max() // self.size) + 1) for v in (x, y))
        if len(self.east) * len(self.north) > limits.ZONES:
            raise InputError(source, f"gives over {limits.ZONES:,} zones.", "give the size in metres, such as 20000.")
        self.labels = [f"E{e * source.grid_m:.10g}_N{n * source.grid_m:.10g}" for e in self.east for n in self.north]
        self.fill = len(self.labels)
        self.dtype = np.min_scalar_type(self.fill)

    @property
    def shapes(self) -> Array:
        import shapely

        east, north = (v.ravel() * self.size for v in np.meshgrid(self.east, self.north, indexing="ij"))
        return shapely.box(east, north, east + self.size, north + self.size)

    @contextmanager
    def open(self) -> Iterator[Read]:
        def read(tile: Tile, out: Array) -> None:
            col, row = np.arange(tile.col, tile.col + tile.cols) + 0.5, np.arange(tile.row, tile.row + tile.rows) + 0.5
            t = self.grid.transform
            x, y = self.grid.xy(col, row[:, None]) if t.b or t.d else (t.a * col + t.c, t.e * row[:, None] + t.f)
            east, north = x // self.size - self.east.start, y // self.size - self.north.start
            np.add((east * len(self.north)).astype(self.dtype), north.astype(self.dtype), out=out)

        yield read
