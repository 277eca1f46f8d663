"""How far a run has come, and the solution that this makes."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from ivs_core.graph.function import EPSILON, Array
from ivs_core.integrators.integrator import Integrator
from ivs_core.native.workspace import Workspace
from ivs_core.runs.driver.selecting import Selector
from ivs_core.runs.events.locator import Crossing
from ivs_core.runs.record import Record

_OF_CHOSEN_STEPS = ("tol", "rejected", "shortest_step", "longest_step")


@attrs.frozen
class RunState:
    """A run replaces its state whole, so Ctrl-C always finds it consistent."""

    space: Workspace
    rows: int
    crossings: tuple[Crossing, ...] = ()
    last: Array | None = None  # the state at `until` or at a terminal event
    overhang: float = 0.0  # the part of a step that leads there
    status: str = "running"
    selector: Selector | None = None  # With one, the rows are those since it last took its places.

    def record(self, integrator: Integrator, rows: Array) -> Record:
        """The kept rows, which always end with the state that the run has reached."""
        space = self.space
        is_kept = space["next_row_in"] == space["every"]
        is_between = self.overhang > 0 or self.status == "event"
        states = rows[: self.rows + (is_between or not is_kept)]
        if len(rows) > 1.25 * len(states) + 16:
            with contextlib.suppress(MemoryError):  # The copy only frees the unused rows.
                states = states.copy()
        if self.last is not None or not is_kept:
            states[-1] = space["state"] if self.last is None else self.last
        states.flags.writeable = False
        # An event among the starting points drops some of them, and no run can go on from there.
        regular = 0 if is_between and not self.overhang else self.rows
        return Record(integrator, states, regular, space, self.overhang)

    def stats(self, starting_points: int) -> dict[str, Any]:
        space = self.space
        chosen = _OF_CHOSEN_STEPS if space["tol"] else ()
        counts = ("switches",) if "switches" in space.fields else ()
        return {name: space[name] for name in chosen + counts} | {
            "steps": space["steps"] - starting_points + 1 + int(self.overhang > 0),
            "overhang": float(self.overhang),
            "iterations": space["iterations"],
            "largest_residual": space["largest_misfit"] * EPSILON,
            "h": space["h"],
            "every": space["every"],
        }

    def events(
        self, earlier: Mapping[str, Array], names: Iterable[str], size: int
    ) -> dict[str, Array]:
        events = dict(earlier)
        for name in names:
            found = [each.state[:size] for each in self.crossings if each.name == name]
            events[name] = np.vstack([events.get(name, np.empty((0, size))), *found])
        return events
