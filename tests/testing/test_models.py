"""The kit on forces, kinks, measured functions and Lagrangians that are linear in velocities."""

import attrs
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline

import ivs_core as ivs
from ivs_core.runs.quantities import Quantity
from ivs_core.testing.report import CHECKS, run_check
from ivs_core.testing.subject import subject_of

OF_RUNS = list(CHECKS)[list(CHECKS).index("invariance") :]
EQUIVARIANCE = {"solutions_are_equivariant", "starts_are_equivariant"}
FREE, VORTEX = "(x_t^2 + y_t^2)/2", "(y*x_t - x*y_t)/2 - (x^2 + y^2)^2/4"
MOVING, PLACE = {"x": 1, "y": 0, "x_t": -1, "y_t": 0.5}, {"x": 1, "y": 0}
TURNS = ["t", "x*cos(a) - y*sin(a)", "x*sin(a) + y*cos(a)"]


def lagrangian(text, **more):
    return ivs.Lagrangian(text, "t", ["x", "y"], **more)


def problem(L, action=None, initial=MOVING, exact=None, **options):
    group = action and ivs.SymbolicAction(["t", "x", "y"], {"a": 0}, action)

    def start(h=None):
        return {"initial": initial, "until": 2, "h": h or 0.1}

    schemes = {"only": lambda: ivs.derive(L, group, **options)}
    return ivs.Problem("model", "", {}, L, group, schemes, start, exact)


def skipped(problem):
    subject = subject_of(problem, None, 5)
    outcomes = [run_check(check, subject) for check in OF_RUNS]
    assert not [each for each in outcomes if each.status == "failed"]
    return {each.check: each.detail for each in outcomes if each.status == "skipped"}


def failure(check, problem):
    outcome = run_check(check, subject_of(problem, None, 5))
    assert outcome.status == "failed"
    return outcome.detail


def with_scheme(problem, L):
    scheme = ivs.derive(L, [])
    return attrs.evolve(problem, schemes={"only": lambda: scheme})


def spring():
    knots = np.linspace(-2, 2, 9)
    k = CubicSpline(knots, knots**2 / 2 + np.cos(2 * knots) / 10)
    return lagrangian(f"{FREE} - k(x)", functions={"k": k})


def bounce(run):
    t = run["t"]
    x = np.where(t < 1, 1 - t, -np.sin(t - 1))
    return np.column_stack([t, x, t / 2])


def circle(run):
    return np.column_stack([run["t"], np.cos(run["t"]), -np.sin(run["t"])])


@pytest.fixture(scope="module")
def floor():
    L = lagrangian(f"{FREE} - x^2*Heaviside(-x)/2")
    return problem(L, ["t", "x", "y + a"], exact=bounce)


@pytest.fixture(scope="module")
def vortex():
    return problem(lagrangian(VORTEX), TURNS, PLACE, circle)


def test_a_kink_and_a_linear_lagrangian_pass_every_check(floor, vortex):
    assert skipped(floor) == skipped(vortex) == {}


def test_a_measured_function_on_chosen_steps():
    reasons = skipped(problem(spring(), ["t", "x", "y + a"], mesh="auto"))
    assert reasons.keys() == {*EQUIVARIANCE, "convergence"}


def test_a_start_on_a_kink_has_a_continuous_limit():
    on_kink = problem(lagrangian(f"{FREE} - abs(x - 1)"), ["t", "x", "y + a"])
    assert run_check("continuous_limit", subject_of(on_kink, None, 5)).status == "passed"


def test_an_order_that_the_knots_hide_is_not_judged():
    knotted = problem(spring(), ["t", "x", "y + a"], MOVING | {"x": 1.2, "x_t": 0}, order=8)
    fine = knotted.solve(h=0.02)
    subject = subject_of(attrs.evolve(knotted, exact=lambda run: fine(run["t"])), None, 5)
    assert "switches divide the steps" in run_check("convergence", subject).detail


def test_only_what_the_forces_spare_is_asked_for():
    damped = problem(lagrangian(FREE, dissipation=FREE), TURNS)
    assert "forces do work" in skipped(damped)["conservation"]
    # The momentum of x is constant, but a run from another x is not the shifted run.
    crossed = problem(lagrangian(FREE, forces={"y": "sin(x)"}), ["t", "x + a", "y"])
    reasons = skipped(crossed)
    assert reasons.keys() == {*EQUIVARIANCE, "invariance", "convergence"}
    assert "changes the forces" in reasons["invariance"]
    forgetful = with_scheme(crossed, lagrangian(FREE))
    assert "the equations give" in failure("continuous_limit", forgetful)
    assert "along which no force does work" in failure("conservation", forgetful)


def test_wrong_problems_still_fail(floor, vortex):
    assert "claims order 2" in failure("convergence", attrs.evolve(floor, exact=circle))
    assert "no symmetry" in failure("symmetry", attrs.evolve(floor, group=vortex.group))
    oval = with_scheme(vortex, lagrangian(f"{VORTEX} - x^2/10"))
    assert "goes from" in failure("invariance", oval)
    assert "the equations give" in failure("continuous_limit", oval)
    for check in EQUIVARIANCE:
        assert "from the moved solution" in failure(check, oval)


def test_the_drift_plot_names_the_energy_among_many_larger_drifts(monkeypatch):
    drifts = {"energy + work": 1e-15} | {f"symmetry {k}": 1e-9 for k in range(5)}
    found = {Quantity(n, False, "", np.array([0, d])): "approximate" for n, d in drifts.items()}
    monkeypatch.setattr("ivs_core.analysis.plots.drift.verdicts", lambda _: found)
    run = ivs.Solution.from_points(["t", "q"], [[0, 0], [1, 1]])
    labels = ivs.plot_drift(run, ax=Figure().subplots()).get_legend_handles_labels()[1]
    assert labels[0].startswith("energy + work")
