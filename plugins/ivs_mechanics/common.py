"""What the problems share: their schemes, their default runs and checks of their parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

import ivs_core as ivs

Array = NDArray[np.float64]


def schemes(
    lagrangian: ivs.Lagrangian, **meshes: str
) -> dict[str, Callable[..., ivs.VariationalScheme]]:
    """`variational`, of order 8; `midpoint`, of order 2; and one of order 8 for each mesh."""

    def on(mesh: str) -> Callable[..., ivs.VariationalScheme]:
        return lambda order=8, mesh=mesh: ivs.derive(lagrangian, order=order, mesh=mesh)

    return {
        "variational": on("uniform"),
        "midpoint": lambda mesh="uniform": ivs.derive(lagrangian, mesh=mesh),
        **{name: on(mesh) for name, mesh in meshes.items()},
    }


def run_from(
    initial: Mapping[str, float], step: float, span: float
) -> Callable[..., dict[str, Any]]:
    """A problem's `start`, from t = 0. A negative h runs the same span backward."""

    def start(h: float | None = None) -> dict[str, Any]:
        h = step if h is None else h
        return {"initial": {"t": 0.0, **initial}, "h": h, "until": span if h > 0 else -span}

    return start


def first_state(solution: ivs.Solution) -> tuple[Array, Array, Array]:
    """The time since a run's first point, and the position and the velocity there."""
    time, *dependent = solution.coordinates
    velocity = np.array([solution[f"{name}_{time}"][0] for name in dependent])
    return solution[time] - solution[time][0], solution.points[0, 1:], velocity


def require_positive(**parameters: float) -> None:
    for name, value in parameters.items():
        if not value > 0:
            raise ivs.InputError(f"The parameter {name} must be positive, not {value:g}.")
