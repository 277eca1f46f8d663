"""The two kinds of curve that a run may follow, which differ in what it means to go forward."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import ClassVar, TypeAlias

import attrs
import numpy as np
from sympy import Expr, Pow, Symbol

from ivs_core.errors import InputError, NotAGraph
from ivs_core.graph.function import Array
from ivs_core.graph.nodes import Node
from ivs_core.solver.state import Inputs

TURNS_BACK = "the only solution found for the step turns back along the curve"


@attrs.frozen
class GraphOverX:
    """x rises from step to step, or falls, as time does. It is the mesh's own business."""

    x: str
    is_graph: ClassVar[bool] = True
    moving: ClassVar[slice] = slice(1, None)  # the coordinates that measure the motion

    def forward(self, inputs: Inputs, edge: Sequence[Node]) -> dict[Node, str]:
        """The guard that tells the forward root of a step from the others."""
        if edge[0] is inputs.step:
            return {}
        last = inputs.state[inputs.layout.last_edges(1).start]
        meaning = (
            f"the only solution found for the step takes {self.x} backward, or through infinity"
        )
        return {last.where_positive(edge[0], -edge[0]): meaning}

    def gauged(self, signal: list[Node], motion: list[Node]) -> tuple[list[Node], list[Node]]:
        """What counts of each coordinate's roughness, and what it is compared with."""
        zero = motion[0].graph.lift(0)
        return [zero, *signal[1:]], [zero, *motion[1:]]

    def lengths(self, edges: Array) -> Array:
        return np.abs(edges[:, 0])

    def heading(self, to_go: float, last_advance: float) -> float:
        """The sign of the advance in x that leads to an end."""
        return math.copysign(1.0, last_advance)

    def oriented(self, ratios: Array) -> Array:
        """Ratios of spacings, which are positive if the steps go the same way."""
        return ratios

    def continued(self, formula: Expr, slopes: Sequence[Symbol], heading: Symbol) -> Expr:
        """A formula in the slopes, for the part of the curve where x advances with this sign."""
        return formula

    def require_ordered(self, points: Array) -> None:
        advances = np.diff(points[:, 0])
        if not ((advances > 0).all() or (advances < 0).all()):
            raise InputError(
                f"{self.x} must rise from point to point, or fall. Put the starting points in "
                f"order, with {self.x} in the first column."
            )

    def require_ahead(self, start: float, end: float, until: float) -> None:
        if (until - end) * (end - start) < 0:
            raise InputError(
                f"The run has reached {self.x} = {end:.15g}, and moves away from "
                f"until = {until:.15g}. Give an end that lies ahead, or use its dense output."
            )

    def require_slopes(self, edges: Array) -> None:
        """Refuse to give derivatives by x along these edges, if there are none."""

    def no_slopes(self, why: str) -> NotAGraph:
        return NotAGraph(
            f"The curve {why} in {self.x}, so it has no derivatives by {self.x}. Use its points."
        )


@attrs.frozen
class ParametricCurve(GraphOverX):
    """x is a coordinate like the others, and the curve may be vertical or turn back."""

    is_graph = False
    moving = slice(None)

    def forward(self, inputs: Inputs, edge: Sequence[Node]) -> dict[Node, str]:
        """A step goes back if it undoes the last one in every coordinate, whatever their units."""
        last = inputs.state[inputs.layout.last_edges(1)]
        agreeing = (
            a.where_positive(b, (-a).where_positive(-b, 0)) for a, b in zip(last, edge, strict=True)
        )
        return {inputs.graph.sum(each.where_positive(1, 0) for each in agreeing): TURNS_BACK}

    def gauged(self, signal: list[Node], motion: list[Node]) -> tuple[list[Node], list[Node]]:
        """The group mixes the coordinates, so they share a unit."""
        return signal, [motion[0].graph.sum(motion)] * len(motion)

    def lengths(self, edges: Array) -> Array:
        return np.linalg.norm(edges, axis=1)

    def heading(self, to_go: float, last_advance: float) -> float:
        return math.copysign(1.0, to_go)

    def oriented(self, ratios: Array) -> Array:
        return np.abs(ratios)  # The frame may turn a backward step forward.

    def continued(self, formula: Expr, slopes: Sequence[Symbol], heading: Symbol) -> Expr:
        """Roots such as √(1 + u_x²) change their sign at a vertical tangent."""

        def signed(root: Pow) -> Expr:
            polynomial = root.base.as_poly(*slopes)
            power = polynomial.total_degree() * root.exp if polynomial is not None else root.exp
            return root * heading if power.is_odd else root

        roots = [power for power in formula.atoms(Pow) if not power.exp.is_Integer]
        return formula.xreplace({root: signed(root) for root in roots})

    def require_ordered(self, points: Array) -> None:
        pass

    def require_ahead(self, start: float, end: float, until: float) -> None:
        pass

    def require_slopes(self, edges: Array) -> None:
        if not (edges[:, 0] > 0).all():
            raise self.no_slopes("turns back")


Curve: TypeAlias = GraphOverX | ParametricCurve
