"""Running a function over tiles, on threads or on a dask cluster."""
