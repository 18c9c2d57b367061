"""The Dutch national case: histories fitted to the tables of Arets et al. 2013, and painted as patches.

The totals are true and the geography is invented.
"""

from __future__ import annotations

import shutil
from pathlib import Path

import numpy as np
from rasterio.features import rasterize
from rasterio.windows import Window
from scipy import ndimage

from ..arrays import Array
from ..files.tables import read_table
from ..files.write import write_csv
from ..histories.table import Columns
from . import DATA
from .rasters import CELLS_PER_HA, create, smooth_noise

SHAPE, CORNER, PATCH, SEED = (13_000, 11_200), (0, 625_000), 8, 2013
NOTE = "SYNTHETIC geography, with the published Dutch totals"
CODES = np.array([10, 11, 14, 20, 30, 40, 70, 80, 90, 91, 101, 102, 103])
PEAT = 11
_AR_TO_D_HA, _REPLANTED_HA = 876 * 5, 674 * 5  # Table 10.5 and section 10.1.2
_LOWERING_MM = np.array([3, 6, 8, 12, 13, 18, 0])
_FARMLAND_HA = np.array([40_305, 44_024, 58_788, 58_507, 12_991, 8_543])  # Table 8.1, summed by lowering
_AR_HA, _D_HA = 14 * np.array(
    [[12.1, 31.6, 47.5, 69.1, 22.4, 25.3, 0], [6.5, 21.2, 16.4, 44.8, 5.7, 15.2, 0]]
)  # Table A.5.3
_MINERAL_KM2 = np.array([272, 2084, 958, 3793, 258, 387, 7393, 2652, 7751, 1914])  # Table A.5.1, as codes 1 to 10
# A rough outline in km on the national grid.
_OUTLINE = [(14, 362), (20, 400), (62, 445), (95, 490), (108, 570), (150, 604), (245, 618), (277, 583),
            (268, 520), (248, 510), (270, 490), (246, 435), (196, 425), (212, 380), (190, 340), (203, 310),
            (176, 308), (180, 355), (120, 388), (60, 360)]  # fmt: skip


def _published(figure: str) -> Array:
    table = read_table(DATA / "nl-national" / "published.csv", ["figure", "published"])
    return table.number("published")[[name.startswith(figure) for name in table.text("figure")]]


def _fit(seed: Array, margins: list[tuple[Array, Array]], rounds: int = 400) -> Array:
    """Iterative proportional fitting. A margin is a group for each entry (-1 for none), and each group's total."""
    fitted = seed.astype(float).ravel()
    groups = [np.broadcast_to(group, seed.shape).ravel() + 1 for group, _ in margins]
    for _ in range(rounds):
        for group, (_, wanted) in zip(groups, margins):
            now = np.bincount(group, fitted, wanted.size + 1)[1:]
            fitted *= np.append(1, wanted.ravel() / np.where(now > 0, now, 1))[group]
    return fitted.reshape(seed.shape)


def _whole(amounts: Array) -> Array:
    """Round so that every run of entries keeps its sum to within one."""
    return np.diff(np.round(np.cumsum(amounts)), prepend=0).astype(np.int64).reshape(amounts.shape)


def fitted_histories() -> Columns:
    size = len(CODES)
    first, second = (_published(f"Table {number}").reshape(size, size) for number in ("4.5", "4.6"))
    # Printed in whole hectares, the two tables differ on 2004 by up to 4 ha a class. Each gives way by half.
    gap = np.diag(second.sum(axis=1) - first.sum(axis=0)) / 2
    a, b, c = np.indices((size,) * 3)
    was, then, now = (CODES[index] == 40 for index in (a, b, c))
    kyoto = np.select([~was & then & ~now, was & ~then & now], [0, 1], -1), np.array([_AR_TO_D_HA, _REPLANTED_HA])
    paths = _fit(np.ones(a.shape), [kyoto, (a * size + b, first + gap), (b * size + c, second - gap)])

    a, b, c, site = np.indices((size, size, size, len(_LOWERING_MM) + 1))  # the last site is mineral soil
    peat, peat_ha = site < len(_LOWERING_MM), _published("Table 4.7").reshape(2, size)
    was, then, farmed = CODES[a] == 40, CODES[b] == 40, np.isin(CODES[b], (10, 11, 20))
    # Table 4.7 has 5,169 ha more farmland on peat than Table 8.1 gives a lowering. That land gets 0 mm.
    farmland_ha = np.append(_FARMLAND_HA, peat_ha[1, np.isin(CODES, (10, 11, 20))].sum() - _FARMLAND_HA.sum())
    seed = (
        paths[..., None]
        * np.append(0.07 * farmland_ha / farmland_ha.sum(), 1)
        * (farmed | (site != len(_LOWERING_MM) - 1))
    )
    lowering = [(farmed, farmland_ha), (~was & then, _AR_HA), (was & ~then, _D_HA)]
    margins = [(np.where(peat & chosen, site, -1), wanted) for chosen, wanted in lowering]
    margins += [
        (np.where(peat, a, -1), peat_ha[0]),
        (np.where(peat, b, -1), peat_ha[1]),
        ((a * size + b) * size + c, paths),
    ]
    by_site = _fit(seed, margins)

    on_peat = _whole(by_site[..., :-1] * CELLS_PER_HA)
    mineral = np.maximum(0, _whole(paths * CELLS_PER_HA) - on_peat.sum(axis=-1))
    cells = np.concatenate([on_peat, _whole(mineral[..., None] * _MINERAL_KM2 / _MINERAL_KM2.sum())], axis=-1)
    a, b, c, site = np.nonzero(cells)
    soil, lowering_mm = np.append([PEAT] * len(_LOWERING_MM), range(1, 11)), np.append(_LOWERING_MM, [0] * 10)
    table = {
        "lu_1990": CODES[a],
        "lu_2004": CODES[b],
        "lu_2009": CODES[c],
        "soil": soil[site],
        "lowering_mm": lowering_mm[site],
    }
    return table | {"cells": cells[a, b, c, site], "area_ha": cells[a, b, c, site] / CELLS_PER_HA}


def write_histories(folder: Path) -> Columns:
    table = fitted_histories()
    write_csv(folder / "histories.csv", table)
    shutil.copyfile(DATA / "nl-national" / "activity.csv", folder / "activity.csv")
    return table


def _patch_order(site_of_patch: Array) -> Array:
    """A place in the queue for each patch of land, or -1. Neighbours tend to be close in it, so classes cluster."""
    random, shape = np.random.default_rng(SEED), (SHAPE[0] // PATCH, SHAPE[1] // PATCH)
    ring = [(x * 1000 / 25 / PATCH, (CORNER[1] - y * 1000) / 25 / PATCH) for x, y in [*_OUTLINE, _OUTLINE[0]]]
    inside = rasterize([{"type": "Polygon", "coordinates": [ring]}], shape).astype(bool)
    inland = (
        ndimage.distance_transform_edt(inside)
        - ndimage.distance_transform_edt(~inside)
        + 5 * smooth_noise(random, shape, 30)
    )
    land = np.argsort(-inland, axis=None, kind="stable")[: len(site_of_patch)]
    region = smooth_noise(random, shape, 200) + 0.25 * smooth_noise(random, shape, 25)
    land = land[np.argsort(region.ravel()[land], kind="stable")]
    local = smooth_noise(random, shape, 40) + 0.6 * smooth_noise(random, shape, 6) + 0.35 * random.normal(size=shape)
    order = np.full(shape, -1)
    order.flat[land[np.lexsort([local.ravel()[land], site_of_patch])]] = np.arange(len(land))
    return order


def write_maps(folder: Path) -> None:
    """Deal the histories' cells out over the patches, so that an overlay gives exactly the fitted table."""
    table = write_histories(folder)
    names = [name for name in table if name not in ("cells", "area_ha")]
    site = table["soil"] * 100 + table["lowering_mm"]
    queue = np.argsort(site, kind="stable")
    ends = np.cumsum(table["cells"][queue])
    order = _patch_order(site[queue][np.searchsorted(ends, np.arange(0, ends[-1], PATCH**2), "right")])
    # Nodata fills up the last patch of land, and makes one more for the sea.
    counts = np.append(table["cells"][queue], -ends[-1] % PATCH**2 + PATCH**2)
    for name in names:
        patches = np.repeat(np.append(table[name][queue], 255).astype(np.uint8), counts).reshape(-1, PATCH, PATCH)
        with create(folder / f"{name}.tif", SHAPE, CORNER, "uint8", 255, NOTE) as file:
            for top in range(0, SHAPE[0], 512):
                cells = patches[order[top // PATCH : (top + 512) // PATCH]].transpose(0, 2, 1, 3).reshape(-1, SHAPE[1])
                file.write(cells, 1, window=Window(0, top, SHAPE[1], len(cells)))
