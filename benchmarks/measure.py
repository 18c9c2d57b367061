"""Timing whole processes, and reading each tool's counts."""

import csv
import json
import os
import shlex
import shutil
import statistics
import subprocess
import sys
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import rasterio

from .cases import Case

RIVALS = [sys.executable, str(Path(__file__).with_name("rivals.py"))]
LULUCF = [sys.executable, "-m", "lulucf_raster"]
# A small parent, because a child's peak memory starts from that of the process that forks it.
_TIMER = "import resource as r,subprocess as s,sys,time;t=time.perf_counter();c=s.call(sys.argv[1:]);" \
    "print(time.perf_counter()-t,r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss);sys.exit(c)"  # fmt: skip


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def measure(commands: dict[str, list], scratch: Path, rounds: int) -> dict[str, Cost]:
    """Median time and highest peak memory. The commands take turns, and `scratch/run` is cleared before each."""
    found: dict[str, list[Cost]] = {name: [] for name in commands}
    for _ in range(rounds):
        for name, command in commands.items():
            if sum(cost.seconds for cost in found[name]) > 40:
                continue
            if "run" in map(os.path.basename, map(str, command)):
                for folder in ("run", ".run.lulucf"):
                    shutil.rmtree(scratch / folder, ignore_errors=True)
            done = subprocess.run(
                [sys.executable, "-S", "-c", _TIMER, *map(str, command)], capture_output=True, text=True
            )
            if done.returncode:
                raise SystemExit(f"{name} failed:\n{done.stderr}")
            seconds, peak = done.stdout.split()[-2:]
            found[name].append(Cost(float(seconds), int(peak) / (1 << 20 if sys.platform == "darwin" else 1 << 10)))
            time.sleep(0.05)
    return {
        name: Cost(statistics.median(c.seconds for c in costs), max(c.megabytes for c in costs))
        for name, costs in found.items()
    }


def _class_files(case: Case) -> list[Path]:
    return [file for file in case.files if file != case.layers.get("soil_carbon")]


def overlay_commands(case: Case, scratch: Path) -> dict[str, list]:
    ours = [*LULUCF, "overlay", *(f"{year}={file}" for year, file in case.maps.items()), "--workers", "2"]
    ours += [f"--layer={name}={file}" for name, file in case.layers.items()]
    ours += ["--zones", case.zones, "--zone-field", "zone"] if case.zones else []
    commands = {
        "lulucf": [*ours, "-q", "--out", scratch / "run"],
        "read": [*RIVALS, "read", scratch / "read.json", *case.files],
        "numpy": [*RIVALS, "numpy", scratch / "numpy.json", *case.files],
    }
    if shutil.which("grass"):
        files = _class_files(case)  # r.stats cannot sum a continuous layer, so it is spared that one
        script = [f"r.external -o input={shlex.quote(str(file))} output=l{n} --quiet" for n, file in enumerate(files)]
        names, out = ",".join(f"l{n}" for n in range(len(files))), shlex.quote(str(scratch / "grass.txt"))
        script += ["g.region raster=l0", f"r.stats -c input={names} --quiet > {out}"]
        commands["grass"] = ["grass", "--tmp-location", files[0], "--exec", "sh", "-ec", "\n".join(script)]
    return commands


def same_counts(case: Case, scratch: Path, with_grass: bool) -> int:
    """Stop unless every tool found the same cells for every history. Returns the number of histories."""
    nodata = [rasterio.open(file).nodata for file in _class_files(case)]

    def counts(rows) -> Counter:
        found: Counter = Counter()
        for *codes, cells in rows:
            key = tuple(
                None if code in ("*", "nodata", "outside") or int(code) == tag else int(code)
                for code, tag in zip(codes, nodata)
            )
            found[key] += int(cells) * any(code is not None for code in key[: len(case.maps)])
        return +found

    with (scratch / "run" / "histories.csv").open() as file:
        ours = counts(row[: len(nodata) + 1] for row in list(csv.reader(file))[1:])
    others = {"NumPy": counts(json.loads((scratch / "numpy.json").read_text()))}
    if with_grass:
        others["GRASS"] = counts(line.split() for line in (scratch / "grass.txt").read_text().splitlines())
    for name, theirs in others.items():
        if theirs != ours:
            raise SystemExit(f"{name} and lulucf disagree on {(theirs - ours).total() + (ours - theirs).total()} cells")
    return len(ours)
