"""The continuous Lagrangian that a user's discrete one approximates."""

from __future__ import annotations

import math

import sympy
from sympy import Dummy, Expr

from ivs_core.algebra.work import BUILD, TooLarge, attempt, expandable, size, spend
from ivs_core.discrete.stencil import Stencil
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
        limit = attempt(_ALLOWANCE, _sum_at_zero, density, h)
    except (NotImplementedError, ValueError, sympy.PoleError):
        return None
    return limit if limit and _is_finite(limit) else None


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
