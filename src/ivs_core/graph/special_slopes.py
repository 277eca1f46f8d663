"""The derivatives of a "special" node, and its round-off."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable

import sympy

from ivs_core.graph.nodes import Node
from ivs_core.graph.special.classes import order_count, regular_slope
from ivs_core.graph.translate import translate

_ULPS_OF_SCIPY = 32


def special_chain(node: Node, position: int, factor: Node) -> Node:
    """`factor` times the derivative by one argument."""
    if position == len(node.args) - 1 or factor.equals(0):
        return node.graph.lift(0)
    if position < order_count(node.value):
        # There is no derivative by an order, but a direction that leaves it fixed needs none.
        return abs(factor).where_positive(math.nan, 0)
    symbols, slope = _slope(node.value, len(node.args) - 1, position)
    values = dict(zip(symbols, node.args, strict=False))
    return factor * translate(node.graph, [slope], values)[0]


@functools.cache
def _slope(kind: type, count: int, position: int) -> tuple[tuple[sympy.Symbol, ...], sympy.Expr]:
    symbols = sympy.symbols(f"x:{count}")
    return symbols, regular_slope(kind(*symbols), position)


def special_bound(node: Node, inexact: Iterable[tuple[int, Node]]) -> Node:
    """SciPy's error is some ulps of the value or, near a zero of that, some of the argument."""
    terms = [abs(node) * _ULPS_OF_SCIPY]
    for position, bound in inexact:
        if position >= order_count(node.value):
            error = bound + abs(node.args[position]) * _ULPS_OF_SCIPY
            slope = special_chain(node, position, node.graph.lift(1))
            terms.append(error.where_positive(abs(slope) * error, 0))
    return node.graph.sum(terms)
