"""Products, powers and calls that SymPy would leave as they are, built without asking it.

To find that out, SymPy asks much about each new part, for milliseconds in all. Each function here
returns None where SymPy might rewrite. Symbols must have no assumptions, and numbers be rational.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cmp_to_key

import sympy
from sympy import Basic, Expr, Mul, Rational, S

_PLAIN = (sympy.exp, sympy.log)
_EVEN, _ODD = (sympy.cos, sympy.cosh), (sympy.sin, sympy.sinh, sympy.tanh)


def unevaluated(kind: type, arguments: Sequence[Basic]) -> Expr:
    if kind in (sympy.Add, Mul, sympy.Pow):
        part = Basic.__new__(kind, *arguments)
        part.is_commutative = True
        return part
    return kind(*arguments, evaluate=False)


def inert_product(number: Rational, factors: Sequence[Expr]) -> Expr | None:
    flat = [part for factor in factors for part in Mul.make_args(factor)]
    bases = set()
    for part in flat:
        base = part.base if part.is_Pow and part.exp.is_Rational else part
        if not (base.is_Symbol or base.is_Add or base.is_Function) or base.is_number:
            return None
        if isinstance(base, sympy.exp) and base is not part:
            return None
        bases.add(S.Exp1 if isinstance(base, sympy.exp) else base)
    if len(flat) < 2 or len(bases) < len(flat) or number is S.Zero:
        return None
    flat.sort(key=cmp_to_key(Basic.compare))
    return unevaluated(Mul, flat if number is S.One else [number, *flat])


def inert_power(base: Expr, exponent: Expr) -> Expr | None:
    """Of a sum, or a whole power of a power of one."""
    if base.is_Pow and exponent.is_Integer:
        base, exponent = base.base, base.exp * exponent
    if not (base.is_Add and exponent.is_Rational) or base.is_number or exponent in (S.Zero, S.One):
        return None
    return unevaluated(sympy.Pow, [base, exponent])


def inert_call(function: object, argument: Expr) -> Expr | None:
    """Of a polynomial."""
    if function not in (*_PLAIN, *_EVEN, *_ODD) or argument.is_number:
        return None
    assert isinstance(function, type)
    if not _is_polynomial(argument):
        return None
    if function in _PLAIN or not argument.could_extract_minus_sign():
        return unevaluated(function, [argument])
    if (turned := -argument).could_extract_minus_sign():
        return None
    call = unevaluated(function, [turned])
    return call if function in _EVEN else unevaluated(Mul, [S.NegativeOne, call])


def _is_polynomial(part: Expr) -> bool:
    if part.is_Pow:
        return bool(part.exp.is_Integer and part.exp.p > 0 and _is_polynomial(part.base))
    if part.is_Add or part.is_Mul:
        return all(map(_is_polynomial, part.args))
    return bool(part.is_Symbol or part.is_Rational)
