"""python -m benchmarks [CASE...] [--real FOLDER]... [--rounds N]"""

import argparse
import json
import shutil
import subprocess
import sys
from pathlib import Path

from .cases import CASES, Case, real_maps
from .measure import LULUCF, RIVALS, Cost, measure, overlay_commands, same_counts
from .targets import OWN_CASES, Target, print_costs


def overlay_case(name: str, case: Case, scratch: Path, rounds: int) -> dict[str, Cost]:
    costs = measure(overlay_commands(case, scratch), scratch, rounds)
    histories = same_counts(case, scratch, "grass" in costs)
    ours = costs["lulucf"]
    others = (
        f"{costs[tool]} ({costs[tool].seconds / ours.seconds:.1f}x)" if tool in costs else ""
        for tool in ("grass", "numpy", "read")
    )
    print(f"| {name} | {histories:,} | {ours} | {' | '.join(others)} |", flush=True)
    return costs


def national_targets(case: Case, overlay: dict[str, Cost], scratch: Path, rounds: int) -> list[Target]:
    subprocess.run([sys.executable, "-m", "benchmarks.one_pass", scratch / "pass.json", *case.files], check=True)
    one = json.loads((scratch / "pass.json").read_text())
    run = [*LULUCF, "run", case.files[0].with_name("project.toml"), "-q", "--workers", "2", "--out", scratch / "run"]
    commands = {"run": run, "run --draws 1000": [*run, "--draws", "1000"], "run --maps 2011": [*run, "--maps", "2011"]}
    squares = case.files[0].with_name("squares.toml")
    squares.write_text("zones = { grid_m = 20000 }\n" + squares.with_name("project.toml").read_text("utf-8"), "utf-8")
    commands = {"run by 20 km squares": [*LULUCF, "run", squares, *run[len(LULUCF) + 2 :]]} | commands
    costs, writes = measure(commands, scratch, rounds), []
    for _ in range(rounds):
        subprocess.run(
            [*RIVALS, "write", scratch / "write.json", scratch / "run" / "maps" / "flux_2011.tif"], check=True
        )
        writes.append(json.loads((scratch / "write.json").read_text()))
    write_s = sorted(writes)[rounds // 2]
    print_costs("National", costs | {name: f"{s:.2f} s" for name, s in (one | {"writing such a map": write_s}).items()})
    ours, (by_squares, plain, draws, maps) = overlay["lulucf"], costs.values()
    targets = [
        ("Tiled NumPy / overlay", overlay["numpy"].seconds / ours.seconds, "at least", 1),
        ("Pass / bare read", one["pass"] / one["read"], "at most", 1.3),
        ("One worker / two", one["pass, one worker"] / one["pass"], "at least", 1.7),
        ("Time that --maps adds / writing the file", (maps.seconds - plain.seconds) / write_s, "at most", 2),
        ("1,000 draws / plain run", draws.seconds / plain.seconds, "at most", 10),
        ("Overlay, MB", ours.megabytes, "at most", 500),
        ("Run with maps, MB", maps.megabytes, "at most", 500),
        ("Run by 20 km squares, MB", by_squares.megabytes, "at most", 500),
        ("1,000 draws, MB", draws.megabytes, "at most", 1000),
    ]
    if grass := overlay.get("grass"):
        targets[:0] = [
            ("GRASS / overlay", grass.seconds / ours.seconds, "at least", 8),
            ("GRASS's overlay / run", grass.seconds / plain.seconds, "at least", 4.5),
        ]
    return targets


def scaling_targets(small: dict[str, Cost], large: dict[str, Cost]) -> list[Target]:
    ours = large["lulucf"]
    targets = [
        ("Ten times the size: time", ours.seconds / small["lulucf"].seconds, "at most", 11),
        ("Ten times the size: memory", ours.megabytes / small["lulucf"].megabytes, "at most", 1.25),
    ]
    return targets + [
        ("Ten times the size: GRASS / overlay", large[tool].seconds / ours.seconds, "at least", 10)
        for tool in large
        if tool == "grass"
    ]


def against_rivals(cases: dict[str, Case], scratch: Path, rounds: int) -> list[Target]:
    if not shutil.which("grass"):
        print("GRASS is not installed (Debian: grass-core), so it is skipped.")
    measure({"compiling the kernels": overlay_commands(next(iter(cases.values())), scratch)["lulucf"]}, scratch, 1)
    print("| Case | Histories | lulucf overlay | GRASS r.stats | Tiled NumPy | Bare read |\n|---|--:|---|---|---|---|")
    costs = {name: overlay_case(name, case, scratch, rounds) for name, case in cases.items()}
    print("\nAll tools gave the same counts.")
    if "national" not in costs:
        return []
    targets = national_targets(cases["national"], costs["national"], scratch, rounds)
    return targets + (scaling_targets(costs["national"], costs["ten-times"]) if "ten-times" in costs else [])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES | OWN_CASES)}; default: all")
    parser.add_argument("--real", action="append", default=[], type=Path, help="a folder of real maps, named by year")
    parser.add_argument("--rounds", default=5, type=int)
    parser.add_argument("--folder", default=Path("out/bench"), type=Path, help="where the inputs are made and kept")
    given = parser.parse_args()
    if unknown := set(given.cases) - set(CASES | OWN_CASES):
        parser.error(f"no such case: {', '.join(unknown)}")
    root = given.folder.resolve()
    (scratch := root / "scratch").mkdir(parents=True, exist_ok=True)
    names, targets, earlier = given.cases or [*CASES, *OWN_CASES], [], {}
    cases = {name: CASES[name](root) for name in names if name in CASES}
    if cases := cases | {folder.name: real_maps(folder.resolve()) for folder in given.real}:
        targets += against_rivals(cases, scratch, given.rounds)
    for name in (name for name in OWN_CASES if name in names):
        targets += OWN_CASES[name](root, scratch, given.rounds, earlier)
    print("\n| Target | Bound | Measured | |\n|---|---|--:|---|")
    for what, value, side, bound in targets:
        met = value >= bound if side == "at least" else value <= bound
        print(f"| {what} | {side} {bound:,g} | {value:,.{2 if value < 100 else 0}f} | {'met' if met else 'MISSED'} |")


main()
