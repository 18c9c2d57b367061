"""Land as transition matrices give it: opening areas and yearly changes."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

CLASS_COLUMNS = ("from_class", "to_class")


@dataclass(frozen=True)
class Survey:
    """Areas on 1 January of the first year, and each year's changes. Classes, zones and layers are texts."""

    where: str
    opening: pd.DataFrame  # class, area_ha
    changes: pd.DataFrame  # year, from_class, to_class, area_ha
    periods: pd.DataFrame  # from_class, to_class, from_year: the start of each period in which a conversion was given

    @property
    def keys(self) -> list[str]:
        """The zone and layer columns."""
        return [name for name in self.opening.columns if name not in ("class", "area_ha")]

    @property
    def years(self) -> range:
        return range(self.changes["year"].min(), self.changes["year"].max() + 1)
