"""Events in the stretches of a run, and how a terminal one cuts it short."""

from __future__ import annotations

import math
from collections.abc import Mapping

import attrs
import numpy as np

from ivs_core.graph.function import EPSILON, Array
from ivs_core.native.workspace import Workspace
from ivs_core.runs.driver.state import Mark
from ivs_core.runs.events.locator import Crossing, Watch
from ivs_core.solver.system import StateLayout

STEPS_WATCHED_AT_ONCE = 4096


def watch_start(watch: Watch, mark: Mark, states: Array) -> Mark:
    """The mark with the events among the starting points."""
    for crossing in watch.crossings(states, mark.space["h"]):
        mark = attrs.evolve(mark, crossings=(*mark.crossings, crossing))
        if crossing.terminal:
            rows = max(math.ceil(crossing.place) - 1, 0) // mark.space["every"] + 1
            return attrs.evolve(mark, rows=rows, last=crossing.state, status="event")
    return mark


def watch_burst(
    watch: Watch, before: Workspace, reached: Mark, rows: Array, reported: Mapping[str, Array]
) -> Mark:
    """The mark with the events since `before`, but for those `reported` already."""
    count = reached.space["steps"] - before["steps"]
    states = np.empty((count + 1, rows.shape[1]))
    states[0] = before["state"]
    if before["every"] == 1:
        states[1:] = rows[before["row_count"] : reached.rows]
    else:
        _replay(watch, before, count, states[1:])
    if reached.overhang and reached.last is not None:
        states = np.vstack([states, reached.last])
    crossings = list(reached.crossings)
    for crossing in watch.crossings(states, before["h"], reached.overhang or 1.0):
        if _is_among(crossing, reported, watch.dynamics.layout):
            continue
        crossings.append(crossing)
        if crossing.terminal:
            whole = max(math.ceil(crossing.place) - 1, 0)
            space, overhang = _replay(watch, before, whole), max(crossing.place - whole, EPSILON)
            return Mark(
                space, space["row_count"], tuple(crossings), crossing.state, overhang, "event"
            )
    return attrs.evolve(reached, crossings=tuple(crossings))


def _is_among(crossing: Crossing, events: Mapping[str, Array], layout: StateLayout) -> bool:
    """A resumed run steps again over the shortened step that the earlier one ended with."""
    earlier, point = events.get(crossing.name, np.empty(0))[-1:], crossing.state[: layout.size]
    tolerance = 1e-8 * np.abs(crossing.state[layout.last_edges(1)]).max() + 8 * np.spacing(
        np.abs(point)
    )
    return any((np.abs(row - point) <= tolerance).all() for row in earlier)


def _replay(watch: Watch, before: Workspace, steps: int, into: Array | None = None) -> Workspace:
    """Take steps again that have been taken once, perhaps to keep every state this time."""
    space = before.copy()
    space["last_step"] = space["steps"] + steps
    if into is not None:
        space["rows"], space["row_count"], space["every"], space["next_row_in"] = into, 0, 1, 1
    while space["steps"] < space["last_step"]:
        watch.dynamics.machine.advance(space.address)
    return space
