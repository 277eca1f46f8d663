"""Whatever names a variable or a parameter is a key too: SymPy's objects, and LaTeX."""

import numpy as np
import pytest
import sympy
from sympy import Dummy, Eq, Function, Symbol

import ivs_core as ivs
from ivs_core.formulas.names import canonical, read_name
from ivs_core.runs.arguments import spelled

t = Symbol("t")
q, theta = Function("q")(t), Function(r"\theta_{1}")(t)
omega = Symbol(r"\omega_0", positive=True)
KNOWN = ["t", "q", "θ_1", "q_t", "θ_1_t", "q_tt"]


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("t", [t, Symbol("t", real=True)]),
        ("q", [q, Function("q"), Symbol("q"), "q(t)", " q ( t ) "]),
        ("q_t", [q.diff(t), "q'", "q′", "q̇", "q'(t)", "q̇(t)", r"\dot{q}", Symbol(r"\dot q")]),
        ("q_tt", [q.diff(t, 2), "q''", "q″", "q̈", "q_t'", "q̇'", Function("q_t")(t).diff(t)]),
        ("θ_1", [theta, r"\theta_1", r"\theta_{1}(t)"]),
        ("θ_1_t", [theta.diff(t), r"\theta_{1}'", r"\dot{\theta}_1", r"\theta_1_t"]),
        (None, [q.subs(t, 0), "q(0)", "q(s)", Function("q")(Symbol("s")), q.diff(t, 3), 2 * q]),
        (None, [sympy.Derivative(q, Symbol("s")), q.diff(t).subs(t, 0), "t'", "", "'", 1, None]),
    ],
)
def test_spellings(name, keys):
    assert [spelled(key, KNOWN) for key in keys] == [name] * len(keys)


def test_latex_names_become_plain_and_stay_apart():
    plain = {
        **{r"\theta": "θ", r"\vartheta": "vartheta", r"\phi": "φ", r"\varphi": "varphi"},
        **{r"\epsilon": "ε", r"\varepsilon": "varepsilon", r"\ell": "ell", "l": "l", "x": "x"},
        **{r"\hat{x}": "xhat", r"\mathbf{x}": "xbold", "m_{1}": "m_1", r"\Delta m": "Δm"},
        **{"k_{1,2}": "k_1_2", "k_{12}": "k_12", "k^{12}": "k__12", r"m_{\rm eff}": "m_eff"},
    }
    assert {name: read_name(Symbol(name), "it") for name in plain} == plain
    assert [canonical(name) for name in plain] == list(plain.values())
    for wrong in (r"\frac{a}{b}", "x_{a}b", "x_{", "x}{", "{}", "\\", r"\hat", "{" * 290, r"\a+b"):
        with pytest.raises(ivs.InputError, match="cannot name"):
            read_name(wrong, "it")
    with pytest.raises(ivs.InputError, match="varphi' is not declared"):
        ivs.Lagrangian(q.diff(t) ** 2 - Symbol(r"\varphi") * q, t, q, {Symbol(r"\phi"): 1})
    with pytest.raises(ivs.InputError, match="declared twice"):
        ivs.Lagrangian(q.diff(t) ** 2, t, q, {Dummy("k"): 1, Dummy("k"): 2})


@pytest.fixture(scope="module")
def scheme():
    lagrangian = theta.diff(t) ** 2 / 2 + omega**2 * sympy.cos(theta)
    return ivs.derive(ivs.Lagrangian(lagrangian, t, [theta], {omega: 1}), [], order=4)


def test_a_run_takes_sympy_keys(scheme, tmp_path):
    run = {"h": 0.1, "until": 3}
    start = {t: 0, theta: 1, theta.diff(t): 0}
    ours = scheme.solve(
        initial=start, parameters={omega: 2}, events=[Eq(theta.diff(t), 0), theta], **run
    )
    plain = scheme.solve(initial={"θ_1": 1, "θ_1_t": 0}, parameters={"ω_0": 2}, **run)
    assert np.array_equal(ours.points, plain.points)
    assert list(ours.events) == ["θ_1_t", "θ_1"]
    members = [{"parameters": {r"\omega_0": 2}}, {"parameters": {}}]
    changed, kept = scheme.solve_many(members, initial=start, parameters={omega: 3}, **run)
    assert np.array_equal(changed.points, plain.points) and kept.parameters == {"ω_0": 3}
    ours.save(tmp_path / "run.csv")
    table = ivs.read_points(tmp_path / "run.csv", [t, theta, theta.diff(t)])
    assert np.array_equal(table, np.column_stack([ours.points, ours["θ_1_t"]]))
    ours.save(tmp_path / "run.npz")
    assert ivs.load(tmp_path / "run.npz").coordinates == ("t", "θ_1")
    ax = ivs.plot_curve(ours, pairs=[(theta, theta.diff(t))])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("θ_1", "θ_1_t")
    ax = ivs.plot_curve(ours, pairs=[(omega * theta, theta.diff(t, 2))])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("θ_1*ω_0", "θ_1_tt")
    with pytest.raises(ivs.InputError, match="given twice"):
        scheme.solve(initial={**start, "θ_1": 2}, **run)


def test_two_ends_take_sympy_keys(scheme):
    ends = {"start": {t: 0, theta: 0}, "end": {t: 1, theta: omega}, "steps": 8}
    curve = scheme.solve_between(**ends, guess={theta: omega * t}, parameters={omega: 0.5})
    assert curve.points[-1] == pytest.approx([1, 0.5])
    branch = scheme.follow(curve, omega, between=(0.5, 0.6))
    assert ivs.plot_branch(branch, measure=theta.func).get_ylabel() == "extreme of θ_1"
    with pytest.raises(ivs.InputError, match="given twice"):
        scheme.solve_between(**ends, guess={theta: t, "θ_1": t})
