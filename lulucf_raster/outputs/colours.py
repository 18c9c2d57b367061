"""Colours that stay apart under colour blindness: Paul Tol's muted scheme, and a blue-to-red scale."""

from __future__ import annotations

import colorsys
from collections import Counter

import numpy as np

from ..arrays import Array
from ..land.legend import CATEGORIES, Legend

CATEGORY_COLOURS = dict(zip(CATEGORIES, ("#117733", "#ddcc77", "#44aa99", "#88ccee", "#882255", "#aaaaaa")))
FURTHER = ["#999933", "#332288", "#cc6677", "#aa4499"]
_POOL_COLOURS = {  # mostly his bright scheme
    "biomass": "#228833",
    "above_ground_biomass": "#228833",
    "below_ground_biomass": "#ccbb44",
    "litter": "#66ccee",
    "dead_wood": "#ee6677",
    "mineral_soil": "#997755",
    "organic_soil": "#4477aa",
    "wood_products": "#aa3377",
    "fire": "#ee7733",
}
CLEARING = "#e8000b"
# For codes of unknown meaning: no green or blue, which would pass for forest or water.
NEUTRAL = ["#ddcc77", "#882255", "#aaaaaa", "#ee7733", "#aa4499", "#664422", "#ffaabb", "#444444"]
UNCHANGED = "#ececec"
ACTIVITY_COLOURS = {"AR": "#0077bb", "D": "#cc3311", "FM": "#117733"}
SEQUENTIAL = ["#fee391", "#fec44f", "#fb9a29", "#ec7014", "#993404", "#331302"]
DIVERGING = ["#2166ac", "#67a9cf", "#d1e5f0", UNCHANGED, "#fddbc7", "#ef8a62", "#b2182b"]


def palette(count: int, start: list[str] | None = None) -> list[str]:
    """Past the scheme's ten colours, darker and lighter rounds of them follow."""
    base = start or [*CATEGORY_COLOURS.values(), *FURTHER]
    colours = []
    for index in range(count):
        hue, light, saturation = colorsys.rgb_to_hls(*rgb(base[index % len(base)]) / 255)
        light = light if index < len(base) else (light + 0.33 * (index // len(base))) % 0.7 + 0.18
        colours.append("#" + bytes(round(255 * part) for part in colorsys.hls_to_rgb(hue, light, saturation)).hex())
    return colours


def use_colours(legend: Legend) -> list[str]:
    """A category's first use has the category's colour, and its others are darker and lighter."""
    counts = Counter(use.category for use in legend.uses)
    if len(counts) == 1:
        return palette(len(legend.uses), NEUTRAL)
    shades = {category: iter(palette(count, [CATEGORY_COLOURS[category]])) for category, count in counts.items()}
    return [next(shades[use.category]) for use in legend.uses]


def pool_colours(names: list[str]) -> list[str]:
    """A pool has the same colour in every report. Other sources take what is left."""
    spare = iter(palette(len(names), ["#bbbbbb", "#332288", "#44aa99", "#444444"]))
    return [_POOL_COLOURS.get(name) or next(spare) for name in names]


def paler(colour: str) -> str:
    return "#" + bytes((rgb(colour) * 0.75 + 64).astype(np.uint8)).hex()


def rgb(colour: str) -> Array:
    return np.frombuffer(bytes.fromhex(colour[1:]), np.uint8)
