"""A run's folder: its record, and its tables as Python objects."""
