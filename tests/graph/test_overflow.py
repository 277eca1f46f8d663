"""A function whose value and derivatives are finite does not overflow on the way."""

import mpmath
import numpy as np
import pytest
import sympy

import ivs_core as ivs
from ivs_core.graph.derivatives import gradient
from ivs_core.graph.function import Function
from ivs_core.graph.nodes import Graph
from ivs_core.graph.translate import translate
from reference import mechanical

pytestmark = pytest.mark.filterwarnings("error")

SWITCHES = [
    "y^2/(1 + exp(1000*y))",
    "exp(1000*y)/(1 + exp(1000*y))",
    "exp(1000*y)/(1 + exp(1000*y))^2",
    "log(1 + exp(1000*y))",
    "log(exp(1000*y) + 2*exp(-500*y) + y^2)",
    "log(cosh(1000*y))",
    "sinh(1000*y)/(1 + cosh(1000*y))",
    "y/(2 + cosh(1000*y))^2",
    "y/cosh(1000*y)^2",
    "sinh(1000*y)/cosh(1000*y)",
    "1/(exp(1000*y) + exp(-1000*y))",
    "sqrt(1 + exp(200*y))",
    "exp(1000*y)*exp(-1000*y - y^2)",
    "atan(exp(1000*y))",
    "tanh(exp(1000*y))",
    "exp(-exp(200*y))",
    "1/(1 + 10^(400*y))",
    "1/(1 + (3*y)^600)",
    "1/(1 + 1/exp(1000*y))",
    "(1 + exp(1000*y))^(-pi)",
    "csch(1000*y + 0.05)",
    "atan2(exp(1000*y), 1)",
    "asinh(exp(1000*y))",
    "1/(1 + (2 + y^2)^(300*y))",
]


@pytest.mark.parametrize("text", SWITCHES)
def test_the_value_and_two_derivatives_are_those_of_exact_arithmetic(text):
    y, formula = sympy.Symbol("y"), -mechanical(f"y_t^2 - {text}", "y").expression.subs("y_t", 0)
    graph = Graph()
    nodes = [graph.input()]
    nodes += translate(graph, [formula], {y: nodes[0]})
    for _ in range(2):
        nodes += gradient(nodes[-1], nodes[:1])
    places = np.array([-4, -0.9, -0.01, -1e-4, 0, 1e-4, 0.002, 0.35, 0.9, 4])
    found = Function(nodes[:1], nodes[1:]).with_bounds(places[:, None])
    exact = sympy.lambdify(y, [formula.diff(y, k) for k in range(3)], "mpmath")
    with mpmath.workdps(60):
        # No machine number has so small a value as exp(-exp(800)), and mpmath cannot compute it.
        right = [exact(mpmath.mpf(min(at, 0.05) if "exp(-exp" in text else at)) for at in places]
    assert np.isfinite(found).all()
    for k, (values, truth) in enumerate(zip(found[0].T, np.array(right, float).T, strict=True)):
        assert values == pytest.approx(truth, rel=1e-11, abs=1e-15 * 1000**k)


@pytest.mark.parametrize("order", [2, 8])
def test_a_ball_bounces_on_a_logistic_floor(order):
    ball = mechanical("y_t^2/2 - 9.81*y - 500*y^2/(1 + exp(1000*y))", "y")
    start = {"t": 0, "y": 1, "y_t": 0}
    run = ivs.derive(ball, order=order).solve(initial=start, h=0.0005, until=5)
    assert run["y"][-1] == pytest.approx(0.9943041227, abs=1e-9 if order == 8 else 1e-4)
    assert np.isfinite(run.first_integrals["energy"]).all()
