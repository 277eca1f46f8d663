"""Groups that the library does not ship, from `derive` to a solution that SciPy confirms."""

import pickle
from functools import cache

import numpy as np
import pytest

import ivs_core as ivs
from reference import by_scipy, error_against, largest_drift, measured_order, mechanical

from_generators = ivs.SymbolicAction.from_generators

SPHERE = "2*(x_t^2 + y_t^2)/(1 + x^2 + y^2)^2"
DISC = "2*(x_t^2 + y_t^2)/(1 - x^2 - y^2)^2"
MAGNETIC_HALF_PLANE = "(x_t^2 + y_t^2)/(2*y^2) + 2*x_t/y"
PLANE = {"t": 0, "x": 0.3, "y": 0.4, "x_t": 0.3, "y_t": -0.2}
LINE = {"t": 0, "q": 1, "q_t": 0.3}


@cache
def in_the_plane(text, order):
    return ivs.derive(mechanical(text, "x y"), order=order)


def confirm(scheme, lagrangian, start, count, order=2, span=1.0, h=0.05):
    run = {"initial": start, "until": start["t"] + span}
    truth = by_scipy(lagrangian, start, run["until"])
    assert measured_order(scheme, truth, h, **run) == pytest.approx(order, abs=0.3)
    solution = scheme.solve(h=h, **run)
    assert len(solution.conserved) == count
    assert largest_drift(solution) < 1e-12


@pytest.mark.parametrize(
    ("text", "order"),
    [
        (SPHERE, 2),
        (SPHERE + " + (x*y_t - y*x_t)/(1 + x^2 + y^2)", 2),
        (DISC, 4),
        (MAGNETIC_HALF_PLANE, 4),
        ("(x_t^2 + y_t^2)/(1 - x^2 - y^2) + (x*x_t + y*y_t)^2/(1 - x^2 - y^2)^2", 2),
    ],
    ids=["sphere", "monopole", "disc", "magnetic half-plane", "Klein's model"],
)
def test_constant_curvature_keeps_three_momenta_and_the_energy(text, order):
    confirm(in_the_plane(text, order), mechanical(text, "x y"), PLANE, 4, order)


def test_the_shipped_half_plane_takes_a_magnetic_term():
    lagrangian = mechanical(MAGNETIC_HALF_PLANE, "x y")
    confirm(ivs.derive(lagrangian, ivs.get_group("halfplane")), lagrangian, PLANE, 3)


def test_the_equator_is_followed_through_both_axes():
    scheme = in_the_plane(SPHERE, 2)
    angles = np.pi / 20 * np.arange(81)
    equator = np.column_stack([angles, np.cos(angles), np.sin(angles)])
    assert scheme.solve(points=equator[:2], steps=79).points == pytest.approx(equator, abs=1e-12)


def test_a_geodesic_from_the_centre_keeps_its_digits_near_the_rim():
    scheme = in_the_plane(DISC, 2)
    times = 0.1 * np.arange(121)
    ray = np.column_stack([times, np.outer(np.tanh(times / 2), [0.6, 0.8])])
    solution = scheme.solve(points=ray[:2], steps=119)
    assert solution.points == pytest.approx(ray, abs=1e-12)
    assert largest_drift(solution) < 1e-8  # 1 − r² is 2.5e-5 at the end


@pytest.mark.parametrize("radius", [1e-9, 1e11])
def test_the_size_of_a_disc_does_not_matter(radius):
    unit = in_the_plane(DISC, 2).solve(initial=PLANE, h=0.1, steps=10)
    text = f"2*{radius}^2*(x_t^2 + y_t^2)/({radius}^2 - x^2 - y^2)^2"
    start = {name: radius * value for name, value in PLANE.items()}
    solution = ivs.derive(mechanical(text, "x y")).solve(initial=start, h=0.1, steps=10)
    assert solution.points[:, 1:] / radius == pytest.approx(unit.points[:, 1:], abs=1e-12)


def test_a_frame_in_units_of_its_own_answers_in_plain_ones():
    action = ["(t + v*q/9e16)/sqrt(1 - v^2/9e16) + a", "(q + v*t)/sqrt(1 - v^2/9e16) + b"]
    group = ivs.SymbolicAction(["t", "q"], {"a": 0, "b": 0, "v": 0}, action)
    frame = ivs.moving_frame(group)
    assert frame.element([[0, 0], [1, 1.8e8]]) == pytest.approx([0, 0, -1.8e8])
    lagrangian = mechanical("-sqrt(1 - q_t^2/9e16) + q/9e8", "q")
    start = {"t": 0, "q": 0, "q_t": 1.8e8}
    solution = ivs.derive(lagrangian, group).solve(initial=start, h=0.1, steps=10)
    assert solution["t"][1] ** 2 - (solution["q"][1] / 3e8) ** 2 == pytest.approx(0.01)
    assert error_against(by_scipy(lagrangian, start, 2), solution) < 1e-10 * 3e8


def test_a_stencil_may_keep_a_turn_about_its_edge():
    lagrangian = mechanical("(x_t^2 + y_t^2 + z_t^2)/z^2", "x y z")
    scheme, start = ivs.derive(lagrangian), PLANE | {"z": 1, "z_t": 0.1}
    confirm(scheme, lagrangian, start, 7)
    ours, copied = (
        each.solve(initial=start, h=0.1, steps=3).points
        for each in (scheme, pickle.loads(pickle.dumps(scheme)))  # noqa: S301
    )
    assert copied == pytest.approx(ours, abs=1e-14)


@pytest.mark.parametrize(
    ("text", "generators", "start", "options"),
    [
        ("-sqrt(1 - q_t^2) + q/2", [[1, 0], [0, 1], ["q", "t"]], LINE, {"mesh": "free"}),
        (
            "q_tt^2/(1 - q_t^2)^(5/2) - sqrt(1 - q_t^2)",
            [[1, 0], [0, 1], ["q", "t"]],
            LINE | {"q_tt": 0.4, "q_ttt": 0.1},
            {},
        ),
        ("sqrt(1 + q_t^2)/sqrt(t^2 + q^2)", [["-q", "t"], ["t", "q"]], LINE, {"order": 4}),
        ("t*q_t^2 + cos(q)/t", [["t", 0]], LINE | {"t": -2}, {}),
        (
            "q_t^2 - 1/q^2 - sqrt(q^2)*q_t^3/9",
            [[1, 0], ["2*t", "q"]],
            LINE | {"q": -2, "q_t": -0.5},
            {},
        ),
    ],
    ids=["Poincaré", "Lorentz curvature", "spirals", "negative time", "negative q"],
)
def test_a_group_from_its_generators(text, generators, start, options):
    lagrangian = mechanical(text, "q")
    scheme = ivs.derive(lagrangian, from_generators(["t", "q"], generators), **options)
    confirm(scheme, lagrangian, start, len(generators), options.get("order", 2), h=0.02)


def test_the_conformal_group_of_an_inverse_square_potential():
    lagrangian = mechanical("(x_t^2 + y_t^2)/2 - 1/(x^2 + y^2)", "x y")
    fields = [[1, 0, 0], ["2*t", "x", "y"], ["t^2", "t*x", "t*y"], [0, "-y", "x"]]
    scheme = ivs.derive(lagrangian, from_generators(["t", "x", "y"], fields))
    confirm(scheme, lagrangian, PLANE | {"x": 1}, 4)


def test_an_oscillators_frame_is_regular_where_sine_or_cosine_vanishes():
    group = from_generators(["t", "q"], [[0, "sin(t)"], [0, "cos(t)"]])
    times = np.pi / 10 * np.arange(21)
    wave = np.column_stack([times, np.cos(times + 1)])
    scheme = ivs.derive(mechanical("q_t^2 - q^2", "q"), group)
    assert scheme.solve(points=wave[:2], steps=19).points == pytest.approx(wave, abs=1e-12)


def test_trigonometric_generators_make_pinneys_equation_exact():
    fields = [[1, 0], ["sin(2*t)", "q*cos(2*t)"], ["cos(2*t)", "-q*sin(2*t)"]]
    lagrangian = mechanical("q_t^2 - q^2 - 1/q^2", "q")
    scheme = ivs.derive(lagrangian, from_generators(["t", "q"], fields))
    solution = scheme.solve(initial=LINE, h=0.05, until=4)
    assert error_against(by_scipy(lagrangian, LINE, 4), solution) < 1e-11
    assert largest_drift(solution) < 1e-11


def test_a_frame_in_stages_reaches_far_from_the_origin():
    fields = [[0, 1, 0], [0, "x", "y"], [0, "x^2 - y^2", "2*x*y"]]
    frame = ivs.moving_frame(from_generators(["t", "x", "y"], fields))
    frame.require_chart([[0, 1e6, 1], [0.1, 1e6 + 0.1, 1]])
    with pytest.raises(ivs.InputError, match="outside the chart"):
        frame.require_chart([[0, 1, 0], [0.1, 1.1, 0]])


def test_a_flow_that_keeps_the_sign_of_u_serves_both_signs_or_refuses():
    lagrangian, fields = ivs.Lagrangian("u_x^2/u^6", "x", "u"), [[0, "u^3"], [1, 0]]
    run = {"initial": {"x": 0, "u": -1, "u_x": 0.2}, "h": 0.05, "until": 1}
    group = ivs.SymbolicAction.from_generators(["x", "u"], fields)
    assert abs(ivs.derive(lagrangian, group).solve(**run)["u"][-1] + 1.4**-0.5) < 1e-4
    group = ivs.SymbolicAction.from_generators(["x", "u"], fields, ["x[0] = 0", "u[0] = 1"])
    with pytest.raises(ivs.InputError, match="outside the chart"):
        ivs.derive(lagrangian, group).solve(**run)
