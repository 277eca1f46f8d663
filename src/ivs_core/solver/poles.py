"""Where the Lagrangian or the frame is singular, so that no step may cross."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import sympy
from sympy import Expr, Pow, Symbol, default_sort_key

from ivs_core.algebra.derivation import partial
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.discretization import Discretization
from ivs_core.errors import InputError
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.nodes import Node
from ivs_core.graph.numeric import numeric, sample, symbols_in
from ivs_core.graph.translate import translate


def pole_guards(
    parameters: Mapping[Symbol, Node],
    coordinates: Sequence[Symbol],
    here: Sequence[Node],
    edge: Sequence[Node],
    poles: Mapping[Expr, str],
) -> dict[Node, str]:
    there = [z + part for z, part in zip(here, edge, strict=True)]
    ends = [{**parameters, **dict(zip(coordinates, z, strict=True))} for z in (here, there)]
    guards = {}
    for pole, owner in poles.items():
        (before,), (after,) = (translate(here[0].graph, [pole], end) for end in ends)
        guards[before.where_positive(after, -after)] = (
            f"the step crosses {pole} = 0, where the {owner} is singular"
        )
    return guards


def poles_of(discretization: Discretization) -> dict[Expr, str]:
    """The linear denominators at whose zeros the Lagrangian or the frame is singular."""
    if discretization.turns_x:
        return {}
    jets, framing, poles = discretization.jets, discretization.framing, {}
    at_origin = dict(zip(discretization.stencil.origin, jets.coordinates, strict=True))
    seen = sympy.Tuple(*framing.origin, *framing.edges[0]).xreplace(at_origin)
    own = {*jets.coordinates, *discretization.parameter_symbols}
    for root, _ in _linear_denominators(seen, jets, own):
        poles[root] = "moving frame of this cross-section"
    if (lagrangian := discretization.rule.lagrangian) is not None:
        for root, along in _linear_denominators(lagrangian.expression, jets, own):
            if _is_pole(lagrangian, root, along):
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
