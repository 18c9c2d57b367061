"""Warnings and progress. A warning goes to the log and into the record of the run that raised it."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

log = logging.getLogger("lulucf_raster")
show_bar: ContextVar[bool] = ContextVar("show_bar", default=False)
_warnings: ContextVar[list[str] | None] = ContextVar("warnings", default=None)
_silent: ContextVar[bool] = ContextVar("silent", default=False)
_SECONDS_BETWEEN_LOG_LINES = 10


def warn(message: str, prefix: str = "") -> None:
    """Say something once. The `prefix` is no part of what counts as said already."""
    seen = _warnings.get()
    if seen is not None:
        if message in seen:
            return
        seen.append(prefix + message)
    if not _silent.get():
        log.warning(prefix + message)


@contextmanager
def collecting(silent: bool = False) -> Iterator[list[str]]:
    """Yield the list that the warnings of this block are added to."""
    seen: list[str] = []
    list_token, silent_token = _warnings.set(seen), _silent.set(silent)
    try:
        yield seen
    finally:
        _warnings.reset(list_token)
        _silent.reset(silent_token)


@contextmanager
def progress(task: str, total: int, unit: str = "tiles") -> Iterator[Callable[[], None]]:
    """Yield a function to call after each step: it moves a bar on a terminal, and writes plain lines elsewhere."""
    if show_bar.get():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            handle = bar.add_task(task, total=total)
            yield lambda: bar.advance(handle)
        return
    done, last = 0, time.monotonic()

    def step() -> None:
        nonlocal done, last
        done += 1
        due = done == total or time.monotonic() - last > _SECONDS_BETWEEN_LOG_LINES
        log.log(logging.INFO if due else logging.DEBUG, "%s: %d of %d %s", task, done, total, unit)
        if due:
            last = time.monotonic()

    yield step
