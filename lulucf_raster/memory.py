"""Keeping the peak memory low."""

import ctypes
from contextlib import suppress


def give_back() -> None:
    """glibc keeps what a thread has freed for that thread, so the steps after a pass could not use it."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
