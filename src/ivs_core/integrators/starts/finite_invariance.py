"""Whether the frame leaves the Lagrangian as it is, at a run's start and in its direction."""

from __future__ import annotations

import numpy as np

from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.framing import OutsideChart
from ivs_core.discrete.invariantize import invariantize
from ivs_core.discrete.probe import order_of_agreement
from ivs_core.discrete.rules.choice import rule_for
from ivs_core.errors import InputError
from ivs_core.graph.function import Array, joined
from ivs_core.graph.newton import Mask
from ivs_core.graph.numeric import numeric, stands_out

_SHRINKINGS = np.array([1e-2, 1e-3, 1e-4])
_PLATEAU = 0.05
_NUDGE = 0.01


class FiniteInvariance:
    """Generators vouch only for elements that are joined to the identity.

    A frame may use others, such as a negative scale factor. If L is not invariant under them, the
    gap between the invariant rule and the plain one, per length, stays as the stencil shrinks.
    """

    def __init__(self, discretization: Discretization) -> None:
        self._discretization = discretization
        stencil, parameters = discretization.stencil, discretization.parameter_symbols
        rule, framing = discretization.rule, discretization.framing
        seen = invariantize(rule.value, framing) if rule.formula is None else rule.formula
        plain, elements = rule.value(stencil.origin, stencil.edges), framing.elements_at()
        self._gap = numeric([seen - plain], [*stencil.symbols, *elements, *parameters])
        held = rule.constraints_at(stencil.origin)
        self._is_constrained = bool(held)
        self._constraints = numeric(held, [*stencil.origin, *parameters])

    def require(self, origin: Array, edges: Array, parameters: Array) -> None:
        if not self.holds(origin[None], edges[None], parameters[None]).all():
            raise OutsideChart(
                "The moving frame reaches this start by a group element, such as a negative "
                "scale factor, that changes the Lagrangian, so the scheme would solve another "
                "problem. Use derive(L, []), which needs no frame."
            )

    def holds(self, origins: Array, edges: Array, parameters: Array) -> Mask:
        """For each start. There may be several only if the frame has a closed form."""
        edges = edges[:, : self._discretization.stencil.edge_count]
        differs = self._differs(origins, edges, parameters)
        # At rest, a change in a term with a velocity would not show.
        resting = edges[:, 0] == 0
        if (again := resting[:, 1:].any(axis=1)).any():
            nudged = edges + _NUDGE * (origins * resting)[:, None]
            differs[again] |= self._differs(origins[again], nudged[again], parameters[again])
        return ~differs

    @np.errstate(all="ignore")
    def _differs(self, origins: Array, edges: Array, parameters: Array) -> Mask:
        discretization, shrunk = self._discretization, self._shrunk(origins, edges, parameters)
        counts = np.ones(len(origins), bool)
        if discretization.turns_x:  # The frame turns a backward curve round on purpose.
            counts &= (shrunk[..., 0] > 0).all(axis=(1, 2))
        if not counts.any():
            return counts
        rows = joined(origins[:, None], shrunk.reshape(*shrunk.shape[:2], -1))
        try:
            elements = discretization.framing.solve_elements(rows.reshape(-1, rows.shape[-1]))
        except OutsideChart:
            return np.zeros_like(counts)
        elements = elements.reshape(*rows.shape[:2], elements.shape[-1])
        both = self._gap.with_bounds(joined(rows, elements, parameters[:, None]))
        gaps, bounds = (each[..., 0] for each in both)
        counts &= np.isfinite(gaps).all(axis=1) & stands_out(gaps[:, -1], bounds[:, -1])
        densities = gaps / _SHRINKINGS
        return counts & (np.ptp(densities, axis=1) < _PLATEAU * np.abs(densities[:, -1]))

    def _shrunk(self, origins: Array, edges: Array, parameters: Array) -> Array:
        """Short edges on the polynomial through a stencil: `array[start, shrinking, edge, :]`."""
        places = np.arange(edges.shape[1] + 1.0)
        powers, size = np.arange(1, len(places)), origins.shape[1]
        taylor = np.linalg.inv(places[1:, None] ** powers) @ np.cumsum(edges, axis=1)
        if self._is_constrained:  # A symmetry need hold only along the constraints.
            slopes = self._constraints.jacobian(np.hstack([origins, parameters]))[..., :size]
            across = np.linalg.pinv(slopes[..., 1:]) @ slopes @ taylor[:, 0, :, None]
            taylor[:, 0, 1:] -= across[..., 0]
        basis = np.diff(np.outer(_SHRINKINGS, places)[..., None] ** powers, axis=1)
        return basis @ taylor[:, None]


def require_reversible(discretization: Discretization) -> None:
    """Refuse to run backward where the frame turns the curve round and so changes the problem."""
    lagrangian, framing = discretization.rule.lagrangian, discretization.framing
    stencil = framing.stencil
    if lagrangian is None or framing.frame is None or not discretization.turns_x:
        return
    rule = rule_for(lagrangian, 2).value
    plain, seen = rule(stencil.origin, stencil.edges), invariantize(rule, framing)
    # Only a start from points is blind to the sign of the Lagrangian.
    signs = (1,) if lagrangian.order == 1 else (1, -1)
    if not any(order_of_agreement(framing, seen, sign * plain, heading=-1) for sign in signs):
        raise InputError(
            "This group's moving frame gives the curve a direction, and the Lagrangian changes "
            f"if that is reversed, so the scheme cannot run toward smaller {stencil.names[0]}. "
            "Mirror the problem, or use a group that leaves the independent variable's direction "
            "alone."
        )
