"""The interface between a scheme and its runs."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray
from sympy import Symbol

from ivs_core.calculus.generators import Symmetry
from ivs_core.discrete.points import read_points
from ivs_core.errors import InputError, listed
from ivs_core.first_use import built_once
from ivs_core.graph.function import Array
from ivs_core.graph.tables import Table
from ivs_core.integrators.pickling import PickledByArguments
from ivs_core.integrators.starts.sifting import BadMembers
from ivs_core.native.workspace import Workspace
from ivs_core.solver.batch.compiled import CompiledRunner
from ivs_core.solver.compiling.compiled import CompiledStepper
from ivs_core.solver.curves import Curve
from ivs_core.solver.state import StateLayout
from ivs_core.solver.stepper import PAUSED
from ivs_core.solver.system import StepSystem

Columns = dict[str, Array]
Known = Callable[[], Columns] | None
Definition = Mapping[str, Any]
StatesWithin = Callable[[NDArray[np.intp], Array], Array]
Found = Array  # A row has a state, and then the number of steps from its start to it.


@attrs.frozen(eq=False)
class Start:
    """The states of the starting points, and a workspace that stands at the last of them."""

    states: Array
    space: Workspace


@attrs.frozen(eq=False)
class Starts:
    """Those of a batch, with a row for each member."""

    states: Array
    guesses: Array  # of the first step's unknowns
    h: Array
    parameters: Array

    @classmethod
    def of(cls, space: Workspace) -> Starts:
        """The one member that stands in a workspace."""
        return cls(*(np.array([space[name]]) for name in ("state", "previous", "h", "parameters")))

    @classmethod
    def joined(cls, groups: Sequence[Starts]) -> Starts:
        if len(groups) == 1:
            return groups[0]
        columns = zip(*(attrs.astuple(each, recurse=False) for each in groups), strict=True)
        return cls(*map(np.concatenate, columns))

    def __getitem__(self, members: Any) -> Starts:
        return Starts(*(each[members] for each in attrs.astuple(self, recurse=False)))


@attrs.frozen(eq=False)
class Places:
    """Where states are `wanted`, as ways from their starts. Each start has `counts` of them."""

    starts: Array
    h: Array  # of the first step from each start
    reach: Array  # how far that step goes, if it holds all of the start's places; or else 0
    counts: Array
    wanted: Array
    direction: float | None  # the sign of the way in x; None for ways in length

    @property
    def by_length(self) -> bool:
        return self.direction is None

    @property
    def heading(self) -> float:
        return self.direction or 1.0


class StepFailed(Exception):
    def __init__(self, status: int, place: int = 0) -> None:
        """`place` is the index of the one that was not reached, among `Places`."""
        self.status, self.place = status, place


class Integrator(PickledByArguments, ABC):
    """All that a run needs from a scheme. `states` are rows in its `layout`."""

    coordinates: tuple[str, ...]
    parameters: Mapping[str, float]
    functions: Mapping[str, Table] = MappingProxyType({})  # the measured ones
    layout: StateLayout
    curve: Curve
    starting_points: int
    order = 2
    # Where steps are chosen, the first is short, so that they meet the quickest mode as they grow.
    first_step = 2.0**-10
    has_switches = False
    is_smooth_in_step = True  # Whether a state is analytic in the part of a step before it.
    steps_are_h = False  # Whether x advances by exactly h.

    # How a curve's length is known, if it is: as the advance in x, or as h for each step
    lengths_are_x = False
    steps_are_lengths = False
    # What the advice on a failed step or a missed tolerance depends on
    better_order: int | None = None  # One that the same Lagrangian could be derived with.
    is_framed = False
    could_turn = False  # With a symmetry that it does not keep, it would pass a vertical tangent.
    has_growing_mode = False
    can_hold_mesh = False

    def __init__(self, formulas: object, define: Callable[[], Definition]) -> None:
        super().__init__(formulas, define)
        self._define = define

    @built_once
    def definition(self) -> Definition:
        """All that decides its arithmetic, in JSON's types."""
        return self._define()

    @property
    def chooses_steps(self) -> bool:
        return self.layout.has_chosen_steps

    @property
    def has_lengths(self) -> bool:
        return self.lengths_are_x or self.steps_are_lengths

    # Steps

    @abstractmethod
    def system(self) -> StepSystem: ...

    @built_once
    def stepper(self) -> CompiledStepper:
        return CompiledStepper(self.system())

    @built_once
    def runner(self) -> CompiledRunner:
        """Only for an integrator that maps one state to the next."""
        return CompiledRunner(self.stepper, self.system)

    @abstractmethod
    def guesses(self, states: Array, h: Array | float, parameters: Array) -> Array:
        """For each state, a guess of the next step's unknowns. Each may have an h of its own."""

    def restart(self, state: Array, guess: Array, h: float, parameters: Array) -> Workspace:
        """A workspace that stands at a state, with no memory of the steps before it."""
        space = self.stepper.workspace(h, parameters)
        space["state"], space["previous"], space["cold"] = state, guess, 1
        return space

    def following_state(self, space: Workspace, fraction: float | None = None) -> Array:
        """The state after the next step, or after a step that is a fraction as long."""
        space, row = space.copy(), np.empty(self.layout.total)
        if fraction is not None:
            if space["solved"]:
                space["previous"] = space["unknowns"]
            space["fraction"], space["keeps_mesh_held"] = fraction, 1
            space["cold"], space["solved"] = 1, 0
        space["heading"], space["last_step"] = 0.0, space["steps"] + 1
        space["rows"], space["row_count"], space["next_row_in"] = row, 0, 1
        status = self.stepper.advance_briefly(space.address)
        if status != PAUSED:
            raise StepFailed(status)
        return row

    # Starts

    def starting_rows(self, given: object) -> Array:
        if (reason := self.why_not_from_points) is not None:
            raise InputError(f"{reason} Give `initial` values of {listed(self.jet_names)}.")
        return read_points(given, self.coordinates, self.starting_points)

    @property
    def why_not_from_points(self) -> str | None:
        """Why consecutive points do not tell its state, if that is so."""
        return None

    def start_from_points(self, points: Array, parameters: Array) -> Start:
        raise NotImplementedError

    @property
    def jet_names(self) -> Sequence[str]:
        """The initial values that a start needs; none without a continuous Lagrangian."""
        return ()

    def whole_jet(self, jet: Array, parameters: Array) -> Array:
        """The initial values, with any derivatives that follow from them."""
        return jet

    def start_from_jet(self, jet: Array, h: float, parameters: Array) -> Start:
        raise NotImplementedError

    def starts_from_jets(self, jets: Array, h: Array, parameters: Array) -> Starts:
        """The same for many at once, from their initial values. It raises as `sifted` expects."""
        raise BadMembers(np.ones(len(jets), bool), None)

    def require_parameters(self, values: Mapping[str, float]) -> None:
        """Refuse values for which the scheme was not derived."""

    # Between steps. These work on copies, and never change the steps taken.

    @abstractmethod
    def state_after(self, space: Workspace, fraction: float) -> Array:
        """The state at this fraction of the next step."""

    @abstractmethod
    def state_at(self, space: Workspace, x: float) -> tuple[Array, float]:
        """The state at an x within the next step, and the fraction of the step that leads there."""

    @abstractmethod
    def states_beyond(self, places: Places, blank: Workspace) -> Found:
        """`blank` has the run's parameters and its limits on a step, and has taken none."""

    @abstractmethod
    def states_within(
        self, starts: Array, ends: Array, spans: Array, h: Array, blank: Workspace
    ) -> StatesWithin:
        """The states at fractions of some of these steps, each `span` of a whole one long."""

    def steps_behind(self, state: Array) -> float:
        """By how many steps its point lies before the newest one that it holds."""
        return 0.0

    def may_reach(self, state: Array, x: float) -> bool:
        """Whether a part of the next step may reach x, although the whole step fails."""
        return False

    # What the states say

    @abstractmethod
    def derivatives(self, states: Array, parameters: Array) -> Columns: ...

    @abstractmethod
    def tangents(self, states: Array, h: float, parameters: Array) -> Array:
        """The derivative of each coordinate by the length, in the direction of the run."""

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

    def work(self, states: Array, parameters: Array, derivatives: Callable[[], Columns]) -> Columns:
        return {}

    def momenta(
        self, states: Array, parameters: Array, derivatives: Callable[[], Columns]
    ) -> Columns:
        """The continuous ones, which follow from the `derivatives`."""
        return {}

    def accelerations(
        self, states: Array, parameters: Array, derivatives: Callable[[], Columns]
    ) -> Columns:
        """If they are not among the `derivatives`."""
        return {}

    def table(
        self, name: str, states: Array, parameters: Array, derivatives: Known = None
    ) -> Columns:
        """Any of those by its name. `derivatives` knows those of these states, if it is given."""
        if name in ("derivatives", "conserved"):
            return getattr(self, name)(states, parameters)
        derivatives = derivatives or (lambda: self.derivatives(states, parameters))
        return getattr(self, name)(states, parameters, derivatives)

    def guarantees(self) -> Mapping[str, Mapping[str, str]]:
        """Under "conserved" and "first_integrals", how well the scheme keeps each quantity."""
        return {}


def by_name(named: Sequence[Symmetry | Symbol], values: Array) -> Columns:
    columns = np.ascontiguousarray(values.T)
    return {each.name: column for each, column in zip(named, columns, strict=True)}
