"""Newton's method on many small systems at once, for starts and for reading results."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ivs_core.graph.function import EPSILON, Array, Function

_ITERATIONS = 40
_HALVINGS = 30
_TOLERANCE = 8 * EPSILON


def find_roots(equations: Function, guesses: Array, given: Array) -> tuple[Array, NDArray[np.bool]]:
    """Solve `equations([unknowns, given]) = 0` row by row; return the roots and which were found."""
    size = guesses.shape[1]
    arguments = np.hstack([guesses, given])
    found = np.zeros(len(arguments), dtype=bool)
    rows_at_once = max(1, 1_000_000 // (size * arguments.shape[1]))
    with np.errstate(all="ignore"):
        for first in range(0, len(arguments), rows_at_once):
            part = slice(first, first + rows_at_once)
            _iterate(equations, arguments[part], size, found[part])
    return arguments[:, :size], found


def _iterate(equations: Function, arguments: Array, size: int, found: NDArray[np.bool]) -> None:
    active = np.arange(len(arguments))
    residuals, bounds = equations.with_bounds(arguments)
    for _ in range(_ITERATIONS):
        finite = np.isfinite(residuals).all(axis=1)
        solved = finite & (np.abs(residuals) <= _TOLERANCE * bounds).all(axis=1)
        found[active[solved]] = True
        active, residuals = active[finite & ~solved], residuals[finite & ~solved]
        if not len(active):
            return
        corrections, noise = solve_scaled(equations.jacobian(arguments[active]), residuals)
        trial = arguments[active]
        for _ in range(_HALVINGS):
            trial[:, :size] = arguments[active, :size] - corrections
            residuals, bounds = equations.with_bounds(trial)
            outside = ~np.isfinite(residuals).all(axis=1) & np.isfinite(corrections).all(axis=1)
            if not outside.any():
                break
            corrections[outside] /= 2
        arguments[active] = trial
        bounds = bounds + noise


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
    regular = np.isfinite(scaled).all(axis=(1, 2))
    regular[regular] = np.linalg.slogdet(scaled[regular]).sign != 0
    solutions = np.full(right.shape, np.nan)
    solutions[regular] = np.linalg.solve(scaled[regular], (right / rows)[regular, :, None])[..., 0]
    return solutions / columns, rows * np.abs(solutions).max(axis=1, keepdims=True)
