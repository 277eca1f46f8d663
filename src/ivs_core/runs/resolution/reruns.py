"""A stretch of a run taken again from an anchor, with its own steps or with shorter ones."""

from __future__ import annotations

import contextlib
import math

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ivs_core.graph.function import Array
from ivs_core.integrators.integrator import Integrator, StepFailed
from ivs_core.integrators.multistep import Multistep
from ivs_core.native.workspace import Workspace
from ivs_core.solver.gauges import NEGLIGIBLE
from ivs_core.solver.screen import LARGEST, SHARPEST
from ivs_core.solver.stepper import ARRIVED, ENDLESS, PAUSED

_MOST_ROWS = 256


@attrs.frozen(eq=False)
class Anchor:
    """A state of a run, the root of the step from it, and the number of steps before it."""

    state: Array
    unknowns: Array
    step: int

    @classmethod
    def read(cls, space: Workspace, field: str, index: int) -> Anchor:
        size = len(space["state"])
        row = space[field].reshape(-1, size + len(space["unknowns"]) + 1)[index]
        return cls(row[:size], row[size:-1], int(row[-1]))


@attrs.frozen(eq=False)
class Rerun:
    """Some of the states that were passed, the last among them, and what the screen made of all."""

    states: Array
    space: Workspace
    status: int
    gate: float

    @property
    def failed(self) -> bool:
        return self.status > 0

    @property
    def is_sharp(self) -> bool:
        return bool(self.space["ranks"][SHARPEST])

    @property
    def largest_scale(self) -> Array:
        return np.maximum(self.space["largest_scale"], self.space["scale"])

    def roughness(self, scale: Array | None = None, counts: ArrayLike = True) -> float:
        """That of the roughest step in gates, by default on the scale of the longest."""
        if not self.space["ranks"][LARGEST]:
            return 0.0
        scale = self.largest_scale if scale is None else scale
        relative = self.space["roughest"] * counts / (scale + NEGLIGIBLE * scale.max())
        return float(relative.max() / self.gate)

    @property
    def worst_place(self) -> tuple[float, int]:
        """Where the worst step starts, and how many steps come before it in this rerun."""
        kind = SHARPEST if self.is_sharp else LARGEST
        if not self.space["ranks"][kind]:
            return float(self.states[0, 0]), 0
        x, step = self.space["places"].reshape(-1, 2)[kind]
        return float(x), int(step)


@attrs.frozen(eq=False)
class Stretch:
    """The steps after an anchor, in the run that has come as far as `run`."""

    integrator: Integrator
    run: Workspace
    anchor: Anchor

    def rerun(self, steps: int, parts: int = 1, *, mesh_held: bool = False) -> Rerun:
        """So many of the run's steps, each taken in `parts`. It stops at the run's `until`."""
        space = self._start(parts, mesh_held)
        if self.integrator.curve.is_graph:
            space["until"], space["heading"] = self.run["until"], self.run["heading"]
        return self._advance(space, steps * parts, math.ceil(steps * parts / _MOST_ROWS) or 1)

    def points_near(self, targets: Array, steps: int, parts: int) -> Array:
        """Where shorter steps lead, in place of points within `steps` of the anchor; else NaN."""
        space = self._start(parts, False)
        advances = np.diff([self.anchor.state[0], *targets[:, 0]])
        mesh = self.anchor.state[self.integrator.layout.back_edges][:: self.integrator.layout.size]
        is_even = len(mesh) > 1 and np.ptp(mesh) < 1e-9 * abs(mesh[0])
        if not (self.integrator.curve.is_graph or (is_even and (advances * mesh[0] > 0).all())):
            return self._on_curve(space, targets, math.ceil(1.2 * steps + 1) * parts)
        space["last_step"], space["next_row_in"] = 4 * (steps + 4) * parts, ENDLESS
        space["heading"] = np.sign(advances.sum())
        return np.array([self._at(space, x) for x in targets[:, 0]])

    def _at(self, space: Workspace, x: float) -> Array:
        size = self.integrator.layout.size
        advance = space["state"][self.integrator.layout.last_edges(1).start]
        space["until"], space["slack"] = x, 1e-9 * abs(advance)
        status = self.integrator.stepper.advance_fully(space)
        if status == ARRIVED:
            return space["state"][:size].copy()
        if status != PAUSED:
            with contextlib.suppress(StepFailed):
                return self.integrator.state_at(space, x)[0][:size]
        return np.full(size, np.nan)

    def _on_curve(self, space: Workspace, targets: Array, steps: int) -> Array:
        """The nearest points of the finer polygon: x need not rise, and chords are not arcs."""
        rerun = self._advance(space, steps, 1)
        points = rerun.states[:, : targets.shape[1]]
        if len(points) < 2:
            return targets * np.nan
        starts, edges = points[:-1], np.diff(points, axis=0)
        nearest = []
        for target in targets:
            shares = ((target - starts) * edges).sum(axis=1) / (edges**2).sum(axis=1)
            feet = starts + shares.clip(0, 1)[:, None] * edges
            nearest.append(feet[np.argmin(((feet - target) ** 2).sum(axis=1))])
        return np.array(nearest)

    def _start(self, parts: int, mesh_held: bool) -> Workspace:
        """An `InputError` if the scheme has no start on the shorter steps."""
        integrator, run, anchor = self.integrator, self.run, self.anchor
        if parts > 1 and isinstance(integrator, Multistep):
            # Such a scheme starts anew, before the anchor, amid its back edges.
            ahead, edges = self.rerun(1).states, integrator.starting_points - 1
            lead = math.ceil(edges / parts)
            space = integrator.subdivided(ahead[-1], len(ahead) - 1 + lead, run, parts)
            space["steps"] = edges - lead * parts
        else:
            space = integrator.restart(
                anchor.state, anchor.unknowns, run["h"] / parts, run["parameters"]
            )
            # The carried energy would at once take a free mesh back to the run's own step.
            mesh_held |= parts > 1
        space["keeps_mesh_held"] = mesh_held
        return space

    def _advance(self, space: Workspace, steps: int, every: int) -> Rerun:
        rows = np.empty(((steps - space["steps"]) // every + 2, self.integrator.layout.total))
        rows[0] = space["state"]
        space["rows"], space["row_count"], space["last_step"] = rows, 1, steps
        space["every"] = space["next_row_in"] = every
        status = self.integrator.stepper.advance_fully(space)
        count = space["row_count"]
        rows[count] = space["state"]
        states = rows[: count + (space["next_row_in"] != every)]
        return Rerun(states, space, status, self.integrator.stepper.gate)
