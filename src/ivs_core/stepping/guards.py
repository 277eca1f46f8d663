"""Conditions that tell the forward root of a step from the others."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from sympy import Expr, Pow, default_sort_key

from ivs_core.calculus.derivation import partial
from ivs_core.calculus.lagrangian import Lagrangian
from ivs_core.discrete.action import Action
from ivs_core.errors import InputError
from ivs_core.graph.nodes import Node
from ivs_core.graph.numeric import numeric, sample, symbols_in
from ivs_core.graph.translate import translate
from ivs_core.stepping.system import Inputs

LARGEST_FREE_CHANGE = 4
TURNS_BACK = "the only root found turns back along the curve"


def advancing(inputs: Inputs, advance: Node, name: str) -> dict[Node, str]:
    last = inputs.state[inputs.layout.last_edges(1).start]
    meaning = f"the only root found takes {name} backward, or through infinity"
    return {last.where_positive(advance, -advance): meaning}


def onward(inputs: Inputs, edge: Sequence[Node]) -> dict[Node, str]:
    """A step goes back if it undoes the last one in every coordinate, whatever their units."""
    last = inputs.state[inputs.layout.last_edges(1)]
    agreeing = (
        a.where_positive(b, (-a).where_positive(-b, 0)) for a, b in zip(last, edge, strict=True)
    )
    return {inputs.graph.sum(each.where_positive(1, 0) for each in agreeing): TURNS_BACK}


def forward_guards(
    action: Action, inputs: Inputs, stretch: Node | None, poles: Iterable[Expr]
) -> dict[Node, str]:
    """`stretch` is the length of a free mesh's new step, over that of the last."""
    plan = action.plan
    guards: dict[Node, str] = {}
    if plan.turns_x:
        guards |= onward(inputs, action.edge)
    elif plan.mesh.adaptive or not plan.plain:
        guards |= advancing(inputs, action.edge[0], plan.jets.independent)
    if plan.framing.frame is not None:
        (seen,) = action.nodes([plan.framing.edges[-1][0]])
        guards[inputs.h.where_positive(seen, -seen)] = TURNS_BACK
    if stretch is not None:
        jump = f"the only root found changes the step more than {LARGEST_FREE_CHANGE}-fold"
        guards |= {LARGEST_FREE_CHANGE - stretch: jump, LARGEST_FREE_CHANGE * stretch - 1: jump}
    here = inputs.state[: inputs.layout.size]
    there = [z + part for z, part in zip(here, action.edge, strict=True)]
    for pole in poles:
        before, after = (
            translate(
                action.graph,
                [pole],
                action.parameters | dict(zip(plan.jets.coordinates, z, strict=True)),
            )[0]
            for z in (here, there)
        )
        guards[before.where_positive(after, -after)] = (
            f"the step crosses {pole} = 0, where the Lagrangian is singular"
        )
    return guards


def poles_of(lagrangian: Lagrangian) -> Iterator[Expr]:
    """The denominators that can change sign, and at whose zeros the Lagrangian is unbounded."""
    jets = lagrangian.jets
    bases = {power.base for power in lagrangian.expression.atoms(Pow) if power.exp.is_negative}
    roots = {base.as_base_exp()[0] for base in bases if not jets.order_of(base)}
    for root in sorted(roots, key=default_sort_key):
        if not root.is_polynomial(*jets.coordinates):
            continue
        moving = [z for z in jets.coordinates if root.has(z)]
        slopes = (partial(root, z) for z in moving)
        if (
            moving
            and not any(slope.has(*moving) for slope in slopes)
            and _is_pole(lagrangian, root, moving[0])
        ):
            yield root


def _is_pole(lagrangian: Lagrangian, root: Expr, along: Expr) -> bool:
    expressions = [lagrangian.expression, root, partial(root, along)]
    symbols = symbols_in(expressions)
    function = numeric(expressions, symbols)
    try:
        point = sample(expressions, symbols, 1)[0]
    except InputError:
        return False
    _, value, slope = function(point)
    near = np.tile(point, (2, 1))
    near[:, symbols.index(along)] -= value / slope * (1 - np.array([1e-4, 1e-8]))
    farther, nearer = np.abs(function(near)[:, 0])
    return bool(nearer > 10 * farther)
