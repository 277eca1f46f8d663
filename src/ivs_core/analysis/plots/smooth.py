"""A run between its points, where its steps are too long to draw as chords."""

from __future__ import annotations

from collections.abc import Set
from contextlib import suppress

import numpy as np

from ivs_core.analysis.lengths import has_curved_steps, has_own_length
from ivs_core.errors import IVSError
from ivs_core.graph.function import Array
from ivs_core.runs.kept import has_chosen_steps, has_every_step
from ivs_core.runs.solution import Solution

_FEWEST_PARTS, _MOST_PARTS = 4, 16  # of a step
_SMOOTH, _MOST_SMOOTHED = 1000, 20_000  # parts of a run; each costs a step
_MOST_CHOSEN_STEPS = 10_000


def between_points(solution: Solution, names: Set[str]) -> tuple[int, dict[str, Array] | None]:
    """The parts of a step for which dense output succeeds, and these columns at their ends."""
    parts, count = _parts_of_a_step(solution, names), len(solution.points)
    while parts > 1:
        places = np.arange((count - 1) * parts + 1) / parts
        with suppress(IVSError):  # The points of a run that broke down are still worth seeing.
            return parts, _columns(solution, names, places)
        parts //= 2
    return 1, None


def _parts_of_a_step(solution: Solution, names: Set[str]) -> int:
    steps = len(solution.points) - 1
    if not steps or not has_every_step(solution):
        return 1
    if has_chosen_steps(solution):
        # Each may be a fifth of an orbit however many there are, and one may be half the run.
        return max(2 * _SMOOTH // steps, _MOST_PARTS) if steps <= _MOST_CHOSEN_STEPS else 1
    if names <= set(solution.coordinates) and has_curved_steps(solution):
        return min(max(_SMOOTH // steps, _FEWEST_PARTS), _MOST_PARTS, _MOST_SMOOTHED // steps)
    return 1


def _columns(solution: Solution, names: Set[str], places: Array) -> dict[str, Array]:
    """`places` count the steps."""
    rows = np.arange(len(solution.points))
    if names <= set(solution.coordinates) and has_own_length(solution):
        points = solution.along(np.interp(places, rows, solution.lengths))
        return dict(zip(solution.coordinates, points.T, strict=True))
    dense = solution.at(np.interp(places, rows, solution.points[:, 0]))
    return {name: dense[name] for name in names}
