"""Geodesics of the half-plane, in the moving frame and by the plain midpoint rule."""

from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ivs_core as ivs

# Its geodesic is the half circle of radius √5 about (1, 0).
START = {"t": 1, "x": 0, "y": 2, "x_t": 2, "y_t": 1}
TRUE_MOMENTA = np.array([0.5, 0.5, -2])


@cache
def geodesic():
    return ivs.get_problem("geodesic")


def momentum_errors(sol):
    x, y, x_t, y_t = (sol[name] for name in ("x", "y", "x_t", "y_t"))
    momenta = np.array([x_t, x * x_t + y * y_t, (x**2 - y**2) * x_t + 2 * x * y * y_t]) / y**2
    return np.abs(momenta.T - TRUE_MOMENTA).max(axis=0)


def off_geodesic(sol):
    return np.abs(np.hypot(sol["x"] - 1, sol["y"]) - 5**0.5).max()


@pytest.mark.parametrize("velocity", [(2, 1), (-1, -3), (0, 1), (0, -1), (0, 0)])
def test_the_closed_form_solves_the_geodesic_equations(velocity):
    def rate(_, z):
        return [z[2], z[3], 2 * z[2] * z[3] / z[1], (z[3] ** 2 - z[2] ** 2) / z[1]]

    initial = START | {"x": 3, "x_t": velocity[0], "y_t": velocity[1]}
    sol = geodesic().solve("midpoint", initial=initial, until=4)
    run = solve_ivp(rate, (1, 4), [3, 2, *velocity], "DOP853", sol["t"], rtol=1e-12, atol=1e-13)
    assert geodesic().exact(sol)[:, 1:] == pytest.approx(run.y[:2].T, abs=1e-9)


@pytest.mark.parametrize("order", [2, 4, 6, 8])
def test_each_order_is_reached_on_the_geodesic_with_three_momenta(order):
    scheme, errors = geodesic().scheme(order=order), []
    for h in (0.25, 0.125):
        sol = scheme.solve(initial=START, h=h, until=5)
        errors.append(np.abs(sol.points - geodesic().exact(sol)).max())
        assert list(sol.conserved) == ["translation", "dilation", "projective"]
        assert np.abs(np.array(list(sol.conserved.values())).T - TRUE_MOMENTA).max() < 1e-13
        assert momentum_errors(sol).max() < 1e-13
        assert off_geodesic(sol) < 1e-14
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.2)


def test_the_plain_midpoint_rule_loses_one_momentum_and_the_geodesic():
    sol = geodesic().solve("midpoint", initial=START, h=0.25, until=5)
    translation, dilation, projective = momentum_errors(sol)
    assert list(sol.conserved) == ["translation", "dilation"]
    assert max(translation, dilation) < 1e-13
    assert projective > 1e-2
    assert off_geodesic(sol) > 1e-3


def test_the_midpoint_scheme_is_the_textbook_rule():
    def action(a, b):
        dt, dx, dy = b - a
        return (dx**2 + dy**2) / (2 * dt * ((a[2] + b[2]) / 2) ** 2)

    before, point, after = geodesic().solve("midpoint", h=0.25, steps=2).points
    for nudge in 1e-30j * np.eye(3)[1:]:
        varied = action(before, point + nudge) + action(point + nudge, after)
        assert abs(varied.imag / 1e-30) < 1e-13
