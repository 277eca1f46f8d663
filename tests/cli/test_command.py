import os
import re
import signal
import subprocess
import sys
import time
import warnings
from importlib.metadata import version
from pathlib import Path

import attrs
import numpy as np
import pytest

import ivs_core as ivs

EXAMPLES = Path(__file__).parents[2] / "examples"
PENDULUM, ERMAKOV = EXAMPLES / "pendulum.toml", EXAMPLES / "ermakov.toml"
COMMAND = [sys.executable, "-m", "ivs_core"]
ENDLESS = ["run", PENDULUM, "--steps", "1e10", "--every", "10000", "--checkpoint", "c.npz"]
posix = pytest.mark.skipif(os.name != "posix", reason="signals and pipes")


def test_a_registered_problem_is_summed_up_written_and_plotted(run):
    printed = run("run", "elastica", "--out", "e.csv", "--out", "e.npz", "--plot", "e.png")
    assert re.search(r"angular_momentum .* exact to round-off", printed)
    assert 1e-4 < float(re.search(r"exact solution: (\S+) in x", printed)[1]) < 2e-3
    assert np.array_equal(ivs.read_points("e.csv", ["x", "u"]), ivs.load("e.npz").points)
    assert Path("e.png").read_bytes().startswith(b"\x89PNG")
    assert sorted(os.listdir()) == ["e.csv", "e.npz", "e.png"]


def test_options_reach_the_library(run):
    changes = ["--set", "g=1.62", "--set", "q=pi/2", "--set", "order=6"]
    run("run", PENDULUM, *changes, "--h", "-1e-2", "--until", "-pi", "--every", 9, "--out", "p.npz")
    scheme = ivs.derive(ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", "q", {"g": 1.62}), order=6)
    initial = {"t": 0, "q": np.pi / 2, "q_t": 0}
    expected = scheme.solve(initial=initial, h=-0.01, until=-np.pi, every=9)
    assert np.array_equal(ivs.load("p.npz").points, expected.points)
    assert "tol = 1e-06" in run("run", PENDULUM, "--tol", "1e-6")

    run("run", "kepler", "--set", "e=1/4", "--option", "order=2", "--steps", 5, "--out", "k.npz")
    problem = ivs.get_problem("kepler", e=0.25)
    expected = problem.solve(problem.scheme(order=2), steps=5)
    assert np.array_equal(ivs.load("k.npz").points, expected.points)


def test_a_table_that_a_run_wrote_starts_another(run):
    run("run", PENDULUM, "--set", "q=2", "--steps", 1, "--out", "start.csv")
    run("run", PENDULUM, "--points", "start.csv", "--out", "again.npz")
    run("run", PENDULUM, "--set", "q=2", "--out", "whole.npz")
    np.testing.assert_allclose(
        ivs.load("again.npz").points, ivs.load("whole.npz").points, atol=1e-9
    )


def test_the_exact_solution_is_used_only_where_the_points_start_on_it(run, monkeypatch):
    def one_curve(solution):
        return np.column_stack([solution["x"], np.sqrt(1 + solution["x"] ** 2)])

    problem = attrs.evolve(ivs.get_problem("ermakov"), exact=one_curve)
    monkeypatch.setattr("ivs_core.registry.lookup.get_problem", lambda _: problem)
    assert "exact solution: " in run("run", "ermakov", "--points", EXAMPLES / "ermakov-start.csv")
    Path("off.csv").write_text("x,u\n0,2\n0.01,2\n")
    assert "exact solution" not in run("run", "ermakov", "--points", "off.csv", "--steps", 9)


def test_a_failed_step_keeps_the_points_so_far(run):
    printed = run(
        "run", "elastica", "--scheme", "free", "--out", "f.csv", "--plot", "f.svg", status=1
    )
    kept = len(ivs.read_points("f.csv", ["x", "u"]))
    assert f"{kept} points, failed" in printed
    assert re.search(r"ivs: error: Step \d+ failed", printed)
    assert "<svg" in Path("f.svg").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("default::ivs_core.IVSWarning")
def test_a_warning_is_one_line(run):
    Path("p.toml").write_text(PENDULUM.read_text().replace("g = 9.81", "g = 9.81\nk = 1"))
    printed = run("run", "p.toml")
    cause = "No formula uses the parameter k. Check its spelling, or remove it."
    assert printed.endswith(f"\nivs: warning: p.toml, line 11: {cause}\n")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "Name a problem"),
        (["elastika"], "Did you mean 'elastica'"),
        (["absent.toml"], "Cannot read absent.toml"),
        (["run.npz"], "ivs run --resume run.npz"),
        (["elastica", "--set", "mu"], "NAME=VALUE"),
        (["elastica", "--set", "mu=0,5"], "must be a number"),
        (["elastica", "--set", "mu=nan"], "must be finite"),
        (["elastica", "--set", "alpa=1"], "Did you mean 'alpha'"),
        (["kepler", "--set", "order=4"], "use --option order="),
        (["kepler", "--set", "until=4"], "use --until"),
        (["se2"], "the name of a group"),
        (["kepler", "--untl", "4"], r"Did you mean --until\?\nSee `ivs run --help`"),
        (["kepler", "--e", "0.5"], "write --set NAME=VALUE"),
        (["elastica", "--scheme", "fre"], "Did you mean 'free'"),
        ([PENDULUM, "--option", "ordre=2"], "Did you mean 'order'"),
        ([PENDULUM, "--steps", "2.5"], "--steps must be a whole number"),
        ([PENDULUM, "--steps", "1", "--until", "1"], "not allowed with"),
        ([PENDULUM, "--h", "0"], "other than 0"),
        ([PENDULUM, "--until", "inf"], "--until must be a finite"),
        ([PENDULUM, "--steps", "1e13"], "pendulum.toml: .*every="),
        ([PENDULUM, "--set", "group=se2"], "pendulum.toml: "),
        ([ERMAKOV, "--h", "0.1"], "read off its `points`"),
        ([ERMAKOV, "--points", "three.csv"], "three.csv: .*from 2 points, and this file has 3"),
        ([ERMAKOV, "--points", "three.csv", "--out", "three.csv"], "would replace"),
        (["absent.toml", "--out", "no/run.csv"], "there is no folder no"),
        (["absent.toml", "--plot", "run.doc"], "must end in .png"),
        (["absent.toml", "--checkpoint", "run.csv"], "must end in .npz"),
    ],
)
def test_bad_input_exits_2_with_its_cause(run, words, cause):
    Path("three.csv").write_text("x,u\n0,1\n1,2\n2,3\n")
    assert re.search(cause, run("run", *words, status=2))
    assert os.listdir() == ["three.csv"]


def test_a_write_that_fails_exits_1(run, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    run("run", PENDULUM)
    monkeypatch.setattr(os, "fsync", full)
    assert "No space left on device: 'p.csv'" in run("run", PENDULUM, "--out", "p.csv", status=1)


@pytest.mark.parametrize("problem", [PENDULUM, EXAMPLES / "kepler.toml", "elastica"])
def test_the_same_command_resumes_its_run(run, problem):
    run("run", problem, "--every", 3, "--steps", 50, "--checkpoint", "c.npz")
    run("run", problem, "--every", 3, "--steps", 120, "--out", "whole.csv")
    run("run", problem, "--every", 3, "--steps", 120, "--resume", "c.npz", "--out", "resumed.csv")
    run("run", "--steps", 120, "--resume", "c.npz", "--out", "alone.csv")
    assert len({Path(f"{name}.csv").read_text() for name in ("whole", "resumed", "alone")}) == 1


def test_another_command_does_not(run):
    run("run", PENDULUM, "--until", 0.105, "--out", "c.npz")
    for words, cause in [
        ([PENDULUM, "--set", "order=2"], "another scheme"),
        ([PENDULUM, "--set", "g=1"], "with g = 9.81, and this command has 1"),
        ([PENDULUM, "--set", "q=2"], "the start q = 1"),
        ([PENDULUM, "--set", "q_t=2"], "the start q_t"),
        ([PENDULUM, "--h", 0.02], "with h = 0.01"),
        ([PENDULUM, "--every", 2], "with every = 1"),
        (["--steps", 9], "has 10 steps already"),
        (["--steps", 20, "--h", 1], "Leave out --h"),
        ([], "Say where"),
    ]:
        assert cause in run("run", "--resume", "c.npz", *words, status=2)


def test_derive_prints_text_or_latex(run):
    scheme = ivs.read_problem(ERMAKOV).scheme()
    assert run("derive", ERMAKOV) == scheme.describe() + "\n"
    assert run("derive", ERMAKOV, "--latex") == scheme.describe(latex=True) + "\n"
    assert run("derive", "ermakov", "--scheme", "standard").count("0 = ") == 2
    assert "mean 'frozen-multiplier'?" in run("derive", "elastica", "--scheme", "frozen", status=2)


def test_the_version_is_the_package_s(run):
    assert run("--version") == f"ivs {version('ivs')}\n"


def test_the_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "new-plugin" in done.stdout
    assert "argparse" in done.stderr
    assert not re.search(r"\| +(numpy|sympy|scipy|matplotlib|llvmlite|pluggy)", done.stderr)


def test_a_terminal_without_greek_gets_it_spelt_out():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert b"Deltax[" in subprocess.check_output([*COMMAND, "derive", ERMAKOV], env=environment)


@posix
def test_a_closed_pipe_loses_no_file(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, "run", PENDULUM, "--out", tmp_path / "p.csv"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
    assert len(ivs.read_points(tmp_path / "p.csv", ["t", "q"])) == 1001


def wait_for(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.0002)


def assert_part_of_the_whole_run(path):
    saved, problem = ivs.load(path), ivs.read_problem(PENDULUM)
    whole = problem.solve(steps=saved.stats["steps"] + 20_000, every=10_000)
    assert np.array_equal(problem.scheme().resume(saved, steps=20_000).points, whole.points)


@posix
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM"])
def test_an_interrupted_run_writes_its_points(stop, tmp_path):
    with subprocess.Popen(
        [*COMMAND, *ENDLESS, "--checkpoint-seconds", "0", "--out", "p.npz"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A shell starts a background job, such as the tests, with SIGINT ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_for((tmp_path / "c.npz").exists, process)
            process.send_signal(getattr(signal, stop))
            out, err = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 130
    assert b"points, interrupted" in out
    assert re.fullmatch(rb"ivs: interrupted after \d+ points\n", err)
    assert_part_of_the_whole_run(tmp_path / "p.npz")


@posix
def test_a_run_killed_in_mid_write_leaves_its_last_checkpoint(tmp_path):
    def stopped_in_a_write():
        if not any(tmp_path.glob(".ivs-*")):
            return False
        process.send_signal(signal.SIGSTOP)
        os.waitpid(process.pid, os.WUNTRACED)
        if not (caught := any(tmp_path.glob(".ivs-*"))):
            process.send_signal(signal.SIGCONT)
        return caught

    with subprocess.Popen(
        [*COMMAND, *ENDLESS, "--checkpoint-seconds", "0"], cwd=tmp_path
    ) as process:
        try:
            wait_for((tmp_path / "c.npz").exists, process)
            wait_for(stopped_in_a_write, process)
        finally:
            process.kill()
    assert any(tmp_path.glob(".ivs-*"))
    assert ivs.load(tmp_path / "c.npz").status == "running"
    assert_part_of_the_whole_run(tmp_path / "c.npz")


@posix
@pytest.mark.parametrize(("signals", "left"), [(1, ["p.csv"]), (2, [])])
def test_one_signal_lets_the_files_be_finished_and_two_abandon_them(
    run, monkeypatch, signals, left
):
    def signalled(descriptor):
        for _ in range(0 if os.path.exists("p.csv") else signals):
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr("ivs_core.cli.run.signals._SECONDS_OF_ECHO", 0)
    monkeypatch.setattr(os, "fsync", signalled)
    printed = run("run", PENDULUM, "--steps", 5, "--out", "p.csv", status=130)
    assert os.listdir() == left
    assert ("wrote p.csv" in printed) == bool(left)


def test_the_points_and_the_state_are_saved_when_the_tables_do_not_fit(run, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    with monkeypatch.context() as patch:
        patch.setattr("ivs_core.runs.record.Record.table", exhausted)
        with warnings.catch_warnings():
            warnings.simplefilter("always")
            printed = run("run", PENDULUM, "--steps", 5, "--out", "p.npz", "--out", "p.csv")
    assert "not enough memory to measure" in printed
    assert "wrote p.npz, p.csv" in printed
    problem, saved = ivs.read_problem(PENDULUM), ivs.load("p.npz")
    whole = problem.solve(steps=9)
    assert np.array_equal(problem.scheme().resume(saved, steps=4).points, whole.points)
    assert np.array_equal(saved["q_t"], whole["q_t"][:6])
    assert np.array_equal(ivs.read_points("p.csv", ["t", "q"]), saved.points)


ROD = EXAMPLES / "rod.toml"


def test_a_run_to_a_length_is_resumed_bit_for_bit(run):
    run("run", ROD, "--length", "3*pi", "--out", "whole.npz")
    whole = ivs.load("whole.npz")
    assert whole.lengths[-1] == pytest.approx(3 * np.pi, abs=1e-13)
    run("run", ROD, "--length", 2.1, "--out", "part.npz")
    for problem in ([ROD], []):
        run("run", *problem, "--resume", "part.npz", "--length", "3*pi", "--out", "rest.npz")
        assert np.array_equal(ivs.load("rest.npz").points, whole.points)

    again = ["run", ROD, "--resume", "part.npz"]
    assert "the start u_xxx" in run(*again, "--set", "u_xxx=0.1", status=2)
    assert "h = 0.25" in run(*again, "--h", -0.25, status=2)
    assert "length" in run(*again, "--length", 1, status=2)
    assert "--points cannot" in run("run", ROD, "--points", "any.csv", status=2)


def test_a_file_that_is_named_without_its_ending_is_offered(run):
    Path("swing.toml").touch()
    assert "write swing.toml" in run("run", "swing", status=2)
