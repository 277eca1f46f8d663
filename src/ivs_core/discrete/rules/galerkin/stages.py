"""The Galerkin rule with Gauss quadrature as a graph, with its stages in the lanes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import attrs
import numpy as np
from sympy import Expr, Symbol

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.discrete.rules.galerkin.quadrature import gauss
from ivs_core.graph.derivatives import gradient
from ivs_core.graph.nodes import Node
from ivs_core.graph.translate import translate

# Products with a number close to a simple fraction, such as h = 0.01, round with a slight bias,
# and the momenta would drift in proportion to the steps. So h only ever multiplies a vector
# together with this factor, which is near no simple fraction. Its reciprocal is exact to 1e-21.
SCRAMBLE = 1.6195504017373101


@attrs.frozen(eq=False)
class Mechanics:
    """A first-order Lagrangian and a mesh, evaluated on nodes."""

    lagrangian: Lagrangian
    mesh: Mesh
    parameters: Mapping[Symbol, Node]

    def at(self, expressions: Iterable[Expr], jet: Sequence[Node]) -> list[Node]:
        values = dict(zip(self.lagrangian.jets.symbols(1), jet, strict=False))
        return translate(jet[0].graph, expressions, {**self.parameters, **values})

    def value(self, point: Sequence[Node], velocity: Sequence[Node]) -> Node:
        return self.at([self.lagrangian.expression], [*point, *velocity])[0]

    def density(self, point: Sequence[Node]) -> Node:
        return self.at([1 if self.mesh.density is None else self.mesh.density], point)[0]

    def momenta(self, point: Sequence[Node], velocity: Sequence[Node]) -> list[Node]:
        """The Legendre transform, with minus the energy first."""
        held = [part.held() for part in velocity]
        value = self.value(point, held)
        momenta = gradient(value, held)
        return [value - value.graph.dot(momenta, held), *momenta]


class Stages:
    """A polynomial curve from `origin`, given by its rates at the Gauss nodes, and its action.

    On an adaptive mesh the curve is a polynomial in a parameter τ with dt = g dτ, and t is one
    of its coordinates. Constraints act at the Lobatto points. That keeps the order at twice the
    number of stages (Jay, "Specialized partitioned additive Runge–Kutta methods for systems of
    overdetermined DAEs with holonomic constraints").
    """

    def __init__(self, mechanics: Mechanics, origin: Sequence[Node], duration: Node) -> None:
        self.mechanics, self.origin = mechanics, origin
        self.scrambled_duration = (duration * SCRAMBLE).held()
        graph = self.graph = duration.graph
        rule = self.rule = gauss(graph.lanes)
        adaptive = mechanics.mesh.adaptive
        self.rates = graph.inputs(len(origin) - (0 if adaptive else 1), wide=True)
        self.time_momenta = graph.inputs(int(adaptive), wide=True)
        self.impulses = graph.inputs(len(mechanics.lagrangian.constraints), wide=True)
        self.unknowns = self.rates + self.time_momenta + self.impulses

        shares = graph.lane_constants(np.divide(rule.weights, SCRAMBLE))
        self.edge = [self.scrambled_duration * (shares * rate).total() for rate in self.rates]
        point = self._points(rule.nodes, rule.to_nodes)
        if adaptive:
            density = mechanics.density(point)
            velocity = [rate / density for rate in self.rates[1:]]
            integrand = mechanics.value(point, velocity) * density
            integrand += self.time_momenta[0] * (self.rates[0] - density)
        else:
            self.edge.insert(0, duration)
            integrand = mechanics.value(point, self.rates)
        weights = self.scrambled_duration * graph.lane_constants(rule.weights)

        # An impulse acts at a Lobatto point, and is what keeps the next one on the constraint.
        acting = self._constraints(slice(None, -1))
        self.scrambled_value = (
            weights * integrand + graph.dot(self.impulses, acting) * SCRAMBLE
        ).total()
        self.value = self.scrambled_value * (1 / SCRAMBLE)
        self.held_ahead = dict(zip(self.impulses, self._constraints(slice(1, None)), strict=True))

    def _points(self, times: Sequence[float], matrix: Sequence[Sequence[float]]) -> list[Node]:
        offsets = [rate.mixed(np.divide(matrix, SCRAMBLE)) for rate in self.rates]
        if len(offsets) < len(self.origin):
            offsets.insert(0, self.graph.lane_constants(np.divide(times, SCRAMBLE)))
        return [
            z + self.scrambled_duration * offset
            for z, offset in zip(self.origin, offsets, strict=True)
        ]

    def _constraints(self, part: slice) -> list[Node]:
        points = self._points(self.rule.lobatto[part], self.rule.to_lobatto[part])
        return self.mechanics.at(self.mechanics.lagrangian.constraints, points)

    def seeds(self, point: Sequence[Node], velocity: Sequence[Node]) -> list[Node]:
        """The unknowns of a straight line through a point."""
        rates = list(velocity)
        if self.time_momenta:
            density = self.mechanics.density(point)
            rates = [density, *(density * part for part in velocity)]
            rates.append(self.mechanics.momenta(point, velocity)[0])
        return [seed.widened() for seed in rates + [self.graph.lift(0)] * len(self.impulses)]

    def without_first_impulse(self, impulse: Node, equation: Node) -> Node:
        """The constraints' equations, with the first impulse set to zero in place of the first."""
        first = np.eye(self.graph.lanes)[0]
        lanes = self.graph.lane_constants
        return lanes(first) * impulse + lanes(1 - first) * equation
