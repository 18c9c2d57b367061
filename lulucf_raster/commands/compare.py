"""`lulucf compare`: a run against another run."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..accounts.labels import joint_key
from ..arrays import ratio
from ..runs.result import Result
from ..runs.stored import StoredRun

_KEYS = ["regime", "year", "category"]


def _emissions(run: StoredRun) -> pd.DataFrame:
    parts = [
        run.table(name).rename(columns={"activity": "category"}).assign(regime=name)
        for name in ("convention", "kyoto")
        if run.has(name)
    ]
    groups = pd.concat(parts).groupby(_KEYS)
    table = groups[["co2_gg", "co2e_gg"]].sum(min_count=1)
    return table.assign(notation=groups["notation"].agg(joint_key).where(table["co2_gg"].isna(), ""))


def _flat(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and "keys" in value and "value" in value:  # a row of a factor
        yield name, value["value"]
        yield from _flat({key: item for key, item in value.items() if key not in ("keys", "value")}, name)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _flat(item, name if key == "rows" else f"{name}.{key}".lstrip("."))
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for index, item in enumerate(value):
            label = ", ".join(item["keys"]) if "keys" in item else str(item.get("code", index))
            yield from _flat(item, f"{name}[{label}]" if label else name)
    elif value not in ([], None):
        yield name, value


def _parameters(run: StoredRun) -> dict[str, Any]:
    """A raster is listed within its factor, so that the table which stays for its gaps is no difference."""
    parameters = run.parameters.model_dump(mode="json", exclude_none=True, by_alias=True)
    factors = parameters["method"]["factors"]
    for name in [name for name, factor in factors.items() if "by_cell" in factor]:
        raster = factors[name]["by_cell"] | {key: factors[name].get(key) for key in ("source", "signed", "uncertainty")}
        factors[name] = factors.pop(raster.pop("gaps")) | {"raster": raster}
    return parameters


def _checksums(run: StoredRun) -> dict[str, str]:
    """A table goes by its name and a layer by its role, so that moving the project is no difference."""
    by_name = defaultdict(list)
    for entry in (entry for entry in run.record["inputs"] if entry["path"]):
        path = Path(entry["path"])
        name = path.name if entry["role"] == "file" else f"{entry['role']} ({path.suffix})"
        by_name[name].append(entry["sha256"] or "")
    # Tiles share a role, and tables in different folders may share a name.
    return {
        name: f"{sha256(''.join(own).encode()).hexdigest()[:12]} of {len(own)} files" if own[1:] else own[0][:12]
        for name, own in by_name.items()
    }


def _settings(run: StoredRun) -> dict[tuple[str, str], str]:
    record = run.record
    described = record.get("overlay", {}) | {"factors": None}  # the parameters have those
    overlay = {name: value for name, value in _flat(described) if not name.endswith(".path")}
    parameters = {name.removeprefix("method."): value for name, value in _flat(_parameters(run))} | overlay
    settings = {("software", "lulucf-raster"): record["software"]["lulucf-raster"]}
    settings |= {("input", name): digest for name, digest in _checksums(run).items()}
    for name, value in parameters.items():
        settings["parameter", name] = f"{value:.10g}" if isinstance(value, float) else str(value)
    return settings


def compare_runs(old_folder: str | Path, new_folder: str | Path) -> Result:
    """The tables `recalculation`, for the whole area, and `differences`."""
    old, new = StoredRun.open(old_folder), StoredRun.open(new_folder)
    before, after = _emissions(old), _emissions(new)
    if old.parameters.method.sector != new.parameters.method.sector:  # the same categories under another number
        before = before.rename(
            index=lambda line: new.parameters.method.sector + line[1:] if line[0].isdigit() else line, level="category"
        )
    table = before.add_prefix("old_").join(after.add_prefix("new_"), how="outer").reset_index()
    in_both = table["old_notation"].notna() & table["new_notation"].notna()
    for gas in ("co2_gg", "co2e_gg"):
        unknown = [table[f"{side}_{gas}"].isna() & (table[f"{side}_notation"] == "NE") for side in ("old", "new")]
        difference = table[f"new_{gas}"].sub(table[f"old_{gas}"], fill_value=0)
        table[f"difference_{gas}"] = difference.where(in_both & ~unknown[0] & ~unknown[1])
    table["difference_percent"] = 100 * ratio(table["difference_co2e_gg"], table["old_co2e_gg"].abs(), np.nan)
    numbers = [f"{side}_{gas}" for gas in ("co2_gg", "co2e_gg") for side in ("old", "new", "difference")]
    table = table[[*_KEYS, *numbers, "difference_percent", "old_notation", "new_notation"]].fillna(
        {"old_notation": "NE", "new_notation": "NE"}
    )
    was, now = _settings(old), _settings(new)
    rows = [(*key, was.get(key, ""), now.get(key, "")) for key in {**was, **now} if was.get(key) != now.get(key)]
    unsure = {entry["role"] for run in (old, new) for entry in run.record["inputs"] if entry.get("incomplete")}
    rows += [("input", role, "not known in full", "not known in full") for role in sorted(unsure)]
    tables = {"recalculation": table, "differences": pd.DataFrame(rows, columns=["kind", "name", "old", "new"])}
    record = {
        "command": "compare",
        "software": new.record["software"],
        "warnings": [],
        "old": str(old.folder),
        "new": str(new.folder),
    }
    return Result(tables, record, None)
