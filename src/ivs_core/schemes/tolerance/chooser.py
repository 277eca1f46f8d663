"""The search for a step that keeps to a tolerance, and what to say if there is none."""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs
import numpy as np

from ivs_core.errors import InputError, Interrupted, IVSError, StepError
from ivs_core.runs.job import as_part_of_a_job
from ivs_core.schemes.tolerance.trials import FEWEST_FINE_STEPS, MOST_TRIAL_STEPS, Trial, Trials

DEFAULT_TOLERANCE = 1e-6
_SMALLEST_TOLERANCE = 1e-14
_FEWEST_STEPS = 8
_SAFETY = 0.5
_HOPELESS_SHARE = 1e-9  # of a run, for a trial of as many steps as a trial may take
_TRIALS = 60
_MOST_FAILURES = 16
_CONVERGING = 1e-2  # A smaller error falls with h, unless round-off is what makes it.
_MOST_KEPT_UNASKED = 5_000_000


@attrs.frozen
class Choice:
    """A trial of the whole run, and a warning if that misses the tolerance."""

    trial: Trial
    warning: str | None = None


@attrs.frozen
class StepChooser:
    """The run to come keeps each `every`-th point, of which `most_kept` fit in memory.

    `patience` is the number of steps that take a few seconds, and `better_order` one that the
    scheme could be derived with.
    """

    runs: Trials
    better_order: int | None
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
        if self.runs.span == 0 or self.runs.steps == 0:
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
        h = 0.0103 if self.runs.span is None else self.runs.span / 61.803
        is_exact = True
        tried: list[Trial] = []
        failures: list[IVSError] = []
        accepted = None
        for _ in range(_TRIALS):
            try:
                trial = self.runs.short(h, tol)
            except (StepError, InputError) as failure:
                failures.append(failure)
                if accepted is not None or _has_converged(tried) or len(failures) > _MOST_FAILURES:
                    break
                h /= 8
                continue
            tried.append(trial)
            roundoff = _SMALLEST_TOLERANCE * math.sqrt(trial.steps) / 10
            factor = self._factor(trial, max(_SAFETY * tol * trial.share, roundoff))
            if self.runs.span is not None:
                factor = min(factor, trial.steps / trial.share / _FEWEST_STEPS)
            if 1 <= factor < 1.3:
                return trial
            is_exact &= trial.error < _SMALLEST_TOLERANCE
            if factor < 1 and accepted is not None and abs(h * factor) < 1.3 * abs(accepted.h):
                break
            is_telling = trial.share == 1 or trial.share < _HOPELESS_SHARE
            if factor < 1 and accepted is None and is_telling and _has_stalled(tried):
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
        steps = self.runs.steps or FEWEST_FINE_STEPS
        return Trial(0.0103 if self.runs.span is None else self.runs.span / steps, math.inf, steps)

    def _factor(self, trial: Trial, allowed: float) -> float:
        power = self.runs.order + (self.runs.span is None)
        return (allowed / trial.error) ** (1 / power) if trial.error else math.inf

    def _check(self, first: Trial, tol: float) -> Choice:
        """Try whole runs, finer and finer: what comes late, and chaos, escape a short trial.

        They start coarser than the short trials ask, which overrate an error made at the start.
        """
        room = self.most_kept * self.every
        fits = first.steps_in_all <= room or bool(self.runs.terminal_events)
        most = min(self.patience, _MOST_KEPT_UNASKED * self.every, room)
        most = max(most, min(4 * first.steps_in_all, room)) if fits else most
        if self.runs.span is None and not fits:
            raise self._too_many(first, tol)
        coarser = 1.0 if self.runs.span is None else max(first.steps_in_all / MOST_TRIAL_STEPS, 1)
        coarser = 1.0 if self.runs.terminal_events else coarser
        trials = [self.runs.whole(first.h * coarser, first.steps_in_all / coarser, tol)]
        while (last := trials[-1]).error > tol and len(trials) < _TRIALS // 4:
            factor = min(max(0.9 * self._factor(last, _SAFETY * tol), 1 / 16), 0.5)
            if self.runs.span is not None:
                factor = max(factor, last.steps / most)
            if factor > 0.5 or _has_stalled(trials):
                break
            steps = self.runs.steps or last.steps / factor
            trials.append(self.runs.whole(last.h * factor, steps, tol))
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
            f"At order {self.runs.order}, tol = {tol:g} takes about {first.steps_in_all:.1g} "
            f"steps, whose points do not fit in memory. {way_out}"
        )

    def _fewer_steps(self) -> str:
        if self.better_order is None or self.runs.span is None:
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
            by_hand = "Give that h in place of tol, and keep fewer points with every=."
            reason = f"It would take h = {h:.1e}. {self._fewer_steps() or by_hand}"
        return (
            f"tol = {tol:g} does not hold for this run: its error is {size} the extent of the "
            f"motion. {reason}"
        )


def _has_stalled(trials: Sequence[Trial]) -> bool:
    return len(trials) > 1 and trials[-2].error < min(2 * trials[-1].error, _CONVERGING)


def _has_converged(trials: Sequence[Trial]) -> bool:
    return any(trial.error < _CONVERGING * trial.share for trial in trials)
