"""Whether the frame leaves the Lagrangian as it is, at a run's start and in its direction."""

from __future__ import annotations

from functools import partial

import numpy as np

from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.framing import OutsideChart
from ivs_core.discrete.invariantize import invariantize
from ivs_core.discrete.probe import order_of_agreement
from ivs_core.discrete.rules import differences as rules
from ivs_core.errors import InputError
from ivs_core.graph.function import Array
from ivs_core.graph.numeric import is_roundoff, numeric

_SHRINKINGS = np.array([1e-2, 1e-3, 1e-4])
_PLATEAU = 0.05
_NUDGE = 0.01


class Fidelity:
    """Generators vouch only for elements that are joined to the identity.

    A frame may use others, such as a negative scale factor. If L is not invariant under them, the
    gap between the invariant rule and the plain one, per length, stays as the stencil shrinks.
    """

    def __init__(self, plan: Discretization) -> None:
        self._plan, stencil, parameters = plan, plan.stencil, plan.parameter_symbols
        rule = _symmetric_rule(plan)
        seen = invariantize(rule, plan.framing) if plan.formula is None else plan.formula
        own = plan.own_formula
        plain = rule(stencil.origin, stencil.edges) if own is None else own
        elements = plan.framing.elements_at(plan.frame_shifts)
        self._gap = numeric([seen - plain], [*stencil.symbols, *elements, *parameters])
        self._constraints = numeric(plan.constraints, [*plan.jets.coordinates, *parameters])

    def require(self, origin: Array, edges: Array, parameters: Array) -> None:
        edges = edges[: self._plan.stencil.edge_count]
        # At rest, a change in a term with a velocity would not show.
        resting = edges[0] == 0
        trials = [edges, edges + _NUDGE * origin * resting] if resting[1:].any() else [edges]
        if any(self._differs(origin, trial, parameters) for trial in trials):
            raise OutsideChart(
                "The moving frame reaches this start by a group element, such as a negative scale "
                "factor, that changes the Lagrangian, so the scheme would solve another problem. "
                'Use a section for this side, such as "u[0] = -1" or "sqrt(u[0]^2) = 1", or '
                "derive(L, []), which uses no frame."
            )

    def _differs(self, origin: Array, edges: Array, parameters: Array) -> bool:
        plan, shrunk = self._plan, self._shrunk(origin, edges, parameters)
        if plan.turns_x and not (shrunk[..., 0] > 0).all():
            return False  # The frame turns such a curve round on purpose.
        rows = np.array([np.append(origin, each) for each in shrunk])
        try:
            elements = plan.framing.solve_elements(rows, plan.frame_shifts)
        except OutsideChart:
            return False
        gaps, bounds = self._gap.with_bounds(
            np.hstack([rows, elements, np.tile(parameters, (len(rows), 1))])
        )
        if not np.isfinite(gaps).all() or is_roundoff(gaps[-1], bounds[-1]):
            return False
        densities = gaps[:, 0] / _SHRINKINGS
        return bool(np.ptp(densities) < _PLATEAU * abs(densities[-1]))

    def _shrunk(self, origin: Array, edges: Array, parameters: Array) -> Array:
        """Short edges on the polynomial through the stencil, as `array[shrinking, edge, :]`."""
        places, powers = np.arange(len(edges) + 1.0), np.arange(1, len(edges) + 1)
        taylor = np.linalg.solve(places[1:, None] ** powers, np.cumsum(edges, axis=0))
        if self._plan.constraints:  # A symmetry need hold only along them.
            slopes = self._constraints.jacobian(np.append(origin, parameters))[:, : len(origin)]
            taylor[0, 1:] -= np.linalg.lstsq(slopes[:, 1:], slopes @ taylor[0])[0]
        return np.diff(np.outer(_SHRINKINGS, places)[..., None] ** powers, axis=1) @ taylor


def require_reversible(plan: Discretization) -> None:
    """Refuse to run backward where the frame turns the curve round and so changes the problem."""
    if plan.continuous is None or plan.framing.frame is None:
        return
    rule = _symmetric_rule(plan)
    plain, seen = rule(plan.stencil.origin, plan.stencil.edges), invariantize(rule, plan.framing)
    # Only a start from points is blind to the sign of the Lagrangian.
    signs = (1,) if plan.stages else (1, -1)
    if not any(order_of_agreement(plan.framing, seen, sign * plain, heading=-1) for sign in signs):
        raise InputError(
            "This group's frame gives the curve a direction, and against it the Lagrangian is "
            f"another one, so the scheme cannot run toward smaller {plan.jets.independent}. Mirror "
            "the problem, or use a group that leaves the independent variable's direction alone."
        )


def _symmetric_rule(plan: Discretization) -> rules.Rule:
    assert plan.continuous is not None
    return partial(rules.midpoint if plan.stages else rules.centred, plan.continuous)
