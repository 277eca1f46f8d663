"""The curves that make the equi-affine arc length stationary. They are parabolas."""

from __future__ import annotations

from typing import Any

import ivs_core as ivs
from ivs_sa2.conic import Array, conic

_LENGTH = 4.0


def lagrangian() -> ivs.Lagrangian:
    return ivs.Lagrangian("u_xx^(1/3)", independent="x", dependent=["u"])


def problem(tilt: float = 0.5) -> ivs.Problem:
    """The parabola x = s − tilt·s²/2, u = s²/2, whose tangent is vertical at s = 1/tilt."""
    model, group = lagrangian(), ivs.get_group("sa2")

    def variational(order: int = 8) -> ivs.Scheme:
        return ivs.derive(model, group, order=order)

    def start(h: float | None = None) -> dict[str, Any]:
        initial = {"x": 0.0, "u": 0.0, "u_x": 0.0, "u_xx": 1.0, "u_xxx": 3 * tilt}
        return {"initial": initial, "h": 0.15 if h is None else h, "length": _LENGTH}

    return ivs.Problem(
        name="equi-affine-length",
        description="A parabola, as a curve of stationary equi-affine length",
        parameters={"tilt": tilt},
        lagrangian=model,
        group=group,
        schemes={"variational": variational},
        start=start,
        exact=exact,
    )


def exact(solution: ivs.Solution) -> Array:
    """The parabola from the run's own start."""
    return conic(solution, 0.0)
