"""One step of collocation as a graph, with its stages in the lanes.

The step's action is the Gauss sum of the Lagrangian, with multipliers that hold the contact
conditions at the nodes. Those multipliers are the stages' momenta. Both they and the stages' states
follow from the controls level by level, so only the controls and their conditions' multipliers are
unknown.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from sympy import Expr, Symbol

from ivs_core.continuous.lagrangian import is_forced
from ivs_core.continuous.work import virtual_work
from ivs_core.discrete.rules.collocation.charts import Chart
from ivs_core.discrete.rules.collocation.jet import Jet
from ivs_core.discrete.rules.galerkin.quadrature import gauss, legendre_term, weights_at
from ivs_core.graph.constants import Matrix, matrix_of
from ivs_core.graph.derivatives import gradient
from ivs_core.graph.nodes import Node
from ivs_core.graph.translate import translate


class Passage:
    """The way from a state through `step` in τ. It adds `changes` to the state."""

    def __init__(
        self, chart: Chart, parameters: Mapping[Symbol, Node], state: Sequence[Node], step: Node
    ) -> None:
        graph = self.graph = step.graph
        self.chart, self.parameters, self.state, self.step = chart, parameters, state, step
        self.controls = graph.inputs(len(chart.controls), wide=True)
        self.multipliers = graph.inputs(len(chart.control_conditions), wide=True)
        self.unknowns = self.controls + self.multipliers
        self._weights = step * graph.lane_constants(gauss(graph.lanes).weights)
        self._stages = dict(zip(chart.controls, self.controls, strict=True))
        self.rates: list[Node] = []
        self.changes: list[Node] = []
        for symbol, start, rate in reversed(
            list(zip(chart.state, state, chart.rates, strict=True))
        ):
            self.rates[:0] = self._at([rate])
            self._stages[symbol] = self._staged(start, self.rates[0])
            self.changes.insert(0, self.integral(self.rates[0]))
        self.changes_before_jump = self.changes
        self._projection = None
        if chart.projects:
            self._projection = _Projection(chart, parameters, state, self.changes)
            self.unknowns += self._projection.unknowns
            self.changes = self._projection.changes

    def integral(self, rate: Node) -> Node:
        return self.step if rate.equals(1) else (self._weights * rate).total()

    def integral_over_x(self, integrand: Expr) -> Node:
        return self.integral(self._at([integrand * self.chart.speed])[0])

    def gauss_sums(self) -> tuple[Node, Node]:
        """That of the Lagrangian, and that of the controls' conditions with their multipliers."""
        cost, *conditions = self._integrands()
        return self.integral(cost), self.integral(self.graph.dot(self.multipliers, conditions))

    def _integrands(self) -> list[Node]:
        chart = self.chart
        return self._at([chart.integrand * chart.speed, *chart.control_conditions])

    @property
    def values(self) -> Mapping[Symbol, Node]:
        """Of the parameters, and of the chart's symbols at the stages."""
        return {**self.parameters, **self._stages}

    def state_at(self, share: Node) -> dict[Symbol, Node]:
        """At a share of the step."""
        weights, parts = weights_at(share)[1], zip(self.state, self.rates, strict=True)
        values = [start + self.step * (weights * rate).total() for start, rate in parts]
        return dict(zip(self.chart.state, values, strict=True))

    def highest_term(self, rate: Node) -> Node:
        """The last Legendre coefficient of a rate, times the step."""
        return self.step * legendre_term(rate, self.graph.lanes - 1)

    def _at(self, formulas: Sequence[Expr]) -> list[Node]:
        return translate(self.graph, formulas, self.values)

    def _staged(self, start: Node, rate: Node) -> Node:
        offsets = (self._weights * rate).mixed(_shares(self.graph.lanes))
        return (start + offsets).widened().held()

    def equations(self, momenta: Sequence[Node]) -> tuple[list[Node], list[Node]]:
        """One for each unknown, and the changes of these momenta."""
        chart, graph, projection = self.chart, self.graph, self._projection
        pushes = [graph.lift(0)] * len(momenta) if projection is None else projection.first_push
        cost, *conditions = self._integrands()
        if is_forced(chart.lagrangian):
            (speed,) = self._at([chart.speed])
            cost += speed * virtual_work(chart.lagrangian, self.values)
        variables = [*(self._stages[symbol] for symbol in chart.state), *self.controls]
        slopes = gradient((cost + graph.dot(self.multipliers, conditions)).total(), variables)
        # A level's rates hold only higher levels, so its momenta are known when it is reached.
        for level in chart.levels:
            starts = map(Node.__add__, momenta[level], pushes[level])
            staged = list(map(self._staged, starts, slopes[level]))
            work = gradient(graph.dot(staged, self.rates[level]).total(), variables + staged)
            slopes = [a - b for a, b in zip(slopes, work, strict=False)]
        changes = [push + self.integral(force) for push, force in zip(pushes, slopes, strict=False)]
        equations = slopes[len(momenta) :] + conditions
        if projection is not None:
            closing, last_push = projection.equations(list(map(Node.__add__, momenta, changes)))
            equations, changes = equations + closing, list(map(Node.__add__, changes, last_push))
        return list(map(Node.shaped_like, equations, self.unknowns)), changes

    def guesses(self, controls: Sequence[Node]) -> list[Node]:
        """For the unknowns, from values of the controls somewhere near."""
        zeros = [self.graph.lift(0)] * (len(self.unknowns) - len(controls))
        return list(map(Node.shaped_like, [*controls, *zeros], self.unknowns))


class _Projection:
    """Collocation keeps the state's conditions to its order, and a last jump makes them exact.

    The jump is along their gradients, and is part of the action. So the momenta must not see it,
    which a push across the conditions at the start ensures.
    """

    def __init__(
        self,
        chart: Chart,
        parameters: Mapping[Symbol, Node],
        state: Sequence[Node],
        changes: Sequence[Node],
    ) -> None:
        graph, count = state[0].graph, len(chart.state_conditions)
        self._jump = graph.inputs(len(state) - chart.fixed)
        self._amounts, impulses = graph.inputs(count), graph.inputs(count)
        self.unknowns = self._jump + self._amounts + impulses
        self.first_push = Jet(chart, parameters, state).reaction(impulses)
        self._moved = slice(chart.fixed, None)
        self.changes = [
            *changes[: chart.fixed],
            *map(Node.__add__, changes[self._moved], self._jump),
        ]
        self._end = Jet(chart, parameters, list(map(Node.__add__, state, self.changes)))

    def equations(self, momenta: Sequence[Node]) -> tuple[list[Node], list[Node]]:
        """One for each unknown, and what the jump adds to the momenta that arrive."""
        end, count = self._end, len(self._amounts)
        normal = end.reaction(self._amounts)[self._moved]
        arriving = [each.held() for each in momenta[self._moved]]
        work = end.graph.dot(arriving, normal)
        slopes = gradient(work, [*self._amounts, *end.state, *arriving])
        misses = [a - b for a, b in zip(self._jump, normal, strict=True)]
        equations = [*misses, *end.at(end.chart.state_conditions), *slopes[:count]]
        return equations, [-each for each in slopes[count : count + len(end.state)]]


def _shares(stages: int) -> Matrix:
    """μᵢⱼ = aᵢⱼ/bⱼ, rounded so that μᵢⱼ + μⱼᵢ is exactly 1, which is what conserves the momenta.

    The device is from Antoñana, Makazaga and Murua, "Reducing and monitoring round-off error
    propagation for symplectic implicit Runge-Kutta schemes".
    """
    quadrature = gauss(stages)
    below = np.tril(np.divide(quadrature.to_nodes, quadrature.weights), -1)
    shares = below + np.triu(1 - below.T, 1) + np.eye(stages) / 2
    return matrix_of(shares)
