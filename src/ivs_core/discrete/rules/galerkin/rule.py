"""The Galerkin rule with Gauss quadrature, of twice the order of its number of stages."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

import attrs
from sympy import Add, Expr, Float

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.actions.action import Action, Known
from ivs_core.discrete.actions.written import WrittenAction
from ivs_core.discrete.framing import Framing
from ivs_core.discrete.lagrangian import DiscreteLagrangian
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.discrete.rules.galerkin.actions import FramedAction, PlainAction
from ivs_core.discrete.rules.galerkin.midpoint import Midpoint
from ivs_core.discrete.rules.galerkin.quadrature import gauss
from ivs_core.discrete.stencil import Vector, plus


@attrs.frozen(eq=False)
class Galerkin(Midpoint):
    """Its `value` stays that of one stage, which is enough to check a frame with."""

    name = "galerkin"

    @classmethod
    def suits(cls, given: Lagrangian | DiscreteLagrangian, order: int) -> bool:
        return isinstance(given, Lagrangian) and given.order == 1 and order > 2

    @property
    def lanes(self) -> int:
        return self.order // 2

    def invariantized(self, framing: Framing, mesh: Mesh) -> Self:
        return self  # Its action builds the curve in the frame's coordinates.

    def has_mesh_multiplier(self, framing: Framing, mesh: Mesh) -> bool:
        return not self.gives_edge(framing, mesh) and not mesh.varies_x

    def action(self, framing: Framing, mesh: Mesh, known: Known) -> Action:
        assert self.lagrangian is not None
        kind = PlainAction if self.gives_edge(framing, mesh) else FramedAction
        action = kind(self.lagrangian, framing, mesh, known)
        if self.has_mesh_multiplier(framing, mesh):
            action.add_mesh_constraint()
        return action

    def write(self, action: WrittenAction) -> None:
        """V1_u is the rate of u at the first Gauss node."""
        mesh, origin, (edge,) = action.mesh, action.framing.origin, action.framing.edges
        quadrature, duration = gauss(self.lanes), mesh.duration(action.h, edge[0])
        varied, count = mesh.varied(self.jets.names), len(self.jets.dependent)
        rates = [action.unknowns(f"V{i + 1}_", varied) for i in range(self.lanes)]

        def advance(time: float, row: Sequence[float]) -> Vector:
            sums = [
                Add(*(Float(weight) * rate for weight, rate in zip(row, column, strict=True)))
                for column in zip(*rates, strict=True)
            ]
            return tuple(duration * part for part in [time, *sums][-len(edge) :])

        stages, timing = [], []
        nodes = zip(quadrature.weights, quadrature.nodes, quadrature.to_nodes, rates, strict=True)
        for weight, node, row, rate in nodes:
            point = plus(origin, advance(node, row))
            density = mesh.density_at(self.jets.names, point)
            velocity = [part / density for part in rate[-count:]]
            stages.append(weight * density * self.lagrangian_at(point, velocity))
            timing += [part - density for part in rate[:-count]]
        action.terms.append(duration * Add(*stages) + Add(*action.framing.zeta))
        gaps = [a - b for a, b in zip(edge, advance(1, quadrature.weights), strict=True)]
        action.terms += map(Expr.__mul__, action.unknowns("P_", varied), mesh.varied(gaps))
        action.enforce("λ", timing)
        acting = zip(quadrature.lobatto[:-1], quadrature.to_lobatto, strict=False)
        points = [plus(origin, advance(*each)) for each in acting]
        action.enforce("Λ", [each for point in points for each in self.constraints_at(point)])
        if not timing:
            action.add_mesh_constraint()
