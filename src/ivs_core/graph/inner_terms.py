"""The terms inside a formula that tell where it can change quickly."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import attrs
import sympy
from sympy import Basic, Expr, Pow, S
from sympy.codegen.cfunctions import expm1, log1p

from ivs_core.graph.kinks import KINKS, cases_of, factors_of, is_root, mask_of, may_rest_at_zero
from ivs_core.graph.parts import holds, part_count, parts_in_order
from ivs_core.graph.switches import Switch, may_switch, switch_at, switches_in

SOFTENING = 3.0  # about the range of its argument in which a function such as tanh turns

_PERIODIC = (
    *(sympy.sin, sympy.cos, sympy.tan, sympy.cot, sympy.sec, sympy.csc),
    *(sympy.besselj, sympy.bessely, sympy.Si, sympy.Ci),
)
_AIRY = (sympy.airyai, sympy.airybi, sympy.airyaiprime, sympy.airybiprime)
_SINGULAR_AT_ZERO = (
    *(sympy.log, sympy.bessely, sympy.besselk, sympy.gamma, sympy.loggamma, sympy.polygamma),
    *(sympy.Ei, sympy.expint, sympy.Ci, sympy.Chi),
)
_INCOMPLETE = (sympy.lowergamma, sympy.uppergamma)
_SATURATING = (
    *(sympy.exp, expm1, sympy.erf, sympy.erfc, *_INCOMPLETE, sympy.atan, sympy.asinh),
    *(sympy.sinh, sympy.cosh, sympy.tanh, sympy.coth, sympy.sech, sympy.csch),
)
_LARGE = 1000  # parts
_STEEP = 8  # A higher power soon overflows, and its base must tell where its zero is.


@attrs.frozen
class InnerTerms:
    periodic: Sequence[Expr]  # arguments of waves
    saturating: Sequence[Expr]  # of functions that are flat, or plain exponentials, far from 0
    singular: Sequence[Expr]  # denominators, and what stands under a root or a logarithm

    @classmethod
    def of(cls, formula: Basic) -> InnerTerms:
        """A term of a branch is 1 where that branch is not taken."""
        switches = set(switches_in([formula]))
        periodic, saturating, singular = [], [], []
        for part, where, is_value in _parts(formula, bool(switches)):
            periodic += [_only(phase, where) for phase in _phases(part)]
            if switches and _ends_at_switch(part, switches):
                continue
            bases = list(_bases(part)) if is_value else []
            for argument in _saturating(part):
                saturating.append(_only(argument, where))
                bases += [
                    p.base
                    for p in parts_in_order(argument, Pow)
                    if p.exp.is_Integer and p.exp > _STEEP
                ]
            # Exponentials grow harmlessly.
            singular += [
                _only(base, where)
                for base in bases
                if not (holds(base, sympy.exp) or isinstance(base, sympy.cosh))
            ]
        return cls(periodic, saturating, singular)


def _phases(part: Basic) -> Iterator[Expr]:
    if isinstance(part, _PERIODIC):
        yield part.args[-1]
    elif isinstance(part, _AIRY):  # It tends to ⅔·|x|^(3/2).
        yield 2 * part.args[0] * (1 + part.args[0] ** 2) ** sympy.Rational(1, 4) / 3
    elif isinstance(part, sympy.gamma | sympy.polygamma):  # with poles at 0, −1, −2, …
        yield sympy.pi * sympy.Min(part.args[-1], 0, evaluate=False)


def _saturating(part: Basic) -> Iterator[Expr]:
    if isinstance(part, _SATURATING):
        yield part.args[-1]
    elif part.is_Pow and not part.exp.is_number:
        yield part.exp * sympy.log(part.base)


def _bases(part: Basic) -> Iterator[Expr]:
    if isinstance(part, _SINGULAR_AT_ZERO):
        yield part.args[-1]
    elif isinstance(part, _INCOMPLETE) and not (part.args[0].is_Integer and part.args[0] > 0):
        yield part.args[1]
    elif isinstance(part, sympy.elliptic_k):
        yield 1 - part.args[0]
    elif isinstance(part, sympy.asin | sympy.acos):
        yield 1 - part.args[0] ** 2
    elif isinstance(part, log1p):
        yield 1 + part.args[0]
    elif part.is_Pow and not (part.exp.is_Integer and part.exp > 0):
        yield part.base


def _ends_at_switch(part: Basic, switches: set[Switch]) -> bool:
    """Whether this is a root whose zero is a switch, as in Hertz's contact. Steps end there."""
    return is_root(part) and (
        may_rest_at_zero(part.base)
        or any(switch_at(f)[1] in switches for f in (part.base, *factors_of(part.base)))
    )


def _parts(formula: Basic, has_kinks: bool) -> Iterator[tuple[Basic, Basic, bool]]:
    """Each part, the condition under which it counts, and whether more than its sign does."""
    if part_count(formula) > _LARGE and not may_switch(formula):
        inner_parts = dict.fromkeys(parts_in_order(formula, Pow, sympy.Function))
        yield from ((part, S.true, True) for part in inner_parts)
        return
    pending = [(formula, S.true, True)]
    seen = set(pending)
    while pending:
        yield (found := pending.pop())
        part, where, is_value = found
        inner = [(each, where, is_value) for each in part.args]
        if isinstance(part, KINKS) and not isinstance(part, sympy.Abs):
            inner = []
            for value, when in cases_of(part):
                inner += [(value, where & when, is_value), (when, where, False)]
                where &= sympy.Not(when)
        elif has_kinks and part.is_Mul:
            masks = {f: mask for f in part.args if (mask := mask_of(f)) is not None}
            on = sympy.And(where, *(sympy.Gt(m**2, 0, evaluate=False) for m in masks.values()))
            inner = [(f, where if f in masks else on, is_value) for f in part.args]
        pending += [each for each in inner if each not in seen]
        seen.update(inner)


def _only(term: Expr, where: Basic) -> Expr:
    return term if where is S.true else sympy.Piecewise((term, where), (1, True), evaluate=False)
