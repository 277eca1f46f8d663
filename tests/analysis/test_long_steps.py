"""The tools above `solve`, on the mesh "auto" and on runs with `at`."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import ivs_core as ivs
from ivs_core.testing.report import run_check
from ivs_core.testing.subject import subject_of

SPRING = ivs.Lagrangian("q_t^2/2 - q^2/2", "t", ["q"])
RELEASE = {"q": 1, "q_t": 0}


@pytest.fixture(scope="module")
def scheme():
    return ivs.derive(SPRING, mesh="auto")


def line_of(run, **keywords):
    (line,) = ivs.plot_curve(run, ax=Figure().subplots(), **keywords).lines
    return line


def middles(line):
    points = line.get_xydata()
    return (points[1:] + points[:-1]).T / 2


@pytest.mark.parametrize("until", [3, 1000])
def test_the_drawn_chords_lie_on_the_true_curve(scheme, until):
    run = scheme.solve(initial=RELEASE, until=until)
    t, q = middles(line_of(run))
    assert np.abs(q - np.cos(t)).max() < 2e-3
    assert np.abs(np.hypot(*middles(line_of(run, pairs=[("q", "q_t")]))) - 1).max() < 2e-3


def test_a_path_of_too_many_long_steps_is_dots(scheme, monkeypatch):
    monkeypatch.setattr("ivs_core.analysis.plots.smooth._MOST_CHOSEN_STEPS", 5)
    run = scheme.solve(initial=RELEASE, until=6, max_step=0.1)
    assert line_of(run, pairs=[("q", "q_t")]).get_linestyle() == "None"


def test_chosen_places_are_drawn_and_measured_as_they_are(scheme):
    run = scheme.solve(initial=RELEASE, at=[1, 20, 30])
    assert np.array_equal(line_of(run).get_xydata(), run.points)
    assert ivs.plot_drift(run, ax=Figure().subplots()).lines
    whole = scheme.solve(initial=RELEASE, until=30)
    for exact in (whole, np.column_stack([run["t"], np.cos(run["t"])])):
        assert ivs.linf_error(run, exact)["q"] < 1e-13


def test_a_study_of_h_is_refused(scheme):
    with pytest.raises(ivs.InputError, match="only the first step"):
        ivs.convergence_study(scheme, [0.2, 0.1], initial=RELEASE, until=1)


def test_the_description_says_that_h_is_chosen(scheme):
    assert "h is chosen anew for each step" in scheme.describe()
    assert r"h\text{ is chosen anew" in scheme.describe(latex=True)


def test_the_kit_runs_without_the_places_and_skips_what_sets_the_steps(scheme):
    def start(h=None):
        return {"initial": RELEASE, "at": [2, 5]}

    problem = ivs.Problem("spring", "", {}, SPRING, None, {"auto": lambda: scheme}, start, np.copy)
    subject = subject_of(problem, None, 5)
    steps = len(scheme.solve(initial=RELEASE, until=5).points)
    assert run_check("run_finishes", subject).detail == f"{steps} points"
    assert run_check("conservation", subject).status == "passed"
    for check in ("solutions_are_equivariant", "starts_are_equivariant", "convergence"):
        outcome = run_check(check, subject)
        assert outcome.status == "skipped" and '"auto"' in outcome.detail
