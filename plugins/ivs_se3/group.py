"""SE(3): rotations and translations of a space curve (x, u, v)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sympy import Expr, S, atan2, cos, sin, sqrt

import ivs_core as ivs

Point = Sequence[Expr]


class SpaceMotions(ivs.LieGroupAction):
    """Turn about the v, u and x axes in that order, then shift by (a, b, c)."""

    @property
    def coordinates(self) -> Sequence[str]:
        return ("x", "u", "v")

    @property
    def parameters(self) -> Mapping[str, float]:
        return {"a": 0, "b": 0, "c": 0, "roll": 0, "pitch": 0, "yaw": 0}

    def act(self, element: Sequence[Expr], point: Point) -> Point:
        a, b, c, roll, pitch, yaw = element
        x, u, v = _turned(point, roll, pitch, yaw)
        return (x + a, u + b, v + c)


def _turned(point: Point, roll: Expr, pitch: Expr, yaw: Expr) -> Point:
    x, u, v = point
    x, u = x * cos(yaw) - u * sin(yaw), x * sin(yaw) + u * cos(yaw)
    v, x = v * cos(pitch) - x * sin(pitch), v * sin(pitch) + x * cos(pitch)
    u, v = u * cos(roll) - v * sin(roll), u * sin(roll) + v * cos(roll)
    return (x, u, v)


class OsculatingPlane(ivs.CrossSection):
    """The first edge runs from the origin along the x axis, and the second lies in v = 0."""

    @property
    def width(self) -> int:
        return 3

    @property
    def mixed(self) -> bool:
        return True

    def equations(self, points: Sequence[Point]) -> Sequence[Expr]:
        (x0, u0, v0), (_, u1, v1), (_, _, v2) = points
        return (x0, u0, v0, u1, v1, v2)

    def frame(self, points: Sequence[Point]) -> Sequence[Expr]:
        first, second, third = points
        dx, du, dv = (q - p for p, q in zip(first, second, strict=True))
        yaw = -atan2(du, dx)
        pitch = atan2(dv, sqrt(dx**2 + du**2))
        _, u, v = _turned([q - p for p, q in zip(second, third, strict=True)], S.Zero, pitch, yaw)
        roll = -atan2(v, u)
        return (*(-shift for shift in _turned(first, roll, pitch, yaw)), roll, pitch, yaw)


def generators(point: Point) -> dict[str, Point]:
    """The translations along the axes and the rotations about them, named as they conserve."""
    x, u, v = point
    return {
        "momentum_x": (S.One, S.Zero, S.Zero),
        "momentum_u": (S.Zero, S.One, S.Zero),
        "momentum_v": (S.Zero, S.Zero, S.One),
        "angular_momentum_x": (S.Zero, -v, u),
        "angular_momentum_u": (v, S.Zero, -x),
        "angular_momentum_v": (-u, x, S.Zero),
    }


ACTION = SpaceMotions()
SECTION = OsculatingPlane()
