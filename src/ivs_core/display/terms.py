"""A formula as a short list of terms, in the order in which one would write them."""

from __future__ import annotations

import math
from collections import defaultdict

from sympy import Add, Expr, Mul, default_sort_key, factor_terms

from ivs_core.display.points import length
from ivs_core.formulas.indexed import places

_MOST_TERMS = 60
_LARGEST_GROUP = 4


def multiplied_out(expression: Expr) -> Expr:
    """Products of sums as sums, unless there would be many terms. Powers stay as they are."""
    if expression.is_Add:
        return Add(*map(multiplied_out, expression.args))
    if not expression.is_Mul:
        return expression
    factors = [Add.make_args(multiplied_out(factor)) for factor in expression.args]
    if math.prod(map(len, factors)) > _MOST_TERMS:
        return expression
    terms: list[Expr] = [Mul()]
    for factor in factors:
        terms = [term * other for term in terms for other in factor]
    return Add(*terms)


def terms_of(expression: Expr) -> list[Expr]:
    """Terms with the same denominators and functions come together, earlier points first."""
    groups: dict[Expr, list[Expr]] = defaultdict(list)
    for term in Add.make_args(multiplied_out(expression)):
        shared = Mul(*(factor for factor in Mul.make_args(term) if not factor.is_polynomial()))
        groups[shared].append(term)
    terms = []
    for shared, group in groups.items():
        if shared != 1 and 1 < len(group) <= _LARGEST_GROUP:
            joined = shared * factor_terms(Add(*(term / shared for term in group)))
            group = [joined] if length(joined) < length(*group) else group
        terms += group
    return positive_first(sorted(terms, key=_place))


def positive_first(terms: list[Expr]) -> list[Expr]:
    """a − b rather than −b + a."""
    return sorted(terms, key=is_negative) if len(terms) == 2 else terms


def is_negative(term: Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _place(term: Expr) -> tuple[object, ...]:
    indices: list[float] = [j for _, j in places(term).values()] or [math.inf]
    return min(indices), max(indices), length(term), default_sort_key(term)
