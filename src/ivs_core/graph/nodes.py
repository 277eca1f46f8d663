"""A graph of arithmetic with shared subexpressions.

A node is a scalar or is *wide*: it has one value in each of the graph's lanes. The stages of a
high-order rule live in the lanes, so one node stands for all of them and compiles to one vector
instruction. Only `mix` and `total` couple lanes.
"""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterable, Sequence
from fractions import Fraction
from functools import partial, reduce
from operator import attrgetter
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from ivs_core.graph.constants import exponent_of, matrix_of

Operand: TypeAlias = "Node | float"
UNVARIED = "unvaried"
# More terms than these make one node of a "sum", a "maximum" or a "minimum". They are then alike
# in width and none is a constant. A sum's value says which of them are subtracted.
MOST_IN_PAIRS = 8
_INDEX = attrgetter("index")


class Node:
    """One operation. Equal operations on equal arguments are the same object."""

    __slots__ = ("args", "graph", "index", "op", "value", "wide")

    def __init__(self, graph: Graph, op: str, args: tuple[Node, ...], value: Any, wide: bool):
        self.graph, self.op, self.args, self.value, self.wide = graph, op, args, value, wide
        self.index: int = len(graph.nodes)

    @property
    def size(self) -> int:
        return self.graph.lanes if self.wide else 1

    def equals(self, number: float) -> bool:
        return self.op == "constant" and self.value == number

    def __add__(self, other: Operand) -> Node:
        graph = self.graph
        if not isinstance(other, Node):
            other = graph.lift(other)
        if self.op == "constant" or other.op == "constant":
            if self.op == other.op:
                return graph.lift(self.value + other.value)
            if self.equals(0) or other.equals(0):
                return other if self.equals(0) else self
        if other.op == "neg":
            return self - other.args[0]
        if self.op == "neg":
            return other - self.args[0]
        if self.index < other.index:
            return graph.binary("add", self, other)
        return graph.binary("add", other, self)

    def __sub__(self, other: Operand) -> Node:
        if not isinstance(other, Node):
            other = self.graph.lift(other)
        if self is other:
            return self.graph.lift(0)
        if other.op in ("constant", "neg") or self.equals(0):
            return self + -other
        return self.graph.binary("sub", self, other)

    def __mul__(self, other: Operand) -> Node:
        if not isinstance(other, Node):
            return self._scaled(float(other))
        if self.op == "constant":
            return other._scaled(self.value)
        if other.op == "constant":
            return self._scaled(other.value)
        if self.op == "neg":
            return -(self.args[0] * other)
        if other.op == "neg":
            return -(self * other.args[0])
        if self.index < other.index:
            return self.graph.binary("mul", self, other)
        return self.graph.binary("mul", other, self)

    def _scaled(self, factor: float) -> Node:
        if factor == 0:
            return self.graph.lift(0)
        if self.op == "constant":
            return self.graph.lift(self.value * factor)
        if factor < 0:
            return -self._scaled(-factor)
        if self.op == "neg":
            return -self.args[0]._scaled(factor)
        if self.op == "mul" and self.args[0].op == "constant":
            return self.args[1]._scaled(factor * self.args[0].value)
        return self if factor == 1 else self.graph.binary("mul", self.graph.lift(factor), self)

    def __neg__(self) -> Node:
        if self.op == "constant":
            return self.graph.lift(-self.value)
        return self.args[0] if self.op == "neg" else self.graph.unary("neg", self)

    def __pow__(self, exponent: Fraction | int) -> Node:
        exponent = exponent_of(exponent)
        if exponent.number == 1:
            return self
        if exponent.number == 0 or self.equals(1):
            return self.graph.lift(1)
        if self.op == "cosh" and exponent < 0:
            return self.args[0].apply("sech") ** -exponent  # Its derivatives do not overflow.
        is_root = self.op == "power" and self.value.denominator > 1
        if is_root and (product := self.value * exponent).denominator > 1:
            return self.args[0] ** product  # Both sides need the same positive base.
        return self.graph.unary("power", self, exponent)

    def __truediv__(self, other: Operand) -> Node:
        return self * self.graph.lift(other) ** -1

    def __abs__(self) -> Node:
        if self.op == "constant":
            return self.graph.lift(abs(self.value))
        if self.op == "neg":
            return abs(self.args[0])
        even = self.op == "power" and self.value.numerator * self.value.denominator % 2 == 0
        return self if even or self.op in ("abs", "exp") else self.graph.unary("abs", self)

    def __rsub__(self, other: float) -> Node:
        return self.graph.lift(other) - self

    __radd__ = __add__
    __rmul__ = __mul__

    def apply(self, function: str, *others: Node) -> Node:
        return self.graph.node(function, self, *others)

    def where_positive(self, then: Operand, otherwise: Operand) -> Node:
        then, otherwise = self.graph.lift(then), self.graph.lift(otherwise)
        if self.op == "constant":
            return then if self.value > 0 else otherwise
        return then if then is otherwise else self.graph.node("select", self, then, otherwise)

    def widened(self) -> Node:
        return self if self.wide else self.graph.node("widen", self, wide=True)

    def held(self) -> Node:
        """A distinct copy, by which one can differentiate as if it were an input."""
        return self.graph.node("widen", self, value=len(self.graph.nodes))

    def unvaried(self) -> Node:
        """A copy that `gradient` takes for a constant, as a force is in its virtual work.

        `tangent` does follow it, so the Jacobian of the resulting equations is the true one.
        """
        return self.graph.node("widen", self, value=UNVARIED)

    def shaped_like(self, other: Node) -> Node:
        return self.widened() if other.wide else self

    def total(self) -> Node:
        """The sum over the lanes."""
        if not self.wide:
            return self * self.graph.lanes
        return self.graph.node("total", self, wide=False)

    def largest(self) -> Node:
        """The maximum over the lanes. It has no derivative here."""
        return self.graph.node("largest", self, wide=False) if self.wide else self

    def mixed(self, matrix: ArrayLike) -> Node:
        """The product of a constant matrix and the lanes."""
        if self.equals(0):
            return self
        return self.graph.unary("mix", self.widened(), matrix_of(matrix))


class Graph:
    """The owner of a set of nodes, which are numbered so that arguments come first."""

    def __init__(self, lanes: int = 1, *, takes_bundles: bool = False) -> None:
        """Only the stepper's kernels can evaluate bundles."""
        self.lanes, self.takes_bundles = lanes, takes_bundles
        self.nodes: dict[Hashable, Node] = {}

    def node(self, op: str, *args: Node, value: Hashable = None, wide: bool | None = None) -> Node:
        key = (op, args, value)
        found = self.nodes.get(key)
        if found is None:
            wide = any(arg.wide for arg in args) if wide is None else wide
            found = self.nodes[key] = Node(self, op, args, value, wide)
        return found

    def unary(self, op: str, arg: Node, value: Hashable = None) -> Node:
        """This and `binary` are `node` made quick, since they make most nodes of a large graph."""
        key = (op, (arg,), value)
        found = self.nodes.get(key)
        if found is None:
            found = self.nodes[key] = Node(self, op, key[1], value, arg.wide)
        return found

    def binary(self, op: str, left: Node, right: Node) -> Node:
        key = (op, (left, right), None)
        found = self.nodes.get(key)
        if found is None:
            found = self.nodes[key] = Node(self, op, key[1], None, left.wide or right.wide)
        return found

    def lift(self, operand: Operand) -> Node:
        if isinstance(operand, Node):
            return operand
        known = self.nodes.get(("constant", (), operand))
        return known or self.node("constant", value=float(operand) + 0.0)

    def lane_constants(self, values: Iterable[float]) -> Node:
        return self.node("lanes", value=tuple(map(float, values)), wide=True)

    def input(self, wide: bool = False) -> Node:
        return self.node("input", value=len(self.nodes), wide=wide)

    def inputs(self, count: int, wide: bool = False) -> list[Node]:
        return [self.input(wide) for _ in range(count)]

    def sum(self, terms: Iterable[Node]) -> Node:
        """A pairwise sum, which has less round-off and less latency than a running one."""
        level = [term for term in terms if term.op != "constant" or term.value]
        if len(level) > MOST_IN_PAIRS:
            level = self._gathered("sum", level)
        while len(level) > 1:
            pairs = list(map(Node.__add__, level[::2], level[1::2]))
            level = pairs + level[2 * len(pairs) :]
        return level[0] if level else self.lift(0)

    def maximum(self, terms: Iterable[Node]) -> Node:
        """For tests on results: it has no derivative here."""
        return reduce(partial(self.binary, "maximum"), self._gathered("maximum", list(terms)))

    def minimum(self, terms: Iterable[Node]) -> Node:
        return reduce(partial(self.binary, "minimum"), self._gathered("minimum", list(terms)))

    def _gathered(self, op: str, terms: list[Node]) -> list[Node]:
        """The terms, with one node in place of many that are alike."""
        for wide in (False, True) if len(terms) > MOST_IN_PAIRS else ():
            alike: list[Node] = []
            others: list[Node] = []
            for term in terms:
                plain = term.args[0] if term.op == "neg" else term
                is_alike = term.wide == wide and plain.op not in ("constant", "lanes")
                (alike if is_alike else others).append(term)
            if len(alike) > MOST_IN_PAIRS:
                minus = None
                if op == "sum":
                    minus = tuple([term.op == "neg" for term in alike])
                    alike = [term.args[0] if term.op == "neg" else term for term in alike]
                terms = [*others, self.node(op, *alike, value=minus, wide=wide)]
        return terms

    def dot(self, left: Sequence[Node], right: Sequence[Node]) -> Node:
        return self.sum(a * b for a, b in zip(left, right, strict=True))


def ancestors(outputs: Iterable[Node], ends: Container[str] = ()) -> list[Node]:
    """The outputs and all that they are computed from, arguments first.

    The arguments of the operations `ends` are not followed.
    """
    found = list(set(outputs))
    seen = bytearray(max(map(_INDEX, found), default=0) + 1)  # It is quicker than a large set.
    for node in found:
        seen[node.index] = 1
    for node in found:
        for arg in () if ends and node.op in ends else node.args:
            if not seen[arg.index]:
                seen[arg.index] = 1
                found.append(arg)
    found.sort(key=_INDEX)
    return found


def size_of(nodes: Iterable[Node]) -> int:
    """How many numbers the nodes hold."""
    return sum(node.size for node in nodes)
