import json
import os
import pickle
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

import ivs_core as ivs
from ivs_core.errors import NotAGraph
from ivs_core.schemes.stepped import SteppedScheme, integrator_of, scheme_of
from ivs_core.storage.contents import TABLES, source_of
from ivs_core.storage.definition.reader import stored_integrator
from ivs_core.storage.definition.text import restored_formula, stored_formula

FIXTURES = sorted(Path(__file__).with_name("fixtures").glob("pendulum-*.npz"))
PENDULUM = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
ERMAKOV = ivs.Lagrangian("u_x^2 - k/u^2", "x", ["u"], {"k": 1.0})
SWING = {"initial": {"t": 0, "q": 1, "q_t": 0}, "h": 0.01}
TWO_POINTS = {"points": [[0, 1], [0.01, 1.00005]]}


def with_cases():
    q0, q1, q2 = (sympy.Symbol(f"q[{j}]") for j in range(3))
    h, k = sympy.symbols("h case0")
    inner = sympy.Piecewise((k * q1, q1 < 0.9), (2 * q1, True))
    force = sympy.Piecewise((inner, q1 >= 0.5), (q1**3, True))
    equations = ["t[2] - t[1] = h", q2 - 2 * q1 + q0 + h**2 * force]
    return ivs.DifferenceScheme(
        equations, "t", "q", {"case0": 30}, spacing="t[1] - t[0]", conserved_from=scheme("order 4")
    )


def own_group():
    group = ivs.SymbolicAction(
        ["x", "u"], {"a": 0, "s": 1}, ["s^2*x + a", "s*u"], ["x[0] = 0", "u[0] = 1"]
    )
    return ivs.derive(ERMAKOV, group)


def constrained():
    circle = ivs.Lagrangian("(x_t^2 + y_t^2)/2 - y", "t", ["x", "y"], {}, ["x^2 + y^2 = 1"])
    return ivs.derive(circle, circle.symmetries())


def stencil():
    text = "(q[1] - q[0])^2/(t[1] - t[0])/2 - (t[1] - t[0])*(q[0]^2 + q[1]^2)/4"
    return ivs.derive(ivs.StencilLagrangian(text, "t", ["q"]))


CASES = {
    "order 4": (lambda: ivs.derive(PENDULUM, order=4), SWING | {"parameters": {"g": 2}}),
    "adaptive": (lambda: ivs.derive(PENDULUM, mesh="1 + q^2"), SWING | {"every": 7}),
    "sl2": (lambda: ivs.derive(ERMAKOV, ivs.get_group("sl2"), mesh="free"), TWO_POINTS),
    "elastica": (lambda: ivs.get_problem("elastica").scheme(), None),
    "own group": (own_group, TWO_POINTS),
    "constraint": (constrained, {"initial": dict(t=0, x=1, y=0, x_t=0, y_t=0), "h": 0.01}),
    "stencil": (stencil, TWO_POINTS),
    "piecewise": (with_cases, TWO_POINTS),
}


@cache
def scheme(case):
    return CASES[case][0]()


def run(case, **end):
    start = CASES[case][1] or {"points": ivs.get_problem("elastica").keywords()["points"]}
    return scheme(case).solve(**start, **end)


def assert_same(one, other):
    assert one.points.tobytes() == other.points.tobytes()
    for table in (*TABLES, "events"):
        ours, theirs = getattr(one, table), getattr(other, table)
        assert list(ours) == list(theirs)
        assert all(ours[name].tobytes() == theirs[name].tobytes() for name in ours)
    assert (one.coordinates, one.parameters) == (other.coordinates, other.parameters)


def reloaded(solution, folder):
    solution.save(folder / "run.npz")
    return ivs.load(folder / "run.npz")


@pytest.mark.parametrize("case", CASES)
def test_a_run_comes_back_whole_and_resumes_bit_for_bit(case, tmp_path):
    half = run(case, steps=40)
    loaded = reloaded(reloaded(half, tmp_path), tmp_path)
    assert_same(loaded, half)
    assert (loaded.summary(), loaded.stats) == (half.summary(), half.stats)
    for resumer in (scheme(case), scheme_of(loaded)):
        assert_same(resumer.resume(loaded, steps=50), run(case, steps=90))
    between = half.points[2:4, 0].mean()
    assert np.array_equal(loaded([between]), half([between]))


@pytest.mark.parametrize("case", CASES)
def test_a_definition_is_plain_json(case):
    definition = integrator_of(scheme(case)).definition
    assert json.loads(json.dumps(definition)) == definition


def test_joined_conditions_come_back():
    u, k = sympy.Symbol("u[0]"), sympy.Symbol("k")
    formula = 1 + sympy.Piecewise((u, (u > 0) & (u <= k) | (k < -1)), (k, True))
    stored = json.loads(json.dumps(stored_formula(formula, ["k"])))
    assert restored_formula(stored, ["k"], ["u"]) == formula


def test_a_definition_is_the_same_in_another_process():
    code = (
        "import json, ivs_core as ivs;"
        "from ivs_core.schemes.stepped import integrator_of;"
        "print(json.dumps(integrator_of(ivs.get_problem('elastica').scheme()).definition))"
    )
    environment = os.environ | {"PYTHONHASHSEED": "12345"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, timeout=120)
    assert json.loads(printed) == integrator_of(scheme("elastica")).definition


@pytest.mark.parametrize("name", ["variational", "standard"])
def test_a_run_resumes_without_the_plugin_of_its_group(name, tmp_path):
    def not_installed(name):
        raise ivs.InputError(name)

    problem = ivs.get_problem("ermakov")
    loaded = reloaded(problem.solve(name, steps=20), tmp_path)
    rebuilt = SteppedScheme(stored_integrator(source_of(loaded).definition(), not_installed))
    whole = problem.solve(name, steps=50).points
    np.testing.assert_allclose(rebuilt.resume(loaded, steps=30).points, whole, rtol=1e-12)


def test_loading_derives_nothing(tmp_path, monkeypatch):
    solution = run("sl2", steps=5)
    monkeypatch.setattr("ivs_core.storage.definition.reader.stored_integrator", None)
    loaded = reloaded(solution, tmp_path)
    assert loaded.summary() == solution.summary()
    assert_same(pickle.loads(pickle.dumps(loaded)), solution)  # noqa: S301


def test_a_shortened_last_step_and_events_survive_a_file(tmp_path):
    loaded = reloaded(run("order 4", until=1.234, events="q"), tmp_path)
    assert len(loaded.events["q"]) == 1
    resumed = scheme("order 4").resume(loaded, until=6, events="q")
    assert_same(resumed, run("order 4", until=6, events="q"))


@pytest.mark.parametrize(
    ("other", "named"),
    [
        (lambda: ivs.derive(PENDULUM, order=6), "order"),
        (lambda: ivs.derive(PENDULUM, order=4, mesh="1 + q^2"), "mesh"),
        (lambda: ivs.derive(PENDULUM, [], order=4), "symmetries"),
        (lambda: ivs.derive(ivs.Lagrangian("q_t^2/2 + g*sin(q)", "t", "q", {"g": 1})), "lagrang"),
        (lambda: scheme("piecewise"), "kind"),
    ],
)
def test_another_scheme_refuses_the_run(other, named, tmp_path):
    with pytest.raises(ivs.InputError, match=f"another scheme: its {named}"):
        other().resume(reloaded(run("order 4", steps=3), tmp_path), steps=1)


def test_a_definition_never_runs_code(tmp_path):
    attack = f"__import__('pathlib').Path({str(tmp_path / 'ran')!r}).touch()"
    for case, change in [
        ("order 4", {"lagrangian": attack}),
        ("order 4", {"mesh": attack}),
        ("order 4", {"detected": False, "symmetries": [["s", [attack, "0"]]]}),
        ("order 4", {"coordinates": None}),
        ("piecewise", {"equations": [{"formula": "c", "where": {"c": [["1", ["<", attack]]]}}]}),
    ]:
        with pytest.raises(ivs.InputError, match="saved scheme"):
            stored_integrator(
                {k: v for k, v in integrator_of(scheme(case)).definition.items() if k != "derived"}
                | change,
                ivs.get_group,
            )
    assert not list(tmp_path.iterdir())


def test_a_table_that_cannot_be_computed_loses_no_point(tmp_path, monkeypatch):
    def no_graph(*_):
        raise NotAGraph("The curve turns back.")

    solution = run("order 4", steps=5)
    with monkeypatch.context() as patch:
        patch.setattr(type(integrator_of(scheme("order 4"))), "derivatives", no_graph)
        loaded = reloaded(reloaded(solution, tmp_path), tmp_path)
        with pytest.warns(ivs.IVSWarning, match="without its (derivatives|first integrals)"):
            solution.save(tmp_path / "run.csv")
    with pytest.raises(NotAGraph, match="turns back"):
        loaded["q_t"]
    assert np.array_equal(ivs.read_points(tmp_path / "run.csv", ["t", "q"]), solution.points)
    assert_same(scheme("order 4").resume(loaded, steps=5), run("order 4", steps=10))


def test_a_solution_of_points_alone_is_saved_too(tmp_path):
    stats = {"tries": np.int64(3), "sizes": np.arange(2), "file": Path("a")}
    own = ivs.Solution.from_points(
        ["x", "u"], [[0, 1], [1, 2]], conserved={"c": [5, 5]}, stats=stats
    )
    loaded = reloaded(own, tmp_path)
    assert_same(loaded, own)
    assert loaded.stats == {"tries": 3, "sizes": [0, 1], "file": "a"}
    with pytest.raises(ivs.InputError, match="points only"):
        loaded([0.5])


def test_numpy_alone_reads_the_file_and_the_points_are_there_once(tmp_path):
    solution = run("order 4", steps=9)
    solution.save(tmp_path / "run.npz")
    with np.load(tmp_path / "run.npz", allow_pickle=False) as file:
        arrays = dict(file)
    assert json.loads(arrays["header"].item())["coordinates"] == ["t", "q"]
    assert np.array_equal(arrays["points"], solution.points)
    assert "state.rows.point" not in arrays


def test_there_is_a_fixture():
    assert FIXTURES


@pytest.mark.parametrize("path", FIXTURES, ids=lambda path: path.name)
def test_the_file_of_every_format_opens_and_resumes(path):
    """tests/released_runs.py wrote these, with events and a parameter of their own."""
    truth = solve_ivp(
        lambda t, y: [y[1], -4 * np.sin(y[0])],
        (0, 3),
        [1, 0],
        "DOP853",
        dense_output=True,
        rtol=1e-13,
        atol=1e-13,
    ).sol
    saved = ivs.load(path)
    assert (len(saved.points), saved["t"][-1], saved.parameters) == (8, 1.02, {"g": 4})
    np.testing.assert_allclose([saved["q"], saved["q_t"]], truth(saved["t"]), atol=1e-10)
    for energy in (saved.conserved["energy"], saved.first_integrals["energy"]):
        np.testing.assert_allclose(energy, -4 * np.cos(1), atol=1e-10)
    assert abs(truth(saved.events["lowest"][0, 0])[0]) < 1e-10
    assert saved([0.4])[0, 1] == pytest.approx(truth(0.4)[0], abs=1e-10)
    assert "exact to round-off" in saved.summary()

    resumed = ivs.derive(PENDULUM, order=8).resume(saved, until=3)
    assert len(resumed.points) == 21
    np.testing.assert_allclose(resumed["q"], truth(resumed["t"])[0], atol=1e-10)
