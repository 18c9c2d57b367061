"""`lulucf init`: a project file and a legend to fill in, from what the maps hold."""

from __future__ import annotations

import csv
import io
import json
import os
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ..carbon.method import find_method, load_method
from ..errors import InputError, Problems, listing
from ..files.write import guard
from ..histories.workers import Compute
from ..raster.layer import Source
from ..raster.stack import ZONE, Request
from .folder import write_new
from .matrices import located, open_stack
from .overlaying import run_overlay

_NAME_FIELDS = ("class_name", "classname", "name", "label", "class", "description", "category", "legend")


def _name_field(fields: list[str]) -> str | None:
    lower = {field.lower(): field for field in fields}
    return next((lower[name] for name in _NAME_FIELDS if name in lower), fields[0] if fields else None)


def _names_from_dbf(path: Path) -> dict[int, str]:
    """An ArcGIS value attribute table."""
    import pyogrio

    frame = pyogrio.read_dataframe(path, read_geometry=False).rename(columns=str.lower)
    field = _name_field([name for name in frame.columns if frame[name].dtype.kind not in "iuf"])
    return (
        {int(code): str(name) for code, name in zip(frame["value"], frame[field].fillna(""))}
        if field and "value" in frame
        else {}
    )


def attribute_names(source: Source) -> dict[int, str]:
    """Class names from a raster's attribute table or category names. A VRT of the raster shows both, in any format."""
    import rasterio.shutil
    from rasterio.io import MemoryFile

    if (dbf := Path(f"{source.path}.vat.dbf")).exists():
        return _names_from_dbf(dbf)
    if source.variable:
        return {}
    with MemoryFile(ext="vrt") as memory:
        rasterio.shutil.copy(source.path, memory.name, driver="VRT")
        band = ElementTree.fromstring(memory.read()).findall("VRTRasterBand")[(source.band or 1) - 1]
    names = {code: item.text for code, item in enumerate(band.iterfind("CategoryNames/Category")) if item.text}
    if (table := band.find("GDALRasterAttributeTable")) is not None:
        fields = {item.findtext("Name", ""): item.findtext("Type") for item in table.iterfind("FieldDefn")}
        field = _name_field([name for name, kind in fields.items() if kind == "2"])
        value = next((name for name in fields if name.lower() == "value"), None)
        for index, row in enumerate(table.iterfind("Row")) if field else ():
            cells = dict(zip(fields, (cell.text or "" for cell in row)))
            names[int(float(cells[value])) if value else index + int(float(table.get("Row0Min", 0)))] = cells[
                str(field)
            ]
    return names


def _toml(source: Source, folder: Path, with_nodata: bool) -> str:
    given = {
        key: value
        for key, value in vars(source).items()
        if value not in (None, ()) and (key != "nodata" or with_nodata)
    }
    if source.path:
        given["path"] = Path(os.path.relpath(Path(source.path).resolve(), folder.resolve())).as_posix()
    if list(given) == ["path"]:
        return json.dumps(given["path"], ensure_ascii=False)
    return "{ " + ", ".join(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in given.items()) + " }"


def start_project(request: Request, method_name: str, folder: Path, how: Compute) -> list[str]:
    """Write project.toml and legend.csv. Returns the codes whose class is still to be filled in."""
    method_path, problems = find_method(method_name, Path()), Problems()
    method = load_method(method_path)
    for name in ("project.toml", "legend.csv"):
        if (folder / name).exists():
            problems.add(InputError(folder / name, "it exists already.", "move it, or choose another folder."))
    found = located(request, problems)
    stack = open_stack(found, problems)
    problems.raise_any()
    assert found and stack
    histories, legend = run_overlay(found, stack, how, None).overlay.histories, method.rules.legend
    names = {code: name for source in found.maps.values() for code, name in attribute_names(source).items()}
    codes = np.setdiff1d([histories.land_use(year) for year in histories.years], [np.iinfo(np.int64).min]).tolist()
    # Codes are taken for the method's own only if all are, and no attribute table says otherwise.
    own = {c.code: c.name for c in legend.classes}
    own = own if set(codes) <= set(own) and not names and max(codes) > len(codes) + 9 else {}
    text, open_codes = io.StringIO(), []
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["code", "name", "class", *(f"area_{year}_ha" for year in histories.years)])
    for code in codes:
        guess = legend.find_class(names[code]) if names.get(code, "1")[0].isalpha() else None
        chosen = own.get(code) or ("" if guess is None else legend.classes[guess].name)
        areas = (round(histories.area_ha[histories.land_use(year) == code].sum()) for year in histories.years)
        writer.writerow([code, guard(names.get(code, "")), guard(chosen), *areas])
        open_codes += [] if chosen else [str(code)]
    is_path = Path(method_name).exists()
    shown = "./" + Path(os.path.relpath(method_path.resolve(), folder.resolve())).as_posix() if is_path else method_name
    lines = [
        "# Paths are relative to this file. `lulucf check` lists every problem; `lulucf run` computes.",
        "format_version = 1",
        f"method = {json.dumps(shown)}  # `lulucf methods` lists the others",
        (
            f"years = [{histories.years[0]}, {max(histories.years[0], histories.years[-1] - 1)}] "
            " # first and last inventory year; later years are extrapolated"
        ),
        f"# In the legend, give each code a class: {listing(legend.use_names, 20)}.",
        'legend = "legend.csv"',
        f"crs = {json.dumps(found.crs)}" if found.crs else '# crs = "EPSG:28992"  # for files that have none',
        "align = true" if found.align else "# align = true  # warp layers that are on another grid",
        f"zones = {_toml(found.layers[ZONE], folder, True)}"
        if ZONE in found.layers
        else '# zones = { path = "provinces.gpkg", field = "name" }  # or { grid_m = 20000 }',
        *(
            [f'# activity = "activity.csv"  # year, and any of: {listing(method.activity, 20)}']
            if method.activity
            else []
        ),
        "\n[land_use]  # map date (1 January) = file",
        *(f"{year} = {_toml(found.maps[year], folder, True)}" for year in histories.years),
        "\n[layers]",
        *(f"{name} = {_toml(source, folder, True)}" for name, source in found.layers.items() if name != ZONE),
        *(
            f'# {name} = "{name}.tif"  # {"required: " * spec.required}{spec.about}'
            for name, spec in method.layers.items()
            if name not in found.layers
        ),
    ]
    for name, factor in method.factors.items():
        if not factor.rows and not factor.formula:
            lines += [
                f"\n# [factors.{name}]  # {factor.unit}: {factor.about}",
                '# value = 0  # or table = "file.csv"',
                '# source = ""',
            ]
    write_new(folder / "legend.csv", text.getvalue())
    write_new(folder / "project.toml", "\n".join(lines) + "\n")
    return open_codes
