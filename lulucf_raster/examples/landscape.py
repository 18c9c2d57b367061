"""A synthetic Dutch landscape: sea and dunes, clay, peat polders, a river, and wooded sand, on three dates."""

from __future__ import annotations

import json
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy import ndimage, spatial

from ..arrays import Array
from .rasters import CELL_M, create, smooth_noise

SHAPE, CORNER, SEED = (640, 800), (120_000, 470_000), 1990
NOTE = "SYNTHETIC: an invented landscape"
GRASS, NATURE, TREES, ARABLE, HEATH, FOREST, WATER, REED, SAND, DUNES, BUILT, RAIL, ROAD = (
    10,
    11,
    14,
    20,
    30,
    40,
    70,
    80,
    90,
    91,
    101,
    102,
    103,
)
_TOWNS = [(175, 150, 30), (400, 330, 46), (250, 520, 20), (660, 130, 24), (610, 540, 28), (330, 90, 13), (730, 330, 12)]
_ROADS = [[0, 5, 3, 6, 4, 2, 0], [0, 1, 4], [2, 1, 3], [1, 6]]
# The chance that a parcel changes in each of the two periods.
_CHANGES = {
    (GRASS, ARABLE): (0.11, 0.06), (ARABLE, GRASS): (0.16, 0.09), (GRASS, NATURE): (0.04, 0.02),
    (ARABLE, FOREST): (0.05, 0.02), (GRASS, FOREST): (0.015, 0.007), (HEATH, FOREST): (0.08, 0.03),
    (FOREST, HEATH): (0.025, 0.012), (FOREST, GRASS): (0.025, 0.012), (FOREST, ARABLE): (0.01, 0.005),
    (NATURE, REED): (0.10, 0.05), (HEATH, SAND): (0.03, 0.02), (ARABLE, WATER): (0.004, 0.002),
}  # fmt: skip
_SOIL_CARBON_TC_HA = np.array([0, 80, 85, 50, 70, 90, 80, 105, 100, 95, 135, 190])


def _first_that_fits(rules: list[tuple[Array, int]], otherwise: Array) -> Array:
    return np.select([where for where, _ in rules], [code for _, code in rules], otherwise)


class _Landscape:
    def __init__(self) -> None:
        self.random = np.random.default_rng(SEED)
        self.y, self.x = np.indices(SHAPE).astype(float)
        self.inland = self.x - 75 + 0.09 * self.y + 4 * self.noise(90)  # cells from the coast
        self.belt = self.inland + 32 * self.noise(110)
        self.from_river = np.abs(self.y - 400 - 42 * np.sin(self.x / 75) - 16 * np.sin(self.x / 29) + 0.07 * self.x)
        self.parcel = self._parcels()
        self.centre = tuple(
            np.round(ndimage.mean(v, self.parcel, range(self.parcel.max() + 1))).astype(int) for v in (self.y, self.x)
        )
        self.soil = self._soil()

    def noise(self, size: int) -> Array:
        return smooth_noise(self.random, SHAPE, size)

    def by_parcel(self, field: Array) -> Array:
        return field[self.centre][self.parcel]

    def lots(self) -> Array:
        return self.random.random(self.parcel.max() + 1)[self.parcel]

    def _parcels(self) -> Array:
        """Blocks of land, each with its own direction. Polders have long, narrow parcels."""
        seeds = self.random.random((70, 2)) * SHAPE
        block = spatial.KDTree(seeds).query(np.stack([self.y, self.x], axis=-1))[1]
        angle, polder = self.random.uniform(-0.6, 0.6, len(seeds))[block], (seeds[:, 1] < 430)[block]
        across = (self.x * np.cos(angle) + self.y * np.sin(angle)) // np.where(polder, 5, 8)
        along = (self.y * np.cos(angle) - self.x * np.sin(angle)) // np.where(polder, 22, 11)
        return np.unique(block * 10**6 + across * 1000 + along, return_inverse=True)[1].reshape(SHAPE)

    def _soil(self) -> Array:
        patch, belt = self.noise(55), self.belt
        regions = [self.inland < 34, self.from_river < 34 + 9 * patch, belt < 135, belt < 350, belt < 385]
        uplands = [patch > 1.7, patch > 0.75, patch < -1.9, patch < -1.5, patch < -0.8]
        return np.select(regions + uplands, [3, 8, 9, 11, 10, 6, 2, 1, 5, 4], 7).astype(np.uint8)

    def near_line(self, points: Sequence[Sequence[float]], half_width: float) -> Array:
        near = np.zeros(SHAPE, bool)
        for (x0, y0, *_), (x1, y1, *_) in pairwise(points):
            along = (((self.x - x0) * (x1 - x0) + (self.y - y0) * (y1 - y0)) / ((x1 - x0) ** 2 + (y1 - y0) ** 2)).clip(
                0, 1
            )
            near |= np.hypot(self.x - x0 - along * (x1 - x0), self.y - y0 - along * (y1 - y0)) < half_width
        return near

    def countryside(self) -> Array:
        soil, lot, wild = self.by_parcel(self.soil), self.lots(), self.by_parcel(self.noise(60))
        farm = np.where(lot < np.select([soil == 9, soil == 11, soil == 8], [0.75, 0.06, 0.3], 0.5), ARABLE, GRASS)
        sandy, peat, lakes = np.isin(soil, (4, 5, 7)), self.soil == 11, self.noise(45)
        rules = [
            (peat & (lakes > 1.75), WATER),
            (peat & (lakes > 1.5), REED),
            (sandy & (wild > 2.1), SAND),
            (sandy & (wild > 1.1), HEATH),
            (sandy & (wild + lot > 0.25), FOREST),
            ((soil == 3) & (lot > 0.4), FOREST),
            ((soil == 3) | (soil == 11) & (wild > 1.1) | (self.from_river < 13), NATURE),
            (lot > 0.985, FOREST),
        ]
        land = _first_that_fits(rules, farm)
        land[np.isin(land, (GRASS, ARABLE)) & (self.noise(2) > 2.55)] = FOREST  # copses
        return land

    def maps(self) -> dict[int, Array]:
        land, ragged, maps = self.countryside(), self.by_parcel(self.noise(22)), {}
        town = (
            self.by_parcel(np.min([np.hypot(self.x - x, self.y - y) / size for x, y, size in _TOWNS], axis=0))
            + 0.17 * ragged
        )
        roads = np.logical_or.reduce([self.near_line([_TOWNS[i] for i in route], 0.7) for route in _ROADS])
        bypass = self.near_line([(215, 0), (300, 240), (480, 255), (530, 400), (500, 640)], 1.1)
        rail = self.near_line([(95, 250), (395, 322), (800, 245)], 0.6)
        for period, (year, growth) in enumerate([(1990, 1.0), (2004, 1.2), (2009, 1.28)], -1):
            before = land.copy()
            for (old, new), chances in _CHANGES.items() if period >= 0 else ():
                unfit = (self.by_parcel(self.soil) == 11) & (new == ARABLE)
                land[(before == old) & (self.lots() < chances[period] * np.where(unfit, 0.1, 1))] = new
            covers = [
                (self.inland < 0, WATER),
                (roads | (bypass & (self.y < (0, 440, 640)[period + 1])), ROAD),
                (rail, RAIL),
                (self.from_river < 4, WATER),
                (self.inland < 15, DUNES),
                ((town < growth) & (land != WATER), BUILT),
            ]
            cover = _first_that_fits(covers, land).astype(np.uint8)
            wide = ndimage.label(ndimage.binary_opening(cover == FOREST, np.ones((2, 2))))[0]
            cover[(cover == FOREST) & ((wide == 0) | (np.bincount(wide.ravel())[wide] <= 8))] = TREES
            maps[year] = cover
        return maps


def _zones() -> dict[str, object]:
    rings = {
        "Coast": [(0, 0), (235, 0), (205, 300), (150, 640), (0, 640)],
        "Polder": [(235, 0), (500, 0), (480, 290), (205, 300)],
        "River": [(205, 300), (480, 290), (800, 290), (800, 440), (470, 480), (440, 640), (150, 640)],
        "North Woods": [(500, 0), (800, 0), (800, 290), (480, 290)],
        "South Woods": [(470, 480), (800, 440), (800, 640), (440, 640)],
    }
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[CORNER[0] + x * CELL_M, CORNER[1] - y * CELL_M] for x, y in [*ring, ring[0]]]],
            },
        }
        for name, ring in rings.items()
    ]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::28992"}}
    return {"type": "FeatureCollection", "name": "synthetic_zones", "crs": crs, "features": features}


def write(folder: Path, dutch_layers: bool = False) -> None:
    scape = _Landscape()
    maps = scape.maps()
    layers = {f"lu_{year}": cover for year, cover in maps.items()} | {"soil": scape.soil}
    if dutch_layers:
        drainage, clay_top = np.digitize(scape.noise(40), [-0.3, 1.3]), (scape.belt < 190) | (scape.from_river < 70)
        layers["lowering_mm"] = np.array([[6, 12, 18], [3, 8, 13]], np.uint8)[clay_top.astype(int), drainage] * (
            scape.soil == 11
        )
        by_use = np.select([maps[1990] == ARABLE, maps[1990] == SAND, maps[1990] == DUNES], [0.8, 0.1, 0.1], 1)
        layers["soc"] = np.round(_SOIL_CARBON_TC_HA[scape.soil] * by_use * np.exp(0.15 * scape.noise(18)), 1).astype(
            np.float32
        )
    for name, cells in layers.items():
        nodata = 255 if cells.dtype == np.uint8 else -9999
        with create(
            folder / f"{name}.tif",
            SHAPE,
            CORNER,
            cells.dtype.name,
            nodata,
            NOTE,
            compress="deflate",
            blockxsize=256,
            blockysize=256,
        ) as file:
            file.write(np.where(scape.inland < -38, nodata, cells), 1)
    (folder / "zones.geojson").write_text(json.dumps(_zones()) + "\n")


def write_dutch(folder: Path) -> None:
    write(folder, dutch_layers=True)
