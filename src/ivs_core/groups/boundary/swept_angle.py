"""The change of a magnetic term on a surface of constant curvature, integrated to an angle."""

from __future__ import annotations

from collections.abc import Sequence

import sympy
from sympy import Dummy, Expr, Symbol, cos, sin

from ivs_core.algebra.tidy import tidy
from ivs_core.algebra.work import degree_in, expandable
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.numeric import numeric, sample, symbols_in


def swept_angle(
    density: Expr, change: Expr, jets: JetSpace, element: Sequence[Symbol]
) -> Expr | None:
    """The integral of the density's change along z₀ + s(z − z₀), if that is k ds/(as² + bs + c).

    Unlike an indefinite integral, it has no constant that is singular at the identity.
    """
    rates, s = jets.derivatives(1), Dummy("s")
    if density.is_polynomial() or not density.is_polynomial(*rates):
        return None
    if jets.order_of(density) > 1 or degree_in(density, *rates) > 1:
        return None
    starts = (z0 for z0 in (sympy.S.Zero, sympy.S.One) if _is_finite(density, jets.coordinates, z0))
    if (z0 := next(starts, None)) is None:
        return None
    # The change is a differential, whose terms without a rate belong to dx.
    ray = {z: z0 + s * (z - z0) for z in jets.coordinates}
    ray |= {v: (z - z0) / (jets.x - z0) for z, v in zip(jets.derivatives(0), rates, strict=True)}
    # Common factors show only in the tangents of half angles.
    rational: dict[Expr, Expr] = {}
    back: dict[Expr, Expr] = {}
    for angle in (g for g in element if change.has(sin(g), cos(g))):
        t = Dummy("t")
        rational |= {sin(angle): 2 * t / (1 + t**2), cos(angle): (1 - t**2) / (1 + t**2)}
        back[t] = sin(angle / 2) / cos(angle / 2)
    found = angle_of(
        tidy(tidy(change.xreplace(rational)).xreplace(ray) * (jets.x - z0)), s, sympy.S.One
    )
    return None if found is None else tidy(found.xreplace(back))


def angle_of(rate: Expr, s: Symbol, rise: Expr, run: Expr = sympy.S.One) -> Expr | None:
    """The integral of k/(as² + bs + c) from 0 to rise/run, or None for any other rate."""
    above, below = sympy.fraction(rate)
    if above.has(s) or not below.is_polynomial(s) or degree_in(below, s) != 2:
        return None
    a, b, c = sympy.Poly(expandable(below), s).all_coeffs()
    if c == 0 or (square := tidy(4 * a * c - b**2)) == 0:
        return None
    # With real poles the angle is a hyperbolic one. Either sign of the root gives the same.
    symbols = symbols_in([square])
    is_circular = numeric([square], symbols)(sample([square], symbols, 1)).item() > 0
    root = tidy(sympy.sqrt(square if is_circular else -square)).replace(sympy.Abs, lambda f: f)
    y, x = tidy(root * rise / c), tidy(2 * run + b * rise / c)
    return tidy(2 * above / root) * (sympy.atan2(y, x) if is_circular else sympy.atanh(tidy(y / x)))


def _is_finite(density: Expr, point: Sequence[Symbol], value: Expr) -> bool:
    return not density.xreplace(dict.fromkeys(point, value)).has(sympy.nan, sympy.zoo, sympy.I)
