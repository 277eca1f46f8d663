"""What the integrators of the collocation rule share: starts, and what their states say."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ivs_core.calculus.generators import Symmetry
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.rules.collocation.charts import Chart
from ivs_core.discrete.rules.collocation.jet import Jet
from ivs_core.discrete.rules.collocation.rule import Collocation
from ivs_core.errors import InputError
from ivs_core.first_use import built_once
from ivs_core.graph.function import Array, Function, joined
from ivs_core.graph.nodes import Node
from ivs_core.integrators.derived import Derived, order_above
from ivs_core.integrators.integrator import Columns, Definition, Start, Starts, by_name
from ivs_core.integrators.jets.motion import Motion
from ivs_core.integrators.shorter_steps import ShorterSteps
from ivs_core.integrators.starts.sifting import require_all
from ivs_core.solver.jets.system import JetStep
from ivs_core.solver.system import StepSystem

_OUTSIDE = (
    "The start lies outside the domain of the Lagrangian, or where the curve's length or the "
    "mesh stands still. Move it away from where a denominator or a square root is zero."
)


class JetIntegrator(ShorterSteps, Derived):
    """It reads its states in a `chart` that holds wherever the curve goes."""

    chart: Chart
    starting_points = 1

    def __init__(self, discretization: Discretization, define: Callable[[], Definition]) -> None:
        super().__init__(discretization, define)
        assert isinstance(discretization.rule, Collocation)
        self.rule = discretization.rule
        self.graph_chart = self.rule.graph_chart(discretization.mesh)
        self.steps_are_h = self.graph_chart.pace == 1
        self.steps_are_lengths = self.graph_chart.pace == self.rule.length
        self.lengths_are_x = self.rule.length == 1
        self.better_order = order_above(self.order)

    @built_once
    @abstractmethod
    def step(self) -> JetStep: ...

    def system(self) -> StepSystem:
        step = self.step
        given = Jet(self.graph_chart, step.parameters, step.inputs.state[: len(self.jet_names)])
        return step.system(self.discretization, self.curve, self._first_state(given))

    @built_once
    def motion(self) -> Motion:
        return Motion(self.chart, self.discretization.parameter_symbols)

    @built_once
    def motion_over_x(self) -> Motion:
        return Motion(self.graph_chart, self.discretization.parameter_symbols)

    # Starts

    @built_once
    def jet_names(self) -> Sequence[str]:
        return [symbol.name for symbol in self.graph_chart.symbols(2 * self.chart.order - 1)]

    @property
    def why_not_from_points(self) -> str:
        return (
            "This scheme steps from one point and its derivatives to the next, so points alone do "
            "not start it."
        )

    def start_from_jet(self, jet: Array, h: float, parameters: Array) -> Start:
        self.motion_over_x.require_on_constraints(jet[None], parameters)
        space = self.stepper.workspace(h, parameters)
        state = space["state"]
        state[: len(jet)], state[self.layout.sides] = jet, self.sides_at(jet, parameters)
        self.stepper.begin(space.address)
        if not np.isfinite(state).all():
            raise InputError(_OUTSIDE)
        if not state[self.layout.back_edges.start] > 0:
            raise InputError(
                "The mesh formula must be positive, but it is not at the start. Start elsewhere, "
                "or derive the scheme with another `mesh`."
            )
        state[self.layout.back_edges] *= h
        self.require_start(jet, state, h, parameters)
        (space["previous"],), space["cold"] = self.guesses(state[None], h, parameters), 1
        return Start(state[None].copy(), space)

    def starts_from_jets(self, jets: Array, h: Array, parameters: Array) -> Starts:
        if self.discretization.framing.element:  # Each needs a search for its frame.
            return super().starts_from_jets(jets, h, parameters)
        self.motion_over_x.require_on_constraints(jets, parameters)
        states = self.first_states(jets, parameters)
        states[:, : jets.shape[1]] = jets
        states = self.runner.begun(states, h, parameters)["state"]
        require_all(np.isfinite(states).all(axis=1), _OUTSIDE)
        require_all(states[:, self.layout.back_edges.start] > 0)
        states[:, self.layout.back_edges] *= h[:, None]
        self.require_starts(jets, states, h, parameters)
        return Starts(states, self.guesses(states, h, parameters), h, parameters)

    @abstractmethod
    def _first_state(self, given: Jet) -> list[Node]:
        """From a jet over x. Its last edge is that for h = 1."""

    @abstractmethod
    def require_start(self, jet: Array, state: Array, h: float, parameters: Array) -> None: ...

    @abstractmethod
    def require_starts(self, jets: Array, states: Array, h: Array, parameters: Array) -> None:
        """The same for many, as `sifted` expects."""

    # What the states say

    @abstractmethod
    def jets(self, states: Array, parameters: Array) -> tuple[Array, Array]:
        """The jets in `chart`, and a column with the mesh's multiplier."""

    def derivatives(self, states: Array, parameters: Array) -> Columns:
        values = self.motion.over_x(joined(self.jets(states, parameters)[0], parameters))
        symbols, size = self.graph_chart.symbols(2 * self.chart.order - 1), self.layout.size
        if not np.isfinite(values).all():
            raise self.curve.no_slopes("stands still")
        return by_name(symbols[size:], values[:, size:])

    def tangents(self, states: Array, h: float, parameters: Array) -> Array:
        jets = self.jets(states, parameters)[0]
        return np.sign(h) * self.motion.tangents(joined(jets, parameters))

    def first_integrals(
        self, states: Array, parameters: Array, derivatives: Callable[[], Columns]
    ) -> Columns:
        jets = self.jets(states, parameters)[0]
        return by_name(self._integrals, self._of_motion(joined(jets, np.zeros(1), parameters)))

    @built_once
    def _integrals(self) -> list[Symmetry]:
        return [s for s in self.discretization.integrals if self.chart.boundary(s) is not None]

    @built_once
    def _of_motion(self) -> Function:
        return self.motion.noether(self._integrals)

    def multipliers(
        self, states: Array, parameters: Array, derivatives: Callable[[], Columns]
    ) -> Columns:
        jets, of_mesh = self.jets(states, parameters)
        found = {}
        if self.rule.continuous.constraints:
            values = self.motion.continued(jets, parameters)[1]
            found = {f"constraint {k}": column for k, column in enumerate(values.T, start=1)}
        return found if self.steps_are_h else found | {"mesh": of_mesh[:, 0]}

    def guarantee(self, symmetry: Symmetry) -> str:
        """A kept quantity differs from its first integral by a term in the mesh's multiplier."""
        kept: Mapping[str, Symmetry] = {s.name: s for s in self.discretization.symmetries}
        if symmetry.name not in kept:
            return "approximate"
        is_untimed = symmetry.generator[0] == 0 and self.graph_chart.pace.free_symbols.isdisjoint(
            self.graph_chart.symbols(self.chart.order)[self.layout.size :]
        )
        return "exact" if is_untimed else "approximate"
