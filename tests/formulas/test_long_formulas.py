"""Long texts, and SymPy's sums, against the same formulas as SymPy builds them term by term."""

import numpy as np
import pytest
import sympy
from sympy import Derivative, IndexedBase, Mod, Sum, cos, exp, log, sqrt

import ivs_core as ivs
from ivs_core.errors import InputError
from ivs_core.formulas import arithmetic
from ivs_core.formulas.formula import read_formula, write_formula
from ivs_core.graph.numeric import numeric
from ivs_core.schemes.stepped import integrator_of
from ivs_core.storage.definition.comparison import is_same_scheme

NAMES = [f"q{k}" for k in range(40)]
Q = sympy.symbols(NAMES)
t, i, j = sympy.symbols("t i j")
q, v, m = IndexedBase("q", shape=(5,)), IndexedBase("q_t"), IndexedBase("m")

BONDS = {
    "C*(A - B)^2/2": lambda a, b, c: c * (a - b) ** 2 / 2,
    "C*(cos(A - B) - sin(B - A)^3)": lambda a, b, c: c * (cos(a - b) - sympy.sin(b - a) ** 3),
    "A*B/sqrt((A - B)^2 + 1)/C": lambda a, b, c: a * b / sqrt((a - b) ** 2 + 1) / c,
    "2^-A*3*(1 - exp(-C*(A - B)))²": lambda a, b, c: 3 * 2**-a * (1 - exp(-c * (a - b))) ** 2,
    "log(A^2 + B^2)/(4*pi)*-C": lambda a, b, c: -c * log(a**2 + b**2) / 4 / sympy.pi,
    "C*A*B/A + 1/C": lambda a, b, c: c * b + 1 / c,
}


def long_sum(bond):
    pairs = np.random.default_rng(0).integers(len(Q), size=(110, 2)).tolist()
    rows = [(Q[a], Q[b], sympy.Integer(2 + k % 3)) for k, (a, b) in enumerate(pairs)]
    texts = (bond.translate({65: str(a), 66: str(b), 67: str(c)}) for a, b, c in rows)
    return " + ".join(texts), sympy.Add(*(BONDS[bond](*row) for row in rows))


@pytest.mark.parametrize("bond", BONDS)
def test_a_long_sum_is_what_sympy_builds(bond):
    text, expected = long_sum(bond)
    assert read_formula(text, NAMES) == expected
    assert read_formula(expected, NAMES) == expected
    assert read_formula(write_formula(expected), NAMES) == expected
    point = np.linspace(0.5, 1.5, len(Q))
    exact = float(expected.xreplace(dict(zip(Q, map(sympy.Float, point), strict=True))))
    assert numeric([expected], Q)(point)[0] == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize(
    ("mistake", "reason"),
    [("q1 q2", "operator is missing"), ("q1/0", "divides by zero"), ("(q1", "never closed")],
)
def test_a_mistake_in_a_long_sum_is_found(mistake, reason):
    with pytest.raises(InputError, match=reason):
        read_formula(" + ".join(["2*q1*q2"] * 100 + [mistake]), NAMES)


def test_each_shape_is_evaluated_once(monkeypatch):
    calls, call = [], arithmetic.call
    monkeypatch.setattr(arithmetic, "call", lambda *given: calls.append(1) or call(*given))
    names = [f"q{k}" for k in range(300)]
    read_formula(" + ".join(f"{k}.5*exp(q{k} - q{k + 1})" for k in range(299)), names)
    assert len(calls) <= 3


@pytest.mark.parametrize("velocity", [v[i], Derivative(q[i], t)])
def test_a_ring_as_a_sum(velocity):
    ring = Sum(m[i] * velocity**2 / 2 - i * (q[Mod(i + 1, 5)] - q[i]) ** 4, (i, 0, 4))
    text = " + ".join(f"m{k}*q{k}_t^2/2 - {k}*(q{(k + 1) % 5} - q{k})^4" for k in range(5))
    masses = {f"m{k}": k + 1 for k in range(5)}
    assert ivs.Lagrangian(ring, t, q, {m: range(1, 6)}) == ivs.Lagrangian(
        text, "t", NAMES[:5], masses
    )


@pytest.mark.parametrize(
    "pairs",
    [
        Sum(1 / (q[i] - q[j]) ** 2, (j, i + 1, 4), (i, 0, 4)),
        Sum(sympy.Piecewise((1 / (q[i] - q[j]) ** 2, i < j), (0, True)), (j, 0, 4), (i, 0, 4)),
        Sum(2 * Sum(1 / (q[j] - q[i]) ** 2 / 2, (j, 0, i - 1)), (i, 0, 4)),
    ],
)
def test_sums_over_pairs(pairs):
    expected = sum(1 / (Q[a] - Q[b]) ** 2 for b in range(5) for a in range(b))
    assert read_formula(pairs, NAMES) == expected


def test_indexed_keys_and_forces():
    free = Sum(m[i] * v[i] ** 2 / 2, (i, 0, 4))
    L = ivs.Lagrangian(free, t, q, {m: [1] * 5}, forces={q[2]: -v[2]})
    run = ivs.solve(L, [], initial={q: np.arange(5), v: np.ones(5)}, parameters={m[2]: 2}, until=1)
    assert run[q[3]][-1] == pytest.approx(4)
    assert run[Derivative(q[2], t)][-1] == run[v[2]][-1] == pytest.approx(np.exp(-0.5))
    assert run[Sum(v[i], (i, 0, 4))][-1] == pytest.approx(4 + np.exp(-0.5))


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        (Sum(v[i] ** 2, (i, 0, 5)), r"q_t\[5\] is not declared"),
        (Sum(q[i - 1] * v[i], (i, 0, 4)), "negative index"),
        (Sum(v[i] ** 2, (i, 0, sympy.Symbol("N"))), "no whole number"),
        (Sum(v[i] ** 2, (i, 4, 0)), "runs down"),
        (Sum(q[0] * Sum(v[0] * j, (j, 0, 10**5)), (i, 0, 10**5)), "terms, the limit"),
    ],
)
def test_a_sum_that_cannot_be_written_out(formula, reason):
    with pytest.raises(InputError, match=reason):
        ivs.Lagrangian(formula, t, q)


def test_too_many_variables_are_refused():
    with pytest.raises(InputError, match="the limit is 50,000"):
        ivs.Lagrangian("q0_t^2", "t", [f"q{k}" for k in range(50_001)])


def test_shortcuts_build_what_sympy_builds():
    random = np.random.default_rng(0)
    functions = [exp, log, cos, sympy.sin, sympy.cosh, sympy.sinh, sympy.tanh]
    parts = [*Q[:3], Q[0] - Q[1], Q[1] - Q[0] + 1, -Q[2] / 3, 2 - Q[0] * Q[1] ** 2]
    numbers = [sympy.Rational(n, 2) for n in (-4, -2, -1, 1, 2, 3, 4)]
    for _ in range(60):
        a, b, c = (parts[k] for k in random.integers(len(parts), size=3))
        number, function = numbers[random.integers(7)], functions[random.integers(7)]
        pairs = [
            (arithmetic.multiply([number, a, b, c]), sympy.Mul(number, a, b, c)),
            (arithmetic.add([a, -b, c]), a - b + c),
            (arithmetic.power(a, number), a**number),
            (arithmetic.call(function, [a]), function(a)),
        ]
        for ours, theirs in pairs:
            assert ours == theirs
        parts += [each for each, _ in pairs if each.free_symbols and each.count_ops() < 6]


def test_a_saved_definition_may_list_the_terms_in_another_order():
    def definition(text):
        return integrator_of(ivs.derive(ivs.Lagrangian(text, "t", "q"), [])).definition

    ours = definition("q_t^2 - q^4")
    assert is_same_scheme({**ours, "lagrangian": "q_t^2 - q^4 + 0"}, ours)
    with pytest.raises(InputError, match="another scheme"):
        is_same_scheme(definition("q_t^2 - q^6"), ours)
