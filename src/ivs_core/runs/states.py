"""Kept states of an integrator, and the tables and the dense output that follow from them."""

from __future__ import annotations

import contextlib
from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from ivs_core.errors import IVSError
from ivs_core.graph.function import Array
from ivs_core.integrators.integrator import Columns, Found, Integrator, Known
from ivs_core.native.workspace import Workspace
from ivs_core.runs.dense.course import Course, Rows
from ivs_core.runs.lengths import require_lengths, within
from ivs_core.storage.contents import Source

_NUDGE = 1e-6


@attrs.frozen(eq=False)
class States(Source):
    _integrator: Integrator
    states: Array

    @property
    @abstractmethod
    def parameters(self) -> Array:
        """The integrator's."""

    @property
    @abstractmethod
    def h(self) -> Array:
        """That of the steps after each state."""

    @abstractmethod
    def lengths_of_steps(self) -> Array:
        """`lengths`, if each step is h long."""

    @property
    def has_every_step(self) -> bool:
        return True

    def blank(self) -> Workspace:
        """One that has taken no step, with the run's parameters."""
        return self._integrator.stepper.workspace(self.direction, self.parameters)

    def course(self, *, points_only: bool = False) -> Course:
        integrator, layout = self._integrator, self._integrator.layout
        width = layout.size if points_only else layout.total + 1
        return Course(integrator, self.states, self.h, self.blank(), self.has_every_step, width)

    def lengths_of_samples(self, found: Found, rows: Rows) -> Array:
        """`lengths_of_steps` for states that lie past these rows."""
        if self._integrator.chooses_steps:
            return found[:, self._integrator.layout.extra("length")]
        return self.lengths_of_steps()[rows] + found[:, -1] * np.abs(self.h[rows])

    def table(self, name: str) -> Mapping[str, Array]:
        if name == "derivatives":
            return self._derivatives
        return self.table_on(self.states, name, lambda: self._derivatives)

    def table_on(self, states: Array, name: str, derivatives: Known = None) -> Columns:
        """`derivatives` is a function that knows those of these states, if there is one."""
        return self._integrator.table(name, states, self.parameters, derivatives)

    @cached_property
    def _derivatives(self) -> Columns:
        return self.table_on(self.states, "derivatives")

    def guarantees(self) -> Mapping[str, Mapping[str, str]]:
        return self._integrator.guarantees()

    def sizes(self) -> Mapping[str, float]:
        """How much a quantity changes with the momenta's sizes: Σ|p·v| for the energy."""
        layout, sample = self._integrator.layout, self.states[:: len(self.states) // 64 + 1]
        nudged = sample.copy()
        momenta = nudged[:, layout.size : layout.sum_count]  # or derivatives, which stand for them
        momenta *= 1 + _NUDGE * np.random.default_rng(0).choice([-1, 1], momenta.shape)
        sizes: dict[str, float] = {}
        with contextlib.suppress(IVSError), np.errstate(all="ignore"):
            for table in ("conserved", "first_integrals"):
                moved = self.table_on(nudged, table)
                for name, values in self.table_on(sample, table).items():
                    size = float(np.nan_to_num(np.median(np.abs(moved[name] - values)) / _NUDGE))
                    sizes[name] = max(size, sizes.get(name, 0.0))
        return sizes

    def at(self, where: Array) -> tuple[Array, Source]:
        integrator, (found, rows) = self._integrator, self.course().at(where)
        samples = _Samples(integrator, found[:, :-1], self, found, rows)
        return found[:, : integrator.layout.size], samples

    def points_at(self, where: Array) -> Array:
        return self.course(points_only=True).at(where)[0]

    def lengths(self) -> Array:
        require_lengths(self._integrator)
        if self._integrator.lengths_are_x:
            return np.abs(self.states[:, 0] - self.first_x)
        return self.lengths_of_steps()

    @property
    def first_x(self) -> float:
        return self.states[0, 0]

    def tangents(self) -> Array:
        return self._integrator.tangents(self.states, self.direction, self.parameters)

    @property
    def direction(self) -> float:
        """An h of the curve, which has the sign of all."""
        return float(self.h[0])

    def along(self, lengths: Array) -> Array:
        integrator, own = self._integrator, self.lengths()
        wanted, first = within(lengths, float(own[0]), float(own.max())), self.first_x
        if integrator.lengths_are_x:
            return self.points_at(first + np.sign(self.states[-1, 0] - first) * wanted)
        return self.course(points_only=True).along(own, wanted)[0]

    def definition(self) -> Mapping[str, Any]:
        return self._integrator.definition

    def integrator(self) -> Integrator:
        return self._integrator


@attrs.frozen(eq=False)
class _Samples(States):
    """States between a run's own, which no run can go on from."""

    run: States
    found: Found
    rows: Rows  # the run's row before each

    @property
    def parameters(self) -> Array:
        return self.run.parameters

    @property
    def h(self) -> Array:
        return self.run.h[self.rows]

    @property
    def first_x(self) -> float:
        return self.run.first_x

    @property
    def direction(self) -> float:
        return self.run.direction

    def table_on(self, states: Array, name: str, derivatives: Known = None) -> Columns:
        return self.run.table_on(states, name, derivatives)

    def lengths_of_steps(self) -> Array:
        return self.run.lengths_of_samples(self.found, self.rows)

    def along(self, lengths: Array) -> Array:
        return self.run.along(lengths)

    def at(self, where: Array) -> tuple[Array, Source]:
        return self.run.at(where)

    def points_at(self, where: Array) -> Array:
        return self.run.points_at(where)

    def state(self) -> Mapping[str, np.ndarray]:
        return {}
