"""The land uses that a flux is listed by, where it is filed under its cause."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..arrays import Array
from ..carbon.causes import line_of
from ..carbon.inventory import Estimate
from ..methods.schema import Method
from .frames import Columns


def listed_by_cause(fluxes: Columns, estimates: Sequence[Estimate], which: Array) -> Columns:
    """`from` and `to` become those of the cause, in the rows that have one. `which` is each row's estimate."""
    causes = [estimate.pool.cause for estimate in estimates]
    if not any(causes):
        return fluxes
    uses = np.array([(cause.from_use, cause.to_use) if cause else (-1, -1) for cause in causes], np.int16)[which]
    ends = {
        end: pd.Categorical.from_codes(np.where(use < 0, fluxes[end].codes, use), dtype=fluxes[end].dtype)
        for end, use in zip(("from", "to"), uses.T)
    }
    return fluxes | ends


def names_its_cause(fluxes: Columns, method: Method) -> Array:
    """The rows whose `from` and `to` are a change that belongs to their line, whether or not land is left there."""
    legend = method.rules.legend
    uses, lines = range(len(legend.uses)), fluxes["line"]
    names = [f"{method.sector}.{line_of(legend, old, new)}" if old != new else "" for old in uses for new in uses]
    line = lines.categories.get_indexer(pd.Index(names)).reshape(len(uses), -1)
    return line[fluxes["from"].codes, fluxes["to"].codes] == lines.codes
