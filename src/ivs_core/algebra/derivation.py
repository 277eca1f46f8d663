"""Differentiation along a vector field, in one pass over an expression."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence

import sympy
from sympy import Add, Expr, Mul, S, Symbol

from ivs_core.algebra.cases import by_cases
from ivs_core.algebra.shapes import shape_of
from ivs_core.algebra.sums import long_sum, scaled, terms_of
from ivs_core.algebra.templates import Templates
from ivs_core.errors import InputError
from ivs_core.graph.parts import LONG, symbols_of
from ivs_core.graph.special.classes import order_count


def derivative_along(expr: Expr, field: Mapping[Symbol, Expr]) -> Expr:
    """Σ field[s]·∂expr/∂s, branch by branch: a jump adds nothing.

    `sympy.diff` would walk the expression once for each symbol, and ask about assumptions at
    every node. One pass also lets terms cancel early: a translation of x₁ − x₂ is 0 at once.
    """
    known: dict[Expr, Expr] = {}

    def rate(node: Expr) -> Expr:
        if not node.args:
            return field.get(node, S.Zero)
        if node not in known:
            known[node] = chain_rule(node)
        return known[node]

    def chain_rule(node: Expr) -> Expr:
        if isinstance(node, sympy.Piecewise):
            return by_cases((rate(value), where) for value, where in node.args)
        rates = enumerate(map(rate, node.args))
        return Add(*[_term(node, i, inner) for i, inner in rates if inner is not S.Zero])

    return rate(expr)


def partial(expr: Expr, symbol: Symbol) -> Expr:
    """∂expr/∂symbol."""
    return derivative_along(expr, {symbol: S.One})


def partials(expr: Expr, symbols: Sequence[Symbol]) -> list[Expr]:
    """The derivative by each symbol. Terms of one shape in a long sum are differentiated once."""
    if len(symbols) <= LONG or any(each.is_Dummy for each in symbols_of(expr)):
        return [partial(expr, symbol) for symbol in symbols]
    templates, parts = Templates(), {symbol: list[Expr]() for symbol in symbols}
    for term in terms_of(expr):
        number, rest = term.as_coeff_Mul(rational=True)
        shape, gaps = shape_of([rest])
        for place, symbol in enumerate(gaps):
            if symbol in parts:
                derive = functools.partial(partial, rest, symbol)
                own, slope = templates.term((shape, place), gaps, derive).as_coeff_Mul(
                    rational=True
                )
                parts[symbol].append(scaled(number * own, slope))
    return [long_sum(parts[symbol]) for symbol in symbols]


def _is_chosen(extreme: Expr, index: int) -> Expr:
    """1 where this argument of a Min or a Max gives its value, and else 0.

    It makes the comparisons that `cases_of` does, so it has the same switches.
    """
    values = [each if isinstance(extreme, sympy.Max) else -each for each in extreme.args]
    if len(values) == 2:
        return sympy.Heaviside(values[index] - values[1 - index])
    *earlier, own = (
        Mul(*(sympy.Heaviside(values[k] - rival, 1) for rival in values[k + 1 :]))
        for k in range(index + 1)
    )
    return Mul(own, *(1 - each for each in earlier))


def _term(node: Expr, index: int, inner: Expr) -> Expr:
    """The chain rule's term for one argument of `node`, whose own derivative is `inner`."""
    if node.is_Add:
        return inner
    if node.is_Mul:
        return Mul(*node.args[:index], inner, *node.args[index + 1 :])
    if node.is_Pow:
        base, exponent = node.args
        if index == 0:
            return Mul(exponent, base ** (exponent - 1), inner)
        return Mul(node, sympy.log(base), inner)
    if isinstance(node, sympy.sign | sympy.Heaviside):
        return S.Zero
    if isinstance(node, sympy.Min | sympy.Max):
        return _is_chosen(node, index) * inner
    if index < order_count(type(node)):
        raise InputError(
            f"{node} has no derivative by its order, {node.args[index]}. Write a number for that "
            "argument."
        )
    return node.fdiff(index + 1) * inner
