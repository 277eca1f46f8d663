"""The distance of a run from the truth."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ivs_core.analysis.lengths import at_equal_lengths, has_own_length
from ivs_core.discrete.points import read_numbers
from ivs_core.errors import InputError
from ivs_core.graph.function import EPSILON, Array
from ivs_core.runs.solution import Solution

Exact = ArrayLike | Solution | Callable[[Solution], ArrayLike]


def linf_error(solution: Solution, exact: Exact) -> dict[str, float]:
    """The largest error in each coordinate.

    `exact` is an array like `solution.points`, a function from the solution to such an array,
    or a more accurate run, which is evaluated at the solution's values of the first coordinate.
    Where those name no one point of it, as on a loop, it is evaluated at the solution's lengths.
    """
    errors = np.abs(exact_points(solution, exact) - solution.points).max(axis=0)
    return dict(zip(solution.coordinates, errors.tolist(), strict=True))


def exact_points(solution: Solution, exact: Exact, *, by_length: bool = False) -> Array:
    """The true points that `solution.points` approximate.

    `by_length` compares with a run at equal lengths even where the first coordinate would do.
    """
    require_solution(solution)
    if isinstance(exact, Solution):
        require_solution(exact)
        if exact.coordinates != solution.coordinates:
            raise InputError(
                f"The reference has the coordinates ({', '.join(exact.coordinates)}), and the "
                f"solution has ({', '.join(solution.coordinates)})."
            )
        along = solution.points[:, 0]
        by_length = by_length or not _names_points(exact, along)
        if by_length and has_own_length(solution) and has_own_length(exact):
            return at_equal_lengths(exact, solution)
        exact = exact(along)
    points = read_numbers(exact(solution) if callable(exact) else exact, "the exact points")
    if points.shape != solution.points.shape:
        raise InputError(
            f"Expected {len(solution.points)} exact points, each a row "
            f"({', '.join(solution.coordinates)}), but got an array of shape {points.shape}."
        )
    return points


def _names_points(reference: Solution, along: Array) -> bool:
    """Whether the reference passes each of these values of the first coordinate just once."""
    own = reference.points[:, 0]
    steps, slack = np.diff(own), 4 * EPSILON * np.abs(own).max()
    is_graph = (steps >= 0).all() or (steps <= 0).all()
    return bool(is_graph and own.min() - slack <= along.min() <= along.max() <= own.max() + slack)


def require_solution(given: object) -> None:
    if not isinstance(given, Solution):
        raise InputError(f"Expected a Solution, not a value of type {type(given).__name__}.")
    if not len(given.points):
        raise InputError("The solution has no points.")
