"""Tiny inputs, written inside the tests."""

import shutil
import sys
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
from affine import Affine
from click.testing import CliRunner

import lulucf_raster as lr
from lulucf_raster.cli import lulucf

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared" / "data"
needs_real_data = pytest.mark.skipif(not SHARED.is_dir(), reason="the real test data (../shared/data) is absent")
COMMAND = [sys.executable, "-m", "lulucf_raster"]
X0, Y0 = 150_000, 460_000
RD = Affine(25, 0, X0, 0, -25, Y0)
FOREST, TREES, CROP, GRASS, HEATH, WATER, TOWN, SAND = 40, 14, 20, 10, 30, 70, 101, 90


def raster(path, cells, dtype="uint8", nodata=None, transform=RD, crs="EPSG:28992", driver="GTiff", **options):
    cells = np.asarray(cells, dtype)
    bands = cells.reshape(-1, *cells.shape[-2:])
    with rasterio.open(
        path, "w", driver, *cells.shape[:-3:-1], len(bands), crs, transform, dtype, nodata, **options
    ) as file:
        file.write(bands)
    return path


def shifted(columns=0.0, rows=0.0):
    return Affine(25, 0, X0 + 25 * columns, 0, -25, Y0 - 25 * rows)


def counts(result):
    """Cells by history, with None for nodata."""
    table = result.histories
    codes = table[table.columns[: list(table.columns).index("cells")]].astype(object)
    keys = (tuple(None if code == "nodata" else code for code in row) for row in codes.itertuples(index=False))
    return dict(zip(keys, table["cells"]))


def naive_counts(*arrays):
    return dict(Counter(zip(*(np.ravel(array).tolist() for array in arrays))))


def cli(*arguments):
    return CliRunner().invoke(lulucf, [str(argument) for argument in arguments], catch_exceptions=False)


def write(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def history_project(folder, rows, years, dates=(1990, 2004), layers=(), method="nl-2013", **more):
    """A project dict. Each row is the classes, then the layers, then hectares."""
    pd.DataFrame(rows, columns=[*(f"lu_{date}" for date in dates), *layers, "area_ha"]).to_csv(
        folder / "h.csv", index=False
    )
    return {"method": method, "years": years, "histories": folder / "h.csv", **more}


def matrix_project(folder, rows, years, dates=(1990, 2004), layers=(), method="nl-2013", **more):
    """The same land as `history_project` takes, as one matrix for each period."""
    table = pd.DataFrame(rows, columns=[*dates, *layers, "area_ha"])
    periods = [
        table.assign(from_year=start, to_year=end, from_class=table[start], to_class=table[end])
        for start, end in pairwise(dates)
    ]
    keys = [*layers, "from_year", "to_year", "from_class", "to_class"]
    pd.concat(periods).groupby(keys)["area_ha"].sum().to_csv(folder / "m.csv")
    return {"method": method, "years": years, "matrices": folder / "m.csv", **more}


def run_histories(folder, rows, years, **more):
    return lr.run(history_project(folder, rows, years, **more))


FOREST_FACTORS = {
    "forest_above_ground_biomass": 200,
    "forest_root_to_shoot": 0.25,
    "young_above_ground_growth": 8,
    "older_above_ground_growth": 4,
    "forest_losses": 2,
    "forest_litter": 20,
    "forest_dead_wood": 4,
}
BIOMASS = ["above_ground_biomass", "below_ground_biomass", "biomass"]


def tier1_project(folder, rows, years, factors=None, project=history_project, **more):
    """On clay in a cool, moist climate, whose reference stock is 95 t C/ha. Cropland holds 0.69 of that."""
    factors = {name: {"value": value} for name, value in FOREST_FACTORS.items()} | (factors or {})
    everywhere = {"climate": "Cool temperate moist", "soil": "High-activity clay"}
    return project(folder, rows, years, method="ipcc-tier1", factors=factors, everywhere=everywhere, **more)


def method_copy(folder, name, old="", new="", added=""):
    path = shutil.copytree(ROOT / "lulucf_raster" / "methods" / name, folder / "method") / "method.toml"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1) + added)
    return str(path)


def check(result, name):
    return result.checks.set_index("check").loc[name]


def pick(table, column, **wanted):
    """The sum of a column over the rows with these values; NaN if they are all empty."""
    for key, value in wanted.items():
        table = table[table[key.rstrip("_")].isin(value if isinstance(value, list) else [value])]
    return table[column].sum(min_count=1)


def carbon_t(result, regime="convention", **wanted):
    return 1000 * pick(result.stock_changes, "stock_change_gg_c", regime=regime, **wanted)


def files_of(folder, pattern="*"):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob(pattern) if path.is_file()}
