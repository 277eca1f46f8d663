"""Kinks in terms of `sign`, which is the only one that the ring knows."""

from collections.abc import Callable
from itertools import product

import sympy
from sympy import Basic, Expr, Mul, S

from ivs_core.algebra.work import BUILD, size, spend
from ivs_core.graph.kinks import INEQUALITIES, cases_of, margin_of, oriented

Spell = Callable[[Expr], Expr]

# Stands for a value that is infinite or missing. Nothing is assumed of it, so it proves nothing.
_UNDEFINED = sympy.Symbol("undefined value")


def with_signs(kink: Expr, spell: Spell) -> Expr:
    """Equal to the kink away from its switches. `spell` rewrites the formulas in it."""
    if isinstance(kink, sympy.sign):
        return _sign(kink.args[0], spell)
    if isinstance(kink, sympy.Abs):
        return spell(kink.args[0]) * _sign(kink.args[0], spell)
    if isinstance(kink, sympy.Heaviside):
        return (1 + _sign(kink.args[0], spell)) / 2
    result = _UNDEFINED
    for value, condition in reversed(cases_of(kink)):
        holds = _indicator(condition, spell)
        result = holds * spell(value) + (1 - holds) * result
    return result


def branchwise(base: Expr, exponent: Expr) -> Expr:
    """A root or a reciprocal, taken in each branch of its base.

    The ring divides by such powers, which would prove anything where a base rests at zero.
    """
    signs = sorted(base.atoms(sympy.sign), key=sympy.default_sort_key)
    spend(BUILD * size(base) * 2 ** len(signs))
    terms = []
    for values in product((S.One, S.NegativeOne), repeat=len(signs)):
        chosen = dict(zip(signs, values, strict=True))
        branch = base.xreplace(chosen)
        if branch.is_number and branch.is_nonpositive and not (branch and exponent.is_Integer):
            power = S.Zero if branch == 0 and exponent.is_positive else _undefined(branch, exponent)
        else:
            power = branch**exponent
        terms.append(power * Mul(*((1 + value * sign) / 2 for sign, value in chosen.items())))
    return sympy.Add(*terms)


def _undefined(*parts: Expr) -> Expr:
    return sympy.Symbol(f"{_UNDEFINED.name} of {parts}")


def _sign(margin: Expr, spell: Spell) -> Expr:
    if margin.is_number:
        return sympy.sign(margin)
    sign, argument = oriented(margin)
    return sign * sympy.sign(spell(argument))


def _indicator(condition: Basic, spell: Spell) -> Expr:
    if isinstance(condition, INEQUALITIES):
        return (1 + _sign(margin_of(condition), spell)) / 2
    parts = [_indicator(part, spell) for part in condition.args]
    if isinstance(condition, sympy.And):
        return Mul(*parts)
    if isinstance(condition, sympy.Or | sympy.Not):
        neither = Mul(*(1 - part for part in parts))
        return neither if isinstance(condition, sympy.Not) else 1 - neither
    if isinstance(condition, sympy.ITE):
        return parts[0] * parts[1] + (1 - parts[0]) * parts[2]
    return S.One if condition else S.Zero
