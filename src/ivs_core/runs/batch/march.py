"""The compiled runner in short bursts, so that Ctrl-C and the progress bar get a turn."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from ivs_core.graph.function import Array
from ivs_core.integrators.integrator import Integrator, Starts
from ivs_core.native.workspace import Workspace
from ivs_core.runs.driver.ending import StallDetector, Stalled
from ivs_core.runs.job import is_cancelled
from ivs_core.solver.batch.runner import NEEDS_ROWS, STOPPED
from ivs_core.solver.stepper import ENDLESS, PAUSED

ONLY_THE_ENDS = 10**15  # as a value of `every`

_FIRST_CAPACITY = 64
_NO_ROOM = (
    "its points do not fit in its share of the limit on memory (IVS_MAX_OUTPUT_GB). Keep fewer "
    "with `every` or `at`."
)


@attrs.frozen(eq=False)
class Route:
    """Each member is to reach its `offset + stretch * stops`, which are values of x or lengths.

    One with a `heading` of 0 ends after `steps` instead. Members keep each `every`-th state and
    the last, or with no `every` the states at the stops.
    """

    stops: Array
    offset: Array
    stretch: Array
    heading: Array
    by_length: bool = False
    steps: int | None = None
    every: int | None = None
    limits: tuple[float, float] | None = None  # `tol` and `max_step`, where steps are chosen
    most_rows: int = ENDLESS

    @property
    def ends(self) -> Array:
        return self.offset + self.stretch * self.stops[-1]

    def row_count(self, integrator: Integrator, starts: Starts) -> int | None:
        """That of the member with the most, if it is known beforehand."""
        if self.every is None:
            return len(self.stops)
        if self.steps is not None:
            return 1 + -(-self.steps // self.every)
        if self.every >= ONLY_THE_ENDS:
            return 2
        if integrator.chooses_steps or not (self.by_length or integrator.steps_are_h):
            return None
        way = self.ends if self.by_length else self.ends - starts.states[:, 0]
        return 1 + math.ceil(min(np.abs(way / starts.h).max() / self.every, ONLY_THE_ENDS))


@attrs.frozen(eq=False)
class March:
    """Of each member's `rows`, the first `reports["kept"]` are filled.

    `reports` has its stepper's fields at the end. The "outcome" is PAUSED if it has not got there.
    """

    rows: Array
    reports: Mapping[str, Any]
    stalls: Mapping[int, str]  # why each member was stopped


def march(
    integrator: Integrator,
    starts: Starts,
    route: Route,
    tell: Callable[[float], None] = lambda done: None,
) -> March:
    """It returns early if its job is cancelled. `tell` gets the part of the work that is done."""
    count, runner = len(starts.h), integrator.runner
    given = {"state": starts.states, "previous": starts.guesses, "parameters": starts.parameters}
    given |= {"h": starts.h, "heading": route.heading}
    given |= {"offset": route.offset, "stretch": route.stretch}
    lanes = runner.lanes(_blank(integrator, starts, route), given)
    lanes["stops"], lanes["stop_count"] = np.array(route.stops, float), len(route.stops)
    lanes["final_step"] = ENDLESS if route.steps is None else route.steps
    lanes["keeps_steps"] = route.every is not None
    lanes["lands_past_failure"] = integrator.may_reach(starts.states[0], math.inf)
    # A member whose rows are full must come back for more before it can see that it has arrived.
    capacity = (route.row_count(integrator, starts) or _FIRST_CAPACITY) + (route.every is not None)
    rows = np.empty((count, min(capacity, route.most_rows), integrator.layout.total))
    detectors: dict[int, StallDetector] = {}
    stalls: dict[int, str] = {}
    while (lanes["member"] < count).any() and not is_cancelled():
        if (is_full := lanes["outcome"] == NEEDS_ROWS).any():
            if more := min(rows.shape[1], route.most_rows - rows.shape[1]):
                rows = np.concatenate([rows, rows[:, :more]], axis=1)
            else:
                lanes["outcome"][is_full] = STOPPED
                stalls |= dict.fromkeys(lanes["member"][is_full].tolist(), _NO_ROOM)
        lanes["rows"], lanes["capacity"] = rows, rows.shape[1]
        runner.run(lanes)
        done = float((lanes["member"] // len(lanes["member"])).sum())
        for lane in np.flatnonzero(lanes["outcome"] == PAUSED).tolist():
            member, space = int(lanes["member"][lane]), lanes.workspace(lane)
            done += _part_done(integrator, space, route, member, starts.states[member, 0])
            if member not in detectors:
                detectors[member] = _detector(integrator, space, starts.states[member])
            try:
                detectors[member].require(space)
            except Stalled as reason:
                lanes["outcome"][lane], stalls[member] = STOPPED, str(reason)
        tell(min(done / count, 1.0))
    reports = lanes.reports()
    for lane in np.flatnonzero(lanes["is_under_way"]).tolist():
        for name in ("kept", "steps", "state"):
            reports[name][lanes["member"][lane]] = lanes[name][lane]
    return March(rows, reports, stalls)


def _blank(integrator: Integrator, starts: Starts, route: Route) -> Workspace:
    space = integrator.restart(starts.states[0], starts.guesses[0], 1.0, starts.parameters[0])
    space["every"] = space["next_row_in"] = route.every or ENDLESS
    space["by_length"] = route.by_length
    if route.limits is not None:
        integrator.stepper.set_limits(space, *route.limits)
    return space


def _detector(integrator: Integrator, space: Workspace, first_state: Array) -> StallDetector:
    start = space.copy()
    start["state"], start["steps"] = first_state, 0
    if "switches" in start.fields:
        start["switches"] = 0
    return StallDetector(integrator.curve, start)


def _part_done(
    integrator: Integrator, space: Workspace, route: Route, member: int, first_x: float
) -> float:
    if route.steps is not None:
        return space["steps"] / max(route.steps, 1)
    end = route.offset[member] + route.stretch[member] * route.stops[-1]
    if not route.by_length:
        return (space["state"][0] - first_x) / (end - first_x or 1)
    if integrator.chooses_steps:
        return space["state"][integrator.layout.extra("length")] / (end or 1)
    return space["steps"] * abs(space["h"]) / (end or 1)
