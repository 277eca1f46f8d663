"""The distance of a run from the truth."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ivs_core.analysis.lengths import at_equal_lengths, has_own_length
from ivs_core.discrete.points import read_numbers
from ivs_core.errors import InputError, kind_of, listed
from ivs_core.graph.function import EPSILON, Array
from ivs_core.runs.batch.result import Batch
from ivs_core.runs.solution import Solution

Exact = ArrayLike | Solution | Callable[[Solution], ArrayLike]


def linf_error(solution: Solution, exact: Exact) -> dict[str, float]:
    """The largest error of a run in each coordinate.

    The error of a point is its distance from the true point, taken in each coordinate separately.
    The largest of these over the whole run is called the l∞ error.

    `exact` gives the true points in one of three ways:

    - It is an array like `solution.points`, with a row for each point and a column for each
      coordinate, the independent variable first.
    - It is a function that takes the solution and returns such an array, as `problem.exact` does.
    - It is a more accurate run, called the reference. The reference is evaluated at the solution's
      own values of the independent variable, so the error in that variable is 0.

    A reference may turn back in the independent variable, as a loop does, or may not cover the
    solution's values of it. It is then evaluated at the solution's `lengths` instead. For this,
    both runs must have lengths and the same first point, and the reference must be at least as
    long as the solution.

    A run that was made with `at` is measured at its chosen places. The exact solutions of most
    registered problems take the first row as the start, so include the start among the places.

    Args:
        solution: The run to measure.
        exact: The true points, a function from the solution to them, or a more accurate run.

    Returns:
        A dict from the name of each coordinate to its largest absolute error.

    Raises:
        InputError: If `solution` is not a `Solution` with points, if the true points are not
            finite numbers in the shape of `solution.points`, or if the reference has other
            coordinates or does not cover the solution.

    Examples:
        >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
        >>> scheme, start = ivs.derive(L), {"t": 0, "q": 1, "q_t": 0}
        >>> run = scheme.solve(initial=start, h=0.05, until=1)
        >>> reference = scheme.solve(initial=start, h=0.001, until=1)
        >>> round(ivs.linf_error(run, reference)["q"], 4)
        0.0028

        A function receives the whole solution. This one gives the motion for small angles, which
        is a poor description of so wide a swing.

        >>> def small_angles(solution):
        ...     t = solution["t"]
        ...     return np.column_stack([t, np.cos(np.sqrt(9.81) * t)])
        >>> round(ivs.linf_error(run, small_angles)["q"], 2)
        0.11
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
                f"The reference has the coordinates ({listed(exact.coordinates)}), and the "
                f"solution has ({listed(solution.coordinates)}). Give as `exact` a more accurate "
                "run of the same problem."
            )
        along = solution.points[:, 0]
        by_length = by_length or not _names_points(exact, along)
        if by_length and has_own_length(solution) and has_own_length(exact):
            return at_equal_lengths(exact, solution)
        try:
            exact = exact(along)
        except InputError as error:
            raise InputError(f"The reference run `exact` cannot be used. {error}") from None
    given = _result(exact, solution) if callable(exact) else exact
    is_array = hasattr(given, "__len__") or hasattr(given, "__array__")
    if not is_array or isinstance(given, str | Mapping | Batch):
        raise InputError(
            f"`exact` {'returned' if callable(exact) else 'is'} {kind_of(given)}. Give an array "
            "like `solution.points`, a function from the solution to such an array, or a more "
            "accurate run."
        )
    points = read_numbers(given, "the exact points")
    if points.shape != solution.points.shape:
        raise InputError(
            f"Expected {len(solution.points)} exact points, each a row "
            f"({listed(solution.coordinates)}), but got an array of shape {points.shape}. "
            f"Give a column for each coordinate, {solution.coordinates[0]} included; "
            "np.column_stack joins them."
        )
    return points


def _result(exact: Callable[[Solution], ArrayLike], solution: Solution) -> ArrayLike:
    try:
        return exact(solution)
    except TypeError as error:
        if type(solution).__name__ not in str(error):  # It did not take the run for a number.
            raise
        name = solution.coordinates[0]
        raise InputError(
            f"The function `exact` receives the whole solution, not the values of {name}. Read "
            f'those as solution["{name}"], and return an array like `solution.points`.'
        ) from error


def _names_points(reference: Solution, along: Array) -> bool:
    """Whether the reference passes each of these values of the first coordinate just once."""
    own = reference.points[:, 0]
    steps, slack = np.diff(own), 4 * EPSILON * np.abs(own).max()
    is_graph = (steps >= 0).all() or (steps <= 0).all()
    return bool(is_graph and own.min() - slack <= along.min() <= along.max() <= own.max() + slack)


def require_solution(given: object) -> None:
    if isinstance(given, Batch):
        raise InputError(
            "Expected a Solution, which is one run, not a Batch. Solve the member that you want "
            "alone. For just the points of member k, give "
            "ivs.Solution.from_points(batch.coordinates, batch.points[k])."
        )
    if not isinstance(given, Solution):
        raise InputError(
            f"Expected a Solution, not {kind_of(given)}. Give one run, as `solve` returns it; "
            "ivs.Solution.from_points makes one from an array of points."
        )
    if not len(given.points):
        raise InputError("The solution has no points. Give a run that has kept at least one.")
