"""A charge q of mass m in the plane, across a uniform magnetic field B."""

from __future__ import annotations

import math

import numpy as np

import ivs_core as ivs
from ivs_mechanics.common import Array, first_state, require_positive, run_from, schemes


def lagrangian(B: float = 1.0, q: float = 1.0, m: float = 1.0) -> ivs.Lagrangian:
    return ivs.Lagrangian(
        "m*(x_t^2 + y_t^2)/2 + q*B*(x*y_t - y*x_t)/2",
        independent="t",
        dependent=["x", "y"],
        parameters={"B": B, "q": q, "m": m},
    )


def problem(B: float = 1.0, q: float = 1.0, m: float = 1.0, speed: float = 1.0) -> ivs.Problem:
    """Ten turns, from the origin along the x axis."""
    require_positive(m=m, speed=speed)
    if q * B == 0:
        raise ivs.InputError("With q·B = 0 the charge does not turn. Give q and B other than 0.")
    model = lagrangian(B, q, m)
    period = 2 * math.pi * m / abs(q * B)
    return ivs.Problem(
        name="charge",
        description="A charge that gyrates in a uniform magnetic field",
        parameters={**model.parameters, "speed": speed},
        lagrangian=model,
        group=None,
        schemes=schemes(model),
        start=run_from({"x": 0.0, "y": 0.0, "x_t": speed, "y_t": 0.0}, period / 50, 10 * period),
        exact=exact,
    )


def exact(solution: ivs.Solution) -> Array:
    """The true gyration from the run's first state: the velocity turns at the rate −qB/m."""
    time, position, velocity = first_state(solution)
    values = solution.parameters
    half_turn = -values["q"] * values["B"] / values["m"] * time / 2
    # The chord of the arc so far, in a form that holds for B = 0 too.
    chord = complex(*velocity) * time * np.sinc(half_turn / np.pi) * np.exp(1j * half_turn)
    return np.column_stack([solution["t"], position[0] + chord.real, position[1] + chord.imag])
