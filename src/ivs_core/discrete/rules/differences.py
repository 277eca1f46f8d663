"""Divided differences on three points, for a second-order Lagrangian."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

import attrs
from sympy import Expr, sqrt

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.framing import Framing
from ivs_core.discrete.invariantize import invariantize, tidied
from ivs_core.discrete.lagrangian import DiscreteLagrangian
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.discrete.probe import order_of_agreement
from ivs_core.discrete.rules.rule import Rule
from ivs_core.discrete.stencil import Vector, plus, slopes


@attrs.frozen(eq=False)
class Differences(Rule):
    name = "differences"

    @classmethod
    def suits(cls, given: Lagrangian | DiscreteLagrangian, order: int) -> bool:
        return isinstance(given, Lagrangian) and given.order == order == 2 and not given.constraints

    def value(self, origin: Vector, edges: Sequence[Vector]) -> Expr:
        """The centred rule, which is symmetric."""
        middle = plus(origin, edges[0])
        bends = _second_differences(edges, (edges[0][0] + edges[1][0]) / 2)
        return sum(edge[0] / 2 * self.lagrangian_at(middle, slopes(edge), bends) for edge in edges)

    def forward(self, origin: Vector, edges: Sequence[Vector]) -> Expr:
        """The rule of Bihlo, Jackaman and Valiquette.

        It is first-order accurate in general; a frame can make it second-order.
        """
        width = edges[0][0] * sqrt(edges[1][0] / edges[0][0])
        bends = _second_differences(edges, width)
        return width * self.lagrangian_at(origin, slopes(edges[0]), bends)

    def invariantized(self, framing: Framing, mesh: Mesh) -> Self | None:
        """The forward rule where it is second-order accurate, else the centred one."""
        reference = invariantize(self.value, framing)
        holds_first_edge = mesh.edges_in_length(self.stencil) == 1
        for rule in (self.forward, self.value) if holds_first_edge else (self.value,):
            formula = invariantize(rule, framing, framing.mixed)
            if formula == reference or order_of_agreement(framing, formula, reference) == 2:
                return attrs.evolve(self, formula=tidied(formula, framing))
        return None


def _second_differences(edges: Sequence[Vector], width: Expr) -> Vector:
    return tuple((b - a) / width for a, b in zip(*map(slopes, edges), strict=True))
