"""The package's shape, and what it ships."""

import ast
import graphlib
import os
import re
import subprocess
import sys
import zipfile
from functools import cache

import numba
import pytest
import rasterio

import lulucf_raster as lr
from lulucf_raster.raster.compiling import KNOWN_NUMBA
from tests.helpers import COMMAND, ROOT

PACKAGE = ROOT / "lulucf_raster"
ORDER = [
    "cli",
    "api",
    "examples",
    "commands",
    "explanation",
    "runs",
    "outputs",
    "checks",
    "accounts",
    "project",
    "carbon",
]
ORDER += [
    "methods",
    "land",
    "sampling",
    "cells",
    "tiles",
    "histories",
    "raster",
    "files",
    "names",
    "notes",
    "errors",
    "arrays",
]
ORDER += ["limits", "memory", "version"]


@cache
def imports(path):
    """The package's modules that a file imports, anywhere in it."""
    package, found = path.relative_to(PACKAGE).parts[:-1], []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            module = PACKAGE.joinpath(*package[: len(package) + 1 - node.level], *(node.module or "").split("."))
            for name in node.names:
                candidates = module / f"{name.name}.py", module.with_suffix(".py"), module / "__init__.py"
                found.append(next(each for each in candidates if each.exists()))
    return found


def test_every_part_has_a_place_in_the_order():
    assert {path.stem for path in PACKAGE.iterdir() if path.stem[0] not in "_."} == {*ORDER, "py"}
    assert not set(ORDER) & set(lr.__all__)  # importing such a part would hide the function


@pytest.mark.parametrize("part", ORDER)
def test_imports_run_one_way(part):
    paths = [*PACKAGE.glob(f"{part}/**/*.py"), *PACKAGE.glob(f"{part}.py")]
    used = {module.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in paths for module in imports(path)}
    assert paths and used <= set(ORDER[ORDER.index(part) :])


def test_no_imports_form_a_cycle():
    graph = {path: set(imports(path)) for path in PACKAGE.rglob("*.py")}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


NO_FILES = {"methods/schema.py", "methods/formulas.py"}


def test_carbon_and_land_open_no_file():
    for path in [*PACKAGE.glob("carbon/**/*.py"), *PACKAGE.glob("land/*.py")]:
        outside = {str(module.relative_to(PACKAGE)) for module in imports(path)}
        assert {name for name in outside if name.startswith(("files", "methods"))} <= NO_FILES, path
        assert not re.search(r"\bPath\b|\bopen\(|\.read(_\w+)?\(", path.read_text(encoding="utf-8")), path


def loaded_by(code):
    printed = subprocess.check_output([sys.executable, "-c", f"import sys\n{code}\nprint(*sys.modules)"], text=True)
    return set(printed.split())


def test_carbon_and_land_need_neither_rasterio_nor_dask():
    modules = [
        ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for part in ("carbon", "land")
        for path in PACKAGE.glob(f"{part}/*.py")
    ]
    assert not {"rasterio", "dask"} & loaded_by(f"import {', '.join(modules)}")


def test_heavy_libraries_load_only_where_they_are_used(sample, tmp_path):
    assert "numpy" not in loaded_by("import lulucf_raster.cli")
    maps = dict.fromkeys((1990, 2000), str(sample.with_name("lu_1990.tif")))
    lr.overlay(maps)  # compiles the kernels, if no test has yet
    loaded = loaded_by(f"import lulucf_raster as lr; lr.overlay({maps}, {str(tmp_path / 'o')!r})")
    assert not {"pandas", "pydantic", "xarray", "dask"} & loaded
    assert "numba.np.linalg" not in loaded or numba.version_info.short > KNOWN_NUMBA  # part of the compiler


def test_the_public_api():
    assert lr.__all__ == [
        "InputError",
        "LulucfError",
        "Result",
        "accuracy",
        "check",
        "compare",
        "example",
        "explain",
        "open_run",
        "overlay",
        "run",
        "sample",
    ]


def test_the_sample_in_the_repository_is_what_the_script_makes(tmp_path):
    sample = lr.example("sample", tmp_path / "sample")
    kept = sorted((ROOT / "sample_rasters").iterdir())
    assert sum(path.stat().st_size for path in kept) < 3e6 and [p.name for p in kept] == sorted(
        p.name for p in sample.parent.iterdir()
    )
    for path in (path for path in kept if path.suffix not in (".tif", ".json")):
        assert path.read_text() == sample.with_name(path.name).read_text()
    for path in (path for path in kept if path.suffix == ".tif"):
        with rasterio.open(path) as ours, rasterio.open(sample.with_name(path.name)) as fresh:
            assert (ours.read() == fresh.read()).mean() > 0.999 and "SYNTHETIC" in ours.tags()[
                "TIFFTAG_IMAGEDESCRIPTION"
            ]


def test_a_built_wheel_works_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    tracked = {path.relative_to(ROOT) for path in (ROOT / "lulucf_raster").rglob("*") if path.is_file()}
    assert [
        name for name in tracked if "__pycache__" not in name.parts and not (tmp_path / "site" / name).exists()
    ] == []
    outside = {
        "cwd": tmp_path,
        "env": os.environ | {"PYTHONPATH": str(tmp_path / "site"), "NUMBA_OPT": "0"},
        "text": True,
    }
    assert str(tmp_path) in subprocess.check_output(
        [sys.executable, "-c", "import lulucf_raster as lr; print(lr.__file__)"], **outside
    )
    subprocess.check_output([*COMMAND, "example", "nl-2003", "p"], **outside)
    assert "Convention total" in subprocess.check_output([*COMMAND, "run", "p/project.toml", "--out", "run"], **outside)
