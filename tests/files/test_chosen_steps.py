"""A file that names no order and no step chooses its steps; any other runs as it was released."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ellipj

import ivs_core as ivs

OPEN = """\
lagrangian = "q_t^2/2 + g*cos(q)"
independent = "t"
dependent = ["q"]
until = 2

[parameters]
g = 9.81

[initial]
q = 1
q_t = 0
"""
INITIAL = {"t": 0, "q": 1, "q_t": 0}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("open") / "swing.toml"

    def read(text=OPEN, **changes):
        path.write_text(text, encoding="utf-8")
        return ivs.read_problem(path, **changes)

    return read


@pytest.fixture(scope="module")
def problem(read):
    return read()


def error(run):
    k = math.sin(0.5)
    _, cn, dn, _ = ellipj(math.sqrt(9.81) * run["t"], k * k)
    return np.abs(run["q"] - 2 * np.arcsin(k * cn / dn)).max()


def test_a_run_that_names_nothing_is_right_to_round_off_in_few_steps(problem):
    run = problem.solve()
    assert error(run) < 1e-14 and len(run.points) < 40
    assert np.diff(problem.solve(max_step=0.01, h=None)["t"]).max() < 0.01 + 1e-15
    chosen = problem.solve("variational", at=[0.5, 2])
    assert chosen["t"].tolist() == [0.5, 2] and error(chosen) < 1e-14


@pytest.mark.parametrize(
    "named",
    [{"h": 0.02}, {"tol": 1e-3}, {"every": 1}, {"steps": 5}, {"points": [[0, 1], [0.01, 1]]}],
    ids=lambda named: next(iter(named)),
)
def test_a_caller_who_names_a_step_gets_order_2(problem, named):
    keywords = {} if "points" in named else {"initial": INITIAL}
    keywords |= named if "steps" in named else {"until": 2, **named}
    assert problem.scheme().order == 2
    assert np.array_equal(problem.solve(**named).points, problem.scheme().solve(**keywords).points)


@pytest.mark.parametrize(
    "line", ["order = 2", 'mesh = "uniform"', 'frames = "single"', "tol = 1e-3"]
)
def test_so_does_a_file(read, line):
    assert np.ptp(np.diff(read(f"{line}\n{OPEN}").solve()["t"])[:-1]) < 1e-14


def test_a_key_still_counts_when_a_change_has_taken_its_place(read, problem):
    counted, expected = OPEN.replace("until = 2", "steps = 9"), problem.solve(problem.scheme())
    assert np.array_equal(read(counted).solve(until=2).points, expected.points)
    assert np.array_equal(read(counted, until=2).solve().points, expected.points)


def test_on_the_named_mesh_h_and_tol_go_together(read):
    named = read('mesh = "auto"\nh = 0.05\n' + OPEN.replace("until = 2", "steps = 6"), tol=1e-6)
    assert named.scheme().order == 16
    for given, first, tol in [
        ({}, 0.05, 1e-6),
        ({"h": 0.02}, 0.02, 1e-6),
        ({"tol": 1e-9}, 0.05, 1e-9),
        ({"h": 0.02, "tol": 1e-9}, 0.02, 1e-9),
    ]:
        run = named.solve(**given)
        assert (run["t"][1], run.stats["tol"], len(run.points)) == (pytest.approx(first), tol, 7)
        assert error(run) < 10 * tol
    assert read("h = 0.1\n" + OPEN, tol=1e-6, mesh="auto").keywords().keys() >= {"h", "tol"}


def test_max_step_needs_chosen_steps_and_gives_way_to_h(read, problem):
    with pytest.raises(ivs.InputError, match='Set mesh = "auto"'):
        problem.solve(max_step=0.1, tol=1e-6)
    bounded = read('max_step = "1/g"\n' + OPEN)
    assert bounded.keywords()["max_step"] == 1 / 9.81
    assert "max_step" not in bounded.keywords(h=0.1)


@pytest.mark.parametrize(
    ("written", "places"),
    [
        ("1.5", [1.5]),
        ('[1, "pi", "g"]', [1, math.pi, 9.81]),
        ('"atan2(1, 1), 2"', [math.pi / 4, 2]),
        ("[0, 0.1, ..., 0.7]", pytest.approx([k / 10 for k in range(8)], rel=3e-16)),
        ('"0, 0.1, …, 3"', [k / 10 for k in range(31)]),
        ('[1, 0, "...", -2.5]', [1, 0, -1, -2, -2.5]),
        ("[0, 1, ..., 3, 5, ..., 9]", [0, 1, 2, 3, 5, 7, 9]),
        ('"1000, 1000.001, ..., 1001"', pytest.approx(np.linspace(1000, 1001, 1001), rel=1e-15)),
        ('"0, g/7, ..., g"', pytest.approx(np.linspace(0, 9.81, 8), rel=1e-15)),
    ],
)
def test_places_as_people_write_them(read, written, places):
    assert read(f"at = {written}\n{OPEN}").keywords()["at"].tolist() == places


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("at = []", "is empty, or has an empty entry"),
        ('at = "1,,2"', "is empty, or has an empty entry"),
        ('at = "0:1:10"', "no colon"),
        ("at = {from = 0, to = 1}", "cannot be a table"),
        ("at = [0, ..., 1]", "two places before"),
        ("at = [0, 1, ...]", "one after"),
        ("at = [0, 1, ..., -3]", "does not lead to -3"),
        ("at = [1, 1, ..., 3]", "does not lead to 3"),
        ("at = [0, 1e-300, ..., 1e300]", "more than a million"),
        ("at = [[1]]", "must be a finite number"),
        ("at = [1]\nevery = 2", "`every` or `at`, not both"),
        ("max_step = 0", "must be positive"),
    ],
)
def test_bad_places_are_refused_with_their_line(read, line, message):
    with pytest.raises(ivs.InputError, match=f"line 1: .*{message}"):
        read(f"{line}\n{OPEN}")


def test_at_and_every_take_each_other_s_place(read):
    assert "at" not in read("at = [1]\n" + OPEN).keywords(every=2)
    assert "every" not in read("every = 2\n" + OPEN).keywords(at=[1])
    assert "every" not in read("every = 2\n" + OPEN, at=np.arange(3)).keywords()


@pytest.mark.parametrize("name", ["at", "max_step"])
def test_the_new_keys_yield_to_a_file_s_own_names(read, name):
    parameter = read(OPEN.replace("g*", f"{name}*").replace("g =", f"{name} ="), **{name: 2})
    assert parameter.parameters == {name: 2} and name not in parameter.keywords()
    coordinate = read(OPEN.replace("q", name), **{name: 2}).keywords()
    assert coordinate == {"until": 2, "initial": {"t": 0, name: 2, f"{name}_t": 0}}
    with pytest.warns(ivs.IVSWarning, match="move it above"):
        read(OPEN.replace("9.81", f"9.81\n{name} = 1"))


def test_a_parameter_called_auto_is_still_a_formula_for_the_mesh(read):
    text = OPEN.replace("g*", "auto*").replace("g =", "auto =")
    assert error(read(text).solve()) < 1e-14
    meshed = read('mesh = "auto"\nh = 0.01\n' + text)
    assert meshed.scheme().order == 2
    assert "h" not in read('mesh = "auto"\nh = 0.01\n' + text, tol=1e-3).keywords()


def test_the_independent_variable_can_be_set_though_the_file_leaves_it_out(read):
    assert read(t=1).keywords()["initial"] == INITIAL | {"t": 1}


def test_two_ends_take_the_mesh_but_not_its_keys(read):
    text = (Path(__file__).parents[2] / "examples" / "cantilever.toml").read_text()
    assert read(text.replace("order = 16", 'mesh = "auto"')).scheme().order == 16
    for key in ("at", "max_step"):
        with pytest.raises(ivs.InputError, match=f"line 1: .*two ends takes no `{key}`"):
            read(f"{key} = 1\n{text}")
