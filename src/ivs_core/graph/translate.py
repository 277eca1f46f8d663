"""From SymPy to a graph. No name and no text crosses over, only operations and numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import reduce

import sympy

from ivs_core.errors import InputError
from ivs_core.graph.exponentials import Exponentials, raised
from ivs_core.graph.nodes import Graph, Node

_DIRECT = {
    *("exp", "expm1", "log", "log1p", "sin", "cos", "tan", "asin", "acos", "atan", "atan2"),
    *("sinh", "cosh", "tanh", "sech", "asinh", "acosh", "atanh", "erf"),
}
_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin", "coth": "tanh"}


def translate(
    graph: Graph, expressions: Iterable[sympy.Expr], values: Mapping[sympy.Symbol, Node]
) -> list[Node]:
    """The nodes that compute the expressions, given a node for each symbol."""
    translator = _Translator(graph, values)
    return [translator.node(expression) for expression in expressions]


class _Translator:
    def __init__(self, graph: Graph, values: Mapping[sympy.Symbol, Node]) -> None:
        self.graph = graph
        self.known: dict[sympy.Basic, Node] = dict(values)
        self.exponentials = Exponentials(self.node)

    def node(self, expression: sympy.Expr) -> Node:
        if isinstance(expression, int | float):
            return self.graph.lift(expression)
        if expression not in self.known:
            self.known[expression] = self._build(expression)
        return self.known[expression]

    def _build(self, expression: sympy.Expr) -> Node:
        if expression.is_Symbol:
            raise InputError(f"{expression.name!r} has no value: declare it as a parameter.")
        if expression.is_Atom or (expression.is_Pow and expression.is_number):
            return self.graph.lift(_real_value(expression))
        if isinstance(expression, sympy.Piecewise):
            result = self.graph.lift(math.nan)
            for value, condition in reversed(expression.args):
                result = self._choose(condition, self.node(value), result)
            return result
        if isinstance(expression, sympy.csch):
            return self.node(1 / sympy.sinh(*expression.args))
        if (rescued := self.exponentials.rescued(expression)) is not None:
            return rescued
        args = [self.node(arg) for arg in expression.args]
        name = type(expression).__name__
        if expression.is_Add:
            return self.graph.sum(args)
        if expression.is_Mul:
            # Scalars first, so that they are multiplied once and not in every lane.
            return reduce(Node.__mul__, sorted(args, key=lambda arg: arg.wide))
        if expression.is_Pow:
            return raised(args[0], expression.exp, args[1])
        if name in _DIRECT:
            return args[0].apply(name, *args[1:])
        if name in _RECIPROCALS:
            return args[0].apply(_RECIPROCALS[name]) ** -1
        if name == "Abs":
            return abs(args[0])
        if name == "sign":
            return args[0].where_positive(1, (-args[0]).where_positive(-1, 0))
        raise InputError(
            f"The function {name} cannot be compiled. Write it with powers, roots and "
            f"{', '.join(sorted(_DIRECT))}."
        )

    def _choose(self, condition: sympy.Basic, then: Node, otherwise: Node) -> Node:
        if condition is sympy.true:
            return then
        if isinstance(condition, sympy.StrictLessThan | sympy.StrictGreaterThan):
            margin = self.node(condition.gts) - self.node(condition.lts)
            return margin.where_positive(then, otherwise)
        if isinstance(condition, sympy.LessThan | sympy.GreaterThan):
            return self._choose(~condition, otherwise, then)
        raise InputError(f"The condition {condition} cannot be compiled. Use <, <=, > or >=.")


def _real_value(number: sympy.Expr) -> float:
    try:
        return float(number)
    except (TypeError, OverflowError):
        return math.nan
