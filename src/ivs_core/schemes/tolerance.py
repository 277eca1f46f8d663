"""The step for a tolerance, from trial runs at h and at a part of it."""

from __future__ import annotations

import math
from collections.abc import Callable

import attrs
import numpy as np

from ivs_core.errors import InputError, Interrupted, StepError
from ivs_core.graph.function import Array
from ivs_core.stepping.job import as_part_of_a_job
from ivs_core.stepping.solution import Solution

DEFAULT_TOLERANCE = 1e-6
_SMALLEST_TOLERANCE = 1e-14
_MOST_TRIAL_STEPS = 100_000
_FEWEST_STEPS = 8
_FEWEST_FINE_STEPS = 4096
_SAFETY = 0.5
_TRIALS = 60


@attrs.frozen
class StepChooser:
    """`solve` runs from the start; the run to come covers `span`, or else takes `steps`."""

    solve: Callable[..., Solution]
    order: int
    span: float | None
    steps: int | None

    def choose(self, tol: float) -> float:
        """An h whose estimated error, relative to the extent of the motion, is below `tol`.

        A run that is longer than a trial is taken to gather error in proportion to its length.
        """
        if tol < _SMALLEST_TOLERANCE:
            raise InputError(
                f"tol = {tol:g} is below round-off. Give {_SMALLEST_TOLERANCE:g} or more."
            )
        if self.span == 0 or self.steps == 0:
            return 1e-3
        # No whole number of steps, which could fall in time with a periodic force.
        h = first = 0.0103 if self.span is None else self.span / 61.803
        is_exact = True
        accepted, refusal = None, None
        for _ in range(_TRIALS):
            try:
                with as_part_of_a_job(trial=True):
                    error, taken, share = self._trial(h)
            except Interrupted:
                raise KeyboardInterrupt from None  # A trial's points are not the caller's run.
            except (StepError, InputError) as failure:
                if accepted is not None:
                    break
                refusal, h = refusal or failure, h / 8
                continue
            allowed = max(_SAFETY * tol * share, _SMALLEST_TOLERANCE * math.sqrt(taken) / 10)
            power = self.order + (self.span is None)
            factor = (allowed / error) ** (1 / power) if error else math.inf
            if self.span is not None:
                factor = min(factor, taken / share / _FEWEST_STEPS)
            if 1 <= factor < 1.3:
                return h
            is_exact &= error < _SMALLEST_TOLERANCE
            if factor < 1 and accepted is not None and abs(h * factor) < 1.3 * abs(accepted):
                break
            accepted = h if factor >= 1 else accepted
            h *= min(max(0.9 * factor, 1 / 16), 1e4 if is_exact and share < 1e-4 else 16)
        else:
            if is_exact and accepted is not None:
                return first  # Any step will do.
        if accepted is not None:
            return accepted
        if isinstance(refusal, InputError):
            raise refusal
        raise InputError(f"No step was found for tol = {tol:g}: give `h`. {refusal or ''}")

    def _trial(self, h: float) -> tuple[float, int, float]:
        """The relative error of a trial run, its number of steps, and its share of the run."""
        coarse = self._points(h)
        taken = len(coarse) - 1
        # A few long steps and their halves could all miss a narrow feature.
        parts = max(2, _FEWEST_FINE_STEPS // taken)
        fine = self.solve(h=h / parts, steps=parts * taken, every=parts).points
        share = (
            taken / self.steps if self.steps else (coarse[-1, 0] - coarse[0, 0]) / (self.span or 1)
        )
        extents = np.ptp(fine, axis=0)
        extents[1:] = np.maximum(extents[1:], max(1e-2 * extents[1:].max(), np.finfo(float).tiny))
        if self.span is not None and taken < _MOST_TRIAL_STEPS and share <= 1:
            # The trial is the whole run, whose end lies a part of a step further.
            end = coarse[0, 0] + self.span
            ends = [
                self.solve(h=step, until=end, every=2 * parts * taken).points[-1]
                for step in (h, h / parts)
            ]
            coarse, fine = np.vstack([coarse, ends[0]]), np.vstack([fine, ends[1]])
        # Far from the origin, the points' own rounding is no error that a smaller h could mend.
        differences = np.maximum(np.abs(coarse - fine) - 2 * np.spacing(np.abs(fine)), 0)
        error = float((differences / extents).max()) / (1 - float(parts) ** -self.order)
        return error, taken, max(abs(share), 1e-30)

    def _points(self, h: float) -> Array:
        """The whole steps of the run, or of as much of it as a trial may take."""
        if self.span is None:
            return self.solve(h=h, steps=min(max(self.steps or 0, 4), _MOST_TRIAL_STEPS)).points
        count, reach = 128, abs(self.span) * (1 + 1e-9)
        while True:
            try:
                points = self.solve(h=h, steps=count).points
            except StepError as failure:
                points = failure.solution.points
                # What happens past the end of the run is of no concern.
                if len(points) < 5 or abs(points[-1, 0] - points[0, 0]) < abs(self.span):
                    raise
            past = np.flatnonzero(np.abs(points[:, 0] - points[0, 0]) > reach)
            if len(past) or count >= _MOST_TRIAL_STEPS or len(points) <= count:
                return points[: max(past[0], 5)] if len(past) else points
            count = min(8 * count, _MOST_TRIAL_STEPS)
