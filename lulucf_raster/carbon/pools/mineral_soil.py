"""Soil carbon after a change of land use, and the N2O that its loss sets free."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Array, ratio
from ..factors import Factors
from ..terms import Term, named
from ..view import View
from .base import SHARE, STOCK, Balance, Flux, pool_model

_SOIL = ["soil_use", "soil_from", "soil_years", "organic", "soil", "first_class", "has_soil_carbon"]
_LINEAR = {"soil_stock": STOCK, "soil_transition_years": "yr"}
_N2O = {"soil_carbon_to_nitrogen": "t C/t N", "n2o_per_nitrogen": "t N2O-N/t N"}


def _n2o(carbon_lost: Term, where: Array, f: Factors) -> Term:
    """IPCC 2003, equations 3.3.14 and 3.3.15."""
    return carbon_lost / f("soil_carbon_to_nitrogen", where) * f("n2o_per_nitrogen", where) * 44 / 28


def _scales(land: View, f: Factors, where: Array) -> Iterator[tuple[bool, Array, Array]]:
    """Split stocks into a part from the table and a part in proportion to the soil_carbon layer.

    A measured cell starts at its own value, and other uses keep their ratio to its first use. Where that use's
    stock is zero there is no ratio, and the other uses take the table's stocks.
    Yields whether the part is the proportional one, what to multiply table stocks by, and which rows start at 1.
    """
    measured = land.matches({"has_soil_carbon": ["yes"]})
    first_tc_ha = np.zeros(len(land))
    if measured.any():
        first = f(
            "soil_stock", where & measured, use=land.legend.soil_use[land.legend.use_of_class[land.first_class]]
        ).value
        first_tc_ha = np.where(where & measured, first, 0)
        yield True, ratio(1, first_tc_ha), measured
    yield False, (first_tc_ha == 0).astype(float), measured


@pool_model(_SOIL, {**_LINEAR, "soil_stock_kept": SHARE}, ["soil_stock_kept"])
def mineral_soil_linear(land: View, f: Factors) -> Iterator[Flux]:
    """After a change the stock moves in a straight line, from where it stands, to the new use's stock.

    A use with a `soil_stock_kept` aims for that share of where it stands instead
    (Arets et al. 2013, 10.2.1 and Annex 5; IPCC 2006, equation 2.25).
    """
    if not land.has("soil"):
        return
    years, mineral = f.number("soil_transition_years"), land.organic == 0
    touched = mineral & (land.soil_years > 0)
    starts, moving = touched & (land.soil_years == 1), touched & (land.soil_years <= years)
    kept = np.broadcast_to(f("soil_stock_kept", default=np.nan, use=land.soil_use).value, len(land))
    own_level = np.isnan(kept)
    level_tc_ha = np.where(touched & own_level, f("soil_stock", touched & own_level, use=land.soil_use).value, 0)
    # In the first year, `soil_from` is every row's opening use.
    first_tc_ha = np.nan_to_num(f("soil_stock", starts, use=land.soil_from).value) * mineral
    pull = (np.nan_to_num(kept) - 1) * starts / years
    for proportional, scale, measured in _scales(land, f, touched):
        opening = np.where(measured, float(proportional), first_tc_ha * (not proportional))
        aim, goes_on, rates = level_tc_ha * scale * starts / years, (moving & ~starts).astype(float), []
        for rows, inherit in land.steps():
            if inherit is None:
                stock = opening[rows]
                rate = aim[rows] + pull[rows] * stock
            else:
                stock = inherit @ stock
                rate = aim[rows] + pull[rows] * stock + goes_on[rows] * (inherit @ rate)
            stock += rate
            rates.append(rate)
        yield Flux(
            "mineral_soil",
            "net",
            named("(new stock - stock at the change) / soil_transition_years", np.concatenate(rates)),
            mineral,
            remembered=True,
            per_soil_carbon=proportional,
            balance=Balance(opening, level_tc_ha * scale, touched & own_level & (land.soil_years >= years)),
        )


@pool_model(_SOIL, {**_LINEAR, **_N2O})
def soil_disturbance_n2o(land: View, f: Factors) -> Iterator[Flux]:
    """N2O from the soil carbon that a change loses, at the rate between the two uses' stocks.

    A change that gains carbon gives none (Arets et al. 2013, 10.4.3).
    """
    if not land.has("soil"):
        return
    where = (
        f.chosen & (land.organic == 0) & (land.soil_years > 0) & (land.soil_years <= f.number("soil_transition_years"))
    )
    drop_tc_ha = f("soil_stock", where, use=land.soil_from).value - f("soil_stock", where, use=land.soil_use).value
    for proportional, scale, _ in _scales(land, f, where):
        lost = named("fall in soil_stock", np.maximum(0, drop_tc_ha) * scale) / f("soil_transition_years")
        area = None if proportional else ("disturbed_area_ha", named("", 1.0))
        n2o = _n2o(lost, where, f)
        yield Flux("soil_disturbance", "net", n2o, where, "N2O", per_soil_carbon=proportional, activity=area)


@pool_model(
    ["soil_use", "soil_from", "soil_years"],
    {"soil_stock_change": STOCK, "soil_loss_years": "yr", "soil_gain_years": "yr", **_N2O},
    list(_N2O),
)
def soil_exponential(land: View, f: Factors, n2o: bool = False) -> Iterator[Flux]:
    """Each change adds k (Cf - C0) exp(-k t), whatever happens to the land later (Thomson and van Oijen 2007, 1.2.2).

    The `years` are the time to 99% of the change, so k = ln(100) / years. With `n2o`, the model gives the N2O
    from the losses (6.2) in place of the carbon.
    """
    starts, touched = land.soil_years == 1, land.soil_years > 0
    change_tc_ha = np.where(starts, f("soil_stock_change", starts, use=land.soil_use).value, 0)
    for part, added in (("loss", np.minimum(change_tc_ha, 0)), ("gain", np.maximum(change_tc_ha, 0)))[: 2 - n2o]:
        k = np.nan_to_num(np.log(100) / f(f"soil_{part}_years", touched).value) * np.ones(len(land))
        fading, to_come, rates = np.exp(-k), np.empty(0), []
        for rows, inherit in land.steps():
            to_come = added[rows] if inherit is None else added[rows] + fading[rows] * (inherit @ to_come)
            rates.append(k[rows] * to_come)
        rate = named(f"k x soil_stock_change x exp(-k t), summed over earlier changes ({part})", np.concatenate(rates))
        if n2o:
            per_carbon = np.broadcast_to(_n2o(named("", 1.0), touched, f).value, len(land))[land.row]
            yield Flux("soil_disturbance", "net", -rate * named("N2O per carbon", per_carbon), touched, "N2O", True)
        else:
            yield Flux("mineral_soil", part, rate, touched, remembered=True)
