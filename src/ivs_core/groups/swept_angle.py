"""The change of a magnetic term on a surface of constant curvature, integrated to an angle."""

from __future__ import annotations

from collections.abc import Sequence

import sympy
from sympy import Dummy, Expr, Symbol, cos, sin

from ivs_core.algebra.tidy import tidy
from ivs_core.algebra.work import degree_in, expandable
from ivs_core.formulas.jets import JetSpace


def swept_angle(
    density: Expr, change: Expr, jets: JetSpace, element: Sequence[Symbol]
) -> Expr | None:
    """The integral of the density's change along z₀ + s(z − z₀), if that is k ds/(as² + bs + c).

    Unlike an indefinite integral, it has no constant that is singular at the identity.
    """
    point, rates, s = jets.derivatives(0), jets.derivatives(1), Dummy("s")
    if density.has(jets.x) or density.is_polynomial() or not density.is_polynomial(*rates):
        return None
    if jets.order_of(density) != 1 or degree_in(density, *rates) != 1:
        return None
    starts = (z0 for z0 in (sympy.S.Zero, sympy.S.One) if _is_finite(density, point, z0))
    if (z0 := next(starts, None)) is None:
        return None
    ray = {z: z0 + s * (z - z0) for z in point}
    ray |= {v: z - z0 for z, v in zip(point, rates, strict=True)}
    # Common factors show only in the tangents of half angles.
    rational: dict[Expr, Expr] = {}
    back: dict[Expr, Expr] = {}
    for angle in (g for g in element if change.has(sin(g), cos(g))):
        t = Dummy("t")
        rational |= {sin(angle): 2 * t / (1 + t**2), cos(angle): (1 - t**2) / (1 + t**2)}
        back[t] = sin(angle / 2) / cos(angle / 2)
    above, below = sympy.fraction(tidy(tidy(change.xreplace(rational)).xreplace(ray)))
    if above.has(s) or not below.is_polynomial(s) or degree_in(below, s) != 2:
        return None
    a, b, c = sympy.Poly(expandable(below), s).all_coeffs()
    # Either sign of the root gives the same integral.
    root = tidy(sympy.sqrt(tidy(4 * a * c - b**2))).replace(sympy.Abs, lambda f: f)
    factor, y, x = (tidy(tidy(f).xreplace(back)) for f in (2 * above / root, root / c, 2 + b / c))
    return factor * sympy.atan2(y, x)


def _is_finite(density: Expr, point: Sequence[Symbol], value: Expr) -> bool:
    return not density.xreplace(dict.fromkeys(point, value)).has(sympy.nan, sympy.zoo, sympy.I)
