"""What the schemes promise in mechanics, against closed forms and SciPy.

The half-plane's orders are measured in test_half_plane.py.
"""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ivs_core as ivs


def by_scipy(rate, times, state):
    return solve_ivp(rate, times[[0, -1]], state, "DOP853", times, rtol=3e-14, atol=1e-15).y.T


@pytest.mark.parametrize("order", [2, 4, 6, 8])
def test_orders_on_the_double_pendulum(order):
    g, m1, m2, l1, l2 = 9.81, 2, 0.5, 1, 1.5

    def rate(_, z):
        q1, q2, v1, v2 = z
        c, s = np.cos(q1 - q2), np.sin(q1 - q2)
        mass = [[(m1 + m2) * l1, m2 * l2 * c], [l1 * c, l2]]
        force = [-m2 * l2 * s * v2**2 - (m1 + m2) * g * np.sin(q1), l1 * s * v1**2 - g * np.sin(q2)]
        return [v1, v2, *np.linalg.solve(mass, force)]

    problem = ivs.get_problem("double-pendulum", m1=m1, m2=m2, l1=l1, l2=l2)
    scheme, errors = problem.scheme(order=order), []
    truth = by_scipy(rate, np.linspace(0, 2, 33), [1, 0.5, 0, 0])[:, :2]
    for every in (1, 2):  # At smaller steps, order 8 reaches SciPy's own error.
        sol = problem.solve(scheme, h=1 / 16 / every, until=2, every=every)
        errors.append(np.abs(sol.points[:, 1:] - truth).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.2)


def test_kepler_for_100_000_orbits():
    sol = ivs.get_problem("kepler", e=0.6, orbits=100_000).solve(h=0.1, every=101)
    t, x, y, u, v = (sol[name] for name in ("t", "x", "y", "x_t", "y_t"))
    radius = np.hypot(x, y)
    error = np.abs((u**2 + v**2) / 2 - 1 / radius + 0.5)
    first, last = t <= 0.1 * t[-1], t >= 0.9 * t[-1]
    assert t[-1] == pytest.approx(200_000 * np.pi, rel=1e-15)
    for tenth in (first, last):
        assert radius[tenth].min() < 0.401 and radius[tenth].max() > 1.599, "the stride aliases"
    assert np.abs(x * v - y * u - 0.8).max() < 1e-10
    assert 1e-10 < error[first].max() < 1e-8
    assert error[last].max() <= 2 * error[first].max()


@pytest.mark.parametrize(
    ("order", "fixed", "scaled"), [(2, 2e-4, 0.01), (4, 0.005, 0.2), (8, 0.005, 0.2)]
)
def test_the_adaptive_mesh_needs_at_most_a_fifth_of_the_steps(order, fixed, scaled):
    problem = ivs.get_problem("kepler", e=0.9)
    uniform = problem.solve(problem.scheme(order=order), h=fixed)
    adaptive = problem.solve(problem.scheme("adaptive", order=order), h=scaled)
    errors = [np.abs(sol.points - problem.exact(sol)).max() for sol in (adaptive, uniform)]
    assert errors[0] <= errors[1] < 0.05
    assert 5 * len(adaptive.points) <= len(uniform.points)


def test_ermakov_pinney_from_initial_values_is_exact():
    L = ivs.Lagrangian("u_x^2 - 1/u^2", independent="x", dependent=["u"])
    initial = {"x": -1, "u": 2**0.5, "u_x": -(0.5**0.5)}
    sol = ivs.derive(L, ivs.get_group("sl2")).solve(initial=initial, h=0.1, until=3)
    assert sol["x"][-1] == 3 and len(sol.points) > 15
    assert np.abs(sol["u"] - np.sqrt(1 + sol["x"] ** 2)).max() < 1e-12


@pytest.mark.parametrize(("order", "accuracy"), [(2, 1e-2), (4, 1e-6)])
def test_a_cartesian_pendulum_stays_on_its_circle_for_a_million_steps(order, accuracy):
    scheme = ivs.derive(ivs.get_lagrangian("cartesian-pendulum"), order=order)
    sol = scheme.solve(initial={"t": 0, "x": 1, "y": 0, "x_t": 0, "y_t": 0}, h=0.01, steps=10**6)
    t, x, y = sol.points.T
    assert len(t) == 10**6 + 1
    assert np.abs(np.hypot(x, y) - 1).max() < 1e-13
    angle = by_scipy(lambda _, z: [z[1], -9.81 * np.sin(z[0])], t[:500], [np.pi / 2, 0])[:, 0]
    assert np.abs(np.arctan2(x, -y)[:500] - angle).max() < accuracy
    assert y[-500:].max() == pytest.approx(0, abs=1e-2), "the swing has lost or gained height"


@pytest.mark.parametrize("order", [2, 8])
def test_a_charge_keeps_its_gyration_radius(order):
    problem = ivs.get_problem("charge", B=2, q=-1, m=3, speed=0.5)
    sol = problem.solve(problem.scheme(order=order), h=0.7, steps=200_000)
    radius = 3 * 0.5 / 2  # m·v/|q·B|. A negative charge turns to the left.
    assert np.abs(np.hypot(sol["x"], sol["y"] - radius) - radius).max() < 1e-12
    assert np.ptp(sol["x"][-100:]) == pytest.approx(2 * radius, rel=1e-2)


def test_seven_bodies_at_order_8():
    problem = ivs.get_problem("n-body", bodies=7, planet_mass=0.01)
    masses = np.array([1] + [0.01] * 6)

    def rate(_, z):
        apart = z[:14].reshape(1, 7, 2) - z[:14].reshape(7, 1, 2)
        weights = masses / (np.linalg.norm(apart, axis=2) + np.eye(7)) ** 3
        return [*z[14:], *np.einsum("ij,ijk->ik", weights, apart).ravel()]

    sol = problem.solve(h=0.1, until=10)
    truth = by_scipy(rate, sol["t"], list(problem.keywords()["initial"].values())[1:])
    assert np.abs(sol.points[:, 1:] - truth[:, :14]).max() < 1e-11
    for name in ("momentum x", "momentum y", "angular momentum", "boost x", "boost y"):
        assert np.ptp(sol.conserved[name]) < 1e-14
    position, velocity = truth[-1].reshape(2, 7, 2)
    spin = masses @ (position[:, 0] * velocity[:, 1] - position[:, 1] * velocity[:, 0])
    assert sol.conserved["angular momentum"][-1] == pytest.approx(spin, rel=1e-11)
