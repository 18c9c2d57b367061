"""matrices.xlsx: an overlay's transitions as squares with totals, a sheet for each period."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

import numpy as np
import xlsxwriter

from ..arrays import NODATA
from ..histories.batches import HistorySet
from ..histories.periods import PeriodSums
from ..histories.transitions import periods

_MOST_CLASSES = 250
_TOP = 2  # the row of the headings


def write_matrices(path: Path, histories: HistorySet, sums: PeriodSums, names: Mapping[str, str]) -> None:
    """Over all zones. `names` are a legend's, by code."""
    labels = [f"{code} {names[code]}" if names.get(code, code) != code else code for code in histories.code_texts]
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # so that the same maps give the same file
        bold, number = book.add_format({"bold": True}), {"num_format": "#,##0.00"}
        heading = book.add_format({"bold": True, "text_wrap": True, "align": "right", "bottom": 1})
        moved, same, total = (book.add_format(number | more) for more in ({}, {"bg_color": "#ececec"}, {"bold": True}))
        for (start, end), pairs in periods(histories.years, sums):
            sheet = book.add_worksheet(f"{start}-{end}")
            sheet.write_string(0, 0, f"Hectares, from {start} (rows) to {end} (columns)", bold)
            mapped = (histories.codes[pairs.before] != NODATA) | (histories.codes[pairs.after] != NODATA)
            present = np.union1d(pairs.before[mapped], pairs.after[mapped])
            if (size := len(present)) > _MOST_CLASSES:
                sheet.write_string(_TOP, 0, f"{size:,} classes are too many for a square: see transitions.csv.")
                continue
            place = np.full(len(labels), -1)
            place[present] = np.arange(size)
            area_ha = pairs.matrix(place, place, size)
            if size and histories.codes[present[0]] == NODATA:
                area_ha[0, 0] = 0  # land that neither date maps
            for at, label in enumerate([*(labels[index] for index in present), "Total"], 1):
                sheet.write_string(_TOP, at, label, heading)
                sheet.write_string(_TOP + at, 0, label, bold)
            for row, col in np.argwhere(area_ha).tolist():
                sheet.write_number(_TOP + 1 + row, 1 + col, area_ha[row, col], same if row == col else moved)
            sheet.write_column(_TOP + 1, size + 1, area_ha.sum(axis=1).tolist(), total)
            sheet.write_row(_TOP + 1 + size, 1, [*area_ha.sum(axis=0).tolist(), area_ha.sum()], total)
            sheet.set_column(0, 0, 42)
            sheet.set_column(1, size + 1, 16)
            sheet.freeze_panes(_TOP + 1, 1)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
