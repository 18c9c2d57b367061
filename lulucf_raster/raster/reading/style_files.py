"""The names and colours in the QGIS style or colour file beside a raster."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from ...errors import InputError
from ...files.text import decode, read_bytes
from ...notes import warn

Styled = Iterator[tuple[int, str, str]]  # code, name and colour
_CLR_LINE = re.compile(r"\s*(-?\d+)((?:[\s,]+\d+){3})(?:[\s,]+\d+(?![^\s,]))?(?:[\s,]+(.*))?")


def hex_colour(*parts: str) -> str:
    """From red, green and blue as 0 to 255. Empty if they are anything else."""
    known = all(part.isdecimal() and int(part) < 256 for part in parts)
    return "#" + bytes(map(int, parts)).hex() if known else ""


def styled_codes(raster: Path) -> list[tuple[int, str, str]]:
    """A style's entries come last, to win over a colour file's. A name that only repeats the code is none."""
    found: list[tuple[int, str, str]] = []
    for suffix, read in ((".clr", _clr), (".qml", _qml)):
        for path in filter(Path.is_file, (raster.with_suffix(suffix), Path(f"{raster}{suffix}"))):
            try:
                found += read(decode(read_bytes(path), path))
            except (InputError, ElementTree.ParseError) as error:
                warn(f"{path}: cannot be read ({error}), so its names and colours are not used.")
    return [(code, "" if name == str(code) else name, colour) for code, name, colour in found]


def _clr(text: str) -> Styled:
    for match in filter(None, map(_CLR_LINE.fullmatch, text.splitlines())):
        yield int(match[1]), (match[3] or "").strip(), hex_colour(*re.findall(r"\d+", match[2]))


def _qml(text: str) -> Styled:
    for entry in ElementTree.fromstring(text.strip()).iter("paletteEntry"):
        if code := re.fullmatch(r"(-?\d+)(\.0*)?", entry.get("value", "")):
            colour = entry.get("color", "").lower()
            yield int(code[1]), entry.get("label", "").strip(), colour if re.fullmatch("#[0-9a-f]{6}", colour) else ""
