"""The whole action with no frame. Its equations are its gradient, so their Jacobian is symmetric.

A step's term is the Gauss sum of the Lagrangian, with momenta that tie its end to the next node.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from sympy import Expr, Symbol

from ivs_core.between.actions.conditions import Conditions, Pattern, Redundancy
from ivs_core.between.actions.piecewise import PiecewiseAction
from ivs_core.between.actions.whole import Curve, Posed, Problem, Role
from ivs_core.between.ends import End
from ivs_core.between.newton.chain import Band
from ivs_core.between.newton.inertia import negative_eigenvalues
from ivs_core.discrete.rules.collocation.jet import Jet
from ivs_core.discrete.rules.collocation.passage import Passage
from ivs_core.first_use import BUILDING
from ivs_core.graph.derivatives import gradient
from ivs_core.graph.function import Array
from ivs_core.graph.nodes import Graph, Node
from ivs_core.integrators.jets.plain import PlainCollocation
from ivs_core.native.terms import Term


class PlainAction(PiecewiseAction):
    integrator: PlainCollocation
    is_symmetric = True

    def __init__(self, integrator: PlainCollocation, held: int) -> None:
        super().__init__()
        self.integrator, self.chart = integrator, integrator.stepping
        self.stages = integrator.rule.lanes
        self.symbols: Sequence[Symbol] = integrator.discretization.parameter_symbols
        self.count, self.held = len(self.chart.state), held
        self.node = self.count + 1 + held
        self.step, self.roles = self._step_term(), self._roles()
        self.control_count = self.stages * len(self.chart.controls)
        self._staged = self.control_count + self.stages * len(self.chart.control_conditions)
        self._primal = self.by_role("is_primal")
        self._redundancies: dict[Pattern, Redundancy] = {}

    def _inputs(self, graph: Graph) -> tuple[list[Node], list[Node], dict[Symbol, Node]]:
        """A node, the problem's parameters, and all of the Lagrangian's."""
        node, values = graph.inputs(self.node), graph.inputs(len(self.symbols) - self.held)
        return node, values, dict(zip(self.symbols, values + node[self.count + 1 :], strict=True))

    def _step_term(self) -> Term:
        graph, chart, count = Graph(self.stages), self.chart, self.count
        (first, values, parameters), last = self._inputs(graph), graph.inputs(self.node)
        (heading, share), momenta = graph.inputs(2), graph.inputs(self.node)
        passage = Passage(chart, parameters, first[:count], heading * first[count] * share)
        cost, conditions = passage.gauss_sums()
        value, changes = heading * (cost + conditions), passage.changes_before_jump
        own = list(passage.controls + passage.multipliers)
        if chart.projects:
            amounts, impulses = (graph.inputs(len(chart.state_conditions)) for _ in range(2))
            end = Jet(chart, parameters, last[:count])
            jump = [graph.lift(0)] * chart.fixed + end.reaction(amounts)[chart.fixed :]
            changes = list(map(Node.__add__, changes, jump))
            value += graph.dot(impulses, end.at(chart.state_conditions))
            own += amounts + impulses
        gaps = list(map(Node.__sub__, last, first))
        value += graph.dot(momenta, [*map(Node.__sub__, gaps, changes), *gaps[count:]])
        window = [*first, *own, *momenta, *last]
        slopes = list(map(Node.shaped_like, gradient(value, window), window))
        readings = [
            heading * cost,
            *(-heading * each for each in slopes[:count]),
            *(heading * each for each in slopes[-self.node :][:count]),
            *(rate.widened() for rate in passage.rates),
        ]
        return Term(window, [*values, heading], slopes, readings, share)

    def _roles(self) -> list[Role]:
        chart, size = self.chart, self.integrator.layout.size
        conditions = len(chart.state_conditions) * chart.projects

        def primal(symbol: Symbol, lanes: int) -> Role:
            if symbol in chart.lagrangian.jets.coordinates:
                is_x = chart.fixed and symbol == chart.space.x
                return Role(lanes, True, True, None if is_x else 0)
            place = chart.space.place_of(symbol)
            # An angle is a first derivative.
            shift = len(chart.space.dependent) + chart.fixed < size
            return Role(lanes, True, True, place and place[1] + shift)

        return [
            *(primal(symbol, self.stages) for symbol in chart.controls),
            *[Role(self.stages)] * len(chart.control_conditions),
            *[Role(is_primal=True)] * conditions,
            *[Role()] * (conditions + self.node),
            *(primal(symbol, 1) for symbol in chart.state),
            Role(is_primal=True, is_measured=True),
            *[Role()] * self.held,
        ]

    def _end_term(self, pattern: Pattern, cost: Expr | None) -> Term:
        graph = Graph()
        node, values, parameters = self._inputs(graph)
        end = Conditions(self.chart, parameters, node[: self.count], pattern)
        paid = graph.lift(0) if cost is None else end.cost(cost)
        if cost is None:
            misses = end.misses + end.at(self.chart.state_conditions)
            totals, multipliers = graph.inputs(self.held), graph.inputs(len(misses))
            value = graph.dot(multipliers, misses) - graph.dot(node[self.count + 1 :], totals)
            window = multipliers + node
        else:
            totals, multipliers = [], graph.inputs(len(end.misses))
            value, window = graph.dot(multipliers, end.misses) + paid, node + multipliers
        return Term(
            window, values + end.data + totals, gradient(value, window), [paid, *end.tangent]
        )

    def data(self, posed: Posed) -> list[Array]:
        ends, values = posed.problem.ends, posed.problem.parameters.tolist()
        first, last = posed.patterns
        return [
            np.array([*values, *first.data(ends.start), *ends.integrals.values()]),
            np.array([*values, posed.heading]),
            np.array([*values, *last.data(ends.end)]),
        ]

    def posed(self, problem: Problem, heading: float, states: Array) -> Posed:
        """`states` are near those of the solution, and tell which conditions are redundant."""
        first = self._pattern(problem.ends.start, states[0], problem)
        return Posed(
            self, problem, (first, self._pattern(problem.ends.end, states[-1], problem)), heading
        )

    def _pattern(self, end: End, state: Array, problem: Problem) -> Pattern:
        pattern = Pattern.of(end)
        if not self.chart.lagrangian.constraints:
            return pattern
        with BUILDING:
            if pattern not in self._redundancies:
                self._redundancies[pattern] = Redundancy(self.chart, self.symbols, pattern)
        parameters = np.append(problem.parameters, np.zeros(self.held))
        return self._redundancies[pattern].independent(end, state[: self.count], parameters)

    # What a curve says

    def states(self, curve: Curve) -> Array:
        """Each has the edge and the controls of the step ahead, as a guess for dense output."""
        count, layout, points = self.count, self.integrator.layout, curve.points
        states, controls = np.empty((len(points), layout.total)), layout.parts["controls"]
        states[:, :count] = curve.nodes[:, :count]
        states[0, count : 2 * count] = curve.readings[0, 1 : 1 + count]
        states[1:, count : 2 * count] = curve.readings[:, 1 + count : 1 + 2 * count]
        staged = self._at_stages(curve)[:, : len(self.chart.controls)]
        states[:-1, controls], states[-1, controls] = staged[..., 0], staged[-1, :, -1]
        states[:-1, layout.back_edges] = points[1:] - points[:-1]
        states[-1, layout.back_edges] = states[-2, layout.back_edges]
        return states

    def value(self, curve: Curve) -> float:
        held = list(curve.posed.problem.ends.integrals.values())
        return float(curve.readings[:, 0].sum() - curve.multipliers @ held + curve.at_ends[1, 0])

    def primal(self, posed: Posed, steps: int) -> Array:
        """1 for each unknown that is no multiplier."""
        return posed.shape.repeated(self._primal, steps)

    def index(self, curve: Curve) -> int:
        return self.index_of(curve.equations().jacobian(curve.unknowns), curve.posed)

    def index_of(self, hessian: Band, posed: Posed) -> int:
        """Each multiplier adds a negative eigenvalue that lowers no action.

        A step's copy of an integral's multiplier and the tie that holds it add only one together.
        """
        shape = posed.shape
        steps = shape.step_count(len(hessian.columns))
        multipliers = np.count_nonzero(self.primal(posed, steps) == 0) - steps * self.held
        return negative_eigenvalues(hessian, shape) - int(multipliers)
