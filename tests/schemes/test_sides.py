"""Starts that the usual cross-section does not serve."""

import json
import pickle
import re

import numpy as np
import pytest

import ivs_core as ivs
from reference import largest_drift

pytestmark = pytest.mark.filterwarnings("error")

MOBIUS = [["1", "1"], ["x", "u"], ["x^2", "u^2"]]
LAGRANGIAN = ivs.Lagrangian("sqrt(u_x)/(x - u)", "x", "u")
BELOW = {"x": 1, "u": 0, "u_x": 0.5}  # on the curve u = (x − 1)/(3x − 1)


def group(generators, section=None):
    return ivs.SymbolicAction.from_generators(["x", "u"], generators, section)


@pytest.fixture(scope="module")
def scheme():
    return ivs.derive(LAGRANGIAN, group(MOBIUS))


def test_a_run_on_the_other_side_is_a_run_like_any_other(scheme, tmp_path):
    run = scheme.solve(initial=BELOW, h=0.01, until=2)
    assert run["u"][-1] == pytest.approx(0.2, abs=1e-12)
    assert len(run.conserved) == 3 and largest_drift(run) < 1e-13
    assert all(np.ptp(each) < 1e-10 for each in scheme.conserved_on(run).values())
    run.save(tmp_path / "run.npz")
    saved = ivs.load(tmp_path / "run.npz")
    assert saved(1.5)[1] == pytest.approx(1 / 7, abs=1e-12)
    assert scheme.resume(saved, until=3)["u"][-1] == pytest.approx(0.25, abs=1e-12)
    again = scheme.solve(points=run.points[:2], steps=5)
    assert again.points == pytest.approx(run.points[:7], abs=1e-12)


def test_an_ensemble_has_members_on_both_sides(scheme):
    starts = [{"initial": BELOW}, {"initial": BELOW | {"u": 3}}]
    copy = pickle.loads(pickle.dumps(scheme))  # noqa: S301
    ends = [run["u"][-1] for run in copy.solve_many(starts, tol=1e-6, until=2)]
    assert ends == pytest.approx([0.2, 5], abs=1e-9)


def test_the_section_that_an_error_advises_works():
    declared = group(MOBIUS, ["x[0] = 0", "u[0] = 1", "u[1] - u[0] = x[1] - x[0]"])
    with pytest.raises(ivs.InputError, match="serves this start") as refusal:
        ivs.derive(LAGRANGIAN, declared).solve(initial=BELOW, h=0.01, until=2)
    advised = json.loads(re.search(r'\[".*"\]', str(refusal.value))[0])
    run = ivs.derive(LAGRANGIAN, group(MOBIUS, advised)).solve(initial=BELOW, h=0.01, until=2)
    assert run["u"][-1] == pytest.approx(0.2, abs=1e-12)


def test_a_start_that_the_frame_would_take_out_of_the_domain():
    linear = group([["x", "-u"], ["u", "0"], ["0", "x"]])
    start = {"x": 0, "u": -1, "u_x": 0, "u_xx": 1, "u_xxx": 0}
    scheme = ivs.derive(ivs.Lagrangian("u_xx^(1/3)", "x", "u"), linear)
    assert scheme.solve(initial=start, h=0.01, until=1)["u"][-1] == pytest.approx(-0.5, abs=1e-5)


def test_a_lagrangian_that_is_not_defined_on_the_usual_section():
    scheme = ivs.derive(ivs.Lagrangian("sqrt(-u_x)/(x - u)", "x", "u"), group(MOBIUS))
    run = scheme.solve(initial=BELOW | {"u_x": -0.5}, h=0.01, until=2)
    assert run["u"][-1] == pytest.approx(-1 / 3, abs=1e-12)  # u = (1 − x)/(1 + x)
