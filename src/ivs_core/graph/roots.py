"""Roots of many small square systems at once, for starts and for reading results."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ivs_core.graph.function import EPSILON, Array, Function
from ivs_core.graph.newton import Iterates, Mask, newton
from ivs_core.graph.sparse import MOST_DENSE, Factors, sparse_jacobians

_TRIALS = 30
_TOLERANCE = 8 * EPSILON


def find_roots(equations: Function, guesses: Array, given: Array) -> tuple[Array, Mask]:
    """Solve `equations([unknowns, given]) = 0` row by row: the roots, and which were found."""
    size = guesses.shape[1]
    roots, found = guesses.copy(), np.zeros(len(guesses), dtype=bool)
    rows_at_once = max(
        1, 2_000_000 // ((size if size <= MOST_DENSE else 1) * (size + given.shape[1]))
    )
    noise: Array  # what the last linear solve adds to the round-off of each equation

    def converged(at: Iterates) -> Mask:
        return np.abs(at.residuals) <= _TOLERANCE * (at.bounds + noise[at.rows])

    def written_out(at: Iterates) -> Array:
        if equations.corrections is None:
            return at.residuals * np.nan
        return equations.corrections(at.points)

    def pivoted(at: Iterates) -> Array:
        corrections, noise[at.rows] = solve_linearized(equations, at.points, at.residuals)
        return corrections

    # The written-out elimination is many times quicker, but may meet a zero pivot.
    for correct, iterations in ((written_out, 6), (pivoted, 40)):
        pending = np.flatnonzero(~found)
        for first in range(0, len(pending), rows_at_once):
            rows = pending[first : first + rows_at_once]
            points, noise = np.hstack([guesses[rows], given[rows]]), np.zeros((len(rows), size))
            for solved in newton(equations, points, converged, correct, iterations, trials=_TRIALS):
                found[rows[solved.rows]] = True
            roots[rows] = points[:, :size]
    return roots, found


@np.errstate(all="ignore")
def solve_linearized(equations: Function, points: Array, right: Array) -> tuple[Array, Array]:
    """`solve_scaled` with the equations' Jacobians at these points."""
    if right.shape[1] <= MOST_DENSE:
        return solve_scaled(equations.jacobian(points), right)
    solutions, noise = np.empty_like(right), np.empty_like(right)
    for k, factors in enumerate(map(Factors, sparse_jacobians(equations, points))):
        solutions[k] = factors.solve(right[k])
        noise[k] = factors.rows * np.abs(solutions[k] * factors.columns).max()
    return solutions, noise


@np.errstate(all="ignore")
def solve_scaled(matrices: Array, right: Array) -> tuple[Array, Array]:
    """Solve a stack of linear systems in any units; a singular one gives NaN.

    Also returns the scale of the round-off that the solve leaves in each equation. It is all the
    tolerance there is for an equation whose terms are all zero at the root.
    """
    rows, columns = np.ones(right.shape), np.ones(right.shape)
    for _ in range(8):
        scaled = np.abs(matrices) / rows[:, :, None] / columns[:, None, :]
        rows *= np.sqrt(scaled.max(axis=2))
        columns *= np.sqrt(scaled.max(axis=1))
    scaled = matrices / rows[:, :, None] / columns[:, None, :]
    regular = np.asarray(np.isfinite(scaled).all(axis=(1, 2)))
    regular[regular] = np.linalg.slogdet(scaled[regular]).sign != 0
    solutions = np.full(right.shape, np.nan)
    solutions[regular] = np.linalg.solve(scaled[regular], (right / rows)[regular, :, None])[..., 0]
    return solutions / columns, rows * np.abs(solutions).max(axis=1, keepdims=True)


@np.errstate(all="ignore")
def bracketed_roots(
    function: Callable[[NDArray[np.intp], Array], Array], spans: Array, first: Array, last: Array
) -> tuple[Array, Array]:
    """A sign change of each of many functions on [0, span], and the value left there.

    `function(which, places)` evaluates some of them; `first` and `last` are the values at the
    ends. This is regula falsi with the Illinois rule.
    """
    other, other_value = np.zeros(len(spans)), first.copy()
    place, value = spans.copy(), last.copy()
    which = np.flatnonzero(value != 0)
    for _ in range(100):
        a, at_a, b, at_b = other[which], other_value[which], place[which], value[which]
        trial = b - at_b * (b - a) / (at_b - at_a)
        trial = np.where(np.isfinite(trial), trial, (a + b) / 2)
        moving = np.abs(trial - b) > 1e-14 * spans[which]
        which, trial = which[moving], trial[moving]
        if not len(which):
            break
        found = function(which, trial)
        flipped = np.sign(found) != np.sign(value[which])
        other[which] = np.where(flipped, place[which], other[which])
        other_value[which] = np.where(flipped, value[which], other_value[which] / 2)
        place[which], value[which] = trial, found
    return place, value
