"""Kinks against plain Python, with their sides held and free."""

import math

import numpy as np
import pytest
import sympy

import ivs_core as ivs
from ivs_core.algebra.derivation import partial
from ivs_core.formulas.formula import read_formula, write_formula
from ivs_core.graph.derivatives import gradient, roundoff_bounds, tangent
from ivs_core.graph.function import Function
from ivs_core.graph.inner_terms import InnerTerms
from ivs_core.graph.nodes import Graph
from ivs_core.graph.numeric import numeric, vanishes
from ivs_core.graph.switches import Switch, generic, switches_in
from ivs_core.graph.translate import translate
from ivs_core.storage.definition.trees import packed, unpacked

x, y = sympy.symbols("x y")


def read(text):
    return read_formula(text, ["x", "y"], piecewise=True)


def with_derivatives(formula, held=()):
    """Of (x, y): the value, its first and second derivatives by x in each mode, and bounds."""
    graph = Graph()
    inputs = graph.inputs(2)
    sides = {switch.side: graph.lift(side) for switch, side in dict(held).items()}
    (value,) = translate(graph, [formula], {x: inputs[0], y: inputs[1], **sides})
    along = {inputs[0]: graph.lift(1)}
    slope = gradient(value, inputs)[0]
    outputs = [value, slope, *tangent([value, slope], along), gradient(slope, inputs)[0]]
    return Function(inputs, outputs + roundoff_bounds(outputs, inputs))


TRUTHS = {
    "abs(x - y)*sign(y) + abs(exp(x))": lambda x, y: abs(x - y) * np.sign(y) + math.exp(x),
    "max(x, y, 1/2) - min(x^2, y)": lambda x, y: max(x, y, 0.5) - min(x * x, y),
    "max(-x, 0)^(5/2) + abs(x)^(3/2)": lambda x, y: max(-x, 0) ** 2.5 + abs(x) ** 1.5,
    "sqrt(y^2*max(x, 0)) + ((abs(x) - x)/2)^1.5": lambda x, y: (
        math.sqrt(y * y * max(x, 0)) + max(-x, 0) ** 1.5
    ),
    "exp(x)*max(x, 0)^(1 + y^2)": lambda x, y: math.exp(x) * max(x, 0) ** (1 + y * y),
    "log(x - 1/2)*Heaviside(2*x - 1)": lambda x, y: math.log(x - 0.5) if x > 0.5 else 0,
    "(1 - heaviside(x))*sqrt(-x)": lambda x, y: math.sqrt(max(-x, 0)),
    "Piecewise((x, x <= 0), (asin(x), 0 < sqrt(x) < 0.9 & ~(y ≥ 1)), (log(x), True))": (
        lambda x, y: x if x <= 0 else math.asin(x) if x < 0.81 and y < 1 else math.log(x)
    ),
    "Piecewise((x*y, (Piecewise((x, y > 0), (-x, True)) > 1) | ((x + 1)*y < -1)), (x^3, True))": (
        lambda x, y: x * y if (x if y > 0 else -x) > 1 or (x + 1) * y < -1 else x**3
    ),
}


@pytest.mark.parametrize("text", TRUTHS)
def test_values_and_derivatives_are_those_of_the_branch(text):
    formula, truth, h = read(text), np.vectorize(TRUTHS[text], otypes=[float]), 1e-5
    points = np.random.default_rng(1).uniform(-2, 2, (40, 2))
    below, at, above = (truth(points[:, 0] + k * h, points[:, 1]) for k in (-1, 0, 1))
    first, second = (above - below) / (2 * h), (above - 2 * at + below) / h**2
    found = with_derivatives(formula)(points)
    assert np.isfinite(found).all()
    assert np.allclose(found[:, :3].T, [at, first, first], atol=1e-6)
    assert np.allclose(found[:, 3:5].T, second, atol=1e-3, rtol=1e-3)
    slope = partial(formula, x)
    assert np.allclose(numeric([slope, partial(slope, x)], [x, y])(points), found[:, 2:4])
    switches = switches_in([formula])
    assert set(switches_in([slope])) <= set(switches)
    for point, free in zip(points[:4], found, strict=False):
        held = {each: 1.0 * (numeric([each.argument], [x, y])(point)[0] >= 0) for each in switches}
        assert np.allclose(with_derivatives(formula, held)(point)[:5], free[:5])
    assert read(write_formula(formula)) == formula == read(formula)
    assert unpacked(packed({"it": formula}))["it"] == formula


def test_multiples_of_an_argument_are_one_switch():
    formula = read("abs(x) + Heaviside(-x) + max(2*x, 0) + Piecewise((1, pi*x < 0), (y, True))")
    assert switches_in([formula]) == [Switch(x)]
    inner, outer = switches_in([read("sign(2 - 2*abs(y - x)) + max(abs(x - y), 1)")])
    assert (inner.argument, outer.argument) == (x - y, abs(x - y) - 1)


@pytest.mark.parametrize(
    "text",
    [
        "max(-x, 0)^(5/2)",
        "(-x)^(5/2)*Heaviside(-x)",
        "Piecewise(((-x)^(5/2), x < 0), (0, True))",
        "(max(-2*x, 0)/y)^(5/2)",
        "(-x*Heaviside(-x))^(5/2)",
        "((abs(x) - x)/2)^(y + 1/2)",
    ],
)
def test_a_held_contact_is_continued_past_its_switch(text):
    points = [[-0.25, 2], [0, 2], [0.25, 2]]
    pressed, free = (with_derivatives(read(text), {Switch(x): side})(points) for side in (0, 1))
    assert np.allclose(pressed[:, 0], [1 / 32, 0, 1 / 32]) and np.isfinite(pressed).all()
    assert not free[:, :5].any()


def test_a_contact_may_be_scaled_by_a_parameter():
    formula = read("(1 - x/y)^(5/2)*Heaviside(y - x)")
    assert with_derivatives(formula, {Switch(x - y): 0})([5, 4])[0] == 1 / 32


@pytest.mark.parametrize(
    "text",
    ["Piecewise((1, x > 0))", "max(sqrt(x), 1)", "y*Heaviside(log(x))", "sqrt(x) + abs(x)"],
)
def test_no_domain_error_is_hidden(text):
    assert np.isnan(with_derivatives(read(text))([-1, 1])[:3]).all()
    assert np.isnan(with_derivatives(read(text), {Switch(x): 0})([-1, 1])[:3]).all()


def test_generic_formulas_show_far_branches():
    wall = read("max(x - 1000, 0)^2")
    assert vanishes(wall) and not vanishes(generic(wall))
    assert vanishes(generic(read("max(x, y) + min(x, y) - x - y + abs(x) - x*sign(x)")))


def test_inner_terms_count_only_in_their_branch():
    assert not InnerTerms.of(read("max(-x, 0)^(5/2) + (1 - y)^y*Heaviside(1 - y)")).singular
    terms = InnerTerms.of(read("Piecewise((1/x, sqrt(x^2 + y^2) > 1), (0, True))")).singular
    assert numeric(terms, [x, y])([[0, 0], [3, 0]]).tolist() == [[1], [3]]


@pytest.mark.parametrize(
    ("text", "names", "count"),
    [
        ("x_t^2/2 + y_t^2/2 - abs(x - y)", "xy", 3),
        ("x_t^2/2 - 9.81*x - 500*x^2*Heaviside(-x)", "x", 1),
        ("x_t^2/2 - Heaviside(x)", "x", 1),
        ("x_t^2/2 + y_t^2/2 - max(1 - sqrt(x^2 + y^2), 0)^(5/2)", "xy", 2),
        ("x_t^2/2 + y_t^2/2 - sqrt(max(x, 0)) - y^2*Heaviside(-x)", "xy", 1),
        ("x_t^2/2 + y_t^2/2 - Piecewise((x^2 + y^2, x < 1), (1, True))", "xy", 1),
    ],
)
def test_a_symmetry_keeps_every_switch(text, names, count):
    assert len(ivs.Lagrangian(text, "t", list(names)).symmetries()) == count


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("max(x)", "two or more arguments"),
        ("x < 1", "belongs in a case"),
        ("|x|", r"abs\(x\)"),
        ("Piecewise(x, x < 1)", "a value and a condition"),
        ("Piecewise((x, x = 1))", "compares with"),
        ("Piecewise((x, 2 < 1))", "no case"),
        (sympy.Piecewise((x, sympy.Eq(x, 1)), (y, True)), "holds Equality"),
    ],
)
def test_refusals(text, advice):
    with pytest.raises(ivs.InputError, match=advice):
        read(text)
