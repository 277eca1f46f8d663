"""Difference equations as the stepper sees them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from sympy import Expr, Symbol

from ivs_core.discrete.stencil import Stencil
from ivs_core.errors import InputError
from ivs_core.first_use import built_once
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.function import Array, Function
from ivs_core.graph.nodes import Graph, Node
from ivs_core.graph.numeric import numeric
from ivs_core.graph.translate import translate
from ivs_core.integrators import interpolation as trail
from ivs_core.integrators.integrator import Columns, Dynamics, Start
from ivs_core.integrators.starts.edges import conserved_on, edges_on, interpolating_start
from ivs_core.integrators.variational import VariationalDynamics
from ivs_core.native.workspace import Workspace
from ivs_core.solver.gauges import difference_gauges
from ivs_core.solver.guards import onward
from ivs_core.solver.system import Inputs, StateLayout, StepSystem

STEP = Symbol("h")


class DifferenceDynamics(Dynamics):
    """`equations` and `spacing` are in the stencil's origin and edges. The last edge is unknown."""

    turns_x = True

    def __init__(
        self,
        stencil: Stencil,
        equations: Sequence[Expr],
        spacing: Expr | None,
        parameters: Mapping[str, float],
        lender: VariationalDynamics | None,
    ) -> None:
        self.stencil, self.equations, self.spacing = stencil, equations, spacing
        self.parameters, self.lender, self.coordinates = parameters, lender, stencil.names
        self.starting_points = stencil.edge_count
        edges = max(
            trail.FEWEST_EDGES, stencil.edge_count - 1, lender.layout.trail_edges if lender else 0
        )
        self.layout = StateLayout(len(stencil.names), False, 0, edges, ("offset",))

    def system(self) -> StepSystem:
        graph, layout, known = Graph(), self.layout, self.stencil.edge_count - 1
        inputs = Inputs(graph, layout, len(self.parameters))
        edge = graph.inputs(layout.size)
        symbols = [STEP, *self.stencil.symbols, *map(Symbol, self.parameters)]

        def values(newest: Sequence[Node], back: int = 0) -> dict[Symbol, Node]:
            """On the stencil that ends with this edge, or on the one `back` steps before it."""
            edges = [*inputs.state[layout.last_edges(known + back)], *newest]
            stencil = [*layout.earlier_point(inputs.state, known + back), *edges]
            nodes = [inputs.h, *stencil[: len(self.stencil.symbols)], *inputs.parameters]
            return dict(zip(symbols, nodes, strict=True))

        backs = (2, 1, 0) if known + 2 <= layout.trail_edges else ()
        recent = [values(inputs.solved_edge, back) for back in backs]
        return StepSystem(
            inputs,
            edge,
            translate(graph, self.equations, values(edge)),
            [*edge, *inputs.next_trail(edge), graph.lift(0)],
            onward(inputs, edge),
            difference_gauges(self.equations, recent, inputs.solved_edge),
            dict(zip(edge, inputs.extrapolated_edge(), strict=True)),
        )

    def subdivided(self, state: Array, behind: int, run: Workspace, parts: int) -> Workspace:
        taylor = trail.curve(self.layout, state, behind, np.ones(self.layout.trail_edges))
        edges = edges_on(taylor[1:], np.full(self.starting_points - 1, 1 / parts))
        points = taylor[0] + np.cumsum([0 * edges[0], *edges], axis=0)
        return self.start(points, edges, run["parameters"]).space

    def start(self, points: Array, edges: Array, parameters: Array) -> Start:
        h = (
            edges[-1, 0]
            if self.spacing is None
            else self._spacing([*points[-2], *edges[-1], *parameters])[0]
        )
        if not np.isfinite(h):
            raise InputError("The scheme's `spacing` is not finite on the last two points.")
        space = self.machine.workspace(h, parameters)
        space["state"][: self.layout.size], space["previous"] = points[-1], edges[-1]
        return interpolating_start(self, space, points, edges)

    @built_once
    def _spacing(self) -> Function:
        return numeric(
            [self.spacing], [*Stencil(self.coordinates, 1).symbols, *map(Symbol, self.parameters)]
        )

    def guesses(self, states: Array, parameters: Array) -> Array:
        return states[:, self.layout.last_edges(1)]

    def derivatives(self, states: Array, parameters: Array) -> Columns:
        (slopes,) = trail.derivatives(self.layout, states, 1)
        names = JetSpace(self.coordinates[0], self.coordinates[1:]).derivatives(1)
        return {symbol.name: column for symbol, column in zip(names, slopes.T, strict=True)}

    def conserved(self, states: Array, parameters: Array) -> Columns:
        """The lender's quantities on each state's trail."""
        if self.lender is None:
            return {}
        own = dict(zip(self.parameters, parameters, strict=True))
        lent = np.array(
            [own.get(name, value) for name, value in self.lender.plan.parameters.items()]
        )
        count = 2 * self.lender.plan.stencil.edge_count - 1
        edges = states[:, self.layout.last_edges(count)].reshape(len(states), count, -1)
        points = (
            trail.newest_points(self.layout, states)[:, None]
            - np.cumsum(edges[:, ::-1], axis=1)[:, ::-1]
        )
        return conserved_on(self.lender, points, edges, lent)

    def guarantees(self) -> Mapping[str, Mapping[str, str]]:
        return {}
