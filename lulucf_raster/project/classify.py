"""Putting a table of histories in a method's terms: its classes, and the site that each history lies on."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from ..arrays import NODATA, Array, group_rows, ratio
from ..carbon.inventory import InputRows
from ..errors import InputError, Problems, choose_from, listing
from ..histories.table import ZONE, Histories
from ..land.changes import Dimension, first_alike
from ..land.from_maps import MappedLand, fill_gaps
from ..land.timeline import NO_YES
from ..methods.schema import LayerSpec, Method
from ..names import normal
from ..notes import warn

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
                fix = f'add it to [layers], or give one class for all land: [everywhere] {name} = "...".'
                raise InputError(f"method {method.name}", f"it needs the layer '{name}' ({spec.about}).", fix)
            elif name == "soil" and histories.soil_carbon_tc is not None and spec.if_nodata is not None:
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


def input_rows(histories: Histories, soil_carbon_fill: Array | None = None) -> InputRows:
    zone = None
    if ZONE in histories.codes:
        held, codes = np.unique(histories.codes[ZONE], return_inverse=True)
        zone = Dimension(codes, [histories.labels[ZONE][index] for index in held])
    if soil_carbon_fill is None or histories.soil_carbon_tc is None or histories.soil_carbon_area_ha is None:
        return InputRows(histories.area_ha, zone)
    stock_tc = histories.soil_carbon_tc + (histories.area_ha - histories.soil_carbon_area_ha) * soil_carbon_fill
    return InputRows(histories.area_ha, zone, ratio(stock_tc, histories.area_ha, np.nan), soil_carbon_fill)


def _soil_carbon_fill(histories: Histories, site: Mapping[str, Dimension], uses: Array) -> Array | None:
    """What a cell without soil carbon takes: the mean of land with its uses and layers, in any zone. NaN if none."""
    if histories.soil_carbon_tc is None or histories.soil_carbon_area_ha is None:
        return None
    alike, _ = group_rows([*uses.T, *(layer.codes for name, layer in site.items() if name != ZONE)])
    stock_tc, area_ha = np.bincount(alike, histories.soil_carbon_tc), np.bincount(alike, histories.soil_carbon_area_ha)
    return ratio(stock_tc, area_ha, np.nan)[alike]


def classify(histories: Histories, method: Method, legends: Legends, border: LinesBorder | None = None) -> MappedLand:
    problems, columns, site = Problems(), [], {}
    for year in histories.years:
        with problems.catch():
            columns.append(class_indices(histories, f"lu_{year}", method, legends, border))
    with problems.catch():
        site = sites(histories, method, legends, border)
    problems.raise_any()
    legend, classes = method.rules.legend, fill_gaps(np.column_stack(columns), histories.years)
    attributes, derived = legend.attributes, {}
    if method.reference_map in histories.years:
        on_reference = classes[:, histories.years.index(method.reference_map)]
        derived, attributes = {name: attribute.take(on_reference) for name, attribute in attributes.items()}, {}
    fill = _soil_carbon_fill(histories, site, legend.use_of_class[classes])
    if fill is not None:
        derived["has_soil_carbon"] = Dimension(np.isfinite(fill).view(np.int8), NO_YES)
        first = first_alike(legend.use_of_class, attributes)[classes[:, 0]]
        derived["first_class"] = Dimension(first, [land_class.name for land_class in legend.classes])
    return MappedLand(histories.years, classes, histories.area_ha, site, derived, legend, attributes, fill)
