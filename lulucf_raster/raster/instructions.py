"""Two processor instructions that numba does not offer. Only compiled loops can call these."""

from __future__ import annotations

from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

_WHOLE = ir.IntType(32)


def _address(context: Any, builder: Any, kind: Any, array: Any, place: Any, of: Any) -> Any:
    return builder.bitcast(
        builder.gep(context.make_array(kind)(context, builder, array).data, [place]), of.as_pointer()
    )


@intrinsic
def prefetch(_: Any, array: Any, place: Any) -> Any:
    """Fetch `array.flat[place]` into the cache ahead. It is a mere hint, so any place is safe."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> None:
        cell = _address(context, builder, array, given[0], given[1], ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [cell.type, _WHOLE, _WHOLE, _WHOLE])
        to_write, keep, is_data = _WHOLE(1), _WHOLE(3), _WHOLE(1)
        builder.call(
            builder.module.declare_intrinsic("llvm.prefetch", [cell.type], kind), [cell, to_write, keep, is_data]
        )

    return numba.void(array, numba.int64), build


@intrinsic
def add_at_once(_: Any, array: Any, place: Any, scale: Any, values: Any) -> Any:
    """`array.flat[place : place + len(values)] += scale * values`, for a contiguous array of floats."""
    assert array.layout == "C" and array.dtype == numba.float64

    def build(context: Any, builder: Any, signature: Any, given: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), len(values))
        own, scales = vector(None), vector(None)
        for at in range(len(values)):
            own = builder.insert_element(own, builder.extract_value(given[3], at), _WHOLE(at))
            scales = builder.insert_element(scales, given[2], _WHOLE(at))
        cells = _address(context, builder, array, given[0], given[1], vector)
        builder.store(builder.fadd(builder.load(cells, align=8), builder.fmul(scales, own)), cells, align=8)

    return numba.void(array, numba.int64, numba.float64, numba.types.UniTuple(numba.float64, len(values))), build
