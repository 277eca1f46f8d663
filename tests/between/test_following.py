import pickle

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ellipk

import ivs_core as ivs
from curves import elastica
from ivs_core.between.following import branch as following
from two_ends import ZERO_ENDS, bratu, cantilever, chain, graph, half_plane, rod

pytestmark = pytest.mark.filterwarnings("error::ivs_core.IVSWarning")


@pytest.fixture(scope="module")
def straight():
    return rod().follow(cantilever(0, "load*x", steps=6), "load", between=(0, 25))


@pytest.mark.parametrize(("mesh", "low"), [({"steps": 10}, 0.5), ({"tol": 1e-10}, 0)])
def test_bratus_fold(mesh, low):
    branch = bratu().follow(bratu().solve_between(**ZERO_ENDS, **mesh), "k", between=(low, 10))
    assert np.allclose(branch.folds, [3.513830719125], rtol=0, atol=1e-11)
    assert not branch.bifurcations and branch.status == "finished"
    assert branch.values[0] == 1 and 0 <= branch.values[-1] - low <= 1e-5
    top = branch.values.argmax()
    assert [each.index for each in branch.solutions] == [0] * (top + 1) + [1] * (
        len(branch.values) - top - 1
    )
    for k, sol in zip(branch.values, branch.solutions, strict=True):
        height = sol["u"].max()  # is 2 log cosh(θ/4), where θ = √(2k) cosh(θ/4)
        angle = 4 * np.arccosh(np.exp(height / 2))
        assert abs(angle / np.sqrt(2 * k) / np.exp(height / 2) - 1) < 1e-8


def test_eulers_loads(straight):
    assert np.allclose(straight.bifurcations, np.array([1, 9]) * np.pi**2 / 4, rtol=0, atol=1e-10)
    assert not straight.folds and straight.values[-1] == 25


def test_a_wide_interval_finds_them_as_well():
    branch = rod().follow(cantilever(0, "load*x", steps=16), "load", between=(0, 1000))
    assert np.allclose(branch.bifurcations, (np.pi * np.arange(0.5, 10)) ** 2, rtol=1e-11, atol=0)


@pytest.mark.parametrize(("mode", "side"), [(0, 1), (0, -1), (1, 1)])
def test_switching_leads_to_the_buckled_shapes(straight, mode, side):
    buckled = straight.switch(mode, side=side)
    last = buckled.solutions[-1]
    m = brentq(lambda m: (2 * mode + 1) * ellipk(m) - 5, 0, 1 - 1e-9, xtol=1e-16)
    assert abs(last["u"][-1] - side * 2 * np.sqrt(m) / 5) < 1e-8
    assert {each.index for each in buckled.solutions} == {mode}


def test_a_buckled_branch_passes_through_the_straight_one():
    bent = cantilever(3, "load*x", steps=6, guess={"u": "x^2"})
    branch = rod().follow(bent, "load", between=(0, 3))
    assert not branch.folds and np.allclose(branch.bifurcations, [np.pi**2 / 4], rtol=1e-10)
    assert np.allclose(branch.solutions[-1].points, bent.points * [1, -1])
    ends = {branch.switch(side=side).values[-1] for side in (1, -1)}
    assert ends == {0, 3}


def test_an_ends_value_can_be_followed_to_the_catenoids_fold():
    rings = {"start": {"x": -1, "u": "r"}, "end": {"x": 1, "u": "r"}}
    sol = chain().solve_between(**rings, parameters={"r": 2}, steps=10)
    branch = chain().follow(sol, "r", between=(1, 2))
    least = minimize_scalar(lambda a: a * np.cosh(1 / a), bounds=(0.5, 1), options={"xatol": 1e-9})
    assert np.allclose(branch.folds, [least.fun], rtol=1e-11)


@pytest.mark.parametrize("reach", [2, 200])
def test_a_branch_that_closes_ends_there(reach):
    """Its solutions are the constants with u² + p² = 1."""
    scheme = graph("u_x^2/2 + u^3/3 + (p^2 - 1)*u", 4, p=0)
    sol = scheme.solve_between(start={"x": 0}, end={"x": 1}, guess={"u": "1"})
    branch = scheme.follow(sol, "p", between=(-reach, reach))
    assert np.allclose(branch.folds, [1, -1]) and branch.status == "finished"


def test_a_branch_stays_in_the_frame():
    end = {"t": 1, "x": "a", "y": 1}
    sol = half_plane().solve_between(
        start={"t": 0, "x": 0, "y": 1}, end=end, parameters={"a": 1}, steps=4
    )
    branch = half_plane().follow(sol, "a", between=(1, 2))
    for a, each in zip(branch.values, branch.solutions, strict=True):
        assert abs(each.action - np.arccosh(1 + a**2 / 2) ** 2 / 2) < 1e-10
        assert len(each.conserved) == len(sol.conserved)


def test_a_branch_that_stops_keeps_what_it_has():
    ends = {"start": {"x": 0, "u": 0}, "end": {"x": 1, "u": "sqrt(2 - a)"}}
    sol = bratu().solve_between(**ends, parameters={"a": 1}, steps=4)
    with pytest.warns(ivs.IVSWarning, match=r"stops at a = (1\.99|2)"):
        branch = bratu().follow(sol, "a", between=(1, 3))
    assert branch.status == "stopped" and len(branch.solutions) == len(branch.values) > 10


def test_ctrl_c_keeps_what_it_has(monkeypatch):
    def interrupt(self, done):
        if done > 0.2:
            raise KeyboardInterrupt

    monkeypatch.setattr(following.Progress, "update", interrupt)
    with pytest.raises(ivs.Interrupted) as caught:
        bratu().follow(bratu().solve_between(**ZERO_ENDS), "k", between=(1, 4))
    assert caught.value.solution.status == "interrupted"
    assert 1.6 < caught.value.solution.values[-1] < 2


def test_progress_is_shown(capsys):
    bratu().follow(bratu().solve_between(**ZERO_ENDS), "k", between=(1, 2), progress=True)
    assert "%|" in capsys.readouterr().err


def test_two_modes_at_once_leave_no_single_branch():
    start = {"x": 0, "u": 0, "v": 0, "tangent": (1, 0, 0)}
    sol = elastica("space").solve_between(
        start=start, end={}, length=1, end_cost="P*x", parameters={"P": 2}, steps=6
    )
    branch = elastica("space").follow(sol, "P", between=(2, 3))
    assert np.allclose(branch.bifurcations, [np.pi**2 / 4], rtol=1e-9)
    with pytest.raises(ivs.InputError, match="2 modes"):
        branch.switch()


def test_the_diagram_tells_stable_from_unstable(straight):
    ax = ivs.plot_branch(straight, straight.switch(0), measure="u")
    drawn = [(line.get_linestyle(), *line.get_xdata()[[0, -1]]) for line in ax.lines[:2]]
    assert drawn == [("-", 0, straight.bifurcations[0]), ("--", straight.bifurcations[0], 25)]
    assert ax.get_legend_handles_labels()[1] == ["stable", "unstable", "bifurcation"]
    ax.figure.clear()


def test_a_branch_can_go_to_another_process(straight):
    copy = pickle.loads(pickle.dumps(straight))  # noqa: S301
    assert copy.bifurcations == straight.bifurcations and copy.solutions[-1].index == 2


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("kk", {"between": (0, 2)}, "no parameter 'kk'"),
        ("k", {"between": (2, 3)}, "not between"),
        ("k", {"between": 2}, "two different numbers"),
        ("k", {"between": (1, 2), "direction": -1}, "leaves the interval"),
    ],
)
def test_bad_input_is_named(name, keywords, message):
    with pytest.raises(ivs.InputError, match=message):
        bratu().follow(bratu().solve_between(**ZERO_ENDS), name, **keywords)


def test_a_low_order_finds_true_bifurcations_and_no_false_ones():
    duffing = graph("u_x^2/2 - k*u^2/2 + c*u^4/4", 2, k=1, c=1)
    branch = duffing.follow(duffing.solve_between(**ZERO_ENDS), "k", between=(0, 4000))
    assert np.allclose(branch.bifurcations, (np.pi * np.arange(1, 21)) ** 2, rtol=1e-8, atol=0)
    bent = duffing.follow(duffing.solve_between(**ZERO_ENDS), "k", between=(0, 11)).switch()
    assert not bent.bifurcations and not any(each.index for each in bent.solutions)
    linear = duffing.solve_between(**ZERO_ENDS, parameters={"c": 0})
    with pytest.warns(ivs.IVSWarning, match="k does not"):
        duffing.follow(linear, "k", between=(0, 11)).switch()
