"""The distance of a run from the truth."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ivs_core.discrete.points import read_numbers
from ivs_core.errors import InputError
from ivs_core.graph.function import Array
from ivs_core.runs.solution import Solution

Exact = ArrayLike | Solution | Callable[[Solution], ArrayLike]


def linf_error(solution: Solution, exact: Exact) -> dict[str, float]:
    """The largest error in each coordinate.

    `exact` is an array like `solution.points`, a function from the solution to such an array,
    or a more accurate run, which is evaluated at the solution's values of the first coordinate.
    """
    errors = np.abs(exact_points(solution, exact) - solution.points).max(axis=0)
    return dict(zip(solution.coordinates, errors.tolist(), strict=True))


def exact_points(solution: Solution, exact: Exact) -> Array:
    """The true points that `solution.points` approximate."""
    require_solution(solution)
    if isinstance(exact, Solution):
        if exact.coordinates != solution.coordinates:
            raise InputError(
                f"The reference has the coordinates ({', '.join(exact.coordinates)}), and the "
                f"solution has ({', '.join(solution.coordinates)})."
            )
        exact = exact(solution.points[:, 0])
    points = read_numbers(exact(solution) if callable(exact) else exact, "the exact points")
    if points.shape != solution.points.shape:
        raise InputError(
            f"Expected {len(solution.points)} exact points, each a row "
            f"({', '.join(solution.coordinates)}), but got an array of shape {points.shape}."
        )
    return points


def require_solution(given: object) -> None:
    if not isinstance(given, Solution):
        raise InputError(f"Expected a Solution, not a value of type {type(given).__name__}.")
    if not len(given.points):
        raise InputError("The solution has no points.")
