"""Angles with their phases kept inside, so that sin(t − 5) needs no addition theorem."""

from collections.abc import Iterable
from fractions import Fraction

import sympy

from ivs_core.ring.functions import summands


class Phases:
    """Each varying term of an angle takes its phase from the first angle that it occurs in."""

    def __init__(self, variables: Iterable[sympy.Expr]) -> None:
        self._variables = frozenset(variables)
        self._phases: dict[sympy.Expr, sympy.Expr] = {}

    def summands(self, angle: sympy.Expr) -> list[tuple[Fraction, sympy.Expr]]:
        """The angle as rational multiples of terms with their phases, and of constants."""
        varying, constant = [], sympy.S.Zero
        for multiple, term in summands(angle):
            if term.free_symbols & self._variables:
                varying.append((multiple, term))
            else:
                constant += sympy.Rational(multiple) * term
        parts = []
        for multiple, term in varying:
            own = constant / sympy.Rational(multiple) if len(varying) == 1 else sympy.S.Zero
            phase = self._phases.setdefault(term, own)
            constant -= sympy.Rational(multiple) * phase
            parts.append((multiple, term + phase))
        return [*parts, *summands(constant)]
