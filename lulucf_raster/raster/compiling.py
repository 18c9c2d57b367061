"""Compiling loops with numba. It is slow to load, so import this only where a loop is about to run."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from llvmlite import ir
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import intrinsic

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


@intrinsic
def prefetch(typing_context: Any, array: Any, place: Any) -> Any:
    """Ask the processor to fetch a cell of a flat array ahead. It is a mere hint: any place is safe."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        byte, whole = ir.IntType(8).as_pointer(), ir.IntType(32)
        cell = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
        kind = ir.FunctionType(ir.VoidType(), [byte, whole, whole, whole])
        to_write, keep, is_data = whole(1), whole(3), whole(1)
        function = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
        builder.call(function, [builder.bitcast(cell, byte), to_write, keep, is_data])

    return numba.void(array, numba.int64), build
