"""Each problem's closed form, against Newton's equations integrated by SciPy."""

import math
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ivs_core as ivs

problem = cache(ivs.get_problem)


def by_scipy(acceleration, sol, state):
    t, n = sol["t"], len(state) // 2
    run = solve_ivp(
        lambda _, z: [*z[n:], *acceleration(z[:n], z[n:])],
        *(t[[0, -1]], state, "DOP853", t),
        rtol=1e-13,
        atol=1e-14,
    )
    return np.column_stack([t, *run.y[:n]])


def check(chosen, acceleration, state, span, **parameters):
    """Neither the start, the first time nor the parameters are the problem's own."""
    names = chosen.lagrangian.dependent
    initial = dict(zip([*names, *(f"{name}_t" for name in names)], state, strict=True))
    sol = chosen.solve(
        initial={"t": 3, **initial}, h=0.01, until=3 + span, every=7, parameters=parameters
    )
    truth = by_scipy(acceleration, sol, state)
    assert np.abs(chosen.exact(sol) - truth).max() < 1e-9
    assert np.abs(sol.points - truth).max() < 1e-9


@pytest.mark.parametrize(
    ("angle", "velocity", "g"),
    [
        pytest.param(1.0, -0.5, 2, id="swing"),
        pytest.param(3.0, 0.0, 2, id="wide swing"),
        pytest.param(-20.0, 0.3, 2, id="wound up"),
        pytest.param(2.0, -3.0, 2, id="over the top"),
        pytest.param(0.0, 0.0, 2, id="at rest"),
        pytest.param(1.0, 0.2, -2, id="gravity upward"),
        pytest.param(1.0, 0.2, 0, id="no gravity"),
    ],
)
@pytest.mark.parametrize("span", [20, -5])
def test_pendulum(angle, velocity, g, span):
    check(
        problem("pendulum"), lambda q, _: -g / 2 * np.sin(q), [angle, velocity], span, g=g, length=2
    )


@pytest.mark.parametrize("velocity", [2 - 1e-12, 2, 2 + 1e-12])
def test_pendulum_near_its_separatrix(velocity):
    check(problem("pendulum"), lambda q, _: -np.sin(q), [0, velocity], 6, g=1)


@pytest.mark.parametrize(
    ("state", "mu"),
    [
        pytest.param([1, 0.5, 0.3, -0.9], 2, id="ellipse"),
        pytest.param([1, 0, 0, 1], 1, id="circle"),
        pytest.param([2, 0, 0, 1], 1, id="parabola"),
        pytest.param([2, 0, 0, 1 - 1e-9], 1, id="nearly a parabola"),
        pytest.param([-3, 1, 2, 0], 1, id="hyperbola"),
        pytest.param([-3, 1, 2, 0], -1, id="repelled"),
        pytest.param([-3, 1, 2, 0], 0, id="no force"),
    ],
)
@pytest.mark.parametrize("span", [10, -4])
def test_kepler(state, mu, span):
    check(problem("kepler"), lambda r, _: -mu * r / np.linalg.norm(r) ** 3, state, span, mu=mu)


def test_two_bodies():
    def acceleration(r, _):
        pull = 0.5 * (r[2:] - r[:2]) / np.linalg.norm(r[2:] - r[:2]) ** 3
        return [*(3 * pull), *(-2 * pull)]

    state = [0, 0.2, 1, 0, 0.3, -0.5, 0.1, 0.9]
    check(problem("n-body", bodies=2), acceleration, state, 8, G=0.5, m1=2, m2=3)


@pytest.mark.parametrize("B", [3, 0])
def test_charge(B):
    def lorentz(_, v):
        return -2 * B / 5 * np.array([v[1], -v[0]])

    check(problem("charge"), lorentz, [1, 2, 0.3, -0.7], 10, B=B, q=-2, m=5)


@pytest.mark.parametrize("name", ["pendulum", "kepler", "charge"])
def test_default_runs_follow_their_exact_solutions(name):
    for scheme in problem(name).schemes:
        sol = problem(name).solve(scheme)
        error = np.abs(sol.points - problem(name).exact(sol)).max()
        assert error < (0.2 if scheme == "midpoint" else 1e-10)


def test_the_kepler_orbit_has_its_eccentricity_and_closes():
    sol = problem("kepler", e=0.99, mu=4, orbits=1.5).solve("adaptive", h=0.1)
    assert sol.points[-1] == pytest.approx([1.5 * math.pi, -1.99, 0], abs=1e-10)


def test_a_negative_step_runs_the_same_span_backward():
    sol = problem("charge").solve(h=-0.1)
    assert sol.points[-1] == pytest.approx([-20 * math.pi, 0, 0], abs=1e-10)


def test_planets_in_space_keep_their_distances():
    sol = problem("n-body", bodies=4, dimensions=3).solve(h=0.2, until=2000)
    star, *planets = sol.points[:, 1:].reshape(-1, 4, 3).swapaxes(0, 1)
    for k, planet in enumerate(planets):
        assert np.linalg.norm(planet - star, axis=1) == pytest.approx(1.5**k, rel=0.02)
        assert np.ptp(planet[:, 2]) > 0.1


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("pendulum", {"length": 0}, "length must be positive"),
        ("double-pendulum", {"m2": -1}, "m2 must be positive"),
        ("kepler", {"e": 1}, "eccentricity"),
        ("n-body", {"bodies": 1}, "number of bodies"),
        ("n-body", {"bodies": 10**6}, "number of bodies"),
        ("n-body", {"dimensions": 4}, "2 or 3"),
        ("charge", {"B": 0}, "does not turn"),
        ("space-elastica", {"curvature": 0}, "curvature must be positive"),
    ],
)
def test_bad_parameters_are_refused(name, parameters, message):
    with pytest.raises(ivs.InputError, match=message):
        ivs.get_problem(name, **parameters)


@pytest.mark.parametrize(
    "name",
    ["pendulum", "double-pendulum", "kepler", "n-body", "charge", "geodesic", "space-elastica"],
)
def test_a_problem_registers_its_lagrangian(name):
    assert ivs.get_lagrangian(name) == problem(name).lagrangian
