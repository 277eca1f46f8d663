"""Points on the zero set of holonomic constraints, and the generators that keep that set."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from sympy import Expr, Symbol

from ivs_core.algebra.derivation import derivative_along
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.graph.function import EPSILON, Array
from ivs_core.graph.newton import Iterates, Mask, least_squares, newton
from ivs_core.graph.numeric import is_roundoff, numeric, sample, symbols_in, vanishes_always

# Far from a quadric, Newton's method only halves the distance; this covers 60 powers of ten.
_ITERATIONS = 200
_POINTS = 24


def project(lagrangian: Lagrangian, symbols: Sequence[Symbol], points: Array) -> Array:
    """Move the dependent variables onto the constraints. Points that do not get there are lost."""
    if not lagrangian.constraints:
        return points
    moved = [symbols.index(symbol) for symbol in lagrangian.jets.derivatives(0)]
    return onto_zeros(lagrangian.constraints, symbols, moved, points)


def onto_zeros(
    formulas: Sequence[Expr], symbols: Sequence[Symbol], moved: Sequence[int], points: Array
) -> Array:
    """The same for any formulas, and for these columns of the points."""
    function = numeric(formulas, symbols)

    def converged(at: Iterates) -> Mask:
        return np.abs(at.residuals) <= 2 * EPSILON * at.bounds

    def correction(at: Iterates) -> Array:
        slopes, step = at.jacobians[..., moved], np.zeros_like(at.points)
        sizes = np.abs(slopes).max(axis=-1) + np.finfo(float).tiny
        step[:, moved] = least_squares(slopes / sizes[..., None], at.residuals / sizes, rtol=1e-15)
        # No relative test accepts a tiny z for the constraint z = 0, so let it reach zero.
        cancels = np.abs(at.points - step) <= 8 * EPSILON * np.abs(at.points)
        return np.where(cancels, at.points, step)

    arrivals = newton(function, points.copy(), converged, correction, _ITERATIONS)
    return np.concatenate([points[:0], *(arrived.points for arrived in arrivals)])


def keeps_constraints(lagrangian: Lagrangian, generator: Sequence[Expr]) -> bool:
    """Whether v(g) = 0 wherever all constraints g are zero, for all values of the parameters."""
    field = dict(zip(lagrangian.jets.coordinates, generator, strict=True))
    rates = [derivative_along(constraint, field) for constraint in lagrangian.constraints]
    if all(vanishes_always(rate) for rate in rates):
        return True
    exprs = [*lagrangian.constraints, *rates]
    symbols = symbols_in([*exprs, *field])
    points = project(lagrangian, symbols, sample(exprs, symbols, _POINTS))
    return len(points) > 0 and is_roundoff(*numeric(rates, symbols).with_bounds(points))
