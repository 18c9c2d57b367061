"""Layers on one grid: opening, lining up, true cell areas, and writing GeoTIFFs."""
