"""Which files a layer's cells come from, and whether we know that those are all.

GDAL's own list leaves out the data of many formats, so it is trusted only for those named here.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from ...files.patterns import archive_of
from ..layer import Source
from .opening import Part, is_file
from .polygon_files import pyogrio_path

_RASTER_DRIVERS = {
    *("GTiff", "HFA", "netCDF", "GPKG", "AIG", "AAIGrid", "EHdr", "ENVI", "RST", "SAGA"),
    *("GSBG", "GS7BG", "GSAG", "PCRaster", "PNG", "JP2OpenJPEG", "VRT"),
}
_FOLDER_DRIVERS = {"AIG", "Zarr", "OpenFileGDB"}
_VRT_FORMS = {
    *("VRTSourcedRasterBand", "VRTRawRasterBand", "VRTWarpedDataset", "VRTWarpedRasterBand"),
    *("SimpleSource", "ComplexSource", "AveragedSource", "NoDataFromMaskSource", "KernelFilteredSource"),
    *("Transformer", "ApproxTransformer", "BaseTransformer", "GenImgProjTransformer"),
    *("ReprojectTransformer", "ReprojectionTransformer"),
}
# For each driver, the endings of the files that it reads beside the one that it is given.
_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_POLYGON_DRIVERS = {
    "ESRI Shapefile": _SHAPEFILE,
    "GPKG": (".gpkg-wal",),
    "GeoJSON": (),
    "FlatGeobuf": (),
    "OpenFileGDB": (),
}


@dataclass(frozen=True)
class Origins:
    files: tuple[str, ...] = ()
    doubt: str | None = None  # why cells may come from other files too; None if we know that they do not

    @staticmethod
    def joined(several: Iterable[Origins]) -> Origins:
        each = list(several)
        files = dict.fromkeys(name for origins in each for name in origins.files)
        return Origins(tuple(files), next((origins.doubt for origins in each if origins.doubt), None))


IN_MEMORY = Origins(doubt="it is an object in memory")


def raster_origins(part: Part) -> Origins:
    """The files of one raster, without the rasters behind it."""
    driver, raw = part.file.driver, [band.path for band in part.raw_bands]
    listed = [part.path, *part.file.files, *raw]
    if driver == "GPKG" and is_file(journal := f"{part.path}-wal") and Path(journal).stat().st_size:
        listed.append(journal)  # edits that are not yet in the file itself
    files = tuple(str(Path(name).absolute()) for name in listed if is_file(name))
    for name in (part.path, *raw):
        if not is_file(name) and not (driver in _FOLDER_DRIVERS and files):
            return Origins(files, f"{name} is no plain file")
    if driver not in _RASTER_DRIVERS:
        return Origins(files, f"the {driver} format may read files that GDAL does not list")
    if part.xml is not None and (form := _unknown_form(part.xml)):
        return Origins(files, f"{Path(part.path).name} uses {form}, which may read other files")
    return Origins(files)


def packed_origins(path: str, driver: str) -> Origins:
    """Of a raster in an archive or a gzip file."""
    doubt = None if driver in _RASTER_DRIVERS - {"VRT"} else f"the {driver} format in an archive may read other files"
    return Origins((str((archive_of(Path(path)) or Path(path)).absolute()),), doubt)


def _unknown_form(vrt: ElementTree.Element) -> str | None:
    for element in vrt.iter():
        if element.tag == "VerticalShiftGrids" or element.get("key", "").upper() == "ROOT_PATH":
            return element.tag
        form = element.tag if element.tag.endswith(("Source", "Transformer")) else element.get("subClass")
        if form and form not in _VRT_FORMS:
            return form
    return None


def polygon_origins(source: Source) -> Origins:
    if source.grid_m is not None:
        return Origins()
    if source.path is None:
        return IN_MEMORY
    path, driver = Path(source.path).absolute(), _polygon_driver(source)
    if archive := archive_of(path):
        files = [archive]
    elif path.is_dir():
        files = sorted(file for file in path.rglob("*") if file.is_file())
    else:
        # Drivers try both letter cases, and some file systems know no difference.
        names = {(path.stem + ending).casefold() for ending in _POLYGON_DRIVERS.get(driver, ())}
        files = [path, *sorted(file for file in path.parent.iterdir() if file.name.casefold() in names - {path.name})]
    found = tuple(str(file) for file in files if file.is_file())
    if source.sql:
        return Origins(found, "its sql may read other files")
    if driver not in _POLYGON_DRIVERS:
        return Origins(found, f"the {driver} format may read other files")
    if driver == "OpenFileGDB" and not path.is_dir() and path.suffix.lower() != ".zip":
        return Origins(found, "it is one table of a geodatabase")
    return Origins(found)


def _polygon_driver(source: Source) -> str:
    """By content, as a file's ending may mislead."""
    import pyogrio

    try:
        # Reading the polygons has given any warnings already.
        with warnings.catch_warnings(action="ignore"), pyogrio_path(source.path or "") as path:
            return str(pyogrio.read_info(path, layer=source.layer or 0)["driver"])
    except (RuntimeError, ValueError):
        return "unknown"
