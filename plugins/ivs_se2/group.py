"""SE(2): rotations and translations of a plane curve (x, u)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sympy import Expr, S, atan2, cos, sin, sqrt

import ivs_core as ivs

Point = Sequence[Expr]


class PlaneMotions(ivs.LieGroupAction):
    """Turn by φ, then shift by (a, b)."""

    @property
    def coordinates(self) -> Sequence[str]:
        return ("x", "u")

    @property
    def parameters(self) -> Mapping[str, float]:
        return {"a": 0, "b": 0, "phi": 0}

    def act(self, element: Sequence[Expr], point: Point) -> Point:
        (a, b, phi), (x, u) = element, point
        return (x * cos(phi) - u * sin(phi) + a, x * sin(phi) + u * cos(phi) + b)


class EdgeOnAxis(ivs.CrossSection):
    """The first edge starts at the origin and runs along the x axis."""

    @property
    def width(self) -> int:
        return 2

    @property
    def mixed(self) -> bool:
        return True

    def equations(self, points: Sequence[Point]) -> Sequence[Expr]:
        (x0, u0), (_, u1) = points
        return (x0, u0, u1)

    def frame(self, points: Sequence[Point]) -> Sequence[Expr]:
        (x0, u0), (x1, u1) = points
        dx, du = x1 - x0, u1 - u0
        length = sqrt(dx**2 + du**2)
        return (-(x0 * dx + u0 * du) / length, (x0 * du - u0 * dx) / length, -atan2(du, dx))


def generators(point: Point) -> dict[str, Point]:
    """∂x, ∂u and −u ∂x + x ∂u, named after what they conserve."""
    x, u = point
    return {
        "momentum_x": (S.One, S.Zero),
        "momentum_u": (S.Zero, S.One),
        "angular_momentum": (-u, x),
    }


ACTION = PlaneMotions()
SECTION = EdgeOnAxis()
