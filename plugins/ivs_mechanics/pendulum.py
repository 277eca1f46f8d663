"""The plane pendulum. Its angle q is measured from the downward vertical."""

from __future__ import annotations

import math

import numpy as np

import ivs_core as ivs
from ivs_mechanics.common import Array, first_state, require_positive, run_from, schemes


def lagrangian(g: float = 9.81, length: float = 1.0) -> ivs.Lagrangian:
    return ivs.Lagrangian(
        "length^2*q_t^2/2 + g*length*cos(q)",
        independent="t",
        dependent=["q"],
        parameters={"g": g, "length": length},
    )


def cartesian_lagrangian() -> ivs.Lagrangian:
    return ivs.Lagrangian(
        "(x_t^2 + y_t^2)/2 - g*y",
        independent="t",
        dependent=["x", "y"],
        parameters={"g": 9.81, "length": 1.0},
        constraints=["x^2 + y^2 - length^2"],
    )


def problem(
    angle: float = 2.0, velocity: float = 0.0, g: float = 9.81, length: float = 1.0
) -> ivs.Problem:
    """The default run lasts ten periods of a small swing, or less if the start is fast."""
    require_positive(g=g, length=length)
    model = lagrangian(g, length)
    period = 2 * math.pi / max(math.sqrt(g / length), abs(velocity) / 2)
    return ivs.Problem(
        name="pendulum",
        description="A plane pendulum",
        parameters={"angle": angle, "velocity": velocity, "g": g, "length": length},
        lagrangian=model,
        group=None,
        schemes=schemes(model),
        start=run_from({"q": angle, "q_t": velocity}, period / 50, 10 * period),
        exact=exact,
    )


def exact(solution: ivs.Solution) -> Array:
    """The true motion from the run's first state, whether it swings or goes over the top."""
    time, (angle,), (velocity,) = first_state(solution)
    stiffness = solution.parameters["g"] / solution.parameters["length"]
    if stiffness == 0:
        return np.column_stack([solution["t"], angle + velocity * time])
    lowest = 0.0 if stiffness > 0 else math.pi
    lowest += 2 * math.pi * round((angle - lowest) / (2 * math.pi))
    frequency = math.sqrt(abs(stiffness))
    half = _half_angle(frequency * time, (angle - lowest) / 2, velocity / (2 * frequency))
    return np.column_stack([solution["t"], lowest + 2 * half])


def _half_angle(time: Array, start: float, rate: float) -> Array:
    """θ with θ'' = −sin θ cos θ, from θ = `start` in [−π/2, π/2] and θ' = `rate`."""
    k = math.hypot(math.sin(start), rate)
    if k >= 1:
        return _amplitude(math.copysign(k, rate) * time, start, k**-2)
    return np.arcsin(k * np.sin(_amplitude(time, math.atan2(math.sin(start), rate), k**2)))


def _amplitude(advance: Array, start: float, m: float) -> Array:
    """Jacobi's am(u + `advance` | m), where am(u | m) = `start`."""
    from scipy.special import ellipj, ellipk, ellipkinc

    u = ellipkinc(start, m) + advance
    if m == 1:
        return 2 * np.arctan(np.tanh(u / 2))
    # Near m = 1, SciPy's functions hold only within a quarter period of 0.
    half_turns = np.round(u / (2 * ellipk(m)))
    return ellipj(u - 2 * ellipk(m) * half_turns, m)[3] + np.pi * half_turns
