"""One row of checks.csv."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from ..histories.table import Columns


@dataclass(frozen=True)
class Check:
    """A row of checks.csv."""

    check: str
    status: str  # pass, fail, warning or not applicable
    value: float
    limit: float
    unit: str
    detail: str


def check_table(checks: Sequence[Check]) -> Columns:
    return {name: np.array([getattr(check, name) for check in checks]) for name in asdict(checks[0])}


def not_applicable(name: str, why: str) -> Check:
    return Check(name, "not applicable", np.nan, np.nan, "", why)
