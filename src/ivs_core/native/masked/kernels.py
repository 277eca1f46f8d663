"""A kernel's graph with its own lanes written out, so that new lanes can hold the instances."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ivs_core.graph.nodes import Graph, Node
from ivs_core.native.masked.matrices import product

Stores = Sequence[tuple[int, Node]]
_Part = tuple[Node, int]  # a node of the first graph, and one of its lanes


class MaskedKernel:
    """`stores` and `places` are as `kernel_code` takes them, for a workspace with so many lanes."""

    def __init__(
        self, stores: Stores, places: Mapping[Node, int], lanes: int, mask_slot: int
    ) -> None:
        self._graph, self._offsets = Graph(lanes), places
        self._copies: dict[_Part, Node] = {}
        self.places: dict[Node, int] = {}
        self.stores: list[tuple[int, Node]] = []
        for offset, node in stores:
            for lane in range(node.size):
                new = self._copy((node, lane))
                kept = self._read(mask_slot).where_positive(new, self._read(offset + lane))
                self.stores.append(((offset + lane) * lanes, kept))

    def _read(self, slot: int) -> Node:
        node = self._graph.node("input", value=slot, wide=True)
        self.places[node] = slot * self._graph.lanes
        return node

    def _copy(self, wanted: _Part) -> Node:
        """Depth first, since the code follows the order of the nodes and has few registers."""
        pending = [wanted]
        while pending:
            if (part := pending.pop()) in self._copies:
                continue
            needed = _arguments(*part)
            if missing := [each for each in needed if each not in self._copies]:
                pending += [part, *reversed(missing)]
            else:
                node, args = part[0], [self._copies[each] for each in needed]
                # The rows of a matrix come together, while its vector is in the registers.
                if node.op == "mix":
                    rows = enumerate(product(node.value, args))
                    self._copies |= {(node, lane): row for lane, row in rows}
                else:
                    self._copies[part] = self._operation(*part, args)
        return self._copies[wanted]

    def _operation(self, node: Node, lane: int, args: list[Node]) -> Node:
        """Not by the nodes' operators, which would merge constants that are apart on purpose."""
        graph = self._graph
        match node.op:
            case "input":
                return self._read(self._offsets[node] + lane)
            case "lanes":
                return graph.lift(node.value[lane])
            case "widen":
                return args[0]
            case "total":
                return graph.sum(args)
            case "largest":
                return graph.maximum(args)
            case "mul":
                return self._product(*args)
            case "add" if any(arg.equals(0) for arg in args):
                return args[0] + args[1]
        assert len(args) == len(node.args), f"{node.op} joins the lanes in an unknown way"
        return graph.node(node.op, *args, value=node.value)

    def _product(self, left: Node, right: Node) -> Node:
        if any(each.equals(0) or each.equals(1) for each in (left, right)):
            return right if left.equals(1) or right.equals(0) else left
        (first, factor), (second, other) = _halved_or_doubled(left), _halved_or_doubled(right)
        if factor * other == 1:  # As in the derivative of v²/2. It is exact.
            left, right = first, second
        return self._graph.node("mul", left, right)


def _halved_or_doubled(node: Node) -> tuple[Node, float]:
    if node.op == "mul" and (node.args[0].equals(0.5) or node.args[0].equals(2)):
        return node.args[1], node.args[0].value
    return node, 1.0


def _arguments(node: Node, lane: int) -> list[_Part]:
    if node.op == "mix" or any(arg.wide > node.wide for arg in node.args):
        return [(node.args[0], each) for each in range(node.args[0].size)]
    return [(arg, lane if arg.wide else 0) for arg in node.args]
