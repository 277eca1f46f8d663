"""The terms inside a formula that tell where it can change quickly."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import sympy
from sympy import Expr, Pow
from sympy.codegen.cfunctions import expm1, log1p

SOFTENING = 3.0  # about the range of its argument in which a function such as tanh turns

_PERIODIC = (sympy.sin, sympy.cos)
_SATURATING = (
    *(sympy.exp, expm1, sympy.erf, sympy.atan, sympy.asinh),
    *(sympy.sinh, sympy.cosh, sympy.tanh, sympy.coth, sympy.sech, sympy.csch),
)
_STEEP = 8  # A higher power soon overflows, and its base must tell where its zero is.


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
        bases += [1 + each.args[0] for each in formula.atoms(log1p)]
        arguments = [each.args[0] for each in formula.atoms(*_SATURATING)]
        arguments += [p.exp * sympy.log(p.base) for p in powers if not p.exp.is_number]
        inner = (p for each in arguments for p in each.atoms(Pow))
        bases += [p.base for p in inner if p.exp.is_Integer and p.exp > _STEEP]
        return cls(
            [each.args[0] for each in formula.atoms(*_PERIODIC)],
            arguments,
            # Exponentials grow harmlessly.
            [base for base in bases if not (base.has(sympy.exp) or isinstance(base, sympy.cosh))],
        )
