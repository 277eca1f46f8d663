"""The multistep scheme of a second-order Lagrangian, or of a user's formula with no velocity."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from sympy import Symbol

from ivs_core.continuous.noether import first_integral
from ivs_core.discrete.points import points_along, stencil_rows
from ivs_core.errors import warn
from ivs_core.first_use import built_once
from ivs_core.graph.function import Array, Function, joined
from ivs_core.graph.numeric import numeric
from ivs_core.integrators import interpolation
from ivs_core.integrators.integrator import Columns, Start, by_name
from ivs_core.integrators.multistep import Multistep
from ivs_core.integrators.starts.series import SeriesStart
from ivs_core.integrators.variational.base import VariationalIntegrator
from ivs_core.native.workspace import Workspace
from ivs_core.solver.state import StateLayout


class WideStencil(Multistep, VariationalIntegrator):
    def lay_out(self, extras: list[str]) -> StateLayout:
        back_edges = max(interpolation.FEWEST_EDGES, self.starting_points - 1)
        size, count = len(self.coordinates), self.starting_points // 2
        return StateLayout(size, count, back_edges, [*extras, "offset"])

    def guesses(self, states: Array, h: Array | float, parameters: Array) -> Array:
        layout, known = self.layout, self.starting_points // 2 - 1
        edges, following = states[:, layout.last_edges(known)], states[:, layout.last_edges(1)]
        covered = edges.reshape(len(states), known, layout.size).sum(axis=1)
        origins = interpolation.newest_points(layout, states) - covered
        if known:
            following = 2 * following - states[:, layout.last_edges(2)][:, : layout.size]
        return self.legendre.guesses(np.hstack([origins, edges, following]), parameters)

    def start_from_points(self, points: Array, parameters: Array) -> Start:
        self.curve.require_ordered(points)
        start = self._start(points, np.diff(points, axis=0), parameters)
        if len(points) > 2 and self.discretization.mesh.is_constrained:
            spacings = self.legendre.spacing(stencil_rows(points, len(points) // 2 + 1), parameters)
            if (spread := np.abs(spacings / start.space["h"] - 1).max()) > 1e-3:
                warn(
                    f"The starting points' spacings differ by {spread:.1%}, as the group measures "
                    "length, and the mesh goes on with the last. That costs accuracy: space them "
                    "equally, or start from `initial`."
                )
        return start

    def start_from_jet(self, jet: Array, h: float, parameters: Array) -> Start:
        self.checks.require_direction(h)
        edges = self._series.edges(jet, h, parameters, self.edges_along)
        return self._start(points_along(jet[: self.layout.size], edges), edges, parameters)

    @built_once
    def _series(self) -> SeriesStart:
        return SeriesStart(self.discretization)

    def subdivided(self, state: Array, behind: int, run: Workspace, parts: int) -> Workspace:
        layout, parameters, mesh = self.layout, run["parameters"], self.discretization.mesh
        h = mesh.target(run["h"], {name: state[layout.extra(name)] for name in mesh.carried})
        # The points lie on the curve more smoothly than they are spaced along it.
        lengths = self.curve.lengths(state[layout.back_edges].reshape(-1, layout.size))
        taylor = interpolation.curve(layout, state, behind, h * lengths / lengths.mean())
        edges = self.edges_along(taylor, h / parts, parameters)
        multiplier = state[layout.extra("mesh_multiplier")]
        return self._start(points_along(taylor[0], edges), edges, parameters, multiplier).space

    def _start(
        self, points: Array, edges: Array, parameters: Array, multiplier: float = 0.0
    ) -> Start:
        space, found = self.workspace_after(points, edges, parameters, multiplier)
        if self.discretization.framing.element and len(found.unknowns) > 1:
            # A frame that holds second differences must be guessed to second order at once.
            local = slice(self.layout.size, len(space["previous"]))
            space["history"][local] = (found.unknowns[-1] - found.unknowns[-2])[local]
        return self.start_with_back_edges(space, points, edges)

    def derivatives(self, states: Array, parameters: Array) -> Columns:
        order = self.starting_points - 1 if self.jet_names else 1
        values = np.hstack(interpolation.derivatives(self.layout, states, order))
        if not np.isfinite(values).all():
            raise self.curve.no_slopes("stands still")
        return by_name(self.discretization.jets.symbols(order)[self.layout.size :], values)

    def first_integrals(
        self, states: Array, parameters: Array, derivatives: Callable[[], Columns]
    ) -> Columns:
        if not (integrals := self.discretization.integrals):
            return {}
        jets = self.jets(states, derivatives())
        headings = np.sign(interpolation.rates(self.layout, states)[:, :1])
        return by_name(integrals, self._integrals(joined(jets, headings, parameters)))

    @built_once
    def _integrals(self) -> Function:
        lagrangian, heading = self.discretization.rule.lagrangian, Symbol("±")
        assert lagrangian is not None
        slopes = lagrangian.jets.derivatives(1)
        integrals = [
            self.curve.continued(first_integral(lagrangian, symmetry), slopes, heading)
            for symmetry in self.discretization.integrals
        ]
        symbols = [*map(Symbol, self.jet_names), heading, *map(Symbol, self.parameters)]
        return numeric(integrals, symbols)
