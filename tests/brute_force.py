"""The method nl-2013, one plot and one choice of change years at a time. It shares no code with the package."""

import itertools
from collections import defaultdict

import numpy as np

USE = {40: "fad", 14: "tof", 20: "crop", 10: "grass", 11: "grass", 30: "grass", 70: "wet", 101: "town", 90: "other"}
LETTER = {"fad": "A", "tof": "A", "crop": "B", "grass": "C", "wet": "D", "town": "E", "other": "F"}
OPEN_STOCK = {"crop": 5, "grass": 6.8}
BIOMASS = [60.4, 61.5, 63.0, 64.2, 65.7, 67.1, 68.5, 70.0, 71.4, 72.8, 71.7,
           73.6, 75.6, 77.7, 79.5, 81.4, 83.1, 84.9, 86.8, 88.5, 90.4, 92.1]  # fmt: skip
LITTER = [28.97, 29.22, 29.78, 30.34, 30.90, 31.46, 32.02, 32.59, 33.15, 33.71, 34.27, 34.82, 35.39, 35.95]  # fmt: skip
DEAD_WOOD = [.45, .64, .79, .92, 1.03, 1.13, 1.21, 1.28,
             1.35, 1.41, 1.45, 1.43, 1.42, 1.43, 1.44, 1.46, 1.49, 1.52, 1.55, 1.58, 1.61, 1.65]  # fmt: skip
# Table A.5.2: grassland, cropland and other land to forest
SOIL_RATES = {2: (0.6, 1.4, 5.0), 7: (-1.2, -0.8, 4.6), 9: (1.3, 2.9, 7.0)}


def in_year(series, year):
    return series[min(max(year - 1990, 0), len(series) - 1)]


def soil_levels(soil):
    grass, crop, forest = (20 * rate for rate in SOIL_RATES[soil])
    return {
        "fad": forest,
        "tof": forest,
        "wet": forest,
        "town": 0.9 * forest,
        "grass": forest - grass,
        "crop": forest - crop,
        "other": 0,
    }


def plot(first, changes, soil, lowering, years, farmed_in_2004, measured=None):
    """Yield (regime, year, line, what, amount) for one hectare. `changes` maps a year to the new code."""
    code, age, built_up, since, status = first, 0, 0, None, None
    peat = soil == 11
    levels = {} if peat else soil_levels(soil)
    stock, rate, moving, n2o = levels.get(USE[first]), 0, 0, 0
    if measured is not None and not peat:
        levels = {use: level * (measured / stock if stock else 1) for use, level in levels.items()}
        stock = measured
    for year in years:
        was, code = USE[code], changes.get(year, code)
        use, both, convention, kyoto = USE[code], defaultdict(float), defaultdict(float), defaultdict(float)
        new_wood = 0 < age <= year - 1990
        if LETTER[use] != LETTER[was]:
            since = 0
            both["biomass"] += OPEN_STOCK.get(use, 0) - OPEN_STOCK.get(was, 0)
            if LETTER[was] == "A":
                convention["biomass"] -= in_year(BIOMASS, year)
                kyoto["biomass"] -= built_up if new_wood else in_year(BIOMASS, year)
            if not peat:
                rate, moving = ({"town": 0.9 * stock, "wet": stock}.get(use, levels[use]) - stock) / 20, 20
                n2o = (
                    max(0, levels[was] - levels[use])
                    / 20
                    / 15
                    * 0.0125
                    * 44
                    / 28
                    * (LETTER[was] == "A" and use == "crop")
                )
        if was == "fad" != use:
            for pool, series in (("litter", LITTER), ("dead_wood", DEAD_WOOD)):
                convention[pool] -= in_year(series, year)
                kyoto[pool] -= in_year(series, year) * (not new_wood)
        if year >= 1990 and was != use:
            status = "D" if was == "fad" or status == "D" else "AR" if use == "fad" else None
        if LETTER[use] == "A":
            age, built_up = (1, 0) if LETTER[was] != "A" else (age + (age > 0), built_up)
            young = 0 < age <= 20
            growth = (0.25 if year <= 2000 else 0.30) * age if young else 2.57
            built_up += growth
            kyoto["biomass"] += growth
            convention["biomass"] += (
                np.interp(year, [1990, 2010, 2011], [1.70, 1.72, 1.52]) if use == "fad" and not young else growth
            )
        else:
            age = 0
        since = None if since is None else since + 1
        line = f"5.{LETTER[use]}.{2 if since and since <= (20 if LETTER[use] == 'A' else 1) else 1}"
        if moving:
            stock, moving, kyoto["mineral_soil"] = stock + rate, moving - 1, rate
            kyoto["n2o"] = n2o
            yield "convention", year, "5.B.2", "n2o", n2o
        kyoto["organic_soil"] = -0.616 * lowering
        if code in (10, 11, 20) if farmed_in_2004 is None else farmed_in_2004:
            yield "convention", year, "5.C.1", "organic_soil", -0.616 * lowering
        for regime, name, own in (("convention", line, convention), ("kyoto", status, kyoto)):
            if name:
                for what, amount in [("area", 1), *both.items(), *own.items()]:
                    yield regime, year, name, what, amount


def simulate(histories, dates, last_year, measured=None):
    """`histories` maps (codes, soil, lowering) to hectares. Returns ha and t by (regime, year, line, what)."""
    totals, years = defaultdict(float), range(dates[0], last_year + 1)
    for (codes, *site), area in histories.items():
        futures = [({}, 1.0)]
        uses = [USE[code] for code in codes]
        if uses[-1] == uses[-2]:  # it gives land to the histories that differ from it on the last map alone
            family = {
                other: ha
                for (other, *own), ha in histories.items()
                if own == site and [USE[code] for code in other[:-1]] == uses[:-1]
            }
            stayed_ha = sum(ha for other, ha in family.items() if USE[other[-1]] == uses[-1])
            takers = defaultdict(float)
            for other, ha in family.items():
                if USE[other[-1]] != uses[-1]:
                    takers[other[-1]] += ha / (dates[-1] - dates[-2]) / stayed_ha
            left = 1.0
            for year in range(dates[-1], last_year + 1) if takers else ():
                cut = min(1, left / sum(takers.values()))
                futures += [({year: code}, part * cut) for code, part in takers.items()]
                left = max(0, left - sum(takers.values()))
            futures[0] = ({}, left)
        periods = [(range(a, b), new) for a, b, old, new in zip(dates, dates[1:], codes, codes[1:]) if old != new]
        choices = list(itertools.product(*(span for span, _ in periods)))
        farmed = codes[dates.index(2004)] in (10, 11, 20) if 2004 in dates else None
        for when, (future, part) in itertools.product(choices, futures):
            changes = {year: new for year, (_, new) in zip(when, periods)} | future
            for *key, amount in plot(codes[0], changes, *site, years, farmed, measured):
                totals[tuple(key)] += amount * area * part / len(choices)
    return totals
