"""Events in the stretches of a run, and how a terminal one cuts it short."""

from __future__ import annotations

import math
from collections.abc import Mapping

import attrs
import numpy as np

from ivs_core.graph.function import EPSILON, Array
from ivs_core.native.workspace import Workspace
from ivs_core.runs.driver.state import RunState
from ivs_core.runs.events.locator import Crossing, EventLocator
from ivs_core.solver.state import StateLayout

STEPS_WATCHED_AT_ONCE = 4096


def watch_start(locator: EventLocator, state: RunState, states: Array) -> RunState:
    """The state with the events among the starting points."""
    for crossing in locator.crossings(states, state.space):
        state = attrs.evolve(state, crossings=(*state.crossings, crossing))
        if crossing.terminal:
            rows = max(math.ceil(crossing.place) - 1, 0) // state.space["every"] + 1
            return attrs.evolve(state, rows=rows, last=crossing.state, status="event")
    return state


def watch_burst(
    locator: EventLocator,
    before: Workspace,
    reached: RunState,
    rows: Array,
    reported: Mapping[str, Array],
    *,
    stops: bool,
) -> RunState:
    """The state with the events since `before`, but for those `reported` already.

    If the run `stops` at a switch, an event on that switch counts, although it is not passed.
    """
    count = reached.space["steps"] - before["steps"]
    states = np.empty((count + 1, rows.shape[1]))
    states[0] = before["state"]
    if before["every"] == 1:
        states[1:] = rows[before["row_count"] : reached.rows]
    else:
        _replay(locator, before, count, states[1:])
    if reached.overhang and reached.last is not None:
        states = np.vstack([states, reached.last])
    crossings = list(reached.crossings)
    for crossing in locator.crossings(states, before, reached.overhang or 1.0, stops=stops):
        if _is_among(crossing, reported, states, locator.integrator.layout):
            continue
        crossings.append(crossing)
        if crossing.terminal:
            whole = max(math.ceil(crossing.place) - 1, 0)
            space, overhang = _replay(locator, before, whole), max(crossing.place - whole, EPSILON)
            ending = tuple(crossings), crossing.state, overhang, "event"
            return RunState(space, space["row_count"], *ending, reached.selector)
    return attrs.evolve(reached, crossings=tuple(crossings))


def _is_among(
    crossing: Crossing, events: Mapping[str, Array], states: Array, layout: StateLayout
) -> bool:
    """A resumed run steps again over the shortened step that the earlier one ended with."""
    earlier, point = events.get(crossing.name, np.empty(0))[-1:], crossing.state[: layout.size]
    edge = states[math.ceil(crossing.place), layout.last_edges(1)]
    tolerance = 1e-8 * np.abs(edge).max() + 8 * np.spacing(np.abs(point))
    return any((np.abs(row - point) <= tolerance).all() for row in earlier)


def _replay(
    locator: EventLocator, before: Workspace, steps: int, into: Array | None = None
) -> Workspace:
    """Take steps again that have been taken once, perhaps to keep every state this time."""
    space = before.copy()
    space["last_step"] = space["steps"] + steps
    if into is not None:
        space["rows"], space["row_count"], space["every"], space["next_row_in"] = into, 0, 1, 1
    locator.integrator.stepper.advance_fully(space)
    return space
