"""Compiling loops with numba. It is slow to load, so import this only where a loop is about to run."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(nogil=True, cache=True)(function)
    except RuntimeError:  # nowhere to keep compiled code: a read-only install and home
        return numba.njit(nogil=True)(function)


inline: Callable[[Callable[..., Any]], Callable[..., Any]] = numba.njit(nogil=True)
