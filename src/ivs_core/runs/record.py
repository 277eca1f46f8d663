"""The states that a run has kept, and all that it needs to go on."""

from __future__ import annotations

from collections.abc import Mapping

import attrs
import numpy as np

from ivs_core.graph.function import Array
from ivs_core.native.workspace import Workspace
from ivs_core.runs.states import States
from ivs_core.storage.contents import Contents, source_of
from ivs_core.storage.saved_run.state import state_arrays


@attrs.frozen(eq=False)
class Record(States):
    """`states` are `regular` rows, which a longer run would keep too, and perhaps a last one.

    The workspace stands at the last whole step. A shortened step to `until` or to an event is a
    side branch, `overhang` of a step long, so that a resumed run is the uninterrupted one.
    """

    regular: int
    space: Workspace
    overhang: float = 0.0

    @property
    def parameters(self) -> Array:
        return self.space["parameters"]

    @property
    def h(self) -> Array:
        if not self._integrator.chooses_steps:
            return np.broadcast_to(self.space["h"], len(self.states))
        steps = self.states[:, self._integrator.layout.extra("step")]
        return np.append(steps[1:], steps[-1]) if self.has_every_step else steps

    @property
    def direction(self) -> float:
        return self.space["h"]

    @property
    def has_every_step(self) -> bool:
        return self.space["every"] == 1

    def blank(self) -> Workspace:
        return self._integrator.stepper.blank_like(self.space)

    def lengths_of_steps(self) -> Array:
        if self._integrator.chooses_steps:
            return self.states[:, self._integrator.layout.extra("length")]
        space, h = self.space, abs(self.space["h"])
        # The rows may be those of a run's latest stretch alone.
        first = space["steps"] // space["every"] + 1 - self.regular if self.regular else 0
        lengths = (first + np.arange(len(self.states))) * space["every"] * h
        if len(self.states) > self.regular:
            beyond = self.overhang or -self._integrator.steps_behind(self.states[-1])
            lengths[-1] = space["steps"] * h + beyond * h
        return lengths

    def state(self) -> Mapping[str, np.ndarray]:
        if not self.regular:
            return {}
        return state_arrays(
            self._integrator.layout, self.states, self.regular, self.space, self.overhang
        )


def record_of(solution: Contents) -> Record:
    """That of a run which this process has made."""
    source = source_of(solution)
    assert isinstance(source, Record)
    return source
