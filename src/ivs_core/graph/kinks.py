"""SymPy's functions with a kink or a jump, all seen as cases that comparisons choose between."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import sympy
from sympy import Abs, Add, Basic, Expr, Heaviside, Max, Min, Mul, Piecewise, S
from sympy.logic.boolalg import Boolean

KINKS = (Abs, sympy.sign, Heaviside, Min, Max, Piecewise)
INEQUALITIES = (sympy.Lt, sympy.Le, sympy.Gt, sympy.Ge)
RELATIONS = {kind.rel_op: kind for kind in INEQUALITIES}
CONNECTIVES = (sympy.And, sympy.Or, sympy.Not, sympy.ITE)

Case = tuple[Expr, Boolean]


def cases_of(kink: Expr) -> list[Case]:
    """Values and conditions, of which the first that holds counts. A Piecewise may have none."""
    if isinstance(kink, Piecewise):
        return [pair.args for pair in kink.args]
    if isinstance(kink, Min | Max):
        beats = sympy.Ge if isinstance(kink, Max) else sympy.Le
        return [
            (value, sympy.And(*(beats(value, rival, evaluate=False) for rival in kink.args[k:])))
            for k, value in enumerate(kink.args, start=1)
        ]
    argument = kink.args[0]
    above, below = (each(argument, 0, evaluate=False) for each in (sympy.Gt, sympy.Lt))
    if isinstance(kink, Abs):
        return [(argument, above), (-argument, S.true)]
    if isinstance(kink, Heaviside):
        return [(S.One, above), (S.Zero, below), (kink.args[1], S.true)]
    return [(S.One, above), (S.NegativeOne, below), (S.Zero, S.true)]


def comparisons_in(condition: Basic) -> Iterator[Basic]:
    """The inequalities that a condition joins, without those inside their sides."""
    if isinstance(condition, INEQUALITIES):
        yield condition
    else:
        for part in condition.args:
            yield from comparisons_in(part)


def margin_of(inequality: Basic) -> Expr:
    """What is positive where the inequality holds."""
    return inequality.gts - inequality.lts


@functools.lru_cache(maxsize=4096)
def oriented(margin: Expr) -> tuple[int, Expr]:
    """±1 and a formula, whose product has the sign of the margin.

    All multiples of a margin give the same formula.
    """
    if margin.is_number:
        return (-1 if margin.is_negative else 1), S.One
    if margin.is_Mul:
        signs, factors = zip(*map(oriented, margin.args), strict=True)
        return (-1) ** signs.count(-1), Mul(*factors)
    if margin.is_Pow and margin.exp.is_odd and margin.exp.is_positive:
        return oriented(margin.base)  # A flat zero could not be located to round-off.
    if not margin.is_Add:
        return 1, margin
    terms = [_number_and_rest(term) for term in margin.args]
    lead, _ = min(
        (term for term in terms if term[1] != 1), key=lambda term: sympy.default_sort_key(term[1])
    )
    sign = -1 if lead.is_negative else 1
    return sign, Add(*(number / lead * rest for number, rest in terms))


def _number_and_rest(term: Expr) -> tuple[Expr, Expr]:
    numbers, others = sympy.sift(Mul.make_args(term), lambda f: f.is_number, binary=True)
    return Mul(*numbers), Mul(*others)


def mask_of(factor: Expr) -> Expr | None:
    """For a factor that turns a product off in some region: a step that is zero just there."""
    if isinstance(factor, Piecewise) and any(value == 0 for value, _ in factor.args):
        return Piecewise(*((int(value != 0), when) for value, when in factor.args), evaluate=False)
    if factor.is_Pow and factor.exp.is_positive:
        return mask_of(factor.base)
    is_mask = isinstance(factor, Heaviside | Add) and _is_step(factor) and not factor.is_number
    return factor if is_mask else None


def _is_step(part: Expr) -> bool:
    if part.is_Add or part.is_Mul:
        return all(map(_is_step, part.args))
    return isinstance(part, Heaviside | sympy.sign) or part.is_number


def may_rest_at_zero(base: Expr) -> bool:
    """Whether a kink may hold this base of a power at zero, or turn it back there."""
    if base.is_Add or base.is_Mul:
        return any(map(may_rest_at_zero, base.args))
    if base.is_Pow:
        return not base.exp.is_negative and may_rest_at_zero(base.base)
    return isinstance(base, KINKS)


def is_root(part: Basic) -> bool:
    """Whether this is a power whose exponent may be positive and not whole."""
    return bool(part.is_Pow and not (part.exp.is_Integer or part.exp.is_negative))


@functools.lru_cache(maxsize=4096)
def factors_of(base: Expr) -> tuple[Expr, ...]:
    """With a sum in factors, so that 1 − x/R shows R − x, and so does R² − x²."""
    if not base.is_Add:
        return Mul.make_args(base)
    exponents = (power.exp for power in base.atoms(sympy.Pow))
    is_short = len(base.args) == 2 and all(each in (2, -2) for each in exponents)
    is_difference_of_squares = is_short and base.is_rational_function() and base.count_ops() < 10
    split = sympy.factor if is_difference_of_squares else sympy.factor_terms
    return Mul.make_args(split(sympy.together(base)))
