"""Places on a run's curve by their length from its start, which is the integral of |ι(dx)|."""

from __future__ import annotations

import math

import numpy as np

from ivs_core.errors import InputError, IVSError
from ivs_core.graph.function import EPSILON, Array
from ivs_core.integrators.integrator import Integrator, StepFailed
from ivs_core.runs.dense import workspaces_at

_MOST_STEPS = 1e15


class NoLengths(InputError):
    """The scheme's steps do not tell the curve's length."""


def require_lengths(integrator: Integrator) -> None:
    if not integrator.has_lengths:
        raise NoLengths(
            "This run's steps do not tell the length of its curve. To have lengths, derive the "
            'scheme with mesh="uniform", and solve from `initial` with `length` as the end.'
        )


def steps_to(length: float, h: float) -> tuple[int, float]:
    """The whole steps in a length, and the fraction of one that is left."""
    count = length / abs(h)
    if not count < _MOST_STEPS:
        raise InputError(
            f"length = {length:g} takes over 1e15 steps of h = {h:g}. Give a larger h."
        )
    if abs(count - round(count)) <= 4 * EPSILON * count:
        return round(count), 0.0
    return math.floor(count), (length - math.floor(count) * abs(h)) / abs(h)


def states_along(
    integrator: Integrator,
    states: Array,
    lengths: Array,
    h: Array,
    parameters: Array,
    wanted: Array,
) -> Array:
    """Step on from the last kept state, as dense output does. `lengths` are those of the states."""
    rows = np.searchsorted(lengths, wanted, side="right") - 1
    found, pending = states[rows], np.flatnonzero(lengths[rows] != wanted)
    pending = pending[np.argsort(wanted[pending])]
    spaces = workspaces_at(integrator, states, rows[pending], h, parameters)
    for index, space in zip(pending, spaces, strict=True):
        row = rows[index]
        ahead = (wanted[index] - lengths[row]) / abs(h[row]) - integrator.steps_behind(states[row])
        try:
            if ahead <= 0:
                found[index] = integrator.state_behind(states[row], -ahead)
                continue
            space["last_step"] = math.ceil(ahead) - 1
            if (status := integrator.stepper.advance_fully(space)) > 0:
                raise StepFailed(status)
            found[index] = integrator.state_after(space, ahead - space["steps"])
        except StepFailed:
            raise IVSError(
                f"No step to the length {wanted[index]:.6g} was found. Use a smaller h."
            ) from None
    return found


def within(wanted: Array, total: float) -> Array:
    slack = 4 * EPSILON * total
    if len(wanted) and not -slack <= wanted.min() <= wanted.max() <= total + slack:
        raise InputError(
            f"The run covers the lengths from 0 to {total}, and dense output does not "
            "extrapolate. Resume it to go further."
        )
    return wanted.clip(0, total)
