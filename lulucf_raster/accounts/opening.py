"""Opening a regime's account: every estimate times its hectares, filed by zone, year, line and source."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import Array
from ..carbon.carry import PerHectare
from ..carbon.inventory import MEMO, OUTSIDE_LAND, Inventory, OnLandUnits, filed_line
from ..carbon.sums import Sums, add_up_in_parts
from ..land.legend import ACTIVITIES
from .account import AMOUNTS, AREAS, GASES, GG, KHA, SOILS, SOURCE, STOCK_POOLS, Account, line_names
from .causes import listed_by_cause
from .frames import Columns, category, joined, placed, rows_of, total_columns
from .notation import modelled, reasons


def _labels(texts: list[str], first: tuple[str, ...] = ()) -> pd.Categorical:
    return pd.Categorical(texts, list(dict.fromkeys([*first, *texts])))


class _Filing:
    """Files sums that have a column for each estimate, then for each with activity data, then for each reason."""

    def __init__(self, inventory: Inventory, regime: str) -> None:
        self.inventory, self.regime = inventory, regime
        self.words = list(ACTIVITIES) if regime == "kyoto" else line_names(inventory.method)
        self.estimates, self.reasons = inventory.of(regime), list(reasons(inventory, regime))
        self.activities = {at: each.flux.activity for at, each in enumerate(self.estimates) if each.flux.activity}
        layers, traits = inventory.method.layers, inventory.timeline.changes.traits
        self.has_soil_map = any(spec.organic and name in traits for name, spec in layers.items())

    def tables(self) -> list[pd.DataFrame]:
        """The areas, fluxes and reasons."""
        inventory, land = self.inventory, self.inventory.timeline
        if self.regime == "kyoto":
            columns = [land.column(name) * inventory.under_kyoto for name in ("kyoto", "kyoto_from", "kyoto_to")]
        else:
            columns = [inventory.own_line, land.column("converted_from"), land.column("use")]
        labels = dict(zip(("line", "from", "to", "organic"), (*columns, land.column("organic"))))
        activity = [  # summed as if it were one more flux
            replace(self.estimates[at], flux=replace(self.estimates[at].flux, rate=rate), carried=None)
            for at, (_, rate) in self.activities.items()
        ]
        with_reason = [OnLandUnits(PerHectare(each.units[None]), each.units) for each in self.reasons]
        parts = map(self._filed, add_up_in_parts(inventory, labels, [*self.estimates, *activity, *with_reason]))
        order = ["zone"] if inventory.zones else []
        return [pd.DataFrame(joined(own, order), copy=False) for own in zip(*parts)]

    def _filed(self, sums: Sums) -> tuple[Columns, Columns, Columns]:
        own, uses = sums.labels["line"], self.inventory.timeline.rules.legend.use_names
        land = placed(sums.labels, self.inventory.zones) | {"line": category(own, self.words)}
        land |= {end: category(sums.labels[end], uses) for end in ("from", "to")}
        counted = (own > 0) | (self.regime != "kyoto")
        return (
            total_columns(rows_of(land | self._areas(sums), counted), list(land), AREAS),
            total_columns(self._fluxes(sums, land, counted), [*land, *SOURCE], AMOUNTS),
            total_columns(self._reasons(sums, land, counted), [*land, *SOURCE], ["area_kha"]),
        )

    def _areas(self, sums: Sums) -> Columns:
        area_kha = sums.area_ha / KHA
        return {
            "area_kha": area_kha,
            "organic_area_kha": area_kha * (sums.labels["organic"] if self.has_soil_map else np.nan),
        }

    def _fluxes(self, sums: Sums, land: Columns, counted: Array) -> Columns:
        estimates, own, gwp = self.estimates, sums.labels["line"], self.inventory.method.gwp
        group, which = np.nonzero(sums.estimated[:, : len(estimates)] & counted[:, None])
        filed = np.array([own if self.regime == "kyoto" else each.line(own) for each in estimates], np.int8)
        activity_at = np.zeros(len(estimates), int)
        activity_at[list(self.activities)] = len(estimates) + np.arange(len(self.activities))
        gg = sums.tonnes[group, which] / GG
        emission_gg = gg * np.array([each.emitted_per_tonne for each in estimates])[which]
        fluxes = rows_of(land, group) | {
            "line": category(filed.reshape(-1, len(own))[which, group], self.words),
            "pool": _labels([each.flux.pool for each in estimates], STOCK_POOLS)[which],
            "flow": _labels([each.flux.part for each in estimates], ("gain", "loss", "net"))[which],
            "gas": _labels([each.gas for each in estimates], GASES)[which],
            "stock_gg_c": np.where(np.array([each.gas == "CO2" for each in estimates], bool)[which], gg, np.nan),
            "emission_gg": emission_gg,
            "co2e_gg": emission_gg * np.array([gwp[each.gas] for each in estimates])[which],
            "activity": np.where(activity_at[which], sums.tonnes[group, activity_at[which]], np.nan),
        }
        return listed_by_cause(fluxes, estimates, which) if self.regime == "convention" else fluxes

    def _reasons(self, sums: Sums, land: Columns, counted: Array) -> Columns:
        """A reason holds on its land's own line, and on the line that its pool files under."""
        reasons, own = self.reasons, sums.labels["line"]
        area_ha = sums.tonnes[:, len(self.estimates) + len(self.activities) :].T.copy()
        for each, its_ha in zip(reasons, area_ha) if self.has_soil_map else ():
            if each.pool in SOILS:  # it says nothing of the other soil
                its_ha *= sums.labels["organic"] == (each.pool == "organic_soil")
        lines = [
            filed_line(each.filed_by, own) if each.filed_by and self.regime == "convention" else own for each in reasons
        ]
        filed = np.array(lines, np.int8).reshape(-1, len(own))
        is_filed, which, group = np.nonzero(np.array([filed != OUTSIDE_LAND, filed != own]) & counted & (area_ha > 0))
        return rows_of(land, group) | {
            "line": category(np.where(is_filed, filed[which, group], own[group]), self.words),
            "pool": _labels([each.pool for each in reasons])[which],
            "flow": _labels([each.key for each in reasons])[which],
            "gas": _labels([each.gas for each in reasons])[which],
            "area_kha": area_ha[which, group] / KHA,
        }


def open_account(inventory: Inventory, regime: str) -> Account:
    method, filing = inventory.method, _Filing(inventory, regime)
    areas, fluxes, with_reasons = filing.tables()
    activities = {at: filing.estimates[at].flux for at in filing.activities}
    return Account(
        method,
        list(method.kyoto.activities) if regime == "kyoto" else filing.words[:MEMO],
        inventory.years,
        areas,
        fluxes,
        {(flux.pool, flux.part): filing.activities[at][0] for at, flux in activities.items()},
        with_reasons,
        modelled(inventory, regime),
        inventory.maps.land.dates if inventory.maps else [],
    )
