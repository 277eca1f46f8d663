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
from ivs_core.graph.sparse import MOST_DENSE, shortest_solution, sparse_jacobians

# Far from a quadric, Newton's method only halves the distance; this covers 60 powers of ten.
_ITERATIONS = 200
_POINTS = 24


def project(lagrangian: Lagrangian, symbols: Sequence[Symbol], points: Array) -> Array:
    """Move the dependent variables onto the constraints. Points that do not get there are lost."""
    if not lagrangian.constraints:
        return points
    columns = {symbol: k for k, symbol in enumerate(symbols)}
    moved = [columns[symbol] for symbol in lagrangian.jets.derivatives(0)]
    return onto_zeros(lagrangian.constraints, symbols, moved, points)


def onto_zeros(
    formulas: Sequence[Expr], symbols: Sequence[Symbol], moved: Sequence[int], points: Array
) -> Array:
    """The same for any formulas, and for these columns of the points."""
    function = numeric(formulas, symbols)

    def converged(at: Iterates) -> Mask:
        return np.abs(at.residuals) <= 2 * EPSILON * at.bounds

    def correction(at: Iterates) -> Array:
        step = np.zeros_like(at.points)
        step[:, moved] = (_shortest_if_sparse if len(moved) > MOST_DENSE else _shortest)(at, moved)
        # No relative test accepts a tiny z for the constraint z = 0, so let it reach zero.
        cancels = np.abs(at.points - step) <= 8 * EPSILON * np.abs(at.points)
        return np.where(cancels, at.points, step)

    arrivals = newton(function, points.copy(), converged, correction, _ITERATIONS)
    return np.concatenate([points[:0], *(arrived.points for arrived in arrivals)])


def _shortest(at: Iterates, moved: Sequence[int]) -> Array:
    slopes = at.jacobians[..., moved]
    sizes = np.abs(slopes).max(axis=-1) + np.finfo(float).tiny
    return least_squares(slopes / sizes[..., None], at.residuals / sizes, rtol=1e-15)


def _shortest_if_sparse(at: Iterates, moved: Sequence[int]) -> Array:
    systems = zip(sparse_jacobians(at.equations, at.points), at.residuals, strict=True)
    return np.array([shortest_solution(slopes[:, moved], right) for slopes, right in systems])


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
