"""The curve of the Galerkin rule as a graph, with its stages in the lanes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from sympy import Expr, Symbol

from ivs_core.continuous.lagrangian import is_forced
from ivs_core.continuous.linear import is_linear, one_form
from ivs_core.continuous.mechanics import Mechanics
from ivs_core.continuous.work import virtual_work
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.discrete.rules.galerkin.quadrature import Quadrature, gauss, spread_jumps, weights_at
from ivs_core.first_use import built_once
from ivs_core.graph.constants import matrix_of
from ivs_core.graph.derivatives import Row
from ivs_core.graph.elimination import sparse_jacobian
from ivs_core.graph.function import Array
from ivs_core.graph.nodes import Node

# Products with a number close to a simple fraction, such as h = 0.01, round with a slight bias,
# and the momenta would drift in proportion to the steps. So h only ever multiplies a vector
# together with this factor, which is near no simple fraction. Its reciprocal is exact to 1e-21.
SCRAMBLE = 1.6195504017373101


class Stages:
    """A polynomial curve from `origin`, given by its rates at the Gauss nodes, and its action.

    Where the mesh varies t too, the curve's parameter is τ, and multipliers hold dt = g dτ.
    Constraints act at the Lobatto points. That keeps the order at twice the number of stages
    (Jay, "Specialized partitioned additive Runge–Kutta methods for systems of overdetermined DAEs
    with holonomic constraints").

    If the Lagrangian is linear in the velocities, the curve has a small jump on either side. Their
    size is what ends the step on p = ϑ (Kraus, "Projected variational integrators for degenerate
    Lagrangian systems").
    """

    def __init__(
        self, mechanics: Mechanics, mesh: Mesh, origin: Sequence[Node], duration: Node
    ) -> None:
        self.mechanics, self.mesh, self.start, self.origin = mechanics, mesh, origin, origin
        self.duration, self.scrambled_duration = duration, (duration * SCRAMBLE).held()
        graph = self.graph = duration.graph
        quadrature = self.quadrature = gauss(graph.lanes)
        count = len(origin) - 1
        self.rates = graph.inputs(len(mesh.varied(origin)), wide=True)
        self.time_momenta = graph.inputs(len(self.rates) - count, wide=True)
        self.impulses = graph.inputs(len(mechanics.lagrangian.constraints), wide=True)
        self.jumps = graph.inputs(count * is_linear(mechanics.lagrangian))
        self.unknowns = self.rates + self.time_momenta + self.impulses + self.jumps

        self.edge = [duration, *map(self.integral, self.rates)][-len(origin) :]
        of_jumps = self._add_jumps() if self.jumps else graph.lift(0)
        point = self._points(self._offsets(quadrature.nodes, _reversible(quadrature)))
        density = self.density = self._density(point)
        velocity = [rate / density for rate in self.rates[-count:]]
        self.jet = [*point, *velocity]
        if self.jumps:  # Forces must see the jumps in the velocities, or half the order is lost.
            spread = graph.lane_constants(spread_jumps(graph.lanes)) / density
            self.jet[-count:] = [v + spread * j for v, j in zip(velocity, self.jumps, strict=True)]
        integrand = mechanics.value(point, velocity) * density
        integrand += graph.dot(self.time_momenta, [rate - density for rate in self.rates[:-count]])
        weights = self.scrambled_duration * graph.lane_constants(quadrature.weights)
        # An impulse acts at a Lobatto point, and is what keeps the next one on the constraint.
        self.acting_point, ahead = self._lobatto_points()
        self.acting_constraints = self._constraints(self.acting_point)
        terms = weights * integrand + graph.dot(self.impulses, self.acting_constraints) * SCRAMBLE
        if is_forced(mechanics.lagrangian):
            pushed = virtual_work(mechanics.lagrangian, mechanics.symbols_at(self.jet))
            terms += (weights * density).unvaried() * pushed
        self.scrambled_value = terms.total() + of_jumps * SCRAMBLE
        self.value = self.scrambled_value * (1 / SCRAMBLE)
        self.next_constraints = dict(zip(self.impulses, self._constraints(ahead), strict=True))

    @built_once
    def normals(self) -> list[Row] | None:
        """The constraints' gradients by the coordinates that vary, where their impulses act."""
        if not self.impulses:
            return []
        return sparse_jacobian(self.acting_constraints, self.acting_point[-len(self.rates) :])

    def integral(self, rate: Node) -> Node:
        """Over the step."""
        weights = np.divide(self.quadrature.weights, SCRAMBLE)
        return self.scrambled_duration * (self.graph.lane_constants(weights) * rate).total()

    def integral_over_x(self, integrand: Expr) -> Node:
        return self.integral(self.mechanics.at([integrand], self.jet)[0] * self.density)

    def symbols_at(self, share: Node) -> dict[Symbol, Node]:
        """The point and the velocity at a share of the step."""
        of_value, of_area = weights_at(share)
        offsets = [share, *((of_area * rate).total() for rate in self.rates)][-len(self.origin) :]
        point = [z + self.duration * part for z, part in zip(self.origin, offsets, strict=True)]
        density, rates = self._density(point), self.rates[1 - len(point) :]
        velocity = [(of_value * rate).total() / density for rate in rates]
        return self.mechanics.symbols_at([*point, *velocity])

    def _add_jumps(self) -> Node:
        """Move the curve and the edge by the jumps, and return their action ϑ·jump.

        Gauss's rule turns a miss of p = ϑ over if its stages are odd in number. The last jump is
        turned likewise, so that the step is the same when taken backward.
        """
        graph, form = self.graph, one_form(self.mechanics.lagrangian)
        first = [self.duration.unvaried() * rate for rate in self.jumps]
        last = [jump * (-1) ** graph.lanes for jump in first]
        self.edge[1:] = [graph.sum(each) for each in zip(first, self.edge[1:], last, strict=True)]
        start, end = self.start, list(map(Node.__add__, self.start, self.edge))
        self.origin = [start[0], *map(Node.__add__, start[1:], first)]
        at = self.mechanics.at
        return graph.dot(at(form, start), first) + graph.dot(at(form, end), last)

    def _density(self, point: Sequence[Node]) -> Node:
        jets = self.mechanics.lagrangian.jets
        return self.mechanics.at([self.mesh.density_at(jets.names, jets.coordinates)], point)[0]

    def _offsets(self, times: Sequence[float], matrix: Array) -> list[Node]:
        """From the origin, over the scrambled duration. The matrix has been divided by SCRAMBLE."""
        shared = matrix_of(matrix)
        offsets = [rate.mixed(shared) for rate in self.rates]
        if len(offsets) < len(self.origin):
            offsets.insert(0, self.graph.lane_constants(np.divide(times, SCRAMBLE)))
        return offsets

    def _points(self, offsets: Sequence[Node]) -> list[Node]:
        return [
            z + self.scrambled_duration * offset
            for z, offset in zip(self.origin, offsets, strict=True)
        ]

    def _lobatto_points(self) -> tuple[list[Node], list[Node]]:
        """All but the last, and all but the first. Only constraints need them."""
        if not self.impulses:
            return [], []
        quadrature, one_back = self.quadrature, matrix_of(np.eye(self.graph.lanes, k=-1))
        ahead = self._offsets(
            quadrature.lobatto[1:], np.divide(quadrature.to_lobatto[1:], SCRAMBLE)
        )
        return self._points([each.mixed(one_back) for each in ahead]), self._points(ahead)

    def _constraints(self, point: Sequence[Node]) -> list[Node]:
        return self.mechanics.at(self.mechanics.lagrangian.constraints, point) if point else []

    def straight(self, point: Sequence[Node], velocity: Sequence[Node]) -> list[Node]:
        """The unknowns of a straight line through a point."""
        density = self._density(point)
        values = list(self.mesh.varied([density, *(density * part for part in velocity)]))
        values += [self.mechanics.momenta(point, velocity)[0] for _ in self.time_momenta]
        values += [self.graph.lift(0)] * (len(self.impulses) + len(self.jumps))
        return list(map(Node.shaped_like, values, self.unknowns))


def _reversible(quadrature: Quadrature) -> Array:
    """`to_nodes` over SCRAMBLE, rounded so that a step is exactly the same when taken backward.

    Otherwise the rounding is an error of the first order, and steps that vary turn it into a drift
    of the energy. The subtractions are exact, since their terms are within a factor of two.
    """
    weights = np.divide(quadrature.weights, SCRAMBLE)
    below = np.tril(np.divide(quadrature.to_nodes, SCRAMBLE), -1)
    return below + np.triu(weights - below[::-1, ::-1], 1) + np.diag(weights / 2)
