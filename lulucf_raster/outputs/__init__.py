"""Rendering an inventory: workbook, report, maps and files for a GIS."""
