"""One run: the stepper called in short bursts, so that Ctrl-C, events and checkpoints get a turn."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from ivs_core.errors import Interrupted, StepError
from ivs_core.graph.function import EPSILON, Array
from ivs_core.native.workspace import Workspace
from ivs_core.stepping.between import StepFailed, state_at
from ivs_core.stepping.events import Crossing, Watch
from ivs_core.stepping.failure import explain, warn_if_unresolved
from ivs_core.stepping.job import CURRENT_JOB
from ivs_core.stepping.progress import Progress
from ivs_core.stepping.record import Record
from ivs_core.stepping.rows import OutputTooLarge, with_room
from ivs_core.stepping.solution import Solution
from ivs_core.stepping.stepper import ARRIVED, ENDLESS, PAUSED, WOULD_PASS
from ivs_core.stepping.summary import place

_STEPS_WATCHED_AT_ONCE = 4096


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


@attrs.frozen
class _Mark:
    """How far the run has come. It is replaced whole, so Ctrl-C finds it consistent."""

    space: Workspace
    rows: int
    crossings: tuple[Crossing, ...] = ()
    last: Array | None = None  # the state at `until` or at a terminal event
    overhang: float = 0.0
    status: str = "running"


class Run:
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
        self.started = time.perf_counter()
        space = record.space.copy()
        self.first_step, self.first_x = space["steps"], space["state"][0]
        needed = record.regular + 2 + (course.expected_steps or 0) / space["every"]
        self.rows = with_room(record.states[: record.regular], needed)
        if np.array_equal(self.rows[record.regular - 1, 1:], space["state"][1:]):
            self.rows[record.regular - 1, 0] = self.first_x  # It may have been rounded to an end.
        self.mark = _Mark(space, record.regular)
        self.reported = record.overhang  # of the first step, by the run that this one resumes
        if course.until is not None:
            span = course.until - self.first_x
            edge = space["state"][self.dynamics.layout.last_edges(1).start]
            # An end within round-off of a whole step is that step.
            roundoff = 2 * EPSILON * max(abs(course.until), abs(course.until - record.states[0, 0]))
            space["until"], space["heading"] = course.until, 1.0 if span >= 0 else -1.0
            space["slack"] = min(roundoff, 1e-3 * abs(edge))

    def look_at_start(self, states: Array) -> None:
        """Find the events among the starting points."""
        if self.course.watch is not None:
            for crossing in self.course.watch.crossings(states, self.mark.space["h"]):
                self.mark = attrs.evolve(self.mark, crossings=(*self.mark.crossings, crossing))
                if crossing.terminal:
                    rows = int(np.ceil(crossing.place - 1)) // self.mark.space["every"] + 1
                    self.mark = attrs.evolve(
                        self.mark, rows=rows, last=crossing.state, status="event"
                    )
                    return

    def finish(self) -> Solution:
        course, job = self.course, CURRENT_JOB.get()
        progress = Progress(course.progress if job is None else False)
        saved = time.perf_counter()
        try:
            while self.mark.status == "running":
                if job is not None and job.cancelled.is_set():
                    raise KeyboardInterrupt
                self._burst()
                progress.update(self._part_done())
                if course.checkpoint and time.perf_counter() - saved >= course.checkpoint_seconds:
                    self._solution().save(course.checkpoint)
                    saved = time.perf_counter()
        except KeyboardInterrupt:
            solution = self._closed("interrupted")
            message = f"Interrupted at {self._place()}. `.solution` holds the points so far."
            raise Interrupted(message, solution) from None
        except StepFailed as failure:
            raise self._error(explain(self.dynamics.machine, failure.status)) from None
        except (OutputTooLarge, _Stalled) as reason:
            raise self._error(str(reason)) from None
        finally:
            progress.close()
        if job is None or not job.trial:
            warn_if_unresolved(self.mark.space, self.dynamics.coordinates[0])
        return self._closed()

    def _burst(self) -> None:
        mark, course = self.mark, self.course
        if mark.rows + 2 > len(self.rows):
            self.rows = with_room(self.rows[: mark.rows], mark.rows + 2, 2 * mark.rows + 1024)
        space = mark.space.copy()
        room = (len(self.rows) - 1 - mark.rows) * space["every"]
        space["last_step"] = min(course.last_step, space["steps"] + room)
        space["rows"], space["row_count"] = self.rows, mark.rows
        if course.watch is not None:
            space["last_step"] = min(space["last_step"], space["steps"] + _STEPS_WATCHED_AT_ONCE)
        before = space.copy() if course.watch is not None else None
        status = self.dynamics.machine.advance(space.address)
        reached = self._reached(space, status)
        self.mark = reached if before is None else self._watched(before, reached)
        if self.mark.status == "running":
            if status > 0:
                raise StepFailed(status)
            self._require_headway(mark.space, space)

    def _reached(self, space: Workspace, status: int) -> _Mark:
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
        return _Mark(space, space["row_count"], self.mark.crossings, last, overhang, state)

    def _near_end(self, space: Workspace) -> bool:
        """Whether the end may come before the place where the whole step fails."""
        state, layout = space["state"], self.dynamics.layout
        if layout.interpolates:
            return False
        # In a frame, a step's length in x says little about the next one's.
        last_advance = math.inf if "multiplier" in layout.extras else state[layout.trail.start]
        return bool(abs(space["until"] - state[0]) < abs(last_advance))

    def _watched(self, before: Workspace, reached: _Mark) -> _Mark:
        """Look for events in a burst. It is stepped again if it did not keep every state."""
        assert self.course.watch is not None
        count = reached.space["steps"] - before["steps"]
        states = np.empty((count + 1, self.rows.shape[1]))
        states[0] = before["state"]
        if before["every"] == 1:
            states[1:] = self.rows[self.mark.rows : reached.rows]
        else:
            self._replay(before, count, states[1:])
        if reached.overhang:
            states = np.vstack([states, reached.last])  # type: ignore[list-item]
        crossings = list(reached.crossings)
        for crossing in self.course.watch.crossings(states, before["h"], reached.overhang or 1.0):
            if (
                self.reported
                and before["steps"] - self.first_step + crossing.place <= self.reported + 1e-9
            ):
                continue
            crossings.append(crossing)
            if crossing.terminal:
                whole = max(int(np.ceil(crossing.place)) - 1, 0)
                space = self._replay(before, whole)
                overhang = max(crossing.place - whole, EPSILON)
                return _Mark(
                    space, space["row_count"], tuple(crossings), crossing.state, overhang, "event"
                )
        return attrs.evolve(reached, crossings=tuple(crossings))

    def _replay(self, before: Workspace, steps: int, into: Array | None = None) -> Workspace:
        space = before.copy()
        space["last_step"] = space["steps"] + steps
        if into is not None:
            space["rows"], space["row_count"], space["every"], space["next_row_in"] = into, 0, 1, 1
        while space["steps"] < space["last_step"]:
            self.dynamics.machine.advance(space.address)
        return space

    def _require_headway(self, before: Workspace, after: Workspace) -> None:
        steps = after["steps"] - before["steps"]
        if self.course.until is None or steps < 100 or self.dynamics.turns_x:
            return
        x = after["state"][0]
        if abs(x - before["state"][0]) / steps < 1e-14 * abs(self.course.until - x):
            raise _Stalled(
                "the steps are so short that the run would never reach its end. The motion may "
                "be singular there, as at a collision; if not, use a larger h."
            )

    def _part_done(self) -> float:
        space, until = self.mark.space, self.course.until
        if until is None:
            return (space["steps"] - self.first_step) / max(
                self.course.last_step - self.first_step, 1
            )
        return (space["state"][0] - self.first_x) / (until - self.first_x or 1)

    def _place(self) -> str:
        return place(self.dynamics.coordinates, self.mark.space["state"])

    def _error(self, cause: str) -> StepError:
        solution = self._closed("failed")
        step = solution.stats["steps"] + 1
        return StepError(
            f"Step {step} failed, from {self._place()}: {cause} "
            f"The points so far ({len(solution.points)}) are kept.",
            solution,
            step,
        )

    def _closed(self, status: str | None = None) -> Solution:
        solution = self._solution(status)
        if self.course.checkpoint:
            solution.save(self.course.checkpoint)
        return solution

    def _solution(self, status: str | None = None) -> Solution:
        mark, size = self.mark, self.dynamics.layout.size
        space, regular, last = mark.space, mark.rows, mark.last
        is_kept = space["next_row_in"] == space["every"]
        is_between = mark.overhang > 0 or mark.status == "event"
        if last is None and not is_kept:
            last = space["state"]
        states = self.rows[: regular + (is_between or not is_kept)]
        if mark.status == "running" or len(self.rows) > 1.25 * len(states) + 16:
            states = states.copy()
        if last is not None:
            states[-1] = last
        states.flags.writeable = False
        earlier = self.earlier_stats
        stats = {
            **earlier,
            "steps": space["steps"] - earlier["starting_points"] + 1 + int(mark.overhang > 0),
            "overhang": float(mark.overhang),
            "iterations": space["iterations"],
            "largest_residual": space["largest_misfit"] * EPSILON,
            "h": space["h"],
            "every": space["every"],
            "time": earlier.get("time", 0.0) + time.perf_counter() - self.started,
        }
        record = Record(self.record.owner, states, regular, space, mark.overhang)
        return Solution(
            self.dynamics.coordinates,
            states[:, :size],
            self.parameters,
            stats,
            status or mark.status,
            self._events(size),
            record,
        )

    def _events(self, size: int) -> dict[str, Array]:
        events = dict(self.earlier_events)
        for name in self.course.watch.names if self.course.watch else ():
            found = [each.state[:size] for each in self.mark.crossings if each.name == name]
            events[name] = np.vstack([events.get(name, np.empty((0, size))), *found])
        return events


class _Stalled(Exception):
    pass
