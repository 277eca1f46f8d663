"""Forces and dissipation, against SciPy on Newton's equations and against closed forms."""

import functools

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

import ivs_core as ivs
from ivs_core.schemes.stepped import integrator_of
from reference import error_against, measured_order, mechanical

DRIVEN = mechanical("q_t^2/2 + cos(q)", "q", forces={"q": "-q_t/2 + 0.9*cos(2*t/3)"})
NUDGED = {"q": 0.2, "q_t": 0}
RADIAL = "((x - u)*(x_t - u_t) + (y - v)*(y_t - v_t))"
DAMPED_PAIR = mechanical(
    "(x_t^2 + y_t^2)/2 + u_t^2 + v_t^2 + 2/sqrt((x - u)^2 + (y - v)^2)",
    "x y u v",
    dissipation=f"{RADIAL}^2/((x - u)^2 + (y - v)^2)/20",
)
PAIR = {"x": 1, "y": 0, "u": 0, "v": 0, "x_t": 0.3, "y_t": 1.5, "u_t": 0.1, "v_t": -0.1}
HALF_PLANE = "(x_t^2 + y_t^2)/(2*y^2)"


def newton(rate, start, end):
    return solve_ivp(rate, (0, end), start, "DOP853", dense_output=True, rtol=3e-14, atol=1e-15).sol


@functools.cache
def driven(order):
    return ivs.derive(DRIVEN, order=order)


@functools.cache
def driven_truth():
    def rate(t, y):
        return y[1], -np.sin(y[0]) - y[1] / 2 + 0.9 * np.cos(2 * t / 3)

    return newton(rate, [0.2, 0], 12)


def test_a_driven_pendulum_has_its_reference_value_and_balances_its_energy():
    run = ivs.solve(DRIVEN, initial=NUDGED, until=50)
    assert run["q"][-1] == pytest.approx(2.4917750814, abs=5e-11)
    assert np.ptp(run["energy"]) > 1
    assert [(each.name, each.drift < 1e-13) for each in run.quantities] == [("energy + work", True)]
    assert not run.warnings and not run.conserved


@pytest.mark.parametrize(("order", "h"), [(2, 0.05), (4, 0.2), (8, 0.6)])
def test_the_order_holds_with_a_force(order, h):
    measured = measured_order(driven(order), driven_truth(), h, initial=NUDGED, until=12)
    assert measured == pytest.approx(order, abs=0.3)


def test_a_damper_between_two_bodies_keeps_their_momenta_and_its_work_balances():
    scheme = ivs.derive(DAMPED_PAIR, order=4)
    coarse, fine = (scheme.solve(initial=PAIR, h=h, until=20) for h in (0.04, 0.02))
    for momentum in ("x_t + 2*u_t", "y_t + 2*v_t", "x*y_t - y*x_t + 2*(u*v_t - v*u_t)"):
        assert np.ptp(coarse[momentum]) < 2e-14
    assert list(coarse.work) == ["energy"] and "energy" not in coarse.conserved
    assert (np.diff(coarse.work["energy"]) >= 0).all() and coarse.work["energy"][-1] > 0.03
    errors = [np.ptp(run["energy"] + run.work["energy"]) for run in (coarse, fine)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.3)


def test_a_sum_of_symmetries_is_kept_where_the_forces_respect_only_that():
    run = ivs.derive(mechanical("x_t^2/2 + y_t^2", "x y", dissipation="(x_t - y_t)^2/2")).solve(
        initial={"x": 0, "y": 0, "x_t": 3, "y_t": 0}, h=0.01, until=2
    )
    assert list(run.conserved) == ["momentum x + momentum y", "boost x + boost y"]
    assert run.conserved["momentum x + momentum y"] == pytest.approx(3, abs=1e-14)
    assert run.work["momentum x"][-1] == pytest.approx(2 - 2 * np.exp(-3), abs=1e-4)


def test_a_frame_keeps_the_momenta_that_a_force_respects():
    gap = "((x - u)^2 + (y - v)^2)/(y*v)"
    rate = f"2*{RADIAL}/(y*v) - {gap}*(y_t/y + v_t/v)"
    pair = mechanical(
        f"{HALF_PLANE} + (u_t^2 + v_t^2)/(2*v^2) - {gap}", "x y u v", dissipation=f"({rate})^2/10"
    )
    start = {"x": 0, "y": 1, "u": 1, "v": 1.5, "x_t": 1, "y_t": 0.2, "u_t": 0, "v_t": -0.5}
    scheme = ivs.derive(pair, order=4)
    run = scheme.solve(initial=start, h=0.05, until=2)
    assert integrator_of(scheme).is_framed
    projective = "((x^2 - y^2)*x_t + 2*x*y*y_t)/y^2 + ((u^2 - v^2)*u_t + 2*u*v*v_t)/v^2"
    assert np.ptp(run[projective]) < 1e-13
    assert np.ptp(run["energy"] + run.work["energy"]) < 1e-6 < 0.1 < run.work["energy"][-1]


def test_a_named_group_that_damping_works_against_is_reported_and_not_kept():
    damped = mechanical(HALF_PLANE, "x y", dissipation=f"{HALF_PLANE}/2")
    with pytest.warns(ivs.IVSWarning, match="does not keep projective.*`work`"):
        scheme = ivs.derive(damped, ivs.get_group("halfplane"), order=8)
    run = scheme.solve(initial={"x": 0, "y": 1, "x_t": 1, "y_t": 0}, h=0.1, until=3)
    way = 2 * (1 - np.exp(-run["t"] / 2))  # along the geodesic
    assert np.abs(run["x"] - np.tanh(way)).max() < 1e-12
    assert np.abs(run.work["translation"] - (1 - np.exp(-run["t"] / 2))).max() < 1e-12


def test_a_frame_is_refused_where_it_would_see_another_force():
    pushed = mechanical(f"{HALF_PLANE} + z_t^2/2", "x y z", forces={"z": "sin(x)"})
    moves = [each for each in pushed.symmetries() if each.generator[0] == each.generator[3] == 0]
    with pytest.raises(ivs.InputError, match="forces are not invariant under"):
        ivs.derive(pushed, moves)


def test_drag_on_a_rod_and_an_adaptive_mesh_give_the_angles_motion_and_the_tension():
    rod = mechanical(
        "(x_t^2 + y_t^2)/2 - y",
        "x y",
        constraints=["x^2 + y^2 = 1"],
        dissipation="(x_t^2 + y_t^2)/10",
    )
    start = {"x": 1, "y": 0, "x_t": 0, "y_t": 0}
    run = ivs.derive(rod, order=8, mesh="2 + y").solve(initial=start, h=0.05, until=5)
    angle, rate = newton(lambda t, y: (y[1], -np.sin(y[0]) - y[1] / 5), [np.pi / 2, 0], 5)(run["t"])
    assert np.abs(run["x"] - np.sin(angle)).max() < 1e-11
    assert np.allclose(-2 * run.multipliers["constraint 1"], rate**2 + np.cos(angle), atol=1e-10)


@pytest.mark.parametrize(("order", "h"), [(2, 0.05), (8, 0.5)])
def test_a_force_acts_on_a_lagrangian_with_higher_derivatives(order, h):
    beam = ivs.Lagrangian("u_xx^2/2", "x", ["u"], forces={"u": "sin(x) - u - u_x"})
    truth = newton(lambda x, y: [*y[1:], y[0] + y[1] - np.sin(x)], [1, 0, 0, 0], 2)
    start, scheme = {"u": 1, "u_x": 0, "u_xx": 0, "u_xxx": 0}, ivs.derive(beam, order=order)
    assert measured_order(scheme, truth, h, initial=start, until=2) == pytest.approx(order, abs=0.3)


def test_a_forced_run_starts_from_points_and_has_dense_output():
    truth = driven_truth()
    run = driven(8).solve(points=[[0, 0.2], [0.3, truth(0.3)[0]]], steps=20)
    assert error_against(truth, run) < 1e-10
    assert error_against(truth, run.at([0.45, 3.33])) < 1e-10


def test_the_written_equations_hold_the_forces():
    scheme = driven(2)
    t, q = scheme.solve(initial=NUDGED, h=0.1, steps=2).points.T
    values = {f"{z}[{j - 1}]": each[j] for z, each in (("t", t), ("q", q)) for j in range(3)}
    for j in (0, 1):
        rate, middle = (q[j + 1] - q[j]) / 0.1, (q[j + 1] + q[j]) / 2
        impulse = 0.1 * (0.9 * np.cos((t[j] + t[j + 1]) / 3) - rate / 2)
        own = {"V1_q": rate, "Q1_q": impulse, "Q1_t": -impulse * rate, "λ": 0}
        own["P_q"] = rate + (impulse - 0.1 * np.sin(middle)) / 2
        values |= {f"{name}[{j - 1}]": value for name, value in own.items()}
    values = {sympy.Symbol(name): value for name, value in (values | {"h": 0.1}).items()}
    assert max(abs(each.xreplace(values)) for each in scheme.equations[1:]) < 1e-14
    assert "9*cos(2*t/3)/10" in scheme.describe()


def test_a_run_of_another_force_is_not_resumed():
    run = driven(4).solve(initial=NUDGED, h=0.1, steps=3)
    with pytest.raises(ivs.InputError, match="another scheme: its forces"):
        ivs.derive(mechanical("q_t^2/2 + cos(q)", "q"), [], order=4).resume(run, steps=1)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"forces": ["1"]}, "as a dict by variable"),
        ({"forces": {"p": "1"}}, "'p' is none"),
        ({"forces": {"q": "q_tt"}}, "above the first"),
        ({"forces": {"q": "c*q"}}, "the force on q.*'c' is not declared"),
        ({"dissipation": "q^2"}, "holds no velocity"),
    ],
)
def test_bad_forces_are_refused(keywords, message):
    with pytest.raises(ivs.InputError, match=message):
        mechanical("q_t^2/2", "q", **keywords)


def test_a_special_function_has_its_reference_value():
    run = ivs.solve(
        mechanical("x_t^2/2 - lowergamma(0.6, x)", "x"), initial={"x": 1, "x_t": 0}, until=1
    )
    assert run["x"][-1] == pytest.approx(0.80746778, abs=5e-9)


def test_what_needs_an_action_refuses_forces():
    with pytest.raises(ivs.InputError, match="no action"):
        driven(4).solve_between(start={"t": 0, "q": 0}, end={"t": 1, "q": 1}, steps=4)
    with pytest.raises(ivs.InputError, match="free mesh"):
        ivs.derive(DRIVEN, mesh="free")
