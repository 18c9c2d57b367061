"""A site of 100 km in a synthetic mosaic of 1,000 tiles, against the same site as one file a date.

python -m benchmarks.mosaic FOLDER builds both once, and prints the two commands to time.
"""

import shlex
import shutil
import sys
from pathlib import Path

import geopandas
import numpy as np
import rasterio
from affine import Affine
from shapely import box

YEARS = (2000, 2020)
ROWS, COLS = 25, 40
CELL_M, SIDE = 25, 4000  # a tile is 100 km across, like the site
WEST, NORTH = 2_500_000, 4_500_000
SITE = 12.5, 19.5  # in tiles down and across, so that it lies on the corners of four
CRS = "EPSG:3035"


def _cells(year: int) -> np.ndarray:
    """Fields of 500 m, of which one in twenty has changed by the second date."""
    fields, others, chance = np.random.default_rng(0).integers(0, 20, (3, SIDE // 20, SIDE // 20))
    classes = np.where((chance == 0) & (year > YEARS[0]), others, fields) % 7 + 1
    return classes.astype("u1").repeat(20, axis=0).repeat(20, axis=1)


def _transform(row: float, col: float) -> Affine:
    return Affine(CELL_M, 0, WEST + col * SIDE * CELL_M, 0, -CELL_M, NORTH - row * SIDE * CELL_M)


def _write(path: Path, cells: np.ndarray, transform: Affine) -> None:
    layout = {"tiled": True, "blockxsize": 512, "blockysize": 512, "compress": "deflate"}
    with rasterio.open(path, "w", "GTiff", SIDE, SIDE, 1, CRS, transform, "uint8", 0, **layout) as file:
        file.write(cells, 1)


def build(folder: Path) -> None:
    """All tiles of a date hold the same cells, so they are copies with another corner."""
    for year in YEARS:
        (folder / str(year)).mkdir(parents=True, exist_ok=True)
        cells, pattern = _cells(year), folder / "pattern.tif"
        _write(pattern, cells, _transform(0, 0))
        for row, col in np.ndindex(ROWS, COLS):
            with rasterio.open(shutil.copyfile(pattern, folder / str(year) / f"{row}_{col}.tif"), "r+") as file:
                file.transform = _transform(row, col)
        pattern.unlink()
        _write(folder / f"site_{year}.tif", np.roll(cells, (SIDE // 2, SIDE // 2), (0, 1)), _transform(*SITE))
    corner, opposite = _transform(*SITE), _transform(SITE[0] + 1, SITE[1] + 1)
    site = box(corner.c, opposite.f, opposite.c, corner.f)
    geopandas.GeoDataFrame(geometry=[site], crs=CRS).to_file(folder / "site.gpkg")


def commands(root: Path) -> dict[str, list[str]]:
    """The arguments of `lulucf`, without --out. Both give the same tables."""
    folder = root / "mosaic"
    if not (folder / "site.gpkg").exists():
        build(folder)
    study_area = ["--study-area", str(folder / "site.gpkg")]
    return {
        "site alone": ["overlay", *(f"{year}={folder / f'site_{year}.tif'}" for year in YEARS)],
        "site in the mosaic": ["overlay", *(f"{year}={folder / str(year)}" for year in YEARS), *study_area],
    }


if __name__ == "__main__":
    for name, arguments in commands(Path(sys.argv[1])).items():
        print(f"lulucf {shlex.join(arguments)} --out DIR  # {name}")
