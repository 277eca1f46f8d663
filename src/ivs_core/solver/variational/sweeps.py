"""The corrections of a sweep, for the Galerkin steps whose unknowns are more than their rates.

Each solves a simplified Jacobian, in which the stages are uncoupled and so lie side by side in the
lanes. Only the speed of convergence depends on it, and not the root.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ivs_core.continuous.linear import one_form
from ivs_core.discrete.actions.action import Action
from ivs_core.discrete.rules.galerkin.actions import FramedAction, PlainAction
from ivs_core.discrete.rules.galerkin.stages import SCRAMBLE, Stages
from ivs_core.graph.derivatives import Row, gradient, tangent
from ivs_core.graph.elimination import (
    eliminated,
    pivoted_solution,
    sparse_jacobian,
    uncoupled_corrections,
)
from ivs_core.graph.nodes import Node, ancestors

Corrections = list[Node] | None


def sweep_for(action: Action) -> Callable[..., Corrections]:
    """A function like `uncoupled_corrections`."""
    if isinstance(action, PlainAction) and action.stages.impulses:
        return partial(_constrained, action.stages)
    if isinstance(action, PlainAction) and action.stages.jumps:
        return partial(_linear, action.stages)
    if isinstance(action, FramedAction) and not (action.stages.impulses or action.stages.jumps):
        return partial(_framed, action.stages)
    return uncoupled_corrections


def _constrained(
    stages: Stages, residuals: Sequence[Node], unknowns: Sequence[Node], sides: Sequence[Node] = ()
) -> Corrections:
    """The impulses come from their Schur complement, taken as C ⊗ G M⁻¹ Gᵀ.

    C is a constant matrix between the stages, M the mass matrix, and G the constraints' gradient.
    """
    graph, sides, count = stages.graph, sides or residuals, len(unknowns) - len(stages.impulses)
    motion, balances = unknowns[:count], residuals[:count]
    mass = sparse_jacobian(balances, motion)
    normals = stages.normals
    if mass is None or normals is None or (free := eliminated(mass, sides[:count])) is None:
        return None
    lobatto, weights = np.array(stages.quadrature.to_lobatto), np.array(stages.quadrature.weights)
    coupling = lobatto[1:] / weights @ (lobatto[:-1] - weights).T
    uncoupling = np.linalg.inv(coupling) / (SCRAMBLE * weights[:, None])
    drifts = tangent(residuals[count:], dict(zip(motion, free, strict=True)))
    misses = [
        (side - drift).mixed(uncoupling) * stages.duration**-2
        for side, drift in zip(sides[count:], drifts, strict=True)
    ]
    bordered = [dict(row) for row in mass]
    for i, normal in enumerate(normals, count):
        for k, entry in normal.items():
            bordered[k][i] = entry
    if (solved := eliminated(bordered + normals, [graph.lift(0)] * count + misses)) is None:
        return None
    pushes = tangent(balances, dict(zip(stages.impulses, solved[count:], strict=True)))
    reactions = eliminated(mass, pushes) or []
    return [*map(Node.__sub__, free, reactions), *solved[count:]]


def _framed(
    stages: Stages, residuals: Sequence[Node], unknowns: Sequence[Node], sides: Sequence[Node] = ()
) -> Corrections:
    """Newton's method for the edge, the frame and the multipliers, with the stages eliminated."""
    graph, sides = stages.graph, sides or residuals
    # The stages' equations see the force as it was, so the momenta must see it so too.
    moving = [z for z in stages.origin if z.op != "constant"]
    of_force = set(ancestors(gradient(stages.value, moving)))
    followed = {node for node in ancestors(residuals) if node.op == "total"} - of_force
    if (rows := sparse_jacobian(residuals, unknowns, followed)) is None:
        return None
    inner, outer = ([k for k, y in enumerate(unknowns) if y.wide == wide] for wide in (True, False))
    mass, zero = [_renumbered(rows[i], inner) for i in inner], graph.lift(0)
    if (free := eliminated(mass, [sides[i] for i in inner])) is None:
        return None
    responses = [eliminated(mass, [rows[i].get(j, zero) for i in inner]) or [] for j in outer]

    def seen_by(i: int, changes: Sequence[Node]) -> Node:
        return graph.dot([rows[i].get(k, zero) for k in inner], changes).total()

    complement = []
    for i in outer:
        row = (rows[i].get(j, zero) - seen_by(i, x) for j, x in zip(outer, responses, strict=True))
        complement.append({k: entry for k, entry in enumerate(row) if not entry.equals(0)})
    solved = pivoted_solution(complement, [sides[i] - seen_by(i, free) for i in outer])
    if solved is None:
        return None
    found = dict(zip(outer, solved, strict=True))
    for k, own, moved in zip(inner, free, zip(*responses, strict=True), strict=True):
        found[k] = own - graph.dot(moved, solved)
    return [found[k] for k in range(len(unknowns))]


def _linear(
    stages: Stages, residuals: Sequence[Node], unknowns: Sequence[Node], sides: Sequence[Node] = ()
) -> Corrections:
    """With no inertia, each stage's equation is Ω times its displacement, where Ω is ϑ's curl."""
    graph, sides, count = stages.graph, sides or residuals, len(stages.jumps)
    if len(unknowns) > 2 * count:  # An adaptive mesh
        return None
    quadrature, h, turn = stages.quadrature, stages.duration, (-1) ** graph.lanes
    weights, to_rates = np.array(quadrature.weights), np.linalg.inv(quadrature.to_nodes)
    scale = graph.lane_constants(1 / (SCRAMBLE * weights)) * h**-1
    end = list(map(Node.__add__, stages.start, stages.edge))
    inner = _over_curl(stages, stages.jet[: count + 1], [side * scale for side in sides[:count]])
    last = _over_curl(stages, end, [-side for side in sides[count:]])
    if inner is None or last is None:
        return None
    onward = graph.lane_constants(weights @ to_rates)
    jumps = [(c - (onward * u).total()) * (turn / 2) for u, c in zip(inner, last, strict=True)]
    rates = [(u - jump).mixed(to_rates) for u, jump in zip(inner, jumps, strict=True)]
    return [each / h for each in rates + jumps]


def _over_curl(stages: Stages, point: Sequence[Node], sides: Sequence[Node]) -> Corrections:
    held = [z.held() for z in point]
    form = stages.mechanics.at(one_form(stages.mechanics.lagrangian), held)
    if (slopes := sparse_jacobian(form, held[1:])) is None:
        return None
    curl: list[Row] = [{} for _ in slopes]
    for i, row in enumerate(slopes):
        for k in row.keys() - {i}:
            if not (entry := row[k] - slopes[k].get(i, 0.0)).equals(0):
                curl[i][k], curl[k][i] = entry, -entry
    return eliminated(curl, sides)


def _renumbered(row: Row, columns: Sequence[int]) -> Row:
    return {new: row[old] for new, old in enumerate(columns) if old in row}
