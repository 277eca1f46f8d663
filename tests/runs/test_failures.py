"""Bad input and failed steps."""

import warnings

import numpy as np
import pytest

import ivs_core as ivs
from reference import KEPLER_START, SWING, ermakov, kepler, mechanical, pendulum

RUN = {"initial": SWING, "h": 0.1, "steps": 3}
POINTS = {"initial": None, "h": None}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"h": 0}, "must not be 0"),
        ({"h": np.nan}, "finite"),
        ({"h": "0.1"}, "finite"),
        ({"tol": 1e-3}, "not both"),
        ({"h": None, "tol": 1e-20}, "below round-off"),
        ({"steps": -1}, "whole number"),
        ({"steps": 2.5}, "whole number"),
        ({"steps": None}, "either `steps` or `until`"),
        ({"steps": None, "until": np.inf}, "finite"),
        ({"steps": None, "until": 1, "h": -0.1}, "lies ahead"),
        ({"steps": 10**12}, "every="),
        ({"steps": None, "until": 1e300}, "every="),
        ({"every": 0}, "whole number"),
        ({"initial": {"t": 0, "q": 1}}, "missing for q_t"),
        ({"initial": {**SWING, "qt": 1}}, "Did you mean 'q_t'"),
        ({"initial": {**SWING, "q": np.inf}}, "finite"),
        ({"initial": [0, 1, 0]}, "dict"),
        ({"parameters": {"G": 1}}, "Did you mean 'g'"),
        ({"parameters": {"g": np.nan}}, "finite"),
        ({"events": ["p"]}, "'p'"),
        ({"events": ["q_tt"]}, "only q_t"),
        ({"initial": None}, "either `points` or `initial`"),
        ({"initial": None, "points": [[0, 1], [0.1, 1]]}, "read off"),
        ({**POINTS, "points": [[0, 1]]}, "Expected 2 points"),
        ({**POINTS, "points": [[0, 1, 2], [1, 2, 3]]}, r"\(t, q\)"),
        ({**POINTS, "points": [[0, 1], [1]]}, "equal length"),
        ({**POINTS, "points": [[0, 1], [1, 1j]]}, "real numbers"),
        ({**POINTS, "points": [[0, 1], [1, np.nan]]}, "NaN"),
        ({**POINTS, "points": [[0, 1], [0, 1]]}, "coincide"),
        ({**POINTS, "points": [[0, 1], [0, 2]]}, "must rise"),
        ({**POINTS, "points": [[0, 1], [0.1, 1]], "steps": None, "until": -1}, "moves away"),
    ],
    ids=str,
)
def test_bad_keywords(change, message):
    with pytest.raises(ivs.InputError, match=message):
        pendulum().solve(**RUN | change)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("q*q_t", {}, "total derivative"),
        ("q_t^2", {"order": 3}, "2, 4"),
        ("q_t^2", {"order": 18}, "2, 4"),
        ("q_t^2", {"mesh": "unifrom"}, '"uniform", "free" or a formula'),
        ("q_t^2", {"mesh": "1 + q^2"}, "breaks the symmetry 'momentum'"),
        ("q_t^2 - q^4", {"mesh": "1 + q_t^2"}, "derivative"),
        ("q_t^2", {"group": "se2"}, "get_group"),
        ("q_tt^2", {"order": 4, "mesh": "free"}, "Leave out `mesh`"),
        ("q_ttt*q_t", {}, "degenerate"),
    ],
)
def test_refused_derivations(text, options, message):
    with pytest.raises(ivs.InputError, match=message):
        ivs.derive(mechanical(text, "q"), **options)


def test_a_group_that_is_no_symmetry_is_refused_by_its_generator():
    with pytest.raises(ivs.InputError, match="angular"):
        ivs.derive(mechanical("q_t^2", "q"), ivs.get_group("se2"))


def test_a_symmetry_of_one_parameter_value_pins_it():
    lagrangian = ivs.Lagrangian("u_x^2 - k/u^n", "x", ["u"], parameters={"k": 1, "n": 2})
    scheme, run = (
        ivs.derive(lagrangian, ivs.get_group("sl2")),
        {"initial": {"x": 0, "u": 1, "u_x": 0}, "h": 0.1},
    )
    assert scheme.solve(**run, until=1, parameters={"k": 3})["u"][-1] == pytest.approx(2, abs=1e-13)
    with pytest.raises(ivs.InputError, match="only with n = 2"):
        scheme.solve(**run, until=1, parameters={"n": 3})


def test_starts_outside_the_domain_or_the_chart():
    with pytest.raises(ivs.InputError, match="outside the domain"):
        kepler().solve(initial={**KEPLER_START, "x": 0}, h=0.1, steps=1)
    with pytest.raises(ivs.InputError, match="outside"):
        ermakov(mesh="free").solve(points=[[0, 0], [0.1, 1]], steps=1)
    with pytest.raises(ivs.InputError, match="u = 0"):
        ermakov(mesh="free").solve(points=[[0, -1], [0.1, 1]], steps=1)
    geodesic = ivs.derive(
        mechanical("(x_t^2 + y_t^2)/(2*y^2)", "x y"), ivs.get_group("halfplane"), order=4
    )
    with pytest.raises(ivs.InputError, match="at rest"):
        geodesic.solve(initial={"t": 0, "x": 0, "y": 1, "x_t": 0, "y_t": 0}, h=0.1, steps=1)


def test_a_parameter_value_that_makes_the_lagrangian_degenerate():
    scheme = ivs.derive(mechanical("m*q_t^2/2 - q^2/2", "q", parameters={"m": 1}))
    with pytest.raises(ivs.InputError, match="degenerate"):
        scheme.solve(**RUN, parameters={"m": 0})


@pytest.mark.parametrize(
    ("change", "message"),
    [({"x": 1.001}, "position: its value is 0.002"), ({"x_t": 0.25}, "velocity: its rate is 0.5")],
)
def test_a_start_off_the_constraint(change, message):
    scheme = ivs.derive(mechanical("(x_t^2 + y_t^2)/2 - y", "x y", constraints=["x^2 + y^2 - 1"]))
    with pytest.raises(ivs.InputError, match=message):
        scheme.solve(initial={"t": 0, "x": 1, "y": 0, "x_t": 0, "y_t": 0} | change, h=0.1, steps=1)


@pytest.mark.parametrize(
    "options", [{}, {"order": 8}, {"order": 8, "mesh": "(x^2 + y^2)^0.75"}], ids=str
)
@pytest.mark.parametrize("h", [0.01, 0.013, 0.02, 0.037])
def test_a_collision_never_passes_quietly(options, h):
    with (
        warnings.catch_warnings(),
        pytest.raises((ivs.StepError, ivs.IVSWarning), match=r"t = 1\.[01]"),
    ):
        warnings.simplefilter("error")
        kepler(**options).solve(initial={**KEPLER_START, "x": 1, "y_t": 0}, h=h, until=3)


def test_a_failed_step_keeps_the_points():
    with pytest.raises(ivs.StepError, match=r"Step \d+ failed, from t = 1\.1") as caught:
        kepler().solve(initial={**KEPLER_START, "x": 1, "y_t": 0}, h=0.001, until=3)
    kept = caught.value.solution
    assert kept.status == "failed" and len(kept.points) == caught.value.step
    assert kept["t"][-1] == pytest.approx(np.pi / np.sqrt(8), abs=0.002)


def test_a_run_may_end_just_short_of_where_a_whole_step_fails():
    solution = ermakov().solve(initial={"x": 0, "u": 1, "u_x": 0}, h=0.4, until=1000)
    assert solution["u"][-1] == pytest.approx(np.hypot(1, 1000), rel=1e-12)


def test_a_free_mesh_loses_its_root_on_an_eccentric_orbit():
    start = {**KEPLER_START, "x": 0.1, "y_t": np.sqrt(19)}
    with pytest.raises(ivs.StepError, match='mesh="uniform"'):
        kepler(mesh="free").solve(initial=start, h=0.002, steps=10000)


def test_output_of_unknown_length_stops_at_the_limit_and_keeps_its_points(monkeypatch):
    monkeypatch.setenv("IVS_MAX_OUTPUT_GB", "0.001")
    with pytest.raises(ivs.StepError, match="every=") as caught:
        kepler(order=8, mesh="(x^2 + y^2)^0.75").solve(initial=KEPLER_START, h=0.1, until=1e9)
    assert len(caught.value.solution.points) > 10_000


def test_another_schemes_run_is_not_resumed():
    with pytest.raises(ivs.InputError, match="another scheme: its order"):
        pendulum(order=4).resume(pendulum().solve(**RUN), steps=1)


def test_an_end_just_behind_the_run_is_refused():
    with pytest.raises(ivs.InputError, match="moves away"):
        pendulum().resume(pendulum().solve(initial=SWING, h=0.01, until=1), until=0.999999)
    with pytest.raises(ivs.InputError, match="moves away"):
        pendulum().solve(points=[[0, 1], [0.1, 0.95]], until=0.09999)
    jet = {"x": 0, "u": 0, "u_x": 0.1, "u_xx": 0.5, "u_xxx": 0.1}
    for end in (0, 0.015):
        with pytest.raises(ivs.InputError, match="starting points"):
            ivs.get_problem("elastica").solve(initial=jet, h=0.01, until=end)


def test_an_end_that_is_never_reached_ends_the_run():
    with pytest.raises(ivs.StepError, match="no nearer to x = 5"):
        ivs.get_problem("elastica").solve(until=5, every=1000)
    with pytest.raises(ivs.StepError, match="never reach"):
        ermakov().solve(
            initial={"x": 0, "u": 1, "u_x": -1}, h=0.01, until=2, parameters={"k": 0}, every=1000
        )


def test_a_section_with_no_continuous_limit_is_refused():
    group = ivs.SymbolicAction(
        ["x", "u"],
        {"a": 1, "b": 0, "d": 0},
        ["(a*x + b)/(d*x + (1 + b*d)/a)", "u/(d*x + (1 + b*d)/a)"],
        section=["x[0] = 0", "u[0] = 1", "u[1] = 2"],
    )
    with pytest.raises(ivs.InputError, match="no continuous limit"):
        ivs.derive(ivs.Lagrangian("u_x^2 - 1/u^2", "x", ["u"]), group, mesh="free")


@pytest.mark.filterwarnings("error")
def test_sound_runs_raise_no_alarm():
    hanging = ivs.derive(
        mechanical("(x_t^2 + y_t^2)/2 - 9.81*(y + 1)", "x y", constraints=["x^2 + y^2 - 1"]),
        order=4,
    )
    bottom = {"t": 0, "x": np.cos(np.pi / 2), "y": -1, "y_t": 0}
    assert hanging.solve(initial=bottom | {"x_t": 0}, h=0.01, steps=50)["y"] == pytest.approx(-1)
    assert hanging.solve(initial=bottom | {"x_t": 1}, h=0.01, steps=5)["x"][-1] == pytest.approx(
        0.05, rel=0.01
    )
    slow = ivs.derive(
        mechanical("-c^2*sqrt(1 - q_t^2/c^2) - q^2/2", "q", parameters={"c": 3e8}), order=8
    )
    assert slow.solve(initial=SWING, h=0.1, until=3)["q"][-1] == pytest.approx(np.cos(3))
