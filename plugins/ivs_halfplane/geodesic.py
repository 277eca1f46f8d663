"""Free motion in the hyperbolic half-plane, along half circles and vertical lines."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

import ivs_core as ivs

_SPAN = 5.0


def lagrangian() -> ivs.Lagrangian:
    return ivs.Lagrangian("(x_t^2 + y_t^2)/(2*y^2)", independent="t", dependent=["x", "y"])


def problem(angle: float = 1.0) -> ivs.Problem:
    """From (0, 1) at unit speed, at `angle` above the x axis."""
    model, group = lagrangian(), ivs.get_group("halfplane")

    def variational(order: int = 2) -> ivs.Scheme:
        return ivs.derive(model, group, order=order)

    def midpoint() -> ivs.Scheme:
        """The plain rule, with no frame. It keeps only the symmetries that act linearly."""
        fields = group.generators(model.jets.coordinates)
        assert fields is not None
        return ivs.derive(
            model, [ivs.Symmetry(name, tuple(fields[name])) for name in ("translation", "dilation")]
        )

    def start(h: float | None = None) -> dict[str, Any]:
        h = 0.1 if h is None else h
        initial = {"t": 0.0, "x": 0.0, "y": 1.0, "x_t": math.cos(angle), "y_t": math.sin(angle)}
        return {"initial": initial, "h": h, "until": math.copysign(_SPAN, h)}

    return ivs.Problem(
        name="geodesic",
        description="A geodesic of the hyperbolic half-plane",
        parameters={"angle": angle},
        lagrangian=model,
        group=group,
        schemes={"variational": variational, "midpoint": midpoint},
        start=start,
        exact=exact,
    )


def exact(solution: ivs.Solution) -> NDArray[np.float64]:
    """The true geodesic from the run's first point and velocity."""
    t0, x0, y0 = solution.points[0]
    across, up = solution["x_t"][0] / y0, solution["y_t"][0] / y0
    distance = math.hypot(across, up) * (solution["t"] - t0)
    # The motion up the imaginary axis, turned about its first point.
    half = math.atan2(across, up) / 2
    y = y0 / (math.sin(half) ** 2 * np.exp(distance) + math.cos(half) ** 2 * np.exp(-distance))
    return np.column_stack([solution["t"], x0 + y * math.sin(2 * half) * np.sinh(distance), y])
