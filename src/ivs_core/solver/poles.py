"""Where the Lagrangian or the frame is singular, so that no step may cross."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np
import sympy
from sympy import Expr, Pow, Symbol, default_sort_key

from ivs_core.algebra.derivation import partial
from ivs_core.algebra.shapes import shape_of
from ivs_core.algebra.sums import terms_of
from ivs_core.discrete.discretization import Discretization
from ivs_core.errors import InputError
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.nodes import Node
from ivs_core.graph.numeric import numeric, sample, symbols_in
from ivs_core.graph.parts import LONG, parts_of
from ivs_core.graph.translate import translate


def pole_guards(
    parameters: Mapping[Symbol, Node],
    coordinates: Sequence[Symbol],
    here: Sequence[Node],
    edge: Sequence[Node],
    poles: Mapping[Expr, str],
) -> dict[Node, str]:
    if not poles:
        return {}
    there = [z + part for z, part in zip(here, edge, strict=True)]
    ends = [{**parameters, **dict(zip(coordinates, z, strict=True))} for z in (here, there)]
    guards, values = {}, (translate(here[0].graph, poles, end) for end in ends)
    for (pole, owner), before, after in zip(poles.items(), *values, strict=True):
        guards[before.where_positive(after, -after)] = (
            f"the step crosses {pole} = 0, where the {owner} is singular"
        )
    return guards


def poles_of(discretization: Discretization) -> dict[Expr, str]:
    """The linear denominators at whose zeros the Lagrangian or the frame is singular."""
    if discretization.turns_x:
        return {}
    jets, framing, poles = discretization.jets, discretization.framing, {}
    own = {*jets.coordinates, *discretization.parameter_symbols}
    if framing.frame is not None:
        at_origin = dict(zip(discretization.stencil.origin, jets.coordinates, strict=True))
        seen = sympy.Tuple(*framing.origin, *framing.edges[0]).xreplace(at_origin)
        for root, _ in _linear_denominators(seen, jets, own):
            poles[root] = "moving frame of this cross-section"
    if (lagrangian := discretization.rule.lagrangian) is not None:
        roots = dict(_linear_denominators(lagrangian.expression, jets, own))
        poles |= dict.fromkeys(_true_poles(lagrangian.expression, roots), "Lagrangian")
    return poles


def _linear_denominators(
    expression: Expr, jets: JetSpace, own: set[Expr]
) -> Iterator[tuple[Expr, Expr]]:
    """Each one, or each kink, that is a function of the point alone; and a coordinate in it."""
    found, is_linear = {}, dict[Hashable, bool]()
    for root in _roots(expression):
        shape, symbols = shape_of([root])
        places = [0 if z == jets.x else jets.numbers.get(z.name) for z in symbols]
        moving = [jets.coordinates[a] for a in sorted(a for a in places if a is not None)]
        if moving and own.issuperset(symbols):
            if (key := (shape, *(a is None for a in places))) not in is_linear:
                is_linear[key] = not any(partial(root, z).has(*moving) for z in moving)
            if is_linear[key]:
                found[root] = moving[0]
    return ((root, found[root]) for root in sorted(found, key=default_sort_key))


def _roots(expression: Expr) -> set[Expr]:
    bases = {power.base for power in parts_of(expression, Pow) if power.exp.is_negative}
    bases |= {kink.args[0] for kink in parts_of(expression, sympy.Abs, sympy.sign)}
    return {base.as_base_exp()[0] if base.is_Pow or base.is_Function else base for base in bases}


def _true_poles(expression: Expr, roots: Mapping[Expr, Expr]) -> list[Expr]:
    """Many roots are each tried on the terms that hold them, and once for each shape of those."""
    if len(roots) <= LONG and len(expression.args) <= LONG:
        return [root for root, along in roots.items() if _is_pole(expression, root, along)]
    holding = defaultdict(list)
    for term in terms_of(expression) if roots else ():
        for root in _roots(term):
            holding[root].append(term)
    poles, known = [], dict[Hashable, bool]()
    for root, along in roots.items():
        terms = holding[root] or [expression]
        if len(terms) == 1:
            terms = [terms[0].as_coeff_Mul()[1]]
        if (shape := shape_of([along, root, *terms])[0]) not in known:
            known[shape] = _is_pole(sympy.Add(*terms), root, along)
        poles += [root] * known[shape]
    return poles


def _is_pole(expression: Expr, root: Expr, along: Expr) -> bool:
    expressions = [expression, root, partial(root, along)]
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
