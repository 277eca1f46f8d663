"""Second-order rules: a Lagrangian's integral over one step, from a first point and edges."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from sympy import Expr, sqrt

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.stencil import Vector, halfway, plus

Rule = Callable[[Vector, Sequence[Vector]], Expr]


def density(lagrangian: Lagrangian, point: Vector, *derivatives: Sequence[Expr]) -> Expr:
    values = [*point, *(part for order in derivatives for part in order)]
    symbols = lagrangian.jets.symbols(len(derivatives))
    return lagrangian.expression.xreplace(dict(zip(symbols, values, strict=True)))


def _slopes(edge: Vector) -> Vector:
    return tuple(part / edge[0] for part in edge[1:])


def _second_differences(edges: Sequence[Vector], width: Expr) -> Vector:
    return tuple((b - a) / width for a, b in zip(*map(_slopes, edges), strict=True))


def midpoint(lagrangian: Lagrangian, origin: Vector, edges: Sequence[Vector]) -> Expr:
    """The midpoint rule for a first-order Lagrangian."""
    (edge,) = edges
    return edge[0] * density(lagrangian, halfway(origin, edge), _slopes(edge))


def forward(lagrangian: Lagrangian, origin: Vector, edges: Sequence[Vector]) -> Expr:
    """The rule of Bihlo, Jackaman and Valiquette for a second-order Lagrangian.

    It is first-order accurate in general; a frame can make it second-order.
    """
    width = edges[0][0] * sqrt(edges[1][0] / edges[0][0])
    return width * density(lagrangian, origin, _slopes(edges[0]), _second_differences(edges, width))


def centred(lagrangian: Lagrangian, origin: Vector, edges: Sequence[Vector]) -> Expr:
    """A symmetric rule for a second-order Lagrangian."""
    middle = plus(origin, edges[0])
    bends = _second_differences(edges, (edges[0][0] + edges[1][0]) / 2)
    return sum(edge[0] / 2 * density(lagrangian, middle, _slopes(edge), bends) for edge in edges)
