"""The project's inputs that acted on no land, from the tally of look-ups."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np

from ..carbon.inventory import Inventory
from ..errors import listing
from ..methods.schema import ANY, NUMBER_KEYS, Factor, Method
from ..notes import warn
from ..project.factors import FORMS
from ..project.faostat import ONLY_REPORTED
from ..raster.measures import SOIL_CARBON
from .check import Check

_NAMED_IN_A_WARNING, _NAMED_IN_A_CHECK = 8, 500


def unused_rows(name: str, inventory: Inventory, factor: Factor, given: Sequence[int], most: int) -> str | None:
    """Which of the `given` rows of a factor or an amount never acted, by whole zones and years where that is so."""
    unused = set(given) - inventory.tally.rows.get(name, set())
    if not unused:
        return None
    parts, left = [], set(unused)
    for at, key in enumerate(factor.by):
        acted = {factor.rows[row].keys[at] for row in set(given) - unused}
        words = dict.fromkeys(text for row in sorted(left) if (text := factor.rows[row].keys[at]) not in acted)
        if words and ANY not in words:
            parts.append(f"{key} {_in_words(key, list(words), inventory, factor, most)}")
            left = {row for row in left if factor.rows[row].keys[at] not in words}
    parts += [listing((f"({', '.join(k or '*' for k in factor.rows[row].keys)})" for row in sorted(left)), most)]
    return f"'{name}'" + (f" for {' and for '.join(filter(None, parts))}" if factor.by else "")


def _in_words(key: str, texts: list[str], inventory: Inventory, factor: Factor, most: int) -> str:
    if key in NUMBER_KEYS and ANY not in texts:
        numbers = sorted(map(int, texts))
        runs = ([number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
        return listing((f"{run[0]} to {run[-1]}" if run[1:] else run[0] for run in runs), most)
    named = {row.keys[factor.by.index(key)] for row in factor.rows}
    without_row = [word for word in inventory.timeline.words(key) or [] if word not in named] if key == "zone" else []
    near = (difflib.get_close_matches(text, without_row, 1, 0.75) for text in texts[:most])
    hinted = [f"{text or '*'} (is it '{hint[0]}'?)" if hint else text or "*" for text, hint in zip(texts, near)]
    return listing([*hinted, *texts[most:]], most)


def _values(inventory: Inventory, own: Mapping[str, Factor], most: int) -> Iterator[str | None]:
    method = inventory.method
    for name in (name for name, given in own.items() if given.model_fields_set & FORMS):
        numbers = raster.gaps if (raster := method.factors[name].by_cell) else name  # a raster is judged as a layer
        factor = method.factors[numbers]
        if factor.formula and numbers not in inventory.tally.rows:
            yield f"'{numbers}'"
        rows = [index for index, row in enumerate(factor.rows) if row.added or not own[name].add]
        yield unused_rows(numbers, inventory, factor, rows, most)
    for name, amounts in method.activity.items():
        if name not in ONLY_REPORTED:
            yield unused_rows(name, inventory, amounts, range(len(amounts.rows)), most)


def _layers(inventory: Inventory, columns: Collection[str]) -> Iterator[str]:
    """A layer that tells organic soil from mineral acts on the areas, whatever the factors."""
    layers = inventory.method.layers
    given = [*columns, *(name for name, spec in layers.items() if spec.everywhere is not None)]
    for name in given:
        if name in inventory.timeline.changes.measures and name in inventory.method.factors.keys() - {SOIL_CARBON}:
            if not inventory.method.factors[name].by_cell:
                yield f"the histories' values of '{name}', as that factor names no raster"
            elif name not in inventory.tally.columns:
                yield f"the raster of '{name}'"
        elif name not in (*layers, SOIL_CARBON):
            yield f"the column '{name}', as {inventory.method.name} has no such layer"
        elif name not in inventory.tally.columns and not (name in layers and layers[name].organic):
            yield f"the layer '{name}'"


def inputs_used(inventory: Inventory, own_factors: Mapping[str, Factor], layers: Collection[str]) -> Check:
    """The method's own defaults are not judged: no project has land for all of them."""
    layers = [*layers, *inventory.timeline.changes.measures]
    short, whole = (
        [*filter(None, _values(inventory, own_factors, most)), *_layers(inventory, layers), *inventory.tally.idle]
        for most in (_NAMED_IN_A_WARNING, _NAMED_IN_A_CHECK)
    )
    if short:
        warn(f"These inputs acted on no land: {'; '.join(short)}.")
    detail = (
        f"These acted on no land: {'; '.join(whole)}."
        if whole
        else "every factor, amount and layer given acted on land"
    )
    return Check("inputs_used", "warning" if whole else "pass", len(whole), 0, "inputs", detail)


def distributions_used(given: Collection[str], acted: Collection[str] | None, method: Method) -> Check:
    """`acted` is None for a run without draws."""
    if acted is None:
        detail = f"without --draws, the distributions of {listing(given, 40)} are not used" if given else "no draws"
        return Check("distributions_used", "not applicable", np.nan, np.nan, "", detail)
    idle = [f"'{name}'" for name in given if name not in acted]
    for name in (name for name in given if name in method.quantities and name in acted):
        factor = method.quantities[name]
        spread = factor.added_uncertainty or factor.uncertainty
        apart = method.drawn_apart(name) if factor.formula else factor.by
        idle += [f"per = '{key}' of '{name}'" for key in (spread.per if spread else []) if key not in apart]
    idle += [f"per of the area of {state} land" for state, spread in method.area_uncertainty.items() if spread.per]
    detail = f"These distributions acted on no flux: {listing(idle, 40)}." if idle else "every distribution given acted"
    if idle:
        warn(detail)
    return Check("distributions_used", "warning" if idle else "pass", len(idle), 0, "inputs", detail)


def legends_used(legends: Mapping[str, Mapping[str, int]], found: Mapping[str, Collection[str]]) -> Check:
    """`found` has the codes that each legend met. A code that a legend lacks is an error, so spare ones do no harm."""
    spare = {name: [code for code in legend if code not in found.get(name, ())] for name, legend in legends.items()}
    parts = [f"{name}: {listing(codes, _NAMED_IN_A_CHECK)}" for name, codes in spare.items() if codes]
    detail = f"these codes of the legends are on no land: {'; '.join(parts)}" if parts else "every code is on some land"
    return Check("legends_used", "pass", sum(map(len, spare.values())), np.nan, "codes", detail)
