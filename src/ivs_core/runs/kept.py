"""How a run took its steps and which points it kept, as a loaded run tells without its scheme."""

from __future__ import annotations

from ivs_core.runs.solution import Solution
from ivs_core.storage.contents import source_of


def has_chosen_steps(solution: Solution) -> bool:
    """Whether it is a run on the mesh "auto"."""
    return "longest_step" in solution.stats


def has_every_step(solution: Solution) -> bool:
    """Whether it is a run that neither `every` nor `at` has thinned."""
    return solution.stats.get("every") == 1 and not is_selection(solution)


def is_selection(solution: Solution) -> bool:
    """Whether it is a run with `at`."""
    return "selection.chosen" in source_of(solution).state()


def has_start(solution: Solution) -> bool:
    """Whether its first row is its start, which `at` may leave out."""
    lengths = source_of(solution).state().get("selection.row_lengths")
    return lengths is None or not lengths[0]
