"""The names and colours that a raster gives its own codes."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from ...files import numbers
from ...names import normal
from ...notes import warn
from ..layer import Source
from .opening import band_as_vrt, gdal_file
from .polygon_files import pyogrio_path, with_right_encoding
from .style_files import hex_colour, styled_codes

Names = dict[int, str]
_NAME_FIELDS = ("class_name", "classname", "name", "label", "class", "description", "category", "legend")
_CODE_FIELDS = ("value", "pixel_value", "pixelvalue", "class_value", "classvalue", "code", "class_code", "gridcode")
_NO_CODES = ("count", "histogram", "area", "red", "green", "blue", "alpha", "opacity", "r", "g", "b", "a")
# GDAL's GDALRATFieldUsage
_GENERIC, _NAME, _LEAST, _MOST, _CODE = "0", "2", "3", "4", "5"


@dataclass(frozen=True)
class Field:
    name: str
    is_text: bool
    usage: str
    cells: list[str]


@dataclass(frozen=True)
class Described:
    """All that a raster and the files beside it say of its codes."""

    fields: list[Field]
    names: Names
    colours: Names


def described(source: Source | None) -> Described:
    if source is None or source.path is None or source.variable or source.array is not None:
        return Described([], {}, {})
    path = Path(source.path).absolute()
    band, styled = band_as_vrt(gdal_file(source.path), source.band or 1), styled_codes(path)
    names = {code: name for code, name, _ in styled if name}
    names |= {code: item.text for code, item in enumerate(band.iterfind("CategoryNames/Category")) if item.text}
    palette = enumerate(band.iterfind("ColorTable/Entry"))
    colours = {code: hex_colour(*(item.get(part, "") for part in ("c1", "c2", "c3"))) for code, item in palette}
    table, dbf = band.find("GDALRasterAttributeTable"), Path(f"{path}.vat.dbf")
    fields = _dbf_fields(dbf) if dbf.exists() else [] if table is None else _xml_fields(table)
    colours |= _colours(fields) | {code: colour for code, _, colour in styled if colour}
    return Described(fields, names | _names(fields, dbf if dbf.exists() else source), colours)


def attribute_names(source: Source) -> Names:
    return described(source).names


def _colours(fields: list[Field]) -> Names:
    """ArcGIS writes red, green and blue as shares of one."""
    cells, codes = {field.name: field.cells for field in fields}, code_field(fields)
    parts = [cells.get(name) or cells.get(name[0], []) for name in ("red", "green", "blue")]
    values = [[numbers.parse(cell, ".") or 0 for cell in row] for row in zip(*parts)]
    if not codes or not values:
        return {}
    scale = 255 if max(map(max, values)) <= 1 else 1
    rows = zip(codes.cells, values)
    return {int(float(code)): hex_colour(*(f"{part * scale:.0f}" for part in row)) for code, row in rows}


def _dbf_fields(dbf: Path) -> list[Field]:
    """An ArcGIS value attribute table."""
    import pyogrio

    try:
        with pyogrio_path(dbf) as path:
            frame = with_right_encoding(pyogrio.read_dataframe(path, read_geometry=False), dbf, path)
    except (RuntimeError, ValueError) as error:
        warn(f"{dbf}: cannot be read ({error}), so its class names are not used.")
        return []
    return [
        Field(
            normal(name),
            column.dtype.kind not in "iuf",
            _GENERIC,
            column.astype(str).where(column.notna(), "").tolist(),
        )
        for name, column in frame.items()
    ]


def _xml_fields(table: ElementTree.Element) -> list[Field]:
    rows = [[cell.text or "" for cell in row] for row in table.iterfind("Row")]
    fields = [
        Field(normal(item.findtext("Name", "")), item.findtext("Type") == "2", item.findtext("Usage", ""), list(cells))
        for item, cells in zip(table.iterfind("FieldDefn"), zip(*rows))
    ]
    unexplained = [field for field in fields if not field.is_text and field.usage == _GENERIC]
    # Without a column of codes the rows count them, unless a column that we do not know might hold them.
    if "Row0Min" in table.attrib or all(field.name in _NO_CODES for field in unexplained):
        first, step = float(table.get("Row0Min", 0)), float(table.get("BinSize", 1))
        if code_field(fields) is None:
            fields.append(Field("", False, _CODE, [str(first + row * step) for row in range(len(rows))]))
    return fields


def code_field(fields: list[Field]) -> Field | None:
    marked = [field for field in fields if field.usage in (_CODE, _LEAST)]
    named = [field for name in _CODE_FIELDS for field in fields if field.name == name]
    numeric = (field for field in marked + named if all(numbers.parse(cell, ".") is not None for cell in field.cells))
    return next(numeric, None)


def _names(fields: list[Field], where: object) -> Names:
    codes = code_field(fields)
    texts = [field for field in fields if field.is_text and field is not codes]
    if not texts:
        return {}
    ranges = [field for field in fields if field.usage == _MOST and codes and field.cells != codes.cells]
    if codes is None or ranges:
        warn(
            f"{where}: its attribute table has no column with one code a row, such as Value, so its names are not used."
        )
        return {}
    marked = [field for field in texts if field.usage == _NAME]
    named = [field for name in _NAME_FIELDS for field in texts if field.name == name]
    names = (marked + named + texts)[0]
    return {int(float(code)): name.strip() for code, name in zip(codes.cells, names.cells) if name.strip()}
