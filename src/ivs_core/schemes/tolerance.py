"""The step for a tolerance, from trial runs at h and h/2."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ivs_core.errors import InputError, StepError
from ivs_core.stepping.job import as_part_of_a_job

if TYPE_CHECKING:
    from ivs_core.schemes.stepped import SteppedScheme

DEFAULT_TOLERANCE = 1e-6
_SMALLEST_TOLERANCE = 1e-14
_MOST_TRIAL_STEPS = 20_000
_FEWEST_STEPS = 8
_SAFETY = 0.5
_TRIALS = 60


def choose_step(
    scheme: SteppedScheme,
    start: Mapping[str, Any],
    span: float | None,
    steps: int | None,
    tol: float,
) -> float:
    """An h whose estimated error over the run, relative to the extent of the motion, is below `tol`.

    A run that is longer than the trial is taken to gather error in proportion to its length.
    """
    if tol < _SMALLEST_TOLERANCE:
        raise InputError(f"tol = {tol:g} is below round-off. Give {_SMALLEST_TOLERANCE:g} or more.")
    if span == 0 or steps == 0:
        return 1.0
    order = scheme._order
    h = 0.01 if span is None else span / 64
    accepted, refusal = None, None
    for _ in range(_TRIALS):
        try:
            with as_part_of_a_job(trial=True):
                error, taken, share = _trial(scheme, start, h, span, steps)
        except (StepError, InputError) as failure:
            if accepted is not None:
                return accepted
            refusal, h = refusal or failure, h / 8
            continue
        allowed = max(_SAFETY * tol * share, _SMALLEST_TOLERANCE * math.sqrt(taken) / 10)
        factor = (allowed / error) ** (1 / (order + (span is None))) if error else math.inf
        if span is not None:
            factor = min(factor, taken / _FEWEST_STEPS)
        if factor >= 1 and (factor < 1.3 or (accepted is not None and error < _SMALLEST_TOLERANCE)):
            return h
        if factor < 1 and accepted is not None and abs(h * factor) < 1.3 * abs(accepted):
            return accepted
        accepted = h if factor >= 1 else accepted
        h *= min(max(0.9 * factor, 1 / 16), 16)
    if accepted is not None:
        return accepted
    raise refusal or InputError(f"No step was found for tol = {tol:g}. Give `h`.")


def _trial(
    scheme: SteppedScheme, start: Mapping[str, Any], h: float, span: float | None, steps: int | None
) -> tuple[float, int, float]:
    """The relative error of a trial run, its number of steps, and the share of the run that it is."""
    count = 64 if steps is None else min(max(steps, 4), _MOST_TRIAL_STEPS)
    while True:
        x = (coarse := _points(scheme, start, h, count, span))[:, 0]
        covered = np.abs(x - x[0])
        if span is None or covered[-1] >= abs(span) or count >= _MOST_TRIAL_STEPS:
            break
        count = min(4 * count, _MOST_TRIAL_STEPS)
    if span is not None:
        coarse = coarse[: max(int(np.searchsorted(covered, abs(span) * (1 + 1e-9), "right")), 5)]
    taken = len(coarse) - 1
    fine = scheme.solve(**start, h=h / 2, steps=2 * taken, every=2).points
    extents = np.ptp(fine, axis=0)
    extents[1:] = np.maximum(extents[1:], max(1e-2 * extents[1:].max(), np.finfo(float).tiny))
    # Far from the origin, the points' own rounding is no error that a smaller h could mend.
    differences = np.maximum(np.abs(coarse - fine) - 2 * np.spacing(np.abs(fine)), 0)
    error = float((differences / extents).max()) / (1 - 2.0**-scheme._order)
    share = taken / steps if steps else covered[taken] / abs(span or 1)
    return (
        error,
        taken if span is None or covered[taken] <= 1.001 * abs(span) else 1,
        min(share, 1.0),
    )


def _points(
    scheme: SteppedScheme, start: Mapping[str, Any], h: float, count: int, span: float | None
) -> Any:
    try:
        return scheme.solve(**start, h=h, steps=count).points
    except StepError as failure:
        points = failure.solution.points
        # What happens past the end of the run is of no concern.
        if span is not None and len(points) > 4 and abs(points[-1, 0] - points[0, 0]) >= abs(span):
            return points
        raise
