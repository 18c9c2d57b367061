"""The Python API: one function for each main command. Heavy libraries load when a function is called."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .errors import InputError
from .runs.result import Result

if TYPE_CHECKING:
    from .tiles.compute import Compute


def overlay(
    maps: Mapping[int, object] | object,
    out: str | Path | None = None,
    *,
    layers: Mapping[str, object] | None = None,
    zones: object = None,
    zone_field: str | None = None,
    nodata: float | Sequence[float] | None = None,
    crs: str | None = None,
    align: bool = False,
    study_area: object = None,
    cell_size: float | None = None,
    loss: Mapping[str, object] | None = None,
    min_area: float | None = None,
    legend: str | Path | None = None,
    min_years: int | None = None,
    report: bool = False,
    workers: int | None = None,
    tile_size: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> Result:
    """Transition matrices and histories of dated maps, for any legend. Files are written only if `out` is given.

    A map, a layer or the zones may be a path, an xarray or geopandas object, or a dict with the keys that the
    project file takes, such as `{"path": "stack.tif", "band": 2}` or `{"grid_m": 20000}`. `maps` is a dict by year,
    or one raster that states its own years. `cell_size` is in metres, and `min_area` in hectares. With `min_years`,
    a cell that is back in its class in fewer years than that never left. `legend` is a file or a product's name.
    """
    from .commands.arguments import flag, min_years_or_none, path_or_none
    from .commands.overlay import overlay_maps
    from .commands.rasters import build_request

    request = build_request(maps, layers, zones, nodata, crs, align, zone_field, study_area, cell_size, loss, min_area)
    compute = _compute(workers, tile_size, scheduler)
    return overlay_maps(
        request,
        path_or_none("out", out),
        compute,
        flag("overwrite", overwrite),
        flag("report", report),
        min_years_or_none(min_years),
        path_or_none("legend", legend),
    )


def _compute(workers: object, tile_size: object, scheduler: object) -> Compute:
    from .commands import arguments
    from .tiles.compute import Compute

    return Compute(
        arguments.whole_or_none("workers", workers),
        arguments.whole_or_none("tile_size", tile_size),
        arguments.scheduler(scheduler),
    )


def run(
    project: str | Path | Mapping[str, Any],
    out: str | Path | None = None,
    *,
    maps: Sequence[int] = (),
    pool_maps: bool = False,
    kyoto_maps: bool = False,
    stock_maps: Sequence[int] = (),
    crt: Sequence[int] = (),
    draws: int = 0,
    seed: int = 0,
    workers: int | None = None,
    tile_size: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> Result:
    """The inventory of a project. Files are written only if `out` is given.

    The project is the path of a project file, or a dict of the same shape, whose maps may be xarray objects.
    """
    from .commands import arguments
    from .commands.run import run_project
    from .commands.run_options import Options
    from .outputs.maps import MapChoice

    choice = MapChoice(
        arguments.years("maps", maps),
        arguments.flag("pool_maps", pool_maps),
        arguments.flag("kyoto_maps", kyoto_maps),
        arguments.years("stock_maps", stock_maps),
    )
    return run_project(
        arguments.project(project),
        arguments.path_or_none("out", out),
        Options(
            choice,
            arguments.whole_or_none("draws", draws) or 0,
            arguments.whole("seed", seed),
            arguments.years("crt", crt),
        ),
        _compute(workers, tile_size, scheduler),
        arguments.flag("overwrite", overwrite),
    )


def check(project: str | Path | Mapping[str, Any]) -> list[str]:
    """Raise one InputError with every problem of a project (see its `problems`), or return the warnings."""
    from .commands import arguments
    from .commands.check import check_project
    from .tiles.compute import Compute

    return check_project(arguments.project(project), Compute())


def example(name: str, folder: str | Path, *, overwrite: bool = False) -> Path:
    """Write a ready project, and return the path of its project file."""
    from .commands.arguments import flag, path, text
    from .examples import write_example

    return write_example(text("name", name), Path(path("folder", folder)), flag("overwrite", overwrite))


def open_run(folder: str | Path) -> Result:
    """The tables of a folder that `overlay` or `run` wrote."""
    from .commands.arguments import path
    from .runs.stored import StoredRun

    return StoredRun.open(path("folder", folder), needs_inventory=False).result()


def explain(
    folder: str | Path,
    *,
    category: str | None = None,
    at: tuple[float, float] | None = None,
    year: int | None = None,
    zone: str | None = None,
    crs: str | None = None,
    top: int = 5,
) -> str:
    """The working behind a category or Kyoto activity, or the cell `at` x and y. The year defaults to the last."""
    from .commands import arguments
    from .commands.explain import explain_run

    return explain_run(
        arguments.path("folder", folder),
        arguments.whole_or_none("year", year),
        arguments.text_or_none("category", category),
        arguments.point("at", at),
        arguments.crs("crs", crs),
        arguments.text_or_none("zone", zone),
        arguments.whole("top", top),
    )


def compare(old: str | Path, new: str | Path) -> Result:
    """Two runs side by side, as the tables `recalculation` and `differences`."""
    from .commands.arguments import path
    from .commands.compare import compare_runs

    return compare_runs(path("old", old), path("new", new))


def sample(
    folder: str | Path,
    out: str | Path | None = None,
    *,
    from_year: int | None = None,
    to_year: int | None = None,
    points: int | None = None,
    target_error: float | None = None,
    expected_accuracy: float = 0.8,
    min_points: int = 30,
    max_strata: int = 20,
    seed: int = 0,
    workers: int | None = None,
    tile_size: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> Result:
    """A stratified random sample of the cells of a stored run or overlay, as the tables `sample` and `strata`.

    It has `points` points, or as many as give the area of all change a 95% interval of `target_error` percent (20).
    """
    from .commands import arguments
    from .commands.sample import draw_sample
    from .sampling.allocation import Plan

    if points is not None and target_error is not None:
        raise InputError("the sample", "both its points and a target error are given.", "keep one of them.")
    plan = Plan(
        arguments.whole_or_none("points", points),
        Plan.target_error if target_error is None else arguments.number("target_error", target_error),
        arguments.number("expected_accuracy", expected_accuracy),
        arguments.whole("min_points", min_points),
        arguments.whole("max_strata", max_strata),
    )
    return draw_sample(
        arguments.path("folder", folder),
        arguments.path_or_none("out", out),
        (arguments.whole_or_none("from_year", from_year), arguments.whole_or_none("to_year", to_year)),
        plan,
        arguments.whole("seed", seed),
        _compute(workers, tile_size, scheduler),
        arguments.flag("overwrite", overwrite),
    )


def accuracy(
    sample: str | Path,
    strata: str | Path,
    out: str | Path | None = None,
    *,
    classes: Sequence[str] = (),
    overwrite: bool = False,
) -> Result:
    """The tables `estimated_areas`, `error_matrix` and `accuracy` of a labelled sample.

    `classes` are labels that are on no map. Any other unknown label is an error.
    """
    from .commands import arguments
    from .commands.accuracy import assess_accuracy

    return assess_accuracy(
        arguments.path("sample", sample),
        arguments.path("strata", strata),
        arguments.path_or_none("out", out),
        arguments.names("classes", classes),
        arguments.flag("overwrite", overwrite),
    )
