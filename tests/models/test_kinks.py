"""Steps that stop at kinks, against closed forms."""

import functools

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import beta

import ivs_core as ivs
from ivs_core.schemes.stepped import integrator_of
from reference import mechanical

FLOOR = mechanical("m*x_t^2/2 - 9.81*x - 500*x^2*Heaviside(-x)", "x", parameters={"m": 1})
AT_REST = {"x": 1, "x_t": 0}
STOP = mechanical("x_t^2/2 - x^2/2 - max(x - 1, 0)", "x")
DRY = mechanical("x_t^2/2 - x^2/2", "x", parameters={"mu": 0.1}, dissipation="mu*abs(x_t)")


def bouncing(t):
    """A fall from 1, and a swing of the floor's spring about its sag."""
    fall, omega, sag = np.sqrt(2 / 9.81), np.sqrt(1000), 9.81 / 1000
    speed = 9.81 * fall
    half = fall + (np.pi - np.arctan(speed / omega / sag)) / omega
    t = np.abs(np.remainder(t + half, 2 * half) - half)
    contact = sag * (np.cos(omega * (t - fall)) - 1) - speed / omega * np.sin(omega * (t - fall))
    return np.where(t < fall, 1 - 9.81 * t**2 / 2, contact)


def sliding(t, mu=0.1):
    """Each half swing is about a point that friction has shifted."""
    swings = np.floor(t / np.pi)
    return (1 - mu * (2 * swings + 1)) * np.cos(t) + mu * (-1) ** swings


@functools.cache
def scheme(lagrangian, order):
    return ivs.derive(lagrangian, order=order)


def order_of(lagrangian, order, truth, h, until):
    runs = (
        scheme(lagrangian, order).solve(initial=AT_REST, h=each, until=until) for each in (h, h / 2)
    )
    coarse, fine = (np.abs(run["x"] - truth(run["t"])).max() for run in runs)
    return np.log2(coarse / fine)


def test_a_springy_floor_has_its_reference_values():
    run = ivs.solve(FLOOR, initial=AT_REST, until=5)
    assert run([1, 5])[:, 1] == pytest.approx([0.999772164959, 0.994304123982], abs=5e-13)
    assert run.stats["switches"] == 10 and run.stats["steps"] < 80 and not run.warnings
    assert np.sum(np.abs(run["x"]) < 1e-14) == 10
    places = np.linspace(0, 5, 4001)
    assert np.abs(run(places)[:, 1] - bouncing(places)).max() < 1e-12


@pytest.mark.parametrize(("order", "h"), [(2, 0.005), (4, 0.01), (8, 0.015)])
def test_the_order_holds_across_a_kink(order, h):
    assert order_of(FLOOR, order, bouncing, h, 5) == pytest.approx(order, abs=0.3)


@pytest.mark.parametrize(("order", "h"), [(4, 0.1), (8, 0.3)])
def test_the_order_holds_where_a_force_jumps_with_the_velocity(order, h):
    assert order_of(DRY, order, sliding, h, 10) == pytest.approx(order, abs=0.3)


def test_a_step_in_parts_keeps_the_mesh_and_serves_dense_output_events_and_resuming():
    floor, keywords = scheme(FLOOR, 8), {"initial": AT_REST, "h": 0.01}
    run = floor.solve(**keywords, until=2, events=["x"])
    assert np.allclose(run["t"], 0.01 * np.arange(201), rtol=0, atol=1e-15)
    places = np.linspace(0.44, 0.57, 1000)
    assert np.abs(run(places)[:, 1] - bouncing(places)).max() < 1e-11
    assert run.events["x"][0, 0] == pytest.approx(np.sqrt(2 / 9.81), abs=1e-13)
    in_contact = floor.solve(**keywords, until=0.5)
    assert np.array_equal(floor.resume(in_contact, until=2).points, run.points)
    back = floor.solve(initial={"t": 2, "x": run["x"][-1], "x_t": run["x_t"][-1]}, h=0.01, until=0)
    assert back["x"][-1] == pytest.approx(1, abs=1e-13)


def test_a_contact_within_one_step_is_found_and_a_poorly_resolved_one_is_reported():
    run = scheme(FLOOR, 8).solve(initial=AT_REST, h=0.3, until=5)
    assert run.stats["switches"] == 10 and abs(run["x"][-1] - bouncing(5.0)) < 1e-4
    with pytest.warns(ivs.IVSWarning, match="do not resolve"):
        scheme(FLOOR, 4).solve(initial=AT_REST, h=0.1, until=5)


@pytest.mark.parametrize("excess", [1e-3, 1e-6, 1e-9])
def test_a_graze_between_the_stages_is_found(excess):
    speed = 1 + excess
    arrival, crossing = np.arcsin(1 / speed), np.sqrt(excess * (2 + excess))
    departure = arrival + 2 * np.arctan(crossing / 2)
    run = ivs.solve(STOP, initial={"x": 0, "x_t": speed}, until=4)
    assert run.stats["switches"] == 2
    assert run["x"][-1] == pytest.approx(speed * np.sin(arrival + departure - 4), abs=1e-10)


def test_a_near_miss_is_no_switch_and_a_start_on_a_switch_takes_the_right_side():
    assert ivs.solve(STOP, initial={"x": 0, "x_t": 1 - 1e-12}, until=4).stats["switches"] == 0
    run = ivs.solve(STOP, initial={"x": 1, "x_t": 0}, until=2)
    assert run["x"][-1] == pytest.approx(np.cos(2), abs=1e-14)


@pytest.mark.parametrize("distance", [1100, 5210.526315789474, 20_000])
def test_a_small_disc_is_met_after_a_long_flight(distance):
    disc = mechanical("(x_t^2 + y_t^2)/2 - 1000*max(1 - sqrt(x^2 + y^2), 0)^2", "x y")

    def turning(u):
        """The polar angle's rate, with r = nearest + u² to take the root's zero out."""
        r = nearest + u**2
        return u / r**2 / np.sqrt(1 - 2000 * (1 - r) ** 2 - 0.25 / r**2)

    nearest = brentq(lambda r: 1 - 2000 * (1 - r) ** 2 - 0.25 / r**2, 0.9, 1, xtol=1e-16)
    half = np.arcsin(0.5) + quad(turning, 0, np.sqrt(1 - nearest))[0]
    start = {"x": -distance, "y": 0.5, "x_t": 1, "y_t": 0}
    run = ivs.solve(disc, initial=start, until=2 * distance)
    assert run["x_t"][-1] == pytest.approx(-np.cos(2 * half), abs=1e-9)


@pytest.mark.parametrize("keywords", [{}, {"h": 0.002}], ids=["auto", "uniform"])
def test_a_motion_that_touches_a_switch_again_and_again_does_not_stick(keywords):
    solve = scheme(FLOOR, 8).solve if keywords else functools.partial(ivs.solve, FLOOR)
    run = solve(initial={"x": 0, "x_t": 0}, until=20, **keywords)
    assert np.abs(run["x"] - 0.00981 * (np.cos(np.sqrt(1000) * run["t"]) - 1)).max() < 1e-13


def test_an_argument_that_stays_zero_has_the_value_on_the_switch():
    run = ivs.solve(DRY, initial={"x": 0, "x_t": 0}, until=2, parameters={"mu": -0.1})
    assert not run["x"].any()
    brake = mechanical("x_t^2/2", "x", forces={"x": "Piecewise((-1, x_t > 0), (0, True))"})
    assert ivs.solve(brake, initial={"x": 0, "x_t": 1}, until=2)["x"][-1] == pytest.approx(0.5)


def test_a_motion_settles_on_a_switch_that_then_sees_only_round_off():
    hanging = mechanical("x_t^2/2 - x^2/2 - 9.81*x", "x", forces={"x": "-x_t - x_t*abs(x_t)"})
    run = scheme(hanging, 8).solve(initial={"x": 2, "x_t": 0}, h=0.1, until=300)
    assert run["x"][-1] == pytest.approx(-9.81, abs=1e-13)


def test_a_start_on_a_jump_in_time_takes_the_formulas_own_value_or_is_refused():
    keywords = {"initial": {"x": 0, "x_t": 1}, "h": 0.3}
    heavier = scheme(mechanical("Piecewise((1, t <= 0), (2, True))*x_t^2/2", "x"), 2)
    assert heavier.solve(**keywords, until=-2)["x"][-1] == pytest.approx(-2)
    assert heavier.solve(**keywords, until=2)["x"][-1] == pytest.approx(1)
    with pytest.raises(ivs.InputError, match="before the jump or after it"):
        scheme(mechanical("(1 + Heaviside(t))*x_t^2/2", "x"), 2).solve(**keywords, until=2)


def test_tiny_units_of_time_hide_no_switch():
    run = ivs.solve(FLOOR, initial=AT_REST, until=5e-22, parameters={"m": 1e-44})
    assert run["x"][-1] == pytest.approx(bouncing(5.0))


@pytest.mark.parametrize("keywords", [{}, {"h": 0.1}], ids=["auto", "uniform"])
def test_a_terminal_event_comes_before_the_motion_sticks(keywords):
    solve = scheme(DRY, 8).solve if keywords else functools.partial(ivs.solve, DRY)
    for mu in np.linspace(0.4, 0.9, 6):
        stop = ivs.Event("x_t", terminal=True)
        run = solve(initial=AT_REST, until=9, parameters={"mu": mu}, events=stop, **keywords)
        assert run.status == "event" and run.points[-1] == pytest.approx([np.pi, 2 * mu - 1])


def test_a_resumed_run_meets_each_event_on_a_switch_once():
    floor, landing = ivs.derive(FLOOR, mesh="auto"), ivs.Event("x", terminal=True)
    run = floor.solve(initial=AT_REST, until=5, events=landing)
    for _ in range(9):
        run = floor.resume(run, until=5, events=landing)
    assert np.diff(run.events["x"][:, 0]).min() > 0.1 and len(run.events["x"]) == 10


def test_a_bead_leaves_a_ramp_for_a_flat_at_height_zero():
    ramp = mechanical("(x_t^2 + y_t^2)/2 - y", "x y", constraints=["y = max(x - 1, 0)^2"])
    run = ivs.solve(ramp, initial={"x": 2, "y": 1, "x_t": 0, "y_t": 0}, until=8)
    assert run["x_t"][-1] == pytest.approx(-np.sqrt(2), abs=1e-13)


@pytest.mark.parametrize("keywords", [{}, {"h": 0.1}], ids=["auto", "uniform"])
def test_dry_friction_that_sticks_ends_the_run_and_keeps_its_points(keywords):
    solve = scheme(DRY, 8).solve if keywords else functools.partial(ivs.solve, DRY)
    with pytest.raises(ivs.StepError, match=r"sticks at x_t = 0.*tanh") as caught:
        solve(initial=AT_REST, until=30, parameters={"mu": 0.15}, **keywords)
    kept = caught.value.solution
    assert kept["t"][-1] == pytest.approx(3 * np.pi, abs=1e-11)
    assert np.abs(kept["x"] - sliding(kept["t"] - 1e-11, 0.15))[1:].max() < 1e-11


@pytest.mark.parametrize("order", [None, 4])
def test_chatter_ends_in_an_error(order):
    rattle = mechanical("x_t^2/2 - abs(x)", "x", dissipation="x_t^2/2")
    with pytest.raises(ivs.StepError, match="chatters"):
        if order:
            scheme(rattle, order).solve(initial=AT_REST, h=0.1, until=100)
        else:
            ivs.solve(rattle, initial=AT_REST, until=1000, every=1000)


def test_hertz_contact_keeps_its_accuracy_on_chosen_steps():
    """Between free flights, the time of contact is known from the beta function."""
    run = ivs.solve(
        mechanical("x_t^2/2 - max(-x, 0)^(5/2)/2", "x"), initial={"x": 1, "x_t": -1}, until=6
    )
    assert run["x"][-1] == pytest.approx(5 - 0.8 * beta(0.4, 0.5), abs=1e-12)


def test_a_root_is_continued_past_the_switches_at_its_zeros():
    bump = mechanical("x_t^2/2 - (1 - x^2)^(5/2)*Heaviside(1 - x)*Heaviside(1 + x)", "x")
    delay = quad(lambda x: (4 - 2 * (1 - x**2) ** 2.5) ** -0.5 - 0.5, -1, 1, epsabs=1e-13)[0]
    run = ivs.solve(bump, initial={"x": -2, "x_t": 2}, until=3)
    assert run["x"][-1] == pytest.approx(4 - 2 * delay, abs=1e-11)


def test_a_mass_that_changes_at_a_given_time_is_followed_in_a_frame():
    heavier = mechanical("(1 + Heaviside(t - 0.77))*(x_t^2 + y_t^2)/(2*y^2)", "x y")
    framed = ivs.derive(heavier, ivs.get_group("halfplane"), order=8)
    run = framed.solve(initial={"x": 0, "y": 1, "x_t": 1, "y_t": 0}, h=0.1, until=2)
    way = np.minimum(run["t"], (run["t"] + 0.77) / 2)
    assert integrator_of(framed).is_framed
    assert np.abs(run["x"] - np.tanh(way)).max() < 1e-12
    assert max(np.ptp(values) for values in run.conserved.values()) < 1e-14


@pytest.mark.parametrize("mesh", ["auto", "1 + x^2"])
def test_the_energy_follows_a_jump_of_the_lagrangian_in_time(mesh):
    """An adaptive mesh would turn a stale energy into a force."""
    changed = mechanical("Piecewise((x_t^2/2 - x^2/2, t < 1), (2*x_t^2 - 8*x^2 + 5, True))", "x")
    run = ivs.derive(changed, order=8, mesh=mesh).solve(initial=AT_REST, h=0.03, until=3)
    assert run["x"][-1] == pytest.approx(
        np.cos(1) * np.cos(4) - np.sin(1) * np.sin(4) / 8, abs=1e-12
    )
    assert not run.warnings


def test_drag_that_switches_with_the_velocity_acts_along_a_constraint():
    slope = mechanical(
        "(x_t^2 + y_t^2)/2 - y", "x y", constraints=["y = x"], forces={"x": "-sign(x_t)/2"}
    )
    run = scheme(slope, 4).solve(initial={"x": 0, "y": 0, "x_t": 1, "y_t": 1}, h=0.3, until=3)
    assert run["x"][-1] == pytest.approx(2 / 3 - (3 - 4 / 3) ** 2 / 8, abs=1e-13)


def test_a_beam_whose_stiffness_steps_keeps_its_moment():
    beam = ivs.Lagrangian("(1 + Heaviside(x - 1))*u_xx^2/2", "x", ["u"])
    start = {"u": 0, "u_x": 0, "u_xx": 1, "u_xxx": 0}
    run = scheme(beam, 4).solve(initial=start, h=0.3, until=3)
    assert run["u"][-1] == pytest.approx(0.5 + 2 + 1, abs=1e-13)
    with pytest.raises(ivs.InputError, match="adaptive mesh"):
        ivs.derive(beam, order=4, mesh="1 + u^2")


def test_higher_derivatives_with_a_kink_refuse_a_group_that_turns_the_axis():
    rod = ivs.Lagrangian(
        "u_xx^2/(1 + u_x^2)^(5/2) + abs(x^2 + u^2 - 1)*sqrt(1 + u_x^2)", "x", ["u"]
    )
    with pytest.raises(ivs.InputError, match="on a graph over x only"):
        ivs.derive(rod, [ivs.classify(rod, ["-u", "x"])], order=4)


@pytest.mark.parametrize(
    ("text", "keywords", "message"),
    [
        ("x_t^2/2 - Heaviside(x - 300)", {}, "itself jumps by about 1 where x - 300 = 0.*impact"),
        ("x_t^2/2 - Piecewise((x, x^2 < 1), (1, True))", {}, "itself jumps by about 2"),
        ("x_t^2/2 - abs(x_t)", {}, "momentum jumps.*dissipation"),
        ("x_t^2 + y_t^2", {"constraints": ["y = abs(x)"]}, "Constraint 1 has a corner"),
        ("x_tt^2 + abs(x_tt)^3", {}, "may itself jump"),
    ],
)
def test_a_jump_of_the_motion_is_refused(text, keywords, message):
    with pytest.raises(ivs.InputError, match=message):
        ivs.derive(mechanical(text, "x y" if keywords else "x", **keywords), [])


def test_a_jump_that_other_parameters_make_is_refused():
    joined = mechanical("x_t^2/2 - Piecewise((x^2, x < 1), (c*x, True))", "x", parameters={"c": 1})
    with pytest.raises(ivs.InputError, match="itself jumps"):
        ivs.derive(joined).solve(initial=AT_REST, h=0.1, steps=1, parameters={"c": 2})


def test_a_distant_kink_breaks_a_symmetry():
    assert ivs.classify(mechanical("x_t^2/2 - max(x - 100, 0)^2", "x"), [0, 1]) is None
    assert ivs.classify(mechanical("x_t^2/2 - Heaviside(t - 100)*x^2", "x"), [1, 0]) is None
    assert ivs.classify(mechanical("x_t^2 + y_t^2 - abs(x - y)", "x y"), [0, 1, 1])


def test_what_cannot_stop_at_a_switch_refuses_it():
    floor = scheme(FLOOR, 4)
    with pytest.raises(ivs.InputError, match=r"two points do not tell.*`initial`"):
        floor.solve(points=[[0, 1], [0.1, 1]], steps=1)
    with pytest.raises(ivs.InputError, match="cannot stop at a kink"):
        floor.solve_between(start={"t": 0, "x": 1}, end={"t": 1, "x": 1}, steps=4)
