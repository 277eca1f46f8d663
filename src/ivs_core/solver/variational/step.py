"""One step of a variational scheme: the discrete Euler–Lagrange equations, for the stepper."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from sympy import Expr, Tuple

from ivs_core.continuous.lagrangian import formulas_of
from ivs_core.continuous.mechanics import Mechanics
from ivs_core.continuous.work import power
from ivs_core.discrete.actions.action import Action, Known
from ivs_core.discrete.actions.variation import Step
from ivs_core.discrete.blocks import Mixing
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.rules.galerkin.actions import FramedAction, PlainAction, StagedAction
from ivs_core.discrete.rules.rule import Rule
from ivs_core.graph.derivatives import roundoff_bounds
from ivs_core.graph.elimination import uncoupled_corrections
from ivs_core.graph.function import EPSILON
from ivs_core.graph.nodes import Graph, Node
from ivs_core.solver.choice.estimate import Estimate
from ivs_core.solver.curves import TURNS_BACK, Curve
from ivs_core.solver.gauges import variational_gauges
from ivs_core.solver.guesses import continued_guesses
from ivs_core.solver.poles import pole_guards
from ivs_core.solver.state import Inputs, StateLayout
from ivs_core.solver.switches.watch import Watch, held_sides
from ivs_core.solver.system import StepSystem
from ivs_core.solver.variational.floors import floored
from ivs_core.solver.variational.sweeps import sweep_for


def variational_step(
    discretization: Discretization, layout: StateLayout, curve: Curve, poles: Mapping[Expr, str]
) -> StepSystem:
    rule, framing, mesh = discretization.rule, discretization.framing, discretization.mesh
    graph, known_count = Graph(rule.lanes, takes_bundles=True), rule.stencil.edge_count - 1
    inputs = Inputs(graph, layout, len(discretization.parameters))
    state, momenta = inputs.state, inputs.state[layout.momenta]
    known = Known(
        dict(zip(discretization.parameter_symbols, inputs.parameters, strict=True))
        | held_sides(discretization.switches, inputs),
        layout.earlier_point(state, known_count),
        state[layout.last_edges(known_count)],
        inputs.step,
        mesh.target(inputs.step, {name: state[layout.extra(name)] for name in mesh.carried}),
        graph.lift(1) if mesh.is_constrained else inputs.mesh_is_held,
    )
    action = discretization.action(known)
    step = action.step(momenta, state[layout.edge_momenta])
    closing = action.closing_equations(list(map(Node.__add__, momenta, step.force)))
    residuals = [
        closing.get(unknown, equation).shaped_like(unknown)
        for unknown, equation in zip(action.unknowns, step.equations, strict=True)
    ]

    (spacing,) = action.nodes([discretization.last_spacing])
    extras: dict[str, Any] = {"mesh_multiplier": action.mesh_multiplier, "offset": graph.lift(0)}
    extras |= mesh.carried_after(spacing, inputs.h)
    extras |= inputs.chosen_extras()
    change = [*action.edge, *step.force, *_work(discretization, action), *step.edge_momenta]
    change += [*inputs.next_back_edges(action.edge), *state[layout.sides]]

    is_framed = isinstance(action, FramedAction)
    restarts = framing.frame is not None
    guesses, previous = continued_guesses(inputs, action.unknowns, action.continued, restarts)
    if isinstance(action, FramedAction) and curve.is_graph and not action.stages.jumps:
        slopes = _slopes(action.stages.mechanics, inputs, guesses[: layout.size])
        guesses[1 : layout.size] = slopes
    if known_count:  # A straight continuation may lie outside a second-order Lagrangian's domain.
        guesses[: layout.size] = [part / inputs.h for part in inputs.extrapolated_edge()]

    guards = curve.forward(inputs, action.edge)
    if framing.frame is not None:
        (advance,) = action.nodes([framing.edges[-1][0]])
        guards[inputs.h.where_positive(advance, -advance)] = TURNS_BACK
    guards |= mesh.guards(spacing, known.target)
    guards |= pole_guards(
        known.parameters, rule.jets.coordinates, state[: layout.size], action.edge, poles
    )

    return StepSystem(
        inputs,
        action.unknowns,
        residuals,
        change + [extras[name] for name in layout.extras],
        guards,
        _estimate(discretization, action)
        if mesh.chooses_steps
        else variational_gauges(action, rule, curve, inputs.solved_edge),
        guesses,
        previous,
        sweep_for(action),
        floored=partial(floored, action.stages, residuals)
        if isinstance(action, PlainAction)
        else list,
        edge_rates=action.unknowns[: layout.size] if is_framed else (),
        mesh_is_free=not mesh.is_constrained,
        mesh_is_adaptive=mesh.varies_x,
        keeps_orientation=mesh.is_constrained,
        energies=_energies(step, momenta, action),
        watch=_watch(discretization, action, step, inputs),
        start=_start(action, rule, inputs),
    )


def _slopes(mechanics: Mechanics, inputs: Inputs, last: Sequence[Node]) -> Sequence[Node]:
    """An edge's rates along the velocity, by a step of Newton's from those of the `last` edge."""
    layout, advance = inputs.layout, last[0]
    point, velocity = inputs.state[: layout.size], [(rate / advance).held() for rate in last[1:]]
    momenta = mechanics.momenta(point, velocity)
    misfits = list(map(Node.__sub__, momenta, inputs.state[layout.momenta]))[1:]
    corrections = uncoupled_corrections(misfits, velocity)
    if corrections is None or mechanics.lagrangian.constraints:
        return last[1:]
    return [rate - advance * part for rate, part in zip(last[1:], corrections, strict=True)]


def _work(discretization: Discretization, action: Action) -> list[Node]:
    if not discretization.worked:
        return []
    assert isinstance(action, StagedAction)
    stages = action.stages
    powers = (power(stages.mechanics.lagrangian, each) for each in discretization.worked)
    return [-stages.integral_over_x(each) for each in powers]


def _watch(
    discretization: Discretization, action: Action, step: Step, inputs: Inputs
) -> Watch | None:
    if not (watched := discretization.switches):
        return None
    assert isinstance(action, StagedAction)
    stages, point = action.stages, discretization.jets.coordinates
    parameters = action.known.parameters
    bounds = roundoff_bounds(step.force[1:], action.unknowns)
    return Watch(watched, inputs, parameters, stages.symbols_at, point, stages.mechanics, bounds)


def _estimate(discretization: Discretization, action: Action) -> Estimate:
    assert isinstance(action, StagedAction)
    stages, jets = action.stages, discretization.jets
    lagrangian = stages.mechanics.lagrangian
    return Estimate(
        Mixing.of(discretization).blocks(),
        dict(zip(jets.derivatives(0), stages.rates, strict=True)),
        Tuple(*formulas_of(lagrangian)),
        stages.mechanics.symbols_at(stages.jet),
    )


def _energies(step: Step, momenta: Sequence[Node], action: Action) -> list[Node]:
    """The step's energy error beyond round-off, and Σ|p·v| and |L| to compare it with."""
    if step.energy_defect is None:
        return []
    following = [abs(p + f) for p, f in zip(momenta[1:], step.force[1:], strict=True)]
    work = action.graph.dot(following, [abs(part) for part in action.edge[1:]])
    (roundoff,) = roundoff_bounds([step.energy_defect], action.unknowns)
    defect, duration = abs(step.energy_defect) - 100 * EPSILON * roundoff, abs(action.edge[0])
    return [defect, work / duration, abs(action.value) / duration]


def _start(action: Action, rule: Rule, inputs: Inputs) -> dict[str, list[Node]]:
    """The continuous Legendre transform, with the last edge's slope as the velocity."""
    if rule.lagrangian is None or rule.lagrangian.order > 1:
        return {}
    mechanics, jets = Mechanics(rule.lagrangian, action.known.parameters), rule.jets
    point, edge = inputs.state[: inputs.layout.size], inputs.state[inputs.layout.back_edges]
    velocity = [part / edge[0] for part in edge[1:]]
    guesses = action.guesses_at_start(point, velocity)
    return {
        "state": mechanics.momenta(point, velocity),
        "previous": guesses,
        "density": mechanics.at([action.mesh.density_at(jets.names, jets.coordinates)], point),
    }
