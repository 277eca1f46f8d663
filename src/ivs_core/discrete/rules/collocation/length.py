"""A group's invariant length |ι(dx)|, as a formula in the derivatives."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import sympy
from sympy import Expr

from ivs_core.algebra.tidy import tidy
from ivs_core.algebra.work import attempt
from ivs_core.calculus.generators import Symmetry, prolong_action
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.framing import settled_all
from ivs_core.discrete.rules.collocation.charts import GraphChart
from ivs_core.discrete.rules.collocation.metric import killing_metric, nearby_fraction
from ivs_core.discrete.rules.limit import continuous_limit
from ivs_core.discrete.stencil import Stencil
from ivs_core.errors import InputError
from ivs_core.formulas.jets import JetSpace
from ivs_core.frames.closed_form import ALLOWANCE
from ivs_core.frames.elimination import Elimination
from ivs_core.frames.jet_orbit import jet_through, padded
from ivs_core.frames.moving_frame import MovingFrame
from ivs_core.graph.numeric import numeric
from ivs_core.groups.infinitesimal import expressions, general_element, image


def arc_length(jets: JetSpace) -> Expr:
    return sympy.sqrt(1 + sum(slope**2 for slope in jets.derivatives(1)))


def invariant_length(
    frame: MovingFrame, lagrangian: Lagrangian, symmetries: Sequence[Symmetry]
) -> Expr:
    """The length over dx."""
    jets = lagrangian.jets

    def is_invariant(length: Expr | None) -> bool:
        return length is not None and all(
            map(GraphChart.of(lagrangian, length, length).keeps_pace, symmetries)
        )

    found = _limit_of_advance(frame, jets)
    if found is None:
        found = next(filter(is_invariant, _candidates(frame, jets, symmetries)), None)
    if found is None:
        raise InputError(
            "Steps under this group are measured in its invariant length, and no formula was "
            "found for that. Give the group a cross-section with its `frame`, or use a subgroup."
        )
    if jets.order_of(found) > lagrangian.order:
        raise InputError(
            f"This group's invariant length holds derivatives of order {jets.order_of(found)}, "
            f"and the Lagrangian only of order {lagrangian.order}, so no mesh keeps the whole "
            "group. Use a subgroup, or a list of some of L.symmetries()."
        )
    return settled_all([sympy.sqrt(found**2)])[0]


def _limit_of_advance(frame: MovingFrame, jets: JetSpace) -> Expr | None:
    if not frame.closed:
        return None
    stencil = Stencil(jets.names, max(frame.width - 1, 1))
    (advance, *_), *_ = frame.normalize(stencil.origin, stencil.edges).edges
    return continuous_limit(advance, jets, stencil)


def _candidates(
    frame: MovingFrame, jets: JetSpace, symmetries: Sequence[Symmetry]
) -> Iterator[Expr | None]:
    """For a frame with no closed form. Arc lengths come first, as they hold at any slope."""
    yield arc_length(jets)
    yield attempt(ALLOWANCE, _in_killing_metric, frame, jets, symmetries)
    yield attempt(ALLOWANCE, _by_frame_on_jets, frame, jets)


def _in_killing_metric(
    frame: MovingFrame, jets: JetSpace, symmetries: Sequence[Symmetry]
) -> Expr | None:
    """Scaled to be dx on the section, as ι(dx) is."""
    metric = killing_metric([each.generator for each in symmetries], jets.coordinates)
    if metric is None:
        return None
    tangent, symbols = sympy.Matrix([1, *jets.derivatives(1)]), jets.symbols(1)
    square = tangent.dot(metric * tangent)
    (scale,) = numeric([square], symbols)(padded(jet_through(frame.reference), len(symbols)))
    return sympy.sqrt(square * nearby_fraction(1 / scale)) if 0 < abs(scale) < np.inf else None


def _by_frame_on_jets(frame: MovingFrame, jets: JetSpace) -> Expr | None:
    """As the points merge, the section's equations get easier to solve, and often linear."""
    stencil, identity = Stencil(jets.names, max(frame.width - 1, 1)), general_element(frame.group)
    equations = expressions(frame.section.equations([*map(stencil.point, range(frame.width))]))
    limits = [continuous_limit(each * stencil.edges[0][0], jets, stencil) for each in equations]
    if any(each is None for each in limits):
        return None
    symbols = jets.symbols(stencil.edge_count)
    moved = prolong_action(image(frame.group, identity, jets.coordinates), jets, stencil.edge_count)
    reference = np.append(
        [*map(float, identity.values())], padded(jet_through(frame.reference), len(symbols))
    )
    elimination = Elimination(identity, (*identity, *symbols), reference)
    for element in elimination.solutions([each.xreplace(moved) for each in expressions(limits)]):
        return tidy(jets.total_derivative(moved[jets.x]).xreplace(identity | element))
    return None
