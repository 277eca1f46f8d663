"""The stepper, compiled together with one scheme's kernels."""

from __future__ import annotations

import ctypes
import time
from collections.abc import Sequence

import numpy as np

from ivs_core.graph.function import Array
from ivs_core.native import jit
from ivs_core.native.shared import SharedMethods
from ivs_core.native.workspace import Workspace
from ivs_core.solver.choice.estimate import limits
from ivs_core.solver.compiling.source import CALLED_BY_SAMPLER, Source
from ivs_core.solver.gauges import Gauges
from ivs_core.solver.newton import (
    FIRST_GUARD,
    FIRST_SWEEP_RATE,
    NO_CONVERGENCE,
    NOT_FINITE,
    SINGULAR,
    TOO_SHORT,
)
from ivs_core.solver.sampler import Sampler
from ivs_core.solver.stepper import PAUSED
from ivs_core.solver.system import StepSystem

_CAUSES = {
    NOT_FINITE: "the step leaves the domain of the Lagrangian or the frame, or a term overflows",
    SINGULAR: ("the step's equations are singular here, so they do not determine the next point"),
    NO_CONVERGENCE: (
        "Newton's method found no solution of the step's equations near the last step"
    ),
    TOO_SHORT: "the motion needs steps that are shorter than round-off",
}


_NO_MATRIX = "the step is too long to be solved in a system with so many coupled coordinates"


class CompiledStepper:
    """Native `advance` and `begin`. They keep nothing outside the workspace that they are given."""

    def __init__(self, system: StepSystem) -> None:
        started = time.perf_counter()
        inputs = system.inputs
        self.layout = inputs.layout
        self.causes = _CAUSES | dict(enumerate(system.guards.values(), FIRST_GUARD))
        # These name their own remedy, and end with a full stop.
        first, watch = FIRST_GUARD + len(system.guards), system.watch
        self.at_switches = dict(enumerate(watch.causes if watch else (), first))
        self.stages = inputs.graph.lanes
        screens = system.gauges if isinstance(system.gauges, Gauges) else None
        self.differences = screens is not None and screens.differenced
        self.gate = 0.0 if screens is None else screens.gate
        source = Source(system)
        self._library = jit.load(source.code())
        self.fields, self.anchor_size = source.fields, source.constants["anchor_size"]
        self._numbers = None if source.band.is_dense else np.array(source.band.numbers)
        if not source.has_matrix:
            self.causes[NO_CONVERGENCE] = _NO_MATRIX
        self.iterations_at_once = source.constants["iterations_at_once"]
        self.advance = self._library.function("advance")
        self.advance_briefly = self._library.function("advance", brief=True)
        self._advance_each = self._library.function("advance_each")
        self.begin = self._library.function("begin", brief=True)
        own = {name: self._library.address(name) for name in CALLED_BY_SAMPLER}
        entries = "sample", "sample_next_step"
        self.sampler = SharedMethods(Sampler, self.fields, source.constants, own, entries)
        self.sample = self.sampler.function("sample")
        self.sample_next_step = self.sampler.function("sample_next_step", brief=True)
        if inputs.graph.takes_bundles:  # It was made for this alone.
            inputs.graph.nodes.clear()  # Its cycles would leave it to Python's slow collector.
        self.compile_time = time.perf_counter() - started

    def advance_fully(self, space: Workspace) -> int:
        """Go on through the pauses, to the workspace's last step or to a reason to stop."""
        status = PAUSED
        while status == PAUSED and space["steps"] < space["last_step"]:
            status = self.advance(space.address)
        return status

    def advance_each(self, spaces: Sequence[Workspace]) -> list[int]:
        """Advance one or more workspaces, giving up the GIL once for all of them."""
        slots = (ctypes.c_int64 * (len(spaces) + 1))(
            len(spaces), *(space.address for space in spaces)
        )
        self._advance_each(ctypes.addressof(slots))
        return slots[1:]

    def workspace(self, h: float, parameters: Array) -> Workspace:
        space = Workspace(self.fields)
        space["h"], space["parameters"] = h, parameters
        space["fraction"], space["sweep_rate"] = 1.0, FIRST_SWEEP_RATE
        if self._numbers is not None:
            space["numbers"] = self._numbers
        return space

    def blank_like(self, run: Workspace) -> Workspace:
        """One that has taken no step, with the parameters and the limits of a run."""
        space = self.workspace(run["h"], run["parameters"])
        if self.layout.has_chosen_steps:
            self.set_limits(space, run["tol"], run["max_step"])
        return space

    def set_limits(self, space: Workspace, tol: float, max_step: float) -> None:
        """For a stepper that chooses its steps."""
        space["tol"], space["max_step"] = tol, max_step
        for name, value in limits(tol, self.stages).items():
            space[name] = value
