"""The files from which a GIS takes a map's colours and names."""

from __future__ import annotations

from pathlib import Path
from xml.etree import ElementTree as xml

from ..cells.cog import Band
from .colours import DIVERGING
from .map_values import FLUX_BREAKS, FLUX_LABELS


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
