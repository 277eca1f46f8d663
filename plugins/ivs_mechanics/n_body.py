"""N bodies under their own gravity, in the plane or in space."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

import ivs_core as ivs
from ivs_mechanics.common import Array, first_state, require_positive, run_from, schemes
from ivs_mechanics.conic import conic

MOST_BODIES = 20
_SPACING = 1.5  # of neighbouring orbits' radii
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_TILT = 0.1


def lagrangian(masses: Sequence[float] = (1.0, 1e-4, 1e-4), dimensions: int = 2) -> ivs.Lagrangian:
    """In x1, y1, x2, y2, …, with the parameters G, m1, m2, …"""
    bodies, axes = range(1, len(masses) + 1), "xyz"[:dimensions]
    kinetic = [f"m{i}*({' + '.join(f'{a}{i}_t^2' for a in axes)})/2" for i in bodies]
    attraction = [
        f"G*m{i}*m{j}/sqrt({' + '.join(f'({a}{i} - {a}{j})^2' for a in axes)})"
        for i, j in combinations(bodies, 2)
    ]
    return ivs.Lagrangian(
        " + ".join(kinetic + attraction),
        independent="t",
        dependent=[f"{a}{i}" for i in bodies for a in axes],
        parameters={"G": 1.0} | {f"m{i}": mass for i, mass in zip(bodies, masses, strict=True)},
    )


def problem(bodies: int = 3, dimensions: int = 2, planet_mass: float = 1e-4) -> ivs.Problem:
    """A star of mass 1, and planets on circles of radii 1, 1.5, 1.5², …, for ten inner orbits."""
    require_positive(planet_mass=planet_mass)
    if not 2 <= bodies <= MOST_BODIES:
        raise ivs.InputError(f"The number of bodies must be from 2 to {MOST_BODIES}, not {bodies}.")
    if dimensions not in (2, 3):
        raise ivs.InputError(f"The number of dimensions must be 2 or 3, not {dimensions}.")
    masses = [1.0] + [planet_mass] * (bodies - 1)
    model = lagrangian(masses, dimensions)
    names = [*model.dependent, *(f"{name}_t" for name in model.dependent)]
    state = _planetary_system(np.array(masses), dimensions).ravel().tolist()
    period = 2 * math.pi / math.sqrt(1 + planet_mass)
    return ivs.Problem(
        name="n-body",
        description="A star and its planets, all attracting each other",
        parameters={"bodies": bodies, "dimensions": dimensions, "planet_mass": planet_mass},
        lagrangian=model,
        group=None,
        schemes=schemes(model),
        start=run_from(dict(zip(names, state, strict=True)), period / 200, 10 * period),
        exact=exact_for_two if bodies == 2 else None,
    )


def _planetary_system(masses: Array, dimensions: int) -> Array:
    """[position or velocity, body, axis], with the centre of mass at rest in the origin."""
    state = np.zeros((2, len(masses), 3))
    for k, mass in enumerate(masses[1:]):
        radius, phase = _SPACING**k, k * _GOLDEN_ANGLE
        outward = np.array([math.cos(phase), math.sin(phase), 0])
        tilt = _TILT if dimensions == 3 else 0.0
        ahead = math.cos(tilt) * np.cross([0, 0, 1], outward) + [0, 0, math.sin(tilt)]
        state[:, k + 1] = radius * outward, math.sqrt((masses[0] + mass) / radius) * ahead
    state -= np.average(state, axis=1, weights=masses, keepdims=True)
    return state[..., :dimensions]


def exact_for_two(solution: ivs.Solution) -> Array:
    """The centre of mass moves straight on, and the separation follows a conic."""
    time, position, velocity = first_state(solution)
    (r1, r2), (v1, v2) = position.reshape(2, -1), velocity.reshape(2, -1)
    m1, m2 = solution.parameters["m1"], solution.parameters["m2"]
    total = m1 + m2
    centre = (m1 * r1 + m2 * r2 + np.outer(time, m1 * v1 + m2 * v2)) / total
    apart = conic(time, r2 - r1, v2 - v1, solution.parameters["G"] * total)
    return np.column_stack(
        [solution["t"], centre - m2 / total * apart, centre + m1 / total * apart]
    )
