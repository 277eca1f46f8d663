"""The interface of a mesh."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar, TypeVar

import attrs
from sympy import Add, Expr, S

from ivs_core.calculus.generators import Symmetry
from ivs_core.discrete.framing import Framing
from ivs_core.discrete.invariance import leaves_steps_alone
from ivs_core.discrete.stencil import Stencil
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.nodes import Node

Part = TypeVar("Part")
Number = TypeVar("Number", Node, float)


@attrs.frozen
class Mesh:
    """By default, each step holds the invariant length ι(Δx) of its first edge at h.

    A mesh overrides what it does otherwise.
    """

    name: ClassVar[str]
    is_constrained: ClassVar[bool] = True  # If not, the constraint only helps to find a root.
    varies_x: ClassVar[bool] = False  # If so, a step's curve has a parameter of its own.
    chooses_steps: ClassVar[bool] = False  # If so, the stepper sets h anew for each step.
    # What a state carries for the mesh from step to step, with the values at a start.
    carried: ClassVar[Mapping[str, float]] = {}

    def __str__(self) -> str:
        return self.name

    # The constraint: length = target · density

    def edges_in_length(self, stencil: Stencil) -> int:
        """How many of a stencil's edges share the constraint."""
        return 1

    def density_at(self, names: Sequence[str], point: Sequence[Expr]) -> Expr:
        return S.One

    def target(self, h: Number, carried: Mapping[str, Number]) -> Number:
        return h

    def length(self, framing: Framing) -> Expr:
        edges = framing.edges[: self.edges_in_length(framing.stencil)]
        return Add(*(edge[0] for edge in edges)) / len(edges)

    def density(self, framing: Framing) -> Expr:
        """`density_at` the middle of the first edge."""
        return S.One

    def spacing(self, framing: Framing) -> Expr:
        """The invariant that is held at the target."""
        return self.length(framing) / self.density(framing)

    # From step to step

    def carried_after(self, spacing: Node, h: Node) -> Mapping[str, Node]:
        return {}

    def guards(self, spacing: Node, target: Node) -> dict[Node, str]:
        """Nodes that are positive on a good step, each with what it means if it is not."""
        return {}

    def has_growing_mode(self, framing: Framing) -> bool:
        """Where ι(Δx) depends on later edges, holding it ties each edge to the next.

        The multiplier then obeys the adjoint recurrence. Its roots come in pairs r, 1/r, so one
        mode grows unless both lie on the unit circle.
        """
        return framing.length_spans_edges

    # Within a step, for rules that follow a curve

    def varied(self, coordinates: Sequence[Part]) -> Sequence[Part]:
        """Those that are unknown functions of the curve's parameter."""
        return coordinates if self.varies_x else coordinates[1:]

    def duration(self, h: Part, advance: Part) -> Part:
        """By how much the parameter grows in a step that advances x so much."""
        return h if self.varies_x else advance

    # Symmetries

    def needs_no_frame(self, symmetry: Symmetry, jets: JetSpace) -> bool:
        return leaves_steps_alone(symmetry, jets)

    def require_invariant(self, jets: JetSpace, symmetries: Iterable[Symmetry]) -> None:
        """Refuse a symmetry that no frame can make the mesh keep."""
