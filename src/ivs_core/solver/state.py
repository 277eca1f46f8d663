"""A scheme's state: where its parts lie in one row of numbers, and their nodes in a graph."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ivs_core.graph.nodes import Graph, Node

# The extras where each step has an h of its own: that of the last, and the sum of all their sizes.
CHOSEN = ("step", "length")


class StateLayout:
    """A state is the newest point, its momenta p, the edge momenta π, the back edges, and extras.

    The back edges are the last few, with the newest at the end. The extras are single numbers:
    the "mesh_multiplier", what the mesh carries, `CHOSEN`, and in a multistep scheme the "offset":
    by how many steps the point lies before the end of the back edges.
    """

    def __init__(
        self,
        size: int,
        momentum_count: int,
        back_edge_count: int,
        extras: Sequence[str],
        sums: Mapping[str, int] | None = None,
        others: Mapping[str, int] | None = None,
        *,
        work_count: int = 0,
        switch_count: int = 0,
    ) -> None:
        """`momentum_count` counts p and each πⱼ, and is 0 for a scheme with no Lagrangian.

        `sums` and `others` are the widths of further parts, which steps add to and replace. The
        "work" against the forces is a sum too, and each switch has its side among the "sides".
        """
        self.size, self.back_edge_count, self.extras = size, back_edge_count, tuple(extras)
        widths = {
            "point": size,
            **(sums or {}),
            "momenta": size * min(momentum_count, 1),
            **({"work": work_count} if work_count else {}),
            "edge_momenta": size * max(momentum_count - 1, 0),
            "back_edges": size * back_edge_count,
            **(others or {}),
            **({"sides": switch_count} if switch_count else {}),
            **dict.fromkeys(extras, 1),
        }
        self.parts: dict[str, slice] = {}
        self.total = 0
        for name, width in widths.items():
            self.parts[name] = slice(self.total, self.total + width)
            self.total += width
        self.momenta, self.edge_momenta = self.parts["momenta"], self.parts["edge_momenta"]
        self.back_edges = self.parts["back_edges"]
        self.sides = self.parts.get("sides", slice(0, 0))
        self.sum_count = self.edge_momenta.start  # All before are sums over the steps.

    @property
    def has_chosen_steps(self) -> bool:
        return CHOSEN[0] in self.extras

    def last_edges(self, count: int) -> slice:
        return slice(self.back_edges.stop - self.size * count, self.back_edges.stop)

    def extra(self, name: str) -> int:
        return self.parts[name].start

    def earlier_point(self, state: Sequence[Any], steps: int) -> list[Any]:
        edges = state[self.last_edges(steps)]
        return [state[i] - sum(edges[i :: self.size]) for i in range(self.size)]


class Inputs:
    """The nodes that every step's equations are built from."""

    def __init__(self, graph: Graph, layout: StateLayout, parameter_count: int) -> None:
        self.graph, self.layout = graph, layout
        self.state = graph.inputs(layout.total)
        self.parameters = graph.inputs(parameter_count)
        self.h, self.fraction, self.mesh_is_held = graph.inputs(3)
        self.step = self.h * self.fraction
        self.shift, self.ratio = graph.inputs(2)
        self.solved_edge = graph.inputs(layout.size)

    def extrapolated_edge(self) -> list[Node]:
        edges, size = self.state[self.layout.last_edges(2)], self.layout.size
        return [2 * last - before for before, last in zip(edges[:size], edges[size:], strict=True)]

    def chosen_extras(self) -> dict[str, Node]:
        """The values of `CHOSEN` after the step, if the state has them."""
        if not self.layout.has_chosen_steps:
            return {}
        return {
            "step": self.step,
            "length": self.state[self.layout.extra("length")] + abs(self.step),
        }

    def next_back_edges(self, edge: Sequence[Node]) -> list[Node]:
        return [*self.state[self.layout.back_edges][self.layout.size :], *edge]
