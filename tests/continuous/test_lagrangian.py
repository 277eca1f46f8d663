import itertools
import math
import pickle

import attrs
import pytest
import sympy as sp
from sympy.calculus.euler import euler_equations

import ivs_core as ivs
from ivs_core.continuous.regularity import require_regular


def mechanical(text, dependent="x y", constraints=(), **parameters):
    return ivs.Lagrangian(text, "t", dependent.split(), parameters, constraints)


def bodies(count):
    kinetic = [f"m{i}*(x{i}_t^2 + y{i}_t^2 + z{i}_t^2)/2" for i in range(count)]
    potential = [
        f"G*m{i}*m{j}/sqrt((x{i} - x{j})^2 + (y{i} - y{j})^2 + (z{i} - z{j})^2)"
        for i, j in itertools.combinations(range(count), 2)
    ]
    names = " ".join(f"{axis}{i}" for i in range(count) for axis in "xyz")
    masses = {f"m{i}": 10.0**i for i in range(count)}
    return mechanical(" + ".join(kinetic + potential), names, G=6.674e-11, **masses)


def test_sympy_and_text_give_the_same_value():
    t, k = sp.symbols("t k", positive=True)
    q = sp.Function("q")(t)
    built = ivs.Lagrangian(q.diff(t) ** 2 - k * q**2, t, q, {k: sp.Rational(1, 2)})
    typed = ivs.Lagrangian("q'^2 - k*q^2", independent="t", dependent="q", parameters={"k": 0.5})
    assert built == typed == pickle.loads(pickle.dumps(typed))  # noqa: S301
    assert hash(built) == hash(typed)
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        typed.independent = "x"


def test_a_single_string_is_one_item():
    assert ivs.Lagrangian("phi_t^2", "t", "phi").dependent == ("phi",)
    x, y = sp.symbols("x y")
    assert mechanical("x_t^2", constraints="x^2 + y^2 = 1").constraints == (x**2 + y**2 - 1,)


def test_latex():
    assert mechanical("μ*x_t^2", "x", μ=1)._repr_latex_() == r"$\displaystyle L = x_{t}^{2} \mu$"


def test_euler_lagrange_agrees_with_sympy_at_third_order():
    t = sp.Symbol("t")
    x, y = sp.Function("x")(t), sp.Function("y")(t)
    expr = x.diff(t, 3) ** 2 * y + sp.atan2(y.diff(t), x) + t ** x.diff(t) * sp.tan(y)
    ours = ivs.Lagrangian(expr, t, [x, y]).euler_lagrange()
    for mine, theirs in zip(ours, euler_equations(expr, [x, y], t), strict=True):
        difference = mine - ivs.Lagrangian(theirs.lhs, t, [x, y]).expression
        point = {s: 1 + i / 7 for i, s in enumerate(sorted(difference.free_symbols, key=str))}
        assert abs(difference.subs(point)) < 1e-9


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"expression": "u_x - u_x"}, "is zero"),
        ({"parameters": {"k": math.nan}}, "finite"),
        ({"parameters": {"k": math.inf}}, "finite"),
        ({"parameters": {"k": 1j}}, "finite real"),
        ({"parameters": {"k": "1"}}, "finite real"),
        ({"parameters": {"k": 10**5000}}, "finite real"),
        ({"parameters": ["k"]}, "names with values"),
        ({"parameters": {"u_x": 1}}, "derivative of u"),
        ({"parameters": {"x": 1}}, "twice"),
        ({"parameters": {"\u00b5": 1, "\u03bc": 2}}, "twice"),
        ({"parameters": {"a b": 1}}, "cannot name"),
        ({"parameters": {"a²": 1}}, "cannot name"),
        ({"dependent": ["u", "u"]}, "twice"),
        ({"dependent": ["u", "u_xx"]}, "derivative of u"),
        ({"dependent": "u, v"}, "as a list"),
        ({"dependent": {"u", "v"}}, "in order"),
        ({"dependent": []}, "no dependent variable"),
        ({"independent": 3}, "cannot name"),
        ({"constraints": ["u_x - 1"]}, "holonomic"),
        ({"constraints": ["x - 1"]}, "no dependent variable"),
    ],
)
def test_bad_input(changes, reason):
    with pytest.raises(ivs.InputError, match=reason):
        ivs.Lagrangian(**{"expression": "u_x^2", "independent": "x", "dependent": "u", **changes})


def test_thirty_bodies_are_within_the_limits():
    lagrangian = bodies(30)
    assert len(lagrangian.expression.args) == 30 + 30 * 29 // 2
    require_regular(lagrangian)


REGULAR = {
    "electron and sun": lambda: mechanical("m*x_t^2 + M*y_t^2", m=1e-31, M=1e30),
    "coupled, far apart": lambda: mechanical("m*x_t^2 + x_t*y_t + M*y_t^2", m=1e-31, M=1e30),
    "relativistic": lambda: mechanical("-m*c^2*sqrt(1 - (x_t^2 + y_t^2)/c^2)", m=9e-31, c=3e8),
    "slow light": lambda: mechanical("-sqrt(1 - (x_t^2 + y_t^2)/c^2)", c=1e-9),
    "narrow mass": lambda: mechanical("exp(-x^2/s^2)*x_t^2", "x", s=1e-9),
    "indefinite": lambda: mechanical("x_t*y_t"),
    "nearly singular": lambda: mechanical("(x_t + y_t)^2 + m*y_t^2", m=1e-10),
    "elastica": lambda: mechanical("x_tt^2/(1 + x_t^2)^(5/2)", "x"),
    "massless but held": lambda: mechanical("x_t^2 - y", constraints="y - x^2"),
    "in a plane": lambda: mechanical("x_t^2 + y_t^2 + z_t^2", "x y z", ["z", "x^2 + y^2 - 1"]),
    "tiny circle": lambda: mechanical("x_t^2 + y_t^2", constraints="x^2 + y^2 - r^2", r=1e-9),
    "huge circle": lambda: mechanical("x_t^2 + y_t^2", constraints="x^2 + y^2 - r^2", r=1e11),
    "steep wire": lambda: mechanical("x_t^2 + y_t^2", constraints="y - sin(5*x)*exp(x)"),
    "distant hoop": lambda: mechanical("x_t^2 + y_t^2", constraints="sqrt((x-1e6)^2 + y^2) - 1"),
}


@pytest.mark.parametrize("name", REGULAR)
def test_regular_in_any_units(name):
    require_regular(REGULAR[name]())


@pytest.mark.parametrize(("m", "M"), list(itertools.product([1e-31, 1e30], repeat=2)))
def test_a_cartesian_double_pendulum_is_regular_for_any_masses(m, M):
    rods = ["x^2 + y^2 - 1", "(x - p)^2 + (y - q)^2 - 1"]
    require_regular(mechanical("m*(x_t^2 + y_t^2) + M*(p_t^2 + q_t^2)", "x y p q", rods, m=m, M=M))


@pytest.mark.parametrize(
    ("text", "constraints", "reason"),
    [
        ("x^2 + y^2", (), "no derivative"),
        ("x_t^2", (), "does not depend on y"),
        ("x*y_t + y*x_t + t", (), "total derivative"),
        ("x_t*y_tt + y_t*x_tt", (), "total derivative"),
        ("zero*(x_t^2 + y_t^2)", (), "is zero"),
        ("x_t^2 + zero*y_t^2", (), "linear in y_t"),
        ("x_t*y^2/2 + y_t*x*y + x_t - x^2", (), "linear in x_t, y_t"),
        ("x_tt^2 + y_t^2", (), "linear in y_tt"),
        ("x_t^2 + y_t^2*(sin(x)^2 + cos(x)^2 - 1)", (), "linear in y_t"),
        ("sqrt(x_t^2 + y_t^2)", (), "arc length"),
        ("(0.1*x_t + big*y_t)^2", (), "no inertia"),
        ("(x_t*cos(y) + y_t*sin(x))^2", (), "no inertia"),
        ("x_t^2 - y_t^2 + x", ["x - y"], "along the constraints"),
        ("x_t^2 + y_t^2", ["x^2 + y^2 - 1", "sqrt(x^2 + y^2) - 1"], "redundant"),
        ("x_t^2 + y_t^2", ["(x^2 + y^2 - 1)^2"], "redundant"),
        ("x_t^2 + y_t^2", ["x^2 + y^2 + 1"], "no point"),
        ("x_t^2 + y_t^2/zero", (), "no point"),
    ],
)
def test_degenerate_with_the_reason(text, constraints, reason):
    with pytest.raises(ivs.InputError, match=reason):
        require_regular(mechanical(text, constraints=constraints, zero=0, big=1e30))
