"""What an overlay is asked to do, and how run.json records that."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from .derived import ForestRule
from .layer import Source
from .measures import SOIL_CARBON, SOIL_CARBON_LAYER, Measure
from .tree_cover import Loss
from .warping import Groups

STUDY_AREA, LOSS = "study area", "year of loss"  # with a space, which no layer's name has
Thresholds = tuple[list[float], list[float]]


@dataclass(frozen=True)
class Request:
    """Everything that decides an overlay's result, apart from the content of the files."""

    maps: Mapping[int, Source]
    layers: Mapping[str, Source] = field(default_factory=dict)  # may hold soil_carbon and zone
    crs: str | None = None  # for layers that have none
    align: bool = False
    forest: ForestRule | None = None
    binned: Mapping[str, Thresholds] = field(default_factory=dict)
    groups: Mapping[str, Groups] = field(default_factory=dict)  # by layer, for a majority
    study_area: Source | None = None
    cell_size_m: float | None = None
    loss: Loss | None = None
    factors: tuple[Measure, ...] = ()  # the layers that hold a factor's value for each cell

    @property
    def warps(self) -> bool:
        return self.align or self.cell_size_m is not None

    @property
    def measures(self) -> list[Measure]:
        """The layers that are summed, and not counted by class."""
        return [SOIL_CARBON_LAYER] * (SOIL_CARBON in self.layers) + list(self.factors)

    @property
    def sources(self) -> dict[str, Source]:
        """Every input by its role, the maps first."""
        others = {STUDY_AREA: self.study_area, LOSS: self.loss and self.loss.source}
        return {
            **{f"lu_{year}": self.maps[year] for year in sorted(self.maps)},
            **self.layers,
            **{role: source for role, source in others.items() if source},
        }

    def with_loss(self, loss: Loss) -> Request:
        """With a date for each year that the loss carries the last map forward."""
        base = max(self.maps)
        if not base <= loss.first_year <= min(base + 1, loss.last_year):
            raise InputError(
                loss.source,
                f"its years {loss.first_year}-{loss.last_year} do not follow on the last map, which is of {base}.",
                f"start them in {base} or {base + 1}, and give no later map.",
            )
        loss = replace(loss, base_year=base)
        return replace(self, loss=loss, maps={**self.maps, **dict.fromkeys(loss.dates, self.maps[base])})

    def alone(self, name: str) -> Request:
        """One layer as the map of year 0, so that its codes can be checked when the whole cannot be read."""
        source, is_map = self.sources[name], name.startswith("lu_")
        forest, size_m = (self.forest, self.cell_size_m) if is_map else (None, None)
        return Request({0: source}, crs=self.crs, forest=forest, study_area=self.study_area, cell_size_m=size_m)

    def to_record(self) -> dict[str, Any]:
        """As JSON can hold it. An object in memory is an empty source."""
        return {
            "sources": {role: _source_record(source) for role, source in self.sources.items()},
            "crs": self.crs,
            "align": self.align,
            "forest": self.forest and asdict(self.forest),
            "binned": self.binned,
            "groups": self.groups,
            "cell_size_m": self.cell_size_m,
            "loss": self.loss and {key: value for key, value in vars(self.loss).items() if key != "source"},
        } | ({"factors": list(map(asdict, self.factors))} if self.factors else {})

    @staticmethod
    def from_record(record: Mapping[str, Any]) -> Request:
        """From `to_record`, or from any earlier release's run.json."""
        sources = {role: Source(**_with_tuples(given)) for role, given in record["sources"].items()}
        maps = {int(role[3:]): sources.pop(role) for role in list(sources) if role.startswith("lu_")}
        study_area = sources.pop(STUDY_AREA, None)
        loss = Loss(sources.pop(LOSS), **_with_tuples(record["loss"])) if LOSS in sources else None
        return Request(
            maps,
            sources,
            record["crs"],
            record["align"],
            record["forest"] and ForestRule(**_with_tuples(record["forest"])),
            record["binned"],
            record.get("groups", {}),
            study_area,
            record.get("cell_size_m"),
            loss,
            tuple(Measure(**each) for each in record.get("factors", ())),
        )


def _source_record(source: Source) -> dict[str, Any]:
    if source.array is not None:
        return {}
    portable = replace(
        source,
        path=source.path and str(Path(source.path).resolve()),
        more_paths=tuple(str(Path(path).resolve()) for path in source.more_paths),
        nodata=tuple(value for value in source.nodata if math.isfinite(value)),
    )
    given = {key: value for key, value in vars(portable).items() if value not in (None, ())}
    return {key: list(value) if isinstance(value, tuple) else value for key, value in given.items()}


def _with_tuples(block: Mapping[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in block.items()}
