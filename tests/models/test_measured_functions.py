"""Runs with splines and tables, against SciPy restarted at each knot."""

import functools
import itertools
import pickle

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.interpolate import CubicSpline, PPoly

import ivs_core as ivs
from reference import mechanical

STIFFNESS = CubicSpline([0, 1, 2, 3, 4], [1, 1.2, 1.7, 2, 2.1])
SPRING = mechanical("x_t^2/2 - k(t)*x^2/2", "x", functions={"k": STIFFNESS})
AT_REST = {"x": 1, "x_t": 0}
PLACES = np.linspace(-2, 2, 11)
WELL = CubicSpline(PLACES, np.cosh(PLACES))
BOWL = mechanical("x_t^2/2 - V(x)", "x", functions={"V": WELL})


@functools.cache
def scheme(lagrangian, order):
    return ivs.derive(lagrangian, order=order)


@functools.cache
def spring_at(end):
    def rate(t, y):
        return y[1], -STIFFNESS(min(t, 4)) * y[0]

    state = [1, 0]
    for span in itertools.pairwise([*range(min(int(np.ceil(end)), 5)), end]):
        state = solve_ivp(rate, span, state, "DOP853", rtol=3e-14, atol=1e-15).y[:, -1]
    return state[0]


def test_a_spline_stiffness_has_its_reference_value_and_runs_to_its_last_knot():
    run = ivs.solve(SPRING, initial=AT_REST, until=4)
    assert run(1)[1] == pytest.approx(0.53556976, abs=5e-9)
    assert run["x"][-1] == pytest.approx(spring_at(4), abs=1e-13)
    assert np.allclose(run["k(t)"], STIFFNESS(run["t"]), rtol=1e-15)
    with pytest.raises(ivs.InputError, match="leaves the range"):
        run["k(t + 1)"]


def test_the_order_holds_across_knots_and_a_last_step_may_overhang_the_range():
    runs = (scheme(SPRING, 8).solve(initial=AT_REST, h=h, until=4) for h in (0.3, 0.15))
    coarse, fine = (abs(run["x"][-1] - spring_at(4)) for run in runs)
    assert np.log2(coarse / fine) == pytest.approx(8, abs=0.3)


@pytest.mark.parametrize("keywords", [{}, {"h": 0.1}], ids=["auto", "uniform"])
def test_leaving_the_range_is_an_error_that_keeps_the_points(keywords):
    solve = scheme(SPRING, 8).solve if keywords else functools.partial(ivs.solve, SPRING)
    with pytest.raises(
        ivs.StepError, match=r"t leaves the range of .* k, which is 0 to 4"
    ) as caught:
        solve(initial=AT_REST, until=4.001, **keywords)
    assert caught.value.solution.points[-1] == pytest.approx([4, spring_at(4)], abs=1e-10)
    with pytest.raises(ivs.InputError, match=r"At the start.*It is -1"):
        solve(initial={"t": -1, **AT_REST}, until=1, **keywords)


def test_a_tolerance_and_a_terminal_event_work_up_to_the_end_of_the_range():
    assert scheme(SPRING, 8).solve(initial=AT_REST, tol=1e-8, until=4).stats["steps"] < 50
    end = ivs.Event("t = 3.95", terminal=True)
    assert scheme(SPRING, 8).solve(initial=AT_REST, h=0.3, until=9, events=end).status == "event"


def test_a_table_of_an_angle_is_followed_across_its_cut():
    angles = np.linspace(-np.pi, np.pi, 25)
    wind = CubicSpline(angles, 1 + np.cos(angles), bc_type="periodic")
    text, force = "(x_t^2 + y_t^2 + z_t^2 - x^2 - y^2)/2", {"z": "w(atan2(y, x))"}
    circling = mechanical(text, "x y z", forces=force, functions={"w": wind})
    start = {"x": 1, "y": 0, "z": 0, "x_t": 0, "y_t": 1, "z_t": 0}
    run = ivs.solve(circling, [], initial=start, until=4 * np.pi)
    assert run["z_t"][-1] == pytest.approx(2 * wind.integrate(-np.pi, np.pi), abs=1e-12)


def test_a_case_that_is_not_in_force_may_be_out_of_range():
    text = "x_t^2/2 - Piecewise((k(t), t < 4), (2.1, True))*x^2/2"
    held = mechanical(text, "x", functions={"k": STIFFNESS})
    run = scheme(held, 8).solve(initial=AT_REST, h=0.07, until=6)
    assert run["x"][-1] == pytest.approx(spring_at(6), abs=1e-13)


def test_knots_in_a_coordinate_stop_the_steps_only_where_the_order_needs_it():
    def slowness(angle):
        x = np.sin(angle)
        return np.cos(angle) / np.sqrt(2 * (WELL(1) - WELL(x)))

    knots = np.arcsin([0.4, 0.8])
    quarter = quad(slowness, 0, np.pi / 2, points=knots, epsabs=1e-12)[0]
    high = scheme(BOWL, 8).solve(initial=AT_REST, h=0.1, until=3 * quarter)
    assert high.stats["switches"] >= 7 and abs(high["x"][-1]) < 1e-11
    low = scheme(BOWL, 2).solve(initial=AT_REST, h=0.01, until=3 * quarter)
    assert low.stats["switches"] == 0 and abs(low["x"][-1]) < 1e-4
    with pytest.raises(ivs.StepError, match="x leaves the range"):
        scheme(BOWL, 2).solve(initial={"x": 1, "x_t": 5}, h=0.01, until=1)


def test_a_step_passes_many_knots_of_a_noisy_record():
    times = np.linspace(0, 1, 2001)
    record = CubicSpline(times, np.random.default_rng(0).normal(size=len(times)))
    shaken = mechanical("x_t^2/2", "x", forces={"x": "f(t)"}, functions={"f": record})
    run = scheme(shaken, 6).solve(initial={"x": 0, "x_t": 0}, h=0.25, until=1)
    assert run["x"] == pytest.approx(record.antiderivative(2)(run["t"]), abs=1e-14)


def test_a_saved_run_holds_the_data_and_so_does_a_pickled_scheme(tmp_path):
    spring = scheme(SPRING, 8)
    spring.solve(initial=AT_REST, h=0.3, until=2).save(tmp_path / "run.npz")
    loaded = ivs.load(tmp_path / "run.npz")
    assert loaded(1.5)[1] == pytest.approx(spring_at(1.5), abs=1e-9)
    assert loaded["x_tt + k(t)*x"] == pytest.approx(0, abs=1e-14)
    whole = spring.solve(initial=AT_REST, h=0.3, until=4)
    copied = pickle.loads(pickle.dumps(spring))  # noqa: S301
    assert np.array_equal(copied.resume(loaded, until=4).points, whole.points)
    other = mechanical("x_t^2/2 - k(t)*x^2/2", "x", functions={"k": ([0, 4], [1, 2])})
    with pytest.raises(ivs.InputError, match="another scheme: its functions"):
        ivs.derive(other, order=8).resume(loaded, until=4)


def test_a_potential_whose_pieces_do_not_meet_is_refused():
    stairs = mechanical("x_t^2/2 - V(x)", "x", functions={"V": PPoly([[0.0, 1.0]], [-1, 0, 1])})
    with pytest.raises(ivs.InputError, match="itself jumps at the knots of V"):
        ivs.derive(stairs)
