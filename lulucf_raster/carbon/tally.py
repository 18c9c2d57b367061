"""Which inputs acted on land. Every look-up of a value reports here."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field


@dataclass
class Tally:
    rows: defaultdict[str, set[int]] = field(default_factory=lambda: defaultdict(set))  # by factor
    columns: set[str] = field(default_factory=set)  # the layers, and other columns of the land, that decided a value
    idle: list[str] = field(default_factory=list)  # rows that were not used, of tables that are no factor's

    def add(self, name: str, rows: Iterable[int] = ()) -> None:
        self.rows[name].update(rows)

    def update(self, other: Tally) -> None:
        for name, rows in other.rows.items():
            self.add(name, rows)
        self.columns |= other.columns
        self.idle += other.idle
