"""A bound on a formula's degree, read off its form."""

from __future__ import annotations

import math
from collections.abc import Mapping

from sympy import Expr, Symbol


def polynomial_degree(expression: Expr, degrees: Mapping[Symbol, float]) -> float:
    """The symbols have these degrees, and all others 0. It is infinite for no polynomial."""
    if expression.is_Atom:
        return degrees.get(expression, 0)
    parts = [polynomial_degree(part, degrees) for part in expression.args]
    if expression.is_Add:
        return max(parts)
    if expression.is_Mul:
        return sum(parts)
    if expression.is_Pow and expression.exp.is_Integer and expression.exp > 0:
        return int(expression.exp) * parts[0]
    return math.inf if any(each in degrees for each in expression.free_symbols) else 0
