"""Limits on symbolic work. They count terms, not seconds, so every machine gets the same result.

The unit of work is one product of two terms in plain integers, under half a microsecond.
SymPy cannot be interrupted, so its work is estimated and paid for before it is called.
"""

from __future__ import annotations

from collections.abc import Callable
from contextvars import ContextVar
from functools import cache, reduce
from math import comb, inf
from typing import Any, TypeVar

import sympy
from sympy import Basic, Expr, Symbol

Result = TypeVar("Result")

VISIT = 10  # the work of visiting a node of a SymPy expression
BUILD = 300  # and of building one

_DEGREE_BITS = 32
_PLENTY = 2.0**50  # small enough to be counted down exactly
_left: ContextVar[list[float]] = ContextVar("work left")


class TooLarge(Exception):
    """The work would pass a limit on its size."""


def attempt(allowance: float, work: Callable[..., Result], *arguments: Any) -> Result | None:
    """`work(*arguments)`, or None if it is too large. An enclosing attempt pays for it too."""
    token = _left.set(left := [allowance])
    try:
        return work(*arguments)
    except TooLarge:
        return None
    finally:
        _left.reset(token)
        spend(allowance - left[0])


def metered(work: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    """`work(*arguments)` and its cost, which is not paid yet. So a cache can charge it again."""
    token = _left.set(left := [_PLENTY])
    try:
        return work(*arguments), _PLENTY - left[0]
    finally:
        _left.reset(token)


def spend(units: float) -> None:
    """Pay for work from the allowance of the current attempt, if there is one."""
    left = _left.get([inf])
    if units > left[0]:
        raise TooLarge
    left[0] -= units


def size(expr: Basic) -> int:
    """The number of nodes that SymPy would walk through: a shared part counts each time."""
    count: Callable[[Basic], int] = cache(lambda node: 1 + sum(map(count, node.args)))
    return count(expr)


def degree_in(expr: Expr, *symbols: Symbol) -> int:
    """The degree as written, with denominators counted too. A function counts as its argument."""
    if not expr.args:
        return int(expr in symbols)
    degrees = [degree_in(part, *symbols) for part in expr.args]
    if expr.is_Pow and expr.exp.is_Rational:
        return degrees[0] * max(abs(expr.exp.p), expr.exp.q)
    return sum(degrees) if expr.is_Mul else max(degrees)


def paid(expr: Expr, price: int = BUILD) -> Expr:
    """The expression, once this price is paid for each of its nodes."""
    spend(price * size(expr))
    return expr


def expandable(expr: Expr) -> Expr:
    """The expression, once the work of multiplying it out is paid for."""
    _monomials(paid(expr, VISIT))
    return expr


def expanded(expr: Expr) -> Expr:
    return sympy.expand(expandable(expr))


def factored(expr: Expr) -> Expr:
    """`sympy.factor`, whose work grows with the terms and the degree of each part."""
    for power in expr.atoms(sympy.exp):  # To SymPy, exp(1000*x) has the degree 1000.
        spend(max((abs(each.p) for each in power.args[0].atoms(sympy.Rational)), default=0) ** 2)
    for part in sympy.Mul.make_args(sympy.together(paid(expr))):
        terms = _monomials(part.as_base_exp()[0])
        degree = max(term % 2**_DEGREE_BITS for term in terms)
        spend(VISIT * len(terms) * degree**2 * len(part.free_symbols) ** 2)
    return sympy.factor(expr)


def _monomials(expr: Expr) -> set[int]:
    """A rehearsal of `expand` on exponents alone, packed above the degree in one integer."""

    def product(left: set[int], right: set[int], price: int = BUILD) -> set[int]:
        spend(price * len(left) * len(right))
        return {a + b for a in left for b in right}

    @cache
    def terms(node: Expr) -> set[int]:
        parts = list(map(terms, node.args))
        if node.is_Rational:
            return {0}
        if node.is_Add:
            return set().union(*parts)
        if node.is_Mul:
            return reduce(product, sorted(parts, key=len))
        if node.is_Pow and node.exp.is_Rational and (n := int(abs(node.exp))):
            spend(n + BUILD * comb(n + len(parts[0]) - 1, n))
            return reduce(lambda a, b: product(a, b, 1), [parts[0]] * n)
        atoms.append(node)
        return {1 + (1 << _DEGREE_BITS * len(atoms))}

    atoms: list[Expr] = []
    return terms(expr)
