"""Special functions and their derivatives against mpmath, in NumPy and in machine code."""

import mpmath as mp
import numpy as np
import pytest
import sympy

import ivs_core as ivs
from ivs_core.algebra.derivation import partial
from ivs_core.formulas.formula import read_formula, write_formula
from ivs_core.graph.derivatives import gradient, tangent
from ivs_core.graph.function import EPSILON, Function
from ivs_core.graph.nodes import Graph
from ivs_core.graph.numeric import numeric
from ivs_core.graph.translate import translate
from ivs_core.native import jit
from ivs_core.native.lowering import with_kernels
from ivs_core.storage.definition.trees import packed, unpacked

x, a = sympy.symbols("x a")

# The text, with a = 2; the true function; and three places.
CASES = [
    ("besselj(0, x)", mp.j0, (0, -2.404825557695773, 30)),
    ("jv(a, 1 - x)", lambda x: mp.besselj(2, 1 - x), (1, 3, -7)),
    ("besselj(1/3, -x)", lambda x: mp.besselj(mp.mpf(1) / 3, -x), (-0.1, -3, -9)),
    ("bessely(1/2, x)", lambda x: mp.bessely(0.5, x), (0.1, 2, 9)),
    ("i1(x)", lambda x: mp.besseli(1, x), (0, -2, 20)),
    ("besselk(a/4, x)", lambda x: mp.besselk(0.5, x), (0.1, 2, 9)),
    ("gamma(x)", mp.gamma, (-1.5, 0.2, 9)),
    ("loggamma(x)", mp.loggamma, (0.1, 1, 50)),
    ("polygamma(a, x) + digamma(x)", lambda x: mp.psi(2, x) + mp.psi(0, x), (-0.3, 1.5, 9)),
    ("lowergamma(20, x)", lambda x: mp.gammainc(20, 0, x), (0.5, 3, 25)),
    ("gammaincc(a/4, x)", lambda x: mp.erfc(mp.sqrt(x)), (0.1, 2, 30)),
    ("uppergamma(1 - a, x)", lambda x: mp.expint(2, x) / x, (0.1, 2, 9)),
    ("erfc(-x)", lambda x: mp.erfc(-x), (-8, 0, 2)),
    ("elliptic_k(x)", mp.ellipk, (0, -30, 0.97)),
    ("elliptic_e(x)", mp.ellipe, (0, -3, 0.97)),
    ("elliptic_f(x, a)", lambda x: mp.ellipf(x, 2), (0, -0.3, 0.7)),
    ("elliptic_e(x, a)", lambda x: mp.ellipe(x, 2), (0, -0.3, 0.7)),
    (
        "ellipeinc(5*x, x) + ellipkinc(a, x)",
        lambda x: mp.ellipe(5 * x, x) + mp.ellipf(2, x),
        (-2, 0.3, 0.8),
    ),
    ("elliptic_pi(1/5, x, a/4)", lambda x: mp.ellippi(0.2, x, 0.5), (0, 1, -5)),
    ("elliptic_pi(-x, x)", lambda x: mp.ellippi(-x, x), (-0.5, 0.3, 0.6)),
    ("airyai(x) + airybiprime(x)/9", lambda x: mp.airyai(x) + mp.airybi(x, 1) / 9, (-7, 0, 2)),
    ("Ei(x)", mp.ei, (-3, 0.4, 9)),
    ("E1(x) + expint(a + 1, x)", lambda x: mp.e1(x) + mp.expint(3, x), (0.1, 1, 9)),
    ("expint(1/2, x)", lambda x: mp.expint(0.5, x), (0.1, 1, 9)),
    ("Si(x)", mp.si, (0, -3, 40)),
    ("Shi(x)", mp.shi, (0, -3, 9)),
    ("Ci(-x) + Chi(-x)", lambda x: mp.ci(-x) + mp.chi(-x), (-0.1, -2, -5)),
]


def read(formula):
    return read_formula(formula, ["x", "a"], piecewise=True)


def derivatives(graph, text, place, order):
    nodes = translate(graph, [read(text)], {x: place, a: order})
    nodes += gradient(nodes[0].total(), [place])
    for _ in range(2):
        nodes += tangent(nodes[-1:], {place: graph.lift(1)})
    return nodes


@mp.workdps(50)
def differences(truth, place):
    h = mp.mpf(10) ** -10
    f = [mp.re(truth(place + k * h)) for k in range(-2, 3)]
    scaled = f[2], (f[3] - f[1]) / 2, f[3] - 2 * f[2] + f[1], (f[4] - f[0]) / 2 - f[3] + f[1]
    return [float(each / h**k) for k, each in enumerate(scaled)]


@pytest.mark.parametrize(("text", "truth", "places"), CASES, ids=[case[0] for case in CASES])
def test_values_and_three_derivatives_are_within_their_bounds(text, truth, places):
    graph = Graph()
    inputs = graph.inputs(2)
    function = Function(inputs, derivatives(graph, text, *inputs), inputs[:1])
    found, bounds = function.with_bounds([[place, 2] for place in places])
    true = np.array([differences(truth, place) for place in places])
    np.testing.assert_allclose(found, true, rtol=1e-11, atol=1e-13)
    assert (np.abs(found - true) <= 4 * EPSILON * bounds + 1e-16)[:, :2].all()
    assert np.array_equal(function([places[1], 2]), found[1])
    formula = read(text)
    assert numeric([partial(formula, x)], [x, a])([places[1], 2]) == pytest.approx(true[1, 1])
    assert read(write_formula(formula)) == formula == read(formula)
    assert unpacked(packed({"it": formula}))["it"] == formula


def test_machine_code_agrees_with_numpy():
    graph = Graph(3)
    order, inputs = graph.input(), graph.inputs(len(CASES), wide=True)
    outputs = [
        derivatives(graph, c[0], at, order)[k]
        for c, at in zip(CASES, inputs, strict=True)
        for k in (0, 1)
    ]
    given = np.append(2.0, [case[2] for case in CASES])
    memory = np.append(given, np.zeros(3 * len(outputs)))
    places = {order: 0} | {node: 1 + 3 * k for k, node in enumerate(inputs)}
    stores = [(len(given) + 3 * k, node) for k, node in enumerate(outputs)]
    code = "define i64 @run(ptr %w) {\ncall void @kernel(ptr %w)\nret i64 0\n}"
    library = jit.load(with_kernels(code, {"kernel": stores}, places))
    library.function("run")(memory.ctypes.data)
    expected = Function([order, *inputs], outputs)(given)
    assert np.allclose(memory[len(given) :], expected, rtol=1e-12, atol=1e-15)


@pytest.mark.parametrize(
    "text",
    ["Ci(x)", "loggamma(x)", "besselj(a, x)", "expint(a, -x)", "polygamma(a, -x)", "ellipk(-x*a)"],
)
def test_a_value_that_is_complex_or_unknown_is_nan(text):
    assert np.isnan(numeric([read(text)], [x, a])([-1.5, 2.5]))


def test_sympys_reflection_is_undone():
    for order in (1, a, sympy.Rational(1, 3)):
        assert read(3 * sympy.besselj(order, 1 - x)) == read(f"3*besselj({order}, 1 - x)")


def test_a_declared_name_comes_first():
    formula = read_formula(sympy.Symbol("gamma") * sympy.gamma(x), ["x", "gamma"])
    assert read_formula(write_formula(formula), ["x", "gamma"]) == formula


@pytest.mark.parametrize(
    ("term", "cause"),
    [
        ("besselj(x, 1)", "no derivative by an order"),
        ("expint(3/2, x)", "whole or below 1"),
        ("besselj(x)", "two arguments"),
        ("gamma*x", "not declared"),
        ("x*gamma(1e9)", "range"),
        ("x*gamma(-1)", "infinite"),
        ("x*Ci(-1)", "complex"),
    ],
)
def test_refusals(term, cause):
    with pytest.raises(ivs.InputError, match=cause):
        ivs.Lagrangian(f"x_t^2/2 - {term}", "t", "x")


def test_the_search_for_symmetries_reads_them():
    r = "sqrt(x^2 + y^2)"
    text = f"x_t^2/2 + y_t^2/2 + besselk(n, {r}) + Shi({r}) + elliptic_f({r}, 1)"
    assert len(ivs.Lagrangian(text, "t", ["x", "y"], {"n": 1}).symmetries()) == 2
