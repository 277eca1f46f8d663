"""The continuous Lagrangian that a discrete one approximates."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cache

import sympy
from sympy import Dummy, Expr

from ivs_core.algebra.inversion import coefficients
from ivs_core.algebra.tidy import tidy
from ivs_core.algebra.work import BUILD, TooLarge, attempt, expandable, size, spend
from ivs_core.discrete.stencil import Stencil
from ivs_core.errors import InputError
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.numeric import vanishes

_ALLOWANCE = 12_000_000


def continuous_limit(formula: Expr, jets: JetSpace, stencil: Stencil) -> Expr | None:
    """The limit of L/h on points of a smooth curve, h apart; None if there is none to be found."""
    h = Dummy("h", positive=True)
    count = stencil.edge_count
    edges = [
        (
            h,
            *(
                h
                * sympy.Add(
                    *(
                        jets.derivative(name, k)
                        * h ** (k - 1)
                        * sympy.Rational((j + 1) ** k - j**k, math.factorial(k))
                        for k in range(1, count + 2)
                    )
                )
                for name in jets.dependent
            ),
        )
        for j in range(count)
    ]
    density = formula.xreplace(stencil.moved_to(jets.coordinates, edges)) / h
    try:
        limit = attempt(_ALLOWANCE / 4, _by_leading_terms, density, h)
        if limit is None:
            limit = attempt(_ALLOWANCE, _sum_at_zero, density, h)
    except (NotImplementedError, ValueError, sympy.PoleError):
        return None
    return limit if limit and _is_finite(limit) else None


def _by_leading_terms(density: Expr, h: Dummy) -> Expr | None:
    """The limit, if it needs no second term of any part but a polynomial. This is quick."""

    @cache
    def leading(part: Expr) -> tuple[Expr, Expr]:
        """c and p with part = c·hᵖ + o(hᵖ), where c may be 0."""
        spend(BUILD * len(part.args))
        if not part.has(h):
            return part, sympy.S.Zero
        if part == h:
            return sympy.S.One, sympy.S.One
        if part.is_Add and part.is_polynomial(h):
            by_power = sorted(coefficients(part, h).items())
            for power, c in by_power:
                if not vanishes(c):
                    return c, sympy.Integer(power)
        if part.is_Add:
            lowest = min(leading(term)[1] for term in part.args)
            total = sympy.Add(*(c for c, p in map(leading, part.args) if p == lowest))
            return sympy.S.Zero if vanishes(total) else total, lowest
        if part.is_Mul:
            factors, powers = zip(*map(leading, part.args), strict=True)
            return sympy.Mul(*factors), sympy.Add(*powers)
        if isinstance(part, sympy.Abs):
            c, p = leading(part.args[0])
            return sympy.sqrt(c**2), p
        if part.is_Pow and part.exp.is_Rational:
            c, p = leading(part.base)
            if c != 0 or part.exp > 0:
                return c**part.exp, p * part.exp
        raise TooLarge

    with suppress(InputError):  # A coefficient is nowhere real.
        c, p = leading(density)
        if p == 0 and c != 0:  # A Lagrangian writes a modulus as a root.
            return tidy(c).replace(sympy.Abs, lambda inner: sympy.sqrt(inner**2))
    return None


def _sum_at_zero(density: Expr, h: Dummy) -> Expr:
    limit = sympy.Add(*(_at_zero(term, h) for term in sympy.Add.make_args(density)))
    return limit if _is_finite(limit) else _at_zero(density, h)


def _at_zero(expression: Expr, h: Dummy) -> Expr:
    for part in expandable(expression).atoms(sympy.Add):
        if part.has(h) and not part.is_polynomial(h):
            start = part.xreplace({h: sympy.S.Zero})
            if not _is_finite(start) or vanishes(start):
                # SymPy expands a sum that cancels until a term is left, be there none.
                if vanishes(part):
                    raise TooLarge
                spend(BUILD * size(part) ** 2 // 4)
    leading, power = expression.leadterm(h)
    return leading if power == 0 else sympy.S.Zero if power > 0 else sympy.zoo


def _is_finite(expression: Expr) -> bool:
    return not expression.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, Dummy)
