"""Points on the zero set of holonomic constraints, and the generators that keep that set."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from sympy import Expr, Symbol

from ivs_core.algebra.derivation import derivative_along
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.graph.function import EPSILON, Array
from ivs_core.graph.numeric import is_roundoff, numeric, sample, symbols_in, vanishes

# Far from a quadric, Newton's method only halves the distance; this covers 60 powers of ten.
_ITERATIONS = 200
_POINTS = 24


def project(lagrangian: Lagrangian, symbols: Sequence[Symbol], points: Array) -> Array:
    """Move the dependent variables onto the constraints. Points that do not get there are lost."""
    if not lagrangian.constraints:
        return points
    function = numeric(lagrangian.constraints, symbols)
    moved = [symbols.index(symbol) for symbol in lagrangian.jets.derivatives(0)]
    points, arrived = points.copy(), [points[:0]]
    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS):
            values, bounds = function.with_bounds(points)
            done = (np.abs(values) <= 2 * EPSILON * bounds).all(axis=1) & np.isfinite(values).all(1)
            arrived.append(points[done])
            slopes = function.jacobian(points)[..., moved]
            sizes = np.abs(slopes).max(axis=-1) + np.finfo(float).tiny
            slopes, values = slopes / sizes[..., None], values / sizes
            going = ~done & np.isfinite(slopes).all(axis=(1, 2)) & np.isfinite(values).all(axis=1)
            if not going.any():
                break
            points = points[going]
            old = points[:, moved]
            new = old - (np.linalg.pinv(slopes[going]) @ values[going, :, None])[..., 0]
            # No relative test accepts a tiny z for the constraint z = 0, so let it reach zero.
            points[:, moved] = np.where(np.abs(new) <= 8 * EPSILON * np.abs(old), 0.0, new)
    return np.concatenate(arrived)


def keeps_constraints(lagrangian: Lagrangian, generator: Sequence[Expr]) -> bool:
    """Whether v(g) = 0 wherever all constraints g are zero, for all values of the parameters."""
    field = dict(zip(lagrangian.jets.coordinates, generator, strict=True))
    rates = [derivative_along(constraint, field) for constraint in lagrangian.constraints]
    if all(map(vanishes, rates)):
        return True
    exprs = [*lagrangian.constraints, *rates]
    symbols = symbols_in([*exprs, *field])
    points = project(lagrangian, symbols, sample(exprs, symbols, _POINTS))
    return len(points) > 0 and is_roundoff(*numeric(rates, symbols).with_bounds(points))
