"""The terms of SymPy's `Sum`, and the whole numbers in its limits and indices."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import sympy
from sympy import Basic

from ivs_core.algebra.work import VISIT, spend
from ivs_core.formulas.limits import MAX_TERMS, Refusal
from ivs_core.graph.parts import parts_of

Indices = Mapping[str, int]  # the value of each index of the enclosing sums

_OPERATIONS: dict[type, Any] = {
    sympy.Add: lambda *terms: sum(terms),
    sympy.Mul: lambda *factors: math.prod(factors),
    sympy.Mod: lambda a, b: a % b,
    sympy.floor: math.floor,
    sympy.ceiling: math.ceil,
    sympy.Abs: abs,
    sympy.Min: min,
    sympy.Max: max,
    sympy.KroneckerDelta: lambda a, b, *_: int(a == b),
    sympy.Eq: lambda a, b: a == b,
    sympy.Ne: lambda a, b: a != b,
    sympy.Lt: lambda a, b: a < b,
    sympy.Le: lambda a, b: a <= b,
    sympy.Gt: lambda a, b: a > b,
    sympy.Ge: lambda a, b: a >= b,
    sympy.And: lambda *tests: all(tests),
    sympy.Or: lambda *tests: any(tests),
    sympy.Not: lambda test: not test,
}
_HIGHEST_POWER, _MOST_BITS = 64, 200


def index_value(part: Basic, indices: Indices) -> int | Fraction | None:
    """A rational number or a truth that the indices alone decide; None for any other formula."""
    if isinstance(part, sympy.Symbol | sympy.Idx):
        return indices.get(part.name)
    if part.is_Rational:
        return int(part.p) if part.q == 1 else Fraction(part.p, part.q)
    if not (part.is_Pow or type(part) in _OPERATIONS):
        return None
    values: list[Any] = [index_value(each, indices) for each in part.args]
    if None in values or max(map(abs, values)) > 2**_MOST_BITS:
        return None
    if (part.is_Pow and values[0] == 0 > values[1]) or (type(part) is sympy.Mod and not values[1]):
        where = ", ".join(f"{name} = {value}" for name, value in indices.items())
        raise Refusal(
            f"{part} divides by zero in the term with {where}. A Sum includes both of its limits: "
            "change them, or leave that term out with Piecewise."
        )
    if part.is_Pow:
        base, exponent = values
        is_modest = abs(exponent) <= _HIGHEST_POWER or abs(base) == 1
        return Fraction(base) ** int(exponent) if is_modest and not exponent % 1 else None
    return _OPERATIONS[type(part)](*values)


def whole(part: Basic, indices: Indices) -> int:
    value = index_value(part, indices)
    if value is None or value.denominator != 1:
        raise Refusal(
            f"the index or limit {part} is no whole number. Sum over each index, and put numbers "
            "for the sizes, as in L.subs(N, 100)."
        )
    return int(value)


def require_few_terms(formula: Basic) -> None:
    """Count the terms of all sums before any is written out."""
    left = MAX_TERMS

    def count(total: sympy.Sum, indices: Indices) -> None:
        nonlocal left
        for _, span in _rows(total.limits, indices):
            if (left := left - max(span.stop - span.start, 1)) < 0:
                raise Refusal(
                    f"its sums have more than {MAX_TERMS:,} terms, the limit. Sum over near "
                    "neighbours alone, or take fewer bodies."
                )
        for inner in _outermost_sums(total.function):
            for each in terms_in(total.limits, indices):
                count(inner, each)

    for total in _outermost_sums(formula):
        count(total, {})


@functools.lru_cache(maxsize=64)
def _outermost_sums(formula: Basic) -> set[sympy.Sum]:
    sums = parts_of(formula, sympy.Sum)
    return sums.difference(*(parts_of(each.function, sympy.Sum) for each in sums))


def terms_in(limits: Sequence[Basic], indices: Indices) -> Iterator[Indices]:
    """The indices of each term of a Sum with these limits, of which the innermost come first."""
    name = limits[0][0].name
    return ({**outer, name: k} for outer, span in _rows(limits, indices) for k in span)


def _rows(limits: Sequence[Basic], indices: Indices) -> Iterator[tuple[Indices, range]]:
    *inner, (index, *ends) = limits
    spend(VISIT)
    first, last = (whole(end, indices) for end in ends)
    if last < first - 1:
        raise Refusal(
            f"a Sum over {index} runs down from {first} to {last}, which SymPy takes for minus "
            "the sum of the terms between. Give limits that go up."
        )
    if not inner:
        yield indices, range(first, last + 1)
        return
    for k in range(first, last + 1):
        yield from _rows(inner, {**indices, index.name: k})
