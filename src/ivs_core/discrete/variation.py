"""The discrete Euler–Lagrange equations and Noether's quantities, in momentum form.

For L(z, Δ₀, …, Δₙ₋₁) the equations are p′ = p + ∂L/∂z and p′ = ∂L/∂Δ₀ + π₀, where πⱼ carries
what earlier stencils owe to the edge Δⱼ: π′ⱼ = πⱼ₊₁ + ∂L/∂Δⱼ₊₁. No large terms cancel in this
form, and it serves a stencil of any width.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
from sympy import Symbol

from ivs_core.discrete.action import Action
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.rules.galerkin.stages import SCRAMBLE
from ivs_core.graph.derivatives import gradient
from ivs_core.graph.nodes import Node
from ivs_core.graph.translate import translate


@attrs.frozen(eq=False)
class Variation:
    """The derivatives of L by the origin, by all edges in turn, and by the unknowns."""

    force: list[Node]
    by_edges: list[Node]
    equations: list[Node]  # ∂L/∂y − (∂L/∂Δ)·∂Δ/∂y for the last edge Δ and each unknown y, then h


def vary(value: Node, action: Action, by_last_edge: Sequence[Node], h: Node) -> Variation:
    """The variation of the action's value, or of a multiple, given ∂L/∂Δ for the last edge."""
    held = [part.held() for part in by_last_edge]
    unknowns = [*action.unknowns, h]
    size, known = len(action.origin), len(action.known_edges)
    # Differentiation stops at `held`, which may itself depend on the unknowns.
    derivatives = gradient(
        value - action.graph.dot(held, action.edge),
        [*action.origin, *action.known_edges, *unknowns, *held],
    )
    equations = derivatives[size + known : size + known + len(unknowns)]
    return Variation(derivatives[:size], derivatives[size : size + known] + held, equations)


@attrs.frozen(eq=False)
class Step:
    """One equation for each unknown, the change of p, and the next π."""

    equations: list[Node]
    force: list[Node]
    owed: list[Node]
    energy_defect: Node | None = None  # the multiplier that a plain scheme's mesh would need


def step_equations(action: Action, momenta: Sequence[Node], owed: Sequence[Node]) -> Step:
    step = (
        _plain_step(action, momenta) if action.plan.plain else _framed_step(action, momenta, owed)
    )
    equations = [
        action.held_ahead.get(unknown, equation).shaped_like(unknown)
        for unknown, equation in zip(action.unknowns, step.equations, strict=True)
    ]
    return attrs.evolve(step, equations=equations)


def _plain_step(action: Action, momenta: Sequence[Node]) -> Step:
    assert action.stages is not None
    value = action.stages.scrambled_value
    force = [part * (1 / SCRAMBLE) for part in gradient(value, action.origin)]
    following = [(p + f) * SCRAMBLE for p, f in zip(momenta, force, strict=True)]
    *equations, by_step = vary(value, action, following, action.step).equations
    if action.stages.time_momenta and force[0].equals(0):
        # The same equation without its weights. With them it rounds alike at every step, and its
        # root may flip between two neighbours for ever, which would push the momenta one way.
        equations[0] = action.stages.time_momenta[0] - momenta[0]
    return Step(equations, force, [], by_step * (1 / SCRAMBLE) * action.step / action.edge[0])


def _framed_step(action: Action, momenta: Sequence[Node], owed: Sequence[Node]) -> Step:
    """The first unknowns are the last edge's rates; the others are local."""
    size, edges = len(momenta), [*action.known_edges, *action.edge]
    slopes = gradient(action.value, [*action.origin, *edges, *action.unknowns[size:]])
    force, by_edges = slopes[:size], slopes[size : size + len(edges)]
    carried = [*owed, *[action.graph.lift(0)] * size]
    totals = [a + b for a, b in zip(carried, by_edges, strict=True)]
    equations = [totals[i] - (momenta[i] + force[i]) for i in range(size)]
    return Step(equations + slopes[size + len(edges) :], force, totals[size:])


def noether_quantities(
    plan: Discretization,
    parameters: Mapping[Symbol, Node],
    points: Sequence[Sequence[Node]],
    momenta: Sequence[Node],
    owed: Sequence[Node],
) -> list[Node]:
    """p·Q(z₀) + Σ πⱼ·(Q(zⱼ₊₁) − Q(zⱼ)) − the mean of B, over the n points that the state holds."""
    graph, size = momenta[0].graph, len(momenta)
    at = [{**parameters, **dict(zip(plan.jets.coordinates, z, strict=True))} for z in points]
    quantities = []
    for symmetry in plan.symmetries:
        fields = [translate(graph, symmetry.generator, values) for values in at]
        boundary = graph.sum(translate(graph, [symmetry.boundary], values)[0] for values in at)
        turns = [fields[j + 1][i] - fields[j][i] for j in range(len(at) - 1) for i in range(size)]
        quantities.append(
            graph.dot(momenta, fields[0]) + graph.dot(owed, turns) - boundary * (1 / len(at))
        )
    return quantities
