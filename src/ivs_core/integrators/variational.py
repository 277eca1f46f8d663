"""A variational scheme as the stepper sees it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from sympy import Expr, Pow, Symbol

from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.noether import first_integral
from ivs_core.discrete.action import Action, graph_for
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.invariance import leaves_steps_alone
from ivs_core.discrete.legendre import Opening
from ivs_core.discrete.rules.galerkin.quadrature import gauss
from ivs_core.discrete.variation import Step, noether_quantities, step_equations
from ivs_core.first_use import built_once
from ivs_core.graph.derivatives import roundoff_bounds
from ivs_core.graph.function import EPSILON, Array, Function
from ivs_core.graph.nodes import Graph, Node
from ivs_core.graph.numeric import numeric
from ivs_core.integrators import interpolation as trail
from ivs_core.integrators.integrator import Columns, Dynamics, beside
from ivs_core.integrators.phase import PhaseSpace
from ivs_core.integrators.starts import edges as starts
from ivs_core.integrators.starts.finite_invariance import Fidelity
from ivs_core.native.workspace import Workspace
from ivs_core.runs.solution import NotAGraph
from ivs_core.solver.gauges import variational_gauges
from ivs_core.solver.guards import forward_guards, poles_of
from ivs_core.solver.system import Inputs, StateLayout, StepSystem


class VariationalDynamics(Dynamics):
    """`integrals` are the symmetries whose continuous first integrals a run reports."""

    def __init__(self, plan: Discretization, integrals: Sequence[Symmetry]) -> None:
        self.plan, self.integrals = plan, integrals
        self.coordinates, self.turns_x = plan.jets.names, plan.turns_x
        count, continuous = plan.stencil.edge_count, plan.continuous
        self.starting_points, self.spacing_spans_edges = 2 * count, plan.spacing_spans_edges
        self.mesh_is_centred, self.is_framed = plan.mesh.centred, plan.framing.frame is not None
        has_velocities = continuous is not None and continuous.order == 1
        self.phase = PhaseSpace(continuous, integrals) if continuous and has_velocities else None
        extras = {
            "multiplier": plan.has_mesh_multiplier,
            "stretch": plan.mesh.free,
            "offset": not has_velocities,
        }
        self.layout = StateLayout(
            size=len(self.coordinates),
            has_momenta=True,
            owed_edges=count - 1,
            trail_edges=1 if has_velocities else max(trail.FEWEST_EDGES, 2 * count - 1),
            extras=tuple(name for name, present in extras.items() if present),
        )

    @built_once
    def opening(self) -> Opening:
        return Opening(self.plan)

    @built_once
    def fidelity(self) -> Fidelity:
        return Fidelity(self.plan)

    @built_once
    def poles(self) -> dict[Expr, str]:
        return poles_of(self.plan)

    def system(self) -> StepSystem:
        plan, layout, graph = self.plan, self.layout, graph_for(self.plan)
        inputs = Inputs(graph, layout, len(plan.parameters))
        state, one = inputs.state, graph.lift(1)
        stretch = state[layout.extra("stretch")] if plan.mesh.free else one
        action = Action(
            plan,
            inputs.parameters,
            layout.earlier_point(state, layout.owed_edges),
            state[layout.last_edges(layout.owed_edges)],
            inputs.step,
            stretch,
            inputs.pinned if plan.mesh.free else one,
        )
        step = step_equations(action, state[layout.momenta], state[layout.owed])
        extras = {"multiplier": action.mesh_multiplier, "offset": graph.lift(0)}
        growth = None
        if plan.mesh.free:
            (spacing,) = action.nodes([plan.framing.shifted(plan.spacing, plan.lag)])
            extras["stretch"], growth = spacing / inputs.h, spacing / (inputs.step * stretch)
        # A straight continuation may lie outside a second-order Lagrangian's domain.
        bent = inputs.extrapolated_edge() if layout.owed_edges else []
        change = [*action.edge, *step.force, *step.owed, *inputs.next_trail(action.edge)]
        return StepSystem(
            inputs,
            action.unknowns,
            step.equations,
            change + [extras[name] for name in layout.extras],  # type: ignore[misc]
            forward_guards(action, inputs, growth, self.poles),
            variational_gauges(action, inputs.solved_edge),
            {rate: part / inputs.h for rate, part in zip(action.unknowns, bent, strict=False)},
            gauss(graph.lanes).to_next_step,
            action.stages.impulses if action.stages else (),
            plan.mesh.free,
            plan.mesh.adaptive,
            not plan.mesh.free,
            _energies(step, state[layout.momenta], action),
            self._legendre(action, state),
        )

    def _legendre(self, action: Action, state: Sequence[Node]) -> list[Node]:
        if action.mechanics is None:
            return []
        point, edge = state[: self.layout.size], state[self.layout.trail]
        velocity = [part / edge[0] for part in edge[1:]]
        seeds = action.stages.seeds(point, velocity) if action.stages and self.plan.plain else []
        return action.mechanics.momenta(point, velocity) + seeds

    def guesses(self, states: Array, parameters: Array) -> Array:
        layout, known = self.layout, self.layout.owed_edges
        edges = states[:, layout.last_edges(known)]
        origins = trail.newest_points(layout, states) - edges.reshape(
            len(states), known, layout.size
        ).sum(axis=1)
        following = states[:, layout.last_edges(1)]
        if known:
            following = 2 * following - states[:, layout.last_edges(2)][:, : layout.size]
        return self.opening.guesses(np.hstack([origins, edges, following]), parameters)

    def subdivided(self, state: Array, behind: int, run: Workspace, parts: int) -> Workspace:
        layout, parameters = self.layout, run["parameters"]
        h = run["h"] * (state[layout.extra("stretch")] if self.plan.mesh.free else 1)
        edges = state[layout.trail].reshape(-1, layout.size)
        # The points lie on the curve more smoothly than they are spaced along it.
        lengths = np.linalg.norm(edges[:, : None if self.turns_x else 1], axis=1)
        taylor = trail.curve(layout, state, behind, h * lengths / lengths.mean())
        edges = starts.edges_along(self, taylor, h / parts, parameters)
        multiplier = state[layout.extra("multiplier")]
        return starts.from_edges(self, taylor[0], edges, parameters, multiplier).space

    def conserved(self, states: Array, parameters: Array) -> Columns:
        held = states[:, : self.layout.trail.stop].copy()
        held[:, : self.layout.size] = trail.newest_points(self.layout, states)
        return _by_name(self.plan.symmetries, self._noether(beside(held, parameters)))

    @built_once
    def _noether(self) -> Function:
        graph, layout = Graph(), self.layout
        state, parameters = graph.inputs(layout.trail.stop), graph.inputs(len(self.plan.parameters))
        points = [layout.earlier_point(state, back) for back in range(layout.owed_edges, -1, -1)]
        by_symbol = dict(zip(self.plan.parameter_symbols, parameters, strict=True))
        quantities = noether_quantities(
            self.plan, by_symbol, points, state[layout.momenta], state[layout.owed]
        )
        return Function(state + parameters, quantities)

    def derivatives(self, states: Array, parameters: Array) -> Columns:
        layout, continuous = self.layout, self.plan.continuous
        order = 1 if continuous is None else 2 * continuous.order - 1
        if self.phase is None:
            values = np.hstack(trail.derivatives(layout, states, order))
            if not np.isfinite(values).all():
                raise self._not_a_graph("stands still")
        else:
            edges = states[:, layout.trail]
            if self.turns_x and not (edges[:, 0] > 0).all():
                raise self._not_a_graph("turns back")
            points, slopes = states[:, : layout.size], edges[:, 1:] / edges[:, :1]
            values = self.phase.velocities(points, states[:, layout.momenta], slopes, parameters)
        return _by_name(self.plan.jets.symbols(order)[layout.size :], values)

    def _jets(self, states: Array, derivatives: Columns) -> Array:
        return np.column_stack([states[:, : self.layout.size], *derivatives.values()])

    def _not_a_graph(self, why: str) -> NotAGraph:
        x = self.coordinates[0]
        return NotAGraph(
            f"The curve {why} in {x}, so it has no derivatives by {x}. Use its points."
        )

    def first_integrals(
        self, states: Array, parameters: Array, derivatives: Callable[[], Columns]
    ) -> Columns:
        if not self.integrals:
            return {}
        jets = self._jets(states, derivatives())
        if self.phase is not None:
            return _by_name(self.integrals, self.phase.first_integrals(jets, parameters))
        oriented = np.column_stack([jets, trail.heading(self.layout, states)])
        return _by_name(self.integrals, self._oriented_integrals(beside(oriented, parameters)))

    @built_once
    def _oriented_integrals(self) -> Function:
        lagrangian, heading = self.plan.continuous, Symbol("±")
        assert lagrangian is not None
        integrals = [first_integral(lagrangian, symmetry) for symmetry in self.integrals]
        if self.turns_x:
            integrals = [
                _oriented(each, lagrangian.jets.derivatives(1), heading) for each in integrals
            ]
        jets = lagrangian.jets.symbols(2 * lagrangian.order - 1)
        return numeric(integrals, [*jets, heading, *self.plan.parameter_symbols])

    def multipliers(
        self, states: Array, parameters: Array, derivatives: Callable[[], Columns]
    ) -> Columns:
        found = {}
        if self.phase is not None and self.plan.constraints:
            values = self.phase.multipliers(self._jets(states, derivatives()), parameters)
            found = {f"constraint {k}": column for k, column in enumerate(values.T, start=1)}
        if "multiplier" in self.layout.extras and not self.plan.mesh.free:
            found["mesh"] = states[:, self.layout.extra("multiplier")]
        return found

    @property
    def _ignores_time(self) -> bool:
        plan = self.plan
        parts = [plan.mesh.density_at(plan.jets, plan.jets.coordinates)]
        parts += [part for s in plan.symmetries for part in (*s.generator, s.boundary)]
        return not plan.turns_x and not any(part.has(plan.jets.x) for part in parts)

    def guarantees(self) -> Mapping[str, Mapping[str, str]]:
        kept = {symmetry.name: "exact" for symmetry in self.plan.symmetries}

        def guarantee(symmetry: Symmetry) -> str:
            in_time = symmetry.generator[0].is_number and not any(symmetry.generator[1:])
            shared = symmetry.name in kept or (in_time and self._ignores_time)
            if self.phase is None or not shared or not leaves_steps_alone(symmetry, self.plan.jets):
                return "approximate"
            return "exact" if symmetry.generator[0] == 0 else "bounded"

        return {
            "conserved": kept,
            "first_integrals": {s.name: guarantee(s) for s in self.integrals},
        }


def _energies(step: Step, momenta: Sequence[Node], action: Action) -> list[Node]:
    """The step's energy error beyond round-off, and Σ|p·v| and |L| to compare it with."""
    if step.energy_defect is None:
        return []
    following = [abs(p + f) for p, f in zip(momenta[1:], step.force[1:], strict=True)]
    work = action.graph.dot(following, [abs(part) for part in action.edge[1:]])
    (roundoff,) = roundoff_bounds([step.energy_defect], action.unknowns)
    defect, duration = abs(step.energy_defect) - 100 * EPSILON * roundoff, abs(action.edge[0])
    return [defect, work / duration, abs(action.value) / duration]


def _by_name(named: Sequence[Symmetry | Symbol], values: Array) -> Columns:
    return {
        each.name: column
        for each, column in zip(named, np.ascontiguousarray(values.T), strict=True)
    }


def _oriented(expression: Expr, slopes: Sequence[Symbol], heading: Symbol) -> Expr:
    """Continue roots such as √(1 + u_x²) through a vertical tangent, where they change sign."""

    def continued(root: Pow) -> Expr:
        polynomial = root.base.as_poly(*slopes)
        power = polynomial.total_degree() * root.exp if polynomial is not None else root.exp
        return root * heading if power.is_odd else root

    roots = [power for power in expression.atoms(Pow) if not power.exp.is_Integer]
    return expression.xreplace({root: continued(root) for root in roots})
