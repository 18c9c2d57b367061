"""Summaries and tables for a terminal."""

from __future__ import annotations

from collections.abc import Sequence

import click


def say(text: str) -> None:
    """Print a summary, unless -q was given."""
    if not click.get_current_context().meta.get("quiet"):
        click.echo(text)


def columns(rows: Sequence[Sequence[object]], text_columns: int = 1) -> str:
    """Rows as aligned text: the first `text_columns` to the left, the others to the right."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if at < text_columns else cell.rjust(width)
            for at, (cell, width) in enumerate(zip(row, widths))
        ).rstrip()
        for row in cells
    )


def figure(value: float, key: str = "") -> str:
    return f"{round(value, 2) + 0.0:,.2f}" if value == value else key
