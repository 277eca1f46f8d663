"""Problem files with forces, measured functions and kinks, as the command and the library read."""

from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import CubicSpline, PchipInterpolator

import ivs_core as ivs

TIMES, VALUES = [0, 1, 2, 3, 4], [1, 1.2, 1.7, 2, 2.1]
ROWS = "0,1\n1,1.2\n2,1.7\n3,2\n4,2.1\n"
SPRING = """
lagrangian = "x_t^2/2 - k(t)*x^2/2"
independent = "t"
dependent = ["x"]
until = 1

[functions]
k = "k.csv"

[initial]
x = 1
x_t = 0
"""
FREE = 'lagrangian = "q_t^2/2"\nindependent = "t"\ndependent = ["q"]\n'


@pytest.fixture
def read(tmp_path):
    def read(text, table=ROWS, /, **changes):
        (tmp_path / "k.csv").write_text(table)
        (tmp_path / "p.toml").write_text(text)
        return ivs.read_problem(tmp_path / "p.toml", **changes)

    return read


def spring(k):
    return ivs.Lagrangian("x_t^2/2 - k(t)*x^2/2", "t", "x", functions={"k": k})


@pytest.mark.parametrize(
    ("entry", "table"),
    [
        ('"k.csv"', ROWS),
        ('"k.csv"', "Run,7\ntime (s),stiffness\n" + ROWS),
        ('"k.csv"', "# from the lab\n" + ROWS.replace(",", " ")),
        ('"k.csv"', "k (N/m);t\n2,1;4\n2;3\n1,7;2\n1,2;1\n1;0\n"),
        (
            '{file = "k.csv", columns = ["time (s)", "F"]}',
            "time (s),F,n\n" + ROWS.replace("\n", ",a\n"),
        ),
        ('{file = "k.csv", columns = [1, 3]}', ROWS.replace(",", ",9,")),
        ('[[0, 1], [1, "6/5"], [2, 1.7], [3, 2], [4, 2.1]]', ""),
    ],
)
def test_the_forms_of_a_function(read, entry, table):
    assert read(SPRING.replace('"k.csv"', entry), table).lagrangian == spring((TIMES, VALUES))


def test_interpolations(read):
    text = SPRING.replace("[functions]\nk =", "[functions.k]\ninterpolation = 'pchip'\nfile =")
    assert read(text).lagrangian == spring(PchipInterpolator(TIMES, VALUES))
    linear = read(text.replace("pchip", "linear")).lagrangian.functions["k"]
    np.testing.assert_allclose(linear([0.5, 1.5]), [1.1, 1.45])


@pytest.mark.parametrize(
    ("text", "table", "message"),
    [
        (SPRING, "t,k\n0,#DIV/0!\n1,2\n2,3\n", r"k.csv, line 2: column 2 is '#DIV"),
        (SPRING, ROWS.replace(",", ",9,"), "3 columns. Say which two"),
        (SPRING, "t,a,b\n0,1,\n1,2,\n", "3 columns. Say which two"),
        (SPRING, "stiffness,Time (s)\n" + ROWS, "which column is the argument"),
        (SPRING, ROWS + "4,3\n", "4.0 is repeated"),
        (SPRING.replace('"k.csv"', '"1 + t"'), "", "line 8: There is no file"),
        (SPRING.replace('"k.csv"', '{file = "k.csv", interpolation = 1}'), ROWS, '"pchip"'),
        (SPRING.replace("[initial]", "h = 0.1\n[initial]"), ROWS, "move it up"),
        (FREE + '[forces]\nq = "1"\ndissipation = "q_t^2"', "", "line 6.*move it up"),
        (FREE + '[forces]\n\nq = "2q"', "", "line 6.*the force on q"),
        (FREE + 'forces = "-q"', "", r"Write \[forces\]"),
        (FREE + 'dissipation = "q"', "", "line 4.*no velocity"),
    ],
)
def test_faults_name_their_place(read, text, table, message):
    with pytest.raises(ivs.InputError, match=message):
        read(text, table)


def test_changes_keep_the_rest_of_the_model(read):
    text = 'dissipation = "c*x_t^2"\nevents = ["max(k(t), x) = 1.1"]\n' + SPRING
    text += '[parameters]\nc = 1\n[forces]\nx = "sign(t)"'
    ours, changed = read(text).lagrangian, read(text, c=2).lagrangian
    assert changed.parameters == {"c": 2} and changed.dissipation == ours.dissipation != 0
    assert changed.forces == ours.forces != {} and changed.functions == ours.functions != {}
    assert read(text, **{"forces.x": 0}).lagrangian.forces == {}


def test_parameters_keep_the_names_of_the_new_keys(read):
    text = FREE.replace("/2", "/2 - dissipation*q") + "[parameters]\ndissipation = 1\n"
    lagrangian = read(text, dissipation=2).lagrangian
    assert (lagrangian.parameters, lagrangian.dissipation) == ({"dissipation": 2}, 0)
    with pytest.warns(ivs.IVSWarning, match="No formula uses the parameter forces"):
        read(text + "forces = 1\n[start]\n[end]")


def test_a_linear_lagrangian_takes_no_velocities(read):
    text = FREE.replace("q_t^2/2", "p*q_t - p^2/2").replace('"q"]', '"q", "p"]')
    text += "[initial]\nq = 1\np = 2\n"
    assert read(text).keywords()["initial"] == {"t": 0, "q": 1, "p": 2}
    with pytest.raises(ivs.InputError, match="q_t follows from the coordinates"):
        read(text + "q_t = 2")


def test_a_run_resumes_with_the_data_that_it_began_with(run):
    Path("p.toml").write_text('events = ["max(k(t), 0) = 1.1"]\n' + SPRING)
    Path("k.csv").write_text(ROWS)
    run("run", "p.toml", "--out", "one.npz")
    assert "k(" in run("derive", "p.toml")
    one = ivs.load("one.npz")
    assert one["x"][-1] == pytest.approx(0.53556976, abs=1e-8)
    ((when, _),) = one.events["max(k(t), 0) = 1.1"]
    assert CubicSpline(TIMES, VALUES)(when) == pytest.approx(1.1, abs=1e-12)
    again = ("--resume", "one.npz", "--until", 3, "--out")
    assert "warning" not in run("run", "p.toml", *again, "kept.csv")
    Path("k.csv").write_text(ROWS.replace("1.7", "5"))
    assert "has changed" in run("run", "p.toml", *again, "changed.csv")
    run("run", "p.toml", "--set", "functions.k=k.csv", *again, "other.csv", status=2)
    Path("k.csv").unlink()
    assert "cannot be read" in run("run", "p.toml", *again, "deleted.csv")
    run("run", *again, "alone.csv")
    assert len({Path(f"{n}.csv").read_text() for n in ("kept", "changed", "deleted", "alone")}) == 1


def test_the_ends_and_the_guess_may_have_kinks(read):
    text = FREE + '[parameters]\na = -2\n[start]\nt = 0\nq = 0\n[end]\nt = 1\nq = "abs(a)"\n'
    curve = read(text + '[guess]\nq = "abs(t - 1/3)"').solve()
    np.testing.assert_allclose(curve["q"], 2 * curve["t"], atol=1e-12)
