"""`tol=` holds for the whole run, or the run says that it does not."""

import numpy as np
import pytest

import ivs_core as ivs
from reference import KEPLER_START, kepler, mechanical

pytestmark = pytest.mark.filterwarnings("error")

REST = {"t": 0, "q": 0, "q_t": 0}
LATE_KICK = mechanical("q_t^2/2 - q^2/2 + q*exp(-(t - 5000)^2)", "q")
MISSED = "tol = 1e-06 does not hold"


@pytest.mark.parametrize("order", [4, 8])
def test_a_late_kick(order):
    run = ivs.derive(LATE_KICK, order=order).solve(initial=REST, until=10_000)
    assert run["q"][-1] == pytest.approx(-1.3637774581, abs=1e-6 * np.ptp(run["q"]))
    assert run.stats["error"] < 1e-6


def test_a_tolerance_out_of_the_orders_reach_is_reported_with_the_true_error(monkeypatch):
    monkeypatch.setenv("IVS_MAX_OUTPUT_GB", "0.1")
    with pytest.warns(ivs.IVSWarning, match=f"{MISSED}.*order=8"):
        run = ivs.derive(LATE_KICK).solve(initial=REST, until=10_000)
    late = run["t"] > 5010
    exact = np.sqrt(np.pi) * np.exp(-1 / 4) * np.sin(run["t"][late] - 5000)
    error = np.abs(run["q"][late] - exact).max() / np.ptp(exact)
    assert run.stats["error"] == pytest.approx(error, rel=0.1)
    assert MISSED in run.summary()


def test_a_kick_that_no_node_of_a_trial_touches():
    narrow = mechanical("q_t^2/2 - q^2/2 + 1000*q*exp(-(1000*(t - 50.3))^2)", "q")
    run = ivs.derive(narrow, order=8).solve(initial=REST, until=100)
    assert run["q"][-1] == pytest.approx(np.sqrt(np.pi) * np.sin(49.7), abs=4e-6)


def test_chaos_is_reported(monkeypatch):
    # No step can succeed, so the search spends all that it is allowed.
    for module in ("trials", "chooser"):
        monkeypatch.setattr(f"ivs_core.schemes.tolerance.{module}.MOST_TRIAL_STEPS", 5000)
    monkeypatch.setattr("ivs_core.schemes.starting._BURSTS_OF_PATIENCE", 20)
    monkeypatch.setenv("IVS_MAX_OUTPUT_GB", "0.1")
    scheme = ivs.derive(ivs.get_problem("double-pendulum").lagrangian, order=16)
    with pytest.warns(ivs.IVSWarning, match=f"{MISSED}.*chaos"):
        scheme.solve(initial={"t": 0, "q1": 2.5, "q2": 2, "q1_t": 0, "q2_t": 0}, until=60)


@pytest.mark.parametrize("order", [2, 8])
def test_an_error_made_at_the_start_is_not_taken_to_go_on(order):
    descent = ivs.derive(ivs.Lagrangian("sqrt((1 + y_x^2)/y)", "x", ["y"]), order=order)
    run = descent.solve(initial={"x": 0, "y": 0.01, "y_x": 10}, until=1)
    assert run["y"][-1] == pytest.approx(0.92250608, abs=1e-6)


def test_too_many_points_advise_the_order_that_helps(monkeypatch):
    monkeypatch.setenv("IVS_MAX_OUTPUT_GB", "0.01")
    with pytest.raises(ivs.InputError, match="order=8") as caught:
        kepler().solve(initial=KEPLER_START, until=1000)
    assert "every=" not in str(caught.value)
    assert kepler(order=8).solve(initial=KEPLER_START, until=1000).status == "finished"


def test_a_run_that_is_resumed_past_its_end_says_so():
    run = kepler(order=8).solve(initial=KEPLER_START, until=10)
    with pytest.warns(ivs.IVSWarning, match="resumed past the end"):
        assert "estimated error" not in kepler(order=8).resume(run, until=20).summary()


def test_the_check_ends_at_a_terminal_event():
    stop = ivs.Event("x", terminal=True)
    run = kepler(order=8).solve(initial=KEPLER_START, until=1e7, events=stop)
    assert run["y"][-1] == pytest.approx(0.64)
