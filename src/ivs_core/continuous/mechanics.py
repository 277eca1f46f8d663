"""A first-order Lagrangian, evaluated on the nodes of a graph."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import attrs
from sympy import Expr, Symbol

from ivs_core.continuous.lagrangian import Lagrangian, kinetic_part
from ivs_core.graph.derivatives import gradient, tangent
from ivs_core.graph.nodes import Node
from ivs_core.graph.translate import translate


@attrs.frozen(eq=False)
class Mechanics:
    lagrangian: Lagrangian
    parameters: Mapping[Symbol, Node]

    def symbols_at(self, jet: Sequence[Node]) -> dict[Symbol, Node]:
        """A jet is a point, and perhaps its velocity."""
        return {**self.parameters, **dict(zip(self.lagrangian.jets.symbols(1), jet, strict=False))}

    def at(self, expressions: Iterable[Expr], jet: Sequence[Node]) -> list[Node]:
        return translate(jet[0].graph, expressions, self.symbols_at(jet))

    def value(self, point: Sequence[Node], velocity: Sequence[Node]) -> Node:
        return self.at([self.lagrangian.expression], [*point, *velocity])[0]

    def momenta(self, point: Sequence[Node], velocity: Sequence[Node]) -> list[Node]:
        """The Legendre transform, with minus the energy first."""
        held = [part.held() for part in velocity]
        value = self.value(point, held)
        momenta = gradient(value, held)
        return [value - value.graph.dot(momenta, held), *momenta]

    def own_momenta(self, point: Sequence[Node], velocity: Sequence[Node]) -> list[Node]:
        """Those of the dependent variables, which need no potential."""
        held = [part.held() for part in velocity]
        return gradient(self.at([kinetic_part(self.lagrangian)], [*point, *held])[0], held)

    def misfits(
        self, point: Sequence[Node], unknowns: Sequence[Node], momenta: Sequence[Node]
    ) -> list[Node]:
        """The inverse transform's equations, for the velocity and a multiplier of each constraint.

        The velocity is tangent to the constraints, and the momenta may have a part across them.
        """
        graph, count = point[0].graph, len(momenta)
        velocity, multipliers = unknowns[:count], unknowns[count:]
        constraints = self.at(self.lagrangian.constraints, point)
        across = gradient(graph.dot(multipliers, constraints), point[1:])
        own = self.own_momenta(point, velocity)
        rates = tangent(constraints, dict(zip(point, [graph.lift(1), *velocity], strict=True)))
        return [a - b - c for a, b, c in zip(own, momenta, across, strict=True)] + rates
