"""The states that a run has kept, and all that it needs to go on."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Protocol

import attrs
import numpy as np

from ivs_core.errors import InputError, IVSError
from ivs_core.graph.function import Array
from ivs_core.integrators.integrator import Columns, Dynamics
from ivs_core.native.workspace import Workspace
from ivs_core.runs.dense import dense_states
from ivs_core.runs.solution import Source
from ivs_core.solver.screen import SCREEN_FIELDS

# Set anew for each call of the stepper, and so no part of a checkpoint.
_CONTROLS = ("rows", "row_count", "last_step", "heading", "until", "slack", "jacobians")
_NUDGE = 1e-6


class Owner(Protocol):
    """The scheme that a run belongs to."""

    @property
    def _dynamics(self) -> Dynamics: ...

    def _definition(self) -> Mapping[str, Any]: ...


@attrs.frozen(eq=False)
class Record(Source):
    """`states` are `regular` rows, which a longer run would keep too, and perhaps a last one.

    The workspace stands at the last whole step. A shortened step to `until` or to an event is a
    side branch, `overhang` of a step long, so that a resumed run is the uninterrupted one.
    """

    owner: Owner
    states: Array
    regular: int
    space: Workspace
    overhang: float = 0.0

    def table(self, name: str) -> Mapping[str, Array]:
        dynamics, parameters = self.owner._dynamics, self.space["parameters"]
        if name == "derivatives":
            return self._derivatives
        if name == "conserved":
            return dynamics.conserved(self.states, parameters)
        return getattr(dynamics, name)(self.states, parameters, lambda: self._derivatives)

    @cached_property
    def _derivatives(self) -> Columns:
        return self.owner._dynamics.derivatives(self.states, self.space["parameters"])

    def guarantees(self) -> Mapping[str, Mapping[str, str]]:
        return self.owner._dynamics.guarantees()

    def sizes(self) -> Mapping[str, float]:
        """How much a quantity changes with the momenta's sizes: Σ|p·v| for the energy."""
        layout, sample = self.owner._dynamics.layout, self.states[:: len(self.states) // 64 + 1]
        nudged = sample.copy()
        signs = np.random.default_rng(0).choice([-1, 1], nudged[:, layout.momenta].shape)
        nudged[:, layout.momenta] *= 1 + _NUDGE * signs
        before, after = (Record(self.owner, rows, 0, self.space) for rows in (sample, nudged))
        sizes: dict[str, float] = {}
        with contextlib.suppress(IVSError), np.errstate(all="ignore"):
            for table in ("conserved", "first_integrals"):
                moved = after.table(table)
                for name, values in before.table(table).items():
                    size = float(np.nan_to_num(np.median(np.abs(moved[name] - values)) / _NUDGE))
                    sizes[name] = max(size, sizes.get(name, 0.0))
        return sizes

    def at(self, where: Array) -> tuple[Array, Source]:
        dynamics, space = self.owner._dynamics, self.space
        states = dense_states(dynamics, self.states, space["h"], space["parameters"], where)
        return states[:, : dynamics.layout.size], _Samples(self.owner, states, 0, space, run=self)

    def definition(self) -> Mapping[str, Any]:
        return self.owner._definition()

    def checkpoint(self) -> Mapping[str, np.ndarray]:
        if not self.regular:
            return {}
        own = {"states": self.states, "regular": self.regular, "overhang": self.overhang}
        kept = {
            f"stepper.{name}": self.space[name]
            for name in self.space.fields
            if name not in _CONTROLS
        }
        return {name: np.asarray(value) for name, value in (own | kept).items()}

    @classmethod
    def restored(cls, owner: Owner, arrays: Mapping[str, np.ndarray]) -> Record:
        """A record from a checkpoint, checked so that native code can trust it."""
        machine = owner._dynamics.machine
        space = Workspace(machine.fields)
        # A run that was saved with no screen starts one where it goes on.
        unset = (*_CONTROLS, *(() if "stepper.screened" in arrays else SCREEN_FIELDS))
        try:
            for name in space.fields.keys() - unset:
                stored = arrays[f"stepper.{name}"]
                if stored.shape != np.shape(space[name]):
                    raise ValueError
                space[name] = stored
            states, regular = np.asarray(arrays["states"], float), int(arrays["regular"])
            record = cls(owner, states, regular, space, float(arrays["overhang"]))
            sound = (
                states.shape[1:] == (machine.layout.total,)
                and 1 <= regular <= len(states)
                and 1 <= space["next_row_in"] <= space["every"]
                and min(space["steps"], space["iterations"], space["order"].min()) >= 0
                and space["order"].max() < len(space["order"])
                and all(np.isfinite(space[name]).all() for name in ("anchors", "suspects"))
            )
        except (KeyError, TypeError, ValueError):
            sound = False
        if not sound:
            raise InputError(
                "The stored state does not fit this scheme's stepper. Start a new run from the "
                "last point, with `initial` or `points`."
            )
        return record


@attrs.frozen(eq=False)
class _Samples(Record):
    """States between a run's own, which no run can go on from."""

    run: Record = attrs.field(kw_only=True)

    def at(self, where: Array) -> tuple[Array, Source]:
        return self.run.at(where)
