"""Places on a run's curve by their length from its start, which is the integral of |ι(dx)|."""

from __future__ import annotations

import math

from ivs_core.errors import InputError
from ivs_core.graph.function import EPSILON, Array
from ivs_core.integrators.integrator import Integrator

_MOST_STEPS = 1e15


class NoLengths(InputError):
    """The scheme's steps do not tell the curve's length."""


def require_lengths(integrator: Integrator) -> None:
    if not integrator.has_lengths:
        raise NoLengths(
            "This run's steps do not tell the length of its curve. To have lengths, derive the "
            'scheme with mesh="auto" or "uniform", and solve from `initial` with `length` as the '
            "end."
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


def within(wanted: Array, first: float, total: float) -> Array:
    slack = 4 * EPSILON * total
    if len(wanted) and not first - slack <= wanted.min() <= wanted.max() <= total + slack:
        outside = wanted.max() if wanted.max() > total + slack else wanted.min()
        raise InputError(
            f"The run covers the lengths from {first or 0} to {total}, and dense output does not "
            f"extrapolate to {outside}. Solve again with a later end, or use the scheme's `resume`."
        )
    return wanted.clip(first, total)
