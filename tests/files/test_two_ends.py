"""Problem files with [start] and [end], and the command on them."""

import math
from pathlib import Path

import numpy as np
import pytest

import ivs_core as ivs
from ivs_core.cli import main

# A string under tension, on springs: u'' = k²u.
STRING = """\
lagrangian = "u_x^2/2 + k^2*u^2/2"
independent = "x"
dependent = ["u"]
group = []
order = 8
steps = 8

[parameters]
k = 1
height = 2

[start]
x = 0
u = 0

[end]
x = 1
u = "height"
"""
BEAM = STRING.replace("u_x^2", "u_xx^2")
ENDS = {"start": {"x": 0, "u": 0}, "end": {"x": 1, "u": "height"}}
ROWS = [[0, 0], [0.5, 2], [1, 2]]


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(text=STRING, **changes):
        Path("string.toml").write_text(text, "utf-8")
        return ivs.read_problem("string.toml", **changes)

    return read


@pytest.fixture
def run(read, capsys):
    read()

    def run(words, status=0):
        returned = main(["run", *words.split()])
        printed = "".join(capsys.readouterr())
        assert returned == status, printed
        return printed

    return run


def test_a_parameter_of_an_end_can_be_overridden_and_followed(read):
    problem = read()
    solution = problem.solve(parameters={"height": 3})
    np.testing.assert_allclose(solution["u"], 3 * np.sinh(solution["x"]) / math.sinh(1), atol=1e-12)
    branch = problem.scheme().follow(solution, "height", between=(3, 4))
    assert branch.solutions[-1]["u"][-1] == pytest.approx(4)


@pytest.mark.parametrize(
    ("old", "new", "differences"),
    [
        ("[end]", "[END]", {}),
        ("x = 1", 'X = "1"', {}),
        ("steps = 8", "steps = 8\ntol = 1e-9\nlength = 1", {"tol": 1e-9, "length": 1}),
        ("x = 1", 'x = 1\nlength = "k"\nend_cost = "u\'"', {"length": "k", "end_cost": "u'"}),
        (
            'x = 1\nu = "height"',
            '[integrals]\n"height*u" = 1',
            {"end": {}, "integrals": {"height*u": 1}},
        ),
        ("u = 0", "u' = 1", {"start": {"x": 0, "u_x": 1}}),
        ("u = 0", 'Tangent = [1, "k"]', {"start": {"x": 0, "tangent": [1, "k"]}}),
        ("[end]", '[guess]\nU = "k*x"\n[end]', {"guess": {"u": "k*x"}}),
        ("[end]", "[guess]\n[end]", {}),
    ],
)
def test_the_keys_become_those_of_solve_between(read, old, new, differences):
    assert read(BEAM.replace(old, new)).keywords() == {**ENDS, "steps": 8, **differences}


def test_a_guess_of_points(read):
    Path("rough.csv").write_text("u,x\n0,0\n2,0.5\n2,1\n")
    for text in (
        f"guess = {ROWS}\n{STRING}",
        f'guess = "rough.csv"\n{STRING}',
        STRING + '[guess]\npoints = [[0, 0], [0.5, "height"], [1, 2]]',
    ):
        assert read(text).keywords()["guess"].tolist() == ROWS


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("steps = 8", "h = 0.1", "line 6: .* takes no `h`. The steps must fit"),
        ("steps = 8", "until = 1", "line 6: .* takes no `until`"),
        ("steps = 8", "every = 2", "line 6: .* takes no `every`"),
        ("steps = 8", 'events = ["u"]', "line 6: .* takes no `events`"),
        ("steps = 8", f"points = {ROWS}", "line 6: .* takes no `points`.*`guess`"),
        ("steps = 8", 'checkpoint = "c.npz"', "line 6: .* takes no `checkpoint`"),
        ("[start]", "[initial]", "line 12: .* takes no `initial`"),
        ("x = 1", "h = 1", "line 17: .* takes no `h`"),
        ("steps = 8", "steps = 1", "line 6: steps must be a whole number from 2"),
        ("steps = 8", "length = 0", "line 6: length must be positive"),
        ("steps = 8", 'end_cost = "u_x"', "line 6: .*end_cost may hold only x, u"),
        ("steps = 8", 'guess = "x^2"', r"line 6: There is no file .*under \[guess\]"),
        ("steps = 8", "integrals = 3", r'line 6: .*not 3\. Write \[integrals\] .*"integrand"'),
        ("steps = 8", "length = 1\nend.length = 1", "line .*given twice"),
        ("[start]\nx = 0\nu = 0", "", r"line 14: \[end\] needs \[start\] too"),
        ("[start]", "[strat]", "line 12: .*Did you mean 'start'"),
        ("k = 1", "k = 1\nlength = 1", "line 10: No formula uses length.*above the first"),
        ("x = 1", "tol = 1e-9", "line 17: .*above the first"),
        ("x = 1", "cost = 1", "line 17: .*Did you mean 'end_cost'"),
        ("x = 1", "x = 1\nX = 1", "line 18: .*given twice"),
        ("x = 1", 'x = "1/(k - 1)"', "line 17: x must be a finite"),
        ("x = 1", "x = \"__import__('os')\"", "line 17: Cannot read"),
        ("x = 1", "u_x = 1", "line 17: There are too many conditions"),
        ("x = 1", "tangent = [1, 0]", "line 17: There are too many conditions"),
        ("[end]", "[integrals]\nu^2 = 1\n[end]", "line 17: .*A formula as a key needs quotes"),
        ("[end]", '[integrals]\n"v^2" = 1\n[end]', "line 17: Cannot read integral 1"),
        ("[end]", "[integrals]\ntol = 1\n[end]", "line 17: .*above the first"),
        ("[end]", '[guess]\nv = "x"\n[end]', "line 17: There is no dependent variable 'v'"),
        ("[end]", '[guess]\nu = "u"\n[end]', "line 17: Cannot read the guess of u"),
        ("[end]", f'[guess]\nu = "x"\npoints = {ROWS}\n[end]', "line 18: .*`points` alone"),
    ],
)
def test_a_fault_names_the_line_and_the_cause(read, old, new, message):
    with pytest.raises(ivs.InputError, match=rf"string\.toml, {message}"):
        read(STRING.replace(old, new))


def test_changes_replace_and_add_entries(read):
    text = BEAM + 'length = 1\n[integrals]\n"u + x" = 1'
    changes = {"start.u'": 1, "end.x": 2, "guess.u": "x", "integrals.u+x": 0.5, "length": 2}
    assert read(text, **changes).keywords() == {
        "start": {"x": 0, "u": 0, "u_x": 1},
        "end": {"x": 2, "u": "height"},
        "length": 2,
        "steps": 8,
        "integrals": {"u + x": 0.5},
        "guess": {"u": "x"},
    }
    with pytest.raises(ivs.InputError, match=r"Set start\.u or end\.u\."):
        read(u=1)
    with pytest.raises(ivs.InputError, match="length is given twice"):
        read("length = 1\n" + text)


def test_steps_replace_the_tolerance_and_a_tolerance_keeps_the_steps(read):
    text = STRING.replace("steps = 8", "tol = 1e-6")
    assert read(text, steps=4).keywords() == read(text).keywords(steps=4) == {**ENDS, "steps": 4}
    both = {**ENDS, "steps": 8, "tol": 1e-9}
    assert read(tol=1e-9).keywords() == read(text, tol=1e-9, steps=8).keywords() == both


@pytest.mark.parametrize("name", ["start", "end", "end_cost", "integrals", "guess"])
def test_a_run_from_one_end_may_have_a_parameter_of_a_keys_name(read, name):
    top = STRING[: STRING.index("[start]")].replace("height", name)
    text = top + "[initial]\nx = 0\nu = 0\nu_x = 1"
    with pytest.warns(ivs.IVSWarning, match=f"No formula uses the parameter {name}"):
        assert read(text, **{name: 5}).parameters[name] == 5


def test_a_run_from_one_end_refuses_the_keys_of_two(read):
    with pytest.raises(ivs.InputError, match="line 1: `end_cost` belongs to a problem with two"):
        read('end_cost = "height*u"\n' + STRING[: STRING.index("[start]")])


def test_the_command_writes_a_curve_that_is_a_guess_and_no_run_to_resume(run):
    changes = "--set end={} --set end_cost=-height*u --steps 6 --length 2"
    assert "index 0" in run(f"string.toml {changes} --out s.csv --out s.npz")
    x, u = ivs.read_points("s.csv", ["x", "u"]).T
    np.testing.assert_allclose(x, np.linspace(0, 2, 7), atol=1e-14)
    np.testing.assert_allclose(u, 2 * np.sinh(x) / math.cosh(2), atol=1e-9)
    assert "tol = 1e-11" in run("string.toml --set guess=s.npz --tol 1e-11")
    assert "takes no --resume" in run("--resume s.npz", status=2)


def test_the_command_writes_the_last_iterate_of_a_failure(run):
    free = "--set k=0 --set start={x=0} --set end={x=1} --set end_cost=height*u"
    printed = run(f"string.toml {free} --out last.npz --plot last.svg", status=1)
    assert "wrote last.npz, last.svg" in printed
    assert "error: The ends do not determine the curve" in printed and "`solution`" not in printed
    assert ivs.load("last.npz").status == "failed"


@pytest.mark.parametrize(
    "option",
    ["--h 1", "--until 1", "--every 2", "--points p.csv", "--checkpoint c.npz", "--resume c.npz"],
)
def test_the_command_refuses_the_options_of_a_run(run, option):
    assert f"takes no {option.split()[0]}. " in run(f"string.toml {option}", status=2)
