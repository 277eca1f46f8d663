"""What a jet says of the continuous motion. Its arrays have a row for each state."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from sympy import Symbol

from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.lagrangian import is_forced, total_forces
from ivs_core.discrete.rules.collocation.charts import Chart
from ivs_core.discrete.rules.collocation.jet import Jet, over_x
from ivs_core.errors import InputError, IVSError
from ivs_core.first_use import built_once
from ivs_core.formulas.formula import write_formula
from ivs_core.graph.derivatives import gradient
from ivs_core.graph.function import EPSILON, Array, Function, joined
from ivs_core.graph.nodes import Graph, Node
from ivs_core.graph.roots import find_roots
from ivs_core.integrators.derived import CONSTRAINT_MARGIN


class Motion:
    """A row of `jets` holds the values of `chart.symbols(2n − 1)`."""

    def __init__(self, chart: Chart, parameters: Sequence[Symbol]) -> None:
        self.chart, self.parameters = chart, parameters
        self.size = len(chart.lagrangian.jets.names)

    def function(self, outputs: Callable[..., Sequence[Node]], extras: int = 0) -> Function:
        """Of a jet, so many further numbers, and the parameters."""
        graph = Graph()
        nodes = graph.inputs(len(self.chart.symbols(2 * self.chart.order - 1)))
        more, values = graph.inputs(extras), graph.inputs(len(self.parameters))
        jet = Jet(self.chart, dict(zip(self.parameters, values, strict=True)), nodes)
        return Function(nodes + more + values, outputs(jet, *more))

    @built_once
    def over_x(self) -> Function:
        """x, u, u_x, u_xx, …"""
        return self.function(
            lambda jet: jet.nodes if self.chart.fixed else over_x(jet.nodes, self.size)
        )

    @built_once
    def tangents(self) -> Function:
        """The derivative of each coordinate by the length."""

        def tangent(jet: Jet) -> list[Node]:
            (length,) = jet.at([self.chart.length])
            return [rate / length for rate in jet.rates(jet.nodes[: self.size])]

        return self.function(tangent)

    def noether(self, symmetries: Sequence[Symmetry]) -> Function:
        """The quantities of L + multiplier · pace, from a jet and that multiplier."""

        def quantities(jet: Jet, multiplier: Node) -> list[Node]:
            momenta = jet.momenta(multiplier)
            return [jet.noether(symmetry, momenta) for symmetry in symmetries]

        return self.function(quantities, 1)

    def require_on_constraints(self, jets: Array, parameters: Array) -> None:
        if not (constraints := self.chart.lagrangian.constraints):
            return
        values, bounds = self._conditions.with_bounds(arguments := joined(jets, parameters))
        # A component such as cos(π/2) is zero only to the round-off of the whole jet.
        slopes = np.abs(self._conditions.jacobian(arguments))[..., 1 : jets.shape[1]].sum(axis=-1)
        bounds = bounds + slopes * np.abs(jets[:, 1:]).max(axis=1, keepdims=True)
        for start, row in np.argwhere(~(np.abs(values) <= CONSTRAINT_MARGIN * EPSILON * bounds)):
            order, index = divmod(int(row), len(constraints))
            what = f"derivative of order {order}" if order else "value"
            raise InputError(
                f"The start violates the constraint {write_formula(constraints[index])} = 0: its "
                f"{what} is {values[start, row]:.3g}. Give derivatives of a curve that lies on "
                "it, to full precision."
            )

    @built_once
    def _conditions(self) -> Function:
        return self.function(lambda jet: jet.at(self.chart.conditions(range(jet.order + 1))))

    def continued(self, jets: Array, parameters: Array) -> tuple[Array, Array]:
        """The next derivatives, and the λ of L + λ·c for each unit of length."""
        width, count = len(self.chart.space.dependent), len(self.chart.lagrangian.constraints)
        guesses = np.zeros((len(jets), len(self._equations.unknowns)))
        roots, found = find_roots(self._equations, guesses, joined(jets, parameters))
        if not found.all():
            raise IVSError(
                f"The Lagrangian determines no motion at {self.chart.state[0]} = "
                f"{jets[np.argmin(found), 0]:.6g}: it is not finite there, or it is degenerate, "
                "which means that its equations cannot be solved for the highest derivatives."
            )
        return roots[:, :width], roots[:, width : width + count]

    @built_once
    def _equations(self) -> Function:
        graph, chart = Graph(), self.chart
        known = graph.inputs(len(chart.symbols(2 * chart.order - 1)))
        values, top = graph.inputs(len(self.parameters)), graph.inputs(len(chart.space.dependent))
        multipliers = graph.inputs(len(chart.lagrangian.constraints))
        jet = Jet(chart, dict(zip(self.parameters, values, strict=True)), known + top)
        equations = forces(jet, multipliers)
        held = jet.at(chart.derived(chart.lagrangian.constraints, [jet.order]))
        unknowns = top + multipliers
        if not chart.fixed:  # Along the curve, there is no equation and any parameter will do.
            slack, direction = graph.input(), jet.level(1)
            equations = [e + slack * part for e, part in zip(equations, direction, strict=True)]
            unknowns, held = [*unknowns, slack], [*held, graph.dot(direction, top)]
        return Function(unknowns + known + values, equations + held, unknowns)


def forces(jet: Jet, multipliers: Sequence[Node]) -> list[Node]:
    """The Euler–Lagrange expressions with the constraints' forces, on a jet of order 2n."""
    chart = jet.chart
    integrand, length, *constraints = jet.at(
        [chart.integrand, chart.length, *chart.lagrangian.constraints]
    )
    reaction = gradient(jet.graph.dot(multipliers, constraints), jet.level(0))
    euler = jet.euler(integrand)
    if is_forced(chart.lagrangian):
        euler = list(map(Node.__add__, euler, jet.at(total_forces(chart.lagrangian))))
    return [e + length * part for e, part in zip(euler, reaction, strict=True)]
