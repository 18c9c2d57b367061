"""The cells of an xlsx workbook, as text."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from ..errors import InputError, choose_from

if TYPE_CHECKING:
    from openpyxl.cell.read_only import ReadOnlyCell

Rows = Iterable[tuple[int, list[str]]]  # each with its line number
_LITERALS = re.compile(r'"[^"]*"|[\\_*].')  # a percent sign among these scales nothing


class Typed(str):
    """A cell that a workbook stores as a number, so its point is a decimal point."""


class Percentage(Typed):
    """A number that the workbook shows a hundred times as large, with a percent sign."""


class Uncalculated(str):
    """A formula whose result the workbook does not hold. It is an error only where it is needed."""

    def error(self, where: str) -> InputError:
        return InputError(
            where,
            f"a formula has no stored result ({self}).",
            "open the workbook in a spreadsheet, recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it.",
        )


def sheets(path: Path, data: bytes, wanted: str | None, clean: Callable[[str], str]) -> Iterator[tuple[str, Rows]]:
    """Each sheet's name and numbered rows. Texts go through `clean`."""
    import openpyxl

    try:
        book, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values) for values in (True, False)
        )
        calculated = _was_calculated(data)
    except Exception as error:  # openpyxl has no root error
        raise InputError(path, f"is not a readable workbook ({error}).", "save it as .xlsx or CSV.") from None
    if wanted is not None and wanted not in book.sheetnames:
        raise InputError(path, f"has no sheet '{wanted}'.", choose_from(wanted, book.sheetnames))

    def text(result: ReadOnlyCell, typed: ReadOnlyCell) -> str:
        value = result.value
        if typed.data_type == "f":
            is_absent = value is None and result.data_type != "str"  # an empty text is a result
            if is_absent or not (calculated or value):
                return Uncalculated(getattr(typed.value, "text", typed.value))
        if isinstance(value, int | float) and not isinstance(value, bool):
            kind = Percentage if "%" in _LITERALS.sub("", result.number_format or "") else Typed
            return kind(int(value) if value == int(value) else value)
        return "" if value is None else clean(str(value))

    def rows(name: str) -> Rows:
        for sheet in (book[name], formulas[name]):
            sheet.reset_dimensions()  # some writers store a wrong size, which would cut the table short
        for line, (results, typed) in enumerate(zip(book[name].iter_rows(), formulas[name].iter_rows()), 1):
            yield line, list(map(text, results, typed))

    names = [wanted] if wanted else [sheet.title for sheet in book.worksheets]
    return ((name, rows(name)) for name in names)


def _was_calculated(data: bytes) -> bool:
    """Libraries that cannot calculate store 0 for each formula, and ask the spreadsheet to do it on opening.

    openpyxl reports that request for every workbook, so it is read from the file itself.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml")]
    return not any(
        settings.get("fullCalcOnLoad") in ("1", "true") or settings.get("calcOnSave") in ("0", "false")
        for part in parts
        for settings in ElementTree.fromstring(part).iterfind("{*}calcPr")
    )
