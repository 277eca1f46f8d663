"""The integrator of a scheme that is given as equations."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from sympy import Symbol

from ivs_core.discrete.difference_equations import DifferenceEquations
from ivs_core.discrete.points import edges_on, points_along
from ivs_core.discrete.stencil import Stencil
from ivs_core.errors import InputError
from ivs_core.first_use import built_once
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.function import Array, Function
from ivs_core.graph.numeric import numeric
from ivs_core.integrators import interpolation
from ivs_core.integrators.integrator import Columns, Definition, Start, by_name
from ivs_core.integrators.multistep import Multistep
from ivs_core.integrators.variational import variational_integrator
from ivs_core.integrators.variational.base import VariationalIntegrator
from ivs_core.native.workspace import Workspace
from ivs_core.solver.curves import ParametricCurve
from ivs_core.solver.difference_step import difference_step
from ivs_core.solver.state import StateLayout
from ivs_core.solver.system import StepSystem


class DifferenceIntegrator(Multistep):
    def __init__(self, given: DifferenceEquations, define: Callable[[], Definition]) -> None:
        super().__init__(given, define)
        self.given, self.parameters, self.coordinates = given, given.parameters, given.stencil.names
        self.curve = ParametricCurve(self.coordinates[0])
        self.steps_are_lengths = given.spacing is not None
        self.lengths_are_x = given.spacing is None
        self.starting_points = given.stencil.edge_count
        counts = [interpolation.FEWEST_EDGES, given.stencil.edge_count - 1]
        self.conserved_from = None
        if given.conserved_from is not None:
            source = variational_integrator(given.conserved_from, dict)
            if not isinstance(source, VariationalIntegrator):
                raise InputError(
                    "The quantities of `conserved_from` must be functions of points, and this "
                    "scheme's need derivatives. Derive it with order=2."
                )
            self.conserved_from = source
            counts.append(source.layout.back_edge_count)
        self.layout = StateLayout(len(self.coordinates), 0, max(counts), ["offset"])

    def system(self) -> StepSystem:
        return difference_step(self.given, self.layout, self.curve)

    def guesses(self, states: Array, h: Array | float, parameters: Array) -> Array:
        return states[:, self.layout.last_edges(1)]

    def start_from_points(self, points: Array, parameters: Array) -> Start:
        return self._start(points, np.diff(points, axis=0), parameters)

    def subdivided(self, state: Array, behind: int, run: Workspace, parts: int) -> Workspace:
        taylor = interpolation.curve(
            self.layout, state, behind, np.ones(self.layout.back_edge_count)
        )
        edges = edges_on(taylor[1:], np.full(self.starting_points - 1, 1 / parts))
        return self._start(points_along(taylor[0], edges), edges, run["parameters"]).space

    def _start(self, points: Array, edges: Array, parameters: Array) -> Start:
        (h,) = self._spacing([*points[-2], *edges[-1], *parameters])
        if not np.isfinite(h):
            raise InputError(
                f"The scheme's `spacing` is not finite on the last two points: it is {h}. Give "
                "other starting points, or correct its formula."
            )
        space = self.stepper.workspace(h, parameters)
        space["state"][: self.layout.size], space["previous"] = points[-1], edges[-1]
        return self.start_with_back_edges(space, points, edges)

    @built_once
    def _spacing(self) -> Function:
        edge, given = Stencil(self.coordinates, 1), self.given.spacing
        spacing = edge.edges[0][0] if given is None else given
        return numeric([spacing], [*edge.symbols, *map(Symbol, self.parameters)])

    def derivatives(self, states: Array, parameters: Array) -> Columns:
        names = JetSpace(self.coordinates[0], self.coordinates[1:]).derivatives(1)
        return by_name(names, *interpolation.derivatives(self.layout, states, 1))

    def conserved(self, states: Array, parameters: Array) -> Columns:
        """The quantities of `conserved_from` on each state's back edges."""
        if (other := self.conserved_from) is None:
            return {}
        own = dict(zip(self.parameters, parameters, strict=True))
        values = np.array([own.get(name, value) for name, value in other.parameters.items()])
        count = other.starting_points - 1
        edges = states[:, self.layout.last_edges(count)].reshape(len(states), count, -1)
        newest = interpolation.newest_points(self.layout, states)[:, None]
        points = newest - np.cumsum(edges[:, ::-1], axis=1)[:, ::-1]
        return other.conserved(other.states_after(points, edges, values)[0], values)
