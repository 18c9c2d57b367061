"""SYNTHETIC yearly maps that flicker, as today's land-cover products do."""

import struct
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window

YEARS = range(1985, 2024)
PARCEL, BLOCK = 28, 512  # cells; two rows and two columns of a parcel are a seventh of it
SOILS, ZONES_ACROSS, ZONES_DOWN = 6, 4, 3
CHANGING = 0.015  # of the parcels, a year
# Twelve classes, by the codes of ipcc-tier1 that they count as.
COUNTS_AS = dict(enumerate([1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 5, 6], 1))
_OFFSETS, _SIZES, _TIFF_TYPES = 324, 325, {3: "<u2", 4: "<u4", 16: "<u8"}
PROJECT = """# SYNTHETIC
method = "ipcc-tier1"
years = [1985, 2022]
legend = "legend.csv"
zones = "zones.tif"
everywhere = { climate = "Cool temperate moist", ecozone = "Temperate oceanic forest", continent = "Europe" }
layers = { soil = "soil.tif" }

[land_use]
"""


@dataclass(frozen=True)
class Landscape:
    """Square parcels. The cells along two edges of each show, in any year, its class or its neighbour's."""

    rows: int
    cols: int

    def parcels(self, year: int) -> np.ndarray:
        random, shape = np.random.default_rng(1), (self.rows // PARCEL + 2, self.cols // PARCEL + 2)
        classes = random.integers(1, 13, shape, "u1")
        for _ in range(year - YEARS[0]):
            classes = np.where(random.random(shape) < CHANGING, random.integers(1, 13, shape, "u1"), classes)
        return classes

    def land_use(self, year: int, parcels: np.ndarray, rows: np.ndarray) -> np.ndarray:
        cols = np.arange(self.cols)

        def shifted(by: int) -> np.ndarray:
            return parcels[(rows + by) // PARCEL].take((cols + by) // PARCEL, axis=1)

        flickers = np.random.default_rng([year, rows[0]]).integers(0, 256, (len(rows), self.cols), "u1") < 85
        return np.where(flickers, shifted(2), shifted(0))

    def write(self, path: Path) -> None:
        profile = {"count": 1, "dtype": "uint8", "nodata": 0, "crs": "EPSG:6933", "compress": "lzw", "tiled": True}
        profile |= {"blockxsize": BLOCK, "blockysize": BLOCK, "transform": rasterio.Affine(30, 0, 0, 0, -30, 0)}
        cols, year = np.arange(self.cols), int(path.stem[3:]) if path.stem.startswith("lu_") else None
        parcels = self.parcels(year or YEARS[0])
        soils = np.random.default_rng(2).integers(1, SOILS + 1, (self.rows // 300 + 1, self.cols // 300 + 1), "u1")
        with rasterio.open(path.with_suffix(".part"), "w", "GTiff", self.cols, self.rows, **profile) as file:
            for top in range(0, self.rows, BLOCK):
                rows = np.arange(top, min(top + BLOCK, self.rows))
                if year:
                    cells = self.land_use(year, parcels, rows)
                elif path.stem == "soil":
                    cells = soils[rows // 300].take(cols // 300, axis=1)
                else:
                    down, across = rows * ZONES_DOWN // self.rows, cols * ZONES_ACROSS // self.cols
                    cells = (down[:, None] * ZONES_ACROSS + across + 1).astype("u1")
                file.write(cells, 1, window=Window(0, top, self.cols, len(rows)))
        path.with_suffix(".part").rename(path)


def _repeated(source: Path, target: Path, times: int) -> None:
    """A raster `times` as tall. Its compressed blocks are copied, as compressing them again would take an hour."""
    with rasterio.open(source) as old, source.open("rb") as raw:
        profile, across, blocks = old.profile, -(-old.width // BLOCK), []
        for row, col in np.ndindex(old.height // BLOCK, across):
            raw.seek(int(old.get_tag_item(f"BLOCK_OFFSET_{col}_{row}", "TIFF", 1)))
            blocks.append(raw.read(old.block_size(1, row, col)))
    profile |= {"height": profile["height"] * times, "bigtiff": "yes", "sparse_ok": True}
    rasterio.open(partial := target.with_suffix(".part"), "w", **profile).close()
    with partial.open("r+b") as file:
        file.seek(struct.unpack("<8xQ", file.read(16))[0])
        entries = [struct.unpack("<HHQQ", file.read(20)) for _ in range(struct.unpack("<Q", file.read(8))[0])]
        tags = {tag: (_TIFF_TYPES[kind], count, at) for tag, kind, count, at in entries if tag in (_OFFSETS, _SIZES)}
        chosen = [blocks[number % len(blocks)] for number in range(tags[_SIZES][1])]
        sizes, end = np.array(list(map(len, chosen))), file.seek(0, 2)
        file.writelines(chosen)
        for tag, values in ((_OFFSETS, end + sizes.cumsum() - sizes), (_SIZES, sizes)):
            file.seek(tags[tag][2])
            file.write(values.astype(tags[tag][0]).tobytes())
    partial.rename(target)


def write_project(folder: Path, side: int = 10_000, times: int = 1) -> list[Path]:
    """Returns the maps, then the soil and the zones."""
    folder.mkdir(parents=True, exist_ok=True)
    files = [folder / f"{name}.tif" for name in (*(f"lu_{year}" for year in YEARS), "soil", "zones")]
    missing = [file for file in files if not file.exists()]
    if times > 1:
        sources = {file.name: file for file in write_project(folder.with_name("yearly"), side)}
        for file in missing:
            _repeated(sources[file.name], file, times)
    else:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(Landscape(side, side).write, missing))
    (folder / "legend.csv").write_text("code,class\n" + "".join(f"{a},{b}\n" for a, b in COUNTS_AS.items()))
    (folder / "project.toml").write_text(PROJECT + "".join(f'{year} = "lu_{year}.tif"\n' for year in YEARS))
    return files
