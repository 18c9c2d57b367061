"""Running tiles on this machine's threads."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from ..memory import give_back
from .compute import Done, Item, Job, bounded_gdal_cache, usable_cores


def on_threads(
    job: Job[Item, Done], items: Sequence[Item], deliver: Callable[[Item, Done], None], workers: int | None
) -> None:
    workers = max(1, min(workers or usable_cores(), len(items)))
    turn, stop, queue = threading.Lock(), threading.Event(), iter(items)

    # Each worker draws tiles from a queue, so files are opened and closed by the thread that reads them.
    def work() -> None:
        try:
            with job() as apply:
                while not stop.is_set():
                    with turn:
                        item = next(queue, None)
                    if item is None:
                        return
                    result = apply(item)
                    with turn:
                        deliver(item, result)
        except BaseException:
            stop.set()
            raise

    with bounded_gdal_cache(workers), ThreadPoolExecutor(workers) as pool:
        try:
            for done in as_completed([pool.submit(work) for _ in range(workers)]):
                done.result()
        finally:
            stop.set()
    give_back()
