"""Trial runs at h and at a part of it, whose difference estimates the error."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from ivs_core.errors import InputError, IVSError, StepError
from ivs_core.graph.function import Array
from ivs_core.runs.arguments import End
from ivs_core.runs.events.locator import Event
from ivs_core.runs.record import record_of
from ivs_core.runs.resolution.review import error_between_nodes
from ivs_core.runs.solution import Solution

MOST_TRIAL_STEPS = 100_000
FEWEST_FINE_STEPS = 4096


@attrs.frozen
class Trial:
    """A run of so many `steps` of h, its relative `error`, and the `share` of the run it covers."""

    h: float
    error: float
    steps: int
    share: float = 1.0

    @property
    def steps_in_all(self) -> float:
        return self.steps / min(self.share, 1)


@attrs.frozen
class Trials:
    """`solve` runs from the start. The run to come covers `span` in x or in length, if known."""

    solve: Callable[..., Solution]
    order: int
    end: End
    span: float | None
    terminal_events: Sequence[Event]

    @property
    def steps(self) -> int | None:
        return self.end.steps

    @property
    def _to_end(self) -> dict[str, float | None]:
        return {"until": self.end.until, "length": self.end.length}

    def _covered(self, run: Solution) -> Array:
        """How much of the span lies before each point."""
        return run.points[:, 0] - run.points[0, 0] if self.end.length is None else run.lengths

    def whole(self, h: float, steps: float, tol: float) -> Trial:
        """`steps` is an estimate. A run that fails has an infinite error."""
        every = int(steps / MOST_TRIAL_STEPS) + 1
        try:
            coarse = self._whole_run(h, 1, every)
            taken = coarse.stats["steps"]
            if every > 1 and taken < steps / 8:
                return self.whole(h, taken, tol)
            fine = self._whole_run(h, 2, every)
        except (StepError, InputError):
            return Trial(h, math.inf, int(steps))
        rows = [*range(min(len(coarse.points), len(fine.points)) - 1), -1]
        matched = _at_equal_places(fine, rows, coarse.points[rows, 0])
        return Trial(h, self._error(coarse.points[rows], matched, fine, 2, tol), taken)

    def _whole_run(self, h: float, parts: int, every: int) -> Solution:
        end = {"steps": parts * self.steps} if self.steps else self._to_end
        return self.solve(h=h / parts, every=parts * every, events=self.terminal_events, **end)

    def short(self, h: float, tol: float) -> Trial:
        coarse, covered = self._points(h)
        taken = len(coarse) - 1
        # A few long steps and their halves could all miss a narrow feature.
        parts = max(2, FEWEST_FINE_STEPS // taken)
        finer = self.solve(h=h / parts, steps=parts * taken, every=parts)
        fine = _at_equal_places(finer, range(len(coarse)), coarse[:, 0])
        share = taken / self.steps if self.steps else covered / (self.span or 1)
        if self.span is not None and taken < MOST_TRIAL_STEPS and share <= 1:
            # The trial is the whole run, whose end lies a part of a step further.
            ends = [
                self.solve(h=step, every=2 * parts * taken, **self._to_end)
                for step in (h, h / parts)
            ]
            coarse, fine = (
                np.vstack([a, b.points[-1]]) for a, b in zip((coarse, fine), ends, strict=True)
            )
            finer, share = ends[1], 1.0
        return Trial(h, self._error(coarse, fine, finer, parts, tol), taken, max(abs(share), 1e-30))

    def _error(self, coarse: Array, fine: Array, finer: Solution, parts: int, tol: float) -> float:
        """Of the points `coarse`, by the matching ones of the run `finer`."""
        extents = np.ptp(fine, axis=0)
        extents[1:] = np.maximum(extents[1:], max(1e-2 * extents[1:].max(), np.finfo(float).tiny))
        # Far from the origin, the points' own rounding is no error that a smaller h could mend.
        differences = np.maximum(np.abs(coarse - fine) - 2 * np.spacing(np.abs(fine)), 0)
        error = np.nan_to_num(differences / extents, posinf=math.inf).max()
        record = record_of(finer)
        unseen = error_between_nodes(record.integrator(), record.space, record.states[-1], tol)
        return max(float(error) / (1 - float(parts) ** -self.order), unseen)

    def _points(self, h: float) -> tuple[Array, float]:
        """The whole steps of the run, or as many as a trial may take; and what they cover."""
        if self.span is None:
            return self.solve(h=h, steps=min(max(self.steps or 0, 4), MOST_TRIAL_STEPS)).points, 0.0
        count, reach = 128, abs(self.span) * (1 + 1e-9)
        while True:
            try:
                run = self.solve(h=h, steps=count)
            except StepError as failure:
                run = failure.solution
                # What happens past the end of the run is of no concern.
                if len(run.points) < 5 or abs(self._covered(run)[-1]) < abs(self.span) * (1 - 1e-9):
                    raise
            whole = slice(len(run.points) - bool(run.stats["overhang"]))
            points, covered = run.points[whole], self._covered(run)[whole]
            past = np.flatnonzero(np.abs(covered) > reach)
            if len(past) or count >= MOST_TRIAL_STEPS or len(points) <= count:
                kept = points[: max(past[0], 5)] if len(past) else points
                return kept, float(covered[len(kept) - 1])
            count = min(8 * count, MOST_TRIAL_STEPS)


def _at_equal_places(fine: Solution, rows: Sequence[int], places: Array) -> Array:
    """A run at these places, by Taylor's formula from the nearest of its points; or else `rows`.

    Two meshes may drift apart while both runs stay on the solution.
    """
    points, x = fine.points[rows], fine.points[:, 0]
    is_there = (np.abs(places - points[:, 0]) <= 4 * np.spacing(np.abs(places))).all()
    if is_there or not record_of(fine).integrator().curve.is_graph:
        return points
    try:
        derivatives = np.reshape(list(fine.derivatives.values()), (-1, points.shape[1] - 1, len(x)))
    except IVSError:
        return points
    heading = np.sign(x[-1] - x[0])
    nearest = np.searchsorted(heading * (x[:-1] + np.diff(x) / 2), heading * places)
    values, slides = fine.points[nearest, 1:].T, places - x[nearest]
    for k, derivative in enumerate(derivatives, start=1):
        values = values + derivative[:, nearest] * slides**k / math.factorial(k)
    return np.column_stack([places, *values])
