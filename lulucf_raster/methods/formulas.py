"""A factor that is a formula of other factors."""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable
from typing import TypeVar

Number = TypeVar("Number")
_SIGNS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}


def evaluate(formula: ast.expr, look_up: Callable[[str], Number], constant: Callable[[float], Number]) -> Number:
    """Numbers, names, + - * / and brackets. Anything else raises ValueError."""
    match formula:
        case ast.Constant(value=int() | float() as number):
            return constant(number)
        case ast.Name(id=name):
            return look_up(name)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return operator.neg(evaluate(operand, look_up, constant))  # type: ignore[arg-type]
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _SIGNS:
            return _SIGNS[type(op)](evaluate(left, look_up, constant), evaluate(right, look_up, constant))
    raise ValueError(f"'{ast.unparse(formula)}' is not allowed")
