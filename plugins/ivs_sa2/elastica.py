"""The equi-affine elastica: a curve that makes ∫ (K² + tension) ds stationary."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

import ivs_core as ivs
from ivs_sa2.conic import Array, conic

_CURVATURE = "(u_xxxx/(3*u_xx^(5/3)) - 5*u_xxx^2/(9*u_xx^(8/3)))"
_DERIVATIVES = tuple(f"u_{'x' * order}" for order in range(2, 8))
_STEPS = 50
_ROUNDOFF = 1e-10


def lagrangian(tension: float = 3.0) -> ivs.Lagrangian:
    return ivs.Lagrangian(
        f"({_CURVATURE}^2 + tension)*u_xx^(1/3)",
        independent="x",
        dependent=["u"],
        parameters={"tension": tension},
    )


def problem(curvature: float = 1.0, ripple: float = 0.0) -> ivs.Problem:
    """Once round an ellipse, under the tension 3K² for which it is an elastica.

    `ripple` is K_ss at the start. Unless it is 0, the curve is no conic.
    """
    if not curvature > 0:
        raise ivs.InputError(f"The curvature of the ellipse must be positive, not {curvature:g}.")
    model, group = lagrangian(3 * curvature**2), ivs.get_group("sa2")
    turn = 2 * math.pi / math.sqrt(curvature)

    def variational(order: int = 8) -> ivs.Scheme:
        return ivs.derive(model, group, order=order)

    def start(h: float | None = None) -> dict[str, Any]:
        on_circle = np.array([1, 0, 3 * curvature, 0, 45 * curvature**2 + 3 * ripple, 0])
        # Doubling x and halving u keeps the curvature, and divides the k-th derivative by 2^(k+1).
        values = (on_circle / 2.0 ** np.arange(3, 9)).tolist()
        initial = {"x": 0.0, "u": 0.0, "u_x": 0.0} | dict(zip(_DERIVATIVES, values, strict=True))
        return {"initial": initial, "h": turn / _STEPS if h is None else h, "length": turn}

    return ivs.Problem(
        name="equi-affine-elastica",
        description="The equi-affine elastica, started on an ellipse",
        parameters={"curvature": curvature, "ripple": ripple},
        lagrangian=model,
        group=group,
        schemes={"variational": variational},
        start=start,
        exact=exact,
    )


def exact(solution: ivs.Solution) -> Array:
    """The conic from the run's own start: any parabola, or another under the tension 3K²."""
    derivatives = np.array([solution[name][0] for name in _DERIVATIVES])
    tension = solution.parameters["tension"]
    # On a conic, u_xx^(−2/3) is a quadratic in x whose leading coefficient is −K.
    series = _power(derivatives / derivatives[0] / np.cumprod([1, 1, 2, 3, 4, 5]), -2 / 3)
    stretch = np.cbrt(derivatives[0]) ** 2
    # The rate at which things change with x gives the size of each term's round-off.
    rate = max(*np.abs(series[1:3]) ** [1, 1 / 2], 1e-3 * math.sqrt(stretch * abs(tension) ** 0.5))
    slack = _ROUNDOFF * rate ** np.arange(6.0)
    if not np.all(np.abs(series[3:]) <= slack[3:]):
        raise ivs.InputError(
            "An exact solution is known only for a start on a conic, and this run's curvature "
            "is not constant at its start. Compare it with a finer run instead."
        )
    curvature, doubt = -series[2] / stretch, slack[2] / stretch
    if abs(curvature) > doubt and not abs(abs(curvature) - np.sqrt(max(tension, 0) / 3)) <= doubt:
        raise ivs.InputError(
            f"The run starts on a conic of curvature {curvature:g}, which is an exact solution "
            f"only at the tension {3 * curvature**2:.15g}, and not at {tension:.15g}. Set that "
            "tension, or compare with a finer run."
        )
    return conic(solution, curvature)


def _power(series: Array, exponent: float) -> Array:
    """The Taylor coefficients of a power of a series that starts with 1."""
    found = [1.0]
    for n in range(1, len(series)):
        terms = ((exponent * k - (n - k)) * series[k] * found[n - k] for k in range(1, n + 1))
        found.append(sum(terms) / n)
    return np.array(found)
