"""Layers on one grid: lining them up, and true cell areas."""
