"""Differences without cancellation, and tidying."""

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational, atan2, cos, exp, log, sin, sqrt

from ivs_core.algebra.differences import differences
from ivs_core.algebra.polynomials import irreducible_factors
from ivs_core.algebra.tidy import tidy
from ivs_core.algebra.work import attempt, metered
from ivs_core.graph.numeric import numeric

x, y, d = sympy.symbols("x y d")
NAMES = "exp log sin cos tan cot sec csc asin acos atan sinh cosh tanh coth sech csch asinh atanh"


@pytest.mark.parametrize(
    "expr",
    [getattr(sympy, name)(x) for name in NAMES.split()]
    + [x**k for k in (5, -3, 40, Rational(1, 2), Rational(-5, 3), sympy.pi, x)]
    + [sympy.acosh(1 + x), abs(x - 1), atan2(x, 1 - 3 * x), x * exp(sin(x)) / sqrt(1 + x**2)],
    ids=str,
)
@pytest.mark.parametrize("step", [1e-13, -0.25])
def test_a_difference_keeps_every_digit(expr, step):
    start = sympy.Float(0.7, 60)
    exact = (expr.subs(x, start + sympy.Float(step, 60)) - expr.subs(x, start)).evalf(40)
    (change,) = differences([expr], {x: d})
    for form in (change, tidy(change)):
        assert numeric([form], [x, d])([0.7, step]) == pytest.approx(float(exact), rel=2e-14, abs=0)


@pytest.mark.parametrize(
    ("expr", "expected"),
    [
        ((x**2 - y**2) / (x - y), x + y),
        (x**2 / sqrt(x**2 + y**2) + y**2 / sqrt(x**2 + y**2), sqrt(x**2 + y**2)),
        (sqrt(1 + y**2 / (1 + x**2)) * sqrt(1 + x**2), sqrt(1 + x**2 + y**2)),
        (y * sin(x) ** 2 + y * cos(x) ** 2, y),
        (cos(2 * sympy.atan(x)) * (1 + x**2) + x**2, 1),
        (sympy.cosh(log(x)) * 2 - 1 / x, x),
        (sqrt(x**2 * y**2 + x**2) / sqrt(y**2 + 1), abs(x)),
        (d / (sqrt(x + d) + sqrt(x)), d / (sqrt(x + d) + sqrt(x))),
        ((x - 10**9) ** 2 + y, (x - 10**9) ** 2 + y),
    ],
    ids=str,
)
def test_tidy_cancels_and_brings_no_cancellation_in(expr, expected):
    assert tidy(expr) == expected


def test_a_sum_too_large_for_one_denominator_stays_a_sum():
    q = sympy.symbols("q:8")
    potential = sum(1 / sqrt(1 + (a - b) ** 2) for i, a in enumerate(q) for b in q[:i])
    assert tidy(potential) == potential


def _combined(parts):
    return st.one_of(
        st.builds(lambda a, b: a + b, parts, parts),
        st.builds(lambda a, b: a * b - a, parts, parts),
        st.builds(lambda a, b: a / b, parts, parts),
        st.builds(
            pow, parts, st.sampled_from([2, Rational(1, 2), Rational(-3, 2), Rational(1, 3)])
        ),
    )


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(st.recursive(st.sampled_from([x, y, x - y, 1 - x, cos(x), exp(y)]), _combined, max_leaves=7))
def test_tidy_keeps_the_value_at_points_of_either_sign(expr):
    if expr.has(sympy.zoo, sympy.nan, sympy.I, sympy.re) or not expr.free_symbols:
        return
    points = np.random.default_rng(0).uniform(-2, 2, (40, 2))
    values, bounds = numeric([expr, tidy(expr)], [x, y]).with_bounds(points)
    inside = np.isfinite(values[:, 0]) & np.isfinite(bounds[:, 0])
    assert (np.abs(np.diff(values))[inside, 0] <= 1e-13 * bounds[inside].sum(axis=1)).all()


def test_an_irreducible_polynomial_is_told_without_a_random_search(monkeypatch):
    _, a, b, c = sympy.ring("a b c", sympy.ZZ)
    first, second = a**2 * b**2 + c**2 + 1, a**2 - b**2 * c**2 + 2
    assert dict(irreducible_factors(first**2 * second)) == {first: 2, second: 1}
    monkeypatch.setattr("sympy.polys.factortools.dmp_zz_wang", None)
    assert irreducible_factors(-first) == [(first, 1)]


def test_a_remembered_formula_costs_as_much_as_a_new_one():
    new = sympy.Dummy()
    expr = (new**2 - 1) / (new + 1)
    first, again = metered(tidy, expr), metered(tidy, expr)
    assert first == again and first[0] == new - 1
    assert attempt(first[1], tidy, expr) == new - 1
    assert attempt(first[1] - 1, tidy, expr) is None
