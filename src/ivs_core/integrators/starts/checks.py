"""What a start must satisfy."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ivs_core.discrete.framing import OutsideChart
from ivs_core.errors import InputError
from ivs_core.formulas.formula import write_formula
from ivs_core.graph.function import EPSILON, Array
from ivs_core.graph.numeric import numeric
from ivs_core.integrators.integrator import beside

if TYPE_CHECKING:
    from ivs_core.integrators.variational import VariationalDynamics

# A start may miss a constraint by this many times its round-off, as typed decimals do.
_CONSTRAINT_MARGIN = 1e4


def require_on_constraints(
    dynamics: VariationalDynamics, jets: Array, parameters: Array, *, moving: bool
) -> None:
    constraints = dynamics.plan.constraints
    if not constraints or dynamics.phase is None:
        return
    function, arguments = dynamics.phase.constraints, beside(jets, parameters)
    values, bounds = function.with_bounds(arguments)
    if not (np.abs(values) <= _CONSTRAINT_MARGIN * EPSILON * bounds).all():
        # A component such as cos(π/2) is zero only to the round-off of the whole vector.
        slopes, size = np.abs(function.jacobian(arguments)), dynamics.layout.size
        for part in (slice(1, size), slice(size, 2 * size - 1)):
            bounds = (
                bounds + slopes[..., part].sum(axis=-1) * np.abs(jets[:, part]).max(axis=1)[:, None]
            )
    violated = ~(np.abs(values) <= _CONSTRAINT_MARGIN * EPSILON * bounds)
    for row, column in np.argwhere(violated[:, : len(constraints) * (1 + moving)]):
        in_velocity, index = divmod(column, len(constraints))
        raise InputError(
            f"The start violates the constraint {write_formula(constraints[index])} = 0 "
            f"in {'velocity: its rate' if in_velocity else 'position: its value'} is "
            f"{values[row, column]:.3g}. "
            + ("Give a velocity tangent to it" if in_velocity else "Give a point on it")
            + ", to full precision."
        )


def require_on_one_side(dynamics: VariationalDynamics, points: Array, parameters: Array) -> None:
    for pole, owner in dynamics.poles.items():
        symbols = [*dynamics.plan.jets.coordinates, *dynamics.plan.parameter_symbols]
        signs = np.sign(numeric([pole], symbols)(beside(points, parameters)))
        if np.ptp(signs) or not signs.all():
            raise InputError(
                f"The points reach outside the domain: the {owner} is singular at {pole} = 0. "
                "Keep them all on one side of it."
            )


def require_in_chart(
    dynamics: VariationalDynamics, points: Array, edges: Array, parameters: Array
) -> None:
    """A closed frame's invariants may be finite where the frame itself does not exist."""
    frame = dynamics.plan.framing.frame
    try:
        if frame is not None and frame.closed:
            frame.require_chart(points)
    except InputError as error:
        raise OutsideChart(
            f"{error} A frame is often singular at rest; derive(L, []) uses none."
        ) from None
    if frame is not None and dynamics.plan.continuous is not None:
        dynamics.fidelity.require(points[0], edges, parameters)
