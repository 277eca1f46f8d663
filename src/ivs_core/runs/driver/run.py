"""One run: the stepper in short bursts, so that Ctrl-C, events and checkpoints get a turn."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Generator, Mapping
from typing import Any

import attrs
import numpy as np

from ivs_core.errors import Interrupted, IVSError, StepError, warn
from ivs_core.graph.function import Array
from ivs_core.integrators.integrator import StepFailed
from ivs_core.native.workspace import Workspace
from ivs_core.runs.driver.ending import StallDetector, Stalled, aim, aim_at_length
from ivs_core.runs.driver.failure import (
    advice_on_failure,
    is_at_failure,
    lost_energy,
    note_on_kept,
    past_tolerance,
    unresolved,
)
from ivs_core.runs.driver.rows import OutputTooLarge, with_room
from ivs_core.runs.driver.selecting import STEPS_SAMPLED_AT_ONCE, Selector
from ivs_core.runs.driver.state import RunState
from ivs_core.runs.driver.watching import STEPS_WATCHED_AT_ONCE, watch_burst, watch_start
from ivs_core.runs.events.locator import Event, EventLocator
from ivs_core.runs.job import CURRENT_JOB, is_cancelled, is_trial
from ivs_core.runs.progress import Progress
from ivs_core.runs.record import Record
from ivs_core.runs.resolution.review import Finding, review
from ivs_core.runs.solution import Solution
from ivs_core.runs.summary import place
from ivs_core.solver.stepper import ARRIVED, ENDLESS, PAUSED, WOULD_PASS
from ivs_core.solver.switches.landing import NEGLIGIBLE
from ivs_core.storage.atomic import PathLike

_SHORT_OF_SWITCH = 1e-13


@attrs.frozen
class RunOptions:
    """Where a run ends, unless it counts its steps, and what happens on the way."""

    until: float | None
    locator: EventLocator | None
    progress: bool | None
    checkpoint: PathLike | None
    checkpoint_seconds: float
    last_fraction: float = 0.0  # of a step, after the counted ones
    length: float | None = None  # an end that the stepper must find, since it chooses its steps
    selector: Selector | None = None

    @property
    def terminal_events(self) -> list[Event]:
        return [event for event in self.locator.events if event.terminal] if self.locator else []


class Run:
    """It takes over the record's workspace."""

    def __init__(
        self,
        record: Record,
        options: RunOptions,
        last_step: int | None,
        parameters: Mapping[str, float],
        stats: Mapping[str, Any],
        events: Mapping[str, Array],
    ) -> None:
        self.options, self.parameters = options, parameters
        self.earlier_stats, self.earlier_events = stats, events
        self.integrator = record.integrator()
        self.warnings: dict[str, str] = dict(stats.get("warnings", {}))  # by their subject
        # A run that was saved without its screen keeps what that had found.
        self.earlier_finding = None if record.space["screened"] else self.warnings.get("resolution")
        self.is_resumed = "steps" in stats
        self.started = time.perf_counter()
        space = record.space
        self.first_step, self.first_x = space["steps"], space["state"][0]
        self.last_step = ENDLESS if last_step is None else last_step
        needed = record.regular + 2 + self._expected_steps(space) / space["every"]
        self.rows = with_room(record.states[: record.regular], needed)
        if self.rows[record.regular - 1, 1:].tobytes() == space["state"][1:].tobytes():
            self.rows[record.regular - 1, 0] = self.first_x  # It may have been rounded to an end.
        self.reached = RunState(space, record.regular, selector=options.selector)
        self.stall_detector = StallDetector(self.integrator.curve, space)
        if options.until is not None:
            first_x = options.selector.start_x if options.selector else record.states[0, 0]
            aim(space, self.integrator, options.until, first_x)
        elif options.length is not None:
            aim_at_length(space, options.length)

    def _expected_steps(self, space: Workspace) -> float:
        """0 if they are not known beforehand."""
        until = self.options.until
        if self.options.selector is not None:
            return min(STEPS_SAMPLED_AT_ONCE, self.last_step - self.first_step)
        if self.options.terminal_events or self.options.length is not None:
            return 0
        if until is None:
            return self.last_step - self.first_step
        is_even = self.integrator.steps_are_h and not self.integrator.chooses_steps
        return max((until - float(self.first_x)) / space["h"], 0) if is_even else 0

    def look_at_start(self, states: Array) -> None:
        if self.options.locator is not None:
            self.reached = watch_start(self.options.locator, self.reached, states)

    def finish(self) -> Solution:
        bursts, advance = self.bursts(), self.integrator.stepper.advance
        try:
            try:
                space = next(bursts)
                while True:
                    space = bursts.send(advance(space.address))
            except KeyboardInterrupt as interruption:
                bursts.throw(interruption)
                raise
        except StopIteration as end:
            return end.value

    def bursts(self) -> Generator[Workspace, int, Solution]:
        """The run, which yields each workspace to be advanced and is sent the stepper's status."""
        options, job = self.options, CURRENT_JOB.get()
        progress = Progress(options.progress if job is None else False)
        saved = time.perf_counter()
        try:
            while self.reached.status == "running":
                if is_cancelled():
                    raise KeyboardInterrupt
                yield from self._burst()
                progress.update(self._part_done())
                if options.checkpoint and time.perf_counter() - saved >= options.checkpoint_seconds:
                    self._review()
                    self._save(self._solution())
                    saved = time.perf_counter()
            self._review()
            solution = self._closed()
        except KeyboardInterrupt:
            with contextlib.suppress(KeyboardInterrupt):  # A second Ctrl-C must not cost the run.
                self._review()
            solution = self._closed("interrupted")
            message = f"Interrupted at {self._place()}. `.solution` holds the points so far."
            raise Interrupted(message, solution) from None
        except StepFailed as failure:
            stepper = self.integrator.stepper
            if failure.status in stepper.at_switches:
                raise self._error(stepper.at_switches[failure.status]) from None
            raise self._error(f"{stepper.causes[failure.status]}.", advise=True) from None
        except (OutputTooLarge, Stalled) as reason:
            raise self._error(str(reason)) from None
        finally:
            progress.close()
        for message in () if is_trial() else solution.warnings:
            warn(message)
        return solution

    def _review(self) -> Finding | None:
        reached, stats = self.reached, self.earlier_stats
        if is_trial():
            return None
        steps = reached.stats(stats["starting_points"])["steps"] if self.is_resumed else 0
        is_checked = self.integrator.chooses_steps or steps <= stats.get("checked_steps", 0)
        if "tol" in stats and not is_checked:
            self.warnings.setdefault("tolerance", past_tolerance(stats["tol"]))
        last = reached.space["state"] if reached.last is None else reached.last
        finding = review(self.integrator, reached.space, last)
        if self.earlier_finding is not None:
            return None
        self.warnings.pop("resolution", None)
        if finding is not None:
            self.warnings["resolution"] = unresolved(self.integrator, reached.space, finding)
        elif reached.space["energy_lost_in"]:
            self.warnings["resolution"] = lost_energy(self.integrator, reached.space)
        return finding

    def _burst(self) -> Generator[Workspace, int, None]:
        if self.reached.selector is not None:
            self._drop_stretch(self.reached.selector)
        reached, options = self.reached, self.options
        if reached.rows + 2 > len(self.rows):
            self.rows = with_room(
                self.rows[: reached.rows], reached.rows + 2, 2 * reached.rows + 1024
            )
        space = reached.space.copy()
        room = (len(self.rows) - 1 - reached.rows) * space["every"]
        space["last_step"] = min(self.last_step, space["steps"] + room)
        space["rows"], space["row_count"] = self.rows, reached.rows
        if options.locator is None:
            status = yield space
            self.reached = self._state_after(space, status)
        else:
            space["last_step"] = min(space["last_step"], space["steps"] + STEPS_WATCHED_AT_ONCE)
            before = space.copy()
            status = yield space
            reported = self.earlier_events if before["steps"] <= self.first_step + 1 else {}
            reached = self._state_after(space, status)
            stops = reached.status == "running" and status in self.integrator.stepper.at_switches
            self.reached = watch_burst(
                options.locator, before, reached, self.rows, reported, stops=stops
            )
        if self.reached.status == "running":
            if status > 0:
                raise StepFailed(status)
            self.stall_detector.require(space)

    def _drop_stretch(self, selector: Selector) -> None:
        """Take the chosen places from the rows so far, and keep only the last row."""
        reached = self.reached
        if reached.rows > len(self.rows) // 2:
            selector = selector.after(reached.record(self.integrator, self.rows), is_finished=False)
            rows = np.empty_like(self.rows)
            rows[0] = reached.space["state"]
            self.reached, self.rows = attrs.evolve(reached, rows=1, selector=selector), rows

    def _state_after(self, space: Workspace, status: int) -> RunState:
        until, last, overhang = self.options.until, None, 0.0
        finished = status == ARRIVED or (status == PAUSED and space["steps"] >= self.last_step)
        if status == ARRIVED and until is not None:
            last = space["state"].copy()
            last[0] = until
        try:
            if finished and (overhang := self.options.last_fraction):
                last = self.integrator.state_after(space, overhang)
            elif status == WOULD_PASS and space["by_length"]:
                overhang = (space["until"] - self._length(space)) / abs(space["h"])
                last, finished = self.integrator.state_after(space, overhang), True
            elif until is not None and (
                status == WOULD_PASS
                or (status > 0 and self.integrator.may_reach(space["state"], until))
            ):
                (last, overhang), finished = self.integrator.state_at(space, until), True
        except StepFailed:
            if status <= 0:
                self.reached = attrs.evolve(self.reached, space=space, rows=space["row_count"])
                raise
        if not finished and status in self.integrator.stepper.at_switches:
            last, overhang = self._part_before_failure(space)
        state = "finished" if finished else "running"
        return attrs.evolve(
            self.reached,
            space=space,
            rows=space["row_count"],
            last=last,
            overhang=overhang,
            status=state,
        )

    def _part_before_failure(self, space: Workspace) -> tuple[Array | None, float]:
        """A step that fails at a switch is good up to there, and may hold an event."""
        fraction = space["good_fraction"] * (1 - _SHORT_OF_SWITCH)
        with contextlib.suppress(StepFailed):
            if fraction > NEGLIGIBLE:
                return self.integrator.state_after(space, fraction), fraction
        return None, 0.0

    def _part_done(self) -> float:
        space, until = self.reached.space, self.options.until
        if self.options.length:
            return self._length(space) / self.options.length
        if until is None:
            return (space["steps"] - self.first_step) / max(self.last_step - self.first_step, 1)
        return (space["state"][0] - self.first_x) / (until - self.first_x or 1)

    def _length(self, space: Workspace) -> float:
        return space["state"][self.integrator.layout.extra("length")]

    def _place(self) -> str:
        last = self.reached.last
        state = self.reached.space["state"] if last is None else last
        return place(self.integrator.coordinates, state.tolist())

    def _error(self, cause: str, *, advise: bool = False) -> StepError:
        space = self.reached.space
        with contextlib.suppress(KeyboardInterrupt):
            finding = self._review()
            if finding is not None and not (advise and is_at_failure(space, finding)):
                cause += f" It went wrong earlier. {self.warnings['resolution']}"
            elif advise and not is_trial():
                cause += f" {advice_on_failure(self.integrator, space)}"
        solution = self._closed("failed")
        step = solution.stats["steps"] + (not self.reached.overhang)
        return StepError(
            f"Step {step} failed, from {self._place()}: {cause}"
            + note_on_kept(len(solution.points)),
            solution,
            step,
        )

    def _closed(self, status: str | None = None) -> Solution:
        solution = self._solution(status)
        if self.options.checkpoint:
            self._save(solution)
        return solution

    def _save(self, solution: Solution) -> None:
        try:
            solution.save(self.options.checkpoint or "")
        except (OSError, MemoryError, IVSError) as error:  # The run must not be lost over it.
            warn(
                f"The checkpoint was not written: {error!r}. The run itself is not affected, so "
                "save its result with `sol.save(…)`."
            )

    def _solution(self, status: str | None = None) -> Solution:
        reached, size, locator = self.reached, self.integrator.layout.size, self.options.locator
        record, earlier = reached.record(self.integrator, self.rows), self.earlier_stats
        if reached.selector is not None:
            is_finished = (status or reached.status) == "finished"
            selector = reached.selector.after(record, is_finished=is_finished)
            record = selector.selection(record, is_finished=is_finished)
        seconds = earlier.get("time", 0.0) + time.perf_counter() - self.started
        stats = {**earlier, **reached.stats(earlier["starting_points"]), "time": seconds}
        stats.pop("warnings", None)
        if self.warnings:
            stats["warnings"] = dict(self.warnings)
        return Solution(
            self.integrator.coordinates,
            record.states[:, :size],
            self.parameters,
            stats,
            status or reached.status,
            reached.events(self.earlier_events, locator.names if locator else (), size),
            record,
        )
