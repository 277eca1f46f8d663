"""The symbols of a stencil: its points, or its first point and its edges."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence

import attrs
from sympy import Add, Expr, Symbol

from ivs_core.errors import InputError, shown
from ivs_core.formulas.indexed import edge_symbols, places, point_symbols

Vector = tuple[Expr, ...]
WIDEST = 12


def plus(*vectors: Sequence[Expr]) -> Vector:
    return tuple(Add(*parts) for parts in zip(*vectors, strict=True))


def halfway(point: Sequence[Expr], edge: Sequence[Expr]) -> Vector:
    return plus(point, [part / 2 for part in edge])


def slopes(edge: Vector) -> Vector:
    return tuple(part / edge[0] for part in edge[1:])


def unused_name(wanted: str, taken: Iterable[str]) -> str:
    """`wanted`, or a variant of it if the user has that name for something else."""
    taken = set(taken)
    while wanted in taken:
        wanted += "_"
    return wanted


@attrs.frozen
class Stencil:
    """Schemes compute with edges, since a difference of nearby points has lost its digits."""

    names: tuple[str, ...]
    edge_count: int

    @functools.cached_property
    def origin(self) -> Vector:
        return point_symbols(self.names, 0)

    @functools.cached_property
    def edges(self) -> tuple[Vector, ...]:
        return tuple(edge_symbols(self.names, j) for j in range(self.edge_count))

    @property
    def symbols(self) -> list[Symbol]:
        return [*self.origin, *(part for edge in self.edges for part in edge)]

    def point(self, j: int) -> Vector:
        return plus(self.origin, *self.edges[:j])

    def in_edges(self, expression: Expr, first: int = 0) -> Expr:
        """A formula in the points `first`, `first` + 1, … as one in the origin and the edges."""
        return expression.xreplace(
            {
                symbol: value
                for j in range(self.edge_count + 1)
                for symbol, value in zip(
                    point_symbols(self.names, first + j), self.point(j), strict=True
                )
            }
        )

    def in_points(self, expression: Expr) -> Expr:
        points = [point_symbols(self.names, j) for j in range(self.edge_count + 1)]
        return expression.xreplace(
            {
                part: ahead - behind
                for j, edge in enumerate(self.edges)
                for part, behind, ahead in zip(edge, points[j], points[j + 1], strict=True)
            }
        )

    def moved_to(self, origin: Vector, edges: Sequence[Vector]) -> dict[Symbol, Expr]:
        """The substitution that puts other values for the origin and the edges."""
        values = [*origin, *(part for edge in edges for part in edge)]
        return dict(zip(self.symbols, values, strict=True))

    def rotated(self, shift: int) -> dict[Symbol, Expr]:
        """The substitution that starts the stencil at point `shift` and wraps it around."""
        ring = (*self.edges, tuple(-part for part in plus(*self.edges)))
        return self.moved_to(self.point(shift), (ring[shift:] + ring[:shift])[:-1])


def stencil_of(expressions: Iterable[Expr], names: Sequence[str]) -> tuple[Stencil, int]:
    """The stencil that formulas in x[j], u[j], … span, and the index of its first point."""
    expressions = tuple(expressions)
    if strays := [each for each in expressions if not isinstance(each, Expr)]:
        raise InputError(
            f"A discrete formula must be a SymPy expression here, not {shown(strays[0])}. "
            "ivs.StencilLagrangian reads one from text."
        )
    indices = [index for _, index in places(*expressions).values()]
    width = max(indices) - min(indices) + 1 if indices else 0
    if not 2 <= width <= WIDEST:
        raise InputError(
            f"A discrete formula spans 2 to {WIDEST} points, written as {names[-1]}[0], "
            f"{names[-1]}[1], …; this one spans {width}."
        )
    return Stencil(tuple(names), width - 1), min(indices)
