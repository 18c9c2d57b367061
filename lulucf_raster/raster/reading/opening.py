"""Opening a raster with GDAL: the file, a variable in it, and the parts of a VRT."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import rasterio
from rasterio.errors import RasterioError
from rasterio.io import DatasetReader, MemoryFile

from ...errors import InputError, choose_from, listing
from ...files.patterns import files_in, gdal_path, matches
from ..layer import Source

_TILE_ENDINGS = (".tif", ".tiff", ".img", ".asc", ".bil", ".jp2", ".nc", ".nc4", ".rst", ".sdat")
# DRIVER:"file":variable, where the quotes and the variable are optional.
_VARIABLE_IN_FILE = re.compile(r'[A-Za-z]\w+:(?:"(?P<quoted>[^"]+)"|(?P<bare>(?:[A-Za-z]:)?[^:"]+))(?::[^:]*)?')


def is_file(name: str) -> bool:
    """A name that GDAL takes may be a whole XML text, on which pathlib raises."""
    return os.path.isfile(name)  # noqa: PTH113


def open_raster(name: str, where: object, **options: str) -> DatasetReader:
    try:
        # GDAL would leave a note of a gzip file's size beside it.
        with rasterio.Env(CPL_VSIL_GZIP_WRITE_PROPERTIES="NO") if name.startswith("/vsi") else nullcontext():
            return rasterio.open(name, sharing=False, **options)
    except RasterioError as error:
        raise InputError(
            where,
            f"cannot be opened as a raster ({error}).",
            "check that it is complete and readable. For polygons, name the field that holds the class.",
        ) from None


def _is_tile(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith(_TILE_ENDINGS)


def raster_paths(source: Source) -> list[str]:
    """The rasters that a pattern, a folder, an archive or a list stands for. Some formats are a folder themselves."""
    found: list[Path] = []
    for given in (source.path or "", *source.more_paths):
        named, tiles = matches(Path(given)), list[Path]()
        for path in named:
            for file in (files_in(path) if path.is_dir() else []) or [path]:
                tiles += [file] if _is_tile(file) and not file.is_dir() else filter(_is_tile, files_in(file))
        found += tiles or named
    return list(dict.fromkeys(map(str, found))) or [source.path or ""]


def gdal_file(path: str) -> str:
    zipped = path.lower().endswith(".gz") and _is_tile(Path(path))
    return "/vsigzip/" * zipped + gdal_path(Path(path))


def gdal_name(source: Source) -> str:
    """The name that GDAL opens: a container such as NetCDF may hold several rasters."""
    path, wanted = gdal_file(source.path or ""), source.variable
    with open_raster(path, source) as file:
        # rasterio's own list drops the quotes that a path with a colon needs.
        names = [name for key, name in file.tags(ns="SUBDATASETS").items() if key.endswith("_NAME")]
        only = file.tags(1).get("NETCDF_VARNAME") if file.count else None
        bands = [name for name in file.descriptions if name]
        if file.count and wanted in (None, only, *bands):
            return path
    held = {name.rpartition(":")[2].strip('"/'): name for name in names}
    if wanted is None:
        raise InputError(
            source,
            f"it holds several variables: {listing(held)}.",
            'name one: FILE:VARIABLE on the command line, { path = ..., variable = "..." } in a project file.',
        )
    if '"' in path:
        raise InputError(source, "GDAL cannot name a variable in a path that has a double quote.", "rename it.")
    if only and wanted.endswith(f"/{only}"):  # GDAL does not list a file's one variable, nor say its group
        return f'NETCDF:"{path}":/{wanted.lstrip("/")}'
    if wanted.strip("/") in held:
        return held[wanted.strip("/")]
    in_groups = [variable for variable in held if variable.endswith(f"/{wanted}")]
    if len(in_groups) > 1:
        raise InputError(
            source,
            f"'{wanted}' is ambiguous, as it holds {listing(in_groups)}.",
            f"name the group too, as in '{in_groups[0]}'.",
        )
    if not in_groups:
        options = [*held, *filter(None, [only]), *bands]
        raise InputError(source, f"it has no variable or band '{wanted}'.", choose_from(wanted, options))
    return held[in_groups[0]]


def band_as_vrt(raster: str | DatasetReader, band: int) -> ElementTree.Element:
    """A VRT spells out what rasterio does not give, in the same way for every format."""
    from rasterio.shutil import copy

    with MemoryFile(ext="vrt") as memory:
        copy(raster, memory.name, driver="VRT")
        return ElementTree.fromstring(memory.read()).findall("VRTRasterBand")[band - 1]


@dataclass(frozen=True)
class RawBand:
    """A band that a VRT reads from a file without a header."""

    path: str
    xml: ElementTree.Element


@dataclass(frozen=True)
class Part:
    """An open raster that gives cells to another, or that raster itself."""

    name: str
    file: DatasetReader
    xml: ElementTree.Element | None = None  # of a VRT
    raw_bands: tuple[RawBand, ...] = ()

    @property
    def path(self) -> str:
        """The name without a driver or a variable."""
        return self.name[_path_in(self.name)]


def parts(name: str, file: DatasetReader, seen: set[str] | None = None) -> Iterator[Part]:
    """The raster, then each one behind it through any depth of VRTs. A part is open until the next is asked for."""
    if file.driver != "VRT":
        yield Part(name, file)
        return
    seen = set() if seen is None else seen
    xml = ElementTree.fromstring(file.tags(ns="xml:VRT")["xml:VRT"])
    folder = str(Path(name).resolve().parent) if is_file(name) else name.rpartition("/")[0]
    raw_bands, sources = [], []
    for parent in xml.iter():
        for element in (*parent.findall("SourceFilename"), *parent.findall("SourceDataset")):
            inner = _source_name(element, folder)
            if parent.get("subClass") == "VRTRawRasterBand":
                raw_bands.append(RawBand(inner, parent))
            elif parent.tag not in ("Array", "SingleSourceArray", "Source"):  # those are no two-dimensional rasters
                sources.append(inner)
    yield Part(name, file, xml, tuple(raw_bands))
    for inner in sources:
        if inner not in seen:
            seen.add(inner)
            with open_raster(inner, inner) as inner_file:
                yield from parts(inner, inner_file, seen)


def _path_in(name: str) -> slice:
    match = _VARIABLE_IN_FILE.fullmatch(name)
    if match is None or "://" in name[: match.end("bare")]:
        return slice(0, len(name))
    return slice(*match.span("quoted" if match["quoted"] else "bare"))


def _source_name(element: ElementTree.Element, folder: str) -> str:
    name = element.text or ""
    at = _path_in(name)
    if element.get("relativeToVRT") != "1" or "://" in name[at] or Path(name[at]).root:
        return name
    return f"{name[: at.start]}{folder}/{name[at.start :]}"
