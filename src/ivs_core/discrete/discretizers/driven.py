"""Symmetries of a driven motion, whose boundary term is the integral of a force in closed form."""

from __future__ import annotations

import numpy as np
from sympy import Expr, Poly, Symbol

from ivs_core.graph.inner_terms import InnerTerms

_WORST_CANCELLATION = 1e5


def loses_digits(boundary: Expr, x: Symbol) -> bool:
    """Whether it has a narrow peak far from x = 0, written with the powers of x multiplied out."""
    for base in InnerTerms.of(boundary).singular:
        if base.free_symbols != {x} or not (base.is_Add and base.is_polynomial(x)):
            continue
        simple = np.array(Poly(base, x).sqf_part().all_coeffs(), dtype=float)
        for root in np.roots(simple):
            terms = [term.xreplace({x: root.real}) for term in base.args]
            if root.imag and sum(map(abs, terms)) > _WORST_CANCELLATION * abs(sum(terms)):
                return True
    return False
