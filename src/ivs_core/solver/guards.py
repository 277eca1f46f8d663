"""Conditions that tell the forward root of a step from the others."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import sympy
from sympy import Expr, Pow, default_sort_key

from ivs_core.algebra.derivation import partial
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.action import Action
from ivs_core.discrete.discretization import Discretization
from ivs_core.errors import InputError
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.nodes import Node
from ivs_core.graph.numeric import numeric, sample, symbols_in
from ivs_core.graph.translate import translate
from ivs_core.solver.system import Inputs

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
    action: Action, inputs: Inputs, stretch: Node | None, poles: Mapping[Expr, str]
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
    for pole, owner in poles.items():
        before, after = (
            translate(
                action.graph,
                [pole],
                action.parameters | dict(zip(plan.jets.coordinates, z, strict=True)),
            )[0]
            for z in (here, there)
        )
        guards[before.where_positive(after, -after)] = (
            f"the step crosses {pole} = 0, where the {owner} is singular"
        )
    return guards


def poles_of(plan: Discretization) -> dict[Expr, str]:
    """The linear denominators at whose zeros the Lagrangian or the frame is singular."""
    jets, poles = plan.jets, {}
    if plan.turns_x:
        return {}
    at_origin = dict(zip(plan.stencil.origin, jets.coordinates, strict=True))
    seen = sympy.Tuple(*plan.framing.origin, *plan.framing.edges[0]).xreplace(at_origin)
    own = {*jets.coordinates, *plan.parameter_symbols}
    for root, _ in _linear_denominators(seen, jets, own):
        poles[root] = "moving frame of this cross-section"
    if plan.continuous is not None:
        for root, along in _linear_denominators(plan.continuous.expression, jets, own):
            if _is_pole(plan.continuous, root, along):
                poles[root] = "Lagrangian"
    return poles


def _linear_denominators(
    expression: Expr, jets: JetSpace, own: set[Expr]
) -> Iterator[tuple[Expr, Expr]]:
    """Each one, or each kink, that is a function of the point alone; and a coordinate in it."""
    bases = {power.base for power in expression.atoms(Pow) if power.exp.is_negative}
    bases |= {kink.args[0] for kink in expression.atoms(sympy.Abs, sympy.sign)}
    for root in sorted({base.as_base_exp()[0] for base in bases}, key=default_sort_key):
        moving = [z for z in jets.coordinates if root.has(z)]
        if (
            moving
            and root.free_symbols <= own
            and not any(partial(root, z).has(*moving) for z in moving)
        ):
            yield root, moving[0]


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
