"""One run: the stepper in short bursts, so that Ctrl-C, events and checkpoints get a turn."""

from __future__ import annotations

import contextlib
import math
import os
import time
from collections.abc import Generator, Mapping
from typing import Any

import attrs

from ivs_core.errors import Interrupted, IVSError, StepError, warn
from ivs_core.graph.function import Array
from ivs_core.integrators.partial_steps import StepFailed, state_at
from ivs_core.native.workspace import Workspace
from ivs_core.runs.driver.ending import Headway, Stalled, aim
from ivs_core.runs.driver.failure import (
    advice_on_failure,
    is_at_failure,
    lost_energy,
    note_on_kept,
    past_tolerance,
    unresolved,
)
from ivs_core.runs.driver.rows import OutputTooLarge, with_room
from ivs_core.runs.driver.state import Mark
from ivs_core.runs.events.locator import Watch
from ivs_core.runs.events.watching import STEPS_WATCHED_AT_ONCE, watch_burst, watch_start
from ivs_core.runs.job import CURRENT_JOB, is_cancelled, is_trial
from ivs_core.runs.progress import Progress
from ivs_core.runs.record import Record
from ivs_core.runs.resolution.review import Finding, review
from ivs_core.runs.solution import Solution
from ivs_core.runs.summary import place
from ivs_core.solver.stepper import ARRIVED, ENDLESS, PAUSED, WOULD_PASS


@attrs.frozen
class Course:
    """Where a run ends, and what happens on the way."""

    last_step: int = ENDLESS
    until: float | None = None
    expected_steps: float | None = None  # where they are known beforehand
    watch: Watch | None = None
    progress: bool | None = False
    checkpoint: str | os.PathLike[str] | None = None
    checkpoint_seconds: float = 60.0


class Run:
    """It takes over the record's workspace."""

    def __init__(
        self,
        record: Record,
        course: Course,
        parameters: Mapping[str, float],
        stats: Mapping[str, Any],
        events: Mapping[str, Array],
    ) -> None:
        self.record, self.course, self.parameters = record, course, parameters
        self.earlier_stats, self.earlier_events = stats, events
        self.dynamics = record.owner._dynamics
        self.warnings: dict[str, str] = dict(stats.get("warnings", {}))  # by their subject
        self.is_resumed = "steps" in stats
        self.started = time.perf_counter()
        space = record.space
        self.first_step, self.first_x = space["steps"], space["state"][0]
        needed = record.regular + 2 + (course.expected_steps or 0) / space["every"]
        self.rows = with_room(record.states[: record.regular], needed)
        if self.rows[record.regular - 1, 1:].tobytes() == space["state"][1:].tobytes():
            self.rows[record.regular - 1, 0] = self.first_x  # It may have been rounded to an end.
        self.mark = Mark(space, record.regular)
        self.headway = Headway(self.dynamics.coordinates[0], self.dynamics.turns_x, space)
        if course.until is not None:
            aim(space, self.dynamics, course.until, record.states[0, 0])

    def look_at_start(self, states: Array) -> None:
        if self.course.watch is not None:
            self.mark = watch_start(self.course.watch, self.mark, states)

    def finish(self) -> Solution:
        bursts, advance = self.bursts(), self.dynamics.machine.advance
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
        course, job = self.course, CURRENT_JOB.get()
        progress = Progress(course.progress if job is None else False)
        saved = time.perf_counter()
        try:
            while self.mark.status == "running":
                if is_cancelled():
                    raise KeyboardInterrupt
                yield from self._burst()
                progress.update(self._part_done())
                if course.checkpoint and time.perf_counter() - saved >= course.checkpoint_seconds:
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
            cause = self.dynamics.machine.causes[failure.status]
            raise self._error(f"{cause}.", advise=True) from None
        except (OutputTooLarge, Stalled) as reason:
            raise self._error(str(reason)) from None
        finally:
            progress.close()
        for message in () if is_trial() else solution.warnings:
            warn(message)
        return solution

    def _review(self) -> Finding | None:
        mark, stats = self.mark, self.earlier_stats
        if is_trial():
            return None
        steps = mark.stats(stats["starting_points"])["steps"] if self.is_resumed else 0
        if "tol" in stats and steps > stats.get("checked_steps", 0):
            self.warnings.setdefault("tolerance", past_tolerance(stats["tol"]))
        last = mark.space["state"] if mark.last is None else mark.last
        finding = review(self.dynamics, mark.space, last)
        self.warnings.pop("resolution", None)
        if finding is not None:
            self.warnings["resolution"] = unresolved(self.dynamics, mark.space, finding)
        elif mark.space["energy_lost_in"]:
            self.warnings["resolution"] = lost_energy(self.dynamics, mark.space)
        return finding

    def _burst(self) -> Generator[Workspace, int, None]:
        mark, course = self.mark, self.course
        if mark.rows + 2 > len(self.rows):
            self.rows = with_room(self.rows[: mark.rows], mark.rows + 2, 2 * mark.rows + 1024)
        space = mark.space.copy()
        room = (len(self.rows) - 1 - mark.rows) * space["every"]
        space["last_step"] = min(course.last_step, space["steps"] + room)
        space["rows"], space["row_count"] = self.rows, mark.rows
        if course.watch is None:
            status = yield space
            self.mark = self._reached(space, status)
        else:
            space["last_step"] = min(space["last_step"], space["steps"] + STEPS_WATCHED_AT_ONCE)
            before = space.copy()
            status = yield space
            reported = self.earlier_events if before["steps"] == self.first_step else {}
            self.mark = watch_burst(
                course.watch, before, self._reached(space, status), self.rows, reported
            )
        if self.mark.status == "running":
            if status > 0:
                raise StepFailed(status)
            self.headway.require(space)

    def _reached(self, space: Workspace, status: int) -> Mark:
        until, last, overhang = self.course.until, None, 0.0
        finished = status == ARRIVED or (
            status == PAUSED and space["steps"] >= self.course.last_step
        )
        if status == ARRIVED:
            last = space["state"].copy()
            last[0] = until
        elif until is not None and (status == WOULD_PASS or (status > 0 and self._near_end(space))):
            try:
                (last, overhang), finished = state_at(self.dynamics, space, until), True
            except StepFailed:
                if status == WOULD_PASS:
                    self.mark = attrs.evolve(self.mark, space=space, rows=space["row_count"])
                    raise
        state = "finished" if finished else "running"
        return Mark(space, space["row_count"], self.mark.crossings, last, overhang, state)

    def _near_end(self, space: Workspace) -> bool:
        """Whether the end may come before the place where the whole step fails."""
        state, layout = space["state"], self.dynamics.layout
        if layout.interpolates:
            return False
        # In a frame, a step's length in x says little about the next one's.
        last_advance = math.inf if "multiplier" in layout.extras else state[layout.trail.start]
        return bool(abs(space["until"] - state[0]) < abs(last_advance))

    def _part_done(self) -> float:
        space, until = self.mark.space, self.course.until
        if until is None:
            return (space["steps"] - self.first_step) / max(
                self.course.last_step - self.first_step, 1
            )
        return (space["state"][0] - self.first_x) / (until - self.first_x or 1)

    def _place(self) -> str:
        return place(self.dynamics.coordinates, self.mark.space["state"])

    def _error(self, cause: str, *, advise: bool = False) -> StepError:
        space = self.mark.space
        with contextlib.suppress(KeyboardInterrupt):
            finding = self._review()
            if finding is not None and not (advise and is_at_failure(space, finding)):
                cause += f" It went wrong earlier. {self.warnings['resolution']}"
            elif advise and not is_trial():
                cause += f" {advice_on_failure(self.dynamics, space)}"
        solution = self._closed("failed")
        step = solution.stats["steps"] + 1
        return StepError(
            f"Step {step} failed, from {self._place()}: {cause}"
            + note_on_kept(len(solution.points)),
            solution,
            step,
        )

    def _closed(self, status: str | None = None) -> Solution:
        solution = self._solution(status)
        if self.course.checkpoint:
            self._save(solution)
        return solution

    def _save(self, solution: Solution) -> None:
        try:
            solution.save(self.course.checkpoint or "")
        except (OSError, MemoryError, IVSError) as error:  # The run must not be lost over it.
            warn(f"The checkpoint was not written: {error!r}")

    def _solution(self, status: str | None = None) -> Solution:
        mark, size, watch = self.mark, self.dynamics.layout.size, self.course.watch
        record, earlier = mark.record(self.record.owner, self.rows), self.earlier_stats
        seconds = earlier.get("time", 0.0) + time.perf_counter() - self.started
        stats = {**earlier, **mark.stats(earlier["starting_points"]), "time": seconds}
        stats.pop("warnings", None)
        if self.warnings:
            stats["warnings"] = dict(self.warnings)
        return Solution(
            self.dynamics.coordinates,
            record.states[:, :size],
            self.parameters,
            stats,
            status or mark.status,
            mark.events(self.earlier_events, watch.names if watch else (), size),
            record,
        )
