"""A first-order Lagrangian's scheme, which maps a point and its momenta to the next."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.lagrangian import is_forced
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.invariance import leaves_steps_alone
from ivs_core.errors import InputError, IVSError
from ivs_core.graph.function import Array, joined
from ivs_core.graph.numeric import numeric
from ivs_core.integrators.derived import order_above
from ivs_core.integrators.integrator import (
    Columns,
    Definition,
    Start,
    Starts,
    StatesWithin,
    StepFailed,
    by_name,
)
from ivs_core.integrators.shorter_steps import ShorterSteps
from ivs_core.integrators.starts.sifting import require_all
from ivs_core.integrators.variational.base import VariationalIntegrator
from ivs_core.integrators.variational.phase import PhaseSpace
from ivs_core.native.workspace import Workspace
from ivs_core.solver.state import StateLayout

_SHORT, _NEARBY = 2.0**-60, 2.0**-20
_OUTSIDE = (
    "The start lies outside the domain of the Lagrangian or of the mesh: they are not finite "
    "there. Move it away from where a denominator is zero, or a square root or a logarithm has "
    "no value."
)
_MOST_RESCALINGS = 40


class OneStep(ShorterSteps, VariationalIntegrator):
    def __init__(self, discretization: Discretization, define: Callable[[], Definition]) -> None:
        super().__init__(discretization, define)
        rule = discretization.rule
        assert rule.lagrangian is not None
        self.phase = PhaseSpace(rule.lagrangian, discretization.integrals)
        if discretization.mesh.is_constrained and not rule.is_users_own:
            self.better_order = order_above(rule.order)

    def lay_out(self, extras: list[str]) -> StateLayout:
        scheme = self.discretization
        worked, switches = len(scheme.worked), len(scheme.switches)
        return StateLayout(
            len(self.coordinates), 1, 1, extras, work_count=worked, switch_count=switches
        )

    def guesses(self, states: Array, h: Array | float, parameters: Array) -> Array:
        stencils = np.hstack([states[:, : self.layout.size], states[:, self.layout.back_edges]])
        try:
            return self.legendre.guesses(stencils, parameters)
        except InputError:  # A long edge may lead out of the domain, where the curve would bend.
            stencils[:, self.layout.size :] *= _NEARBY
            return self.legendre.guesses(stencils, parameters)

    def better_guesses(self, states: Array, h: Array, parameters: Array) -> Array | None:
        """From the velocities, since the last edge of a long step may point far from them."""
        states = states.copy()
        edges = states[:, self.layout.back_edges]
        try:
            slopes = np.column_stack([*self.derivatives(states, parameters).values()])
            edges[:, 1:] = edges[:, :1] * slopes
            return self.guesses(states, h, parameters)
        except IVSError:
            return None

    @property
    def why_not_from_points(self) -> str | None:
        if self.has_switches:
            return (
                "A step may pass a switch of the Lagrangian, so two points do not tell its momenta."
            )
        return None

    def start_from_points(self, points: Array, parameters: Array) -> Start:
        self.curve.require_ordered(points)
        return self._start_on_edge(points, np.diff(points, axis=0), parameters)

    def _start_on_edge(self, points: Array, edges: Array, parameters: Array) -> Start:
        at_rest = np.hstack([points, np.zeros_like(points[:, 1:])])
        self.phase.require_on_constraints(at_rest, parameters, moving=False)
        space, found = self.workspace_after(points, edges, parameters)
        jet = np.append(points[0] + edges[0] / 2, edges[0, 1:] / (edges[0, 0] or 1))
        self.phase.require_regular(jet, parameters)
        space["steps"] = 1
        first = space["state"].copy()
        first[: self.layout.size] = points[0]
        first[self.layout.momenta] -= found.force[0]
        return Start(np.array([first, space["state"]]), space)

    def start_from_jet(self, jet: Array, h: float, parameters: Array) -> Start:
        """The start whose discrete momenta are the true ones of a point and its velocity."""
        layout, framing, mesh = self.layout, self.discretization.framing, self.discretization.mesh
        self.checks.require_direction(h)
        self.phase.require_on_constraints(jet[None], parameters, moving=True)
        space = self.stepper.workspace(h, parameters)
        state, point, edge = space["state"], jet[: layout.size], np.append(1.0, jet[layout.size :])
        state[: layout.size], state[layout.back_edges] = point, edge
        state[layout.sides] = self.sides_at(jet, parameters)
        for name, value in mesh.carried.items():
            state[layout.extra(name)] = value
        self.stepper.begin(space.address)
        if not math.isfinite(sum(state.tolist()) + sum(space["previous"].tolist())):
            raise InputError(_OUTSIDE)
        self.phase.require_regular(jet, parameters)
        if not (density := space["density"]) > 0:
            raise InputError(
                f"The mesh formula must be positive, but it is {density:g} at the start. Start "
                "elsewhere, or derive the scheme with another `mesh`."
            )
        space["cold"] = 1
        if self.discretization.rule.gives_edge(framing, mesh):
            state[layout.back_edges] *= h * density
            return Start(state[None].copy(), space)
        edges = self.edges_along(np.array([point, edge]), h, parameters)
        state[layout.back_edges] = edges[0]
        self.checks.require_in_chart(np.array([point, point + edges[0]]), edges, parameters)
        space["h"] = np.copysign(
            h, self.legendre.spacing(np.append(point, edges)[None], parameters)[0]
        )
        (space["previous"],) = self.guesses(state[None], h, parameters)
        return (
            Start(state[None].copy(), space)
            if mesh.is_constrained
            else self._released(space, parameters)
        )

    def starts_from_jets(self, jets: Array, h: Array, parameters: Array) -> Starts:
        layout, framing, mesh = self.layout, self.discretization.framing, self.discretization.mesh
        if framing.element or not mesh.is_constrained:  # Each needs a search, or a trial step.
            return super().starts_from_jets(jets, h, parameters)
        self.checks.require_direction(h.min())
        jets = self.whole_jets(jets, parameters)
        self.phase.require_on_constraints(jets, parameters, moving=True)
        states, points = self.first_states(jets, parameters), jets[:, : layout.size]
        tangents = joined(np.ones(1), jets[:, layout.size :])
        states[:, : layout.size], states[:, layout.back_edges] = points, tangents
        for name, value in mesh.carried.items():
            states[:, layout.extra(name)] = value
        begun = self.runner.begun(states, h, parameters)
        states, guesses, density = begun["state"], begun["previous"], begun["density"]
        require_all(np.isfinite(states.sum(axis=1) + guesses.sum(axis=1)), _OUTSIDE)
        self.require_regular_starts(jets, parameters)
        require_all(density > 0)
        if self.discretization.rule.gives_edge(framing, mesh):
            states[:, layout.back_edges] *= (h * density)[:, None]
            return Starts(states, guesses, h, parameters)
        edges, spacings = self._first_edges(points, tangents, h, parameters)
        states[:, layout.back_edges] = edges
        self.checks.require_all_in_chart(points, edges, parameters)
        guesses = self.legendre.guesses(np.hstack([points, edges]), parameters)
        return Starts(states, guesses, np.copysign(h, spacings), parameters)

    def whole_jets(self, jets: Array, parameters: Array) -> Array:
        return jets

    def require_regular_starts(self, jets: Array, parameters: Array) -> None:
        require_all(self.phase.are_regular(jets, parameters))

    def _first_edges(
        self, points: Array, tangents: Array, h: Array, parameters: Array
    ) -> tuple[Array, Array]:
        """`edges_along` for many starts, and the edges' spacings."""
        edges, spacings = tangents * h[:, None], np.empty(len(h))
        logarithms, misses, rows = np.zeros(len(h)), np.full(len(h), np.inf), np.arange(len(h))
        for _ in range(_MOST_RESCALINGS):
            edges[rows] = tangents[rows] * (h[rows] * np.exp(logarithms[rows]))[:, None]
            stencils = np.hstack([points[rows], edges[rows]])
            spacings[rows] = self.legendre.spacing(stencils, parameters[rows])
            ratios = self.curve.oriented(h[rows] / spacings[rows])
            miss = np.abs(ratios - 1)
            is_done = (miss < 1e-12) | ((misses[rows] <= miss) & (miss < 1e-7))
            misses[rows] = miss
            logarithms[rows] += np.log(np.where(ratios > 0, ratios, 0).clip(1 / 16, 16))
            if not len(rows := rows[~is_done]):
                break
        require_all(~np.isin(np.arange(len(h)), rows))
        return edges, spacings

    def _released(self, space: Workspace, parameters: Array) -> Start:
        """A free mesh's step is set by its energy, so take that from a first step of length h."""
        layout = self.layout
        try:
            second = self.following_state(space, 1.0)
        except StepFailed as failure:
            raise InputError(
                f"There is no first step: {self.stepper.causes[failure.status]}. Use a smaller h."
            ) from None
        points = np.array([space["state"], second])[:, : layout.size]
        start = self._start_on_edge(points, second[None, layout.back_edges], parameters)
        first = start.states[0]
        return Start(
            first[None], self.restart(first, start.space["previous"], space["h"], parameters)
        )

    def states_within(
        self, starts: Array, ends: Array, spans: Array, h: Array, blank: Workspace
    ) -> StatesWithin:
        starts = starts.copy()
        for column in map(self.layout.extra, self.discretization.mesh.carried):
            starts[:, column] = ends[:, column] / spans  # so that a whole step leads to the end
        return super().states_within(starts, ends, spans, h, blank)

    def may_reach(self, state: Array, x: float) -> bool:
        # In a frame, a step's length in x says little about the next one's.
        is_unknown = "mesh_multiplier" in self.layout.extras or super().may_reach(state, x)
        return is_unknown or bool(abs(x - state[0]) < abs(state[self.layout.back_edges.start]))

    def derivatives(self, states: Array, parameters: Array) -> Columns:
        points, edges = states[:, : self.layout.size], states[:, self.layout.back_edges]
        self.curve.require_slopes(edges)
        momenta, slopes = states[:, self.layout.momenta], edges[:, 1:] / edges[:, :1]
        velocities = self.phase.velocities(points, momenta, slopes, parameters)
        return by_name(self.discretization.jets.derivatives(1), velocities)

    def tangents(self, states: Array, h: float, parameters: Array) -> Array:
        size, advances = self.layout.size, states[:, self.layout.back_edges][:, :1]
        slopes = np.column_stack([*self.derivatives(states, parameters).values()])
        directions = np.sign(advances) * joined(np.ones(1), slopes)
        if self.lengths_are_x:
            return directions
        # Invariants keep their digits on an edge that is far shorter than round-off.
        framing, edges = self.discretization.framing, _SHORT * np.abs(advances) * directions
        stencils = np.hstack([states[:, :size], edges])
        length = numeric([framing.edges[0][0]], [*framing.stencil.symbols, *framing.element])
        return edges / np.abs(length(np.hstack([stencils, framing.solve_elements(stencils, [0])])))

    def first_integrals(
        self, states: Array, parameters: Array, derivatives: Callable[[], Columns]
    ) -> Columns:
        if not (integrals := self.discretization.integrals):
            return {}
        return by_name(
            integrals, self.phase.first_integrals(self.jets(states, derivatives()), parameters)
        )

    def accelerations(
        self, states: Array, parameters: Array, derivatives: Callable[[], Columns]
    ) -> Columns:
        values = self.phase.accelerations(self.jets(states, derivatives()), parameters)
        return by_name(self.discretization.jets.derivatives(2), values)

    def multipliers(
        self, states: Array, parameters: Array, derivatives: Callable[[], Columns]
    ) -> Columns:
        found = {}
        if self.phase.lagrangian.constraints:
            values = self.phase.multipliers(self.jets(states, derivatives()), parameters)
            found = {f"constraint {k}": column for k, column in enumerate(values.T, start=1)}
        return found | super().multipliers(states, parameters, derivatives)

    def guarantee(self, symmetry: Symmetry) -> str:
        is_kept = any(symmetry.name == each.name for each in self.discretization.symmetries)
        in_time = symmetry.generator[0].is_number and not any(symmetry.generator[1:])
        is_shared = is_kept or (in_time and self._ignores_time)
        if symmetry in self.discretization.worked:
            return "approximate"
        if not is_shared or not leaves_steps_alone(symmetry, self.discretization.jets):
            return "approximate"
        if symmetry.generator[0] == 0:
            return "exact"
        is_symplectic = not (
            self.chooses_steps or self.has_switches or is_forced(self.phase.lagrangian)
        )
        return "bounded" if is_symplectic else "approximate"

    @property
    def _ignores_time(self) -> bool:
        jets, symmetries = self.discretization.jets, self.discretization.symmetries
        parts = [self.discretization.mesh.density_at(jets.names, jets.coordinates)]
        parts += [part for each in symmetries for part in (*each.generator, each.boundary)]
        return self.curve.is_graph and not any(part.has(jets.x) for part in parts)
