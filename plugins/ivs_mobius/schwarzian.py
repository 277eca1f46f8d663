"""The functions whose Schwarzian derivative, u_xxx/u_x − 3/2·(u_xx/u_x)², is constant."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

import ivs_core as ivs

_SPAN = 1.2  # of kx, short of the pole of tan at π/2
_STEPS = 24


def lagrangian() -> ivs.Lagrangian:
    return ivs.Lagrangian("(u_xx/u_x)^2", independent="x", dependent=["u"])


def problem(schwarzian: float = 2.0) -> ivs.Problem:
    """u = tan(kx)/k for a Schwarzian derivative of 2k², tanh(kx)/k for −2k², and x for 0."""
    model, group = lagrangian(), ivs.get_group("mobius")
    span = _SPAN / (math.sqrt(abs(schwarzian) / 2) or 1)

    def variational(order: int = 8) -> ivs.Scheme:
        return ivs.derive(model, group, order=order)

    def start(h: float | None = None) -> dict[str, Any]:
        h = span / _STEPS if h is None else h
        initial = {"x": 0.0, "u": 0.0, "u_x": 1.0, "u_xx": 0.0, "u_xxx": schwarzian}
        return {"initial": initial, "h": h, "until": math.copysign(span, h)}

    return ivs.Problem(
        name="schwarzian",
        description="A function of constant Schwarzian derivative",
        parameters={"schwarzian": schwarzian},
        lagrangian=model,
        group=group,
        schemes={"variational": variational},
        start=start,
        exact=exact,
    )


def exact(solution: ivs.Solution) -> NDArray[np.float64]:
    """The Möbius image of tan(kx), tanh(kx) or x with the run's first point and derivatives."""
    x0, u0 = solution.points[0]
    slope, bend, third = (solution[name][0] for name in ("u_x", "u_xx", "u_xxx"))
    schwarzian = third / slope - 1.5 * (bend / slope) ** 2
    k, plain = math.sqrt(abs(schwarzian) / 2), solution["x"] - x0
    if k:
        plain = (np.tan if schwarzian > 0 else np.tanh)(k * plain) / k
    return np.column_stack([solution["x"], u0 + slope * plain / (1 - bend / (2 * slope) * plain)])
