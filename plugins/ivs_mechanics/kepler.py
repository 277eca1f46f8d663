"""Kepler's problem: a body in the plane, drawn to the origin by the force mu/r²."""

from __future__ import annotations

import math

import numpy as np

import ivs_core as ivs
from ivs_mechanics.common import Array, first_state, require_positive, run_from, schemes
from ivs_mechanics.conic import conic


def lagrangian(mu: float = 1.0) -> ivs.Lagrangian:
    return ivs.Lagrangian(
        "(x_t^2 + y_t^2)/2 + mu/sqrt(x^2 + y^2)",
        independent="t",
        dependent=["x", "y"],
        parameters={"mu": mu},
    )


def problem(e: float = 0.6, mu: float = 1.0, orbits: float = 10.0) -> ivs.Problem:
    """An ellipse of semi-major axis 1 and eccentricity e, from its pericentre."""
    require_positive(mu=mu, orbits=orbits)
    if not 0 <= e < 1:
        raise ivs.InputError(
            f"The eccentricity e must lie in [0, 1), not {e:g}. For an open orbit, leave e out and "
            "give the start as `initial` to the problem's `solve`."
        )
    model = lagrangian(mu)
    speed, period = math.sqrt(mu * (1 + e) / (1 - e)), 2 * math.pi / math.sqrt(mu)
    initial = {"x": 1 - e, "y": 0.0, "x_t": 0.0, "y_t": speed}
    return ivs.Problem(
        name="kepler",
        description="A body on a Kepler ellipse",
        parameters={"e": e, "mu": mu, "orbits": orbits},
        lagrangian=model,
        group=None,
        # Steps in proportion to the time of free fall, r^(3/2).
        schemes=schemes(model, adaptive="(x^2 + y^2)^(3/4)"),
        # At the pericentre, a step turns the body by a twentieth of a radian.
        start=run_from(initial, 0.05 * (1 - e) / speed, orbits * period),
        exact=exact,
    )


def exact(solution: ivs.Solution) -> Array:
    """The true orbit from the run's first state."""
    orbit = conic(*first_state(solution), solution.parameters["mu"])
    return np.column_stack([solution["t"], orbit])
