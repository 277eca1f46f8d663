"""The isometries of the hyperbolic half-plane: Möbius maps of x + iy that leave time alone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sympy import Expr, S, atan2, cos, exp, log, sin

import ivs_core as ivs

Point = Sequence[Expr]


class MobiusMaps(ivs.LieGroupAction):
    """Shift by b, scale by exp(s), then turn by θ about i.

    These Iwasawa coordinates cover the whole group, so every direction of motion has a frame.
    """

    @property
    def coordinates(self) -> Sequence[str]:
        return ("t", "x", "y")

    @property
    def parameters(self) -> Mapping[str, float]:
        return {"b": 0, "s": 0, "theta": 0}

    def act(self, element: Sequence[Expr], point: Point) -> Point:
        (b, s, theta), (t, x, y) = element, point
        p, q = exp(s) * (x + b), exp(s) * y
        square = p**2 + q**2
        denominator = 1 + square + (1 - square) * cos(theta) - 2 * p * sin(theta)
        return (
            t,
            (2 * p * cos(theta) + (1 - square) * sin(theta)) / denominator,
            2 * q / denominator,
        )

    def zeta(self, element: Sequence[Expr], point: Point) -> Expr:
        """The argument of cz + d, by which a magnetic term x_t/y changes."""
        (b, s, theta), (_, x, y) = element, point
        p, q = exp(s) * (x + b), exp(s) * y
        return atan2(q * sin(theta / 2), cos(theta / 2) - p * sin(theta / 2))


class StraightUp(ivs.CrossSection):
    """The first edge starts at i and runs up the imaginary axis."""

    @property
    def width(self) -> int:
        return 2

    def equations(self, points: Sequence[Point]) -> Sequence[Expr]:
        (_, x0, y0), (_, x1, _) = points
        return (x0, y0 - 1, x1)

    def frame(self, points: Sequence[Point]) -> Sequence[Expr]:
        (_, x0, y0), (_, x1, y1) = points
        dx, dy = x1 - x0, y1 - y0
        return (-x0, -log(y0), atan2(2 * y0 * dx, dx**2 + dy * (y0 + y1)))


def generators(point: Point) -> dict[str, Point]:
    """The real vector fields of 1, z and z², for z = x + iy."""
    _, x, y = point
    return {
        "translation": (S.Zero, S.One, S.Zero),
        "dilation": (S.Zero, x, y),
        "projective": (S.Zero, x**2 - y**2, 2 * x * y),
    }


ACTION = MobiusMaps()
SECTION = StraightUp()
