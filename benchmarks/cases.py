"""The problems, each as a Lagrangian for ivs and as first-order equations for the peers."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import heyoka
import numpy as np
import rebound

import ivs_core as ivs


@attrs.frozen
class Case:
    """`rates(state, functions)` takes its sine and cosine from `math` or from `heyoka`."""

    name: str
    lagrangian: ivs.Lagrangian
    initial: Mapping[str, float]
    span: float
    state: Sequence[float]  # the positions come first
    position_count: int
    rates: Callable[[Any, Any], Any]
    steps: Mapping[tuple[int, str], Sequence[float]]  # the values of h for an order and a mesh
    group: str | None = None
    by_arc_length: bool = False
    bodies: Callable[[], rebound.Simulation] | None = None
    heyoka_system: Callable[[], Any] | None = None  # where heyoka has a better form of its own


def elastica() -> Case:
    def rates(state: Any, functions: Any) -> Any:
        _, _, angle, curvature, change = state
        bending = -0.5 * (curvature * curvature * curvature)
        return [functions.cos(angle), functions.sin(angle), curvature, change, bending]

    return Case(
        "Elastica, length 3000",
        ivs.Lagrangian("u_xx^2/(2*(1 + u_x^2)^(5/2))", "x", ["u"]),
        {"x": 0, "u": 0, "u_x": 0, "u_xx": 1, "u_xxx": 0},
        3000,
        [0, 0, 0, 1, 0],
        2,
        rates,
        {(16, "uniform"): [2.4, 2.0, 1.8, 1.6, 1.5, 1.4, 1.3, 1.2, 1.1, 1.0, 0.8]},
        group="se2",
        by_arc_length=True,
    )


def kepler() -> Case:
    def rates(state: Any, _: Any) -> Any:
        x, y, x_t, y_t = state
        pull = -((x * x + y * y) ** -1.5)
        return [x_t, y_t, pull * x, pull * y]

    def bodies() -> rebound.Simulation:
        simulation = rebound.Simulation()
        simulation.add(m=1)
        simulation.add(m=0, x=0.4, vy=2)
        return simulation

    return Case(
        "Kepler, e = 0.6, 1000 orbits",
        ivs.get_problem("kepler").lagrangian,
        {"t": 0, "x": 0.4, "y": 0, "x_t": 0, "y_t": 2},
        2000 * math.pi,
        [0.4, 0, 0, 2],
        2,
        rates,
        {
            (16, "uniform"): [0.35, 0.28, 0.22, 0.18, 0.15, 0.12],
            (16, "(x^2 + y^2)^0.75"): [1.2, 1.1, 1.0, 0.9, 0.8],
        },
        bodies=bodies,
    )


def double_pendulum() -> Case:
    def rates(state: Any, functions: Any) -> Any:
        q1, q2, w1, w2 = state
        sine, cosine = functions.sin(q1 - q2), functions.cos(q1 - q2)
        first = -w2 * w2 * sine - 2 * 9.81 * functions.sin(q1)
        second = w1 * w1 * sine - 9.81 * functions.sin(q2)
        inertia = 2 - cosine * cosine
        return [
            w1,
            w2,
            (first - cosine * second) / inertia,
            (2 * second - cosine * first) / inertia,
        ]

    return Case(
        "Double pendulum, t = 1000",
        ivs.get_problem("double-pendulum").lagrangian,
        {"t": 0, "q1": 0.8, "q2": 0.5, "q1_t": 0, "q2_t": 0},
        1000,
        [0.8, 0.5, 0, 0],
        2,
        rates,
        {(16, "uniform"): [0.3, 0.25, 0.2, 0.16, 0.13, 0.1, 0.08]},
    )


def outer_planets() -> Case:
    """REBOUND's data set of the Sun and the four giants: AU, solar masses and years/2π."""

    def bodies() -> rebound.Simulation:
        simulation = rebound.Simulation()
        simulation.add("outer solar system")
        simulation.move_to_com()
        return simulation

    simulation = bodies()
    masses = np.array([body.m for body in simulation.particles])
    state = [
        value
        for part in ("xyz", "vxyz")
        for body in simulation.particles
        for value in getattr(body, part)
    ]
    names = [f"{axis}{i}" for i in range(len(masses)) for axis in "xyz"]
    kinetic = [f"m{name[1:]}*{name}_t^2/2" for name in names]
    potential = [
        f"m{i}*m{j}/sqrt({' + '.join(f'({axis}{i} - {axis}{j})^2' for axis in 'xyz')})"
        for i, j in itertools.combinations(range(len(masses)), 2)
    ]

    def rates(state: Any, _: Any) -> Any:
        positions = state[: len(names)].reshape(-1, 3)
        offsets = positions[None] - positions[:, None]
        pulls = masses * ((offsets**2).sum(axis=2) + np.eye(len(masses))) ** -1.5
        return np.append(state[len(names) :], (pulls[..., None] * offsets).sum(axis=1))

    def heyoka_system() -> Any:
        system = heyoka.model.nbody(len(masses), masses=list(masses))
        return [
            system[6 * i + k + axis]
            for k in (0, 3)
            for i in range(len(masses))
            for axis in range(3)
        ]

    return Case(
        "Sun and outer planets, 10,000 years",
        ivs.Lagrangian(
            " + ".join(kinetic + potential), "t", names, {f"m{i}": m for i, m in enumerate(masses)}
        ),
        dict(zip(["t", *names, *(f"{name}_t" for name in names)], [0, *state], strict=True)),
        20_000 * math.pi,
        state,
        len(names),
        rates,
        {(16, "uniform"): [32, 26, 20, 16, 13, 11, 9]},
        bodies=bodies,
        heyoka_system=heyoka_system,
    )


CASES = (elastica, kepler, double_pendulum, outer_planets)
