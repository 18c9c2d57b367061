"""Putting a table of histories in a method's terms: its classes, and the site that each history lies on."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from ..arrays import NODATA, Array
from ..errors import InputError, Problems, choose_from, listing
from ..histories.batches import HistorySet
from ..histories.table import Histories
from ..land.changes import Dimension
from ..land.mapped import MappedLand
from ..land.timeline import NO_YES
from ..methods.schema import LayerSpec, Method
from ..names import ZONE, normal
from ..notes import warn
from ..raster.measures import SOIL_CARBON_LAYER
from .parameters import Parameters

# For each column that has a legend: from the text of a code to the method's code.
Legends = Mapping[str, Mapping[str, int]]
LinesBorder = Callable[[str, int], bool]
_MOST_CODES_NAMED = 12


def _translate(
    histories: Histories,
    column: str,
    find: Callable[[str], int | None],
    lacks: str,
    fix: str,
    border: LinesBorder | None,
) -> Array:
    """Each row's value of `find`, NODATA where it has no code. Codes that `find` does not know are errors."""
    values, first, row = np.unique(histories.codes[column], return_index=True, return_inverse=True)
    texts = [str(text) for text in histories.shown(column, first)]
    found = [NODATA if value == NODATA else find(text) for value, text in zip(values, texts)]
    unknown = [index for index, value in enumerate(found) if value is None]
    if unknown:
        sizes = (f"{texts[i]} ({histories.size(row == i)})" for i in unknown[:_MOST_CODES_NAMED])
        more = f" and {len(unknown) - _MOST_CODES_NAMED} more" if len(unknown) > _MOST_CODES_NAMED else ""
        for index in (i for i in unknown[:_MOST_CODES_NAMED] if border and border(column, values[i])):
            fix += f" Code {texts[index]} lines the border, so it may be nodata: if so, state nodata = {texts[index]}."
        raise InputError(histories.origins.get(column, column), f"{lacks} the code {', '.join(sizes)}{more}.", fix)
    return np.array(found, np.int64)[row]


def class_indices(
    histories: Histories, column: str, method: Method, legends: Legends, border: LinesBorder | None = None
) -> Array:
    """Each row's place among the method's classes, or -1."""
    legend = method.rules.legend
    index = {str(land_class.code): at for at, land_class in enumerate(legend.classes)}
    if column in legends:
        index = {text: index[str(code)] for text, code in legends[column].items()}
    find = legend.find_class if column in histories.labels and column not in legends else index.get
    lacks = "its legend lacks" if column in legends else f"the legend of {method.name} lacks"
    fix = "add it to the legend." if column in legends else 'give legend = "legend.csv" (lulucf init writes one).'
    return np.maximum(-1, _translate(histories, column, find, lacks, fix, border))


def layer_code(text: str, spec: LayerSpec) -> int | None:
    """The code of a layer's class, given by code or by name."""
    if spec.classes:
        return next(
            (code for code, name in spec.classes.items() if text == str(code) or normal(text) == normal(name)), None
        )
    return int(text) if text.isdecimal() and (spec.most is None or int(text) <= spec.most) else None


def layer_codes(
    histories: Histories, name: str, spec: LayerSpec, legends: Legends, border: LinesBorder | None = None
) -> Array:
    allowed = listing((f"{code} {text}" for code, text in spec.classes.items()), 14) or f"0 to {spec.most or 'any'}"
    find = legends[name].get if name in legends else lambda text: layer_code(text, spec)
    fix = f"use {allowed}; or give the layer a legend with these; or state its nodata value."
    return _translate(histories, name, find, f"the layer '{name}' does not know", fix, border)


def missing_layer(method: Method, name: str) -> InputError:
    fix = f'add it to [layers], or give one class for all land: [everywhere] {name} = "...".'
    return InputError(f"method {method.name}", f"it needs the layer '{name}' ({method.layers[name].about}).", fix)


def sites(
    histories: Histories, method: Method, legends: Legends, border: LinesBorder | None = None
) -> dict[str, Dimension]:
    """The layers as the factors know them, with `organic`, and `zone` if a factor or an amount varies by it."""
    problems, site, (organic, mineral) = Problems(), {}, np.zeros((2, len(histories)), bool)
    for name in set(histories.layers) - set(method.layers):
        hint = choose_from(name, set(method.layers) - set(histories.layers))
        if hint.startswith("did"):
            problems.add(InputError(histories.origins.get(name, name), f"{method.name} has no layer '{name}'.", hint))
    for name, spec in method.layers.items():
        with problems.catch():
            if spec.everywhere is not None and (name in histories.codes or layer_code(spec.everywhere, spec) is None):
                fix = (
                    "keep one of them."
                    if name in histories.codes
                    else choose_from(spec.everywhere, spec.classes.values())
                )
                raise InputError("[everywhere]", f"'{name}' has a layer too, or no class '{spec.everywhere}'.", fix)
            if name in histories.codes:
                codes = layer_codes(histories, name, spec, legends, border)
            elif spec.everywhere is not None:
                codes = np.full(len(histories), layer_code(spec.everywhere, spec))
            elif spec.required:
                raise missing_layer(method, name)
            elif name == "soil" and SOIL_CARBON_LAYER in histories.measured and spec.if_nodata is not None:
                codes = np.full(len(histories), NODATA)
            else:
                continue
            organic |= codes > 0 if spec.organic == "positive" else np.isin(codes, spec.organic)
            if spec.organic and spec.organic != "positive":
                mineral |= (codes != NODATA) & ~np.isin(codes, spec.organic)
            if spec.if_nodata is not None and (codes == NODATA).any():
                stand_in = spec.classes.get(spec.if_nodata, spec.if_nodata)
                warn(f"Land without a value of '{name}' ({histories.size(codes == NODATA)}) counts as '{stand_in}'.")
                codes = np.where(codes == NODATA, spec.if_nodata, codes)
            values, index = np.unique(codes, return_inverse=True)
            site[name] = Dimension(
                index, ["nodata" if v == NODATA else spec.classes.get(v, str(v)) for v in values.tolist()]
            )
    problems.raise_any()
    if (organic & mineral).any():
        warn(
            f"Some land is peat in one layer and mineral soil in another ({histories.size(organic & mineral)}). "
            "It counts as peat."
        )
    site["organic"] = Dimension(organic.view(np.int8), NO_YES)
    if method.varies_by(ZONE) and ZONE in histories.codes:
        site[ZONE] = Dimension(histories.codes[ZONE], histories.labels[ZONE])
    return site


def zones(places: Histories) -> Dimension | None:
    """The zones that hold land."""
    if ZONE not in places.codes:
        return None
    held, codes = np.unique(places.codes[ZONE], return_inverse=True)
    return Dimension(codes, [places.labels[ZONE][index] for index in held])


def classify(histories: HistorySet, parameters: Parameters, method: Method, border: LinesBorder | None) -> MappedLand:
    """`method` is that of the parameters, or a scenario's."""
    years, places, legend = histories.years, histories.places, method.rules.legend
    problems, site, legends = Problems(), {}, parameters.legends_for([f"lu_{year}" for year in years])
    class_of = np.full((len(years), len(histories.codes)), -1, np.min_scalar_type(-len(legend.classes)))
    for of_date, (year, own) in zip(class_of, histories.on_date.items()):
        with problems.catch():
            present = np.searchsorted(histories.codes, own.codes[f"lu_{year}"])
            of_date[present] = class_indices(own, f"lu_{year}", method, legends, border)
    with problems.catch():
        site = sites(places, method, legends, border)
    problems.raise_any()
    shared = [date for date, year in enumerate(years) if f"lu_{year}" not in (*parameters.legends, *places.labels)]
    class_of[shared] = class_of[shared].max(axis=0, initial=-1)  # `min_years` may bring a code to a map without it
    for of_date, year in zip(class_of, years):
        known = legends.get(f"lu_{year}", {})
        for at, text in enumerate(histories.code_texts if parameters.min_years and known else ()):
            if of_date[at] < 0 and text in known:
                of_date[at] = legend.find_class(str(known[text]))
    # A scenario's amounts by zone must not move conversions.
    derived = {ZONE: site.pop(ZONE)} if ZONE in site and not parameters.method.varies_by(ZONE) else {}
    return MappedLand(
        map_years=years,
        dates=parameters.dates(years),
        legend=legend,
        class_of=class_of,
        site=site,
        derived=derived,
        zone=zones(places),
        places=len(places),
        reference=years.index(method.reference_map) if method.reference_map in years else None,
        min_years=parameters.min_years,
        has_gaps=histories.has_gaps,
        measures=tuple(places.measured),
    ).with_fills(histories)
