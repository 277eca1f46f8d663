"""The midpoint rule for a first-order Lagrangian, which is the Galerkin rule with one stage."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
from sympy import Expr

from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.continuous.linear import is_linear, projection_keeps
from ivs_core.discrete.actions.action import Action, Known
from ivs_core.discrete.framing import Framing
from ivs_core.discrete.invariance import degree_along
from ivs_core.discrete.lagrangian import DiscreteLagrangian
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.discrete.rules.galerkin.actions import PlainAction
from ivs_core.discrete.rules.rule import Rule, is_plain
from ivs_core.discrete.stencil import Vector, halfway, slopes


@attrs.frozen(eq=False)
class Midpoint(Rule):
    name = "midpoint"

    @classmethod
    def suits(cls, given: Lagrangian | DiscreteLagrangian, order: int) -> bool:
        return isinstance(given, Lagrangian) and given.order == 1 and order == 2 and is_plain(given)

    def value(self, origin: Vector, edges: Sequence[Vector]) -> Expr:
        (edge,) = edges
        return edge[0] * self.lagrangian_at(halfway(origin, edge), slopes(edge))

    def keeps(self, symmetry: Symmetry, mesh: Mesh) -> bool:
        """The flow must keep the polynomials' degree, and Gauss must integrate D B exactly."""
        jets, stages, lagrangian = self.jets, self.lanes, self.lagrangian
        if lagrangian and is_linear(lagrangian) and not projection_keeps(lagrangian, symmetry):
            return False
        degrees = (stages if mesh.varies_x else 1), stages
        return degree_along(symmetry.boundary, jets, *degrees) <= 2 * stages and all(
            degree_along(component, jets, *degrees) <= stages for component in symmetry.generator
        )

    def gives_edge(self, framing: Framing, mesh: Mesh) -> bool:
        return framing.frame is None and mesh.is_constrained and not mesh.carried

    def action(self, framing: Framing, mesh: Mesh, known: Known) -> Action:
        assert self.lagrangian is not None
        if self.gives_edge(framing, mesh):
            return PlainAction(self.lagrangian, framing, mesh, known)
        return super().action(framing, mesh, known)
