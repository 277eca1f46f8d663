"""Differentiation along a vector field, in one pass over an expression."""

from __future__ import annotations

from collections.abc import Mapping

import sympy
from sympy import Add, Expr, Mul, S, Symbol

from ivs_core.algebra.cases import by_cases
from ivs_core.graph.kinks import cases_of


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
        is_extreme = isinstance(node, sympy.Min | sympy.Max)
        if isinstance(node, sympy.Piecewise) or (is_extreme and len(node.args) > 2):
            return by_cases((rate(value), where) for value, where in cases_of(node))
        rates = enumerate(map(rate, node.args))
        return Add(*[_term(node, i, inner) for i, inner in rates if inner is not S.Zero])

    return rate(expr)


def partial(expr: Expr, symbol: Symbol) -> Expr:
    """∂expr/∂symbol."""
    return derivative_along(expr, {symbol: S.One})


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
        lead = node.args[index] - node.args[1 - index]
        return sympy.Heaviside(lead if isinstance(node, sympy.Max) else -lead) * inner
    return node.fdiff(index + 1) * inner
