"""What the stepper needs to know of a scheme: its state, and one step's equations as a graph."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from ivs_core.first_use import built_once
from ivs_core.graph.nodes import Graph, Node
from ivs_core.solver.gauges import Gauges


@attrs.frozen
class StateLayout:
    """A state is the newest point, its momenta, what is owed to edges, a trail, and extras.

    The trail holds the last edges, the newest at its end. The extras are the mesh "multiplier";
    a free mesh's "stretch", its last step over h; and an "offset" where points are interpolated:
    how many steps behind the end of its trail the point lies.
    """

    size: int
    has_momenta: bool
    owed_edges: int
    trail_edges: int
    extras: tuple[str, ...]

    @built_once
    def sum_count(self) -> int:
        return self.size * (1 + self.has_momenta)

    @built_once
    def momenta(self) -> slice:
        return slice(self.size, self.sum_count)

    @built_once
    def owed(self) -> slice:
        return slice(self.sum_count, self.sum_count + self.size * self.owed_edges)

    @built_once
    def trail(self) -> slice:
        return slice(self.owed.stop, self.owed.stop + self.size * self.trail_edges)

    @built_once
    def total(self) -> int:
        return self.trail.stop + len(self.extras)

    @built_once
    def interpolates(self) -> bool:
        """Whether points between steps come from the trail, and not from a part of a step."""
        return "offset" in self.extras

    def last_edges(self, count: int) -> slice:
        return slice(self.trail.stop - self.size * count, self.trail.stop)

    def extra(self, name: str) -> int:
        return self.trail.stop + self.extras.index(name)

    def earlier_point(self, state: Sequence[Any], steps: int) -> list[Any]:
        edges = state[self.last_edges(steps)]
        return [state[i] - sum(edges[i :: self.size]) for i in range(self.size)]


class Inputs:
    """The nodes that every step's equations are built from."""

    def __init__(self, graph: Graph, layout: StateLayout, parameter_count: int) -> None:
        self.graph, self.layout = graph, layout
        self.state = graph.inputs(layout.total)
        self.parameters = graph.inputs(parameter_count)
        self.h, self.fraction, self.pinned = graph.inputs(3)
        self.step = self.h * self.fraction
        self.solved_edge = graph.inputs(layout.size)

    def extrapolated_edge(self) -> list[Node]:
        edges, size = self.state[self.layout.last_edges(2)], self.layout.size
        return [2 * last - before for before, last in zip(edges[:size], edges[size:], strict=True)]

    def next_trail(self, edge: Sequence[Node]) -> list[Node]:
        return [*self.state[self.layout.trail][self.layout.size :], *edge]


@attrs.frozen(eq=False)
class StepSystem:
    """`residuals` vanish at the right `unknowns`, which give the state's `change`."""

    inputs: Inputs
    unknowns: Sequence[Node]
    residuals: Sequence[Node]
    change: Sequence[Node]
    guards: Mapping[Node, str]  # each is positive on a good step; with what it means if not
    gauges: Gauges
    # Guesses from the state. Other unknowns keep their last values, the lanes extrapolated.
    guesses: Mapping[Node, Node] = attrs.Factory(dict)
    to_next_step: Sequence[Sequence[float]] = ((1.0,),)
    not_extrapolated: Sequence[Node] = ()
    mesh_is_free: bool = False
    mesh_is_adaptive: bool = False
    # Whether the Jacobian's determinant keeps its sign along the right branch of roots.
    keeps_orientation: bool = False
    # How far the step's own energy is from the carried one, and two energies to compare that with.
    energies: Sequence[Node] = ()
    # For a start from a velocity: the momenta, then a guess of the unknowns if there is one.
    legendre: Sequence[Node] = ()
