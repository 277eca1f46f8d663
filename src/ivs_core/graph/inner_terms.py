"""The terms inside a formula that tell where it can change quickly."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import sympy
from sympy import Expr, Pow

_PERIODIC = (sympy.sin, sympy.cos)
_SATURATING = (sympy.exp, sympy.tanh, sympy.cosh, sympy.sinh, sympy.sech, sympy.erf, sympy.atan)


@attrs.frozen
class InnerTerms:
    periodic: Sequence[Expr]  # arguments of waves
    saturating: Sequence[Expr]  # of functions that are flat, or plain exponentials, far from 0
    singular: Sequence[Expr]  # denominators, and what stands under a root or a logarithm

    @classmethod
    def of(cls, formula: sympy.Basic) -> InnerTerms:
        powers = formula.atoms(Pow)
        bases = [p.base for p in powers if not (p.exp.is_Integer and p.exp > 0)]
        bases += [each.args[0] for each in formula.atoms(sympy.log)]
        exponents = [p.exp * sympy.log(p.base) for p in powers if not p.exp.is_number]
        return cls(
            [each.args[0] for each in formula.atoms(*_PERIODIC)],
            [each.args[0] for each in formula.atoms(*_SATURATING)] + exponents,
            # Exponentials grow harmlessly.
            [base for base in bases if not (base.has(sympy.exp) or isinstance(base, sympy.cosh))],
        )
