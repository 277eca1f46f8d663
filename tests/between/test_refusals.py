"""Problems with no solution, or with many, and curves that are not resolved."""

import pickle

import numpy as np
import pytest

import ivs_core as ivs
from curves import elastica
from two_ends import (
    ARC,
    CLAMP,
    SUPPORTS,
    ZERO_ENDS,
    bratu,
    cantilever,
    chain,
    graph,
    oscillator,
    rod,
    sphere,
)

POLE = {"t": 0, "x": 1, "y": 0, "z": 0}
PIN = {"x": 0, "u": 0}


@pytest.mark.parametrize(
    ("scheme", "keywords", "message"),
    [
        (bratu, {"start": CLAMP, "end": {"x": 1}}, "too many conditions: the start gives u_x"),
        (bratu, {"start": PIN, "end": {"tangent": (1, 0)}}, "too many conditions"),
        (rod, {"start": CLAMP | {"tangent": (1, 0)}, "end": PIN}, "both a tangent and u_x"),
        (chain, SUPPORTS | {"length": 3}, "length is the advance in x"),
        (rod, {"start": CLAMP, "end": {}}, "too few conditions"),
        (rod, SUPPORTS | {"length": 1}, "farther apart"),
        (rod, SUPPORTS | {"length": 2}, "just as far apart"),
        (chain, SUPPORTS | {"integrals": {ARC: 1.5}}, "lie 2 apart"),
        (chain, SUPPORTS | {"integrals": {"sqrt(4 + u_x^2)": 3}}, "lie 4 apart"),
        (chain, SUPPORTS | {"integrals": {"u_xx^2": 1}}, "higher derivative"),
        (sphere, {"start": POLE, "end": POLE | {"t": 1, "y": 1}}, "end violates the constraint"),
        (bratu, {"start": {"x": 0, "v": 0}, "end": PIN}, "no start value 'v'"),
        (bratu, {"start": None, "end": PIN}, "as a dict"),
        (rod, {"start": PIN | {"tangent": (0, 0)}, "end": {"x": 1}}, "tangent is zero"),
        (rod, {"start": PIN | {"tangent": 1}, "end": {"x": 1}}, r"direction \(dx, du\)"),
        (bratu, ZERO_ENDS | {"end_cost": "u_x"}, "end_cost may hold only x, u"),
        (bratu, ZERO_ENDS | {"end_cost": "__import__('os')"}, "Cannot read end_cost"),
        (bratu, ZERO_ENDS | {"parameters": {"K": 2}}, "Did you mean 'k'"),
        (bratu, ZERO_ENDS | {"steps": 1}, "from 2"),
        (bratu, ZERO_ENDS | {"steps": 10**12}, "more memory"),
        (bratu, {"start": PIN, "end": PIN}, "Both ends have x = 0"),
        (bratu, ZERO_ENDS | {"tol": 0}, "positive"),
        (bratu, ZERO_ENDS | {"guess": {"u": "log(-x - 1)"}}, "leaves the domain"),
        (bratu, ZERO_ENDS | {"guess": [[0, 0], [2, 1], [1, 0]]}, "turns back"),
    ],
)
def test_bad_input_is_named(scheme, keywords, message):
    with pytest.raises(ivs.InputError, match=message):
        scheme().solve_between(**keywords)


@pytest.mark.parametrize(
    ("scheme", "keywords", "message"),
    [
        (rod, {"start": PIN, "end": {}, "length": 1}, "symmetry of 'angular_momentum'"),
        (lambda: graph("u_x^2/2", 4), {"start": {"x": 0}, "end": {"x": 1}}, "of 'momentum'"),
        (lambda: graph("u_x^2/2", 4), {"start": {"u": 0}, "end": {"u": 1}}, "of 'energy'"),
        (sphere, {"start": POLE, "end": POLE | {"t": 1, "x": -1}}, "'angular momentum x'"),
        (
            rod,
            {"start": {"u": 0, "u_x": 0}, "end": {}, "length": 1, "end_cost": "-u"},
            "of 'momentum_x'",
        ),
        (oscillator, {"start": PIN, "end": {"x": np.pi, "u": 0}}, "conjugate point"),
        (bratu, ZERO_ENDS | {"parameters": {"k": 4}}, "did not converge"),
    ],
)
def test_a_failure_hands_back_its_last_iterate(scheme, keywords, message):
    with pytest.raises(ivs.ConvergenceError, match=message) as caught:
        scheme().solve_between(**keywords, steps=6)
    last = pickle.loads(pickle.dumps(caught.value)).solution  # noqa: S301
    assert last.status == "failed" and len(last.points) == 7 and np.isfinite(last.points).all()


def test_a_symmetry_that_leaves_the_curve_alone_makes_no_family():
    assert not graph("u_x^2/2", 4).solve_between(**ZERO_ENDS)["u"].any()
    start = {"x": 0, "u": 0, "v": 0, "tangent": (1, 0, 0)}
    sol = elastica("space").solve_between(start=start, end={}, length=1, steps=2)
    assert np.allclose(sol.points[-1], [1, 0, 0])


def test_too_few_steps_are_told():
    with pytest.warns(ivs.IVSWarning, match="2 steps do not resolve"):
        sol = cantilever(300, order=4, steps=2)
    assert "do not resolve" in sol.summary()


def test_a_tolerance_below_roundoff_is_told():
    with pytest.warns(ivs.IVSWarning, match="round-off"):
        sol = cantilever(10, tol=1e-20)
    assert sol.stats["error"] < 1e-13


def test_a_discrete_lagrangian_is_refused_with_the_reason():
    own = ivs.StencilLagrangian("(u[1] - u[0])^2/(x[1] - x[0])", "x", ["u"])
    with pytest.raises(ivs.InputError, match="does not tell the derivatives at an end"):
        ivs.derive(own, []).solve_between(**ZERO_ENDS)


def test_only_such_a_curve_has_an_action_and_only_a_run_goes_on():
    run = bratu().solve(initial={"x": 0, "u": 0, "u_x": 0}, h=0.1, steps=2)
    with pytest.raises(ivs.InputError, match="solve_between"):
        _ = run.index
    with pytest.raises(ivs.InputError, match="solve_between"):
        bratu().follow(run, "k", between=(0, 2))
    with pytest.raises(ivs.InputError, match="cannot be resumed"):
        bratu().resume(bratu().solve_between(**ZERO_ENDS), steps=1)
