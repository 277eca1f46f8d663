"""Numerical checks of a frame's formulas, on an orbit that reaches far from the section."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from sympy import Expr

from ivs_core.errors import InputError
from ivs_core.graph.function import Array
from ivs_core.graph.numeric import numeric
from ivs_core.symmetry.normalization import Normalization
from ivs_core.symmetry.product_action import joined

_TOLERANCE = 1e-8


def require_landing(normalization: Normalization, formulas: Sequence[Expr]) -> None:
    """Refuse a declared frame that does not send stencils onto its section."""
    stencils, elements = _on_an_orbit(normalization, formulas)
    finite = np.isfinite(elements).all(axis=1)
    if not finite.any():
        raise InputError("The declared frame is not finite anywhere near its cross-section.")
    missed = finite & ~normalization.search.solves(elements, stencils, _TOLERANCE)
    if missed.any():
        points = np.cumsum(
            stencils[missed.argmax()].reshape(normalization.action.width, -1), axis=0
        )
        raise InputError(
            "The declared frame does not land on its cross-section, for instance from the points "
            f"{points.round(4).tolist()}. It must be the element that sends the points onto the "
            "section, not its inverse. Mend it, or leave it out to have it derived."
        )


def is_frame(normalization: Normalization, formulas: Sequence[Expr]) -> bool:
    """Whether the formulas send the reference's whole orbit back to the reference.

    Then they land on the forward branch and are equivariant, as tan⁻¹ for atan2 is not.
    """
    action = normalization.action
    if any(formula.has(*action.element) for formula in formulas):
        return False
    stencils, elements = _on_an_orbit(normalization, formulas)
    images, bounds = action.function.with_bounds(joined(elements, stencils))
    finite = np.isfinite(images).all(axis=1)
    errors = np.abs(images - normalization.reference)[finite]
    return bool(finite.mean() > 0.5 and (errors <= _TOLERANCE * (1 + bounds[finite])).all())


def _on_an_orbit(normalization: Normalization, formulas: Sequence[Expr]) -> tuple[Array, Array]:
    action, reference = normalization.action, normalization.reference
    stencils = np.vstack([reference, action.orbit_sample(reference)])
    return stencils, numeric(formulas, action.symbols)(stencils)
