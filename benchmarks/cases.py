"""The problems, each as a Lagrangian for ivs and as first-order equations for the peers."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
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
    to_positions: Callable[[Any], Any] | None = None  # where the peers have other coordinates

    def positions(self, state: Any) -> Any:
        state = np.array(state, float)
        return self.to_positions(state) if self.to_positions else state[: self.position_count]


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


def henon_heiles() -> Case:
    def rates(state: Any, _: Any) -> Any:
        x, y, x_t, y_t = state
        return [x_t, y_t, -x - 2.0 * x * y, y * y - y - x * x]

    return Case(
        "Hénon–Heiles, t = 10,000",
        ivs.Lagrangian("(x_t^2 + y_t^2 - x^2 - y^2)/2 - x^2*y + y^3/3", "t", ["x", "y"]),
        {"x": 0, "y": 0.1, "x_t": 0.35, "y_t": 0.1},
        10_000,
        [0, 0.1, 0.35, 0.1],
        2,
        rates,
        {(16, "uniform"): [2.2, 2.0, 1.8, 1.6, 1.5, 1.4, 1.2, 1.0]},
    )


def sphere() -> Case:
    """Geodesics in stereographic coordinates. All three momenta are kept, which takes a frame."""

    def rates(state: Any, _: Any) -> Any:
        x, y, x_t, y_t = state
        bend, along = 2.0 / (1.0 + x * x + y * y), x * x_t + y * y_t
        speed = x_t * x_t + y_t * y_t
        pulls = (bend * (2.0 * along * v - speed * z) for z, v in ((x, x_t), (y, y_t)))
        return [x_t, y_t, *pulls]

    return Case(
        "Geodesic on a sphere, t = 3000",
        ivs.Lagrangian("2*(x_t^2 + y_t^2)/(1 + x^2 + y^2)^2", "t", ["x", "y"]),
        {"x": 0.5, "y": 0, "x_t": 0.1, "y_t": 0.6},
        3000,
        [0.5, 0, 0.1, 0.6],
        2,
        rates,
        {
            (16, "uniform"): [2.0, 1.8, 1.6, 1.4, 1.2, 1.0, 0.8, 0.6],
            (8, "uniform"): [0.3, 0.2, 0.15, 0.1],
        },
    )


def cartesian_pendulum() -> Case:
    """The peers get the angle, and so have no constraint."""

    def rates(state: Any, functions: Any) -> Any:
        return [state[1], -functions.sin(state[0])]

    return Case(
        "Pendulum with its constraint, t = 3000",
        ivs.Lagrangian("(x_t^2 + y_t^2)/2 - y", "t", ["x", "y"], constraints=["x^2 + y^2 - 1"]),
        {"x": math.sin(1), "y": -math.cos(1), "x_t": 0, "y_t": 0},
        3000,
        [1, 0],
        2,
        rates,
        {(16, "uniform"): [1.6, 1.4, 1.2, 1.1, 1.0, 0.9, 0.8, 0.7, 0.6, 0.5]},
        to_positions=lambda state: np.array([np.sin(state[0]), -np.cos(state[0])]),
    )


def fermi_pasta_ulam(count: int = 32, *, smooth: bool = False) -> Case:
    """Springs with a cubic energy between fixed ends, with all modes astir or only the slowest."""
    names = [f"q{i}" for i in range(count)]
    stretches = [f"({b} - {a})" for a, b in itertools.pairwise(["0", *names, "0"])]
    terms = [f"{name}_t^2/2" for name in names] + [f"-{d}^2/2 - {d}^3/12" for d in stretches]
    slowest = np.sin(np.pi * np.arange(1, count + 1) / (count + 1))
    shape = slowest if smooth else np.random.default_rng(0).uniform(-0.2, 0.2, count)
    state = [*shape.tolist(), *[0.0] * count]

    def rates(state: Any, _: Any) -> Any:
        stretches = [b - a for a, b in itertools.pairwise([0.0, *state[:count], 0.0])]
        pulls = [d + 0.25 * (d * d) for d in stretches]
        return [*state[count:], *(b - a for a, b in itertools.pairwise(pulls))]

    return Case(
        f"Chain of {count}, {'slowest mode' if smooth else 'all modes'}, t = 3000",
        ivs.Lagrangian(" + ".join(terms), "t", names),
        dict(zip([*names, *(f"{name}_t" for name in names)], state, strict=True)),
        3000,
        state,
        count,
        rates,
        {
            (16, "uniform"): [3.0, 2.5, 2.2, 2.0, 1.8, 1.6, 1.4, 1.2],
            (8, "uniform"): [0.6, 0.5, 0.4, 0.3, 0.25],
        },
    )


def eccentric_orbit(e: float, orbits: float) -> Case:
    speed = math.sqrt((1 + e) / (1 - e))
    return attrs.evolve(
        kepler(),
        name=f"Kepler, e = {e}, {orbits:g} orbits",
        initial={"x": 1 - e, "y": 0, "x_t": 0, "y_t": speed},
        span=2 * math.pi * orbits,
        state=[1 - e, 0, 0, speed],
    )


def three_bodies(span: float) -> Case:
    """Burrau's problem: masses 3, 4 and 5 fall from the corners of a right triangle."""
    masses, state = (3.0, 4.0, 5.0), [1, 3, -2, -1, 1, -1, *[0] * 6]
    pairs = list(itertools.combinations(range(3), 2))
    names = [f"{axis}{i}" for i in range(3) for axis in "xy"]
    terms = [f"{m}*(x{i}_t^2 + y{i}_t^2)/2" for i, m in enumerate(masses)]
    terms += [f"{masses[i] * masses[j]}/sqrt((x{i} - x{j})^2 + (y{i} - y{j})^2)" for i, j in pairs]

    def rates(state: Any, _: Any) -> Any:
        pulls: list[Any] = [0.0] * 6
        for i, j in pairs:
            offset = [state[2 * j + k] - state[2 * i + k] for k in range(2)]
            strength = (offset[0] * offset[0] + offset[1] * offset[1]) ** -1.5
            for k in range(2):
                pulls[2 * i + k] += masses[j] * (strength * offset[k])
                pulls[2 * j + k] -= masses[i] * (strength * offset[k])
        return [*state[6:], *pulls]

    initial = dict(zip([*names, *(f"{name}_t" for name in names)], state, strict=True))
    lagrangian = ivs.Lagrangian(" + ".join(terms), "t", names)
    return Case(f"Three bodies, t = {span:g}", lagrangian, initial, span, state, 6, rates, {})


def stiff_spring() -> Case:
    """A pendulum on a spring that is a thousand times as quick as its swing."""

    def rates(state: Any, _: Any) -> Any:
        x, y, x_t, y_t = state
        pull = -1e6 * (1 - (x * x + y * y) ** -0.5)
        return [x_t, y_t, pull * x, pull * y - 1.0]

    text = "(x_t^2 + y_t^2)/2 - y - 500000*(sqrt(x^2 + y^2) - 1)^2"
    lagrangian, initial = (
        ivs.Lagrangian(text, "t", ["x", "y"]),
        {"x": 1, "y": 0, "x_t": 0, "y_t": 0},
    )
    return Case("Stiff spring, t = 100", lagrangian, initial, 100, [1, 0, 0, 0], 2, rates, {})


CASES = (
    *(elastica, kepler, double_pendulum, outer_planets),
    *(henon_heiles, sphere, cartesian_pendulum, fermi_pasta_ulam),
    partial(fermi_pasta_ulam, smooth=True),
)
