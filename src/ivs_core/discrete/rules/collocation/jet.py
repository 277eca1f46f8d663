"""A curve's derivatives at one point as nodes of a graph, and Ostrogradsky's momenta there."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from sympy import Expr, Symbol

from ivs_core.calculus.generators import Symmetry
from ivs_core.discrete.rules.collocation.charts import Chart
from ivs_core.graph.derivatives import gradient, tangent
from ivs_core.graph.nodes import Node
from ivs_core.graph.translate import translate


class Jet:
    """`nodes` are the values of `chart.symbols(order)`, for any order."""

    def __init__(
        self, chart: Chart, parameters: Mapping[Symbol, Node], nodes: Sequence[Node]
    ) -> None:
        self.chart, self.parameters, self.graph = chart, parameters, nodes[0].graph
        self.nodes, self.width = [node.held() for node in nodes], len(chart.space.dependent)
        self.order = (len(nodes) - chart.fixed) // self.width - 1
        self.state = self.nodes[: len(chart.state)]
        self._values = {
            **parameters,
            **dict(zip(chart.symbols(self.order), self.nodes, strict=True)),
        }
        rates = [*[self.graph.lift(1)] * chart.fixed, *self.nodes[chart.fixed + self.width :]]
        self._motion = dict(
            zip(self.nodes, [*rates, *[self.graph.lift(0)] * self.width], strict=True)
        )

    def level(self, order: int) -> list[Node]:
        """The derivatives of one order."""
        return self.nodes[self.chart.fixed + order * self.width :][: self.width]

    def at(self, formulas: Iterable[Expr]) -> list[Node]:
        return translate(self.graph, formulas, self._values)

    def rates(self, functions: Sequence[Node]) -> list[Node]:
        """Total derivatives, with 0 for the derivatives that the jet lacks."""
        return tangent(functions, self._motion)

    def momenta(self, mesh_multiplier: Node | float = 0.0) -> list[Node]:
        """Conjugate to the state, for L + multiplier · pace. Its extremals are a scheme's own."""
        integrand, pace = self.at([self.chart.integrand, self.chart.pace])
        value = integrand + pace * mesh_multiplier
        momenta = self._variations(value, lowest=1)
        work = self.graph.dot(momenta, self.nodes[self.chart.fixed + self.width :][: len(momenta)])
        return [value - work] * self.chart.fixed + momenta

    def euler(self, value: Node) -> list[Node]:
        return self._variations(value, lowest=0)[: self.width]

    def _variations(self, value: Node, lowest: int) -> list[Node]:
        """pₖ = ∂L/∂qₖ − D pₖ₊₁, from the derivatives of order `lowest` upward."""
        found: list[Node] = []
        above = [self.graph.lift(0)] * self.width
        for k in range(self.chart.order, lowest - 1, -1):
            slopes = gradient(value, self.level(k))
            above = [a - b for a, b in zip(slopes, self.rates(above), strict=True)]
            found[:0] = above
        return found

    def reaction(self, multipliers: Sequence[Node]) -> list[Node]:
        """Σ multiplier · the gradient of a condition on the state."""
        conditions = self.at(self.chart.state_conditions)
        held = [each.held() for each in multipliers]
        return gradient(self.graph.dot(held, conditions), self.state + held)[: len(self.state)]

    def generator(self, symmetry: Symmetry) -> tuple[list[Node], Node]:
        """Its components on the state, and its B."""
        lifted = self.chart.on_state(symmetry)
        *parts, boundary = self.at([*lifted.generator, lifted.boundary])
        return parts, boundary

    def noether(self, symmetry: Symmetry, momenta: Sequence[Node]) -> Node:
        field, boundary = self.generator(symmetry)
        return self.graph.dot(momenta, field) - boundary

    def by_pace(self, order: int) -> list[Node]:
        """The point, and the derivatives of all its coordinates by τ up to `order`."""
        (pace,) = self.at([self.chart.pace])
        size = self.chart.fixed + self.width
        found = self.nodes[:size]
        for _ in range(order):
            found += [rate / pace for rate in self.rates(found[-size:])]
        return found


def along(parametric: Sequence[Node], size: int) -> dict[Node, Node]:
    """The direction in which distinct nodes z, z′, z″, … move with the curve's parameter."""
    return dict(zip(parametric, parametric[size:], strict=False))


def over_x(parametric: Sequence[Node], size: int) -> list[Node]:
    """x, u, u_x, u_xx, … from a point and its derivatives by any parameter."""
    held = [node.held() for node in parametric]
    found = held[:size]
    for _ in range(len(held) // size - 1):
        found += [rate / held[size] for rate in tangent(found[1 - size :], along(held, size))]
    return found
