"""Compiling loops with numba. It is slow to load, so import this only where a loop is about to run."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

KNOWN_NUMBA = (0, 68)  # `_Compiled` leans on numba's insides, so later versions load in their own way


class _Compiled(FunctionCache):
    """Loads compiled code without first loading the compiler, which takes a fifth of a national overlay.

    Only code that hashes text would miss it, and no kernel does.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    compiled: Any = numba.njit(nogil=True)(function)
    with suppress(RuntimeError):  # nowhere to keep compiled code: a read-only install and home
        compiled.enable_caching()
        if numba.version_info.short <= KNOWN_NUMBA:
            compiled._cache = _Compiled(function)
    return compiled


inline: Callable[[Callable[..., Any]], Callable[..., Any]] = numba.njit(nogil=True)
