"""What a warning of unresolved steps says, and where it is kept."""

import re

import numpy as np
import pytest

import ivs_core as ivs
from reference import SWING, kepler, mechanical

pytestmark = pytest.mark.filterwarnings("error")

PLUNGE = {"t": 0, "x": 1, "y": 0, "x_t": 0, "y_t": 0.2}
UNRESOLVED = r"do not resolve the motion near t = 1\.14 \(step 115\)"


def advised_step(message):
    return float(re.search(r"smaller h: (\S+) gets", str(message))[1])


@pytest.fixture(scope="module")
def flung():
    with pytest.warns(ivs.IVSWarning, match=UNRESOLVED) as caught:
        run = kepler(order=8).solve(initial=PLUNGE, h=0.01, until=5)
    assert [each.filename for each in caught] == [__file__]
    return run


def test_the_advised_step_gets_the_close_pass_right(flung):
    h = advised_step(flung.warnings[0])
    right = [5, 0.9090148257, 0.0814235535]
    for step, error in ((h, 2e-2), (h / 8, 1e-9)):
        run = kepler(order=8).solve(initial=PLUNGE, h=step, until=5)
        assert run.points[-1] == pytest.approx(right, abs=error)


def test_the_summary_and_the_saved_run_keep_the_warning(flung, tmp_path):
    flung.save(tmp_path / "run.npz")
    saved = ivs.load(tmp_path / "run.npz")
    assert saved.warnings == flung.warnings
    assert re.search(f"warning: The steps {UNRESOLVED}", saved.summary())
    with pytest.warns(ivs.IVSWarning, match=UNRESOLVED):
        assert len(kepler(order=8).resume(saved, until=6).warnings) == 1


def test_the_summary_leads_with_the_motion_and_gives_no_false_verdict(flung):
    rows = [line.split(maxsplit=3) for line in flung.summary().splitlines() if "  energy" in line]
    assert rows == [
        ["energy", "-0.98", rows[0][2], "no verdict: the drift is not small"],
        ["energy", "-0.98", "-", "carried"],
    ]
    assert float(rows[0][2]) > 3
    assert (flung.conserved["energy"] == -0.98).all()
    sound = kepler(order=8).solve(initial=PLUNGE, h=0.01, until=1).summary()
    assert "bounded, not exact" in sound and "no verdict" not in sound


@pytest.mark.parametrize(
    "keywords",
    [{"every": 10**6}, {"events": ivs.Event("t = 4", terminal=True)}, {"until": -5}],
    ids=["thinned", "ended by an event", "backward"],
)
def test_the_close_pass_is_found_however_the_run_is_kept(keywords):
    with pytest.warns(ivs.IVSWarning, match=r"near t = -?1\.14 "):
        kepler(order=8).solve(**{"initial": PLUNGE, "h": 0.01, "until": 5} | keywords)


def test_steps_past_a_terminal_event_do_not_count():
    stop = ivs.Event("x = 0.5", terminal=True)
    assert kepler(order=8).solve(initial=PLUNGE, h=0.01, until=5, events=stop).status == "event"


def test_the_first_of_many_passes_is_named():
    with pytest.warns(ivs.IVSWarning, match=r"near t = 1\.1\d* "):
        kepler(order=16).solve(initial=PLUNGE, h=0.01, until=3)


def test_a_growing_factor_raises_no_alarm():
    shaken = mechanical("exp(t/2)*(q_t^2/2 + (1 + 40*sin(20*t))*cos(q))", "q")
    run = ivs.derive(shaken, order=8).solve(initial={**SWING, "q": 3}, h=0.002, until=50)
    assert run["q"][-1] == pytest.approx(3.14159387631821, abs=1e-10)


def test_an_aliased_force_is_seen():
    driven = ivs.derive(mechanical("q_t^2/2 + q*cos(20*pi*t)", "q"), [])
    with pytest.warns(ivs.IVSWarning, match="do not resolve"):
        driven.solve(initial=SWING, h=0.2, until=10)


def test_a_coarse_curve_warns_unless_its_points_are_right():
    bending = ivs.Lagrangian("u_xx^2/(1 + u_x^2)^(5/2)", "x", ["u"])
    start = {"x": 0, "u": 0, "u_x": 0}
    with pytest.warns(ivs.IVSWarning, match="do not resolve"):
        ivs.derive(bending, ivs.get_group("se2")).solve(
            initial=start | {"u_xx": 1, "u_xxx": 0}, h=0.4, steps=50
        )
    soap = ivs.Lagrangian("sqrt(1 + u_x^2) + u", "x", ["u"])
    circle = ivs.derive(soap, ivs.get_group("se2"), order=8).solve(initial=start, h=0.9, steps=200)
    assert np.hypot(circle["x"], circle["u"] - 1) == pytest.approx(1, abs=1e-6)


def test_a_difference_scheme_is_judged_too():
    leapfrog = ivs.DifferenceScheme(
        ["t[2] - t[1] = h", "q[2] - 2*q[1] + q[0] = -h^2*q[1]"], "t", "q", spacing="t[1] - t[0]"
    )
    fine = leapfrog.solve(points=[[0, 1], [0.01, np.cos(0.01)]], until=30)
    assert fine["q"][-1] == pytest.approx(np.cos(30), abs=1e-3)
    with pytest.warns(ivs.IVSWarning, match="do not resolve"):
        leapfrog.solve(points=[[0, 1], [0.8, np.cos(0.8)]], until=30)


def test_a_failed_step_advises_a_step_that_gets_past_it():
    with pytest.raises(ivs.StepError, match="Step 115 failed") as caught:
        kepler(order=4).solve(initial=PLUNGE, h=0.01, until=2)
    assert kepler(order=4).solve(initial=PLUNGE, h=advised_step(caught.value), until=2)


def test_a_collision_gets_no_advice_to_shorten_the_step():
    with pytest.raises(ivs.StepError, match=r"do no better, so .* is singular") as caught:
        kepler().solve(initial=PLUNGE | {"y_t": 0}, h=0.001, until=3)
    assert "smaller h" not in str(caught.value)


def test_a_quantity_that_starts_at_zero_is_judged_by_its_terms(tmp_path):
    run = ivs.derive(mechanical("q_t^2/2 - 9.81*q", "q"), order=8).solve(
        initial={**SWING, "q": 0}, h=0.1, until=20
    )
    run.save(tmp_path / "fall.npz")
    for summary in (run.summary(), ivs.load(tmp_path / "fall.npz").summary()):
        assert "bounded, not exact" in summary and "no verdict" not in summary


def test_dense_output_keeps_the_warning(flung):
    assert flung.at([4.5]).warnings == flung.warnings


def test_the_place_has_the_digits_to_name_the_step():
    with pytest.warns(ivs.IVSWarning, match=r"near t = 1000000001\.14 "):
        kepler(order=8).solve(initial=PLUNGE | {"t": 1e9}, h=0.01, steps=300)


def test_a_fast_drift_does_not_hide_a_slow_coordinate():
    scheme = ivs.derive(mechanical("(x_t^2 + y_t^2)/2 - 50*y^2", "x y"), order=4)
    with pytest.warns(ivs.IVSWarning, match="do not resolve"):
        scheme.solve(initial={"t": 0, "x": 0, "y": 1, "x_t": 1e4, "y_t": 0}, h=0.5, until=20)


def test_a_difference_scheme_does_not_step_over_a_pulse_quietly():
    force = "-q[1] + 50*exp(-(100*(t[1] - 5.03))^2)"
    equations = ["t[2] - t[1] = h", f"q[2] - 2*q[1] + q[0] = h^2*({force})"]
    scheme = ivs.DifferenceScheme(equations, "t", "q", spacing="t[1] - t[0]")
    with pytest.warns(ivs.IVSWarning, match=r"near t = 5(\.1)? "):
        scheme.solve(points=[[0, 1], [0.1, np.cos(0.1)]], until=20)
