"""A mesh on which x is varied like the other coordinates, so that the energy sets the step."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

import attrs
from sympy import Expr

from ivs_core.discrete.framing import Framing
from ivs_core.discrete.meshes.mesh import Mesh, Number
from ivs_core.graph.nodes import Node

_LARGEST_CHANGE = 4


@attrs.frozen
class Free(Mesh):
    """The `stretch` is the last step over h. The solver can hold a step to that, to find a root.

    A `measure`, in a stencil's origin and edges, stands for the step where ι(Δx) cannot.
    """

    name = "free"
    is_constrained = False
    carried: ClassVar[Mapping[str, float]] = {"stretch": 1.0}
    measure: Expr | None = None

    def length(self, framing: Framing) -> Expr:
        return super().length(framing) if self.measure is None else self.measure

    def target(self, h: Number, carried: Mapping[str, Number]) -> Number:
        return h * carried["stretch"]

    def carried_after(self, spacing: Node, h: Node) -> Mapping[str, Node]:
        return {"stretch": spacing / h}

    def guards(self, spacing: Node, target: Node) -> dict[Node, str]:
        growth = spacing / target
        jump = f"the only root found changes the step more than {_LARGEST_CHANGE}-fold"
        return {_LARGEST_CHANGE - growth: jump, _LARGEST_CHANGE * growth - 1: jump}

    def has_growing_mode(self, framing: Framing) -> bool:
        return False
