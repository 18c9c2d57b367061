"""A project's labelled sample: reading it, and making sure that it is a sample of these maps."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

import numpy as np

from ..arrays import Array, ratio
from ..errors import InputError, choose_from, listing
from ..histories.batches import Batch, HistorySet
from ..histories.periods import PeriodSums, add_up
from ..land.estimated import EstimatedLand, Reference, estimate_land
from ..land.mapped import MappedLand
from ..sampling.estimators import Design
from .file import SampleFile
from .parameters import Amount, Parameters, Sample, Stratum
from .sample_tables import REFERENCE, LabelledSample, Words, change_name, read_sample, reference_classes

_STRATA_COLUMNS = ("from_year", "to_year", "from_class", "to_class")
_AREA_SHARE, _ROUNDING_HA = 0.005, 0.5  # by which the strata may differ from the maps, as another tool measured them


def _words(parameters: Parameters, year: int) -> Words:
    """From a land use, or a code or class name of that year's map, to the land use."""
    key, legend = parameters.legend_of(year), parameters.method.rules.legend
    codes = parameters.legends.get(key) or [str(each.code) for each in legend.classes]
    names = parameters.class_names.get(key, {})
    meanings = [
        *((use, use) for use in legend.use_names),
        *((code, parameters.use_of(year, code)) for code in codes),
        *((name, parameters.use_of(year, code)) for code, name in names.items()),
        *((each.name, each.use) for each in legend.classes),
    ]
    return Words((word, use) for word, use in meanings if use)


def _years(sample: LabelledSample) -> list[int]:
    strata = sample.strata
    if lacking := [name for name in _STRATA_COLUMNS if name not in strata]:
        cause = f"it has no {listing(lacking)}, so nothing says which of the project's land each stratum is."
        raise InputError(
            strata.where, cause, "give a row for each mapped change of a stratum, as `lulucf sample` does."
        )
    periods = list(zip(*(strata.integer(name).tolist() for name in ("from_year", "to_year"))))
    for row in (row for row, period in enumerate(periods) if period != periods[0]):
        raise strata.error(row, "its period is not that of the first row.", "give the strata of one period.")
    return list(sample.labels or periods[0])


def read_project_sample(file: SampleFile, folder: Path, parameters: Parameters) -> Sample:
    sample = read_sample(file.points, file.strata, folder)
    years, strata, design = _years(sample), sample.strata, sample.design
    words = {year: _words(parameters, year) for year in years}
    labels, mapped_ha = reference_classes(sample, words), [Counter[tuple[str, ...]]() for _ in design.names]
    ends = zip(strata.codes("from_class"), strata.codes("to_class"))
    for row, (stratum, typed, area_ha) in enumerate(zip(sample.stratum_of_row, ends, strata.number("area_ha"))):
        uses = [words[year].find(word) for year, word in zip((years[0], years[-1]), typed)]
        if None in uses:
            word, known = typed[uses.index(None)], parameters.method.rules.legend.use_names
            raise strata.error(row, f"'{word}' is no land use or code of this project.", choose_from(word, known))
        mapped_ha[stratum][tuple(map(str, uses))] += area_ha

    def listed(amounts: Counter[tuple[str, ...]]) -> list[Amount]:
        return [Amount(keys=list(keys), value=value) for keys, value in sorted(amounts.items())]

    return Sample(
        years=years,
        strata={
            name: Stratum(
                cells=design.cells[at] if np.isfinite(design.cells[at]) else None,
                mapped_ha=listed(mapped_ha[at]),
                points=listed(Counter(labels[point] for point in np.flatnonzero(design.stratum == at))),
            )
            for at, name in enumerate(design.names)
            if design.area_ha[at]
        },
    )


def _sampled_maps(sample: Sample, years: list[int]) -> tuple[int, int]:
    if strange := [year for year in sample.years if year not in years]:
        cause = f"it is labelled for {listing(strange)}, for which the project has no map."
        raise InputError("[sample]", cause, f"label dates from {listing(years, 40)}.")
    first, last = years.index(sample.years[0]), years.index(sample.years[-1])
    if first >= last:
        raise InputError("[sample]", "its period does not run forward.", "give a from_year before the to_year.")
    if skipped := [year for year in years[first:last] if year not in sample.years]:
        raise InputError(
            "[sample]",
            f"it has no labels for {listing(skipped)}, so it cannot tell when land changed, or changed back.",
            f"label each date, in columns such as reference_{skipped[0]} in place of {REFERENCE}, "
            "or leave those maps out of the project.",
        )
    return first, last


def _refuse_other_land(mapped_ha: Array, strata_ha: Array, uses: list[str]) -> None:
    gap_ha = np.abs(mapped_ha - strata_ha)
    wrong = (gap_ha > np.maximum(_AREA_SHARE * mapped_ha, _ROUNDING_HA)) | ((mapped_ha > 0) & (strata_ha == 0))
    if wrong.any():
        at = int(np.argmax(gap_ha * wrong))
        name = change_name(*(uses[use] for use in divmod(at, len(uses))))
        raise InputError(
            "[sample]",
            f"it was drawn from other land: '{name}' is {strata_ha[at]:,.2f} ha in its strata, but "
            f"{mapped_ha[at]:,.2f} ha on the project's maps.",
            "use the maps, legend, study_area, min_years and forest definition that it was drawn with, or draw a new "
            "sample from a run of this project.",
        )


def with_sample(histories: HistorySet, land: MappedLand, sample: Sample) -> tuple[HistorySet, EstimatedLand]:
    """The land as the sample estimates it."""
    (first, last), uses = _sampled_maps(sample, land.map_years), land.legend.use_names

    def sums(batch: Batch) -> tuple[PeriodSums, Array]:
        own = land.uses(land.classes(batch))
        change = own[first].astype(np.int64) * len(uses) + own[last]
        return land.sums_by_use(own, batch.area_ha), np.bincount(change, batch.area_ha, len(uses) ** 2)

    by_use, by_change = zip(*histories.each(sums))
    mapped_ha, strata = np.sum(by_change, axis=0), list(sample.strata.values())
    strata_ha, points = np.zeros((len(uses) ** 2, len(strata))), []
    for at, stratum in enumerate(strata):
        for (before, after), area_ha in ((map(uses.index, each.keys), each.value) for each in stratum.mapped_ha):
            strata_ha[before * len(uses) + after, at] = area_ha
        for each in stratum.points:
            points += [[at, *map(uses.index, each.keys)]] * int(each.value)
    _refuse_other_land(mapped_ha, strata_ha.sum(axis=1), uses)
    share, labelled = ratio(strata_ha, strata_ha.sum(axis=1, keepdims=True)), np.array(points).T
    cells = np.array([stratum.cells or np.inf for stratum in strata])
    design = Design(list(sample.strata), mapped_ha @ share, cells, labelled[0])
    return estimate_land(
        histories, land, add_up(by_use), Reference(first, last, design, labelled[1:], share, mapped_ha)
    )
