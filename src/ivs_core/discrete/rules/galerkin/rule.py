"""The Galerkin rule with Gauss quadrature, of twice the order of its number of stages."""

from __future__ import annotations

from typing import Self

import attrs

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.actions.action import Action, Known
from ivs_core.discrete.actions.written import WrittenAction
from ivs_core.discrete.framing import Framing
from ivs_core.discrete.lagrangian import DiscreteLagrangian
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.discrete.rules.galerkin.actions import FramedAction, PlainAction
from ivs_core.discrete.rules.galerkin.midpoint import Midpoint
from ivs_core.discrete.rules.galerkin.written import write_stages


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
        write_stages(self, action)
