"""What the integrators on stencils of points share: momenta, and Noether's quantities."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from ivs_core.discrete.actions.variation import noether_quantity
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.framing import OutsideChart
from ivs_core.discrete.invariance import leaves_steps_alone
from ivs_core.discrete.legendre import LegendreTransform, Momenta
from ivs_core.discrete.meshes.uniform import Uniform
from ivs_core.discrete.points import edges_on, points_along, stencil_rows
from ivs_core.first_use import built_once
from ivs_core.graph.function import Array, Function, joined
from ivs_core.graph.nodes import Graph
from ivs_core.integrators import interpolation
from ivs_core.integrators.derived import Derived
from ivs_core.integrators.integrator import Columns, Definition, by_name
from ivs_core.integrators.starts.checks import StartChecks
from ivs_core.native.workspace import Workspace
from ivs_core.solver.state import StateLayout
from ivs_core.solver.system import StepSystem
from ivs_core.solver.variational.step import variational_step


class VariationalIntegrator(Derived):
    def __init__(self, discretization: Discretization, define: Callable[[], Definition]) -> None:
        super().__init__(discretization, define)
        rule, framing, mesh = discretization.rule, discretization.framing, discretization.mesh
        self.starting_points = 2 * rule.stencil.edge_count
        extras = ["mesh_multiplier"] * rule.has_mesh_multiplier(framing, mesh) + [*mesh.carried]
        self.layout = self.lay_out(extras + self.chosen_extras)
        self.steps_are_h = mesh.density(framing) == 1 and not (mesh.carried or self.is_framed)
        self.lengths_are_x = framing.edges[0][0] == rule.stencil.edges[0][0] or all(
            leaves_steps_alone(each, rule.jets) for each in discretization.symmetries
        )
        # A chord is as long as its arc to the second order, and no further.
        self.steps_are_lengths = isinstance(mesh, Uniform) and self.order == 2
        self.has_growing_mode = mesh.has_growing_mode(framing)
        self.can_hold_mesh = not (mesh.is_constrained or framing.length_spans_edges)

    @abstractmethod
    def lay_out(self, extras: list[str]) -> StateLayout: ...

    @built_once
    def legendre(self) -> LegendreTransform:
        return LegendreTransform(self.discretization)

    @built_once
    def checks(self) -> StartChecks:
        return StartChecks(self.discretization)

    def system(self) -> StepSystem:
        return variational_step(self.discretization, self.layout, self.curve, self.checks.poles)

    @built_once
    def jet_names(self) -> Sequence[str]:
        rule = self.discretization.rule
        jet = () if rule.lagrangian is None else rule.jets.symbols(self.starting_points - 1)
        return [symbol.name for symbol in jet]

    def states_after(
        self, points: Array, edges: Array, parameters: Array, multipliers: Array | float = 0.0
    ) -> tuple[Array, Momenta]:
        """The state at the end of each run of 2n points, and the momenta of its n stencils.

        `edges[run, edge]` starts at `points[run, edge]`, and `multipliers[run]` are the mesh's.
        """
        layout, count, runs = self.layout, self.starting_points // 2, len(points)
        rows = [
            np.hstack([points[:, j], edges[:, j : j + count].reshape(runs, -1)])
            for j in range(count)
        ]
        stencils = np.stack(rows, axis=1)
        found = self.legendre(stencils.reshape(runs * count, -1), parameters, np.ravel(multipliers))
        by_edges = found.by_edges.reshape(runs, count, count, layout.size)
        # The momentum of an edge is the sum of the derivatives of the stencils so far that hold it.
        totals = by_edges[:, -1].copy()
        for back in range(1, count):
            totals[:, :-back] += by_edges[:, -1 - back, back:]
        states = np.zeros((runs, layout.total))
        states[:, : layout.size] = points[:, 2 * count - 2] + edges[:, -1]
        states[:, layout.momenta] = totals[:, 0]
        states[:, layout.edge_momenta] = totals[:, 1:].reshape(runs, -1)
        states[:, layout.last_edges(count)] = stencils[:, -1, layout.size :]
        for name, value in self.discretization.mesh.carried.items():
            states[:, layout.extra(name)] = value
        return states, found

    def workspace_after(
        self, points: Array, edges: Array, parameters: Array, multiplier: float = 0.0
    ) -> tuple[Workspace, Momenta]:
        """One that stands at the last starting point. `edges` may have more digits than those."""
        self.checks.require_on_one_side(points, parameters)
        self.checks.require_in_chart(points, edges, parameters)
        (state,), found = self.states_after(points[None], edges[None], parameters, multiplier)
        state[: self.layout.size] = points[-1]
        space = self.stepper.workspace(found.h[-1], parameters)
        space["state"], space["previous"] = state, found.unknowns[-1]
        return space, found

    @np.errstate(all="ignore")
    def edges_along(self, taylor: Array, h: float, parameters: Array) -> Array:
        """The edges of a start, with spacing h, on the curve with these Taylor coefficients."""
        stencil, count = self.discretization.stencil, self.starting_points - 1
        width, shared = stencil.edge_count + 1, self.discretization.mesh.edges_in_length(stencil)
        # The last spacings need further advances. A kink in those sets a centred mesh zigzagging.
        extension = list(np.eye(count))
        for _ in range(width - 2):
            extension.append(2 * extension[-1] - extension[-2])
        sensitivity = np.array([np.mean(extension[k : k + shared], axis=0) for k in range(count)])
        logarithms, last_miss = np.zeros(count), math.inf
        for _ in range(200):
            edges = edges_on(taylor[1:], h * np.exp(extension @ logarithms))
            stencils = stencil_rows(points_along(taylor[0], edges), width, edges)
            ratios = self.curve.oriented(h / self.legendre.spacing(stencils, parameters))
            # A spacing that holds higher differences has more round-off, and stalls sooner.
            miss = np.abs(ratios - 1).max()
            if miss < 1e-12 or last_miss <= miss < 1e-7:
                return edges[:count]
            last_miss = miss
            if (ratios > 0).all():
                logarithms += np.linalg.solve(sensitivity, np.log(ratios.clip(1 / 16, 16)))
            else:
                logarithms -= math.log(16)
        raise OutsideChart(
            f"No step from the start has the invariant length h = {h:g}. The moving frame may be "
            "singular there, as it often is at rest. Use a smaller h, start elsewhere, or use "
            "derive(L, []), which needs no frame."
        )

    def conserved(self, states: Array, parameters: Array) -> Columns:
        held = states[:, : self.layout.back_edges.stop].copy()
        held[:, : self.layout.size] = interpolation.newest_points(self.layout, states)
        return by_name(self.discretization.symmetries, self._noether(joined(held, parameters)))

    @built_once
    def _noether(self) -> Function:
        graph, layout, discretization = Graph(), self.layout, self.discretization
        state, parameters = graph.inputs(layout.back_edges.stop), graph.inputs(len(self.parameters))
        symbols = [*discretization.parameter_symbols, *discretization.jets.coordinates]
        points = [
            dict(zip(symbols, parameters + layout.earlier_point(state, back), strict=True))
            for back in reversed(range(self.starting_points // 2))
        ]
        momenta = state[layout.momenta], state[layout.edge_momenta]
        quantities = [
            noether_quantity(each, points, *momenta) for each in discretization.symmetries
        ]
        return Function(state + parameters, quantities)

    def jets(self, states: Array, derivatives: Columns) -> Array:
        return np.column_stack([states[:, : self.layout.size], *derivatives.values()])

    def multipliers(
        self, states: Array, parameters: Array, derivatives: Callable[[], Columns]
    ) -> Columns:
        if "mesh_multiplier" in self.layout.extras and self.discretization.mesh.is_constrained:
            return {"mesh": states[:, self.layout.extra("mesh_multiplier")]}
        return {}
