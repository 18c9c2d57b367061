"""Putting transition matrices in a method's terms, for where there are no maps."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .. import limits
from ..arrays import NODATA, Array, group_rows
from ..errors import InputError, Problems
from ..histories.table import Histories
from ..land.from_matrices import SurveyedLand
from ..land.legend import Legend
from ..land.survey import CLASS_COLUMNS, Survey
from ..methods.schema import Method
from ..names import ZONE
from .classify import Legends, class_indices, sites, zones


def classify_survey(
    survey: Survey, method: Method, legends: Legends, oldest_first: bool
) -> tuple[SurveyedLand, Histories]:
    """The survey in the method's terms, and its places as a table of histories without dates."""
    opening = survey.opening.assign(from_class=survey.opening["class"], to_class=survey.opening["class"])
    rows = pd.concat([opening, survey.changes])
    codes, labels = {}, {}
    for name in sorted([*CLASS_COLUMNS, *survey.keys], key=ZONE.__eq__):
        codes[name], texts = pd.factorize(rows[name])
        labels[name] = list(texts)
        if name in method.layers and "nodata" in labels[name]:
            codes[name] = np.where(codes[name] == labels[name].index("nodata"), NODATA, codes[name])
    area_ha = rows["area_ha"].to_numpy()
    table = Histories([], codes, area_ha, None, labels, origins={name: f"{survey.where}, {name}" for name in codes})
    problems, classes = Problems(), []
    for name in CLASS_COLUMNS:
        with problems.catch():
            classes.append(class_indices(table, name, method, legends))
    problems.raise_any()
    place, first = group_rows([codes[name] for name in survey.keys], len(rows))
    legend, start = method.rules.legend, slice(len(opening))
    present, (before, after) = np.unique(classes), np.searchsorted(np.unique(classes), classes)
    opening_ha = np.zeros((len(first), len(present)))
    np.add.at(opening_ha, (place[start], before[start]), area_ha[start])
    if not opening_ha.any():
        raise InputError(survey.where, "the opening areas are all zero.", "give areas in hectares.")
    if len(survey.years) * opening_ha.size * len(present) > limits.LAND_UNITS:
        raise InputError(survey.where, "it has too many zones, classes and years together.", "run the zones in parts.")
    yearly_ha, later = np.zeros((len(survey.years), *opening_ha.shape, len(present))), slice(len(opening), None)
    year = survey.changes["year"].to_numpy() - survey.years.start
    np.add.at(yearly_ha, (year, place[later], before[later], after[later]), area_ha[later])
    place_codes = {name: column[first] for name, column in codes.items() if name not in CLASS_COLUMNS}
    places = Histories([], place_codes, opening_ha.sum(axis=1), None, labels, origins=table.origins)
    land = SurveyedLand(
        survey.where,
        survey.years.start,
        present,
        opening_ha,
        yearly_ha,
        _periods(
            survey, dict(zip(rows[CLASS_COLUMNS[0]], classes[0])), dict(zip(rows[CLASS_COLUMNS[1]], classes[1])), legend
        ),
        sites(places, method, legends),
        ["".join(f" in {value}" for value in rows[survey.keys].iloc[row]) for row in first],
        zones(places),
        legend,
        oldest_first,
    )
    return land, places


def _periods(survey: Survey, from_class: Mapping[str, int], to_class: Mapping[str, int], legend: Legend) -> Array:
    """By (year, from use, to use): the year in which the period that gives this conversion began."""
    use = legend.use_of_class
    began = np.zeros((len(survey.years), len(legend.uses), len(legend.uses)), np.int16)
    for before, after, year in survey.periods[[*CLASS_COLUMNS, "from_year"]].itertuples(index=False):
        began[year - survey.years.start, use[from_class[before]], use[to_class[after]]] = year
    return np.maximum.accumulate(began)
