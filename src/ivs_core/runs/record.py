"""The states that a run has kept, and all that it needs to go on."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from ivs_core.errors import IVSError
from ivs_core.graph.function import Array
from ivs_core.integrators.integrator import Columns, Integrator
from ivs_core.native.workspace import Workspace
from ivs_core.runs.dense import dense_states
from ivs_core.runs.lengths import require_lengths, states_along, within
from ivs_core.storage.contents import Contents, Source, source_of
from ivs_core.storage.saved_run.state import restored_state, state_arrays

_NUDGE = 1e-6


@attrs.frozen(eq=False)
class Record(Source):
    """`states` are `regular` rows, which a longer run would keep too, and perhaps a last one.

    The workspace stands at the last whole step. A shortened step to `until` or to an event is a
    side branch, `overhang` of a step long, so that a resumed run is the uninterrupted one.
    """

    _integrator: Integrator
    states: Array
    regular: int
    space: Workspace
    overhang: float = 0.0

    def table(self, name: str) -> Mapping[str, Array]:
        integrator, parameters = self._integrator, self.space["parameters"]
        if name == "derivatives":
            return self._derivatives
        if name == "conserved":
            return integrator.conserved(self.states, parameters)
        return getattr(integrator, name)(self.states, parameters, lambda: self._derivatives)

    @cached_property
    def _derivatives(self) -> Columns:
        return self._integrator.derivatives(self.states, self.space["parameters"])

    def guarantees(self) -> Mapping[str, Mapping[str, str]]:
        return self._integrator.guarantees()

    def sizes(self) -> Mapping[str, float]:
        """How much a quantity changes with the momenta's sizes: Σ|p·v| for the energy."""
        layout, sample = self._integrator.layout, self.states[:: len(self.states) // 64 + 1]
        nudged = sample.copy()
        momenta = nudged[:, layout.size : layout.sum_count]  # or derivatives, which stand for them
        momenta *= 1 + _NUDGE * np.random.default_rng(0).choice([-1, 1], momenta.shape)
        before, after = (Record(self._integrator, rows, 0, self.space) for rows in (sample, nudged))
        sizes: dict[str, float] = {}
        with contextlib.suppress(IVSError), np.errstate(all="ignore"):
            for table in ("conserved", "first_integrals"):
                moved = after.table(table)
                for name, values in before.table(table).items():
                    size = float(np.nan_to_num(np.median(np.abs(moved[name] - values)) / _NUDGE))
                    sizes[name] = max(size, sizes.get(name, 0.0))
        return sizes

    def at(self, where: Array) -> tuple[Array, Source]:
        integrator, space = self._integrator, self.space
        states, rows, past = dense_states(
            integrator, self.states, space["h"], space["parameters"], where
        )
        samples = _Samples(integrator, states, 0, space, run=self, rows=rows, past=past)
        return states[:, : integrator.layout.size], samples

    def lengths(self) -> Array:
        integrator, space, last = self._integrator, self.space, self.states[-1]
        require_lengths(integrator)
        if integrator.lengths_are_x:
            return np.abs(self.states[:, 0] - self.states[0, 0])
        h = abs(space["h"])
        lengths = np.arange(len(self.states)) * space["every"] * h
        if len(self.states) > self.regular:
            lengths[-1] = space["steps"] * h + (self.overhang or -integrator.steps_behind(last)) * h
        return lengths

    def tangents(self) -> Array:
        return self._integrator.tangents(self.states, self.space["h"], self.space["parameters"])

    def along(self, lengths: Array) -> Array:
        integrator, space, own = self._integrator, self.space, self.lengths()
        wanted, (first, last) = within(lengths, float(own.max())), self.states[[0, -1], 0]
        if integrator.lengths_are_x:
            return self.at(first + np.sign(last - first) * wanted)[0]
        states = states_along(integrator, self.states, own, space["h"], space["parameters"], wanted)
        return states[:, : integrator.layout.size]

    def definition(self) -> Mapping[str, Any]:
        return self._integrator.definition

    def integrator(self) -> Integrator:
        return self._integrator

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


@attrs.frozen(eq=False)
class _Samples(Record):
    """States between a run's own, which no run can go on from."""

    run: Record = attrs.field(kw_only=True)
    rows: NDArray[np.intp] = attrs.field(kw_only=True)  # the run's row before each
    past: Array = attrs.field(kw_only=True)  # the steps since that row

    def lengths(self) -> Array:
        if self._integrator.lengths_are_x:
            return np.abs(self.states[:, 0] - self.run.states[0, 0])
        return self.run.lengths()[self.rows] + self.past * abs(self.space["h"])

    def along(self, lengths: Array) -> Array:
        return self.run.along(lengths)

    def at(self, where: Array) -> tuple[Array, Source]:
        return self.run.at(where)
