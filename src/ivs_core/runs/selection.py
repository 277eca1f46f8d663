"""The record of a run that keeps its states at chosen places, and none of its steps."""

from __future__ import annotations

from collections.abc import Mapping

import attrs
import numpy as np

from ivs_core.errors import InputError
from ivs_core.graph.function import Array
from ivs_core.integrators.integrator import Integrator
from ivs_core.runs.record import Record
from ivs_core.storage.contents import Source
from ivs_core.storage.saved_run.state import restored_state


@attrs.frozen(eq=False)
class Selection(Record):
    """The `regular` rows are at the chosen places. One more shows where a run stopped early."""

    start_x: float = attrs.field(kw_only=True)
    row_lengths: Array = attrs.field(kw_only=True)  # as if each step were h long

    @property
    def has_every_step(self) -> bool:
        return False

    @property
    def first_x(self) -> float:
        return self.start_x

    def lengths_of_steps(self) -> Array:
        return self.row_lengths

    def last_step(self) -> Record:
        """The stretch from which the run goes on. Its one row is the last whole step's state."""
        return Record(self._integrator, self.space["state"][None].copy(), 1, self.space)

    def at_last_step(self) -> Selection:
        """The same row, with the lengths of this run."""
        whole = self.last_step()
        lengths = whole.lengths_of_steps()
        return attrs.evolve(self, states=whole.states, regular=1, overhang=0.0, row_lengths=lengths)

    def state(self) -> Mapping[str, np.ndarray]:
        own = {"start_x": self.start_x, "row_lengths": self.row_lengths, "chosen": self.regular}
        return {
            **Record.state(attrs.evolve(self, regular=len(self.states))),
            **{f"selection.{name}": np.asarray(value) for name, value in own.items()},
        }


def restored_record(source: Source, integrator: Integrator) -> Record:
    """A copy of a run's state, which can go on without changing the run."""
    arrays = source.state()
    states, regular, space, overhang = restored_state(integrator, arrays)
    if "selection.chosen" not in arrays:
        return Record(integrator, states, regular, space, overhang)
    try:
        chosen, start_x = int(arrays["selection.chosen"]), float(arrays["selection.start_x"])
        lengths = arrays["selection.row_lengths"].astype(float).reshape(len(states))
    except (KeyError, TypeError, ValueError):
        raise InputError("The stored places do not fit their run. Start a new run.") from None
    chosen = min(max(chosen, 0), len(states))
    return Selection(
        integrator, states, chosen, space, overhang, start_x=start_x, row_lengths=lengths
    )
