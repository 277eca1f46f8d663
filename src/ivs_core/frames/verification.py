"""Numerical checks of a frame's formulas, on an orbit that reaches far from the section."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from sympy import Expr

from ivs_core.errors import InputError
from ivs_core.frames.normalization import Normalization
from ivs_core.frames.stages import Stage
from ivs_core.graph.function import Array
from ivs_core.graph.numeric import numeric

_TOLERANCE = 1e-8


def require_landing(normalization: Normalization, formulas: Sequence[Expr]) -> None:
    """Refuse a declared frame that does not send stencils onto its section."""
    stencils = _orbit(normalization)
    elements = numeric(formulas, normalization.action.symbols)(stencils)
    finite = np.isfinite(elements).all(axis=1)
    if not finite.any():
        raise InputError(
            "The declared frame is not finite anywhere near its cross-section. Correct its "
            "formulas, or leave it out to have it derived."
        )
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


def is_frame(normalization: Normalization, stages: Sequence[Stage]) -> bool:
    """Whether the stages send the reference's whole orbit back to the reference.

    Then they land on the forward branch and are equivariant, as tan⁻¹ for atan2 is not.
    """
    stencils = _orbit(normalization)
    sizes = 1 + np.abs(stencils).max(axis=1)
    for stage in stages:
        stencils = stage.applied(normalization.action, stencils)
    errors = np.abs(stencils - normalization.reference).max(axis=1) / sizes
    # Far out the orbit is ill-conditioned, but a wrong branch is wrong in the leading digits.
    return bool(np.mean(errors < _TOLERANCE) > 0.5 and not (errors > 1e-4).any())


def _orbit(normalization: Normalization) -> Array:
    reference = normalization.reference
    return np.vstack([reference, normalization.action.orbit_sample(reference)])
