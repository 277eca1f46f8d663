"""Runs on the mesh "auto", against closed forms and other solvers."""

import functools
import math

import numpy as np
import pytest
from scipy.special import ellipj, ellipk

import ivs_core as ivs
from curves import ELASTICAS
from reference import KEPLER_START, by_scipy, error_against, kepler_orbit, mechanical
from released_runs import ERMAKOV, HALF_PLANE, KINDS, PENDULUM, ROD

pytestmark = pytest.mark.filterwarnings("error::ivs_core.IVSWarning")

REST = {"x": 0, "x_t": 0}
ROD_START = {"x": 1, "y": 0, "x_t": 0, "y_t": 0}
GEODESIC = {"x": 0, "y": 1, "x_t": 1, "y_t": 0}
OSCILLATOR = mechanical(
    "x_t^2/2 - k*x^2/2 + x*exp(-((t - 5000)/w)^2)", "x", parameters={"k": 1, "w": 1}
)
THREE_BODIES = mechanical(
    "3*(a_t^2 + b_t^2)/2 + 4*(c_t^2 + d_t^2)/2 + m*(f_t^2 + g_t^2)/2"
    " + 12/sqrt((a - c)^2 + (b - d)^2)"
    " + 3*m/sqrt((a - f)^2 + (b - g)^2) + 4*m/sqrt((c - f)^2 + (d - g)^2)",
    "a b c d f g",
    parameters={"m": 5},
)
BURRAU = np.array([[1, 3], [-2, -1], [1, -1]], float)
BURRAU_AT_10 = [
    0.7784804101381,
    0.1413923002901,
    -2.0250924779782,
    0.0972193841461,
    1.1529857362997,
    -0.1626108874909,
]


def kepler():
    return KINDS["auto"].scheme()


@functools.cache
def automatic(lagrangian, group=None, **options):
    return ivs.derive(lagrangian, group and ivs.get_group(group), mesh="auto", **options)


def perihelion(e):
    return {"x": 1 - e, "y": 0, "x_t": 0, "y_t": math.sqrt((1 + e) / (1 - e))}


def bodies(positions, velocities=0.0, **keywords):
    rates = np.broadcast_to(velocities, (3, 2)).ravel()
    initial = dict(zip("abcdfg", np.ravel(positions), strict=True))
    initial |= {f"{name}_t": rate for name, rate in zip("abcdfg", rates, strict=True)}
    return automatic(THREE_BODIES).solve(initial=initial, **keywords)


def swing(t, g=9.81):
    """From rest at the angle 1."""
    m = np.sin(0.5) ** 2
    return 2 * np.arcsin(np.sqrt(m) * ellipj(ellipk(m) - np.sqrt(g) * t, m)[0])


def test_a_close_pass_is_resolved():
    sol = kepler().solve(initial={"x": 1, "y": 0, "x_t": 0, "y_t": 0.2}, until=5)
    assert sol.points[-1, 1:] == pytest.approx([0.9090148257, 0.0814235535], abs=1e-10)
    assert sol.stats["steps"] < 200


def test_an_orbit_of_eccentricity_0_999_is_right_at_each_point():
    sol = kepler().solve(initial=perihelion(0.999), until=5 * np.pi)
    assert sol.points[-1, 1:] == pytest.approx([-1.999, 0], abs=1e-10)
    assert sol.stats["longest_step"] > 1e4 * sol.stats["shortest_step"]


def test_the_energy_of_an_eccentric_orbit_does_not_drift():
    """Biased round-off, from the coefficients or from recurring steps, would give 1e-12."""
    sol = kepler().solve(initial=perihelion(0.9), until=6e4 * np.pi + 3, every=10**9)
    drifts = {each.name: each.drift for each in sol.quantities if not each.discrete}
    assert drifts["energy"] < 5e-13
    assert drifts["angular momentum"] < 1e-13


def test_three_bodies_come_through_their_close_encounters():
    """Burrau's problem. The values are from heyoka in extended precision."""
    assert bodies(BURRAU, until=10).points[-1, 1:] == pytest.approx(BURRAU_AT_10, abs=1e-10)


def test_naming_all_their_symmetries_costs_them_no_frame():
    scheme = ivs.derive(THREE_BODIES, list(THREE_BODIES.symmetries()), mesh="auto")
    initial = dict(zip("abcdfg", BURRAU.flat, strict=True)) | {f"{z}_t": 0 for z in "abcdfg"}
    assert np.array_equal(
        scheme.solve(initial=initial, until=3).points, bodies(BURRAU, until=3).points
    )


def test_a_light_body_counts_as_much_as_a_heavy_one():
    start = [[10, 0], [-10, 0], [-9, 0]], [[0, 0.3], [0, -0.2], [0, 1]]
    light, lighter = (bodies(*start, until=8, parameters={"m": m}) for m in (1e-15, 1e-40))
    assert lighter.stats["steps"] == light.stats["steps"] > 100
    assert lighter.points[-1] == pytest.approx(light.points[-1], abs=1e-11)


@pytest.mark.parametrize("amplitude", [1e-2, 1e-7, 1e-10])
def test_a_faint_quick_mode_is_followed(amplitude):
    stiff = mechanical("(x_t^2 + y_t^2)/2 - (x + y)^2/4 - 2500*(x - y)^2", "x y")
    start = {"x": 1 + amplitude, "y": 1 - amplitude, "x_t": 0, "y_t": 0}
    sol = automatic(stiff).solve(initial=start, until=10)
    assert sol["x"] == pytest.approx(
        np.cos(sol["t"]) + amplitude * np.cos(100 * sol["t"]), abs=5e-14
    )


def test_a_late_kick_from_rest_is_felt():
    sol = automatic(OSCILLATOR).solve(initial=REST, until=10_000)
    assert sol["x"][-1] == pytest.approx(-1.3637774581, abs=1e-10)


@pytest.mark.parametrize("amplitude", [0, 1])
@pytest.mark.parametrize("tol", [None, 1e-6])
def test_so_is_one_far_narrower_than_a_step(amplitude, tol):
    start, w = {"x": amplitude, "x_t": 0}, 1e-3
    sol = automatic(OSCILLATOR).solve(initial=start, until=5001, parameters={"w": w}, tol=tol)
    kick = w * math.sqrt(math.pi) * math.exp(-(w**2) / 4) * math.sin(1)
    assert sol["x"][-1] - amplitude * math.cos(5001) == pytest.approx(
        kick, abs=1e-5 if tol else 1e-11
    )


@pytest.mark.parametrize(
    ("force", "end"),
    [
        ("1/cosh(100*(t - 777))^2", 223 * 0.02),
        ("1/(1 + (1000*(t - 777))^2)^4", 0.223 * 5 * math.pi / 16),
        ("(expm1(-(t - 777)^2) + 1)", 223 * math.sqrt(math.pi)),
        ("sqrt(t*(1000 - t))", 500 * math.pi * 500**2 / 2),
    ],
)
def test_other_forces_on_a_free_body(force, end):
    sol = ivs.solve(mechanical(f"x_t^2/2 + x*{force}", "x"), [], initial=REST, until=1000)
    assert sol["x"][-1] == pytest.approx(end, rel=1e-10)  # A force at t sees t's round-off.


@pytest.mark.parametrize("k", [1e30, 1e-30])
def test_units_do_not_matter(k):
    sol = automatic(OSCILLATOR).solve(
        initial={"t": 0, "x": 1e40, "x_t": 0}, until=30 / k**0.5, parameters={"k": k}
    )
    assert sol["x"][-1] == pytest.approx(1e40 * math.cos(30), rel=1e-12)


def test_a_motion_that_is_mostly_round_off_does_not_stall():
    sol = ivs.solve(
        mechanical("x_t^2/2 - (1 - exp(-x))^2/2", "x"), initial={"x": 1e-10, "x_t": 0}, until=30
    )
    assert sol.stats["steps"] < 100
    assert sol["x"][-1] == pytest.approx(1e-10 * math.cos(30), abs=1e-15)


def test_a_top_passes_the_cusps_where_its_rates_vanish():
    top = mechanical("(a_t^2 + b_t^2*sin(a)^2)/2 + (c_t + b_t*cos(a))^2 - cos(a)", "a b c")
    start = {"t": 0, "a": 0.3, "b": 0, "c": 0, "a_t": 0, "b_t": 0, "c_t": 5}
    sol = ivs.solve(top, [], initial=start, until=3)
    assert error_against(by_scipy(top, start, 3), sol) < 1e-11 and sol.stats["steps"] < 100


@pytest.mark.parametrize(("speed", "tol"), [(0.999, None), (0.99995, None), (0.95, 1e-10)])
def test_a_charge_circles_near_the_speed_of_light(speed, tol):
    charge = mechanical("-sqrt(1 - x_t^2 - y_t^2) + (x*y_t - y*x_t)/2", "x y")
    period, start = 2 * np.pi / np.sqrt(1 - speed**2), {"x": 0, "y": 0, "x_t": speed, "y_t": 0}
    sol = automatic(charge).solve(initial=start, until=20 * period, tol=tol)
    assert sol["x_t"] == pytest.approx(speed * np.cos(2 * np.pi * sol["t"] / period), abs=1e-9)
    angles = np.linspace(0, 40 * np.pi, 333)
    x = sol(angles * period / (2 * np.pi))[:, 1] / (speed * period / (2 * np.pi))
    assert x == pytest.approx(np.sin(angles), abs=1e-9)


def test_a_span_far_shorter_than_the_first_step():
    sol = automatic(OSCILLATOR).solve(initial={"x": 0, "x_t": 3e8}, until=1e-19)
    assert sol["x"][-1] == pytest.approx(3e-11, rel=1e-14, abs=0)


def test_a_kink_in_the_force_is_passed():
    sol = ivs.solve(mechanical("x_t^2/2 - sqrt(x^2)", "x"), initial={"x": 0.5, "x_t": 0}, until=41)
    assert (sol["x"][-1], sol["x_t"][-1]) == pytest.approx((0, -1), abs=1e-11)


def test_a_collision_ends_the_run_and_says_where():
    with pytest.raises(ivs.StepError, match=r"past t = 1\.1107207345.*collision") as caught:
        kepler().solve(initial={"x": 1, "y": 0, "x_t": 0, "y_t": 0}, until=5)
    assert caught.value.solution["t"][-1] == pytest.approx(math.pi / 8**0.5, abs=1e-12)


def test_so_does_one_far_from_the_origin():
    with pytest.raises(ivs.StepError, match="collision"):
        bodies([[1001, 0], [1000, 0], [0, 0]], until=5)


def test_a_pass_that_round_off_spoils_warns():
    with pytest.warns(ivs.IVSWarning, match="the energy is off"):
        bodies([[1001, 0], [1000, 0], [0, 0]], [[0, 1e-2], [0, 0], [0, 0]], until=0.5)


def _errors():
    rod, curve = automatic(ROD), ELASTICAS["plane"]
    return {
        "Kepler": lambda tol: np.abs(
            kepler().solve(initial=KEPLER_START, until=40, tol=tol).points[-1, 1:]
            - kepler_orbit(0.6, 40)
        ).max(),
        "pendulum": lambda tol: abs(
            automatic(PENDULUM).solve(initial={"q": 1, "q_t": 0}, until=20, tol=tol)["q"][-1]
            - swing(20)
        ),
        "three bodies": lambda tol: np.abs(
            bodies(BURRAU, until=3, tol=tol).points[-1] - bodies(BURRAU, until=3).points[-1]
        ).max(),
        "rod": lambda tol: abs(
            rod.solve(initial=ROD_START, until=8 * ellipk(0.5), tol=tol)["x_t"][-1]
            + rod.solve(initial=ROD_START, until=9 * ellipk(0.5), tol=tol)["x"][-1]
        ),
        "elastica": lambda tol: np.abs(
            KINDS["auto-curve"]
            .scheme()
            .solve(initial=curve.initial, length=100, tol=tol)
            .points[-1]
            - [45.88339995162742, 3.935596127967424]
        ).max(),
    }


@pytest.mark.parametrize("problem", ["Kepler", "pendulum", "three bodies", "rod", "elastica"])
def test_the_error_follows_the_tolerance(problem):
    tolerances = np.array([1e-4, 1e-6, 1e-8, 1e-10, 1e-12])
    errors = np.array(list(map(_errors()[problem], tolerances)))
    assert (errors < 30 * tolerances).all()
    assert errors[0] > 1e4 * errors[-1]


def test_momenta_are_exact_at_any_tolerance():
    for sol in (
        kepler().solve(initial=KEPLER_START, until=300, tol=1e-3),
        automatic(HALF_PLANE).solve(initial=GEODESIC, until=3, tol=1e-3),
    ):
        assert len(sol.conserved) > 1
        assert max(np.ptp(each) for each in sol.conserved.values()) < 1e-12


def test_the_lowest_order_follows_its_tolerance_too():
    sol = automatic(PENDULUM, order=8).solve(initial={"q": 1, "q_t": 0}, until=10, tol=1e-9)
    assert 1e-13 < np.abs(sol["q"] - swing(sol["t"])).max() < 1e-8


def test_frames_and_constraints():
    sol = automatic(ERMAKOV, "sl2").solve(initial={"u": 1, "u_x": 0}, until=30)
    assert sol["u"] == pytest.approx(np.hypot(1, sol["x"]), rel=1e-13)
    sol = automatic(HALF_PLANE).solve(initial=GEODESIC, until=-4)
    assert sol["y"] == pytest.approx(1 / np.cosh(sol["t"]), rel=1e-13)
    sol = automatic(ROD).solve(initial=ROD_START, until=5)
    assert error_against(by_scipy(ROD, {"t": 0} | ROD_START, 5), sol) < 1e-11
    assert np.abs(np.hypot(sol["x"], sol["y"]) - 1).max() < 1e-15


@pytest.mark.parametrize("tol", [None, 1e-7])
def test_a_turned_and_boosted_system_takes_the_same_steps(tol):
    turn, shift, speed = np.array([[0.6, 0.8], [-0.8, 0.6]]), np.array([3, -2]), np.array([2, 0.7])
    first = bodies(BURRAU, until=1.5, tol=tol)
    moved = bodies(BURRAU @ turn + shift, speed, until=1.5, tol=tol)
    assert np.array_equal(moved["t"], first["t"])
    image = first.points[:, 1:].reshape(-1, 3, 2) @ turn + shift + first["t"][:, None, None] * speed
    assert moved.points[:, 1:] == pytest.approx(image.reshape(-1, 6), abs=1e-13)


def test_so_does_a_curve_that_a_nonlinear_group_has_moved():
    scheme = automatic(ERMAKOV, "sl2")
    first = scheme.solve(initial={"u": 1, "u_x": 0}, steps=7, h=0.1)
    moved = scheme.solve(initial={"u": 1, "u_x": -0.5}, steps=7, h=0.1)
    assert first.stats["longest_step"] < 0.3  # so the estimate has bounded them
    assert moved.points == pytest.approx(first.points / (1 + first.points[:, :1] / 2), abs=1e-12)


def test_and_a_geodesic_whose_frame_sees_almost_no_error():
    first, turned = (
        automatic(HALF_PLANE).solve(initial=start, until=8)
        for start in (GEODESIC, {"x": 3, "y": 2, "x_t": 1.2, "y_t": 1.6})
    )
    assert turned["t"] == pytest.approx(first["t"], abs=1e-13)


def test_a_named_group_that_stretches_the_coordinates_gets_a_frame():
    lagrangian = mechanical("(x_t^2 - y_t^2)/2 - (x^2 - y^2)^2", "x y")
    scheme = ivs.derive(lagrangian, list(lagrangian.symmetries()), order=8, mesh="auto")
    boost = np.array([[np.cosh(2), np.sinh(2)], [np.sinh(2), np.cosh(2)]])
    first, moved = (
        scheme.solve(initial=dict(zip(["x", "y", "x_t", "y_t"], jet.flat, strict=True)), until=0.6)
        for jet in (np.array([[1, 0.2], [0, 0.1]]) @ each for each in (np.eye(2), boost))
    )
    assert moved["t"] == pytest.approx(first["t"], abs=1e-14)
    assert moved.points[:, 1:] == pytest.approx(first.points[:, 1:] @ boost, abs=1e-12)


def test_one_that_can_have_no_frame_says_so_and_runs():
    text = "(x_t^2 + m*y_t^2)/2 - (x^2 + m*y^2)/2"
    lagrangian = mechanical(text, "x y", parameters={"m": 2})
    with pytest.warns(ivs.IVSWarning, match="will take other steps"):
        scheme = ivs.derive(lagrangian, list(lagrangian.symmetries()), order=8, mesh="auto")
    sol = scheme.solve(initial={"x": 1, "y": 0, "x_t": 0, "y_t": 1}, until=1, parameters={"m": 3})
    assert sol.points[-1, 1:] == pytest.approx([math.cos(1), math.sin(1)], abs=1e-14)


def test_a_curve_ends_at_its_length_and_has_dense_output_by_it():
    curve = ELASTICAS["plane"]
    sol = KINDS["auto-curve"].scheme().solve(initial=curve.initial, length=12)
    assert sol.lengths[-1] == pytest.approx(12, abs=1e-14)
    assert sol.points == pytest.approx(curve.truth(sol.lengths), abs=1e-11)
    lengths = np.linspace(0, 12, 2000)
    assert sol.along(lengths) == pytest.approx(curve.truth(lengths), abs=1e-11)


def test_a_backward_run_retraces_a_forward_one():
    sol = kepler().solve(initial=KEPLER_START, until=-20)
    assert sol.points[:, 1:] == pytest.approx(kepler_orbit(0.6, sol["t"]), abs=1e-12)


def test_max_step_bounds_the_steps():
    sol = kepler().solve(initial=KEPLER_START, until=20, max_step=0.1, h=5)
    assert np.diff(sol["t"]).max() == pytest.approx(0.1, abs=1e-14)
    assert kepler().resume(sol, until=40).stats["longest_step"] == 0.1


def test_events_are_found_within_long_steps():
    sol = kepler().solve(initial=KEPLER_START, until=20, events=["y", "x + 1.599"], every=7)
    assert sol.events["y"][:, 0] == pytest.approx(np.pi * np.arange(1, 7), abs=1e-12)
    brief = sol.events["x + 1.599"]
    assert len(brief) == 6 and np.ptp(brief[:2, 0]) < sol.stats["longest_step"] / 3
    assert kepler_orbit(0.6, brief[:, 0])[:, 0] == pytest.approx(-1.599, abs=1e-13)


@pytest.mark.parametrize(
    ("formula", "zeros"),
    [
        ("(x - 100)^2 - 1", [99, 101]),
        ("(x - 50)*(x - 51)*(x - 52)", [50, 51, 52]),
        ("sin(2*pi*t)", np.arange(1, 400) / 2),
        ("exp(-(x - 77)^2) = exp(-1)", [76, 78]),
        ("1/(1 + (x - 77)^2) = 1/2", [76, 78]),
        ("1/(x - 50)", []),
    ],
)
def test_and_on_a_straight_path_whose_steps_see_nothing(formula, zeros):
    run = {"initial": {"x": 0, "x_t": 1}, "parameters": {"k": 0}, "until": 199.9}
    sol = automatic(OSCILLATOR).solve(**run, events=formula)
    assert sol.stats["steps"] < 30
    assert sol.events[formula][:, 0] == pytest.approx(np.array(zeros), abs=1e-11)


@pytest.mark.parametrize(("formula", "count"), [("tan(30*t)", 95), ("airyai(-10*t)", 212)])
def test_an_event_follows_the_phase_of_its_function(formula, count):
    sol = kepler().solve(initial=KEPLER_START, until=10, events=formula)
    assert len(sol.events[formula]) == count


def test_a_run_resumes_bit_for_bit_from_an_event_or_a_file(tmp_path):
    run = {"initial": KEPLER_START, "tol": 1e-9}
    whole = kepler().solve(**run, until=30)
    stopped = kepler().solve(**run, until=30, events=ivs.Event("x", terminal=True))
    assert stopped.status == "event"
    late = stopped["t"][-1] - 1e-3
    assert stopped(late)[1:] == pytest.approx(kepler_orbit(0.6, late), abs=1e-9)
    kepler().solve(**run, until=7.7).save(tmp_path / "run.npz")
    for part in (stopped, ivs.load(tmp_path / "run.npz")):
        assert kepler().resume(part, until=30).points.tobytes() == whole.points.tobytes()


def test_an_ensemble_equals_its_runs_and_survives_a_collision():
    starts = [{"x": 1, "y": 0, "x_t": 0, "y_t": v} for v in (0.3, 0, 1.2)]
    first, crash, last = kepler().solve_many([{"initial": each} for each in starts], until=9)
    assert isinstance(crash, ivs.StepError)
    for run, start in ((first, starts[0]), (last, starts[2])):
        assert np.array_equal(run.points, kepler().solve(initial=start, until=9).points)


def test_a_start_from_two_points():
    points = np.column_stack([[0, 0.01], kepler_orbit(0.6, np.array([0, 0.01]))])
    sol = kepler().solve(points=points, until=5, tol=1e-12)
    assert sol.points[:, 1:] == pytest.approx(kepler_orbit(0.6, sol["t"]), abs=1e-10)
    assert sol.stats["shortest_step"] > 0


def test_two_ends_take_equal_steps():
    ends = {"start": {"t": 0, "q": 1}, "end": {"t": 0.3, "q": swing(0.3)}}
    sol = automatic(PENDULUM).solve_between(**ends, steps=3)
    assert sol["q"] == pytest.approx(swing(np.linspace(0, 0.3, 4)), abs=1e-13)


def test_what_cannot_choose_its_steps_is_refused():
    with pytest.raises(ivs.InputError, match="order 8 or higher"):
        ivs.derive(PENDULUM, order=4, mesh="auto")
    with pytest.raises(ivs.InputError, match="discrete Lagrangian has none"):
        ivs.derive(ivs.StencilLagrangian("(u[1] - u[0])^2/(x[1] - x[0])", "x", ["u"]), mesh="auto")
    with pytest.raises(ivs.InputError, match="On this mesh, give `h`"):
        KINDS["uniform"].scheme().solve(initial={"q": 1, "q_t": 0}, until=1, max_step=0.1)
    with pytest.raises(ivs.InputError, match="max_step must be positive"):
        kepler().solve(initial=KEPLER_START, until=1, max_step=0)


def test_a_parameter_called_auto_is_still_a_formula():
    lagrangian = mechanical("q_t^2/2 - q^2/2", "q", parameters={"auto": 2})
    sol = ivs.derive(lagrangian, mesh="auto").solve(initial={"q": 1, "q_t": 0}, h=0.01, steps=3)
    assert sol["t"][-1] == pytest.approx(0.06)
