"""Where a run starts and ends, what it keeps, and what it reports."""

from itertools import product

import numpy as np
import pytest
from scipy.special import ellipk

import ivs_core as ivs
from reference import (
    KEPLER_START,
    SWING,
    by_scipy,
    ermakov,
    error_against,
    kepler,
    mechanical,
    pendulum,
)

ADAPTIVE = "(x^2 + y^2)^0.75"
PERIOD = 4 * ellipk(np.sin(0.5) ** 2) / np.sqrt(9.81)
HYPERBOLA = {"x": -1, "u": np.sqrt(2), "u_x": -np.sqrt(0.5)}
BEAM_START = {"x": 0, "u": 0, "u_x": 1, "u_xx": 0, "u_xxx": -1}


def beam():
    return ivs.derive(ivs.Lagrangian("u_xx^2 - u^2", "x", ["u"]))


RUNS = {
    "uniform": (lambda: kepler(order=8), KEPLER_START, 0.05),
    "adaptive": (lambda: kepler(order=8, mesh=ADAPTIVE), KEPLER_START, 0.05),
    "free": (lambda: kepler(mesh="free"), KEPLER_START, 0.01),
    "framed": (lambda: ermakov(order=4), HYPERBOLA, 0.03),
    "second order": (beam, BEAM_START, 0.01),
}


@pytest.fixture(params=RUNS)
def run(request):
    build, start, h = RUNS[request.param]
    return build(), {"initial": start, "h": h}


@pytest.mark.parametrize("every", [1, 7])
@pytest.mark.parametrize("pause", [1.0, 1.2345])
def test_resuming_is_bit_for_bit(run, every, pause):
    scheme, start = run
    whole = scheme.solve(**start, until=3.003, every=every)
    first = scheme.solve(**start, until=pause, every=every)
    resumed = scheme.resume(first, until=3.003)
    assert (first.points[-1, 0], whole.points[-1, 0]) == (pause, 3.003)
    assert np.array_equal(resumed.points, whole.points)
    assert all(np.array_equal(resumed.conserved[name], c) for name, c in whole.conserved.items())
    assert resumed.stats["steps"] == whole.stats["steps"]


def test_every_keeps_each_nth_point_and_the_last(run):
    scheme, start = run
    whole, thin = (scheme.solve(**start, steps=45, every=every) for every in (1, 10))
    assert len(whole.points) == 46
    assert np.array_equal(thin.points, whole.points[[0, 10, 20, 30, 40, 45]])


def test_dense_output_is_where_a_run_would_land(run):
    scheme, start = run
    places = start["initial"][scheme.coordinates[0]] + np.array([1.7001, 0.11, 0.5123])
    landed = np.array([scheme.solve(**start, until=x).points[-1] for x in places])
    for every in (1, 20):
        assert scheme.solve(**start, until=2, every=every)(places) == pytest.approx(
            landed, abs=1e-8
        )


def test_dense_output_has_the_order_of_the_scheme():
    scheme, places = pendulum(order=6), np.linspace(0.013, 1.99, 41)
    truth = by_scipy(mechanical("q_t^2/2 + 9.81*cos(q)", "q"), SWING, 2)(places)[0]
    errors = [
        np.abs(scheme.solve(initial=SWING, h=h, until=2)(places)[:, 1] - truth).max()
        for h in (0.1, 0.05)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(6, abs=0.3)


def test_dense_output_among_the_starting_points_and_at_the_ends():
    solution = beam().solve(initial=BEAM_START, h=0.01, until=1, every=50)
    places = np.array([0, 0.004, 0.025, 0.035, 1])
    assert solution(places)[:, 1] == pytest.approx(np.sin(places), abs=1e-5)
    assert solution(0.5).shape == (2,)
    with pytest.raises(ivs.InputError, match="does not extrapolate"):
        solution([1.1])


def test_a_whole_number_of_steps_lands_without_a_sliver():
    solution = pendulum().solve(initial=SWING, h=0.01, until=10)
    assert len(solution.points) == 1001 and solution["t"][-1] == 10


@pytest.mark.parametrize("mesh", ["uniform", ADAPTIVE])
def test_backward_mirrors_forward(mesh):
    scheme = kepler(order=8, mesh=mesh)
    ahead, behind = (scheme.solve(initial=KEPLER_START, h=0.05, until=end) for end in (2.02, -2.02))
    assert behind.points == pytest.approx(ahead.points * [-1, 1, -1], abs=1e-14)
    assert behind([-1.0]) == pytest.approx(ahead([1.0]) * [-1, 1, -1], abs=1e-14)
    assert np.array_equal(
        scheme.solve(initial=KEPLER_START, h=-0.05, steps=9).points, behind.points[:10]
    )


@pytest.mark.parametrize("options", [{}, {"order": 8}, {"order": 8, "mesh": ADAPTIVE}], ids=str)
def test_a_start_from_two_points_continues_their_run(options):
    scheme = kepler(**options)
    whole = scheme.solve(initial=KEPLER_START, h=0.05, steps=60)
    again = scheme.solve(points=whole.points[:2], steps=59)
    assert again.points == pytest.approx(whole.points, abs=1e-7 if "mesh" in options else 1e-11)
    assert again["y_t"][0] == pytest.approx(2, abs=1e-7)
    on_points = scheme.conserved_on(whole.points)["angular momentum"]
    assert on_points == pytest.approx(0.8, abs=1e-12)


@pytest.mark.parametrize(
    ("options", "tol"),
    [
        ({}, 1e-4),
        ({}, 1e-7),  # It takes more steps than a trial keeps.
        *product([{"order": 8}, {"order": 8, "mesh": ADAPTIVE}], [1e-4, 1e-8]),
    ],
    ids=str,
)
def test_a_tolerance_chooses_the_step(options, tol):
    solution = kepler(**options).solve(
        initial=KEPLER_START, tol=tol, until=4 * np.pi, every=1 if options else 99
    )
    truth = by_scipy(
        mechanical("(x_t^2 + y_t^2)/2 + 1/sqrt(x^2 + y^2)", "x y"), KEPLER_START, 4 * np.pi
    )
    assert tol / 300 < error_against(truth, solution) < 2 * tol
    assert f"h = {solution.stats['h']:.6g} (chosen" in solution.summary()


def test_a_tolerance_with_steps_and_on_exact_motion():
    solution = pendulum(order=4).solve(initial=SWING, tol=1e-7, steps=100)
    truth = by_scipy(mechanical("q_t^2/2 + 9.81*cos(q)", "q"), SWING, solution["t"][-1])
    assert 1e-9 < error_against(truth, solution) < 2e-7
    free = ivs.derive(mechanical("q_t^2", "q")).solve(initial={"t": 0, "q": 0, "q_t": 2}, until=5)
    assert free.points[-1] == pytest.approx([5, 10])


@pytest.mark.parametrize("every", [1, 13])
def test_events_are_located_and_change_no_step(every):
    scheme, run = pendulum(order=8), {"initial": SWING, "h": 0.05, "until": 5, "every": every}
    solution = scheme.solve(**run, events=["q", ivs.Event("q' = 0", direction=1, name="left")])
    assert solution.events["q"][:, 0] == pytest.approx(
        PERIOD * (np.arange(5) / 2 + 1 / 4), abs=1e-11
    )
    assert solution.events["left"] == pytest.approx(
        np.array([[0.5, -1], [1.5, -1]]) * [PERIOD, 1], abs=1e-11
    )
    assert np.array_equal(solution.points, scheme.solve(**run).points)


@pytest.mark.parametrize("every", [1, 4])
def test_a_terminal_event_ends_the_run_and_resuming_finds_the_next(every):
    scheme, bottom = pendulum(order=8), ivs.Event("q", terminal=True)
    first = scheme.solve(initial=SWING, h=0.05, until=1e12, events=bottom, every=every)
    assert first.status == "event" and first.points[-1] == pytest.approx([PERIOD / 4, 0], abs=1e-11)
    second = scheme.resume(first, until=1e12, events=bottom)
    assert second.events["q"][:, 0] == pytest.approx([PERIOD / 4, 3 * PERIOD / 4], abs=1e-11)
    whole = scheme.solve(initial=SWING, h=0.05, until=3, every=every)
    assert np.array_equal(scheme.resume(second, until=3).points, whole.points)


def test_events_on_every_kind_of_run(run):
    scheme, start = run
    name = scheme.coordinates[0]
    places = start["initial"][name] + np.array([0.004, 0.777]), 1.9999
    formulas = [f"{name} = {x}" for x in (*places[0], places[1])]
    solution = scheme.solve(**start, until=1.99995, events=formulas)
    found = np.vstack(list(solution.events.values()))
    assert found == pytest.approx(solution([*places[0], places[1]]), abs=1e-8)


def test_parameters_and_h_compile_nothing(monkeypatch):
    scheme = pendulum(order=8)
    scheme.solve(initial=SWING, h=0.1, steps=1)
    monkeypatch.setattr("ivs_core.native.jit.load", None)
    slow = scheme.solve(initial=SWING, h=0.07, until=2 * PERIOD, parameters={"g": 9.81 / 4})
    assert slow["q"][-1] == pytest.approx(1, abs=1e-12)


def test_ctrl_c_keeps_the_points_and_the_run_resumes(ctrl_c_after):
    scheme, run = pendulum(order=8), {"initial": SWING, "h": 0.05, "every": 1000}
    scheme.solve(**run, steps=1)
    ctrl_c_after(0.3)
    with pytest.raises(KeyboardInterrupt) as caught:
        scheme.solve(**run, steps=10**10)
    kept = caught.value.solution
    assert kept.status == "interrupted"
    whole = scheme.solve(**run, steps=kept.stats["steps"] + 10)
    assert np.array_equal(scheme.resume(kept, steps=10).points, whole.points)


def test_the_progress_bar_is_silent_off_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr("ivs_core.runs.progress._DELAY_SECONDS", 0)
    pendulum().solve(initial=SWING, h=0.01, steps=100)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    pendulum().solve(initial=SWING, h=0.01, steps=100)
    assert "100%" in capsys.readouterr().err


def test_dense_output_has_velocities_and_quantities():
    solution = pendulum(order=8).solve(initial=SWING, h=0.05, until=2, events="q")
    bottoms = solution.at(solution.events["q"][:, 0])
    assert bottoms["q_t"] == pytest.approx(2 * np.sin(0.5) * np.sqrt(9.81) * np.array([-1, 1]))
    assert bottoms.first_integrals["energy"] == pytest.approx(-9.81 * np.cos(1))
    assert solution([]).shape == (0, 2) and not len(solution.at([])["q_t"])


@pytest.mark.parametrize(("order", "h", "bound"), [(2, 0.01, 2e-15), (8, 0.1, 2.4e-14)])
def test_roundoff_has_no_bias(order, h, bound):
    """The mean over orbits averages a random walk away, and would leave a drift standing."""
    members = [{"initial": {**KEPLER_START, "y_t": 2 - k / 300}} for k in range(8)]
    runs = kepler(order=order).solve_many(members, h=h, steps=2 * 10**6, every=10**7)
    assert abs(np.mean([np.diff(run.conserved["angular momentum"]) for run in runs])) < bound


def test_a_pole_is_no_event():
    solution = pendulum(order=8).solve(initial=SWING, h=0.05, until=1, events=["1/q", "tan(2*q)"])
    assert not len(solution.events["1/q"])
    assert solution.events["tan(2*q)"][:, 0] == pytest.approx([PERIOD / 4])


@pytest.mark.parametrize("pause", [-0.02, -1e-15, 0, 1e-15, 0.02])
def test_an_event_near_a_pause_is_found_once(pause):
    scheme, run = pendulum(order=8), {"initial": SWING, "h": 0.1, "events": "q"}
    (event,) = scheme.solve(**run, until=1).events["q"]
    paused = scheme.resume(scheme.solve(**run, until=event[0] + pause), steps=0)
    assert scheme.resume(paused, until=1, events="q").events["q"] == pytest.approx(event[None])


def test_a_terminal_event_among_the_starting_points_leaves_nothing_to_resume():
    cut = pendulum().solve(
        points=[[0, 0.05], [0.1, -0.05]], steps=9, events=ivs.Event("q", terminal=True)
    )
    assert cut["t"] == pytest.approx([0, 0.05], abs=1e-3)
    with pytest.raises(ivs.InputError, match="no state"):
        pendulum().resume(cut, steps=3)


def test_a_tolerance_is_not_fooled_by_a_periodic_force_or_by_units():
    forced = ivs.derive(mechanical("q_t^2/2 + q*sin(2*pi*t)", "q"), [], order=6)
    solution = forced.solve(initial={"t": 0, "q": 0, "q_t": 1}, until=256, tol=1e-6)
    assert solution["q"][-1] == pytest.approx(256 * (1 + 1 / (2 * np.pi)), rel=2e-6)
    steps = [
        pendulum(order=4).solve(initial=SWING, tol=1e-7, steps=100, parameters={"g": g}).stats["h"]
        * np.sqrt(g)
        for g in (1e-20, 1, 1e20)
    ]
    assert max(steps) < 1.5 * min(steps)


def test_a_tolerance_does_not_step_over_a_narrow_wall():
    scheme = ivs.derive(mechanical("q_t^2/2 - exp(-q^2)", "q"), order=8)
    solution = scheme.solve(initial={"t": 0, "q": -100, "q_t": 1}, until=10000, every=10**6)
    assert solution["q_t"][-1] == pytest.approx(-1, abs=1e-5)
