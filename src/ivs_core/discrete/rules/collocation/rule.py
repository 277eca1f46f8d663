"""Collocation at the Gauss nodes, for a Lagrangian with higher derivatives."""

from __future__ import annotations

import attrs
from sympy import Expr, S

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.lagrangian import DiscreteLagrangian
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.discrete.rules.collocation.angle import AngleChart
from ivs_core.discrete.rules.collocation.charts import Chart, GraphChart, TangentChart
from ivs_core.discrete.rules.rule import Rule


@attrs.frozen(eq=False)
class Collocation(Rule):
    """A step joins two jets, not a stencil of points. The curve's length is ∫ `length` dx.

    Its `stencil` is only what a frame is taken on.
    """

    name = "collocation"

    length: Expr = attrs.field(default=S.One, kw_only=True)

    @classmethod
    def suits(cls, given: Lagrangian | DiscreteLagrangian, order: int) -> bool:
        return isinstance(given, Lagrangian) and given.order > 1

    @property
    def continuous(self) -> Lagrangian:
        assert self.lagrangian is not None
        return self.lagrangian

    @property
    def lanes(self) -> int:
        return self.order // 2

    @property
    def widest_section(self) -> int:
        return 2 * self.continuous.order  # The two ends of a step tell as much as so many points.

    def graph_chart(self, mesh: Mesh) -> GraphChart:
        return GraphChart.of(self.continuous, self.length, self._pace(mesh))

    def tangent_chart(self, mesh: Mesh) -> TangentChart | None:
        return TangentChart.of(self.continuous, self.length, self._pace(mesh))

    def chart(self, mesh: Mesh, *, turns: bool) -> Chart | None:
        """The one that a step with no frame is taken in, if there is any."""
        if not turns:
            return self.graph_chart(mesh)
        chart = self.tangent_chart(mesh)
        return None if chart is None or not chart.can_step else AngleChart.of(chart) or chart

    def _pace(self, mesh: Mesh) -> Expr:
        if mesh.varies_x:
            return 1 / mesh.density_at(self.jets.names, self.jets.coordinates)
        return self.length


@attrs.frozen(eq=False)
class ParametricCollocation(Collocation):
    """For a curve that may turn any way, although a load along it breaks the group's rotations."""

    name = "parametric collocation"
    turns_x = True

    @classmethod
    def suits(cls, given: Lagrangian | DiscreteLagrangian, order: int) -> bool:
        return False
