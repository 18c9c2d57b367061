"""`lulucf sample`: a stratified random sample of a run's cells, ready to be labelled."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ..cells.overlay import checksum
from ..cells.pick import Picked, pick_cells
from ..errors import InputError
from ..files.folder import OutputFolder, folder_if_given, own_files, write_tables
from ..histories.batches import HistorySet
from ..histories.table import Columns
from ..notes import collecting, warn
from ..outputs.geopackage import write_geopackage
from ..project.sample_tables import REFERENCE, change_name
from ..raster.grid import Grid
from ..runs.record import new_record
from ..runs.result import Result
from ..runs.stored import StoredRun
from ..sampling.allocation import Plan, allocate
from ..tiles.compute import Compute
from .strata import Strata, Stratifier, find_strata, land_of, sampled_dates

_RECORD, _TO_LABEL = "sample.json", ("sample.csv", "sample.gpkg")


def draw_sample(
    source: str,
    out: str | None,
    period: tuple[int | None, int | None],
    plan: Plan,
    seed: int,
    compute: Compute,
    overwrite: bool,
) -> Result:
    if seed < 0:
        raise InputError("--seed", f"cannot be {seed}.", "give 0 or more.")
    run = StoredRun.open(source, needs_inventory=False)
    with collecting(silent=True):  # the run has said all that
        stack, histories = run.stack("run it again from map files"), run.land()
        assert isinstance(histories, HistorySet)
        dates = sampled_dates(histories.years, *period, source)
        strata = find_strata(histories, land_of(run, histories), dates, plan.max_strata)
    area_ha, cells = strata.summed(strata.area_ha), strata.summed(strata.cells).astype(np.int64)
    points, error = allocate(area_ha, cells, strata.is_change, plan)
    with collecting() as warnings, folder_if_given(out, overwrite, _RECORD) as folder:
        if folder:
            _refuse_to_lose_labels(folder.out)
        if plan.points and points.sum() < plan.points:
            warn(f"The maps have only {points.sum():,} cells of land, so the sample is all of them.")
        picked = pick_cells(stack, Stratifier(strata, histories, stack), points, area_ha, cells, seed, compute)
        tables = {"sample": _points(picked, strata, stack.grid), "strata": strata.table()}
        options = asdict(plan) | {"from_year": strata.years[0], "to_year": strata.years[-1], "seed": seed}
        record = new_record(
            "sample",
            warnings,
            inputs=[entry for entry in run.record["inputs"] if entry["role"] != "file"],
            options=options | {"target_error": None if plan.points else plan.target_error},
            expected_error_percent=None if np.isnan(error) else error,
        )
        if folder:
            record = _write(folder, tables, stack.grid, record)
    return Result(tables, record, folder.out if folder else None)


def _refuse_to_lose_labels(out: Path) -> None:
    if own_files(out / _RECORD) is not None:
        written = json.loads((out / _RECORD).read_text(encoding="utf-8")).get("sha256", {})
        for name in (name for name in _TO_LABEL if checksum(str(out / name)) not in (None, written.get(name))):
            cause = "it has changed since it was drawn, so it may hold labels, which --overwrite would lose."
            raise InputError(out / name, cause, "move it, or choose another folder.")


def _points(picked: Picked, strata: Strata, grid: Grid) -> Columns:
    import pyproj

    row, col = np.divmod(picked.cell, grid.cols)
    x, y = grid.xy(col + 0.5, row + 0.5)
    try:
        longitude, latitude = pyproj.Transformer.from_crs(grid.wkt, "EPSG:4326", always_xy=True).transform(x, y)
    except pyproj.exceptions.ProjError:
        warn("The maps' grid has no place on Earth, so the points have x and y, but no longitude and latitude.")
        longitude = latitude = np.full(len(x), np.nan)
    uses, empty = np.array(strata.land.legend.use_names, object)[picked.kept.T], np.full(len(x), "", object)
    return {
        "point": np.arange(1, len(x) + 1),
        "longitude": ((longitude + 180) % 360 - 180).round(7),
        "latitude": latitude.round(7),
        **{f"reference_{year}": empty for year in strata.years},
        REFERENCE: empty,
        "stratum": np.array(strata.names, object)[picked.stratum],
        "map_class": np.array(list(map(change_name, uses[0], uses[-1])), object),
        **{f"map_{year}": own for year, own in zip(strata.years, uses)},
        "x": x,
        "y": y,
    }


def _write(
    folder: OutputFolder, tables: dict[str, Columns], grid: Grid, record: dict[str, object]
) -> dict[str, object]:
    import geopandas

    points = tables["sample"]
    write_tables(folder, tables)
    layer = geopandas.GeoDataFrame(points, geometry=geopandas.points_from_xy(points["x"], points["y"]), crs=grid.wkt)
    write_geopackage(folder.path("sample.gpkg"), {"sample": layer})
    return folder.publish(record | {"sha256": {name: checksum(str(folder.path(name))) for name in _TO_LABEL}})
