"""f(z + Δ) − f(z), written so that no two nearby values are subtracted."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache

import sympy
from sympy import Expr, atan2, cos, cosh, exp, log, sin, sinh, sqrt
from sympy.codegen.cfunctions import expm1, log1p

# Up to here a power's difference is a sum of products, which `tidy` can work on.
HIGHEST_ALGEBRAIC_POWER = 12

# f(b) − f(a), given d = b − a
_RULES: dict[type, Callable[[Expr, Expr, Expr], Expr]] = {
    exp: lambda a, b, d: exp(a) * expm1(d),
    expm1: lambda a, b, d: exp(a) * expm1(d),
    log: lambda a, b, d: log1p(d / a),
    log1p: lambda a, b, d: log1p(d / (1 + a)),
    sin: lambda a, b, d: 2 * cos(a + d / 2) * sin(d / 2),
    cos: lambda a, b, d: -2 * sin(a + d / 2) * sin(d / 2),
    sympy.tan: lambda a, b, d: sin(d) / (cos(a) * cos(b)),
    sympy.cot: lambda a, b, d: -sin(d) / (sin(a) * sin(b)),
    sinh: lambda a, b, d: 2 * cosh(a + d / 2) * sinh(d / 2),
    cosh: lambda a, b, d: 2 * sinh(a + d / 2) * sinh(d / 2),
    sympy.tanh: lambda a, b, d: sinh(d) / (cosh(a) * cosh(b)),
    sympy.coth: lambda a, b, d: -sinh(d) / (sinh(a) * sinh(b)),
    sympy.atan: lambda a, b, d: atan2(d, 1 + a * b),
    sympy.atanh: lambda a, b, d: sympy.atanh(d / (1 - a * b)),
    sympy.Abs: lambda a, b, d: d * (a + b) / (sympy.Abs(a) + sympy.Abs(b)),
}

_DEFINITIONS: dict[type, Callable[[Expr], Expr]] = {
    sympy.sec: lambda a: 1 / cos(a),
    sympy.csc: lambda a: 1 / sin(a),
    sympy.sech: lambda a: 1 / cosh(a),
    sympy.csch: lambda a: 1 / sinh(a),
    sympy.asin: lambda a: atan2(a, sqrt(1 - a**2)),
    sympy.acos: lambda a: atan2(sqrt(1 - a**2), a),
    sympy.asinh: lambda a: log(a + sqrt(a**2 + 1)),
    sympy.acosh: lambda a: log(a + sqrt(a**2 - 1)),
}


def differences(exprs: Sequence[Expr], steps: Mapping[Expr, Expr]) -> tuple[Expr, ...]:
    """How much each expression grows when each symbol in `steps` grows by its step."""
    moved = {symbol: symbol + step for symbol, step in steps.items()}

    def after(expr: Expr) -> Expr:
        return expr.xreplace(moved)

    @cache
    def change(expr: Expr) -> Expr:
        if expr in steps:
            return steps[expr]
        if expr.free_symbols.isdisjoint(steps):
            return sympy.S.Zero
        if expr.is_Add:
            return sympy.Add(*map(change, expr.args))
        if expr.is_Mul:
            first, rest = expr.as_two_terms()
            # Before it multiplies by 0, SymPy tries at length to prove the other factor finite.
            if change(first) == 0:
                return first * change(rest)
            if change(rest) == 0:
                return change(first) * after(rest)
            return change(first) * after(rest) + first * change(rest)
        if expr.is_Pow:
            base, exponent = expr.args
            if change(exponent) != 0:
                return expr * expm1(change(exponent * log(base)))
            return _power_change(base, after(base), change(base), exponent)
        if isinstance(expr, atan2):
            y, x = expr.args
            return atan2(x * change(y) - y * change(x), x * after(x) + y * after(y))
        if type(expr) in _RULES:
            (argument,) = expr.args
            return _RULES[type(expr)](argument, after(argument), change(argument))
        if type(expr) in _DEFINITIONS:
            return change(_DEFINITIONS[type(expr)](*expr.args))
        return after(expr) - expr

    return tuple(change(expr) for expr in exprs)


def _power_change(a: Expr, b: Expr, d: Expr, exponent: Expr) -> Expr:
    if not exponent.is_Rational or max(abs(exponent.p), exponent.q) > HIGHEST_ALGEBRAIC_POWER:
        return a**exponent * expm1(exponent * log1p(d / a))
    if exponent < 0:
        return -_power_change(a, b, d, -exponent) * a**exponent * b**exponent
    r, s = sympy.root(a, exponent.q), sympy.root(b, exponent.q)

    def divided(n: int) -> Expr:
        """(sⁿ − rⁿ)/(s − r)"""
        return sympy.Add(*(r**k * s ** (n - 1 - k) for k in range(n)))

    return d * divided(exponent.p) / divided(exponent.q)
