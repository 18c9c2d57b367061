"""Synthetic inventory plots. The real ones are unpublished."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..files.tables import read_table
from ..files.write import write_csv
from . import DATA

SEED, PLOTS = 5, 400
# start year: hectares, and the mean stem volume and increment in m3/ha that the plots are scaled to (assumed)
_INVENTORIES = {1990: (362_000, 160, 7.5), 2000: (368_000, 190, 7.5)}


def write(folder: Path) -> None:
    random = np.random.default_rng(SEED)
    species = read_table(DATA / "forest-plots" / "species.csv", ["species"]).text("species")
    share = np.array([{"Pinus sylvestris": 12, "Quercus spp": 6}.get(name, 1) for name in species])
    parts = []
    for year, (area_ha, mean_volume, mean_increment) in _INVENTORIES.items():
        age, quality = np.ceil(random.gamma(3.2, 17, PLOTS)), random.lognormal(0, 0.25, PLOTS)
        grown = 1 - np.exp(-0.03 * age)
        volume, increment = quality * grown**2.5, quality * np.minimum(age / 20, 1) * (0.6 + np.exp(-age / 50))
        gap = random.choice(4, PLOTS, p=[0.9, 0.06, 0.02, 0.02])  # the missing-data category
        measured = {
            "volume_m3_ha": np.where(gap < 2, volume * mean_volume / volume.mean(), np.nan),
            "increment_m3_ha_yr": np.where(gap < 2, increment * mean_increment / increment.mean(), np.nan),
            "height_m": np.where(gap == 0, 25 * np.sqrt(quality) * grown**1.3, np.nan),
            "trees_ha": np.where(gap == 0, np.round(300 + 4000 * np.exp(-age / 18)), np.nan),
            "standing_dead_m3_ha": np.where(gap < 2, random.exponential(3 * grown), np.nan),
            "lying_dead_m3_ha": np.where(gap < 2, random.exponential(3 * grown), np.nan),
        }
        labels = {
            "plot": np.array([f"synthetic-{number}" for number in range(PLOTS)]),
            "start_year": np.full(PLOTS, year),
            "area_ha": np.full(PLOTS, area_ha / PLOTS),
            "species": random.choice(species, PLOTS, p=share / share.sum()),
            "recording_year": np.full(PLOTS, year),
            "regeneration_year": year - age.astype(int),
            "clear_cut": np.where(gap == 2, "yes", "no"),
        }
        parts.append(labels | {name: values.round(2) for name, values in measured.items()})
    write_csv(folder / "plots.csv", {name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
