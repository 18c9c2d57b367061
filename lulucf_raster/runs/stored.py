"""Opening a run folder again."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..errors import InputError
from ..files.folder import RUN_RECORD, own_files
from ..files.settings import TableFile, refuse_newer
from ..files.text import locate
from ..files.write import unguard
from ..histories.batches import HistorySet
from ..histories.storing import CSV, NETCDF
from ..land.survey import CLASS_COLUMNS, Survey
from ..project.histories import read_histories
from ..project.parameters import Parameters
from .result import Result

if TYPE_CHECKING:
    from ..raster.stack import Stack

_TEXT_COLUMNS = ("zone", "scenario", "category")


@dataclass(frozen=True)
class StoredRun:
    folder: Path
    record: dict[str, Any]

    @staticmethod
    def open(given: str | Path, needs_inventory: bool = True) -> StoredRun:
        folder = locate(given)
        if own_files(folder / RUN_RECORD) is None:
            raise InputError(given, f"it holds no finished run ({RUN_RECORD}).", "name the folder that --out wrote.")
        record = json.loads((folder / RUN_RECORD).read_text(encoding="utf-8"))
        refuse_newer(record["format_version"], folder / RUN_RECORD)
        if needs_inventory and "parameters" not in record:
            raise InputError(given, "it holds an overlay, not an inventory.", "name a folder that `lulucf run` wrote.")
        return StoredRun(folder, record)

    def has(self, name: str) -> bool:
        return f"{name}.csv" in self.record["files"]

    def table(self, name: str) -> pd.DataFrame:
        """As the run returned it: NA is a notation key, and an empty text is no NaN."""
        frame = pd.read_csv(
            locate(self.folder / f"{name}.csv"),
            dtype=dict.fromkeys(_TEXT_COLUMNS, str),
            keep_default_na=False,
            na_values=[""],
            low_memory=False,
        )
        for column in frame.columns:
            if column.endswith("notation") or frame[column].dtype.kind not in "if":
                frame[column] = frame[column].astype(object).fillna("").map(lambda text: unguard(str(text)))
        return frame

    @property
    def parameters(self) -> Parameters:
        return Parameters.model_validate(self.record["parameters"])

    def land(self) -> HistorySet | Survey:
        if self.has("histories"):
            measures = self.parameters.method.measures if "parameters" in self.record else []
            return read_histories(TableFile(path=CSV), self.folder, stored=True, measures=measures)
        if NETCDF in self.record["files"]:
            return read_histories(TableFile(path=NETCDF), self.folder)
        changes = self._survey_table("yearly_changes.csv")
        converted = changes[changes["from_class"] != changes["to_class"]]
        periods = converted[[*CLASS_COLUMNS, "year"]].drop_duplicates().rename(columns={"year": "from_year"})
        return Survey(
            str(self.folder / "yearly_changes.csv"), self._survey_table("opening_areas.csv"), changes, periods
        )

    def stack(self, otherwise: str) -> Stack:
        """The run's rasters, if they are still as it read them. `otherwise` is what else the user can do."""
        from ..cells.overlay import checksum
        from ..raster.request import Request
        from ..raster.stack import build_stack

        described, inputs = self.record.get("overlay"), self.record["inputs"]
        if not described or not all(described["sources"].values()):
            raise InputError(self.folder, "this run was not made from map files.", f"{otherwise} instead.")
        for entry in inputs:
            if entry.get("incomplete"):
                cause = f"the run cannot tell whether it has changed, as {entry['incomplete']}."
                raise InputError(entry["path"], cause, f"convert it to GeoTIFF or GeoPackage, or {otherwise}.")
            if entry["role"] != "file" and entry["sha256"] and checksum(entry["path"]) != entry["sha256"]:
                raise InputError(entry["path"], "it has changed or gone since the run.", f"restore it, or {otherwise}.")
        stack, recorded = build_stack(Request.from_record(described)), {entry["path"] for entry in inputs}
        for name in (name for origins in stack.origins.values() for name in origins.files):
            if str(Path(name).resolve()) not in recorded:
                raise InputError(name, "it has appeared since the run.", f"move it, or {otherwise}.")
        return stack

    def _survey_table(self, name: str) -> pd.DataFrame:
        """As it was written: the run has joined and checked its matrices already."""
        table = TableFile(path=name).read(self.folder, ["area_ha"])
        frame = pd.DataFrame(table.cells).assign(area_ha=table.number("area_ha"))
        return frame.assign(year=table.integer("year")) if "year" in table else frame

    def result(self) -> Result:
        names = [
            name.removesuffix(".csv") for name in self.record["files"] if name.endswith(".csv") and "/" not in name
        ]
        return Result({name: self.table(name) for name in names}, self.record, self.folder)
