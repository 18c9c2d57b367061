"""What goes on the maps, as a value for each history, and the files that a GIS wants beside them."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree as xml

import numpy as np
import pandas as pd

from ..arrays import Array
from ..carbon.ledger import OUTSIDE_LAND, Ledger
from ..histories.paint import Paint
from ..land.from_maps import MappedLand
from ..land.legend import AR, CATEGORIES, D
from ..raster.cog import Band
from .colours import ACTIVITY_COLOURS, CATEGORY_COLOURS, DIVERGING, UNCHANGED
from .tables import Tables

FLUX_NODATA, CLASS_NODATA = -9999.0, 255
FLUX_UNIT = "t CO2/ha/yr"
FLUX_BREAKS = (-10, -2, -0.05, 0.05, 2, 10)
FLUX_LABELS = ("below -10", "-10 to -2", "-2 to -0.05", "about 0", "0.05 to 2", "2 to 10", "above 10")


def flux_paint(ledger: Ledger, year: int, regime: str = "convention", pool: str | None = None) -> Paint:
    """Net CO2 on each history. The Convention's leaves out line G, which is on no land."""
    rows = ledger.land.rows(year)
    co2 = np.zeros((2, rows.stop - rows.start))
    for entry in ledger.of(regime):
        if entry.gas == "CO2" and pool in (None, entry.flux.pool):
            counted = (
                ledger.under_kyoto[rows] if regime == "kyoto" else entry.line(ledger.own_line[rows]) < OUTSIDE_LAND
            )
            parts = entry.parts(rows)
            co2[: len(parts)] += parts * entry.emitted_per_tonne * counted
    plain, per_soil_carbon = co2
    what = (
        f"{regime.capitalize()} net CO2{f' from {pool}'.replace('_', ' ') if pool else ''} in {year}; "
        "emissions are positive"
    )
    band = Band("float32", FLUX_NODATA, what, FLUX_UNIT, tags={"year": str(year), "method": ledger.method.name})
    values, mean = ledger.by_unit(year, plain), ledger.units.soil_carbon_fill
    if mean is None or not per_soil_carbon.any():
        return Paint(band, values)
    slope = ledger.by_unit(year, per_soil_carbon)
    return Paint(band, values + slope * np.nan_to_num(mean), slope, mean)


def change_paint(ledger: Ledger, mapped: MappedLand) -> Paint:
    """0 for the same category on the first and last map, else 10 x from + to, with categories numbered from 1."""
    before, after = ledger.land.rules.legend.category[mapped.uses[:, [0, -1]]].T + 1
    classes = {0: ("No change of category", UNCHANGED)} | {
        10 * i + j: (f"{old} to {new}", CATEGORY_COLOURS[new])
        for i, old in enumerate(CATEGORIES, 1)
        for j, new in enumerate(CATEGORIES, 1)
        if i != j
    }
    band = Band("uint8", CLASS_NODATA, f"Change of category, {mapped.dates[0]} to {mapped.dates[-1]}", classes=classes)
    return Paint(band, np.where(before == after, 0, 10 * before + after))


def ard_paint(ledger: Ledger, mapped: MappedLand) -> Paint | None:
    """Kyoto status on the latest map that the inventory reaches: between maps a cell's status is only a chance."""
    dates = [date for date in mapped.dates[1:] if date <= ledger.years.stop]
    if not dates or not ledger.method.kyoto.activities:
        return None
    status = ledger.land.column("kyoto")[ledger.land.rows(dates[-1] - 1)]
    ar, d = (ledger.by_unit(dates[-1] - 1, status == activity) for activity in (AR, D))
    classes = {
        0: ("Other land", UNCHANGED),
        AR: ("Afforestation and reforestation", ACTIVITY_COLOURS["AR"]),
        D: ("Deforestation", ACTIVITY_COLOURS["D"]),
    }
    band = Band("uint8", CLASS_NODATA, f"Kyoto status on 1 January {dates[-1]}", classes=classes)
    return Paint(band, np.argmax([1 - ar - d, ar, d], axis=0))


def write_style(raster: Path, band: Band) -> None:
    """A QGIS style, and for classes the sidecar from which GDAL and ArcGIS take their names."""
    style = xml.Element("qgis", version="3.28", styleCategories="Symbology")
    kind = "paletted" if band.classes else "singlebandpseudocolor"
    renderer = xml.SubElement(xml.SubElement(style, "pipe"), "rasterrenderer", type=kind, band="1", opacity="1")
    if band.classes:
        entries = xml.SubElement(renderer, "colorPalette")
        sidecar = xml.Element("PAMDataset")
        names = xml.SubElement(xml.SubElement(sidecar, "PAMRasterBand", band="1"), "CategoryNames")
        for code, (name, colour) in band.classes.items():
            xml.SubElement(entries, "paletteEntry", value=str(code), label=name, color=colour, alpha="255")
        for code in range(max(band.classes) + 1):
            xml.SubElement(names, "Category").text = band.classes.get(code, ("",))[0]
        Path(f"{raster}.aux.xml").write_bytes(xml.tostring(sidecar))
    else:
        renderer.attrib |= {"classificationMin": str(FLUX_BREAKS[0]), "classificationMax": str(FLUX_BREAKS[-1])}
        ramp = xml.SubElement(xml.SubElement(renderer, "rastershader"), "colorrampshader", colorRampType="DISCRETE")
        for upper, label, colour in zip((*FLUX_BREAKS, "inf"), FLUX_LABELS, DIVERGING):
            xml.SubElement(ramp, "item", value=str(upper), label=f"{label} {band.unit}", color=colour, alpha="255")
    raster.with_suffix(".qml").write_bytes(xml.tostring(style))


def zone_totals(tables: Tables) -> pd.DataFrame:
    """For each zone and year: the Convention's total, and each Kyoto activity."""
    keys = ["zone", "year"]
    totals = tables["convention"].groupby(keys, observed=True)[["area_kha", "co2_gg", "co2e_gg"]].sum(min_count=1)
    for activity, rows in tables["kyoto"].groupby("activity", observed=True) if "kyoto" in tables else ():
        totals = totals.join(rows.set_index(keys)[["area_kha", "co2e_gg"]].add_prefix(f"{activity.lower()}_"))
    return totals.assign(co2e_t_ha=totals["co2e_gg"] / totals["area_kha"]).reset_index().astype({"zone": str})


def write_zones(path: Path, tables: Tables, shapes: dict[str, Any], wkt: str | None) -> None:
    """The layer `zones` has the last year with the shapes, where known; the table `zone_years` has every year."""
    import geopandas
    import pyogrio

    totals = zone_totals(tables)
    latest = totals[totals["year"] == totals["year"].max()]
    if shapes:
        latest = geopandas.GeoDataFrame(latest, geometry=[shapes.get(zone) for zone in latest["zone"]], crs=wkt)
    with tempfile.TemporaryDirectory() as folder:  # pyogrio would cut the output's own path at a ! or ;
        draft = Path(folder, path.name)
        try:
            pyogrio.write_dataframe(latest, draft, layer="zones", promote_to_multi=bool(shapes))
            pyogrio.write_dataframe(totals, draft, layer="zone_years")
        except RuntimeError as error:
            raise OSError(str(error)) from None
        shutil.copyfile(draft, path)


def shapes_by_label(shapes: Array, value: Array, labels: list[str]) -> dict[str, Any]:
    import shapely

    parts, owner = shapely.get_parts(shapes, return_index=True)
    parts, inner = shapely.get_parts(parts, return_index=True)  # a repaired shape may be a collection
    polygons = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
    grouped = pd.Series(parts[polygons]).groupby(value[owner[inner]][polygons])
    return {labels[index]: shapely.union_all(group.to_numpy()) for index, group in grouped}
