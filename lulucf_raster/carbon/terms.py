"""Arithmetic that remembers itself, so that the working shown to a reviewer is the working that was done."""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import ratio

_SUM, _PRODUCT, _ATOM = range(3)


@dataclass(frozen=True)
class Term:
    """An array of values, with the expression that made it and the named inputs of that expression."""

    value: Any
    text: str  # with each input's name in braces
    inputs: Mapping[str, Any]
    binds: int = _ATOM
    __array_ufunc__ = None  # an array must not swallow a term

    def __add__(self, other: Term | float) -> Term:
        return _combine(self, "+", other)

    def __radd__(self, other: float) -> Term:
        return _combine(other, "+", self)

    def __sub__(self, other: Term | float) -> Term:
        return _combine(self, "-", other)

    def __rsub__(self, other: float) -> Term:
        return _combine(other, "-", self)

    def __mul__(self, other: Term | float) -> Term:
        return _combine(self, "x", other)

    def __rmul__(self, other: float) -> Term:
        return _combine(other, "x", self)

    def __truediv__(self, other: Term | float) -> Term:
        return _combine(self, "/", other)

    def __rtruediv__(self, other: float) -> Term:
        return _combine(other, "/", self)

    def __neg__(self) -> Term:
        return Term(-self.value, "-" + self._within(_PRODUCT), self.inputs, _PRODUCT)

    def _within(self, binds: int) -> str:
        return self.text if self.binds >= binds else f"({self.text})"

    def in_words(self) -> str:
        return self.text.replace("{", "").replace("}", "")

    def in_numbers(self, row: int) -> str:
        text = self.text
        for name, values in self.inputs.items():
            text = text.replace(f"{{{name}}}", f"{values[row] if np.ndim(values) else values:.6g}")
        return text


def named(name: str, value: Any) -> Term:
    return Term(value, f"{{{name}}}", {name: value})


def _divide(top: Any, bottom: Any) -> Any:
    return ratio(top, bottom, np.nan)


_OPERATIONS: dict[str, tuple[Callable[[Any, Any], Any], int, int]] = {
    "+": (operator.add, _SUM, _SUM),
    "-": (operator.sub, _SUM, _PRODUCT),
    "x": (operator.mul, _PRODUCT, _PRODUCT),
    "/": (_divide, _PRODUCT, _ATOM),
}
_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "x", ast.Div: "/"}


def _constant(value: Term | float) -> Term:
    return value if isinstance(value, Term) else Term(value, f"{value:g}", {})


def _combine(left: Term | float, sign: str, right: Term | float) -> Term:
    left, right = _constant(left), _constant(right)
    apply, binds, right_binds = _OPERATIONS[sign]
    text = f"{left._within(binds)} {sign} {right._within(right_binds)}"
    return Term(apply(left.value, right.value), text, {**left.inputs, **right.inputs}, binds)


def evaluate(formula: ast.expr, look_up: Callable[[str], Term]) -> Term:
    """A method's formula: numbers, names, + - * / and brackets. Anything else raises ValueError."""
    match formula:
        case ast.Constant(value=int() | float() as number):
            return _constant(number)
        case ast.Name(id=name):
            return look_up(name)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -evaluate(operand, look_up)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _SIGNS:
            return _combine(evaluate(left, look_up), _SIGNS[type(op)], evaluate(right, look_up))
    raise ValueError(f"'{ast.unparse(formula)}' is not allowed")
