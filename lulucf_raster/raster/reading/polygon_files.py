"""Reading a layer of polygons from a file, whatever its path, its encoding and the state of its rings."""

from __future__ import annotations

import re
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ...errors import InputError, listing
from ...files.patterns import archive_of, gdal_path
from ...notes import warn
from ..layer import Source

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame

Bounds = tuple[float, float, float, float]
Near = Callable[[str], Bounds | None]
_URI_MARKS = re.compile("[!;]")


@contextmanager
def pyogrio_path(given: str | Path) -> Iterator[str]:
    """A name under which pyogrio finds this file and its sidecars.

    It parses a path as a URI, unless that has a drive letter, and so drops all before a ! or after a ;.
    """
    path = Path(given).absolute()
    if archive_of(path):
        yield gdal_path(path)
    elif not path.exists():
        yield str(given)
    elif path.drive.endswith(":") or not _URI_MARKS.search(str(path)):
        yield str(path)
    else:
        with tempfile.TemporaryDirectory() as folder:

            def link(target: Path) -> Path:
                return Path(folder, _URI_MARKS.sub(lambda mark: f"_{ord(mark[0])}_", target.name))

            try:
                for sibling in path.parent.iterdir():
                    link(sibling).symlink_to(sibling)
            except OSError:
                raise InputError(given, "it cannot be read from a path with ! or ;.", "move or rename it.") from None
            yield str(link(path))


def read_polygons(source: Source, near: Near | None = None) -> GeoDataFrame:
    """`near` gives the bounds, in the file's CRS, beyond which no polygon is needed."""
    import geopandas
    import pyogrio

    try:
        with pyogrio_path(source.path or "") as path:
            spatial = [name for name, geometry in pyogrio.list_layers(path) if geometry]
            if source.sql is None and source.layer is None and len(spatial) != 1:
                raise InputError(
                    source,
                    f"it holds {len(spatial)} layers with shapes: {listing(spatial)}.",
                    'name one: --zone-layer NAME, or layer = "..." in the project file.',
                )
            layer = None if source.sql else source.layer or spatial[0]
            crs = near and layer and (source.crs or pyogrio.read_info(path, layer=layer)["crs"])
            frame = _read_closing_rings(source, path, layer, near(crs) if near and crs else None)
            if not path.lower().endswith((".gpkg", ".json", ".geojson", ".fgb")):  # those are UTF-8 by definition
                frame = with_right_encoding(frame, source, path, layer or spatial[0])
    except (RuntimeError, ValueError) as error:
        raise InputError(source, f"cannot be read as polygons ({error}).", "check the file and layer name.") from None
    if not isinstance(frame, geopandas.GeoDataFrame):
        raise InputError(source, "that layer or query has no geometry.", "select the geometry column too.")
    return frame


def _read_closing_rings(source: Source, path: str, layer: str | None, bounds: Bounds | None) -> DataFrame:
    import pyogrio
    from shapely.errors import GEOSException

    def read(on_invalid: str) -> DataFrame:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Non closed ring")
            return pyogrio.read_dataframe(path, layer=layer, sql=source.sql, bbox=bounds, on_invalid=on_invalid)

    try:
        return read("raise")
    except GEOSException:
        frame = read("fix")
    closed = frame[read("ignore").geometry.isna() & frame.geometry.notna()]
    if len(closed) and source.field in closed:
        names = listing(dict.fromkeys(closed[source.field]))
        warn(f"{source}: polygons with an open ring were repaired by closing it: {names}.")
    return frame


def with_right_encoding(frame: DataFrame, where: object, path: str, layer: str | None = None) -> DataFrame:
    """A dBase table that names no encoding is read as Latin-1, though most are UTF-8 by now."""
    import pyogrio

    text_columns = [name for name in frame.columns if frame[name].dtype.kind == "O" and name != "geometry"]
    texts = {*frame.columns, *(text for name in text_columns for text in frame[name] if isinstance(text, str))}
    accented = sorted(text for text in texts if not text.isascii())
    if not accented:
        return frame
    try:
        # Real Latin-1 is next to never valid UTF-8.
        decoded = {text: text.encode("latin-1").decode("utf-8") for text in accented}
    except UnicodeError:
        if pyogrio.read_info(path, layer=layer)["encoding"].upper() == "ISO-8859-1":
            warn(
                f"{where}: it names no encoding and is not UTF-8, so it is read as Western European, as in "
                f"'{accented[0]}'. If that is wrong, put a .cpg file with the code page, such as 1250, beside it."
            )
        return frame
    return frame.assign(**{name: frame[name].replace(decoded) for name in text_columns}).rename(columns=decoded)
