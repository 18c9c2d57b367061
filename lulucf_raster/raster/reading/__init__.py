"""Rasters and polygons as they are stored."""
