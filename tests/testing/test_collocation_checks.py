"""The kit catches collocation schemes that are not what their problem claims."""

import attrs
import pytest

import ivs_core as ivs
from ivs_core.testing.report import run_check
from ivs_core.testing.subject import subject_of


@pytest.fixture(scope="module")
def problem():
    return ivs.get_problem("schwarzian")


def with_scheme(problem, scheme):
    return subject_of(attrs.evolve(problem, schemes={"only": lambda: scheme}), None, 10)


def failure(check, subject):
    outcome = run_check(check, subject)
    assert outcome.status == "failed"
    return outcome.detail


def test_a_scheme_without_the_frame_fails_though_its_default_run_is_right_to_round_off(problem):
    plain = with_scheme(problem, ivs.derive(problem.lagrangian, [], order=8))
    assert "projective goes from" in failure("invariance", plain)
    assert "3 generators" in failure("conservation", plain)
    assert "from the moved solution" in failure("solutions_are_equivariant", plain)
    assert "from the moved solution" in failure("starts_are_equivariant", plain)
    assert run_check("continuous_limit", plain).status == "passed"
    assert run_check("convergence", plain).status == "passed"


def test_a_scheme_that_cannot_run_from_a_moved_start_fails(problem):
    walled = ivs.Lagrangian("u_xx^2 + 1e-30*sqrt(u + 1/100)", "x", ["u"])
    shifts = attrs.evolve(problem, group=ivs.SymbolicAction(["x", "u"], {"b": 0}, ["x", "u + b"]))
    subject = with_scheme(shifts, ivs.derive(walled, [], order=4))
    assert "not from their image" in failure("solutions_are_equivariant", subject)


def test_another_lagrangians_scheme_fails(problem):
    other = with_scheme(problem, ivs.derive(ivs.Lagrangian("u_xx^2", "x", ["u"]), [], order=4))
    assert "the equations give the next derivatives" in failure("continuous_limit", other)


def test_an_order_that_is_claimed_and_not_reached_fails(problem, monkeypatch):
    monkeypatch.setattr(ivs.VariationalScheme, "order", 10)
    assert "claims order 10, and shows" in failure("convergence", subject_of(problem, None, 5))


def test_quantities_that_the_motion_does_not_bear_out_are_caught(problem, monkeypatch):
    plain = ivs.derive(problem.lagrangian, [], order=4)
    monkeypatch.setattr(type(plain), "symmetries", problem.scheme().symmetries)
    assert "when recomputed" in failure("conservation_from_points", with_scheme(problem, plain))
