"""The elastica in space: a curve that makes ∫ (κ²/2 + tension) ds stationary."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

import ivs_core as ivs
from ivs_se3.helix import Array, Helix

_TURNS = 3


def lagrangian(tension: float = 0.25) -> ivs.Lagrangian:
    return ivs.Lagrangian(
        "(u_xx^2 + v_xx^2 + (u_x*v_xx - v_x*u_xx)^2)/(2*(1 + u_x^2 + v_x^2)^(5/2))"
        " + tension*sqrt(1 + u_x^2 + v_x^2)",
        independent="x",
        dependent=["u", "v"],
        parameters={"tension": tension},
    )


def problem(curvature: float = 1.0, torsion: float = 0.5) -> ivs.Problem:
    """Three turns of a helix, under the tension for which it is an elastica."""
    if not curvature > 0:
        raise ivs.InputError(f"The curvature must be positive, not {curvature:g}.")
    helix = Helix(curvature, torsion)
    model, group = lagrangian(helix.tension), ivs.get_group("se3")
    turn = 2 * math.pi / helix.winding

    def start(h: float | None = None) -> dict[str, Any]:
        h = turn / 100 if h is None else h
        if h < 0:
            raise ivs.InputError(f"h is the length of an edge, and must be positive, not {h:g}.")
        return {"points": helix.polygon(np.full(3, h)), "steps": round(_TURNS * turn / h) - 3}

    return ivs.Problem(
        name="space-elastica",
        description="The elastica in space, started on a helix",
        parameters={"curvature": curvature, "torsion": torsion},
        lagrangian=model,
        group=group,
        schemes={"variational": lambda: ivs.derive(model, group)},
        start=start,
        exact=partial(exact, helix),
    )


def exact(helix: Helix, solution: ivs.Solution) -> Array:
    """The helix through the run's first four points, at the run's own chords."""
    points = solution.points
    if solution.stats.get("every", 1) != 1 or len(points) < 4:
        raise ivs.InputError("The exact helix is placed by the first four points. Use every=1.")
    if abs(solution.parameters["tension"] - helix.tension) > 1e-12 * helix.winding**2:
        raise ivs.InputError(
            f"The problem's helix is an exact solution only at the tension {helix.tension:g}, and "
            f"this run has {solution.parameters['tension']:g}. Compare it with a finer run instead."
        )
    chords = np.linalg.norm(np.diff(points, axis=0), axis=1)
    true = helix.polygon(chords)
    placed = points[0] + (true - true[0]) @ _axes(true).T @ _axes(points)
    # Four points show a change of curvature or torsion only in the third order of their edges.
    allowed = 1e-3 * chords[0] ** 3 * helix.winding**2 + 1e-14 * np.abs(points[:4]).max()
    if not np.abs(placed[:4] - points[:4]).max() <= allowed:
        raise ivs.InputError(
            "An exact solution is known only for a start on a helix of curvature "
            f"{helix.curvature:g} and torsion {helix.torsion:g}, and this run starts off it. "
            "Compare it with a finer run instead."
        )
    return placed


def _axes(points: Array) -> Array:
    """Orthonormal rows: along the first edge, towards the third point, and across both."""
    q, r = np.linalg.qr(np.diff(points[:3], axis=0).T)
    along, inward = (q * np.copysign(1.0, np.diag(r))).T
    return np.array([along, inward, np.cross(along, inward)])
