"""Running tiles on a dask.distributed cluster."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from typing import Any

import distributed

from ..errors import InputError, LulucfError
from .compute import Done, Item, Job, bounded_gdal_cache, usable_cores

_TILES_PER_TASK, _TASKS_PER_THREAD = 4, 3
_SECONDS_FOR_SCHEDULER, _SECONDS_FOR_WORKER = 15, 3600


class _Held(distributed.WorkerPlugin):
    """Gives the job to every worker once, also to those that join later.

    As data that tasks depend on, it would be fetched from another worker, and that hangs if the worker dies.
    """

    def __init__(self, job: Job) -> None:
        self.job = job


def _batch(name: str, items: Sequence[Item]) -> list[tuple[Item, object]] | LulucfError:
    held: Any = distributed.get_worker().plugins[name]
    try:
        with bounded_gdal_cache(usable_cores()), held.job() as apply:
            return [(item, apply(item)) for item in items]
    except LulucfError as error:  # returned bare: raised, it would drag along a GDAL error that cannot travel
        return type(error)(*error.args)


def _release(client: distributed.Client, name: str) -> None:
    with suppress(Exception):  # the cluster may be gone, and then the job is too
        client.unregister_worker_plugin(name)


def on_cluster(
    job: Job[Item, Done], items: Sequence[Item], deliver: Callable[[Item, Done], None], address: str
) -> None:
    with ExitStack() as stack:
        try:
            client = stack.enter_context(
                distributed.Client(address, timeout=_SECONDS_FOR_SCHEDULER, set_as_default=False)
            )
            client.wait_for_workers(1, timeout=_SECONDS_FOR_WORKER)
        except (OSError, ValueError) as error:
            raise InputError(
                address, f"no dask scheduler with workers answers ({error}).", "start one, or leave out --scheduler."
            ) from None
        name = f"lulucf-{uuid.uuid4()}"
        batches = (items[start : start + _TILES_PER_TASK] for start in range(0, len(items), _TILES_PER_TASK))
        running = distributed.as_completed(loop=client.loop)

        def top_up() -> None:  # a bounded number in flight keeps memory independent of extent
            for _ in range(_TASKS_PER_THREAD * max(1, sum(client.nthreads().values())) - running.count()):
                if batch := next(batches, None):
                    running.add(client.submit(_batch, name, batch, pure=False))

        stack.callback(_release, client, name)
        try:
            client.register_plugin(_Held(job), name)
            top_up()
            for future in running:
                if isinstance(results := future.result(), LulucfError):
                    raise results
                for item, result in results:
                    deliver(item, result)
                future.release()
                top_up()
        except (distributed.KilledWorker, CancelledError, distributed.comm.CommClosedError) as error:
            raise LulucfError(f"{address}: the cluster failed ({error}). Run again to resume.") from None
