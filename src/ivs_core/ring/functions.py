"""Spells a formula in one way, in the few functions whose identities the ring knows."""

from collections.abc import Iterator
from fractions import Fraction
from functools import reduce
from itertools import repeat
from math import comb

import sympy
from sympy.codegen.cfunctions import expm1, log1p

from ivs_core.algebra.work import BUILD, spend
from ivs_core.graph.kinks import KINKS
from ivs_core.graph.special.classes import SPECIAL
from ivs_core.graph.tables import Measured
from ivs_core.ring.forms import OutOfReach
from ivs_core.ring.signs import branchwise, with_signs

_HIGHEST_PLAIN_POWER = 6
_MOST_TERMS = 24

# Transcendental functions that become atoms with no relation to any other.
OPAQUE = (
    *(sympy.log, sympy.erf, sympy.asin, sympy.acos, sympy.atan, sympy.atan2),
    *(sympy.asinh, sympy.acosh, sympy.atanh, Measured),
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


_KEPT = (sympy.Add, sympy.Mul, sympy.Pow, sympy.exp, sympy.cos, sympy.sin, *OPAQUE, *SPECIAL)


def elementary(formula: sympy.Expr) -> sympy.Expr:
    """The same function, with sin, cos, exp and sign in place of their relatives."""
    if formula.is_Symbol or formula.is_Rational or formula.is_NumberSymbol:
        return formula
    if isinstance(formula, KINKS):
        return with_signs(formula, elementary)
    if formula.func not in _DEFINITIONS and not isinstance(formula, _KEPT):
        raise OutOfReach(f"it does not know {type(formula).__name__}")
    arguments = tuple(elementary(argument) for argument in formula.args)
    if formula.func in _DEFINITIONS:
        return _DEFINITIONS[formula.func](*arguments)
    is_plain_power = formula.is_Pow and formula.exp.is_Integer and formula.exp > 0
    if formula.is_Pow and not is_plain_power and arguments[0].has(sympy.sign):
        return branchwise(*arguments)
    return formula if arguments == formula.args else formula.func(*arguments)


def is_high_power(terms: int, exponent: int) -> bool:
    """Whether this power of a sum is better kept whole than multiplied out."""
    return exponent > _HIGHEST_PLAIN_POWER and comb(exponent + terms - 1, exponent) > _MOST_TERMS


def summands(formula: sympy.Expr) -> Iterator[tuple[Fraction, sympy.Expr]]:
    """A sum as rational multiples of terms."""
    for summand in sympy.Add.make_args(_expanded(formula)):
        multiple, term = summand.as_coeff_Mul(rational=True)
        if multiple:
            yield Fraction(multiple.p, multiple.q), term


def primitive(formula: sympy.Expr) -> tuple[sympy.Rational, sympy.Expr]:
    """A positive rational factor, and the rest spelled in one way."""
    content, rest = _expanded(formula).primitive()
    return (content, rest) if content > 0 else (-content, -rest)


def _expanded(formula: sympy.Expr) -> sympy.Expr:
    """Sums multiplied out, with denominators and the arguments of functions left as they are."""
    if formula.is_Add:
        return sympy.Add(*map(_expanded, formula.args))
    if formula.is_Mul:
        return reduce(_distribute, map(_expanded, formula.args))
    if formula.is_Pow and formula.base.is_Add and formula.exp.is_Integer and formula.exp > 0:
        base = _expanded(formula.base)
        if not is_high_power(len(sympy.Add.make_args(base)), int(formula.exp)):
            return reduce(_distribute, repeat(base, int(formula.exp)))
    return formula


def _distribute(left: sympy.Expr, right: sympy.Expr) -> sympy.Expr:
    terms = sympy.Add.make_args
    spend(BUILD * len(terms(left)) * len(terms(right)))
    return sympy.Add(*(a * b for a in terms(left) for b in terms(right)))
