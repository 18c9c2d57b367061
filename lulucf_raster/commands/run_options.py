"""What a run can be asked to add, and whether its project allows that."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from .. import limits
from ..errors import InputError
from ..outputs.maps import MapChoice
from ..project.load import Project


@dataclass(frozen=True)
class Options:
    maps: MapChoice = MapChoice()
    draws: int = 0
    seed: int = 0
    crt: Sequence[int] = ()


def option_errors(options: Options, project: Project, out: str | Path | None) -> Iterator[InputError]:
    maps = options.maps
    if maps and not project.file.land_use:
        option = "--maps" if maps.years else "--stock-maps"
        yield InputError(option, "maps need rasters, and this project has tables.", "give [land_use].")
    if maps and out is None:
        yield InputError("maps", "there is no folder to write them to.", "give out=, or use flux_map().")
    if (maps.by_pool or maps.kyoto) and not maps.years:
        yield InputError("--pool-maps and --kyoto-maps", "they need a year.", "add --maps YEAR.")
    if maps.kyoto and project.parameters and not project.parameters.method.kyoto.activities:
        yield InputError("--kyoto-maps", "this method has no Kyoto activities.", "leave it out.")
    first, last = project.file.years
    for year in (year for year in maps.stock_years if not first <= year <= last + 1):
        cause = f"1 January {year} neither opens nor closes an inventory year."
        yield InputError("--stock-maps", cause, f"choose from {first} to {last + 1}.")
    for year in (year for year in options.crt if not first <= year <= last):
        yield InputError("--crt", f"{year} is no inventory year.", f"choose from {first} to {last}.")
    if options.crt and out is None:
        yield InputError("crt", "there is no folder to write it to.", "give out=.")
    if options.crt and project.parameters and project.parameters.method.sector != "4":
        cause = f"{project.parameters.method.name} reports in the former sector 5, which has no such tables."
        yield InputError("--crt", cause, "use ipcc-tier1, or a method that extends it.")
    if options.crt and project.parameters and len(set(project.parameters.method.rules.legend.category)) == 1:
        yield InputError("--crt", "all classes are in one category.", "give each class its 'category'.")
    if options.draws and not 2 <= options.draws <= limits.DRAWS:
        yield InputError("--draws", f"cannot be {options.draws}.", f"give 2 to {limits.DRAWS:,}.")
    if options.seed < 0:
        yield InputError("--seed", f"cannot be {options.seed}.", "give 0 or more.")
