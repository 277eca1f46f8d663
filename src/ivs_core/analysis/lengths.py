"""Runs whose curve has a length of its own, by which they are compared and drawn."""

from __future__ import annotations

import numpy as np

from ivs_core.errors import InputError, IVSError
from ivs_core.graph.function import Array
from ivs_core.integrators.integrator import Integrator
from ivs_core.integrators.jets.base import JetIntegrator
from ivs_core.runs.kept import has_start
from ivs_core.runs.solution import Solution
from ivs_core.storage.contents import source_of


def has_own_length(solution: Solution) -> bool:
    """Whether its lengths are known, and are not just the advance in the independent variable."""
    integrator = _integrator(solution)
    return integrator is not None and integrator.has_lengths and not integrator.lengths_are_x


def has_curved_steps(solution: Solution) -> bool:
    """Whether it is a collocation run with known lengths, whose steps may each turn a long way."""
    # This spares a loaded run its scheme.
    if solution.stats.get("starting_points") != 1 and not source_of(solution).between():
        return False
    integrator = _integrator(solution)
    return isinstance(integrator, JetIntegrator) and integrator.has_lengths


def may_turn_between_ends(solution: Solution) -> bool:
    """Whether it is a shape between two ends, such as a rod's, and no graph of a function."""
    integrator = _integrator(solution) if source_of(solution).between() else None
    return integrator is not None and not integrator.curve.is_graph


def _integrator(solution: Solution) -> Integrator | None:
    try:
        return source_of(solution).integrator()
    except IVSError:
        return None


def at_equal_lengths(reference: Solution, solution: Solution) -> Array:
    """The reference's points that lie as far along its curve as the solution's do."""
    if has_start(solution) and has_start(reference):
        _require_one_start(reference, solution)
    if solution.points[-1, 0] == reference.points[-1, 0]:
        # Both landed on one `until`, at lengths that differ by the error.
        return np.vstack([reference.along(solution.lengths[:-1]), reference.points[-1]])
    return reference.along(solution.lengths)


def _require_one_start(reference: Solution, solution: Solution) -> None:
    ours, theirs = solution.along(0), reference.along(0)
    if not np.abs(ours - theirs).max() <= 1e-9 * np.abs(reference.points).max():
        raise InputError(
            "These runs can be compared only at equal lengths from their start, but the "
            f"reference starts at {theirs.tolist()} and the solution at {ours.tolist()}. "
            "Start both from the same point."
        )
