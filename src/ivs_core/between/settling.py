"""The action and the index of the true curve, which right points do not make right.

A straight rod's points are exact on any mesh, but its index needs steps that resolve each mode.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ivs_core.between.actions.whole import Curve
from ivs_core.between.checks.families import is_determined
from ivs_core.between.guesses.search import NotSolved, Search
from ivs_core.between.mesh import split_in_two
from ivs_core.between.model import Unframed
from ivs_core.between.refinement import FIRST_STEPS, refined
from ivs_core.errors import warn

_ENOUGH_STEPS = 2048
_ACTIONS_TOLERANCE = 1e-9


def lifted(finest: Unframed, curve: Curve) -> Curve:
    """The same solution at the highest order, which needs fewer steps."""
    if curve.posed.action is finest.action:
        return curve
    ratio = finest.action.integrator.order // curve.posed.action.integrator.order
    every = max(min(curve.steps // FIRST_STEPS[0], ratio**2), 1)
    mesh = np.append(curve.mesh[:-every:every], 1.0)
    return Search(finest.placing, curve.posed.problem, mesh).near(curve)


def settled(finest: Unframed, curve: Curve) -> Curve | None:
    """On a mesh with a step for each mode, whose index shorter steps leave as it is.

    None at a maximum, whose index grows for ever.
    """
    while curve.steps <= _ENOUGH_STEPS:
        finer = finest.resolve(curve, split_in_two(curve.mesh))
        if curve.index == finer.index <= curve.steps:
            return curve
        curve = finer
    return curve if curve.index <= curve.steps else None


def true_index(finest: Unframed, curve: Curve) -> int:
    with suppress(NotSolved):
        if (found := settled(finest, lifted(finest, curve))) is None:
            return curve.index
        if not found.index or is_determined(finest.resolve(found, split_in_two(found.mesh))):
            return found.index
    warn(
        "The index is not certain: some change of the curve leaves the action all but level, or "
        "the steps do not resolve it. Do not judge the curve's stability by it, and compare a "
        "nearby value of a parameter."
    )
    return curve.index


def true_action(finest: Unframed, curve: Curve) -> float:
    with suppress(NotSolved):
        if curve.posed.action is not finest.action:
            curve = refined(lifted(finest, curve), finest.resolve, _ACTIONS_TOLERANCE).curve
    return curve.posed.action.value(curve)
