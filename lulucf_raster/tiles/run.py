"""Running a function over tiles, on this machine's threads or on a dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from ..notes import progress
from .compute import Compute, Job
from .threads import on_threads


def run_tiles(task: str, job: Job, items: Sequence[Any], receive: Callable[[Any, Any], None], compute: Compute) -> None:
    """Apply `job` to every item. `receive` gets each item with its result, once, and one at a time."""
    if not items:
        return
    with progress(task, len(items)) as step:

        def deliver(item: Any, result: Any) -> None:
            receive(item, result)
            step()

        if compute.scheduler:
            from .cluster import on_cluster

            on_cluster(job, items, deliver, compute.scheduler)
        else:
            on_threads(job, items, deliver, compute.workers)
