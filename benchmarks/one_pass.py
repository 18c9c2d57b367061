"""The pass itself, without start-up: against the bare read, and on one worker against two.

python -m benchmarks.one_pass OUT FILE...   (three maps, then class layers)
"""

import json
import statistics
import sys
import time
from pathlib import Path

from lulucf_raster.cells.count import count
from lulucf_raster.cells.decode import decode
from lulucf_raster.raster.layer import Source
from lulucf_raster.raster.request import Request
from lulucf_raster.raster.stack import build_stack
from lulucf_raster.tiles.compute import Compute

from .rivals import read

ROUNDS = 15

if __name__ == "__main__":
    out, *files = sys.argv[1:]
    maps = {2000 + index: Source(name) for index, name in enumerate(files[:3])}
    stack = build_stack(Request(maps, {f"layer{index}": Source(name) for index, name in enumerate(files[3:])}))
    tasks = {
        "read": lambda: read(files),
        "read, one thread": lambda: read(files, 1),
        "pass": lambda: decode(count(stack, Compute(workers=2))),
        "pass, one worker": lambda: decode(count(stack, Compute(workers=1))),
    }
    seconds: dict[str, list[float]] = {name: [] for name in tasks}
    for _ in range(ROUNDS + 1):
        for name, task in tasks.items():
            start = time.perf_counter()
            task()
            seconds[name].append(time.perf_counter() - start)
    Path(out).write_text(json.dumps({name: statistics.median(times[1:]) for name, times in seconds.items()}))
