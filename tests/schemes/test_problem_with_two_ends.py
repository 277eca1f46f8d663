"""A plugin's problem whose default run is a curve between two ends."""

import attrs
import numpy as np
import pytest

import ivs_core as ivs
from ivs_core.testing import run_checks

ENDS = {"start": {"t": 0, "q": 0}, "end": {"t": 1, "q": "top"}, "parameters": {"top": 2}}
FALL = ivs.Lagrangian("q_t^2/2 - g*q", "t", ["q"], {"g": 1})


@pytest.fixture(scope="module")
def throw():
    def exact(solution):
        t, values = solution["t"], solution.parameters
        return np.column_stack([t, values["top"] * t + values["g"] * t * (1 - t) / 2])

    schemes = {"variational": lambda: ivs.derive(FALL, [], order=4)}
    return ivs.Problem("throw", "", {}, FALL, None, schemes, lambda: ENDS, exact)


def test_it_solves_and_keeps_the_parameters_that_are_not_overridden(throw):
    solution = throw.solve(parameters={"g": 3}, steps=4)
    assert throw.has_two_ends and solution.parameters == {"g": 3, "top": 2}
    np.testing.assert_allclose(solution.points, throw.exact(solution), atol=1e-13)


@pytest.mark.parametrize(
    "key", ["h", "until", "every", "events", "initial", "points", "checkpoint"]
)
def test_the_keywords_of_a_run_are_refused(throw, key):
    with pytest.raises(ivs.InputError, match=f"two ends takes no `{key}`"):
        throw.solve(**{key: 1})


def test_what_cannot_work_says_why(throw):
    with pytest.raises(ivs.InputError, match="Did you mean 'guess'"):
        throw.solve(gues={})
    with pytest.raises(ivs.InputError, match="cannot solve between two ends"):
        attrs.evolve(throw, schemes={"own": object}).solve()
    with pytest.raises(ivs.InputError, match="A study varies the step h"):
        ivs.convergence_study(throw, [0.1, 0.05])


def test_ends_replace_a_whole_run_from_one_end(throw):
    run = {"initial": {"t": 0, "q": 0, "q_t": 1}, "h": 0.1, "steps": 5}
    dropped = attrs.evolve(throw, start=lambda h=None: run)
    assert not dropped.has_two_ends and dropped.keywords(**ENDS) == ENDS
    with pytest.raises(ivs.InputError, match="needs `start` too"):
        dropped.solve(end={})


def test_a_number_called_end_stays_a_keyword_of_solve(throw):
    assert attrs.evolve(throw, start=lambda: {"end": 10, "every": 2}).keywords(end=5)["every"] == 2


def test_the_kit_solves_it_and_skips_the_checks_of_runs(throw):
    outcomes = run_checks(throw, examples=5)
    assert outcomes.pop("run_finishes").status == "passed"
    assert {each.status for each in outcomes.values()} == {"skipped"}
    assert "two ends" in outcomes["convergence"].detail
