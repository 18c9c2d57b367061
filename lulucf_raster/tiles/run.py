"""Running a function over tiles, on this machine's threads or on a dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ..notes import progress
from .compute import Compute, Done, Item, Job
from .threads import on_threads


def run_tiles(
    task: str, job: Job[Item, Done], items: Sequence[Item], receive: Callable[[Item, Done], None], compute: Compute
) -> None:
    """Apply `job` to every item. `receive` gets each item with its result, once, and one at a time."""
    if not items:
        return
    with progress(task, len(items)) as step:

        def deliver(item: Item, result: Done) -> None:
            receive(item, result)
            step()

        if compute.scheduler:
            from .cluster import on_cluster

            on_cluster(job, items, deliver, compute.scheduler)
        else:
            on_threads(job, items, deliver, compute.workers)
