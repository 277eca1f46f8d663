"""The Galerkin rule with Gauss quadrature, of twice the order of its number of stages."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Self

import attrs
from sympy import Add, Expr, Float, S, Symbol

from ivs_core.algebra.derivation import partial
from ivs_core.continuous.lagrangian import Lagrangian, is_forced, total_forces
from ivs_core.continuous.linear import is_linear, one_form
from ivs_core.discrete.actions.action import Action, Known
from ivs_core.discrete.actions.written import WrittenAction
from ivs_core.discrete.framing import Framing
from ivs_core.discrete.lagrangian import DiscreteLagrangian
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.discrete.rules.galerkin.actions import FramedAction, PlainAction
from ivs_core.discrete.rules.galerkin.midpoint import Midpoint
from ivs_core.discrete.rules.galerkin.quadrature import gauss
from ivs_core.discrete.stencil import Vector, plus
from ivs_core.formulas.indexed import at_point, point_symbols


@attrs.frozen(eq=False)
class Galerkin(Midpoint):
    """Its `value` stays that of one stage, which is enough to check a frame with."""

    name = "galerkin"

    @classmethod
    def suits(cls, given: Lagrangian | DiscreteLagrangian, order: int) -> bool:
        return isinstance(given, Lagrangian) and given.order == 1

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
        """V1_u is the rate of u at the first Gauss node, and Q1_u the impulse of the forces."""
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

        first, last = self._write_jumps(action)
        origin, edge = (
            plus(origin, first),
            plus(edge, [-a - b for a, b in zip(first, last, strict=True)]),
        )
        stages, timing, pushes = [], [], []
        nodes = zip(quadrature.weights, quadrature.nodes, quadrature.to_nodes, rates, strict=True)
        for stage, (weight, node, row, rate) in enumerate(nodes, start=1):
            point = plus(origin, advance(node, row))
            density = mesh.density_at(self.jets.names, point)
            velocity = [part / density for part in rate[-count:]]
            stages.append(weight * density * self.lagrangian_at(point, velocity))
            timing += [part - density for part in rate[:-count]]
            pushes += self._virtual_work(
                action, stage, (*point, *velocity), duration * weight * density
            )
        ends = (
            (action.framing.origin, first),
            (plus(action.framing.origin, *action.framing.edges), last),
        )
        of_jumps = [self._action_of_jump(*each) for each in ends]
        action.terms.append(duration * Add(*stages) + Add(*action.framing.zeta, *pushes, *of_jumps))
        gaps = [a - b for a, b in zip(edge, advance(1, quadrature.weights), strict=True)]
        action.terms += map(Expr.__mul__, action.unknowns("P_", varied), mesh.varied(gaps))
        action.enforce("λ", timing)
        acting = zip(quadrature.lobatto[:-1], quadrature.to_lobatto, strict=False)
        points = [plus(origin, advance(*each)) for each in acting]
        action.enforce("Λ", [each for point in points for each in self.constraints_at(point)])
        if not timing:
            action.add_mesh_constraint()

    def _virtual_work(
        self, action: WrittenAction, stage: int, jet: Vector, time: Expr
    ) -> list[Expr]:
        """Terms whose variation is the virtual work of the forces, which act for so long."""
        assert self.lagrangian is not None
        if not is_forced(self.lagrangian):
            return []
        jets, forces = self.jets, total_forces(self.lagrangian)
        values = dict(zip(jets.symbols(1), jet, strict=True))
        of_x = -Add(*map(Expr.__mul__, forces, jets.derivatives(1)))
        impulses = action.unknowns(f"Q{stage}_", jets.names)
        for impulse, force in zip(impulses, [of_x, *forces], strict=True):
            action.define(impulse, time * force.xreplace(values))
        return list(map(Expr.__mul__, impulses, jet))

    def _write_jumps(self, action: WrittenAction) -> tuple[Vector, Vector]:
        """The one before the curve and the one after it, which are 0 unless L is linear."""
        assert self.lagrangian is not None
        if not is_linear(self.lagrangian):
            none = (S.Zero,) * len(self.jets.names)
            return none, none
        names = self.jets.names
        jumps, ends = action.unknowns("J_", names[1:]), point_symbols(names[1:], 1)
        for jump, end, momentum in zip(jumps, ends, one_form(self.lagrangian), strict=True):
            action.stated[jump] = functools.partial(_miss, end, at_point(momentum, names, 1))
        return (S.Zero, *jumps), (S.Zero, *((-1) ** self.lanes * jump for jump in jumps))

    def _action_of_jump(self, point: Vector, jump: Vector) -> Expr:
        assert self.lagrangian is not None
        if not any(jump):
            return S.Zero
        values = dict(zip(self.jets.coordinates, point, strict=True))
        form = (each.xreplace(values) for each in one_form(self.lagrangian))
        return Add(*map(Expr.__mul__, form, jump[1:]))


def _miss(end: Symbol, wanted: Expr, lagrangian: Expr) -> Expr:
    return partial(lagrangian, end) - wanted
