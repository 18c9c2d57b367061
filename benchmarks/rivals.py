"""What lulucf is set against. Each runs as a process of its own, and imports only what it needs.

python benchmarks/rivals.py read|numpy|write OUT FILE...
"""

import json
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window

THREADS = 2
TILE_CELLS = 1 << 20


def over_tiles(files: list[str], work, threads: int = THREADS):
    """Apply `work` to each tile's arrays, with block-aligned tiles and a file handle for each thread."""
    with rasterio.open(files[0]) as first:
        (block_rows, block_cols), rows, cols = first.block_shapes[0], first.height, first.width
    width = cols if block_cols >= cols else TILE_CELLS // 512
    height = max(1, TILE_CELLS // width // block_rows) * block_rows
    windows = [
        Window(left, top, min(width, cols - left), min(height, rows - top))
        for top in range(0, rows, height)
        for left in range(0, cols, width)
    ]
    local = threading.local()

    def one(window: Window):
        if not hasattr(local, "files"):
            local.files = [rasterio.open(name) for name in files]
        return work([file.read(1, window=window) for file in local.files])

    with rasterio.Env(GDAL_CACHEMAX=32 << 20), ThreadPoolExecutor(threads) as pool:
        yield from pool.map(one, windows)


def read(files: list[str], threads: int = THREADS) -> None:
    for _ in over_tiles(files, lambda arrays: None, threads):
        pass


def count_with_numpy(files: list[str]) -> list[list[int]]:
    """Fuse byte layers into one key and count with numpy.unique. A float layer is summed by key."""

    def count(arrays: list[np.ndarray]) -> dict[int, int]:
        classes = [array for array in arrays if array.dtype == np.uint8]
        words = np.zeros((-(-len(classes) // 8), arrays[0].size), np.uint64)
        for index, array in enumerate(classes):
            words[index // 8] |= array.ravel().astype(np.uint64) << np.uint64(8 * (index % 8))
        if len(words) == 1 and len(classes) == len(arrays):
            keys, counts = np.unique(words[0], return_counts=True)
            return dict(zip(keys.tolist(), counts.tolist()))
        key = words[0]
        for word in words[1:]:
            key = np.unique(key, return_inverse=True)[1] * len(word) + np.unique(word, return_inverse=True)[1]
        _, first, inverse, counts = np.unique(key, return_index=True, return_inverse=True, return_counts=True)
        for array in arrays[len(classes) :]:
            np.bincount(inverse, array.ravel())
        return dict(zip((int.from_bytes(row.tobytes(), "little") for row in words[:, first].T), counts.tolist()))

    total: Counter[int] = Counter()
    for counts in over_tiles(files, count):
        total.update(counts)
    size = sum(rasterio.open(name).dtypes[0] == "uint8" for name in files)
    return [[*key.to_bytes(size, "little"), cells] for key, cells in total.items()]


def write(out: Path, source: str) -> float:
    """Seconds to write the cells of `source`, already in memory, as a tiled GeoTIFF with two threads."""
    with rasterio.open(source) as file:
        cells, profile = file.read(1), file.profile
    start = time.perf_counter()
    with rasterio.open(out.with_suffix(".tif"), "w", **profile, num_threads=THREADS) as file:
        file.write(cells, 1)
    return time.perf_counter() - start


if __name__ == "__main__":
    task, out, *files = sys.argv[1:]
    result = (
        write(Path(out), files[0]) if task == "write" else read(files) if task == "read" else count_with_numpy(files)
    )
    Path(out).write_text(json.dumps(result))
