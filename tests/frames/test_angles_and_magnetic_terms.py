"""Rotations in spherical angles, and the actions on ζ that are angles."""

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp
from sympy import cos, sin

import ivs_core as ivs
from ivs_core.groups.infinitesimal import generators_of
from ivs_core.groups.zeta import zeta_action
from reference import largest_drift, mechanical

from_generators = ivs.SymbolicAction.from_generators

GEODESIC = "(b_t^2 + sin(b)^2*a_t^2)/2"
TURNS = [[0, 1, 0], [0, "-cos(a)*cot(b)", "-sin(a)"], [0, "-sin(a)*cot(b)", "cos(a)"]]
ROTATIONS = [[0, 0, "-z", "y"], [0, "z", 0, "-x"], [0, "-y", "x", 0]]
R = "sqrt(x^2 + y^2 + z^2)"
NORTHERN_STRING = f"(x_t^2 + y_t^2 + z_t^2)/2 - (x*y_t - y*x_t)/({R}*({R} - z))"
t, a, b, p = sympy.symbols("t a b p")


def on_sphere(solution):
    a, b = solution["a"], solution["b"]
    return np.array([np.sin(b) * np.cos(a), np.sin(b) * np.sin(a), np.cos(b)])


def turn_about_x():
    y = cos(p) * sin(b) * sin(a) - sin(p) * cos(b)
    z = sin(p) * sin(b) * sin(a) + cos(p) * cos(b)
    action = [t, sympy.atan2(y, sin(b) * cos(a)), sympy.acos(z)]
    return ivs.SymbolicAction(["t", "a", "b"], {"p": 0}, action)


def test_a_great_circle_keeps_three_momenta_and_its_count_of_turns():
    scheme = ivs.derive(mechanical(GEODESIC, "a b"), from_generators(["t", "a", "b"], TURNS))
    start = {"t": 0, "a": 0, "b": np.pi / 2, "a_t": 0.8, "b_t": -0.6}
    run = scheme.solve(initial=start, h=0.1, until=7)
    circle = [np.cos(run["t"]), 0.8 * np.sin(run["t"]), 0.6 * np.sin(run["t"])]
    assert on_sphere(run) == pytest.approx(np.array(circle), abs=1e-12)
    assert run["a"][-1] > 2 * np.pi
    assert len(run.conserved) == 3 and largest_drift(run) < 1e-13


def test_a_pendulum_that_hangs_along_x_swings_into_both_hemispheres():
    scheme = ivs.derive(mechanical(GEODESIC + " + sin(b)*cos(a)", "a b"), turn_about_x(), order=6)
    start = {"t": 0, "a": 0, "b": np.pi / 2 - 0.5, "a_t": 2.5, "b_t": 0}
    run = scheme.solve(initial=start, h=0.02, until=2)

    def rate(_, state):
        q, v = state.reshape(2, 3)
        return [*v, *([1, 0, 0] - (v @ v + q[0]) * q)]

    state = [np.cos(0.5), 0, np.sin(0.5), 0, 2.5 * np.cos(0.5), 0]
    truth = solve_ivp(rate, (0, 2), state, "DOP853", rtol=1e-12, atol=1e-13).y[:3, -1]
    assert truth[0] < 0
    assert on_sphere(run)[:, -1] == pytest.approx(truth, abs=1e-9)
    assert largest_drift(run) < 1e-13


def test_an_action_in_principal_values_has_plain_generators():
    assert generators_of(turn_about_x(), (t, a, b)) == {
        "p": (0, -cos(a) * cos(b) / sin(b), -sin(a))
    }


def test_a_turn_changes_a_monopoles_term_on_the_sphere_by_an_angle():
    zeta = zeta_action(turn_about_x(), mechanical(GEODESIC + " - cos(b)*a_t", "a b"))
    # A quarter turn takes the equator to a meridian, and the term vanishes on both.
    along_equator = [float(zeta([np.pi / 2], [0, each, np.pi / 2])) for each in (0.2, 0.9)]
    assert along_equator[0] == pytest.approx(along_equator[1])
    rate = zeta([p], [t, a, b]).diff(p).subs({p: 0, a: 0.3, b: 1.1})
    assert float(rate) == pytest.approx(-np.cos(0.3) / np.sin(1.1))


def test_a_charge_spirals_on_a_cone_though_the_usual_section_lies_on_the_string():
    group = from_generators(["t", "x", "y", "z"], ROTATIONS)
    scheme = ivs.derive(mechanical(NORTHERN_STRING, "x y z"), group, order=6)
    start = {"t": 0, "x": 1, "y": 0.2, "z": 0.5, "x_t": 0.1, "y_t": 0.8, "z_t": 0.3}
    run = scheme.solve(initial=start, h=0.05, until=2)

    def lorentz(_, state):
        q, v = state.reshape(2, 3)
        return [*v, *np.cross(v, q) / np.linalg.norm(q) ** 3]

    truth = solve_ivp(lorentz, (0, 2), [*start.values()][1:], "DOP853", rtol=1e-12, atol=1e-13)
    assert run.points[-1, 1:] == pytest.approx(truth.y[:3, -1], abs=1e-10)
    assert len(run.conserved) == 3 and largest_drift(run) < 1e-13


def test_a_declared_section_on_the_string_is_refused():
    group = from_generators(["t", "x", "y", "z"], ROTATIONS, ["x[0] = 0", "y[0] = 0", "x[1] = 0"])
    with pytest.raises(ivs.InputError, match="singular on the cross-section"):
        ivs.derive(mechanical(NORTHERN_STRING, "x y z"), group)


def test_constant_hyperbolic_curvature_makes_a_circle():
    group = from_generators(["x", "u"], [[1, 0], ["x", "u"], ["x^2 - u^2", "2*x*u"]])
    scheme = ivs.derive(ivs.Lagrangian("(sqrt(1 + u_x^2) + 1/2)/u", "x", "u"), group)
    run = scheme.solve(initial={"x": 0, "u": 1, "u_x": 0}, h=0.05, until=0.5)
    assert np.hypot(run["x"], run["u"] - 1 / 3) == pytest.approx(2 / 3, abs=1e-12)
    assert len(run.conserved) == 3 and largest_drift(run) < 1e-13
