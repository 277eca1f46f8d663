"""SA(2): the affine maps of a plane curve (x, u) that keep areas and orientation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sympy import Expr, S, cos, exp, sin

import ivs_core as ivs

Point = Sequence[Expr]


class EquiAffineMaps(ivs.LieGroupAction):
    """Turn by θ, stretch x by exp(s) and u by exp(−s), shear x by k·u, then shift by (a, b).

    These Iwasawa coordinates cover the whole group, so a curve has a frame whichever way it heads.
    """

    @property
    def coordinates(self) -> Sequence[str]:
        return ("x", "u")

    @property
    def parameters(self) -> Mapping[str, float]:
        return {"a": 0, "b": 0, "theta": 0, "s": 0, "k": 0}

    def act(self, element: Sequence[Expr], point: Point) -> Point:
        (a, b, theta, s, k), (x, u) = element, point
        x, u = x * cos(theta) - u * sin(theta), x * sin(theta) + u * cos(theta)
        x, u = exp(s) * x, exp(-s) * u
        return (x + k * u + a, u + b)


def generators(point: Point) -> dict[str, Point]:
    """The two translations, and a basis of the linear maps with no trace."""
    x, u = point
    return {
        "momentum_x": (S.One, S.Zero),
        "momentum_u": (S.Zero, S.One),
        "squeeze": (x, -u),
        "shear_x": (u, S.Zero),
        "shear_u": (S.Zero, x),
    }


ACTION = EquiAffineMaps()
