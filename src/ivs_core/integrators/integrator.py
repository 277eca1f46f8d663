"""What a run needs from a scheme."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

import attrs
import numpy as np

from ivs_core.first_use import built_once
from ivs_core.graph.function import Array
from ivs_core.integrators import interpolation as trail
from ivs_core.native.workspace import Workspace
from ivs_core.solver.compiled import Machine
from ivs_core.solver.system import StateLayout, StepSystem

Columns = dict[str, Array]


@attrs.frozen(eq=False)
class Start:
    """The states of the starting points, and a workspace that stands at the last of them."""

    states: Array
    space: Workspace


class Dynamics(ABC):
    """A scheme as the stepper sees it. `states` are rows in its `layout`."""

    coordinates: tuple[str, ...]
    layout: StateLayout
    starting_points: int
    turns_x = False
    spacing_spans_edges = False
    mesh_is_centred = False
    is_framed = False

    @abstractmethod
    def system(self) -> StepSystem: ...

    @built_once
    def machine(self) -> Machine:
        return Machine(self.system())

    @abstractmethod
    def guesses(self, states: Array, parameters: Array) -> Array:
        """For each state, a guess of the next step's unknowns."""

    @abstractmethod
    def subdivided(self, state: Array, behind: int, run: Workspace, parts: int) -> Workspace:
        """A start on the curve through a state's trail, `behind` its end, with shorter steps."""

    @abstractmethod
    def derivatives(self, states: Array, parameters: Array) -> Columns: ...

    @abstractmethod
    def conserved(self, states: Array, parameters: Array) -> Columns: ...

    def first_integrals(
        self, states: Array, parameters: Array, derivatives: Callable[[], Columns]
    ) -> Columns:
        return {}

    def multipliers(
        self, states: Array, parameters: Array, derivatives: Callable[[], Columns]
    ) -> Columns:
        return {}

    @abstractmethod
    def guarantees(self) -> Mapping[str, Mapping[str, str]]:
        """Under "conserved" and "first_integrals", how well the scheme keeps each quantity."""

    def restart(self, state: Array, guess: Array, h: float, parameters: Array) -> Workspace:
        """A workspace that stands at a state, with no memory of the steps before it."""
        if self.layout.interpolates:
            state = trail.at_offset(self.layout, state, 0.0)
        space = self.machine.workspace(h, parameters)
        space["state"], space["previous"], space["cold"] = state, guess, 1
        return space


def beside(rows: Array, parameters: Array) -> Array:
    """Each row, followed by the parameters."""
    return np.hstack([rows, np.broadcast_to(parameters, (len(rows), len(parameters)))])
