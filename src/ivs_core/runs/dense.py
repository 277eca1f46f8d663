"""Dense output: step on from the last kept state, and land on each x that is asked for."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from ivs_core.errors import InputError, IVSError
from ivs_core.graph.function import EPSILON, Array
from ivs_core.integrators.integrator import Integrator, StepFailed
from ivs_core.native.workspace import Workspace
from ivs_core.solver.stepper import ARRIVED, ENDLESS


def dense_states(
    integrator: Integrator, states: Array, h: Array, parameters: Array, wanted: Array
) -> tuple[Array, NDArray[np.intp], Array]:
    """The states; the kept row before each; and how many steps it lies past that row.

    `h` is that of the steps after each kept state.
    """
    name = integrator.coordinates[0]
    heading = 1.0 if states[-1, 0] >= states[0, 0] else -1.0
    passed, ahead = heading * states[:, 0], heading * wanted
    if (np.diff(passed) < 0).any():
        raise InputError(
            f"The curve turns back in {name}, so a value of {name} names no one point."
        )
    slack = 4 * EPSILON * np.abs(passed[[0, -1]]).max()
    if len(ahead) and not passed[0] - slack <= ahead.min() <= ahead.max() <= passed[-1] + slack:
        raise InputError(
            f"The run covers {name} from {states[0, 0]} to {states[-1, 0]}, and dense output "
            "does not extrapolate. Resume it to go further."
        )
    ahead = ahead.clip(passed[0], passed[-1])
    rows = np.searchsorted(passed, ahead, side="right") - 1
    found, past = states[rows], np.zeros(len(rows))
    pending = np.flatnonzero(passed[rows] != ahead)
    pending = pending[np.argsort(ahead[pending])]
    spaces = workspaces_at(integrator, states, rows[pending], h, parameters)
    for index, space in zip(pending, spaces, strict=True):
        row, x = rows[index], heading * ahead[index]
        if (state := integrator.state_ahead(states[row], x, heading)) is None:
            found[index], beyond = _step_to(integrator, space, x, heading)
        else:
            found[index], beyond = state, -integrator.steps_behind(state)
        past[index] = integrator.steps_behind(states[row]) + beyond
    found[:, 0] = wanted
    return found, rows, past


def workspaces_at(
    integrator: Integrator, states: Array, rows: NDArray[np.intp], h: Array, parameters: Array
) -> Iterator[Workspace]:
    """One for each of these ascending rows. Repeats of a row share it, and so step on in turn."""
    if not len(rows):
        return
    starts, counts = np.unique(rows, return_counts=True)
    guesses = integrator.guesses_for_steps(states[starts], h[starts], parameters)
    for row, guess, count in zip(starts, guesses, counts, strict=True):
        space = integrator.restart(states[row], guess, h[row], parameters)
        space["next_row_in"] = ENDLESS
        yield from repeat(space, count)


def _step_to(
    integrator: Integrator, space: Workspace, x: float, heading: float
) -> tuple[Array, float]:
    space["until"], space["heading"] = x, heading
    space["last_step"] = ENDLESS
    status = integrator.stepper.advance_fully(space)
    try:
        state, fraction = (
            (space["state"], 0.0) if status == ARRIVED else integrator.state_at(space, x)
        )
        return state, space["steps"] + fraction
    except StepFailed:
        raise IVSError(
            f"No step to {integrator.coordinates[0]} = {x:.6g} was found. Use a smaller h."
        ) from None
