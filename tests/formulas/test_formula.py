import math
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

from ivs_core import InputError
from ivs_core.formulas.formula import read_formula, read_jets, write_formula
from ivs_core.formulas.printing import latex

JETS = read_jets("t", ["q", "θ"])
t, q, q_t, q_tt, a, b = sp.symbols("t q q_t q_tt a b")


def read(formula, names=("a", "b"), **options):
    return read_formula(formula, names, jets=JETS, **options)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-q^2", -(q**2)),
        ("q^-2", q**-2),
        ("a^b^q", a ** (b**q)),
        ("a**-b**2", a ** -(b**2)),
        ("2^3^2", 512),
        ("a/b*q", a * q / b),
        ("a/b/q", a / (b * q)),
        ("a/-b", -a / b),
        ("a - b - q", a - b - q),
        ("a - -b", a + b),
        ("q^1/2", q / 2),
        ("(-q)^2", q**2),
        ("0.1 + .5e1 + 2.", sp.Rational(71, 10)),
        ("6.674e−11", sp.Rational(6674, 10**14)),
        ("a·q² − b×q⁻¹", a * q**2 - b / q),
        ("-q²", -(q**2)),
        ("a\u00a0+\r\n\tb\u202f*\u200bq", a + b * q),
        ("ln(q) + arcsin(a) + arctan2(a, b)", sp.log(q) + sp.asin(a) + sp.atan2(a, b)),
        ("q'^2 + q''", q_t**2 + q_tt),
        ("q′² + q″ + q’’", q_t**2 + 2 * q_tt),
        ("q_t' + q(t) + q'(t)", q_tt + q + q_t),
        ("q\u0307^2 + q\u0308", q_t**2 + q_tt),
        ("√(1 + q²) + √2", sp.sqrt(1 + q**2) + sp.sqrt(2)),
        ("pi + π", 2 * sp.pi),
        ("(-2*q)^(1/2)", sp.sqrt(-2 * q)),
    ],
)
def test_text_means_what_it_does_on_paper(text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    "name", ["E", "I", "S", "N", "gamma", "lambda", "μ", "pi", "e", "sin", "max", "__import__"]
)
def test_a_declared_name_is_an_ordinary_name(name):
    assert read(f"{name}^2*q", [name]) == sp.Symbol(name) ** 2 * q


@pytest.mark.parametrize(("one", "other"), [("\u00b5", "\u03bc"), ("ϕ", "φ"), ("m₁", "m1")])
def test_two_spellings_are_one_name_and_the_declared_one_is_kept(one, other):
    for declared, typed in ((one, other), (other, one)):
        assert read(typed, [declared]) == sp.Symbol(declared)
        assert read(sp.Symbol(typed), [declared]) == sp.Symbol(declared)
        jets = read_jets("t", declared)
        assert read_formula(f"{typed}_t", [], jets=jets) == sp.Symbol(f"{declared}_t")


def test_an_independent_variable_of_several_letters():
    jets = read_jets("tau", "r")
    expr = read_formula("r_tau + r''", [], jets=jets)
    assert expr == sp.Symbol("r_tau") + sp.Symbol("r_tautau")
    assert jets.order_of(expr) == 2


def test_stencil_points_and_equations():
    expr = read_formula("u[1] = u[ -1 ]*a", ["a"], stencil=["u"], equation=True)
    assert expr == sp.Symbol("u[1]") - a * sp.Symbol("u[-1]")
    assert read_formula(expr, ["a"], stencil=["u"]) == expr
    with pytest.raises(InputError, match=r"as in u\[0\]"):
        read_formula("u + 1", [], stencil=["u"])


@pytest.mark.parametrize(
    ("text", "advice", "place"),
    [
        ("a + 2q", "write 2*q", "q"),
        ("a + sin q", "write sin(q)", "sin q"),
        ("sin^2(q)", "sin(x)^2", "sin^2(q)"),
        ("a(q + 1)", "write a*(...)", "(q + 1)"),
        ("1 + ab", "write a*b", "ab"),
        ("1 + q_x", "'q_x' is not declared. Did you mean 'q_t'?", "q_x"),
        ("e^q", "exp(x)", "e^q"),
        ("sinn(q)", "Did you mean 'sin'", "sinn(q)"),
        ("a*(q + 1", "never closed", "(q + 1"),
        ("a)", "closes nothing", ")"),
        ("1,5*q", "1.5", ",5*q"),
        ("a + b'", "dependent variable", "b'"),
        ("a + abs(q)", "sqrt(x^2 + eps^2)", "abs(q)"),
        ("min(a, q)", "not smooth", "min(a, q)"),
        ("max(a, q)", "not smooth", "max(a, q)"),
        ("q/(a - a)", "divides by zero", "/(a - a)"),
        ("q/(sin(1)^2 + cos(1)^2 - 1)", "divides by zero", "/(sin"),
        ("q*sqrt(-1)", "complex", "sqrt(-1)"),
        ("q*asin(2)", "complex", "asin(2)"),
        ("(-8)^(1/3)", "complex", "^(1/3)"),
        ("q*log(0)", "infinite", "log(0)"),
        ("tan(pi/2)", "infinite", "tan(pi/2)"),
        ("sin(a, b)", "one argument", "sin(a, b)"),
        ("q.__class__", "has no meaning", ".__class__"),
    ],
)
def test_an_error_points_at_the_place_and_shows_the_way_out(text, advice, place):
    with pytest.raises(InputError) as error:
        read(text)
    reason, line, caret = str(error.value).splitlines()
    assert advice in reason
    assert line[caret.index("^") :].startswith(place)


def test_code_is_not_run(tmp_path):
    target = tmp_path / "made"
    with pytest.raises(InputError):
        read(f"open({str(target)!r}, 'w')")
    assert not target.exists()


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("9^9^9", "range"),
        ("((((9^99)^99)^99)^99)", "range"),
        ("(9*q)^999999999", "limit of 1000"),
        ("((q + 1)^999)^999", "limit of 1000"),
        ("1e999999", "range"),
        ("1e-999999999999999999999999", "range"),
        ("1e300*" * 5000 + "q", "range"),
        ("exp(exp(exp(exp(9))))", "range"),
        ("exp(1e99*log(9))", "range"),
        ("expm1(1e99*log(9))", "range"),
        ("7" * 400 + "*q", "range"),
        ("7" * 5000, "digits"),
        ("(" * 5000 + "q" + ")" * 5000, "nests"),
        ("q^" * 5000 + "q", "nests"),
        ("√" * 5000 + "q", "nests"),
        ("q+" * 4_000_000 + "q", "characters"),
        ("q" + "'" * 5000, "order"),
    ],
    ids=lambda value: value[:20],
)
def test_limits(text, reason):
    with pytest.raises(InputError, match=reason):
        read(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(12*q)^0.9999999999", 12**0.9999999999),
        ("12^(996/997)*12^(990/991)*12^(982/983)", 12 ** (996 / 997 + 990 / 991 + 982 / 983)),
        ("exp(0.9999999999*log(12))", 12**0.9999999999),
        ("2^(0.9999999999*log(12)/log(2))", 12**0.9999999999),
        ("1.000000001^1000000000", math.exp(1e9 * math.log1p(1e-9))),
        ("(1e300 + 7)^(1/1e30)", 1.0),
    ],
)
def test_powers_too_costly_to_keep_exact_are_right_to_round_off(text, expected):
    assert float(read(text).subs(q, 1)) == pytest.approx(expected, rel=1e-14)


def test_sympy_symbols_match_by_name_and_floats_become_decimals():
    time, mass = sp.Symbol("t", real=True), sp.Symbol("a", positive=True)
    path = sp.Function("q")(time)
    expr = 0.1 * mass * path.diff(time) ** 2 + path.diff(time, 2) + sp.Derivative(path**2, time)
    assert read(expr) == a * q_t**2 / 10 + q_tt + 2 * q * q_t


@pytest.mark.parametrize("number", [0.25, Fraction(1, 4), np.float32(0.25), sp.Float("0.25", 40)])
def test_numbers(number):
    assert read(number) is sp.Rational(1, 4)


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        (sp.Abs(q), "not smooth"),
        (sp.Max(q, a), "not smooth"),
        (sp.Piecewise((q, q > 0), (0, True)), "not smooth"),
        (sp.I * q, "complex"),
        (q / sp.S.Zero, "infinite"),
        (sp.oo * q, "infinite"),
        (math.nan, "undefined"),
        (sp.Symbol("z"), "'z' is not declared"),
        (sp.Function("V")(q), "'V' is not a dependent variable"),
        (sp.Function("q")(2 * t), "of t alone"),
        (sp.zeta(q), "'zeta' is not a known function"),
        (sp.Pow(9, 9**9, evaluate=False), "range"),
        (None, "must be text"),
        (True, "must be text"),
        ([q], "must be text"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_sympy_input_obeys_the_rules_of_text(formula, reason):
    with pytest.raises(InputError, match=reason):
        read(formula)


def test_piecewise_on_request():
    real = sp.Symbol("q", real=True)
    given = sp.Piecewise((sp.Abs(real - a), real > 0.5), (0, True))
    assert read(given, piecewise=True) == sp.Piecewise((sp.Abs(q - a), q > sp.S.Half), (0, True))


def test_a_fraction_of_huge_integers_reads_back():
    expr = read("q*(1e300 + 1e-30)")
    assert read(write_formula(expr)) == expr


def test_constants_are_written_apart_from_names_that_look_like_them():
    expr = sp.pi * sp.Symbol("pi") + sp.E * sp.Symbol("E")
    assert read(write_formula(expr), ["pi", "E"]) == expr


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("u[-1]", "u_{k-1}"),
        ("Δu[0]", r"{\Delta u_{k}}"),
        ("x1_tt", "x_{1,tt}"),
        ("θ_tautau", r"\theta_{\tau \tau}"),
        ("lambda", r"\lambda"),
        ("mass", r"\mathrm{mass}"),
        (r"\input{a}$%", r"\mathrm{?input?a???}"),
    ],
)
def test_latex_names(name, expected):
    assert latex(sp.Symbol(name)) == expected
