"""The Ermakov–Pinney equation u_xx = 1/u³, started as in the paper."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

import ivs_core as ivs

_POINTS = 200


def lagrangian() -> ivs.Lagrangian:
    return ivs.Lagrangian("u_x^2 - 1/u^2", independent="x", dependent=["u"])


def ermakov() -> ivs.Problem:
    """The solution u = √(1 + x²) from x = −1. The step h is the first Δx."""
    action, group = lagrangian(), ivs.get_group("sl2")

    @cache
    def variational() -> ivs.VariationalScheme:
        return ivs.derive(action, group, mesh="free")

    def standard() -> ivs.DifferenceScheme:
        return ivs.DifferenceScheme(
            ["(u[2] - 2*u[1] + u[0])/h^2 = 1/u[1]^3", "x[2] - x[1] = h"],
            independent="x",
            dependent=["u"],
            spacing="x[1] - x[0]",
            conserved_from=variational(),
        )

    return ivs.Problem(
        name="ermakov",
        description="The Ermakov–Pinney equation u_xx = 1/u^3",
        parameters={},
        lagrangian=action,
        group=group,
        schemes={"variational": variational, "standard": standard},
        start=_start,
        exact=_exact,
    )


def _start(h: float | None = None) -> dict[str, Any]:
    """As many points as a fixed step needs from x = −1 to 1."""
    step = 2 / (_POINTS - 1) if h is None else h
    x = np.array([-1, -1 + step])
    return {
        "points": np.column_stack([x, np.hypot(1, x)]),
        "steps": max(round(2 / abs(step)) - 1, 1),
    }


def _exact(solution: ivs.Solution) -> NDArray[np.float64]:
    """The solution with the run's first u and u_x, or through its two starting points."""
    x, (x0, u0) = solution.points[:, 0], solution.points[0]
    if solution.stats.get("starting_points") == 1:
        slope = solution["u_x"][0]
    else:
        chord_slope, spacing = _first_edge(solution)
        if not abs(spacing) <= 1:
            raise ivs.InputError(
                "No solution passes through the two starting points: that needs |Δx| ≤ |u₀u₁|. "
                "Give points that are closer in x."
            )
        slope = chord_slope - spacing / (u0 * (1 + math.sqrt(1 - spacing**2)))
    return np.column_stack([x, np.sign(u0) * np.hypot(u0 + slope * (x - x0), (x - x0) / u0)])


def _first_edge(solution: ivs.Solution) -> tuple[float, float]:
    """Δu/Δx and the invariant K = Δx/(u₀u₁) of the starting points."""
    names = ("translation", "dilation", "projective")
    is_whole = solution.stats.get("every", 1) == 1
    if len(solution.points) < 2 or not (is_whole or solution.conserved.keys() >= set(names)):
        raise ivs.InputError("The exact solution needs both starting points. Run with every=1.")
    (x0, u0), (x1, u1) = solution.points[:2]
    if is_whole:
        return (u1 - u0) / (x1 - x0), (x1 - x0) / (u0 * u1)
    # The second point was not kept. The quantities give the edge, since C₂²/4 − C₁C₃ + 1 = K²/4.
    c1, c2, c3 = (-solution.conserved[name][0] for name in names)
    spacing = math.copysign(math.sqrt(max(c2**2 - 4 * c1 * c3 + 4, 0)), x1 - x0)
    return (2 * c1 * x0 - c2 + spacing) / (2 * u0), spacing
