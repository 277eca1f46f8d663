"""Long sums in SymPy's own form, without the cost of its general constructors."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cmp_to_key
from typing import Any

from sympy import Add, Basic, Expr, Mul, Rational, S
from sympy.core.basic import ordering_of_classes

from ivs_core.graph.parts import LONG

_RANKS = {name: rank for rank, name in enumerate(ordering_of_classes)}


def scaled(number: Rational, term: Expr) -> Expr:
    """The product with a term that has no rational factor of its own."""
    if number is S.One:
        return term
    if number is S.Zero or term.is_Number:
        return number * term
    if term.is_Add:
        parts = (part.as_coeff_Mul() for part in term.args)
        return long_sum(scaled(number * own, part) for own, part in parts)
    return Mul._from_args((number, *Mul.make_args(term)), True)


def long_sum(terms: Iterable[Expr]) -> Expr:
    """`Add(*terms)`, for finite terms."""
    flat = [part for term in terms for part in Add.make_args(term) if part is not S.Zero]
    if len(flat) == 1:
        return flat[0]
    alike: dict[tuple[Expr, ...], list[Expr]] = {}
    for term in flat:
        factors = Mul.make_args(term)
        alike.setdefault(factors[1:] if factors[0].is_Number else factors, []).append(term)
    constant = Add(*alike.pop(())) if () in alike else S.Zero
    merged = [each[0] if len(each) == 1 else Add(*each) for each in alike.values()]
    ordered = _in_order([term for term in merged if term is not S.Zero])
    return Add._from_args(ordered if constant is S.Zero else [constant, *ordered], True)


def terms_of(formula: Expr) -> Iterator[Expr]:
    """The terms of a sum, with a factor in front of a long sum spread over it."""
    for term in Add.make_args(formula):
        long = [f for f in term.args if f.is_Add and len(f.args) > LONG] if term.is_Mul else []
        if len(long) == 1:
            factor = Mul._from_args([f for f in term.args if f is not long[0]], True)
            yield from (factor * each for each in terms_of(long[0]))
        else:
            yield term


def _in_order(terms: list[Expr]) -> list[Expr]:
    """SymPy's comparison is slow, and has the last word. Keys leave it one for each term."""
    known: dict[int, Any] = {}

    def key(part: Basic) -> Any:
        if (found := known.get(id(part))) is None:
            name = type(part).__name__
            if part.args:
                content = tuple(map(key, part.args))
            elif part.is_Rational:
                content = (part.p, part.q)
            else:
                content = (getattr(part, "name", ""),)
            found = known[id(part)] = (_RANKS.get(name, len(_RANKS)), name, len(content), *content)
        return found

    nearly = sorted(terms, key=key) if len(terms) > LONG else terms
    return sorted(nearly, key=cmp_to_key(Basic.compare))
