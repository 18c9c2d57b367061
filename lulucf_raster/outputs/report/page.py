"""report.html: one file, with no script and nothing to fetch."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2

from ...accounts.labels import NOTATION_KEYS, plain
from ...cells.located import Overlay
from ...checks.check import Check
from ...histories.flicker import Rule
from ...histories.periods import PeriodSums
from ...histories.storing import CSV, NETCDF
from ...project.legend_table import Entry
from .charts import number
from .land import land_maps, mapped_change, picture_of_codes


def write_report(path: Path, record: dict[str, Any], checks: Sequence[Check], content: dict[str, Any]) -> None:
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {
        "number": number,
        "plain": plain,
        "file_name": lambda name: Path(name).name if name else "in memory",
    }
    page = pages.get_template("report.html").render(
        record=record, checks=checks, notation_keys=NOTATION_KEYS, **content
    )
    path.write_text(page, encoding="utf-8")


def overlay_content(
    overlay: Overlay, sums: PeriodSums, rule: Rule | None, entries: Mapping[str, Entry]
) -> dict[str, Any]:
    histories, picture = overlay.histories, picture_of_codes(overlay.histories, sums, rule, entries)
    change, total_ha = mapped_change(picture), histories.places.area_ha.sum()
    return {
        "title": "Land-use change",
        "subtitle": f"{len(picture.dates)} maps, {picture.dates[0]} to {picture.dates[-1]}",
        "headlines": [
            ("Mapped land", total_ha, "ha", ""),
            (
                "Changed",
                change["changed_ha"],
                "ha",
                f"{change['changed_ha'] / total_ha:.1%} of the land, first map to last",
            ),
            *([("Gross change", change["gross_ha"], "ha", "summed over all periods")] if sums.steps[1:] else []),
            ("Histories", f"{histories.count:,}", "", f"rows of {CSV if histories.merged else NETCDF}"),
        ],
        "maps": land_maps(picture, overlay),
        "change": change,
    }
