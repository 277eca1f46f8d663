"""The whole action in a moving frame, whose steps are those that `solve` takes there.

Its equations say that the action is stationary, but in jets and not in momenta, so their Jacobian
is not symmetric. A node also holds sums over the steps before it: that of the mesh's multiplier,
which vanishes since the span is free, and the integrals that are held.
"""

from __future__ import annotations

import numpy as np
from sympy import Expr, Symbol

from ivs_core.between.actions.conditions import Conditions, Pattern
from ivs_core.between.actions.whole import Curve, Posed, Role, WholeAction
from ivs_core.discrete.rules.collocation.jet import Jet, over_x
from ivs_core.first_use import built_once
from ivs_core.graph.derivatives import gradient
from ivs_core.graph.function import Array
from ivs_core.graph.nodes import Graph, Node, size_of
from ivs_core.integrators.jets.framed import FramedCollocation
from ivs_core.native.terms import Term


class FramedAction(WholeAction):
    """A step's own unknowns are the stepper's, and then its h."""

    integrator: FramedCollocation

    def __init__(self, integrator: FramedCollocation, held: int) -> None:
        super().__init__()
        self.integrator, self.chart, self.held = integrator, integrator.chart, held
        self.symbols: list[Symbol] = integrator.discretization.parameter_symbols
        self.size, self.count = integrator.layout.size, integrator.layout.sum_count
        self.node = self.count + 2 * (1 + held)
        order, constraints = self.chart.order, len(self.chart.lagrangian.constraints)
        # How many of a node's unknowns the start determines: half the phase space, the jet's
        # parameter, its place on the constraints, and the sums.
        self._from_start = order * (self.size - 1) + 2 * order + order * constraints + 1 + held
        self.roles = self._roles()

    def _roles(self) -> list[Role]:
        step, order = self.integrator.step, self.chart.order
        point = [Role(1, True, True, 0)] * self.size
        if self.integrator.curve.is_graph:
            point[0] = Role(1, True, True)
        controls = [Role(each.size, True, True, order) for each in step.passage.controls]
        return [
            *controls,
            Role(size_of(step.unknowns[len(controls) :]) + 1),
            *point,
            Role(self.count - self.size),
            Role(1, True, True),
            Role(1 + 2 * self.held),
        ]

    @built_once
    def step(self) -> Term:  # type: ignore[override]
        step, held = self.integrator.step, self.held
        inputs, graph = step.inputs, step.inputs.graph
        values, multipliers = (
            inputs.parameters[: len(self.symbols) - held],
            inputs.parameters[len(self.symbols) - held :],
        )
        span, heading, share = graph.inputs(3)
        first = [*inputs.state[: self.count], span, *multipliers, *graph.inputs(1 + held)]
        last = graph.inputs(self.node)
        (growth,) = step.parts["mesh_multiplier"]
        changes = [
            *(node for part in ("point", "jet", "mesh_multiplier") for node in step.parts[part]),
            *[graph.lift(0)] * (1 + held),
            share * (first[self.count - 1] + growth * 0.5),
            *gradient(heading * step.passage.gauss_sums()[0], multipliers),
        ]
        equations = [
            *[graph.lift(0)] * self._from_start,
            *map(Node.shaped_like, step.residuals, step.unknowns),
            inputs.h - heading * span * share,
            *(b - a - change for a, b, change in zip(first, last, changes, strict=True)),
        ]
        window = [*first, *step.unknowns, inputs.h, *last]
        return Term(window, [*values, heading, inputs.fraction], equations, share=share)

    def _end_term(self, pattern: Pattern, cost: Expr | None) -> Term:
        graph, chart, size, count = Graph(), self.chart, self.size, self.count
        node, values = graph.inputs(self.node), graph.inputs(len(self.symbols) - self.held)
        parameters = dict(zip(self.symbols, values + node[count + 1 :], strict=False))
        parametric, sums = node[: count - 1], node[-1 - self.held :]
        jet = Jet(chart, parameters, over_x(parametric, size) if chart.fixed else parametric)
        end = Conditions(chart, parameters, jet.state, pattern)
        heading, direction = graph.input(), graph.inputs(size)
        along = [graph.dot(direction, parametric[k:][:size]) for k in range(size, count - 1, size)]
        # The momenta are free across the constraints, and along a change of the jet's parameter.
        free = end.misses + end.at(chart.derived(chart.lagrangian.constraints, range(chart.order)))
        if not chart.fixed:
            free += [graph.dot(direction, jet.level(k)) for k in range(1, chart.order)]
        multipliers = graph.inputs(len(free))
        paid = graph.lift(0) if cost is None else end.cost(cost)
        pulls = gradient(graph.dot(multipliers, free) + paid, jet.state)
        momenta = jet.momenta(node[count - 1])
        equations = [
            heading * p + pull for p, pull in zip(momenta, pulls, strict=True)
        ] + end.misses
        if cost is None:
            targets, window = graph.inputs(len(along)), multipliers + node
            held = jet.at(chart.derived(chart.lagrangian.constraints, range(jet.order + 1)))
            equations += [*map(Node.__sub__, along, targets), *held, *sums]
        else:
            targets, window = graph.inputs(len(sums)), node + multipliers
            equations[:0] = [graph.lift(0)] * self._from_start
            equations += map(Node.__sub__, sums, targets)
        data = [*values, heading, *end.data, *direction, *targets]
        return Term(window, data, equations, [paid, *end.tangent])

    def data(self, posed: Posed) -> list[Array]:
        ends, values = posed.problem.ends, [*posed.problem.parameters, posed.heading]
        (first, last), (at_start, at_end) = posed.patterns, posed.gauges
        return [
            np.array([*values, *first.data(ends.start), *at_start]),
            np.array([*values, 1.0]),
            np.array(
                [*values, *last.data(ends.end), *at_end[: self.size], 0, *ends.integrals.values()]
            ),
        ]

    def gauge(self, state: Array) -> Array:
        """Its tangent, and each derivative's part along that, which fix the jet's parameter."""
        derivatives = state[self.size : self.count - 1].reshape(-1, self.size)
        direction = derivatives[0] / np.linalg.norm(derivatives[0])
        return np.append(direction, derivatives @ direction)

    def states(self, curve: Curve) -> Array:
        edges = np.diff(curve.points, axis=0)
        return np.hstack([curve.nodes[:, : self.count], np.vstack([edges, edges[-1]])])
