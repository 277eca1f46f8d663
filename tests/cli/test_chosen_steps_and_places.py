"""The command on the mesh "auto" and with `--at`, against a pendulum's closed form."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import ellipj

import ivs_core as ivs

EXAMPLES = Path(__file__).parents[2] / "examples"
SWING = EXAMPLES / "swing.toml"


@pytest.fixture
def run(run):
    Path("open.toml").write_text(SWING.read_text().replace('at = "0, 0.1, ..., 10"', "until = 3"))
    return run


def error(path):
    t, q = ivs.read_points(path, ["t", "q"]).T
    _, cn, dn, _ = ellipj(9.81**0.5 * t, np.sin(0.5) ** 2)
    return np.abs(q - 2 * np.arcsin(np.sin(0.5) * cn / dn)).max()


def test_the_flags_reach_a_run_that_derive_describes(run):
    printed = run("run", "open.toml", "--max-step", "1/8", "--at", "0,pi/4,...,3", "--out", "p.csv")
    assert "5 points" in printed and "to 0.125" in printed and error("p.csv") < 1e-14
    assert "order 16" in run("derive", "open.toml")
    assert "order 16" not in run("derive", "open.toml", "--option", "order=2")
    assert "30 steps with h = 0.1" in run("run", "open.toml", "--h", 0.1)
    both = ["run", "open.toml", "--h", 0.1, "--tol", 1e-6]
    assert "steps of 0.1 to" in run(*both, "--option", "mesh=auto")
    assert "not allowed with --h" in run(*both, status=2)


def test_a_run_with_chosen_steps_is_resumed_bit_for_bit(run):
    run("run", "open.toml", "--until", 1, "--checkpoint", "c.npz")
    run("run", "open.toml", "--out", "whole.csv")
    for words in (["open.toml"], ["--until", 3]):
        run("run", *words, "--resume", "c.npz", "--out", "rest.csv")
        assert Path("rest.csv").read_text() == Path("whole.csv").read_text()
    again = ["run", "open.toml", "--resume", "c.npz"]
    assert "with max_step = inf" in run(*again, "--max-step", 1, status=2)
    assert "keeps its steps" in run(*again, "--at", 2, status=2)


def test_a_run_that_an_earlier_release_saved_goes_on_at_order_2(run):
    problem = ivs.read_problem("open.toml")
    problem.solve(problem.scheme(), until=1).save("old.npz")
    assert "with h = " in run("run", "open.toml", "--resume", "old.npz", "--until", 1)


def test_a_run_with_places_is_resumed_from_its_checkpoint(run):
    run("run", SWING, "--at", "0,0.1,...,4", "--until", 4.05, "--checkpoint", "c.npz")
    for words in ([SWING], ["--at", "4.1,4.2,...,10"]):
        run("run", *words, "--resume", "c.npz", "--out", "rest.csv", "--out", "rest.npz")
        np.testing.assert_allclose(ivs.load("rest.npz")["t"], np.linspace(0, 10, 101), 1e-15)
        assert error("rest.csv") < 1e-13
    assert "101 points, finished" in run("run", SWING, "--resume", "rest.npz")
    for words, cause in [
        (["open.toml"], "this command has none"),
        ([SWING, "--set", "q=2"], "the start q = 1"),
        (["--at", "0.05,5"], "has passed 0.05"),
    ]:
        assert cause in run("run", *words, "--resume", "c.npz", status=2)


def test_places_are_lengths_on_a_curve_that_ends_at_one(run):
    rod = ["run", EXAMPLES / "rod.toml"]
    run(*rod, "--at", "1,2", "--length", 2, "--out", "part.npz")
    run(*rod, "--at", "1,2,...,5", "--length", 5, "--resume", "part.npz", "--out", "rest.npz")
    rest, angle = ivs.load("rest.npz"), 2 * ellipj(np.arange(1, 6), 0.5)[3]
    np.testing.assert_allclose(rest.tangents @ [1, 1j], np.exp(1j * angle), atol=1e-8)
    assert max(ivs.linf_error(rest, ivs.read_problem(rod[1]).solve()).values()) < 1e-12


def test_no_error_is_claimed_for_a_run_that_has_not_kept_its_start(run):
    assert "exact solution" in run("run", "pendulum", "--at", "0,1")
    assert "exact solution" not in run("run", "pendulum", "--at", "1")
