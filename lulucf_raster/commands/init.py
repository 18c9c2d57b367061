"""`lulucf init`: a project file and a legend to fill in, from what the maps hold."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ..cells.overlay import run_overlay
from ..errors import InputError, Problems, choose_from, listing
from ..files.folder import write_new
from ..methods.load import find_method
from ..methods.schema import ANY, LayerSpec, Method
from ..notes import collecting
from ..project.classify import layer_code
from ..project.country import warn_if_abroad
from ..project.legend_table import TREE_COVER, YEARLY, open_legend
from ..project.legends import in_method
from ..project.method import read_method
from ..raster.request import Request
from ..raster.stack import open_stack
from ..raster.tree_cover import CLEARED
from ..tiles.compute import Compute
from .first_legend import SHARED, FirstLegends, first_legends
from .first_project import Choices, project_text
from .rasters import located

_SPARE_CLEARED = 9999  # for a product that uses the usual code


def _everywhere(pairs: Sequence[tuple[str, str]], request: Request, method: Method) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, text in pairs:
        where, spec = f"--everywhere {name}={text}", method.layers.get(name)
        if spec is None:
            raise InputError(where, f"{method.name} has no layer '{name}'.", choose_from(name, method.layers))
        if name in found or name in request.layers:
            raise InputError(where, f"'{name}' is given twice.", "keep one of them.")
        if layer_code(text, spec) is None:
            raise InputError(where, f"'{name}' has no class '{text}'.", choose_from(text, spec.classes.values()))
        found[name] = text
    return found


def _lacking_layers(method: Method, given: Collection[str]) -> list[str]:
    """Those that the method requires, or without which one of its factors has no value."""

    def is_needed(name: str) -> bool:
        keyed = (factor for factor in method.factors.values() if name in factor.by and factor.rows)
        return any(all(row.keys[factor.by.index(name)] != ANY for row in factor.rows) for factor in keyed)

    return [
        name
        for name, spec in method.layers.items()
        if name not in given
        and spec.measured_as not in given
        and spec.everywhere is None
        and (spec.required or is_needed(name))
    ]


def _refuse_existing(paths: list[Path], problems: Problems) -> None:
    for path in paths:
        if path.exists():
            problems.add(InputError(path, "it exists already.", "move it, or choose another folder."))


@collecting()  # so that a warning is given once
def start_project(
    request: Request,
    method_name: str,
    constants: Sequence[tuple[str, str]],
    folder: Path,
    how: Compute,
    min_years: int | None,
    legend: str | None,
    class_column: str | None,
) -> str:
    """Write project.toml and its legends, and say all that is left to do."""
    method, problems, given = read_method(find_method(method_name, Path())), Problems(), None
    if legend is None and all(source.min_cover for source in request.maps.values()):
        legend = TREE_COVER
    with problems.catch():
        given = None if legend is None else in_method(open_legend(legend, Path(), False), method.rules.legend)
    if (loss := request.loss) and given and given.product:
        if given.product in YEARLY and min(request.maps) < loss.base_year:
            cause = (
                f"maps of {given.product} stand for whole years, so with a loss their changes would be a year early."
            )
            problems.add(InputError(loss.source, cause, "give only the last map with --loss, or leave --loss out."))
        if loss.code == CLEARED and given.product != TREE_COVER and str(CLEARED) in given.entries:
            request = replace(request, loss=replace(loss, code=_SPARE_CLEARED))
    _refuse_existing([folder / "project.toml", folder / SHARED], problems)
    everywhere = {}
    with problems.catch():
        everywhere = _everywhere(constants, request, method)
    found = located(request, problems)
    stack = open_stack(found, problems)
    problems.raise_any()
    assert found and stack
    warn_if_abroad(stack.grid, method)
    histories = run_overlay(found, stack, how, None).overlay.histories
    legends = first_legends(stack, histories, method, found.loss, given, class_column)
    _refuse_existing([folder / name for name in legends.texts], problems)
    problems.raise_any()
    yearly = bool(given and given.product in YEARLY and not found.loss)
    lacking = _lacking_layers(method, [*found.layers, *everywhere])
    choices = Choices(method_name, everywhere, lacking, min_years, yearly, SHARED in legends.texts)
    text = project_text(found, histories.years, method, choices, folder)
    for name, content in (legends.texts | {"project.toml": text}).items():
        write_new(folder / name, content)
    return _next_steps(legends, {name: method.layers[name] for name in lacking}, folder)


def _next_steps(legends: FirstLegends, lacking: Mapping[str, LayerSpec], folder: Path) -> str:
    files, project = listing(folder / name for name in legends.texts), folder / "project.toml"
    steps = [
        f"Give a class to the codes {listing(legends.open_codes, 50)} in {files}."
        if legends.open_codes
        else f"Look over the classes in {files}."
    ]
    if legends.products:
        steps.append(
            f"The codes fit {listing(legends.products, 10)}. If the maps are one of these, start again with --legend."
        )
    if lacking:
        steps.append(f"In {project}, under [layers] or [everywhere]:")
        steps += (f"  {'give' if spec.required else 'consider'} {name}: {spec.about}" for name, spec in lacking.items())
    return "\n".join([*steps, f"Then: lulucf check {project}"])
