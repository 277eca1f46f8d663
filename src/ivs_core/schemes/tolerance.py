"""The step for a tolerance, from trial runs at h and at a part of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from ivs_core.errors import InputError, Interrupted, IVSError, StepError
from ivs_core.graph.function import Array
from ivs_core.stepping.events import Event
from ivs_core.stepping.job import as_part_of_a_job
from ivs_core.stepping.record import Record
from ivs_core.stepping.resolution.review import error_between_nodes
from ivs_core.stepping.solution import Solution

DEFAULT_TOLERANCE = 1e-6
_SMALLEST_TOLERANCE = 1e-14
_MOST_TRIAL_STEPS = 100_000
_FEWEST_STEPS = 8
_FEWEST_FINE_STEPS = 4096
_SAFETY = 0.5
_TRIALS = 60
_MOST_FAILURES = 16
_CONVERGING = 1e-2  # A smaller error falls with h, unless round-off is what makes it.
_MOST_KEPT_UNASKED = 5_000_000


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
class Choice:
    """A trial of the whole run, and a warning if that misses the tolerance."""

    trial: Trial
    warning: str | None = None


@attrs.frozen
class StepChooser:
    """`solve` runs from the start. The run to come covers `span` to `until`, or takes `steps`.

    It keeps each `every`-th point, of which `most_kept` fit in memory. `patience` is the number of
    steps that take a few seconds, and `better_order` one that the scheme could be derived with.
    """

    solve: Callable[..., Solution]
    order: int
    better_order: int | None
    until: float | None
    span: float | None
    steps: int | None
    terminal_events: Sequence[Event]
    every: int
    most_kept: float
    patience: int

    @np.errstate(all="ignore")
    def choose(self, tol: float) -> Choice:
        """An h whose error in the whole run, relative to the extent of the motion, is below tol."""
        if tol < _SMALLEST_TOLERANCE:
            raise InputError(
                f"tol = {tol:g} is below round-off. Give {_SMALLEST_TOLERANCE:g} or more."
            )
        if self.span == 0 or self.steps == 0:
            return Choice(Trial(1e-3, 0.0, 0))
        try:
            with as_part_of_a_job(trial=True):
                first = self._search(tol)
                return (
                    Choice(first)
                    if first.share == 1 and first.error <= tol
                    else self._check(first, tol)
                )
        except Interrupted:
            raise KeyboardInterrupt from None  # A trial's points are not the caller's run.

    def _search(self, tol: float) -> Trial:
        """The step by short trials. A longer run is taken to gather error in proportion."""
        # No whole number of steps, which could fall in time with a periodic force.
        h = 0.0103 if self.span is None else self.span / 61.803
        is_exact = True
        tried: list[Trial] = []
        failures: list[IVSError] = []
        accepted = None
        for _ in range(_TRIALS):
            try:
                trial = self._short_trial(h, tol)
            except (StepError, InputError) as failure:
                failures.append(failure)
                if accepted is not None or _has_converged(tried) or len(failures) > _MOST_FAILURES:
                    break
                h /= 8
                continue
            tried.append(trial)
            roundoff = _SMALLEST_TOLERANCE * math.sqrt(trial.steps) / 10
            factor = self._factor(trial, max(_SAFETY * tol * trial.share, roundoff))
            if self.span is not None:
                factor = min(factor, trial.steps / trial.share / _FEWEST_STEPS)
            if 1 <= factor < 1.3:
                return trial
            is_exact &= trial.error < _SMALLEST_TOLERANCE
            if factor < 1 and accepted is not None and abs(h * factor) < 1.3 * abs(accepted.h):
                break
            if factor < 1 and accepted is None and trial.share == 1 and _has_stalled(tried):
                break
            accepted = trial if factor >= 1 else accepted
            h *= min(max(0.9 * factor, 1 / 16), 1e4 if is_exact and trial.share < 1e-4 else 16)
        else:
            if is_exact and tried:
                return tried[0]  # Any step will do.
        if tried:
            return accepted or min(tried, key=lambda each: each.error / each.share)
        if not any(isinstance(each, StepError) for each in failures):
            raise failures[0]
        # The run itself will fail in the same way, and say why.
        steps = self.steps or _FEWEST_FINE_STEPS
        return Trial(0.0103 if self.span is None else self.span / steps, math.inf, steps)

    def _factor(self, trial: Trial, allowed: float) -> float:
        power = self.order + (self.span is None)
        return (allowed / trial.error) ** (1 / power) if trial.error else math.inf

    def _check(self, first: Trial, tol: float) -> Choice:
        """Try whole runs, finer and finer: what comes late, and chaos, escape a short trial.

        They start coarser than the short trials ask, which overrate an error made at the start.
        """
        room = self.most_kept * self.every
        fits = first.steps_in_all <= room or bool(self.terminal_events)
        most = min(self.patience, _MOST_KEPT_UNASKED * self.every, room)
        most = max(most, min(4 * first.steps_in_all, room)) if fits else most
        if self.span is None and not fits:
            raise self._too_many(first, tol)
        coarser = 1.0 if self.span is None else max(first.steps_in_all / _MOST_TRIAL_STEPS, 1)
        coarser = 1.0 if self.terminal_events else coarser
        trials = [self._whole_trial(first.h * coarser, first.steps_in_all / coarser, tol)]
        while (last := trials[-1]).error > tol and len(trials) < _TRIALS // 4:
            factor = min(max(0.9 * self._factor(last, _SAFETY * tol), 1 / 16), 0.5)
            if self.span is not None:
                factor = max(factor, last.steps / most)
            if factor > 0.5 or _has_stalled(trials):
                break
            steps = self.steps or last.steps / factor
            trials.append(self._whole_trial(last.h * factor, steps, tol))
        if last.error <= tol:
            return Choice(last)
        if not fits and not _has_stalled(trials):
            raise self._too_many(first, tol, may_be_chaos=last.error > _CONVERGING)
        least = min(trial.error for trial in trials)
        if least > _CONVERGING and fits:  # Nothing is gained, and the early part can be right.
            trials = [trial for trial in trials if abs(trial.h) <= 1.3 * abs(first.h)] or trials
            least = min(trial.error for trial in trials)
        best = next(trial for trial in trials if trial.error <= 2 * least)
        return Choice(best, self._missed(best, tol, _has_stalled(trials)))

    def _too_many(self, first: Trial, tol: float, *, may_be_chaos: bool = False) -> InputError:
        way_out = self._fewer_steps() or "Keep fewer with every=, or give a larger tol."
        if may_be_chaos:
            way_out += " If the motion is chaotic, no step keeps to tol for so long: give h."
        return InputError(
            f"At order {self.order}, tol = {tol:g} takes about {first.steps_in_all:.1g} steps, "
            f"whose points do not fit in memory. {way_out}"
        )

    def _fewer_steps(self) -> str:
        if self.better_order is None or self.span is None:
            return ""
        return f"Derive the scheme with order={self.better_order}, which needs far fewer steps."

    def _missed(self, best: Trial, tol: float, has_stalled: bool) -> str:
        size = f"about {best.error:.1e} of" if best.error < 1 else "as large as"
        if has_stalled:
            reason = (
                "Shorter steps do no better, since round-off limits this motion. Give a larger tol "
                "or an earlier end."
            )
        elif best.error > _CONVERGING:
            reason = (
                "Runs with shorter steps do not agree either, as happens in chaos or at a "
                "collision. Give an earlier end"
                + (
                    "; with order=8 it can be later than with this order."
                    if self.better_order == 8
                    else "."
                )
            )
        else:
            h = abs(best.h) * self._factor(best, _SAFETY * tol)
            reason = f"It would take h = {h:.1e}. {self._fewer_steps() or 'Give that, and every=.'}"
        return (
            f"tol = {tol:g} does not hold for this run: its error is {size} the extent of the "
            f"motion. {reason}"
        )

    def _whole_trial(self, h: float, steps: float, tol: float) -> Trial:
        """`steps` is an estimate. A run that fails has an infinite error."""
        every = int(steps / _MOST_TRIAL_STEPS) + 1
        try:
            coarse = self._whole_run(h, 1, every)
            taken = coarse.stats["steps"]
            if every > 1 and taken < steps / 8:
                return self._whole_trial(h, taken, tol)
            fine = self._whole_run(h, 2, every)
        except (StepError, InputError):
            return Trial(h, math.inf, int(steps))
        rows = [*range(min(len(coarse.points), len(fine.points)) - 1), -1]
        matched = _at_equal_places(fine, rows, coarse.points[rows, 0])
        return Trial(h, self._error(coarse.points[rows], matched, fine, 2, tol), taken)

    def _whole_run(self, h: float, parts: int, every: int) -> Solution:
        end = {"steps": parts * self.steps} if self.steps else {"until": self.until}
        return self.solve(h=h / parts, every=parts * every, events=self.terminal_events, **end)

    def _short_trial(self, h: float, tol: float) -> Trial:
        coarse = self._points(h)
        taken = len(coarse) - 1
        # A few long steps and their halves could all miss a narrow feature.
        parts = max(2, _FEWEST_FINE_STEPS // taken)
        finer = self.solve(h=h / parts, steps=parts * taken, every=parts)
        fine = _at_equal_places(finer, range(len(coarse)), coarse[:, 0])
        share = (
            taken / self.steps if self.steps else (coarse[-1, 0] - coarse[0, 0]) / (self.span or 1)
        )
        if self.span is not None and taken < _MOST_TRIAL_STEPS and share <= 1:
            # The trial is the whole run, whose end lies a part of a step further.
            ends = [
                self.solve(h=step, until=self.until, every=2 * parts * taken)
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
        record = _record(finer)
        unseen = error_between_nodes(record.owner._dynamics, record.space, record.states[-1], tol)
        return max(float(error) / (1 - float(parts) ** -self.order), unseen)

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


def _has_stalled(trials: Sequence[Trial]) -> bool:
    return len(trials) > 1 and trials[-2].error < min(2 * trials[-1].error, _CONVERGING)


def _has_converged(trials: Sequence[Trial]) -> bool:
    return any(trial.error < _CONVERGING * trial.share for trial in trials)


def _at_equal_places(fine: Solution, rows: Sequence[int], places: Array) -> Array:
    """A run at these places, by Taylor's formula from the nearest of its points; or else `rows`.

    Two meshes may drift apart while both runs stay on the solution.
    """
    points, x = fine.points[rows], fine.points[:, 0]
    is_there = (np.abs(places - points[:, 0]) <= 4 * np.spacing(np.abs(places))).all()
    if is_there or _record(fine).owner._dynamics.turns_x:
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


def _record(solution: Solution) -> Record:
    assert isinstance(solution._source, Record)
    return solution._source
