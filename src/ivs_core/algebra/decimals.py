"""Floats as the exact fractions that their decimals spell."""

from __future__ import annotations

from collections.abc import Mapping

from sympy import Expr, Rational, Symbol


def exact_values(values: Mapping[str, float]) -> dict[Symbol, Expr]:
    return {Symbol(name): Rational(repr(float(value))) for name, value in values.items()}
