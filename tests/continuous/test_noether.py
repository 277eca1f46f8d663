import pytest
import sympy as sp

import ivs_core as ivs
from ivs_core.formulas.formula import read_formula

PARAMETERS = {"m": 2.0, "w": 3.0, "a": 0.5}
PLANE = {"independent": "t", "dependent": ["x", "y"], "parameters": PARAMETERS}
FREE = "m*(x_t^2 + y_t^2)/2"


def read(text):
    return read_formula(text, PARAMETERS, jets=ivs.Lagrangian(FREE, **PLANE).jets)


def is_zero(expr):
    symbols = sorted(expr.free_symbols, key=str)
    return abs(expr.xreplace({s: sp.Float(i + 2, 40) / 17 for i, s in enumerate(symbols)})) < 1e-25


@pytest.mark.parametrize(
    ("text", "generator", "boundary"),
    [
        (FREE, [0, "-y", "x"], "0"),
        (FREE, [0, "t", 0], "m*x"),
        (f"{FREE} - m*a*y", [0, 0, "t"], "m*y - m*a*t^2/2"),
        (f"{FREE} + w*(x*y_t - y*x_t)/2", [0, 1, 0], "w*y/2"),
        (f"{FREE} + w*x*y_t", [0, "-y", "x"], "w*(x^2 - y^2)/2"),
        (f"{FREE} - m*w^2*x^2/2", [0, "sin(w*t)", 0], "m*w*x*cos(w*t)"),
        ("exp(a*t)*(x_t^2 + y_t^2)/2", [0, "exp(-a*t)", 0], "-a*x"),
        (f"{FREE} + x*y_t/y", [0, 1, 0], "log(y)"),
        (f"{FREE} + x*y_t/(a^2 + y^2)", [0, 1, 0], "atan(y/a)/a"),
        (f"{FREE} + x*y_t/(1 - y^2)", [0, 1, 0], "atanh(y)"),
        (f"{FREE} + x*y_t/cos(y)", [0, 1, 0], "atanh(sin(y))"),
        (f"{FREE} + x*y_t/sqrt(a^2 + y^2)", [0, 1, 0], "asinh(y/a)"),
        (f"{FREE} + x*cos(w*t)", [0, 1, 0], "sin(w*t)/w"),
        (f"{FREE} + x*t^a", [0, 1, 0], "t^(a + 1)/(a + 1)"),
        (f"{FREE} + 1e-40*x", [0, 1, 0], "1e-40*t"),
        (f"{FREE} + 1/sqrt(x^2 + y^2) + x*y_t", [0, "-y", "x"], "(x^2 - y^2)/2"),
        ("-sqrt(1 - x_t^2 - y_t^2) + a*x", ["x", "t", 0], "a*(t^2 + x^2)/2"),
        ("x_tt^2 + y_tt^2", [0, "t^3", "t^2"], "12*t*x_t - 12*x + 4*y_t"),
        ("x_ttt^2 + y_t^2", ["t", "5*x/2", "y/2"], "0"),
        ("x_ttt^2 + y_t^2", [0, "t^3", "t"], "12*x_tt + 2*y"),
    ],
)
def test_b_is_found_and_noethers_identity_holds(text, generator, boundary):
    lagrangian = ivs.Lagrangian(text, **PLANE)
    symmetry = ivs.classify(lagrangian, generator)
    assert symmetry.kind == ("variational" if boundary == "0" else "divergence")
    assert is_zero(symmetry.boundary - read(boundary))
    # D_t C = −Q·E(L), so C is constant on solutions.
    rate = ivs.total_derivative(ivs.first_integral(lagrangian, symmetry), **PLANE)
    pairs = zip(ivs.characteristic(generator, **PLANE), lagrangian.euler_lagrange(), strict=True)
    assert is_zero(rate + sum(q * e for q, e in pairs))


@pytest.mark.parametrize(
    ("text", "generator"),
    [
        (FREE, [0, "x", "y"]),
        (f"{FREE} - x^2", [0, 1, 0]),
        (f"{FREE} - 1e-40*x^2", [0, 1, 0]),
        (f"{FREE} - x^2 - 1.000000001*y^2", [0, "-y", "x"]),
        (f"{FREE} - 3*x^2 - w*y^2", [0, "-y", "x"]),  # a symmetry only for w = 3
    ],
)
def test_neither(text, generator):
    lagrangian = ivs.Lagrangian(text, **PLANE)
    assert ivs.classify(lagrangian, generator) is None
    with pytest.raises(ivs.InputError, match="no symmetry"):
        ivs.first_integral(lagrangian, generator)


def test_energy_and_momenta_have_their_usual_signs():
    kepler = ivs.Lagrangian(f"{FREE} + 1/sqrt(x^2 + y^2)", **PLANE)
    assert is_zero(ivs.first_integral(kepler, [-1, 0, 0]) - read(f"{FREE} - 1/sqrt(x^2 + y^2)"))
    assert is_zero(ivs.first_integral(kepler, [0, "-y", "x"]) - read("m*(x*y_t - y*x_t)"))


@pytest.mark.parametrize(
    ("constraint", "generator", "kept"),
    [
        ("x^2 + y^2 - a^2", [0, "-y", "x"], True),
        ("x^2 + y^2 - a^2", [0, 1, 0], False),
        ("(x^2 + y^2 - 1)*exp(x)", [0, "-y", "x"], True),  # only on the zero set
        ("y", ["2*t", "x", "y"], True),
        ("y - 1e-9", ["2*t", "x", "y"], False),
        ("y - sin(t)", [1, 0, 0], False),
    ],
)
def test_a_symmetry_keeps_the_constraints(constraint, generator, kept):
    lagrangian = ivs.Lagrangian(FREE, constraints=constraint, **PLANE)
    assert (ivs.classify(lagrangian, generator) is not None) == kept


def test_a_divergence_symmetry_with_no_closed_form_says_so():
    lagrangian = ivs.Lagrangian(f"{FREE} + x*exp(sin(t^2))", **PLANE)
    with pytest.raises(ivs.InputError, match="push is a divergence symmetry, but no closed form"):
        ivs.classify(lagrangian, [0, 1, 0], name="push")


def test_the_prolonged_generator_is_the_rate_of_the_prolonged_action():
    a = sp.Symbol("a")
    images = ivs.prolonged_action(["t + a*x*y", "x + a*sin(t)", "y*exp(a*x)"], 3, **PLANE)
    field = ivs.prolonged_generator(["x*y", "sin(t)", "x*y"], 3, **PLANE)
    assert list(field) == ["t", "x", "y", "x_t", "y_t", "x_tt", "y_tt", "x_ttt", "y_ttt"]
    step = sp.Rational(1, 10**15)
    for name, image in images.items():
        rate = (image.xreplace({a: step}) - image.xreplace({a: -step})) / (2 * step)
        assert is_zero((rate - field[name]) / 1000)


def test_the_euler_operator_annihilates_total_derivatives():
    divergence = ivs.total_derivative("sin(x*y_t)*t + x_tt^3/y", **PLANE)
    assert all(map(is_zero, ivs.euler_operator(divergence, **PLANE)))
    assert ivs.euler_operator("x*y_t", **PLANE) == (read("y_t"), read("-x_t"))


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: ivs.characteristic(["1", "0"], **PLANE), "3 formulas"),
        (lambda: ivs.characteristic(["0", "x_t", "0"], **PLANE), "derivative"),
        (lambda: ivs.prolonged_generator([1, 0, 0], -1, **PLANE), "whole number"),
        (lambda: ivs.prolonged_action([1, "x", "y"], 1, **PLANE), "constant"),
        (lambda: ivs.modified_lagrangian(ivs.Lagrangian(FREE, **PLANE), "m"), "twice"),
    ],
)
def test_bad_input(call, reason):
    with pytest.raises(ivs.InputError, match=reason):
        call()
