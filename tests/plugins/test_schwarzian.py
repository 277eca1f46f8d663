"""Functions of constant Schwarzian derivative, against closed forms."""

import numpy as np
import pytest

import ivs_core as ivs


@pytest.fixture(scope="module")
def problem():
    return ivs.get_problem("schwarzian")


@pytest.mark.parametrize(
    ("derivatives", "function"),
    [
        ((0, 1, 0, 2), np.tan),
        ((0, 1, 0, -2), np.tanh),
        ((1, 1, 1, 1), np.exp),
        ((1, -1, 2, -6), lambda x: 1 / (1 + x)),
    ],
)
def test_the_run_and_the_exact_solution_follow_any_start(problem, derivatives, function):
    initial = dict(zip(("x", "u", "u_x", "u_xx", "u_xxx"), (0, *derivatives), strict=True))
    run = problem.solve(initial=initial)
    assert run["u"] == pytest.approx(function(run["x"]), abs=1e-11)
    assert problem.exact(run)[:, 1] == pytest.approx(function(run["x"]), abs=1e-13)
