"""The states that a run has kept, and all that it needs to go on."""

from __future__ import annotations

from collections.abc import Mapping

import attrs
import numpy as np

from ivs_core.graph.function import Array
from ivs_core.integrators.integrator import Integrator
from ivs_core.native.workspace import Workspace
from ivs_core.runs.states import States
from ivs_core.storage.contents import Contents, Source, source_of
from ivs_core.storage.saved_run.state import restored_state, state_arrays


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
        return np.broadcast_to(self.space["h"], len(self.states))

    def _lengths_of_steps(self) -> Array:
        space, h = self.space, abs(self.space["h"])
        lengths = np.arange(len(self.states)) * space["every"] * h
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


def restored_record(source: Source, integrator: Integrator) -> Record:
    """A copy of a run's state, which can go on without changing the run."""
    return Record(integrator, *restored_state(integrator, source.state()))
