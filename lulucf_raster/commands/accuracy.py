"""`lulucf accuracy`: the error matrix, accuracies and areas of a labelled sample."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import Problems, choose_from, listing
from ..files.folder import folder_if_given, write_tables
from ..files.settings import TableFile
from ..files.text import recording
from ..histories.table import Columns
from ..names import code_text, warn_of_lookalikes
from ..notes import collecting, warn
from ..project.sample_tables import REFERENCE, LabelledSample, Words, change_name, read_sample, reference_classes
from ..runs.record import file_inputs, new_record
from ..runs.result import Result
from ..sampling.estimators import Design, Estimate

_OTHER_CLASS = " If it is a class that the map lacks, name it with --class."


def assess_accuracy(points: str, strata: str, out: str | None, more_classes: Sequence[str], overwrite: bool) -> Result:
    with collecting() as warnings, recording() as read:
        sample = read_sample(TableFile(path=points), TableFile(path=strata), Path())
        mapped_ha = _mapped_areas(sample)
        spelling = Words.of(mapped_ha or sample.design.names)
        mapped = [spelling.find(word) or word for word in sample.points.codes("map_class")]
        warn_of_lookalikes(mapped, sample.points.where)
        reference = _reference(sample, [*mapped_ha, *mapped], [code_text(name) for name in more_classes])
        classes = list(dict.fromkeys([*mapped_ha, *sorted({*mapped, *reference})]))
        index = {name: at for at, name in enumerate(classes)}
        on_map, found = (np.array([index[name] for name in names]) for names in (mapped, reference))
        tables = _tables(sample.design, np.array(classes, object), on_map, found)
        tables["estimated_areas"]["mapped_ha"] = np.array(
            [mapped_ha.get(c, 0 if mapped_ha else np.nan) for c in classes]
        )
        sample.design.warn_of_coarse_strata(found, classes, _could_hide(sample, classes))
        record = new_record("accuracy", warnings, inputs=file_inputs(read), options={"classes": list(more_classes)})
        with folder_if_given(out, overwrite, "accuracy.json") as folder:
            if folder:
                write_tables(folder, tables)
                record = folder.publish(record)
    return Result(tables, record, folder.out if folder else None)


def _mapped_areas(sample: LabelledSample) -> dict[str, float]:
    """Empty where the strata do not tell."""
    strata, design, found = sample.strata, sample.design, dict[str, float]()
    if sample.has_changes:
        names = map(change_name, strata.codes("from_class"), strata.codes("to_class"))
        for name, area_ha in zip(names, strata.number("area_ha")):
            found[name] = found.get(name, 0) + area_ha
        return found
    words, mapped = Words.of(design.names), sample.points.codes("map_class")
    if all(words.find(name) == design.names[at] for name, at in zip(mapped, design.stratum)):
        return dict(zip(design.names, design.area_ha))
    return {}


def _reference(sample: LabelledSample, mapped: Sequence[str], more: Sequence[str]) -> list[str]:
    """Each point's class. With dates, that is its change from the first to the last."""
    if sample.has_changes or sample.labels:
        ends = [end for name in mapped for end in name.split(" to ")]
        if sample.has_changes:
            ends = [*sample.strata.codes("from_class"), *sample.strata.codes("to_class")]
        if len(years := list(sample.labels)) > 2:
            warn(
                f"These tables are of {years[0]} to {years[-1]}. Only a run uses the labels of {listing(years[1:-1])}."
            )
        words = dict.fromkeys(years or (0, 1), Words.of([*ends, *more]))
        return [change_name(own[0], own[-1]) for own in reference_classes(sample, words, _OTHER_CLASS)]
    known, typed, problems = Words.of([*mapped, *more]), sample.points.codes(REFERENCE), Problems()
    for word in (word for word in dict.fromkeys(typed) if known.find(word) is None):
        hint = choose_from(word, sorted(known.exact)) + _OTHER_CLASS
        problems.add(sample.unknown_label(REFERENCE, typed.index(word), hint))
    problems.raise_any()
    return [str(known.find(word)) for word in typed]


def _could_hide(sample: LabelledSample, classes: Sequence[str]) -> Array | bool:
    """By (stratum, class). A change that a map misses is mostly on land that it shows in the right class at first."""
    if not sample.has_changes:
        return True
    found = np.zeros((len(sample.design.names), len(classes)), bool)
    for stratum, start in zip(sample.stratum_of_row, sample.strata.codes("from_class")):
        found[stratum] |= [name.startswith(f"{start} to ") for name in classes]
    return found


def _tables(design: Design, classes: Array, on_map: Array, found: Array) -> dict[str, Columns]:
    size, total_ha, correct = len(classes), design.area_ha.sum(), on_map == found
    areas = design.areas(found, size)
    pairs, pair = np.unique(on_map * size + found, return_inverse=True)
    matrix = design.areas(pair, len(pairs))
    parts = [design.accuracies(*each, correct) for each in ((on_map, size), (found, size), (0 * found, 1))]
    accuracy = Estimate(*map(np.concatenate, zip(*parts)))
    return {
        "estimated_areas": {
            "class": classes,
            "area_ha": areas.value,
            "standard_error_ha": areas.standard_error,
            **dict(zip(("low_ha", "high_ha"), areas.interval(total_ha))),
            "points": np.bincount(found, minlength=size),
        },
        "error_matrix": {
            "map_class": classes[pairs // size],
            "reference_class": classes[pairs % size],
            "points": np.bincount(pair),
            "area_share": matrix.value / total_ha,
            "area_ha": matrix.value,
            "standard_error_ha": matrix.standard_error,
        },
        "accuracy": {
            "measure": np.repeat(["users", "producers", "overall"], [size, size, 1]),
            "class": np.array([*classes, *classes, ""], object),
            "accuracy": accuracy.value,
            "standard_error": accuracy.standard_error,
            **dict(zip(("low", "high"), accuracy.interval(1))),
        },
    }
