"""The arithmetic of each flux, in words and in numbers."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping

import numpy as np

from ..accounts.labels import factor_rows, plain
from ..arrays import Array
from ..carbon.inventory import Estimate, Inventory
from ..carbon.sums import Portion
from ..carbon.terms import unknown
from ..land.changes import has_value

_UNSHOWN = ("year", "changed", "soil_from_class", "opening_class", "first_class", "land_class")


def _land_in_words(estimate: Estimate, row: int) -> str:
    land = estimate.pool.land
    unshown = (*_UNSHOWN, *map(has_value, land.timeline.changes.measures))
    shown = {name: land.word(name, column[row]) for name, column in land.columns.items() if name not in unshown}
    return ", ".join(f"{name.replace('_', ' ')} {word}" for name, word in shown.items() if word != "0")


def show_working(
    inventory: Inventory, year: int, chosen: Mapping[Estimate, Array | bool], portion: Portion, top: int, per: str
) -> tuple[list[str], float, list[str]]:
    """The arithmetic of each flux on its `chosen` land units. Returns the text, the t CO2e, and the factors used."""
    rows, lines, total_t, used = inventory.timeline.rows(year), [], 0.0, list[str]()
    for estimate, counted in chosen.items():
        flux, own = estimate.flux, portion * (counted & estimate.applies(rows))
        tonnes = own.tonnes(estimate.on(rows))
        if not tonnes.any():
            continue
        co2e_t = tonnes.sum() * inventory.co2e_per_tonne(estimate)
        total_t, used = total_t + co2e_t, used + estimate.pool.factors
        factor = "-44/12" if flux.gas == "C" else f"{inventory.method.gwp[estimate.gas]:g}"
        cause = f" after {estimate.pool.cause.name}" if estimate.pool.cause else ""
        lines += [
            "",
            (
                f"{plain(flux.pool)}, {flux.part}{cause} ({estimate.pool.spec.model}): "
                f"{tonnes.sum():,.6g} t {flux.gas}{per} x {factor} = {co2e_t:,.6g} t CO2e{per}"
            ),
        ]
        lines += _terms(inventory, estimate, rows, own, tonnes, top, "" if per else " ha")
    return lines, total_t, used


def _terms(
    inventory: Inventory, estimate: Estimate, rows: slice, own: Portion, tonnes: Array, top: int, area_unit: str
) -> Iterator[str]:
    """A flux's formula, and then its numbers on the kinds of land that add most."""
    flux, land = estimate.flux, estimate.pool.land
    # What a term does not know is shown as its mean over the land of each line, which is exact as it is linear.
    held: dict[Hashable, Array] = {key: own.measured[key.part - 1] for key in flux.rate.cell_values}
    carrier = inventory.carrier(estimate.regimes[0], [(land, flux.rate)])
    held |= {key: own.tonnes(carrier.value(land, unknown("", key)).take(rows)) for key in carrier.unknowns}
    some = tonnes != 0
    land_rows, group = np.unique(land.row[rows][some], return_inverse=True)
    area_ha, amounts = (np.bincount(group, values[some]) for values in (own.area_ha, tonnes))
    order = np.argsort(-np.abs(amounts), kind="stable")
    yield from dict.fromkeys(f"  t {flux.gas}/ha = {flux.rate.in_words(land_rows[at])}" for at in order[:top])
    for at in order[:top]:
        means = {key: values[some][group == at].sum() / area_ha[at] for key, values in held.items()}
        rate, kind = flux.rate.in_numbers(land_rows[at], means), _land_in_words(estimate, land_rows[at])
        yield f"  {area_ha[at]:,.6g}{area_unit} x ({rate}) = {amounts[at]:,.6g}   [{kind}]"
    if len(order) > top:
        yield f"  and {len(order) - top} smaller terms = {amounts[order[top:]].sum():,.6g}"


def factor_sources(inventory: Inventory, names: list[str]) -> list[str]:
    rows = [row for row in factor_rows(inventory.method, list(dict.fromkeys(names))) if row["value"] != "not given"]
    return (
        ["", "Factors", *(f"  {row['factor']}: {row['value']} [{row['unit']}]. {row['source']}" for row in rows)]
        if rows
        else []
    )
