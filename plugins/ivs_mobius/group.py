"""Möbius maps of u that leave x alone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sympy import Expr, S

import ivs_core as ivs

Point = Sequence[Expr]


class MobiusMaps(ivs.LieGroupAction):
    """U = a·(u + b)/(1 + c·(u + b)). With a < 0, a falling function has a frame too."""

    @property
    def coordinates(self) -> Sequence[str]:
        return ("x", "u")

    @property
    def parameters(self) -> Mapping[str, float]:
        return {"a": 1, "b": 0, "c": 0}

    def act(self, element: Sequence[Expr], point: Point) -> Point:
        (a, b, c), (x, u) = element, point
        return (x, a * (u + b) / (1 + c * (u + b)))


class UnitSlope(ivs.CrossSection):
    """Three points lie on a line of slope 1 that starts at u = 0."""

    @property
    def width(self) -> int:
        return 3

    def equations(self, points: Sequence[Point]) -> Sequence[Expr]:
        (x0, u0), (x1, u1), (x2, u2) = points
        first, second = (u1 - u0) / (x1 - x0), (u2 - u1) / (x2 - x1)
        return (u0, first - 1, (second - first) / (x2 - x0))

    def frame(self, points: Sequence[Point]) -> Sequence[Expr]:
        (x0, u0), (x1, u1), (x2, u2) = points
        near, far = (u1 - u0) / (x1 - x0), (u2 - u0) / (x2 - x0)
        c = (far - near) / (near * far * (x2 - x1))
        return ((1 + c * (u1 - u0)) / near, -u0, c)


def generators(point: Point) -> dict[str, Point]:
    """∂u, u ∂u and u² ∂u."""
    _, u = point
    return {"translation": (S.Zero, S.One), "dilation": (S.Zero, u), "projective": (S.Zero, u**2)}


ACTION = MobiusMaps()
SECTION = UnitSlope()
