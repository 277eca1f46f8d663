"""Rewrites a formula in the few functions whose identities the ring knows."""

import sympy
from sympy.codegen.cfunctions import expm1, log1p

from ivs_core.calculus.detection.forms import OutOfReach

# Transcendental functions that become atoms with no relation to any other.
OPAQUE = (
    *(sympy.log, sympy.erf, sympy.asin, sympy.acos, sympy.atan, sympy.atan2),
    *(sympy.asinh, sympy.acosh, sympy.atanh),
)

_DEFINITIONS = {
    sympy.tan: lambda u: sympy.sin(u) / sympy.cos(u),
    sympy.cot: lambda u: sympy.cos(u) / sympy.sin(u),
    sympy.sec: lambda u: 1 / sympy.cos(u),
    sympy.csc: lambda u: 1 / sympy.sin(u),
    sympy.sinh: lambda u: (sympy.exp(u) - sympy.exp(-u)) / 2,
    sympy.cosh: lambda u: (sympy.exp(u) + sympy.exp(-u)) / 2,
    sympy.tanh: lambda u: (sympy.exp(2 * u) - 1) / (sympy.exp(2 * u) + 1),
    sympy.coth: lambda u: (sympy.exp(2 * u) + 1) / (sympy.exp(2 * u) - 1),
    sympy.sech: lambda u: 2 * sympy.exp(u) / (sympy.exp(2 * u) + 1),
    sympy.csch: lambda u: 2 * sympy.exp(u) / (sympy.exp(2 * u) - 1),
    expm1: lambda u: sympy.exp(u) - 1,
    log1p: lambda u: sympy.log(1 + u),
}


def elementary(formula: sympy.Expr) -> sympy.Expr:
    """The same function, with sin, cos, exp and sign in place of their relatives."""
    if isinstance(formula, sympy.Piecewise):
        total, remaining = sympy.S.Zero, sympy.S.One
        for value, condition in formula.args:
            holds = _indicator(condition)
            total += remaining * holds * elementary(value)
            remaining *= 1 - holds
        return total
    arguments = tuple(elementary(argument) for argument in formula.args)
    if formula.func in _DEFINITIONS:
        return _DEFINITIONS[formula.func](*arguments)
    return formula if arguments == formula.args else formula.func(*arguments)


def _indicator(condition: sympy.Basic) -> sympy.Expr:
    if condition is sympy.true:
        return sympy.S.One
    if isinstance(condition, sympy.And):
        return sympy.Mul(*map(_indicator, condition.args))
    if isinstance(condition, sympy.Or):
        return 1 - sympy.Mul(*(1 - _indicator(part) for part in condition.args))
    if isinstance(condition, sympy.Lt | sympy.Le | sympy.Gt | sympy.Ge):
        return (1 + sympy.sign(elementary(condition.gts - condition.lts))) / 2
    raise OutOfReach(f"the condition {condition} is not an inequality")
