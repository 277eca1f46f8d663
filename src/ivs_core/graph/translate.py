"""From SymPy to a graph. No name and no text crosses over, only operations and numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from operator import attrgetter
from typing import Any

import sympy

from ivs_core.errors import InputError
from ivs_core.graph.branches import Branches
from ivs_core.graph.bundles.formulas import FEWEST_MEMBERS, Alike, sorted_by_shape
from ivs_core.graph.exponentials import Exponentials, Growth, is_exact, raised
from ivs_core.graph.nodes import Graph, Node
from ivs_core.graph.parts import LONG
from ivs_core.graph.special.classes import order_count
from ivs_core.graph.special.values import VALUES, special_node
from ivs_core.graph.switches import Switch, is_side, may_switch
from ivs_core.graph.tables import Measured

Step = tuple[str, tuple[int, ...], Any]  # an operation, the places of its arguments, and a detail

_IS_WIDE = attrgetter("wide")
_DIRECT = {
    *("exp", "expm1", "log", "log1p", "sin", "cos", "tan", "asin", "acos", "atan", "atan2"),
    *("sinh", "cosh", "tanh", "sech", "asinh", "acosh", "atanh", "erf"),
}
_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin", "coth": "tanh"}


def translate(
    graph: Graph, expressions: Iterable[sympy.Expr], values: Mapping[sympy.Symbol, Node]
) -> list[Node]:
    """The nodes that compute the expressions, given a node for each symbol.

    A node under the `side` of a `Switch` holds it: its branch is then taken, and is continued.
    """
    expressions = list(expressions)
    return list(map(_translator(graph, expressions, values).node, expressions))


def translate_alike(
    graph: Graph, groups: Sequence[Alike], values: Mapping[sympy.Symbol, Node]
) -> list[Node]:
    """The node of each group, which is one of its bundle if it has one."""
    return list(map(_translator(graph, [each.formula for each in groups], values).alike, groups))


def _translator(
    graph: Graph, expressions: Iterable[sympy.Expr], values: Mapping[sympy.Symbol, Node]
) -> _Translator:
    # Only a formula that switches needs the sides, and the values may be many.
    is_smooth = not any(map(may_switch, expressions))
    sides = {} if is_smooth else {key: node for key, node in values.items() if is_side(key)}
    return _Translator(graph, values, sides, is_smooth=is_smooth)


class _Translator:
    """That of a branch has the symbols of the one that it is `behind`, where a gate is open."""

    def __init__(
        self,
        graph: Graph,
        values: Mapping[sympy.Symbol, Node],
        sides: Mapping[sympy.Symbol, Node],
        behind: tuple[_Translator, Node] | None = None,
        *,
        is_smooth: bool = False,
    ) -> None:
        self.graph, self.values, self.sides, self.behind = graph, values, sides, behind
        self.known: dict[sympy.Basic, Node] = {}
        self.is_smooth = is_smooth
        self.root: _Translator = behind[0].root if behind else self
        root = self.root.branches if behind else None
        self.branches: Branches = Branches(graph, self.node, self._gated, sides, root)
        self.exponentials = Exponentials(self.node, None if is_smooth else self.branches.claims)

    def _gated(self, gate: Node) -> Branches:
        return _Translator(self.graph, self.values, self.sides, (self, gate)).branches

    def node(self, expression: sympy.Expr) -> Node:
        if (found := self.known.get(expression)) is None:
            if isinstance(expression, int | float):
                return self.graph.lift(expression)
            found = self.known[expression] = self._build(expression)
        return found

    def alike(self, group: Alike) -> Node:
        if group.bundle is None:
            return self.node(group.formula)
        return translate(self.graph, [group.formula], group.symbols(self.graph, self.node))[0]

    def _build(self, expression: sympy.Expr) -> Node:
        if (given := self.values.get(expression)) is not None:
            if not self.behind:
                return given
            outer, gate = self.behind
            given = outer.node(expression)
            return given if given.op == "constant" else gate.where_positive(given, 1)
        if expression.is_Add and len(expression.args) >= FEWEST_MEMBERS and not self.behind:
            groups = sorted_by_shape(self.graph, expression.args)
            if len(groups) < len(expression.args):
                return self.graph.sum([each.summed(self.alike(each)) for each in groups])
        if expression.is_Add and self.is_smooth and len(expression.args) > LONG:
            return self._replayed(_steps_of(expression))
        if expression.is_Add:
            return self.graph.sum(list(map(self.node, expression.args)))
        if expression.is_Symbol:
            raise InputError(f"{expression.name!r} has no value: declare it as a parameter.")
        if expression.is_Atom or (expression.is_Pow and expression.is_number):
            return self.graph.lift(_real_value(expression))
        if not self.is_smooth and self.branches.claims(expression):
            return self.branches.translated(expression)
        if isinstance(expression, Measured):
            table, (argument,) = expression.table, expression.args
            side = self.sides.get(Switch(argument, table).side) if self.sides else None
            return table.node(self.node(argument), expression.order, side)
        if (kind := type(expression)) in VALUES:
            # A gate would make an order vary with the gate's condition.
            orders = [self.root.node(arg) for arg in expression.args[: order_count(kind)]]
            return special_node(kind, [*orders, *map(self.node, expression.args[len(orders) :])])
        if isinstance(expression, sympy.csch):
            return self.node(1 / sympy.sinh(*expression.args))
        if (rescued := self.exponentials.rescued(expression)) is not None:
            return rescued
        args = [self.node(arg) for arg in expression.args]
        name = type(expression).__name__
        if expression.is_Mul:
            # Scalars first, so that they are multiplied once and not in every lane.
            return reduce(Node.__mul__, sorted(args, key=_IS_WIDE))
        if expression.is_Pow:
            return raised(args[0], expression.exp, args[1])
        if name in _DIRECT:
            return args[0].apply(name, *args[1:])
        if name in _RECIPROCALS:
            return args[0].apply(_RECIPROCALS[name]) ** -1
        raise InputError(
            f"The function {name} cannot be compiled. Write it with powers, roots and "
            f"{', '.join(sorted(_DIRECT))}."
        )

    def _replayed(self, steps: Sequence[Step]) -> Node:
        graph, nodes = self.graph, list[Node]()
        for op, places, detail in steps:
            if op == "mul":
                product, *others = sorted([nodes[k] for k in places], key=_IS_WIDE)
                for other in others:
                    product *= other
                nodes.append(product)
            elif op == "add":
                nodes.append(graph.sum([nodes[k] for k in places]))
            elif op == "power":
                nodes.append(nodes[places[0]] ** detail)
            elif op == "number":
                nodes.append(graph.lift(detail))
            elif op == "other":
                nodes.append(self.node(detail))
            else:
                nodes.append(nodes[places[0]].apply(op))
        return nodes[-1]


@lru_cache(maxsize=8)
def _steps_of(total: sympy.Expr) -> list[Step]:
    """A long smooth sum is translated many times, and SymPy is asked about its parts only once."""
    steps: list[Step] = []
    places: dict[int, int] = {}
    growth = Growth(None)

    def place(part: sympy.Expr) -> int:
        if (found := places.get(id(part))) is None:
            steps.append(step(part))
            found = places[id(part)] = len(steps) - 1
        return found

    def step(part: sympy.Expr) -> Step:
        if part.is_Rational:
            return "number", (), _real_value(part)
        if part.is_Add:
            return "add", tuple(map(place, part.args)), None
        if part.is_Symbol or not growth.is_harmless(part):
            return "other", (), part
        if part.is_Mul:
            return "mul", tuple(map(place, part.args)), None
        if part.is_Pow and is_exact(part.exp) and not part.is_number:
            return "power", (place(part.base),), Fraction(part.exp.p, part.exp.q)
        if (name := type(part).__name__) in _DIRECT and len(part.args) == 1:
            return name, (place(part.args[0]),), None
        return "other", (), part

    place(total)
    return steps


def _real_value(number: sympy.Expr) -> float:
    if number.is_Rational and max(abs(number.p), number.q) < 2**53:
        return float(number.p / number.q)
    try:
        return float(number)
    except (TypeError, OverflowError):
        return math.nan
