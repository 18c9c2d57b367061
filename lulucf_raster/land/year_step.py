"""One year of the stocks that are followed on every history.

The loop is written out for a method's own equations and then compiled, so each stock stays in a register. A loop over
the equations' terms takes five times as long. Only whole numbers are put into the text.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from ..raster.compiling import kernel
from ..raster.instructions import add_at_once, prefetch
from .changes import CONSTANT, ROUNDING, Product

# A piece's land unit picks a `case`, which is a row of `numbers`. Each sum has the stocks in tonnes, then the hectares.
# Land units without a sum have -1 in `sum_of_unit`.
_LOOP = """
def step(text, pieces, start, stop, histories, equations, sums, close):
    (row, unit, share, held), (area_ha, measured), (case, numbers) = pieces, histories, equations
    sum_of_unit, tonnes = sums
    cases, ats = np.empty(512, np.uint32), np.empty(512, np.uint32)
    for first in range(np.uint64(start), np.uint64(stop), np.uint64(len(ats))):
        count = min(np.uint64(len(ats)), np.uint64(stop) - first)
        for k in range(count):  # ahead, so that the arithmetic need not wait for them
            own = np.uint32(unit[first + k])
            cases[k], ats[k] = case[own], sum_of_unit[own]
            prefetch(tonnes, ats[k] * tonnes.shape[1])
            prefetch(tonnes, ats[k] * tonnes.shape[1] + tonnes.shape[1] - 1)
        for k in range(count):
            i, its_case, at, history = first + k, cases[k], ats[k], np.uint32(row[first + k])
            {opening}
            if at < len(tonnes):
                add_at_once(tonnes, at * tonnes.shape[1], share[i] * area_ha[history], ({stocks}, 1.0))
            if close:
                {closing}
            else:
                {not_closing}
"""


def _times(source: int) -> str:
    if source < CONSTANT:
        return f" * measured[{CONSTANT - source - 1:d}, history]"
    return "" if source == CONSTANT else f" * s{source:d}"


def _equations(terms: Sequence[Product]) -> dict[int, str]:
    """The right-hand side for each stock."""
    products: dict[int, list[str]] = {}
    for stock, source, column in terms:
        products.setdefault(stock, []).append(f"numbers[its_case, {column:d}]" + _times(source))
    return {stock: " + ".join(own) for stock, own in products.items()}


def loop_text(never_negative: Sequence[Product], closing: Sequence[Product]) -> str:
    anew, carried = _equations(never_negative), _equations(closing)
    opening = [f"s{stock} = held[{stock}, i]" for stock in carried]
    for stock, equation in anew.items():
        opening += [f"s{stock} = {equation}", f"s{stock} *= s{stock} > ROUNDING"]
    return _LOOP.format(
        opening="; ".join(opening),
        stocks=", ".join(f"s{stock}" for stock in range(len(anew) + len(carried))),
        closing="; ".join(f"held[{stock}, i] = {equation}" for stock, equation in carried.items()),
        not_closing="; ".join(f"held[{stock}, i] = s{stock}" for stock in anew) or "pass",
    )


def _run(*_: object) -> None:
    raise NotImplementedError("only compiled code can call this")


@overload(_run, prefer_literal=True, strict=False)
def _written_out(text: Any, *_: Any) -> Callable[..., None] | None:
    if not isinstance(text, types.StringLiteral):
        return None
    names: dict[str, Any] = {"np": np, "ROUNDING": ROUNDING, "prefetch": prefetch, "add_at_once": add_at_once}
    exec(text.literal_value, names)
    return names["step"]


@cache
def year_step(never_negative: tuple[Product, ...], closing: tuple[Product, ...]) -> Callable[..., None]:
    """It completes the values of 1 January, adds them to any `sums`, and can `close` the year."""
    text = loop_text(never_negative, closing)

    def step(pieces: Any, start: int, stop: int, histories: Any, equations: Any, sums: Any, close: bool) -> None:
        _run(text, pieces, start, stop, histories, equations, sums, close)

    return kernel(step)  # numba keeps compiled code only for functions in a file, so the text is called from here
