"""SL(2): Möbius maps of x, under which u scales like the square root of dx."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sympy import Expr, S

import ivs_core as ivs

Point = Sequence[Expr]


class ProjectiveMaps(ivs.LieGroupAction):
    """X = (αx + β)/(δx + γ) and U = u/(δx + γ), in the chart α ≠ 0, where γ = (1 + βδ)/α."""

    @property
    def coordinates(self) -> Sequence[str]:
        return ("x", "u")

    @property
    def parameters(self) -> Mapping[str, float]:
        return {"alpha": 1, "beta": 0, "delta": 0}

    def act(self, element: Sequence[Expr], point: Point) -> Point:
        (alpha, beta, _), (x, u) = element, point
        denominator = _denominator(element, x)
        return ((alpha * x + beta) / denominator, u / denominator)

    def zeta(self, element: Sequence[Expr], point: Point) -> Expr:
        (_, _, delta), (x, u) = element, point
        return delta * u**2 / _denominator(element, x)


def _denominator(element: Sequence[Expr], x: Expr) -> Expr:
    alpha, beta, delta = element
    gamma = (1 + beta * delta) / alpha
    return delta * x + gamma


class LevelEdge(ivs.CrossSection):
    """The first edge starts at (0, 1) and has slope 0."""

    @property
    def width(self) -> int:
        return 2

    def equations(self, points: Sequence[Point]) -> Sequence[Expr]:
        (x0, u0), (_, u1) = points
        return (x0, u0 - 1, u1 - 1)

    def frame(self, points: Sequence[Point]) -> Sequence[Expr]:
        (x0, u0), (x1, u1) = points
        return (1 / u0, -x0 / u0, (u1 - u0) / (x1 - x0))


def generators(point: Point) -> dict[str, Point]:
    """∂x, 2x ∂x + u ∂u and x² ∂x + xu ∂u."""
    x, u = point
    return {"translation": (S.One, S.Zero), "dilation": (2 * x, u), "projective": (x**2, x * u)}


ACTION = ProjectiveMaps()
SECTION = LevelEdge()
