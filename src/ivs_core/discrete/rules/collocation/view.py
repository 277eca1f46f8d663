"""A curve as a moving frame sees it, on the nodes of a graph."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise

from ivs_core.discrete.framing import Framing
from ivs_core.discrete.rules.collocation.jet import along
from ivs_core.graph.derivatives import tangent
from ivs_core.graph.nodes import Node
from ivs_core.graph.translate import translate
from ivs_core.groups.product_action import ProductAction

# The stencil spans so much of a step: enough to keep its digits, and little to follow the curve.
_SPAN = 1 / 4


class View:
    """A group element that brings a curve near the section: the frame of points just behind it.

    Those lie on the Taylor polynomial of `jet`, a point and its derivatives by a parameter that
    runs like the mesh's. The frame's invariants hold wherever the curve turns, although the
    group's own parameters may not. A frame with no closed form has `elements`, which `equations`
    determine.
    """

    def __init__(self, framing: Framing, jet: Sequence[Node], h: Node) -> None:
        assert framing.frame is not None
        self.framing, self.graph, self.size = framing, h.graph, len(framing.origin)
        self.action = ProductAction(framing.frame.group, 2)
        count = framing.stencil.edge_count - 1
        places = [abs(h) * (_SPAN * (j - count) / max(count, 1)) for j in range(count + 1)]
        offsets = [taylor_changes(jet, self.size, place)[: self.size] for place in places]
        self.stencil = list(map(Node.__add__, jet, offsets[0]))
        for behind, ahead in pairwise(offsets):
            self.stencil += map(Node.__sub__, ahead, behind)
        self.elements = self.graph.inputs(len(framing.element))
        self.equations = self._at(framing.equations, [self.graph.lift(0)] * self.size)

    def _at(self, formulas: Sequence[object], edge: Sequence[Node]) -> list[Node]:
        symbols = [*self.framing.stencil.symbols, *self.framing.element]
        values = dict(zip(symbols, [*self.stencil, *edge, *self.elements], strict=True))
        return translate(self.graph, formulas, values)

    def moved(
        self, edge: Sequence[Node], derivatives: Sequence[Node], nudges: Mapping[int, Node]
    ) -> tuple[list[Node], list[Node]]:
        """The image of the curve's point; and of an edge from it, with the derivatives at its end.

        `nudges` are a further element near the identity: by how much each parameter differs.
        """
        framing, action, size = self.framing, self.action, self.size
        held = [node.held() for node in (*edge, *derivatives)]
        point = self._at(framing.origin, held[:size])
        for behind in framing.edges[:-1]:
            point = list(map(Node.__add__, point, self._at(behind, held[:size])))
        element = [
            self.graph.lift(value) + nudges.get(k, 0.0)
            for k, value in enumerate(action.identity_values)
        ]
        nodes = [*element, *point, *self._at(framing.edges[-1], held[:size])]
        values = dict(zip([*action.element, *action.symbols], nodes, strict=True))
        images = translate(self.graph, action.moved.values(), values)
        while len(images) < size + len(held):
            images += tangent(images[-size:], along(held, size))
        return images[:size], images[size:]


def taylor_changes(jet: Sequence[Node], size: int, by: Node) -> list[Node]:
    """How a point and its derivatives change on their polynomial, as the parameter grows `by`."""
    changes = []
    for first in range(len(jet)):
        total = by.graph.lift(0)
        for power, derivative in reversed(list(enumerate(jet[first + size :: size], start=1))):
            total = (total + derivative) * by * (1 / power)
        changes.append(total)
    return changes
